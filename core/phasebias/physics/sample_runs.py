"""Which times a product's samples cover."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from phasebias.numerics import Array
from phasebias.times import SECOND

REACH = SECOND
"""A run of samples serves this far past its ends: enough for a time tag that is off the full second."""
_LONGEST_STEP = 1200 * SECOND
_GAP_IN_STEPS = 1.5
_STEPS_COMPARED = 7


class Placing(NamedTuple):
    """Where times lie among samples."""

    covered: Array
    """A mask over all the times."""
    before: Array
    """For each covered time: the sample that starts its step, and then the ends of that step's run."""
    first: Array
    last: Array


def gaps(sample_times: Array) -> Array:
    """Return a mask of the steps, (samples - 1,), in which samples are missing.

    A step is judged by the median of those around it, so that files of two rates may be joined.
    """
    steps = np.diff(sample_times)
    if not len(steps):
        return np.zeros(0, bool)
    around = sliding_window_view(np.pad(steps, _STEPS_COMPARED // 2, "reflect"), _STEPS_COMPARED)
    usual = np.sort(around, axis=1)[:, _STEPS_COMPARED // 2]
    missing: Array = (steps > _GAP_IN_STEPS * usual) | (steps > _LONGEST_STEP)
    return missing


class Runs:
    """The runs of at least `fewest` samples without a `broken` step. `sample_times` rise."""

    def __init__(self, sample_times: Array, broken: Array, fewest: int):
        breaks = np.flatnonzero(broken)
        first, last = np.append(0, breaks + 1), np.append(breaks, len(sample_times) - 1)
        long_enough = last - first + 1 >= fewest
        self._times, self._first, self._last = sample_times, first[long_enough], last[long_enough]
        self._opens, self._closes = sample_times[self._first] - REACH, sample_times[self._last] + REACH

    def __bool__(self) -> bool:
        return len(self._first) > 0

    def place(self, times: Array) -> Placing:
        """Find each time in a run."""
        if not self:
            return Placing(np.zeros(len(times), bool), self._first, self._first, self._last)
        run = self._opens.searchsorted(times, "right") - 1
        covered = (run >= 0) & (times <= self._closes[run])
        first, last = self._first[run[covered]], self._last[run[covered]]
        before = self._times.searchsorted(times[covered], "right") - 1
        return Placing(covered, np.minimum(np.maximum(before, first), last - 1), first, last)
