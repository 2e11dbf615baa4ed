"""The third answer: receiver biases, whole cycles, and the observations."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import phasebias
from altered_solutions import SEEDS, answers, gauged, recut
from helpers import STRATEGIES, run, with_values
from phasebias import Solution
from phasebias.graph.graph import Graph
from phasebias.network.network import Network
from phasebias.solutions.tables import write_solution

FIT_ALONE = ("disagree", "agree", "agree", "disagree")


def changed(solution, rows, change):
    return Solution(solution.ambiguities, with_values(solution.biases, rows, change))


@given(SEEDS)
def test_no_gauge_datum_or_recutting_changes_the_sum(solution, seed):
    other = gauged(solution, seed)
    pair = phasebias.diff([solution, Solution(recut(other.ambiguities, seed), other.biases)]).pairs.iloc[0]
    assert pair["fit"] == "agree" and pair["fit_difference"] < 1e-9


@pytest.mark.parametrize("size", [0.25, -1.0, 7.3])
def test_a_moved_receiver_is_named(simulation, solution, size):
    other = changed(solution, solution.biases["name"] == "S003", size)
    for right in (solution, simulation.truth):
        report = phasebias.diff([right, other])
        assert tuple(report.pairs.iloc[0][["verdict", "integers", "biases", "fit"]]) == FIT_ALONE
        assert f"the receiver S003 ({size:+.2f}" in report.sentence


@pytest.mark.parametrize("spread", [0.5, 9.0])
def test_random_receiver_biases_disagree_and_are_not_taken_for_wrapping(simulation, spread):
    truth = simulation.truth
    random = np.random.default_rng(0).uniform(-spread, spread, len(truth.biases))
    other = changed(truth, truth.biases["kind"] == "receiver", random)
    assert answers(truth, other) == FIT_ALONE
    assert "rapping" not in phasebias.diff([truth, other]).sentence


def test_a_whole_cycle_step_within_arcs_is_found_and_never_excused(dense):
    other = changed(dense, (dense.biases["name"] == "G06") & (dense.biases["epoch"] >= 12), 1)
    report = phasebias.diff([dense, other])
    assert "G06 (-1.00 from 12 to 19)" in report.sentence and "rapping" not in report.sentence
    assert list(report.differences.query("flagged")["satellite"]) == ["G06"]
    assert answers(dense, other, allow_wrapping=True) == FIT_ALONE


def test_wrapped_biases_are_diagnosed_and_excused_on_request(dense, tmp_path):
    each_value = changed(dense, True, -np.rint(dense.biases["value"]))
    each_satellite = changed(dense, dense.biases["name"].isin(["G02", "G05"]), 3)
    for other in (each_value, each_satellite):
        assert answers(dense, other) == FIT_ALONE
        assert "Wrapping explains it" in phasebias.diff([dense, other]).sentence
        assert answers(dense, other, allow_wrapping=True) == ("agree",) * 4
    assert (
        answers(dense, changed(each_value, dense.biases["name"] == "R2", 0.3), allow_wrapping=True)
        == FIT_ALONE
    )

    for name, own in (("a", dense), ("b", each_value)):
        (tmp_path / name).mkdir()
        write_solution(own, tmp_path / name, {})
    refused = run("diff", "a", "b", cwd=tmp_path)
    assert refused.returncode == 1 and "Next: If that program wraps its biases" in refused.stdout
    assert run("diff", "a", "b", "--allow-wrapping", cwd=tmp_path).returncode == 0


def test_a_receiver_half_a_cycle_from_a_streams_does_not_agree(tmp_path):
    observations = phasebias.simulate(6, 3, 1, step=300).observations
    phasebias.stream(observations, out=tmp_path / "live")
    right = phasebias.solve(observations)
    assert phasebias.diff([tmp_path / "live", right]).verdict == "agree"
    for name in right.ambiguities["receiver"].unique():
        wrong = changed(right, right.biases["name"] == name, 0.5)
        assert phasebias.diff([tmp_path / "live", wrong]).verdict != "agree", name


def test_receivers_that_wander_around_the_cycle_from_a_streams_do_not_agree(tmp_path):
    """Modulo one cycle such a walk may have no mean, and it swells the noise that it is held against."""
    observations = phasebias.simulate(5, 3, 5, step=180).observations
    phasebias.stream(observations, out=tmp_path / "live")
    live, right = phasebias.read_solution(tmp_path / "live"), phasebias.solve(observations)
    assert phasebias.diff([live, right]).verdict == "agree"
    names = right.biases["name"][right.biases["kind"] == "receiver"]
    rng, sentences = np.random.default_rng(5), []
    for _ in range(11):
        steps = pd.Series(rng.normal(0, rng.uniform(0.02, 0.1), len(names)), names.index)
        walks = steps.groupby(names, observed=True).cumsum()
        if walks.groupby(names, observed=True).mean().abs().max() >= 0.3:
            report = phasebias.diff(
                [live, changed(right, True, walks.reindex(right.biases.index, fill_value=0))]
            )
            assert report.verdict != "agree"
            sentences.append(report.sentence)
    assert "the receiver S002 (a scatter of 0.25" in sentences[-1]


def test_without_receiver_biases_the_fit_is_unknown(dense):
    other = Solution(dense.ambiguities, dense.biases.query("kind == 'satellite'"))
    assert answers(dense, other) == ("agree", "agree", "agree", "unknown")


@pytest.mark.parametrize("kinds", [("receiver", "satellite"), ("satellite",)])
def test_a_bias_that_hangs_on_float_arcs_is_no_disagreement(dense, kinds):
    biases = dense.biases[dense.biases["kind"].isin(kinds)].drop(columns=["sigma", "sigma_arcs"])
    moved, arcs = with_values(biases, biases["name"] == "G04", 0.3), dense.ambiguities.drop(columns="sigma")
    own = arcs["satellite"] == "G04"
    pair = [Solution(arcs, biases), Solution(with_values(arcs, own, 0.3).assign(fixed=~own), moved)]
    report = phasebias.diff(pair)
    assert report.verdict == "agree" and "G04 differ only because" in report.pairs["message"][0]
    assert answers(pair[0], Solution(arcs.assign(fixed=~own), moved))[0] == "disagree"


def test_two_solutions_with_the_same_fault_disagree_with_the_observations(simulation, tmp_path):
    simulation.observations.to_parquet(tmp_path / "obs.parquet")
    wrong = changed(simulation.truth, simulation.truth.biases["name"] == "G06", 0.25)
    assert answers(wrong, wrong) == ("agree",) * 4
    report = phasebias.diff({"a": wrong, "b": wrong}, extras=[tmp_path / "obs.parquet"])
    assert (
        report.verdict == "disagree" and "a misfits the observations on the satellite G06" in report.sentence
    )
    assert answers(simulation.truth, simulation.truth, extras=[tmp_path / "obs.parquet"]) == ("agree",) * 4


def negate_receivers(monkeypatch):
    tables = Network.tables

    def faulty(network, result, **info):
        result.biases[:, : network.graph.n_receivers] *= -1
        return tables(network, result, **info)

    monkeypatch.setattr(Network, "tables", faulty)


def drop_gauge_shift(monkeypatch):
    monkeypatch.setattr(Graph, "bias_shift", lambda graph, potential: np.zeros(graph.node.shape))


@pytest.mark.parametrize("model", [{}, {"satellite_interval": "1d"}])
@pytest.mark.parametrize("plant", [negate_receivers, drop_gauge_shift])
def test_a_fault_in_the_shared_adjustment_shows_though_all_have_it(monkeypatch, caplog, plant, model):
    table = phasebias.simulate(6, 2, step=300).observations
    sharing = [name for name in STRATEGIES if name != "fcb"]
    assert phasebias.compare(table, sharing, **model).verdict == "agree"
    plant(monkeypatch)
    report = phasebias.compare(table, sharing, **model)
    assert set(report.pairs["integers"]) == {"agree"} and report.verdict == "disagree"
    assert "misfits the observations" in report.sentence and report.runs["misfit"][0]
    phasebias.solve(table, **model)
    assert "caa misfits the observations" in caplog.text


@pytest.mark.parametrize("model", [{}, {"satellite_interval": "1d"}, {"interval": "30min"}])
def test_errors_that_the_model_does_not_know_are_no_misfit(model):
    made = phasebias.simulate(6, 3, step=120, seed=4, multipath=0.08, tails=4, drift=0.05, type_bias=0.05)
    report = phasebias.compare(made.observations, ["caa", "collins"], against={"truth": made.truth}, **model)
    assert set(report.runs["misfit"]) == {""} and report.verdict == "agree"


def test_narrow_lanes_fit_in_every_gauge_of_the_wide_lane(tmp_path):
    phasebias.simulate(6, 2, narrow_lane=True, out=tmp_path / "net")
    report = phasebias.compare(tmp_path / "net", ["caa", "collins"])
    assert set(report.pairs["fit"]) == {"agree"} and len(report.pairs) == 2
    assert report.runs["residual_rms"].max() < 0.2
    wide = [s.ambiguities.query("signal == 'G:WL'")["value"] for s in report.raw.values()]
    assert not pd.Series.equals(*wide)
    assert set(phasebias.diff(report.raw).pairs["fit"]) == {"agree"}
