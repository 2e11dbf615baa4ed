"""Bands, alone and in twos, and wide lanes without codes, on simulated networks with their truth."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import phasebias
from phasebias import InputError
from phasebias.messages import collected_warnings
from phasebias.network.build import build_network
from phasebias.network.modelling import ModelOptions
from phasebias.observations.narrow_rows import narrow_lane_rows
from phasebias.quality import band_vetting
from phasebias.signals import lanes
from phasebias.solutions.parameters import float_parameters
from phasebias_blewitt.strategy import Blewitt
from phasebias_caa.strategy import ClosureAmbiguities

BOTH = "G:L1+L2"
FIVE = ["caa", "blewitt", "dd", "collins", "loyer"]


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    """Baselines of under a kilometre."""
    return phasebias.simulate(
        3, 3, 1, step=60, slips=0.1, rinex=True, extent=1, out=tmp_path_factory.mktemp("a")
    )


@pytest.fixture(scope="module")
def regional(tmp_path_factory):
    return phasebias.simulate(5, 4, 2, step=60, rinex=True, extent=200, out=tmp_path_factory.mktemp("b"))


def against_truth(solution, network):
    """The share of each lane's closures that are fixed. None may be wrong."""
    pairs = phasebias.diff({"ours": solution, "truth": network.truth}).pairs.set_index("signal")
    assert not pairs["suspects"].any()
    return (pairs["closures_compared"] / pairs["closures_possible"]).to_dict()


def baselines(parameters):
    axes = parameters[parameters["kind"].isin(list("xyz"))].drop_duplicates(["name", "kind"])
    positions = axes.pivot(index="name", columns="kind", values="value").to_numpy()
    return positions[1:] - positions[0]


def copy_with_types(network, folder, old, new):
    """The inputs, with some observation types given names that nobody reads."""
    inputs = shutil.copytree(network.inputs, folder / "inputs")
    for path in (inputs / "obs").iterdir():
        path.write_text(re.sub(old, new, path.read_text()))
    return inputs


# Short baselines


def test_all_strategies_agree_on_two_bands_and_say_how_they_went(short):
    report = phasebias.compare(short.inputs, signal=BOTH, coordinates="free")
    runs = report.runs.set_index(["solution", "signal"])
    assert report.verdict == "agree" and not runs["misfit"].any() and runs["residual_rms"].max() < 0.05
    for name in FIVE:
        way = "fixed together" if name in FIVE[:3] else "band by band"
        assert way in runs["message"][name, "G:L1"] and way in runs["message"][name, "G:L2"]
        assert min(against_truth(report.raw[name], short).values()) > 0.95
        assert baselines(report.raw[name].parameters) == pytest.approx(
            baselines(short.truth.parameters), abs=0.003
        )


def test_files_of_one_frequency_give_its_integers_and_the_baselines(short, tmp_path):
    inputs = copy_with_types(short, tmp_path, r"[CL]2W", "S2W")
    solution = phasebias.solve(inputs, signal="G:L1", coordinates="free", out=tmp_path / "out")
    assert against_truth(solution, short)["G:NL"] > 0.95
    assert baselines(solution.parameters) == pytest.approx(baselines(short.truth.parameters), abs=0.003)
    bodies = [path.read_text().partition("END OF HEADER")[2] for path in (inputs / "obs").iterdir()]
    records = sum(body.count("\nG") for body in bodies)
    lost = pd.read_parquet(tmp_path / "out" / "losses.parquet")["observations"].sum()
    assert lost + len(phasebias.prepare(inputs, signal="G:L1")) == records
    with pytest.raises(InputError, match=r"not tracked.*--signal G:L1 takes one"):
        phasebias.solve(inputs, signal=BOTH)
    for product in (solution, "caa"):
        with pytest.raises(InputError, match="G:L1 cannot be validated"):
            phasebias.validate(product, inputs, signal="G:L1")


def test_a_slip_that_no_flag_shows_is_found_in_one_band(short):
    table = phasebias.prepare(short.inputs, signal="G:L1")
    receiver, satellite, arc = table.groupby(["receiver", "satellite", "arc"], observed=True).size().idxmax()
    own = table.index[
        (table["receiver"] == receiver) & (table["satellite"] == satellite) & (table["arc"] == arc)
    ]
    table.loc[own[len(own) // 2 :], "value"] += 1
    faults = phasebias.inspect(table, screen=True)["faults"]
    assert list(faults["satellite"]) == [satellite] and faults["size"][0] == pytest.approx(1, abs=0.05)


def test_a_wrong_integer_of_one_band_shows_against_the_lanes(short):
    arcs = phasebias.solve(short.inputs, signal=BOTH).ambiguities
    wrong = (arcs["end"] - arcs["start"])[arcs["signal"] == "G:L2"].idxmax()
    spoilt = phasebias.Solution(arcs.assign(value=arcs["value"] + (arcs.index == wrong)))
    pairs = phasebias.diff([spoilt, short.truth]).pairs.set_index("signal")
    assert pairs["verdict"].to_dict() == {"G:WL": "disagree", "G:NL": "agree"}
    assert "has bands" in pairs["biases_evidence"]["G:NL"]


@pytest.mark.parametrize("name", ["table.parquet", "table.csv"])
def test_a_prepared_table_gives_the_same_solution(short, tmp_path, name):
    phasebias.prepare(short.inputs, tmp_path / name, signal=f"{BOTH},G:NL")
    direct = phasebias.solve(short.inputs, signal=BOTH)
    again = phasebias.solve(tmp_path / name, signal=BOTH)
    assert list(again.ambiguities["value"]) == pytest.approx(list(direct.ambiguities["value"]), abs=1e-4)
    assert baselines(again.parameters) == pytest.approx(baselines(direct.parameters), abs=1e-5)
    signals = {run["signal"] for run in phasebias.solve(tmp_path / name).info["runs"]}
    assert signals == {"G:L1", "G:L2", "G:WL", "G:NL"}


def test_a_station_that_is_not_where_it_is_said_to_be_is_set_free(short, tmp_path):
    moved = short.positions.assign(z=short.positions["z"] + [0.0, 0.0, 0.2])
    moved.to_csv(tmp_path / "positions.csv", index=False)
    with collected_warnings() as warnings:
        solution = phasebias.solve([short.inputs, tmp_path / "positions.csv"], signal=BOTH)
    assert any("S003 0.20 m from its given position" in text for text in warnings)
    assert min(against_truth(solution, short).values()) > 0.95


# The ionosphere


@pytest.mark.parametrize("ionosphere", ["weighted", "free"])
def test_two_bands_are_fixed_across_a_region(regional, ionosphere):
    report = phasebias.compare(regional.inputs, FIVE, signal=BOTH, ionosphere=ionosphere)
    assert report.verdict != "disagree" and not report.runs["misfit"].any()
    shares = {name: min(against_truth(report.raw[name], regional).values()) for name in FIVE}
    assert min(shares[name] for name in FIVE[:3]) > 0.9
    again = phasebias.solve(report.observations, signal=BOTH, ionosphere=ionosphere)
    assert list(again.ambiguities["fixed"]) == list(report.raw["caa"].ambiguities["fixed"])


def test_free_delays_give_the_coordinates_of_the_same_rows_without_the_ionosphere(regional):
    table = phasebias.prepare(regional.inputs, signal=BOTH, ionosphere="free")
    bands = phasebias.solve(table, signal=BOTH, ionosphere="free").parameters
    rows = [table[table["signal"] == signal].reset_index(drop=True) for signal in ("G:L1", "G:L2")]
    combined = band_vetting.as_one_phase(rows, lanes()["G:WL"])
    narrow = narrow_lane_rows(combined, np.zeros(len(combined)), lanes()["G:WL"], holds_clocks=False)
    expected = float_parameters(build_network(narrow, ModelOptions(clocks="free", arc_sigma=0.0)))
    assert baselines(bands.assign(value=bands["float_value"])) == pytest.approx(baselines(expected), abs=2e-4)


def test_free_delays_and_the_narrow_lane_differ_by_less_than_a_sigma(regional):
    """The narrow lane has other rows, since its codes edit them, and so other weights."""
    bands = phasebias.solve(regional.inputs, signal=BOTH, ionosphere="free").parameters
    lane = phasebias.solve(regional.inputs, signal="G:NL", clocks="free").parameters
    sigmas = lane[lane["kind"].isin(list("xyz"))].pivot(index="name", columns="kind", values="sigma")
    assert (np.abs(baselines(bands) - baselines(lane)) < sigmas.to_numpy()[1:]).all()


def test_validation_frees_an_arc_whose_two_integers_are_wrong(regional):
    class Mistaken:
        name = "mistaken"

        def solve(self, network):
            raise AssertionError("it fixes both bands")

        def fix_both(self, floats):
            fix, wrong = ClosureAmbiguities().fix_both(floats), np.argsort(floats.weight)[-20]
            return replace(fix, integers=fix.integers + np.tile(np.arange(len(floats.weight)) == wrong, 2))

    solution = phasebias.solve(regional.inputs, Mistaken(), signal=BOTH)
    assert "validation left" in solution.info["runs"][0]["message"]
    assert min(against_truth(solution, regional).values()) > 0.85


def test_a_malformed_joint_fix_fails_that_strategy_alone(short):
    class Halves(ClosureAmbiguities):
        name = "halves"

        def fix_both(self, floats):
            return replace(super().fix_both(floats), integers=floats.mean + 0.5)

    runs = phasebias.compare(short.inputs, ["caa", Halves()], signal=BOTH).runs
    assert runs.groupby("solution")["status"].first().to_dict() == {"caa": "ok", "halves": "failed"}
    assert "whole numbers" in runs["message"].iloc[-1]


def test_one_band_on_long_baselines_is_warned_of(regional, short):
    for network, is_long in ((regional, True), (short, False)):
        with collected_warnings() as warnings:
            phasebias.prepare(network.inputs, signal="G:L2", screen=False)
        assert any("do not take up the ionosphere" in text for text in warnings) == is_long


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"signal": "G:L1+L7"}, "give two bands of one system"),
        ({"signal": "G:L1+L2,G:L1+L5"}, "is in two pairs"),
        ({"signal": "G:L1", "ionosphere": "free"}, "takes two bands"),
        ({"signal": BOTH, "ionosphere": "some"}, "give none, weighted or free"),
        ({"signal": BOTH, "exclude": "S001,S002"}, "two stations or more"),
        ({"wide_lane": "other"}, "give mw, blewitt or gamit"),
    ],
)
def test_what_cannot_be_done_is_refused(short, options, words):
    with pytest.raises(InputError, match=words):
        phasebias.solve(short.inputs, **options)


def test_bands_need_orbits_and_two_need_a_small_network(short, monkeypatch):
    with pytest.raises(InputError, match="take orbits with clocks"):
        phasebias.solve(short.inputs / "obs", signal="G:L1")
    monkeypatch.setattr(band_vetting, "MOST_STATIONS", 2)
    with pytest.raises(InputError, match="take up to 2 stations"):
        phasebias.solve(short.inputs, signal=BOTH)


# Wide lanes without codes


@pytest.mark.parametrize("method", ["blewitt", "gamit"])
def test_the_phases_alone_give_both_lanes(regional, tmp_path, method):
    inputs = copy_with_types(regional, tmp_path, "C2W", "S2W")
    phasebias.solve(inputs, wide_lane=method, out=tmp_path / "out")
    assert min(against_truth(tmp_path / "out", regional).values()) > 0.9
    pairs = phasebias.diff([tmp_path / "out", regional.truth]).pairs
    assert set(pairs["verdict"]) == {"agree"} and set(pairs["biases"]) == {"unknown"}
    with pytest.raises(InputError, match="its biases hold the ionosphere"):
        phasebias.export(tmp_path / "out", tmp_path / "day.bia")


@pytest.mark.parametrize("seed", [1, 2])
def test_minutes_with_free_coordinates_get_no_wrong_wide_lane(tmp_path, seed):
    network = phasebias.simulate(4, 0.04, seed, step=15, rinex=True, extent=8, out=tmp_path)
    for method in ("blewitt", "gamit"):
        options = {"signal": "G:WL", "wide_lane": method, "sampling": "15s", "min_arc": "1min"}
        held, free = (phasebias.solve(network.inputs, coordinates=own, **options) for own in (None, "free"))
        assert against_truth(free, network)["G:WL"] < 0.9 < against_truth(held, network)["G:WL"]


def test_strategies_that_share_a_wide_lane_do_not_agree_on_it_for_that(regional):
    report = phasebias.compare(regional.inputs, ["caa", "loyer"], wide_lane="gamit")
    pairs = report.pairs.set_index("signal")
    assert (
        pairs["verdict"].to_dict() == {"G:NL": "agree", "G:WL": "inconclusive"} and report.verdict == "agree"
    )


def test_a_table_of_one_wide_lane_is_not_taken_for_another(regional):
    with pytest.raises(InputError, match="made another way"):
        phasebias.solve(phasebias.prepare(regional.inputs, signal="G:WL"), wide_lane="gamit")


# Blewitt


def test_blewitts_cumulative_probability_holds_for_both_lanes(tmp_path):
    network = phasebias.simulate(5, 1, 3, step=60, noise=0.5, rinex=True, out=tmp_path)
    wide, narrow = (
        run["failure_probability"] for run in phasebias.solve(network.inputs, "blewitt").info["runs"]
    )
    assert 1e-3 < wide <= 0.005 and (1 - wide) * (1 - narrow) >= 0.99
    assert (1 - 0.004) * (1 - Blewitt().after_wide_lane(0.004).risk) == pytest.approx(0.99)


@pytest.mark.parametrize("method", ["optimizing", "optimizing-joint"])
def test_bias_optimizing_fixes_the_wide_lane_and_gives_the_fixed_coordinates(regional, method):
    options = {"signal": "G:NL", "clocks": "free"}
    fixed, optimized = (
        phasebias.solve(regional.inputs, own, **options) for own in ("blewitt", f"blewitt:method={method}")
    )
    marks = optimized.ambiguities.groupby("signal", observed=True)["fixed"].mean()
    assert marks["G:WL"] > 0.9 and marks["G:NL"] == 0
    change = np.abs(fixed.parameters["value"] - fixed.parameters["float_value"]).max()
    assert np.abs(optimized.parameters["value"] - fixed.parameters["value"]).max() < change / 10


# Planning


def test_inspect_tells_when_fixing_is_safe_and_a_run_of_that_length_bears_it_out(short):
    table = phasebias.prepare(short.inputs, signal=BOTH, sampling="1min")
    one, both = (phasebias.inspect(table, signal=own, coordinates="free") for own in ("G:L1", BOTH))
    spans, (safe_after,) = one["precision"], one["conclusions"]["safe_after"]
    assert (
        both["conclusions"]["safe_after"][0] < safe_after < 3600
        and "is safe after" in one["conclusions"]["conclusion"][0]
    )
    assert (
        spans["gain_3"].iloc[0] > 1000 * spans["gain_3"].iloc[-1] > 1000
        and spans["search_volume"].iloc[0] > 1
    )
    for seconds, is_safe in ((safe_after, True), (0, False)):
        early = table[table["epoch"] <= table["epoch"].min() + pd.Timedelta(seconds=seconds)]
        (run,) = phasebias.solve(early, signal="G:L1", coordinates="free").info["runs"]
        assert (run["closures_fixed"] >= 0.9 * run["closures"]) == is_safe


def test_inspect_follows_a_narrow_lane_too(regional):
    precision = phasebias.inspect(regional.inputs)["precision"].groupby("signal").last()
    assert (
        np.isnan(precision["gain_3"]["G:WL"])
        and precision["fixed_mm"]["G:NL"] < precision["float_mm"]["G:NL"]
    )


def test_a_table_with_the_codes_wide_lane_too_gives_that_of_its_bands(regional):
    both, bands = (phasebias.prepare(regional.inputs, signal=own) for own in (["G:WL", "G:L1+L2"], "G:L1+L2"))
    found, expected = (phasebias.solve(table, signal="G:WL", wide_lane="blewitt") for table in (both, bands))
    pd.testing.assert_frame_equal(found.ambiguities, expected.ambiguities)
