"""GAMIT's order with its fallbacks, and Blewitt's pairs of lanes."""

import numpy as np
import pytest

from phasebias.integers.fallbacks import SecondOpinion, fix_by_decision
from phasebias.toolkit import fix_in_pairs


def no_opinion(size):
    return SecondOpinion(np.full(size, np.nan), np.ones(size))


def test_an_entry_is_rounded_only_once_those_before_it_have_made_it_sure():
    covariance = np.array([[0.1, 0.29], [0.0, 0.05]]).T @ np.array([[0.1, 0.29], [0.0, 0.05]])
    fix, ways = fix_by_decision(np.array([3.1, 5.3]), covariance, no_opinion(2))
    assert list(fix.integers) == [3, 5] and not fix.doubt.any() and ways == {"decision": 2}


@pytest.mark.parametrize(("codes", "fixed"), [(5.02, True), (5.4, False), (9.02, False)])
def test_the_codes_decide_only_if_they_are_sure_and_the_phases_allow_it(codes, fixed):
    fix, ways = fix_by_decision(
        np.array([4.4]), np.array([[0.5**2]]), SecondOpinion(np.array([codes]), np.array([0.07**2]))
    )
    assert (ways == {"second": 1} and fix.integers[0] == 5) if fixed else (not ways and fix.doubt[0])


def test_a_search_finds_what_no_single_entry_shows():
    mixing = np.array([[5.0, 3.0], [3.0, 2.0]])  # its determinant is 1
    fix, ways = fix_by_decision(mixing @ [2.06, -0.95], 0.06**2 * mixing @ mixing.T, no_opinion(2))
    assert list(fix.integers) == list(mixing @ [2, -1]) and ways == {"search": 2}


def test_pairs_share_one_cumulative_probability_and_go_whole_or_not_at_all():
    sigmas = np.array([0.05, 0.26, 0.05, 0.26, 0.05, 0.4])  # the wide lanes, and then their narrow lanes
    one_at_risk = 2 * np.exp(-1 / (2 * 0.26**2))
    for risk, pairs in ((1.5 * one_at_risk, 1), (2.5 * one_at_risk, 2)):
        fix = fix_in_pairs(np.arange(6.0), np.diag(sigmas**2), risk)
        wide, narrow = np.split(fix.doubt == 0, 2)
        assert list(wide) == list(narrow) and wide.sum() == pairs and not wide[2]
        assert fix.failure == pytest.approx(pairs * one_at_risk, rel=0.01)
