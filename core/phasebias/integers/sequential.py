"""Fixing one ambiguity at a time, the surest first; and Blewitt's bias optimizing."""

from typing import Literal

import numpy as np

from phasebias.integers.conditioning import Conditional, Fix, doubt_in
from phasebias.integers.measures import (
    decision_function,
    integer_weights,
    rounding_failure,
    wrong_probability,
)
from phasebias.integers.reduction import decorrelate, factor
from phasebias.integers.search import BudgetExceeded, search
from phasebias.numerics import Array

SequentialRule = Literal["probability", "success-rate", "decision"]
"""The rules of acceptance that need no second best candidate."""
_LEAST_VARIANCE = 1e-14
_CERTAIN = 1e-10
"""Entries this sure are fixed together, since their order cannot matter."""


def fix_sequentially(
    mean: Array,
    covariance: Array,
    risk: float = 1e-3,
    accept: SequentialRule = "probability",
    order: Literal["precise", "likely"] = "precise",
) -> Fix:
    """Bootstrap for as long as the rule accepts, taking the most `precise` or the most `likely` entry next.

    `probability` keeps Blewitt's cumulative probability above 1 - risk, `success-rate` does so with
    the bootstrapped success rate, and `decision` needs GAMIT's decision function above 1000.
    """
    state = Conditional(mean, covariance)
    success = 1.0
    while len(entries := np.flatnonzero(state.open)):
        estimate, variances = state.mean[entries], np.maximum(state.variances[entries], 1e-12)
        blind = rounding_failure(variances)
        wrong = blind if accept == "success-rate" else wrong_probability(estimate, variances)
        left = 1 - (1 - risk) / success
        cost = 1 / np.maximum(decision_function(estimate, variances), 1e-9) if accept == "decision" else wrong
        limit = 1e-3 if accept == "decision" else left
        if cost.min() > limit:
            break
        take = np.flatnonzero(np.maximum(cost, blind) < min(_CERTAIN, limit / len(entries)))
        if not len(take):
            # Going by precision walks along a chain of arcs; going by likelihood alone may leap
            # to a far one that has drifted by a whole cycle.
            cheap = cost <= limit / 20
            take = np.argmin(
                np.where(cheap, variances, np.inf) if order == "precise" and cheap.any() else cost,
                keepdims=True,
            )
        success *= float(np.prod(1 - wrong[take]))
        state.assign(entries[take], np.rint(estimate[take]))
    return Fix(np.rint(state.mean), doubt_in(state.open), 1 - success)


def fix_in_pairs(mean: Array, covariance: Array, risk: float = 0.01) -> Fix:
    """Fix entry i of the first half and then entry i of the second, always taking the likeliest pair next.

    These are a wide lane and its narrow lane, under one cumulative probability (Blewitt 1989, Eq. 31).
    """
    state, half, success = Conditional(mean, covariance), len(mean) // 2, 1.0
    while len(wide := np.flatnonzero(state.open[:half])):
        narrow, variances = wide + half, np.maximum(state.variances[wide], 1e-12)
        between = state.covariances(wide, narrow)
        first = np.rint(state.mean[wide])
        second = state.mean[narrow] + between / variances * (first - state.mean[wide])
        second_variances = np.maximum(state.variances[narrow] - between**2 / variances, 1e-12)
        right = (1 - wrong_probability(state.mean[wide], variances)) * (
            1 - wrong_probability(second, second_variances)
        )
        certain = (right > 1 - _CERTAIN) & (
            rounding_failure(np.maximum(variances, second_variances)) < _CERTAIN
        )
        take = np.flatnonzero(certain) if certain.any() else np.argmax(right, keepdims=True)
        if success * np.prod(right[take]) < 1 - risk:
            break
        success *= float(np.prod(right[take]))
        state.assign(np.append(wide[take], narrow[take]), np.append(first[take], np.rint(second[take])))
    return Fix(np.rint(state.mean), doubt_in(state.open), 1 - success)


def optimize_sequentially(mean: Array, covariance: Array, *, full: bool = False) -> tuple[Array, Array]:
    """Replace each estimate, best first, by its expectation over the integers (Blewitt 1989, Eqs. 32, A9).

    Return the new estimates and their variances, or their `full` covariance. With the gain G of the rest on
    the entries that are replaced: x += G (x' - x), and Q += G (Q' - Q) G^T. Near a half, Q' exceeds Q.
    """
    mean, covariance, left = np.array(mean, float), np.array(covariance, float), np.arange(len(mean))
    while len(left):
        variances = np.maximum(covariance[left, left], _LEAST_VARIANCE)
        wrong = wrong_probability(mean[left], variances)
        if (wrong < _CERTAIN).any():
            entries = left[wrong < _CERTAIN]
            expected, spread = np.rint(mean[entries]), 0.0
        else:
            best = np.argmin(wrong, keepdims=True)
            entries = left[best]
            expected, spread = _expectation(mean[entries], variances[best])
        own, unit = covariance[np.ix_(entries, entries)], np.eye(len(entries))
        gain = np.linalg.solve(own + _LEAST_VARIANCE * unit, covariance[entries]).T
        mean += gain @ (expected - mean[entries])
        mean[entries] = expected
        covariance += gain @ (spread * unit - own) @ gain.T
        left = np.setdiff1d(left, entries)
    return mean, covariance if full else np.maximum(np.diag(covariance), 0.0)


def _expectation(mean: Array, variance: Array) -> tuple[Array, float]:
    """Return one entry's expectation over the integers, and its variance about that."""
    if variance[0] >= 1:  # these are then the estimate's own (his Eq. A11)
        return mean, float(variance[0])
    integers, weights = integer_weights(mean, variance)
    expected = (integers * weights).sum(axis=1)
    return expected, float(((integers - expected) ** 2 * weights).sum())


def optimize_jointly(
    mean: Array, covariance: Array, size: int = 16, *, full: bool = False
) -> tuple[Array, Array]:
    """The multidimensional expectation: weigh whole integer vectors, `size` decorrelated entries at once.

    A set with too many likely vectors to list is halved. It returns what `optimize_sequentially` does.
    """
    whole = np.rint(mean)
    basis = decorrelate(covariance)
    state = Conditional(basis.forward @ (mean - whole), basis.covariance)
    spread = np.zeros_like(covariance)
    width = size
    while len(entries := np.flatnonzero(state.open)[:width]):
        block = state.covariance(entries)
        try:
            found = search(state.mean[entries], *factor(block), 4096, 200_000, margin=30.0)
            if len(found.norms) == 4096:
                raise BudgetExceeded
        except BudgetExceeded:
            if width == 1:
                break
            width //= 2
            continue
        weights = np.exp((found.norms[0] - found.norms) / 2)
        weights /= weights.sum()
        expected = weights @ found.integers
        scatter = (found.integers - expected) * np.sqrt(weights)[:, None]
        spread[np.ix_(entries, entries)] = scatter.T @ scatter
        state.assign(entries, expected)
    rest = np.flatnonzero(state.open)
    spread[np.ix_(rest, rest)] = state.covariance(rest)
    spread = basis.back @ spread @ basis.back.T
    return basis.back @ state.mean + whole, spread if full else np.diag(spread).copy()
