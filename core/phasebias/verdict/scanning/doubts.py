"""Doubts that the test of windows misses, because a fault has swollen the noise that it is held against."""

import numpy as np
from scipy.special import stdtrit

from phasebias.numerics import Array
from phasebias.verdict.answers import FAULT
from phasebias.verdict.scanning.levels import DOUBT, SURE
from phasebias.verdict.scanning.noise import Noise
from phasebias.verdict.scanning.traces import Traces, largest_of_each

_ROW_SIGMAS = 3.0


def further_doubts(traces: Traces, noise: Noise, mean: Array, tolerance: float) -> list[Array]:
    """Return what each rule finds, the weightiest first: a size a member, in cycles, and 0 for no doubt."""
    return [_lone_steps(traces, noise, tolerance), _beyond_any_lasting_error(traces, mean, tolerance)]


def _lone_steps(traces: Traces, noise: Noise, tolerance: float) -> Array:
    """Return each member's row that is likelier a whole cycle off than noise; 0 where it has none.

    Without sigmas, a row's noise is taken from its neighbours, who may be noisy by chance. So a row that
    is nearer to a whole cycle than to zero is held against the usual noise, too.
    """
    step = np.zeros(len(traces.names))
    if traces.cyclic or traces.stated:
        return step
    usual = np.maximum(np.median(noise.white), traces.white) * max(noise.levels[0].factor, 1)
    critical = -stdtrit(SURE, DOUBT / len(traces.value) / 2) * np.sqrt(usual + traces.steady)
    rows = np.flatnonzero(np.abs(traces.value) > np.maximum(critical, max(0.5, tolerance)))
    largest = rows[largest_of_each(traces.member[rows], np.abs(traces.value[rows]))]
    step[traces.member[largest]] = traces.value[largest]
    return step


def _beyond_any_lasting_error(traces: Traces, mean: Array, tolerance: float) -> Array:
    """Return each member's mean if it is a fault, and too large even for errors that never average; else 0.

    A fault that moves passes for errors that last. But those are no larger than one row's stated sigma.
    """
    row_sigma = np.sqrt(traces.means(traces.white + traces.steady))
    is_beyond = np.abs(mean) > np.maximum(_ROW_SIGMAS * row_sigma, max(tolerance, FAULT))
    return np.where(traces.stated & is_beyond, mean, 0.0)
