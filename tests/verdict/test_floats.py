"""Float closures, and how much of the integers must be compared."""

import numpy as np
import pytest
from hypothesis import given

import phasebias
from altered_solutions import SEEDS, answers, gauged, named
from helpers import dense_gauges, network_of, random_table, with_values
from phasebias import Solution


def floated(solution, seed, share, noise, sigma=None):
    """Its ambiguities alone, with a share of them float and noisy."""
    rng, arcs = np.random.default_rng(seed), solution.ambiguities.drop(columns="sigma")
    is_float = rng.random(len(arcs)) < share
    arcs = with_values(arcs, is_float, rng.normal(0, noise, len(arcs))).assign(fixed=~is_float)
    return arcs if sigma is None else arcs.assign(sigma=np.where(is_float, sigma, 0))


@pytest.mark.parametrize("sigma", [0.04, None])
@pytest.mark.parametrize("share", [0.6, 1.0])
def test_precise_floats_agree_and_show_one_cycle(dense, share, sigma):
    arcs = floated(gauged(dense, 1), 2, share, 0.04, sigma)
    assert answers(dense, Solution(arcs))[:2] == ("agree", "agree")
    wrong = arcs.index[~arcs["fixed"]][7]
    report = phasebias.diff([dense, Solution(with_values(arcs, arcs.index == wrong, 1))])
    assert named(report) == [(arcs["receiver"][wrong], arcs["satellite"][wrong], pytest.approx(1, abs=0.15))]


@pytest.mark.parametrize("sigma", [0.4, None])
def test_imprecise_floats_decide_nothing_though_the_biases_agree(dense, sigma):
    other = Solution(floated(dense, 2, 1.0, 0.4, sigma), dense.biases.query("kind == 'satellite'"))
    assert answers(dense, other) == ("inconclusive", "unknown", "agree", "unknown")


@pytest.mark.parametrize("seed", range(4))
def test_floats_that_scatter_far_beyond_their_sigmas_do_not_agree(dense, seed):
    arcs = floated(dense, seed, 1.0, 0.0, 0.01)
    noise = np.random.default_rng(seed).uniform(-0.35, 0.35, len(arcs))
    assert answers(dense, Solution(with_values(arcs, ~arcs["fixed"], noise)))[0] == "inconclusive"


@pytest.mark.parametrize(("shift", "verdict"), [(0.1, "agree"), (0.4, "inconclusive"), (0.7, "disagree")])
def test_a_precise_float_that_is_off_by_a_fraction(dense, shift, verdict):
    arcs = floated(dense, 2, 1.0, 0.02, 0.02)
    assert answers(dense, Solution(with_values(arcs, arcs.index == 17, shift)))[0] == verdict


def test_sigmas_that_are_too_small_do_no_harm_to_floats_that_are_precise(dense):
    assert answers(dense, Solution(floated(dense, 2, 1.0, 0.05, 0.002)))[0] == "agree"


@pytest.mark.parametrize("sigma", [0.03, 30.0, None])
def test_random_floats_never_agree(dense, sigma):
    other = Solution(floated(dense, 2, 1.0, 20.0, sigma), dense.biases.query("kind == 'satellite'"))
    assert answers(dense, other)[0] == ("disagree" if sigma == 0.03 else "inconclusive")


@given(SEEDS)
def test_a_float_misclosure_is_that_of_a_dense_fit_to_the_other_arcs(seed):
    table = random_table(seed, 5, 6, seen=1, outages=0)
    solution = phasebias.solve(network_of(table))
    arcs = floated(solution, seed, 1.0, 0.02, 0.02)
    wrong = int(np.argmax(arcs["end"] - arcs["start"]))
    arcs = with_values(arcs, arcs.index == wrong, 3)
    difference, gauges = (arcs["value"] - solution.ambiguities["value"]).to_numpy(), dense_gauges(table, arcs)
    others = arcs.index != wrong
    expected = difference[wrong] - gauges[wrong] @ np.linalg.lstsq(gauges[others], difference[others])[0]
    suspects = phasebias.diff([Solution(solution.ambiguities), Solution(arcs)]).suspects
    assert list(suspects["cycles"]) == [pytest.approx(expected, abs=0.006)]


def test_a_few_common_stations_do_not_speak_for_two_networks(dense):
    def part(stations):
        return Solution(dense.ambiguities[dense.ambiguities["receiver"].isin([f"R{i}" for i in stations])])

    assert answers(part(range(5)), part(range(3, 8)))[:2] == ("inconclusive", "unknown")
    assert answers(part(range(6)), part(range(2, 8)))[:2] == ("agree", "agree")
    assert answers(dense, part(range(2)))[:2] == ("agree", "agree")


def test_two_strategies_that_fix_nothing_do_not_agree_by_their_equal_floats():
    table = phasebias.simulate(4, 0.2, noise=1.5, step=120).observations
    report = phasebias.compare(table, ["caa:risk=1e-30", "loyer:risk=1e-30"])
    assert not report.runs["closures_fixed"].any() and report.verdict == "inconclusive"


def test_a_float_that_is_millions_of_cycles_off_is_named_once(dense):
    arcs = floated(dense, 2, 1.0, 0.02, 0.02)
    other = Solution(arcs.assign(value=arcs["value"] + 3e7 * (arcs.index == 17)))
    assert len(phasebias.diff([dense, other]).suspects) == 1


def test_an_arc_that_is_said_to_be_unknown_may_have_any_value(dense):
    arcs = floated(dense, 2, 1.0, 0.05, 0.05)
    unknown = arcs.index == 17
    other = arcs.assign(value=arcs["value"] + 3e9 * unknown, sigma=arcs["sigma"].mask(unknown, 1e3))
    assert answers(dense, Solution(other))[:2] == ("agree", "agree")
