"""Epochs of an observation file that cannot have the time on their line. Each function returns a mask."""

from collections.abc import Callable

import numpy as np

from phasebias.numerics import Array
from phasebias.times import DAY, SECOND

_JITTER = SECOND // 100
"""Steps that differ by less are the same: a receiver may steer its clock by milliseconds."""


def far_dates(times: Array) -> Array:
    """Mark the times, in the file's order, that are over a day from neighbours which are near each other."""
    far = np.zeros(len(times), bool)
    if len(times) < 3:
        return far
    apart = np.abs(np.diff(times)) > DAY
    far[1:-1] = apart[:-1] & apart[1:] & (np.abs(times[2:] - times[:-2]) <= DAY)
    far[0], far[-1] = apart[0] and not apart[1], apart[-1] and not apart[-2]
    return far


def misplaced_repeats(times: Array, fields_at: Callable[[int], bytes]) -> Array:
    """Of the epochs that share a time but not their fields, mark all but the one in the longest even run.

    In compact RINEX a time is a change to the one before. So one damaged line misdates a run of epochs,
    and nothing else shows it. A run that loses half of its epochs so goes as a whole.
    """
    misplaced, steps = np.zeros(len(times), bool), np.diff(times)
    if (steps > 0).all():
        return misplaced
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else SECOND
    run = np.append(0, np.cumsum(np.abs(steps - usual) > _JITTER))
    run_sizes = np.bincount(run)
    order = np.lexsort((-run_sizes[run], times))  # by time; the longest run first, and then the earliest
    for places in np.split(order, np.flatnonzero(np.diff(times[order])) + 1):
        best, *others = places.tolist()
        misplaced[others] = [fields_at(other) != fields_at(best) for other in others]
        misplaced[best] = misplaced[others].any() and run_sizes[run[best]] == 1
    misplaced |= (2 * np.bincount(run, misplaced) >= run_sizes)[run]
    return misplaced
