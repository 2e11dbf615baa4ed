"""Doubt, on less evidence than usual, the windows whose mean is nearly a whole fault."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phasebias.numerics import Array
from phasebias.verdict.scanning.levels import SURE, WARY, critical_ratios
from phasebias.verdict.scanning.noise import Noise, noise_of
from phasebias.verdict.scanning.traces import Traces
from phasebias.verdict.scanning.window_means import Means, Windows

NEAR_A_FAULT = 0.18
"""Cycles."""
_SHOWS_A_FAULT = 0.1
"""Cycles. In a mean with a larger sigma, no fault would stand out."""
_LOCAL_CHANCE = 2.5
"""The variance of a few rows may be so many times too large."""
_CLOSE = 0.75
"""A test ratio that is worth a second look."""
_FEW = 10
"""Among more members, one has too little say in the noise to hide behind it."""


class Scale(NamedTuple):
    """The windows of one length."""

    windows: Windows
    means: Means
    beyond: Array
    """The places of those whose mean is beyond the tolerance."""
    tests: int
    """Among how many tests each shares its level."""


def near_a_fault(traces: Traces, noise: Noise, scales: list[Scale]) -> Array:
    """Return a mask of the members that have such a window.

    Among few members, a burst makes the errors of all seem to last, and so excuses itself. So the member
    that comes closest is held against what the others' errors do, too.
    """
    ratios = _largest_ratios(traces, noise, scales)
    closest = int(ratios.argmax())
    if _CLOSE < ratios[closest] <= 1 and 1 < len(ratios) <= _FEW:
        of_others = replace(noise, levels=noise_of(traces.without(closest)).levels)
        ratios[closest] = _largest_ratios(traces, of_others, scales)[closest]
    mask: Array = ratios > 1
    return mask


def _largest_ratios(traces: Traces, noise: Noise, scales: list[Scale]) -> Array:
    largest = np.zeros(len(traces.names))
    for windows, means, beyond, tests in scales:
        usual = _with_usual_noise(traces, noise, windows, means)
        could_be_a_fault = (np.abs(means.mean) > NEAR_A_FAULT) & (usual.white < _SHOWS_A_FAULT**2)
        ratios = critical_ratios(noise, windows, usual, WARY / tests, SURE) * could_be_a_fault
        np.maximum.at(largest, windows.member[beyond], ratios[beyond])
    return largest


def _with_usual_noise(traces: Traces, noise: Noise, windows: Windows, means: Means) -> Means:
    """Return the means without what chance, or a fault, may have added to the noise seen near them."""
    if traces.stated:
        return means
    usual = np.median(noise.white) / (windows.high - windows.low)
    least = np.maximum(means.white / _LOCAL_CHANCE, noise.averager.stated(windows))
    return replace(means, white=np.clip(usual, least, means.white))
