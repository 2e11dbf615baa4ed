"""Narrow lanes of different clock products. One network is solved with each of two, so they must agree."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import phasebias
from phasebias.formats.model_records import ClockSamples, ModelName
from phasebias.formats.product_names import files_of_product
from phasebias.formats.records import OrbitSamples
from phasebias.formats.sp3 import read_sp3
from phasebias.formats.writers.orbit_file import orbit_text
from phasebias.messages import collected_warnings
from phasebias.times import calendar

C = 299_792_458.0
PRODUCTS = "data/net-2016-005/products"


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return phasebias.simulate(8, 4, seed=2, step=300, rinex=True, out=tmp_path_factory.mktemp("net"))


def saved(product, path):
    path.write_text(orbit_text(product))
    return path


@pytest.fixture(scope="module")
def second(network):
    """Orbits up to 5 cm higher or lower, and 15-minute clocks on another reference and up to 30 cm off."""
    first, rng = read_sp3(network.inputs / "orbits.sp3"), np.random.default_rng(0)
    reference, orbits, clocks = rng.normal(0, 1e-9, 999), {}, {}
    for name, orbit in first.items():
        up = orbit.positions / np.linalg.norm(orbit.positions, axis=1, keepdims=True)
        orbits[name] = OrbitSamples(orbit.times, orbit.positions + rng.uniform(-0.05, 0.05) * up)
        times, seconds = first.clocks[name].times, first.clocks[name].seconds
        clocks[name] = ClockSamples(
            times, seconds + rng.uniform(-0.3, 0.3) / C + reference[: len(times)] / 50
        )
    return replace(
        first, orbits=orbits, clocks=clocks, origin=replace(first.origin, name="TWO", centre="TWO")
    )


@pytest.fixture(scope="module")
def products(network, second, tmp_path_factory):
    return [network.inputs / "orbits.sp3", saved(second, tmp_path_factory.mktemp("two") / "two.sp3")]


@pytest.fixture(scope="module")
def table(network):
    return phasebias.prepare(network.inputs)


@pytest.fixture(scope="module")
def one(table):
    return phasebias.solve(table)


@pytest.fixture(scope="module")
def two(network, products):
    others = [path for path in network.inputs.iterdir() if path.suffix not in (".sp3", ".clk")]
    return phasebias.solve([*others, products[1]])


@pytest.fixture(scope="module")
def published(two, tmp_path_factory):
    """Biases alone, which name their product and do not bring its clocks."""
    return phasebias.read_solution(phasebias.export(two, tmp_path_factory.mktemp("bia") / "two.bia"))


def narrow(a, b, extras=()):
    return phasebias.diff({"a": a, "b": b}, extras=extras).pairs.set_index("signal").loc["G:NL"]


def changed(solution, change):
    biases = solution.biases
    return replace(
        solution, biases=biases.assign(value=biases["value"].mask(biases["signal"] == "G:NL", change))
    )


def best_seen(solution):
    return solution.biases.query("signal == 'G:NL' and kind == 'satellite'")["name"].value_counts().index[0]


def test_without_the_products_the_pair_stays_open_and_the_next_step_names_them(one, two, products):
    pair = narrow(one, two)
    assert pair["verdict"] == "inconclusive" and all(
        word in pair["next_step"] for word in ("SIM", "TWO", "--with")
    )
    assert pair["message"].endswith(pair["next_step"])
    assert "SIM" not in narrow(one, two, products[:1])["next_step"]


def test_with_them_whole_solutions_agree_in_every_question(one, two, products):
    pair = narrow(one, two, products)
    assert list(pair[["integers", "biases", "fit"]]) == ["agree"] * 3 and pair["bias_rms"] < 0.04
    assert "brought onto the clocks of a (SIM)" in pair["message"] and "two.sp3" in pair["message"]


def test_biases_alone_agree_in_either_order(one, published, products):
    pairs = narrow(one, published, products), narrow(published, one, products)
    assert [pair["verdict"] for pair in pairs] == ["agree"] * 2 and max(
        pair["bias_rms"] for pair in pairs
    ) < 0.04


def test_a_third_of_a_cycle_and_a_wrong_sign_disagree(one, published, products):
    name, values = best_seen(one), published.biases["value"]
    pair = narrow(one, changed(published, values + (published.biases["name"] == name) / 3), products)
    assert pair["verdict"] == "disagree" and f"The biases of {name} (" in pair["message"]
    assert narrow(one, changed(published, -values), products)["verdict"] == "disagree"


def test_integer_clocks_agree_with_their_solution_without_any_file(one, two, products, tmp_path):
    clocks = phasebias.export(one, tmp_path / "one.clk")
    pair = narrow(one, clocks)
    assert pair["verdict"] == "agree" and pair["bias_max"] < 1e-4
    assert narrow(clocks, two, products)["verdict"] == "agree"


def test_two_files_of_integer_clocks_with_one_name_are_told_apart_by_their_clocks(one, tmp_path):
    wrong = changed(one, one.biases["value"] + (one.biases["name"] == best_seen(one)) / 3)
    files = phasebias.export(one, tmp_path / "a.clk"), phasebias.export(wrong, tmp_path / "b.clk")
    assert narrow(*files)["verdict"] == "disagree"


def test_a_brief_fault_in_integer_clocks_is_not_taken_for_a_products_spike(one, tmp_path):
    rows = one.biases
    burst = (rows["name"] == best_seen(one)) & rows["epoch"].between("2024-01-01 02:00", "2024-01-01 02:20")
    clocks = phasebias.export(changed(one, rows["value"] + 0.4 * burst), tmp_path / "a.clk")
    assert narrow(one, clocks)["verdict"] == "disagree"


def test_compare_moves_the_outsider_and_keeps_it_as_given(network, published, products):
    report = phasebias.compare(network.inputs, "caa", against={"theirs": published}, extras=products[1:])
    pair = report.pairs.set_index("signal").loc["G:NL"]
    assert pair["verdict"] == "agree" and "theirs (TWO) was brought" in pair["message"]
    assert list(report.raw["theirs"].biases["value"]) == list(published.biases["value"])


def test_another_generation_of_antennas_is_not_made_up_for(one, published, second, products, tmp_path):
    other = replace(second, origin=replace(second.origin, antenna_model=ModelName("IGS05")))
    pair = narrow(one, published, [products[0], saved(other, tmp_path / "other.sp3")])
    assert pair["verdict"] == "inconclusive" and "IGS05" in pair["next_step"]


@pytest.mark.parametrize("most", [False, True])
def test_satellites_that_a_product_lacks_are_named_and_a_few_earn_no_verdict(
    one, two, second, products, tmp_path, most
):
    seen = sorted(set(one.biases.query("signal == 'G:NL' and kind == 'satellite'")["name"]))
    kept = seen[:6] if most else set(seen) - {best_seen(one)}
    few = saved(replace(second, orbits={name: second[name] for name in kept}), tmp_path / "few.sp3")
    pair = narrow(one, two, [products[0], few])
    assert pair["verdict"] == ("inconclusive" if most else "agree")
    assert "their satellites" in pair["next_step"] if most else best_seen(one) in pair["message"]


def test_products_that_no_pair_needs_are_said_to_be_passed_over(one, products):
    with collected_warnings() as warnings:
        narrow(one, one, products[:1])
    assert any("orbits.sp3" in warning and "passed over" in warning for warning in warnings)


def test_a_products_file_is_named_as_it_is_published():
    assert files_of_product("gbm", calendar(2016, 1, 5, 12)) == "gbm18782.sp3"
    assert files_of_product("GRG0MGXFIN", calendar(2020, 6, 25)) == "GRG0MGXFIN_20201770000_01D_*_ORB.SP3"


def test_sggs_narrow_lanes_of_two_products_agree_once_both_are_given(shared):
    folder = shared / PRODUCTS
    sgg = folder / "sgg18782_gbm.fcb", folder / "sgg18782_igs.fcb"
    assert "gbm18782.sp3 and igs18782.sp3" in narrow(*sgg)["next_step"]
    pair = narrow(*sgg, [folder / "gbm18782.sp3", folder / "igs18782.sp3"])
    assert (pair["verdict"], pair["bias_rms"]) == ("agree", pytest.approx(0.031, abs=0.002))


def test_a_renamed_file_does_not_stand_for_two_products_of_its_centre(shared, tmp_path):
    folder = shared / PRODUCTS
    renamed = shutil.copy(folder / "gbm18782.sp3", tmp_path / "orbits")
    pair = narrow(folder / "sgg18782_gbm.fcb", folder / "sgg18782_gfz.fcb", [renamed])
    assert pair["verdict"] != "disagree" and "published names" in pair["next_step"]


def test_cnes_wide_lanes_as_written_make_its_narrow_lanes_zero_as_sgg_finds_them(shared):
    table = phasebias.read_solution(next(shared.glob("data/cnes-wsb/*.wsb"))).biases
    day = table[table["epoch"] == "2016-01-05"]

    def rms(wide):
        both = pd.concat([day.assign(value=wide), day.assign(signal="G:NL", value=0.0)])
        return narrow(phasebias.Solution(biases=both), shared / PRODUCTS / "sgg18782_grg.fcb")["bias_rms"]

    assert rms(day["value"]) < 0.06 and rms(day["value"] - day["value"].round()) > 0.2
