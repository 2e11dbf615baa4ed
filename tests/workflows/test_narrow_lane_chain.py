"""From simulated RINEX files to both lanes: no integer is wrong, and the errors fit their sigmas."""

import shutil
from dataclasses import replace

import narrow_lane_truth as judge
import numpy as np
import pandas as pd
import pytest

import phasebias
from helpers import STRATEGIES, rms_modulo_one
from phasebias.messages import collected_warnings
from phasebias.verdict.fit.delays import added_by
from release.outsiders.on_toolkit import OnToolkit

NETWORK = {"stations": 6, "hours": 6, "step": 300, "rinex": True}
MIDDLE = pd.Timestamp("2024-01-01 03:00")
AXES = ["x", "y", "z"]


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return phasebias.simulate(**NETWORK, seed=1, slips=0.05, outages=0.05, out=tmp_path_factory.mktemp("net"))


@pytest.fixture(scope="module")
def report(network):
    return phasebias.compare(network.inputs, against=network.inputs.parent / "truth")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return tmp_path_factory.mktemp("solution")


@pytest.fixture(scope="module")
def solved(network, stored):
    return phasebias.solve(network.inputs, out=stored)


@pytest.fixture(scope="module")
def table(network):
    return phasebias.prepare(network.inputs)


@pytest.fixture
def inputs(network, tmp_path):
    """A copy, to alter."""
    return shutil.copytree(network.inputs, tmp_path / "inputs")


def solve_with_warnings(inputs, *strategy, **options):
    with collected_warnings() as warnings:
        return phasebias.solve(inputs, *strategy, **options), warnings


def assert_right(solution, truth, at_least=100):
    """Every signal has so many closures of fixed arcs, and the truth refutes none."""
    closures = judge.wrong_closures(solution, truth)
    assert set(closures) == set(truth.ambiguities["signal"])
    assert {signal: wrong for signal, (_, wrong) in closures.items()} == dict.fromkeys(closures, 0)
    assert min(size for size, _ in closures.values()) >= at_least


def assert_same(solution, other, tolerance):
    for name in ("ambiguities", "biases", "parameters"):
        own, theirs = getattr(solution, name), getattr(other, name)
        assert own["value"].to_numpy() == pytest.approx(theirs["value"].to_numpy(), abs=tolerance, rel=0)


def position_errors(solution, truth):
    return judge.parameter_errors(solution, truth, AXES).set_index(["name", "kind"])


def edit_lines(path, edit):
    path.write_text("".join(f"{edit(line)}\n" for line in path.read_text().splitlines()))


def add_to_rows(path, changes, satellite="G", since=MIDDLE):
    """Add to C1, L1, C2 and L2 of some satellites, from an epoch on."""
    epoch = None

    def edit(line):
        nonlocal epoch
        if line.startswith(">"):
            epoch = pd.Timestamp(*map(int, line[2:18].split()))
        if epoch is None or epoch < since or not line.startswith(satellite):
            return line
        fields = [line[3 + 16 * k : 19 + 16 * k] for k in range(4)]
        return line[:3] + "".join(
            f"{float(f[:14]) + by:14.3f}{f[14:]}" for f, by in zip(fields, changes, strict=True)
        )

    edit_lines(path, edit)


def test_the_judge_counts_a_wrong_arc_and_no_gauge(network):
    arcs = network.truth.ambiguities
    gauge = 3 * (arcs["receiver"] == "S002") - 7 * (arcs["satellite"] == arcs["satellite"][0])
    longest = arcs.index == (arcs["end"] - arcs["start"]).idxmax()
    moved, wrong = (
        replace(network.truth, ambiguities=arcs.assign(value=arcs["value"] + by)) for by in (gauge, longest)
    )
    assert_right(moved, network.truth)
    counts = judge.wrong_closures(wrong, network.truth)
    assert counts["G:WL"][1] > 0 and counts["G:NL"][1] == 0


def test_without_noise_the_prepared_phases_are_the_truths_to_a_millimetre(tmp_path):
    """Only a receiver's clock is left, which is the same for all its satellites."""
    quiet = phasebias.simulate(
        3, 3, 5, step=300, noise=1e-3, arc_sigma=0, slips=0, systems="GE", rinex=True, out=tmp_path
    )
    rows = phasebias.prepare(quiet.inputs, screen=False).dropna(subset="phase_residual")
    rows = rows.astype(dict.fromkeys(judge.PAIR, str)).sort_values("epoch")
    arcs = quiet.truth.ambiguities.pivot(
        index=["receiver", "satellite", "start"], columns="signal", values="value"
    )
    for system, hertz in (("G", 1227.60e6), ("E", 1176.45e6)):
        own = (
            arcs[[f"{system}:WL", f"{system}:NL"]].dropna().set_axis(["wide", "narrow"], axis=1).reset_index()
        )
        own = pd.merge_asof(
            rows[rows["signal"] == f"{system}:WL"],
            own.sort_values("start"),
            left_on="epoch",
            right_on="start",
            by=["receiver", "satellite"],
        )
        biases = (
            quiet.truth.biases.query(f"signal == '{system}:NL'")
            .astype({"name": str})
            .set_index(["name", "epoch"])
        )
        bias = own[["satellite", "epoch"]].join(biases["value"], on=["satellite", "epoch"])["value"]
        cycles = own["narrow"] + judge.COUPLING[system] * own["wide"] - bias
        left = own["phase_residual"] - 299_792_458 / (1575.42e6 + hertz) * cycles
        left -= added_by(quiet.truth.parameters.query(f"signal == '{system}:NL'"), own)
        left -= left.groupby([own["receiver"], own["epoch"]]).transform("median")
        assert len(left) > 600 and judge.rms(left) < 0.0007 and left.abs().max() < 0.004


def test_every_strategy_agrees_with_the_truth_on_both_lanes_without_a_warning(report):
    with_truth = report.pairs[report.pairs["b"] == "truth"]
    assert set(zip(with_truth["a"], with_truth["signal"], strict=True)) == {
        (name, signal) for name in (*STRATEGIES, "fcb") for signal in ("G:WL", "G:NL")
    }
    assert (with_truth[["integers", "biases", "fit"]] == "agree").all(axis=None)
    assert (report.verdict, report.exit_code, report.about["warnings"]) == ("agree", 0, [])


@pytest.mark.parametrize("strategy", [*STRATEGIES, "fcb"])
def test_no_integer_is_wrong_and_nearly_all_are_fixed(report, network, strategy):
    assert_right(report.raw[strategy], network.truth)
    runs = report.runs[report.runs["solution"] == strategy].set_index("signal")
    share = runs["closures_fixed"] / runs["closures"]
    assert share["G:NL"] >= 0.95 and share["G:WL"] >= 0.9  # a few wide lanes have two low epochs


def test_fcb_holds_the_delays_and_coordinates_that_its_own_integers_give(table, solved, network):
    fcb = phasebias.solve(table, "fcb")
    scores = judge.scores(fcb, network.truth)
    assert scores["NL cycles"] < 1.2 * judge.scores(solved, network.truth)["NL cycles"]
    assert scores["NL bias"] < 1.5
    assert fcb.parameters["sigma"].median() < 0.9 * fcb.parameters["float_sigma"].median()


def test_the_errors_fit_their_sigmas(solved, network):
    """A sigma speaks of the model's knots, and not of what the truth does between them."""
    scores = judge.scores(solved, network.truth)
    for name in ("WL bias", "NL smooth", "xyz float", "xyz fixed", "zenith smooth"):
        assert 0.6 < scores[name] < 1.6, name
    assert scores["NL bias"] < 1.3 and scores["zenith"] < 2
    assert scores["NL cycles"] < 0.03 and scores["xyz mm"] < 3 and scores["zenith mm"] < 4


def test_free_clocks_give_the_same_integers(table, solved, network):
    free, warnings = solve_with_warnings(table, clocks="free")
    assert_right(free, network.truth)
    pair = phasebias.diff({"free": free, "product": solved}).pairs.set_index("signal").loc["G:NL"]
    assert (pair["integers"], pair["verdict"], warnings) == ("agree", "agree", [])
    assert pair["closures_compared"] >= 100
    scores = judge.scores(free, network.truth)
    assert scores["NL bias"] < 1.3 and 0.5 < scores["xyz fixed"] < 1.6


def test_the_noise_of_single_epochs_wide_lanes_moves_no_narrow_lane_by_their_coupling(table, network):
    solution = phasebias.solve(table, interval="epoch")
    assert_right(solution, network.truth)
    pairs = phasebias.diff({"ours": solution, "truth": network.truth}).pairs.set_index("signal")
    assert pairs.loc["G:NL", "biases"] == "agree"


def test_fixed_coordinates_are_the_given_ones(table, network):
    solution = phasebias.solve(table, coordinates="fixed")
    assert_right(solution, network.truth)
    lines = (network.inputs / "stations.snx").read_text().splitlines()
    positions = position_errors(solution, network.truth).sort_index()
    assert positions["value"].tolist() == [float(line[47:68]) for line in lines if line[7:10] == "STA"]
    assert not positions["sigma"].any()


def test_given_coordinates_are_constrained_by_default(table, solved):
    assert_same(phasebias.solve(table, coordinates="constrained"), solved, 1e-6)


def test_free_coordinates_fit_their_larger_sigmas_and_fixing_improves_them(table, solved, network):
    solution = phasebias.solve(table, coordinates="free")
    assert_right(solution, network.truth)
    free, constrained = (position_errors(one, network.truth) for one in (solution, solved))
    assert (free["sigma"] > constrained["sigma"]).all() and (free["sigma"] < free["float_sigma"]).all()
    assert 0.5 < judge.rms(free["error"] / free["sigma"]) < 1.6
    assert judge.rms(free["error"]) < judge.rms(free["float_error"]) < 0.01


def test_a_header_position_may_be_zero_or_100_km_off(inputs, network):
    (inputs / "stations.snx").unlink()
    far = network.positions.set_index("receiver").loc["S004"].to_numpy() + np.array([0, 100e3, 0])
    for name, position in (("S001", np.zeros(3)), ("S004", far)):
        record = "".join(f"{value:14.4f}" for value in position).ljust(60) + "APPROX POSITION XYZ"
        edit_lines(inputs / f"obs/{name}.rnx", lambda line, new=record: new if "APPROX" in line else line)
    solution, warnings = solve_with_warnings(inputs)
    assert_right(solution, network.truth)
    errors = position_errors(solution, network.truth)
    assert len(errors) == 18 and (errors["error"].abs() < 4 * errors["sigma"]).all()
    assert errors["error"].abs().max() < 0.015 and not warnings


def test_a_given_position_that_is_20_cm_wrong_is_named_and_left_free(inputs, network):
    def moved(line):
        return f"{line[:47]}{float(line[47:68]) + 0.2:21.14E}{line[68:]}" if "STAY   S003" in line else line

    edit_lines(inputs / "stations.snx", moved)
    solution, (warning,) = solve_with_warnings(inputs)
    assert "the phases put S003 0.20 m from its given position. It is left free" in warning
    assert_right(solution, network.truth)
    assert position_errors(solution, network.truth)["error"].abs().max() < 0.01


@pytest.mark.parametrize("name", ["day.parquet", "day.csv"])
def test_a_prepared_table_gives_what_the_files_give(network, solved, name, tmp_path):
    phasebias.prepare(network.inputs, tmp_path / name)
    assert_same(phasebias.solve(tmp_path / name), solved, 1e-6)


def test_a_stored_solution_has_its_parameters_and_agrees_with_the_truth(solved, stored, network):
    read = phasebias.read_solution(stored)
    pd.testing.assert_frame_equal(read.parameters, solved.parameters, check_dtype=False)
    assert set(read.biases["clock_product"].dropna()) == {"SIM"}
    pairs = phasebias.diff([stored, network.inputs.parent / "truth"]).pairs
    assert pairs[["integers", "biases", "fit"]].to_numpy().tolist() == [["agree"] * 3] * 2


def test_a_truth_with_one_wrong_narrow_lane_is_found_out(solved, network):
    arcs = network.truth.ambiguities
    wrong = (arcs["end"] - arcs["start"])[arcs["signal"] == "G:NL"].idxmax()
    altered = replace(network.truth, ambiguities=arcs.assign(value=arcs["value"] + (arcs.index == wrong)))
    report = phasebias.diff({"ours": solved, "altered": altered})
    named = report.suspects[[*judge.PAIR, "cycles"]].to_numpy().tolist()
    assert (report.verdict, named) == ("disagree", [[*arcs.loc[wrong, judge.PAIR], 1]])


def test_a_plugin_of_the_first_release_solves_both_lanes(table, network):
    """Its wide-lane biases are those of single epochs, and may be too noisy to be judged."""
    assert not hasattr(OnToolkit, "models")
    solution = phasebias.solve(table, OnToolkit())
    assert_right(solution, network.truth, at_least=80)
    pairs = phasebias.diff({"plugin": solution, "truth": network.truth}).pairs
    assert (pairs[["integers", "fit"]] == "agree").all(axis=None) and "disagree" not in set(pairs["biases"])
    assert position_errors(solution, network.truth)["error"].abs().max() < 0.01


def test_one_cycle_on_both_bands_cuts_the_narrow_lane_and_no_integer_is_wrong(inputs, network):
    arcs = network.truth.ambiguities
    around = arcs[(arcs["start"] < MIDDLE - pd.Timedelta("1h")) & (arcs["end"] > MIDDLE + pd.Timedelta("1h"))]
    receiver, satellite = around[["receiver", "satellite"]].iloc[0]
    add_to_rows(inputs / f"obs/{receiver}.rnx", [0, 1, 0, 1], satellite)
    of_pair = (arcs["receiver"] == receiver) & (arcs["satellite"] == satellite) & (arcs["signal"] == "G:NL")
    after = arcs[of_pair & (arcs["end"] > MIDDLE)]
    after = after.assign(start=after["start"].clip(lower=MIDDLE), value=after["value"] + 1)
    truth = replace(network.truth, ambiguities=pd.concat([arcs[~of_pair | (arcs["start"] < MIDDLE)], after]))

    solution = phasebias.solve(inputs)
    assert_right(solution, truth)
    own = solution.ambiguities.query("receiver == @receiver and satellite == @satellite and signal == 'G:NL'")
    before, since = own[own["end"] < MIDDLE].iloc[-1], own[own["start"] == MIDDLE].iloc[0]
    assert before["fixed"] and since["fixed"] and since["value"] - before["value"] == 1


def test_millisecond_jumps_cut_no_arc(solved, network):
    """S002 jumps in codes and phases, and S003 in its codes alone."""
    for name in ("S002", "S003"):
        rows = [
            line for line in (network.inputs / f"obs/{name}.rnx").read_text().splitlines() if line[0] == "G"
        ]
        codes = pd.Series([float(row[3:17]) for row in rows[3:]]).groupby([row[:3] for row in rows[3:]])
        assert codes.diff().diff().abs().between(2.5e5, 3.5e5).any()
        own, true = (
            one.ambiguities.query(f"receiver == '{name}' and signal == 'G:NL'")
            for one in (solved, network.truth)
        )
        assert len(own) <= len(true) + 2 and own["fixed"].mean() > 0.9


def test_galileo_has_both_lanes_too(tmp_path):
    both = phasebias.simulate(**NETWORK, seed=2, systems="G,E", out=tmp_path)
    solution, warnings = solve_with_warnings(both.inputs)
    assert_right(solution, both.truth, at_least=60)
    report = phasebias.diff({"ours": solution, "truth": both.truth})
    assert (report.pairs["verdict"].tolist(), warnings) == (["agree"] * 4, [])
    scores = judge.scores(solution, both.truth)
    assert 0.6 < scores["NL smooth"] < 1.6 and 0.6 < scores["xyz fixed"] < 1.6


def test_without_antennas_one_line_says_so_and_the_wide_lane_stays(inputs, network):
    (inputs / "antennas.atx").unlink()
    solution, warnings = solve_with_warnings(inputs)
    assert warnings == ["No narrow lane: it takes an antenna file (ANTEX)."]
    assert [wrong for _, wrong in judge.wrong_closures(solution, network.truth).values()] == [0]
    with pytest.raises(phasebias.InputError, match="it takes an antenna file"):
        phasebias.solve(inputs, signal="G:NL")


def test_antennas_of_another_generation_are_refused(inputs):
    edit_lines(inputs / "antennas.atx", lambda line: line.replace("IGS99", "IGS14"))
    with pytest.raises(phasebias.InputError, match=r"made with IGS99, and .* antennas.atx are IGS14"):
        phasebias.solve(inputs, signal="G:NL")


def test_the_benchmark_prints_a_row_for_each_seed(capsys):
    figures = judge.main(["--seeds", "1", "--stations", "4", "--hours", "3"])
    assert figures.loc["all", "NL fixed"] > 20 and figures.loc["all", "NL wrong"] == 0
    assert "xyz fixed" in capsys.readouterr().out


def test_positions_that_cannot_be_held_are_named(inputs, network, tmp_path):
    (inputs / "stations.snx").unlink()
    unplaced = phasebias.prepare(inputs, tmp_path / "table.parquet")
    network.positions.to_csv(tmp_path / "positions.csv", index=False)
    given = [tmp_path / "table.parquet", tmp_path / "positions.csv"]
    _, (too_late, still_free) = solve_with_warnings(given, coordinates="fixed")
    assert not unplaced["marker_given"].any() and "positions.csv" in too_late and "prepare" in too_late
    assert "no position to hold for S001, S002" in still_free


def test_a_station_whose_antenna_is_unknown_is_named_and_costs_only_its_own_narrow_lane(inputs):
    file = inputs / "obs" / "S002.rnx"
    lines = file.read_text().splitlines(keepends=True)
    unknown = f"{'':20}{'NOSUCH          NONE':40}ANT # / TYPE\n"
    file.write_text("".join(unknown if "ANT # / TYPE" in line else line for line in lines))
    solution, warnings = solve_with_warnings(inputs)
    assert any("S002 has no G:NL" in warning and "NOSUCH" in warning for warning in warnings)
    assert set(solution.parameters["name"]) == {"S001", "S003", "S004", "S005", "S006"}


def test_integer_clocks_imply_the_solutions_integers(solved, stored, network, tmp_path):
    clocks = phasebias.export(stored, tmp_path / "ours.clk")
    pairs = phasebias.diff([stored, clocks], extras=[network.inputs]).pairs
    assert list(pairs["integers"]) == list(pairs["verdict"]) == ["agree", "agree"]


def test_narrow_lanes_that_agree_look_alike_in_the_table_of_satellites(report):
    narrow = report.satellites.query("signal == 'G:NL'").pivot(index="satellite", columns="solution")["value"]
    for name in ("blewitt", "collins", "loyer", "truth"):
        assert rms_modulo_one((narrow[name] - narrow["caa"]).dropna()) < 0.05
