"""Samples of a satellite's orbit or clock that their neighbours contradict. Each function returns a mask."""

import numpy as np

from phasebias.numerics import Array
from phasebias.times import DAY

_CLOCK_SPIKE = 1e-7
"""In seconds, or 30 m. A clock may be reset by more than this, but does not come back a sample later."""
_SIXTH_DIFFERENCE = np.array([1, -6, 15, -20, 15, -6, 1])
_ORBIT_SPIKE = 2e3
"""In metres. A manoeuvre, or the perigee of an eccentric orbit, bends a 15-minute series by less."""
_TIMES_THE_USUAL = 200


def stray_times(times: Array) -> Array:
    """Mark the times, in the file's order, that are not between their neighbours, or a day off at an end."""
    stray = np.zeros(len(times), bool)
    if len(times) < 3:
        return stray
    before, own, after = times[:-2], times[1:-1], times[2:]
    stray[1:-1] = (before < after) & ((own < before) | (own > after))
    for end, second, third in ((0, 1, 2), (-1, -2, -3)):
        stray[end] = abs(times[end] - times[second]) > DAY > abs(times[second] - times[third])
    if stray.sum() > max(2, len(times) / 10):  # the file is simply not in order
        stray[:] = False
    return stray


def stray_clocks(seconds: Array) -> Array:
    """Mark the readings that leap away from both neighbours, which agree with each other."""
    stray = np.zeros(len(seconds), bool)
    steps = np.diff(seconds)
    away, back = steps[:-1], steps[1:]
    leap = np.minimum(np.abs(away), np.abs(back))
    stray[1:-1] = (leap > _CLOCK_SPIKE) & (np.abs(away + back) < leap / 2)
    return stray


def stray_positions(times: Array, positions: Array) -> Array:
    """Mark the positions, (times, 3), that lie kilometres off the curve through the others.

    Over seven evenly spaced samples, an orbit's sixth difference is small, and an error of one sample
    enters it with a known weight. So the sample is blamed whose error would explain the most.
    """
    stray = np.zeros(len(times), bool)
    width = len(_SIXTH_DIFFERENCE)
    if len(times) < 2 * width:
        return stray
    differences = np.diff(positions, width - 1, axis=0)  # (windows, 3)
    sizes = np.linalg.norm(differences, axis=1) / np.abs(_SIXTH_DIFFERENCE).max()
    if sizes.max() < _ORBIT_SPIKE:
        return stray
    is_even = np.convolve(np.diff(times, 2) != 0, np.ones(width - 2), "valid") == 0  # (windows,)
    if not is_even.any():
        return stray
    limit = max(_ORBIT_SPIKE, _TIMES_THE_USUAL * np.quantile(sizes[is_even], 0.25))
    while (is_even & (sizes > limit)).any():
        matches = [np.convolve(axis * is_even, _SIXTH_DIFFERENCE) for axis in differences.T]  # (3, times)
        weights = np.convolve(is_even, _SIXTH_DIFFERENCE**2).clip(min=1)
        suspects = np.convolve(is_even & (sizes > limit), np.ones(width)) > 0
        worst = int(np.argmax(suspects * np.square(matches).sum(axis=0) / weights))
        stray[worst] = True
        is_even[max(0, worst - width + 1) : worst + 1] = False
    return stray
