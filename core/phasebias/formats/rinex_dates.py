"""Epochs of an observation file that cannot have the time on their line."""

from collections.abc import Callable

import numpy as np

from phasebias.formats.rinex_epoch_line import V2_NAMES_IN_A_LINE, Epoch
from phasebias.formats.rinex_header import Header
from phasebias.formats.rinex_text import FIELD_WIDTH, NAME_WIDTH, VALUE_WIDTH, Text
from phasebias.numerics import Array
from phasebias.times import DAY, SECOND

Values = dict[tuple[str, int, int], bytes]
"""An epoch's filled fields without their flags: by satellite, line and column."""

_JITTER = SECOND // 100
"""Steps that differ by less are the same: a receiver may steer its clock by milliseconds."""
_MOST = 0.6


def misdated(text: Text, header: Header, epochs: list[Epoch]) -> dict[Epoch, str]:
    """Return such epochs, each with its date and what speaks against that."""
    times = np.array([epoch.time for epoch in epochs], np.int64)
    dates, found = times.view("datetime64[ns]"), {}
    repeats = _misplaced_repeats(times, lambda place: _values_in(text, header, epochs[place]))
    for place in np.flatnonzero(repeats).tolist():
        found[epochs[place]] = f"{dates[place].astype('datetime64[s]')}, like another with other values"
    for place in np.flatnonzero(_far_dates(times)).tolist():
        found[epochs[place]] = f"{dates[place].astype('datetime64[D]')}, far from its neighbours"
    return found


def _values_in(text: Text, header: Header, epoch: Epoch) -> Values:
    each, indent = header.lines_a_satellite, NAME_WIDTH if header.version >= 3 else 0
    first = epoch.line + (1 if indent else -(-epoch.size // V2_NAMES_IN_A_LINE))
    values = {}
    for place, name in enumerate(text.satellites_of(epoch, header.version)):
        for down in range(each):
            line = text.line(min(first + place * each + down, text.line_count - 1))
            for start in range(indent, len(line), FIELD_WIDTH):
                if value := line[start : start + VALUE_WIDTH].strip():
                    values[name, down, start] = value
    return values


def _far_dates(times: Array) -> Array:
    """Mark the times, in the file's order, that are over a day from neighbours which are near each other."""
    far = np.zeros(len(times), bool)
    if len(times) < 3:
        return far
    apart = np.abs(np.diff(times)) > DAY
    far[1:-1] = apart[:-1] & apart[1:] & (np.abs(times[2:] - times[:-2]) <= DAY)
    far[0], far[-1] = apart[0] and not apart[1], apart[-1] and not apart[-2]
    return far


def _misplaced_repeats(times: Array, values_at: Callable[[int], Values]) -> Array:
    """Of the epochs that share a time but not their values, mark all but the one in the longest even run.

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
        misplaced[others] = [_contradict(values_at(other), values_at(best)) for other in others]
        misplaced[best] = misplaced[others].any() and run_sizes[run[best]] == 1
    misplaced |= (2 * np.bincount(run, misplaced) >= run_sizes)[run]
    return misplaced


def _contradict(one: Values, other: Values) -> bool:
    """Say whether most of the common fields differ. Files that were spliced may differ in their phases."""
    common = one.keys() & other.keys()
    return sum(one[key] != other[key] for key in common) > _MOST * len(common)
