"""Which times a product's samples cover."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from phasebias.numerics import Array
from phasebias.times import SECOND

REACH = SECOND
"""A run of samples serves this far past its ends: enough for a time tag that is off the full second."""
_LONGEST_STEP = 1200 * SECOND
_GAP_IN_STEPS = 1.5
_STEPS_COMPARED = 7


@dataclass(frozen=True)
class Placing:
    """Where times lie among samples. Each index is (covered times,)."""

    covered: Array
    """A mask over all the times."""
    before: Array
    """The sample that starts the time's step."""
    first: Array
    last: Array
    """The ends of the run of samples that the step is in."""


def gaps(sample_times: Array) -> Array:
    """Return a mask of the steps, (samples - 1,), in which samples are missing.

    A step is judged by the median of those around it, so that files of two rates may be joined.
    """
    steps = np.diff(sample_times)
    usual = median_filter(steps, _STEPS_COMPARED, mode="mirror")
    missing: Array = (steps > _GAP_IN_STEPS * usual) | (steps > _LONGEST_STEP)
    return missing


def place_in_runs(sample_times: Array, broken: Array, times: Array, fewest: int) -> Placing:
    """Find each time in a run of at least `fewest` samples without a `broken` step. `sample_times` rise."""
    breaks = np.flatnonzero(broken)
    first, last = np.append(0, breaks + 1), np.append(breaks, len(sample_times) - 1)
    long_enough = last - first + 1 >= fewest
    first, last = first[long_enough], last[long_enough]
    if not len(first):
        return Placing(np.zeros(len(times), bool), first, first, last)
    run = np.searchsorted(sample_times[first] - REACH, times, "right") - 1
    covered = (run >= 0) & (times <= sample_times[last[run]] + REACH)
    first, last = first[run[covered]], last[run[covered]]
    before = np.searchsorted(sample_times, times[covered], "right") - 1
    return Placing(covered, before.clip(first, last - 1), first, last)
