"""GAMIT's order of fixing, with its two fallbacks (de Jonge 1998, 6.4)."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from phasebias.integers.conditioning import Conditional, Fix, doubt_in
from phasebias.integers.joint import fix_jointly
from phasebias.integers.measures import decision_function, wrong_probability
from phasebias.numerics import Array

_DECISION = 1000.0
_SEARCHED, _SEARCH_RISK = 8, 1e-3
_CONSISTENT = 4.0
"""Sigmas. Another estimate's integer is not taken if the own one lies further from it."""


class SecondOpinion(NamedTuple):
    """Independent estimates of the same entries, such as the codes give; NaN where there is none."""

    mean: Array
    variances: Array


class _Step(NamedTuple):
    entries: Array
    integers: Array
    failure: float


def fix_by_decision(mean: Array, covariance: Array, second: SecondOpinion) -> tuple[Fix, Counter[str]]:
    """Round the entry with the highest decision function above 1000, given those before, and so on.

    When none is left, one is taken from the `second` opinion; failing that, a few are searched together.
    Return also how many went by "decision", by "second" and by "search".
    """
    state, success, ways = Conditional(mean, covariance), 1.0, Counter[str]()
    while len(entries := np.flatnonzero(state.open)):
        estimate, variances = state.mean[entries], np.maximum(state.variances[entries], 1e-12)
        fits = np.abs(np.rint(second.mean[entries]) - estimate) < _CONSISTENT * np.sqrt(variances)
        seconded = entries[fits]
        way, step = "decision", _best(entries, estimate, variances)
        if not step:
            way, step = "second", _best(seconded, second.mean[seconded], second.variances[seconded])
        if not step:
            way, step = "search", _searched(state, entries[np.argsort(variances)[:_SEARCHED]])
        if not step:
            break
        state.assign(step.entries, step.integers)
        success *= 1 - step.failure
        ways[way] += len(step.entries)
    return Fix(np.rint(state.mean), doubt_in(state.open), 1 - success), ways


def _best(entries: Array, mean: Array, variances: Array) -> _Step | None:
    if not len(entries) or (decision := decision_function(mean, variances)).max() <= _DECISION:
        return None
    best = np.argmax(decision, keepdims=True)
    return _Step(entries[best], np.rint(mean[best]), float(wrong_probability(mean[best], variances[best])[0]))


def _searched(state: Conditional, entries: Array) -> _Step | None:
    fix = fix_jointly(state.mean[entries], state.covariance(entries), _SEARCH_RISK)
    resolved = fix.doubt == 0
    return _Step(entries[resolved], fix.integers[resolved], fix.failure) if resolved.any() else None
