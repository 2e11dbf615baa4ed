"""`validate` on simulated RINEX files: each station's user, with right products and with useless ones."""

import numpy as np
import pandas as pd
import pytest

import phasebias
from helpers import run
from phasebias.formats.model_records import ClockFile, ClockSamples, Origin
from phasebias.formats.writers.clock_file import clock_text
from phasebias.messages import collected_warnings
from phasebias.storage.parquet import read_provenance
from phasebias.times import ticks

AXES = ["x", "y", "z"]
COUPLING = 1227.60 / (1575.42 - 1227.60)
MIDDLE = pd.Timestamp("2024-01-01 04:00")


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return phasebias.simulate(5, 8, seed=2, step=300, rinex=True, out=tmp_path_factory.mktemp("net"))


@pytest.fixture(scope="module")
def table(network):
    return phasebias.prepare(network.inputs)


@pytest.fixture(scope="module")
def biases(network):
    """The true ones of the satellites."""
    true = network.truth.biases
    return true[true["kind"] == "satellite"].astype({"name": str, "signal": str}).reset_index(drop=True)


@pytest.fixture(scope="module")
def right(biases, table):
    return validated(biases, table)


def validated(biases, inputs, **options):
    return phasebias.validate(phasebias.Solution(biases=biases), inputs, **options)


def narrow(tables):
    return tables["summary"].set_index("signal").loc["G:NL"]


def with_narrow_lane(biases, values):
    return biases.assign(value=biases["value"].mask(biases["signal"] == "G:NL", values))


def for_each(column, draw):
    labels = column.unique()
    return column.map(dict(zip(labels, draw(len(labels)), strict=True)))


def position_errors(network, tables, solution):
    true = network.truth.parameters.query("kind in @AXES").pivot(index="name", columns="kind", values="value")
    own = tables["positions"].query("solution == @solution").set_index("station")
    return (own[AXES] - true[AXES]).to_numpy(), own[[f"sigma_{axis}" for axis in AXES]].to_numpy()


def assert_same_residuals(tables, other, tolerance):
    own, theirs = (one["arcs"].query("signal == 'G:NL'") for one in (tables, other))
    both = own.merge(theirs, on=["receiver", "satellite", "start"])
    assert len(both) > 0.9 * len(theirs)
    assert both["residual_x"].to_numpy() == pytest.approx(both["residual_y"].to_numpy(), abs=tolerance)


def test_the_true_biases_fix_the_narrow_lanes(right):
    assert narrow(right)["within_015"] > 0.95 and narrow(right)["fixed"] > 0.9
    assert narrow(right)["arcs"] > 0.8 * narrow(right)["arcs_tried"] > 60


def test_fixing_brings_the_free_positions_nearer_to_the_truth_and_the_sigmas_say_how_near(network, right):
    floats, fixed = (position_errors(network, right, solution) for solution in ("float", "fixed"))
    assert np.sqrt(np.mean(fixed[0] ** 2)) < min(0.006, np.sqrt(np.mean(floats[0] ** 2)))
    assert (fixed[1] < floats[1]).all()
    for errors, sigmas in (floats, fixed):
        assert 0.3 < np.sqrt(np.mean((errors / sigmas) ** 2)) < 2


def test_east_north_and_up_count_from_the_given_position(right, table):
    given = table.dropna(subset="marker_x").groupby("receiver", observed=True).first()
    for row in right["positions"].itertuples():
        marker = given.loc[row.station, ["marker_x", "marker_y", "marker_z"]].to_numpy(float)
        moved, east = np.array([row.x, row.y, row.z]) - marker, np.cross([0, 0, 1], marker)
        north = np.cross(marker, east)
        expected = [moved @ axis / np.linalg.norm(axis) for axis in (east, north, marker)]
        assert [row.east, row.north, row.up] == pytest.approx(expected, abs=2e-4)


def test_coordinates_can_be_held_and_need_not_be_given(biases, table, right):
    held = validated(biases, table, coordinates="fixed")["positions"]
    assert not held[["east", "north", "up", "sigma_x"]].to_numpy().any()
    unknown = validated(biases, table.assign(marker_given=0.0))["positions"]
    assert unknown["up"].isna().all()
    assert unknown[AXES].to_numpy() == pytest.approx(right["positions"][AXES].to_numpy(), abs=1e-6)


@pytest.mark.parametrize("fault", ["random", "sign", "both signs", "clocks"])
def test_a_useless_product_scores_at_chance_and_fixes_nothing(biases, table, fault):
    rng, value = np.random.default_rng(0), biases["value"]
    hours = (biases["epoch"] - MIDDLE) / pd.Timedelta(hours=1)
    offsets, rates = (for_each(biases["name"], rng.standard_normal) for _ in range(2))
    useless = {
        "random": with_narrow_lane(biases, offsets),
        "sign": with_narrow_lane(biases, -value),
        "both signs": biases.assign(value=-value),
        "clocks": with_narrow_lane(biases, value + offsets + 0.03 * rates * hours),
    }
    tables = validated(useless[fault], table)
    assert narrow(tables)["within_015"] < 0.5 and narrow(tables)["fixed"] == 0
    assert set(tables["positions"]["solution"]) == {"float"}
    assert (tables["summary"]["fixed"] == 0).all() == (fault == "both signs")


def test_a_stepping_datum_and_wrapped_values_change_nothing(biases, table, right):
    datum = for_each(biases["epoch"], np.random.default_rng(0).random)
    assert_same_residuals(
        validated(with_narrow_lane(biases, (biases["value"] + datum) % 1), table), right, 1e-6
    )


def test_a_wide_lane_may_be_wrapped_if_its_narrow_lane_follows(biases, table, right):
    cycles = for_each(biases["name"], lambda size: np.random.default_rng(0).integers(-3, 4, size))
    moved = biases["value"] + cycles * np.where(biases["signal"] == "G:NL", COUPLING, 1)
    assert_same_residuals(validated(biases.assign(value=moved), table), right, 1e-6)


def test_biases_every_quarter_of_an_hour_serve_the_epochs_between(biases, table, right):
    sparse = validated(biases[biases["epoch"].dt.minute % 15 == 5], table)
    assert narrow(sparse)["fixed"] > 0.9 and narrow(sparse)["rms"] < narrow(right)["rms"] + 0.015
    assert set(sparse["arcs"].query("signal == 'G:NL'")["end"].dt.minute % 15) == {0, 5, 10}


def test_one_wrong_satellite_is_the_one_that_is_blamed(biases, table, right):
    name = right["satellites"].query("signal == 'G:NL'").sort_values("arcs")["satellite"].iloc[-1]
    tables = validated(with_narrow_lane(biases, biases["value"] + 0.4 * (biases["name"] == name)), table)
    blamed = tables["satellites"].query("within_025 < 0.5")
    assert blamed[["signal", "satellite", "fixed"]].to_numpy().tolist() == [["G:NL", name, 0.0]]
    assert narrow(tables)["fixed"] > 0.8


def test_a_table_of_other_clocks_gets_no_narrow_lane_and_is_told_why(biases, table):
    other = biases.assign(clock_product="igs")
    with collected_warnings() as warnings:
        tables = validated(other, table)
    assert list(tables["summary"]["signal"]) == ["G:WL"] and not len(tables["positions"])
    assert any("G:NL is not scored" in text and "clocks of igs alone" in text for text in warnings)
    with pytest.raises(phasebias.InputError, match="clocks of igs alone"):
        validated(other, table, signal="G:NL")


def test_a_product_that_names_no_clocks_is_scored_with_a_warning(biases, table, right):
    with collected_warnings() as warnings:
        tables = validated(biases.drop(columns="clock_product"), table)
    assert narrow(tables).equals(narrow(right))
    assert any("does not name its clock product" in text for text in warnings)


@pytest.fixture(scope="module")
def one_station(network):
    return [min((network.inputs / "obs").iterdir()), *sorted(network.inputs.glob("*.*"))]


def test_of_several_orbit_files_the_products_own_is_taken(network, one_station, biases, tmp_path):
    lines = (network.inputs / "orbits.sp3").read_text().splitlines(keepends=True)
    (tmp_path / "igs22951.sp3").write_text("".join([lines[0][:56] + " IGS\n", *lines[1:]]))
    inputs, of_igs = [tmp_path / "igs22951.sp3", *one_station], biases.assign(clock_product="igs")
    for product in (biases, of_igs):
        assert "G:NL" in set(validated(product, inputs)["summary"]["signal"])
    with collected_warnings() as warnings:
        assert list(validated(of_igs, one_station)["summary"]["signal"]) == ["G:WL"]
    assert any("No narrow lane" in text and "clocks of igs alone" in text for text in warnings)


@pytest.fixture(scope="module")
def integer_clocks(biases, tmp_path_factory):
    """The true narrow lanes, put into the clocks: a range holds -(c clock + wavelength bias)."""
    rows = biases[biases["signal"] == "G:NL"].sort_values("epoch")
    seconds = rows["clock"] + rows["value"] / (1575.42e6 + 1227.60e6)
    clocks = {
        name: ClockSamples(ticks(own["epoch"]), seconds[own.index].to_numpy())
        for name, own in rows.groupby("name")
    }
    wide = biases[biases["signal"] == "G:WL"].groupby("name")["value"].mean()
    comments = [f"WL {name} 2024 1 1 12 0 0.000000 1 {value:.6E} 0102" for name, value in wide.items()]
    path = tmp_path_factory.mktemp("clocks") / "theirs.clk"
    path.write_text(
        clock_text(ClockFile(Origin("XYZ", "XYZ"), clocks), ["MADE WITH THE ORBITS OF SIM", *comments])
    )
    return path


def test_integer_clocks_are_their_own_clock_input(integer_clocks, one_station):
    without_clocks = [path for path in one_station if path.suffix != ".clk"]
    for inputs in (without_clocks, one_station, [integer_clocks, *without_clocks]):
        scores = narrow(phasebias.validate(integer_clocks, inputs))
        assert scores["within_015"] > 0.9 and scores["fixed"] > 0.9


def test_integer_clocks_replace_those_of_a_table_with_their_orbits(integer_clocks, table, right):
    assert_same_residuals(phasebias.validate(phasebias.read_solution(integer_clocks), table), right, 0.002)
    with pytest.raises(phasebias.InputError, match="prepared with those of igs"):
        phasebias.validate(integer_clocks, table.assign(clock_product="igs"), signal="G:NL")


def test_anothers_clocks_on_the_products_orbits_are_not_taken(integer_clocks, one_station, biases):
    inputs = [integer_clocks, *(path for path in one_station if path.suffix != ".clk")]
    assert narrow(validated(biases, inputs))["fixed"] > 0.8


def test_leave_one_out_is_a_solution_without_the_station_and_then_its_user(table):
    tables = phasebias.validate("caa", table, leave_one_out=True)
    station = tables["positions"]["station"].iloc[0]
    apart = phasebias.validate(phasebias.solve(table, exclude=station), table[table["receiver"] == station])
    own = tables["arcs"][tables["arcs"]["receiver"] == station]
    assert_same_residuals({"arcs": own}, apart, 0.02)
    assert narrow(tables)["within_015"] > 0.85 and narrow(tables)["fixed"] > 0.7
    assert tables["positions"]["station"].nunique() == 5


def test_the_command_shows_and_writes_the_positions_and_the_code_biases(network, one_station, tmp_path):
    done = run("validate", network.inputs.parent / "truth", *one_station, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert "east (mm)" in done.stdout and "x (m)" not in done.stdout and "tried" in done.stdout
    assert list(pd.read_parquet(tmp_path / "positions.parquet")["solution"]) == ["float", "fixed"]
    assert read_provenance(tmp_path / "summary.parquet")["code_biases"]


def test_arcs_that_are_all_noise_are_scored_with_a_warning(simulation):
    noisy = simulation.observations.assign(sigma=2.0)
    with collected_warnings() as warnings:
        tables = phasebias.validate(simulation.truth, noisy)
    assert len(tables["arcs"]) and not len(tables["positions"]) and tables["summary"]["fixed"][0] == 0
    assert any("Every arc has a sigma of over 0.1" in text for text in warnings)


@pytest.fixture(scope="module")
def solved(table):
    return phasebias.solve(table)


def with_a_wrong_arc(solution):
    """Return its ambiguities with the longest narrow lane a cycle off, and that arc's pair."""
    arcs = solution.ambiguities
    longest = (arcs["end"] - arcs["start"])[arcs["fixed"] & (arcs["signal"] == "G:NL")].idxmax()
    wrong = phasebias.Solution(arcs.assign(value=arcs["value"] + (arcs.index == longest)))
    return wrong, arcs.loc[longest, ["receiver", "satellite"]].tolist()


def narrow_pair(solution, biases, table):
    report = phasebias.diff({"ours": solution, "theirs": phasebias.Solution(biases=biases)}, extras=[table])
    return report, report.pairs.set_index("signal").loc["G:NL"]


@pytest.fixture(scope="module")
def stored(network, tmp_path_factory):
    path = tmp_path_factory.mktemp("table") / "observations.parquet"
    phasebias.prepare(network.inputs, path)
    return path


def test_a_narrow_lane_products_implied_integers_find_a_wrong_arc(solved, biases, stored):
    _, pair = narrow_pair(solved, biases, stored)
    assert pair["integers"] == "agree" and pair["closures_compared"] > 30

    wrong, names = with_a_wrong_arc(solved)
    report, pair = narrow_pair(wrong, biases, stored)
    assert pair["integers"] == "disagree"
    assert report.suspects[["receiver", "satellite"]].to_numpy().tolist() == [names]


@pytest.mark.parametrize("step", [1.0, 0.55, -0.65])
def test_a_product_that_steps_raises_no_false_alarm_in_the_integers(solved, biases, stored, step):
    stepping = (biases["epoch"] >= MIDDLE) & (biases["name"] < "G09")
    _, pair = narrow_pair(solved, with_narrow_lane(biases, biases["value"] + step * stepping), stored)
    assert pair["suspects"] == 0 and pair["closures_compared"] > 20


def test_a_useless_product_or_one_of_other_clocks_implies_no_integers(solved, biases, stored):
    for product in (with_narrow_lane(biases, -biases["value"]), biases.assign(clock_product="igs")):
        _, pair = narrow_pair(solved, product, stored)
        assert pair["integers"] == "unknown" and pair["closures_compared"] == 0


def test_the_integers_that_integer_clocks_imply_find_a_wrong_arc_and_no_other(solved, integer_clocks, stored):
    wrong, pair = with_a_wrong_arc(solved)
    suspects = phasebias.diff([wrong, integer_clocks], extras=[stored]).suspects
    assert suspects[["receiver", "satellite"]].to_numpy().tolist() == [pair]


def test_a_solutions_own_biases_without_its_arcs_agree_with_it(solved, stored):
    report, _ = narrow_pair(solved, solved.biases, stored)
    assert list(report.pairs["verdict"]) == ["agree", "agree"]


@pytest.mark.parametrize("name", ["ours.bia", "ours.clk"])
def test_an_exported_product_serves_a_user_as_its_solution_does(solved, table, tmp_path, name):
    exported = phasebias.validate(phasebias.export(solved, tmp_path / name), table)
    assert_same_residuals(exported, phasebias.validate(solved, table), 0.02)
    assert narrow(exported)["fixed"] > 0.9
