"""Find where a satellite's signal broke off. Its phase may come back with another bias."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.numerics import Array, joint_codes
from phasebias.observations.table import label_codes
from phasebias.times import SECOND, ticks

_LONGEST = 3600 * SECOND
"""Over a longer gap, the satellite may merely have set."""
_LOST_WITHIN, _FOUND_WITHIN = 120 * SECOND, 600 * SECOND
"""How far apart receivers notice that a signal has gone, and that it is back."""
_WITNESSES = 2


class _Arcs(NamedTuple):
    """Each is (arcs,)."""

    receiver: Array
    satellite: Array
    start: Array
    end: Array


def restarts(wide: pd.DataFrame) -> Array:
    """Return, for each row of a wide lane, how often its satellite has restarted before it.

    It has if no arc runs through a gap, and two stations lost and found it there while they kept others.
    """
    times, satellite = ticks(wide["epoch"]), label_codes(wide, "satellite")
    receiver = label_codes(wide, "receiver")
    arc = joint_codes(receiver, satellite, wide["arc"].to_numpy())
    arcs = _Arcs(*np.zeros((4, arc.max(initial=-1) + 1), np.int64))
    for column, of_rows in zip(arcs, (receiver, satellite, times, times), strict=True):
        column[arc] = of_rows
    np.minimum.at(arcs.start, arc, times)
    np.maximum.at(arcs.end, arc, times)

    counts, by_start = np.zeros(len(wide), np.int8), np.argsort(arcs.start)
    for code in np.unique(arcs.satellite):
        own = by_start[arcs.satellite[by_start] == code]
        lost, found = np.maximum.accumulate(arcs.end[own])[:-1], arcs.start[own][1:]
        for gap in np.flatnonzero((found > lost) & (found - lost <= _LONGEST)):
            if len(_witnesses(arcs, own, lost[gap], found[gap])) >= _WITNESSES:
                counts[(satellite == code) & (times >= found[gap])] += 1
    return counts


def _witnesses(arcs: _Arcs, own: Array, lost: int, found: int) -> set[int]:
    """Return the receivers that lost and found the satellite whose arcs are `own`."""
    start, end = arcs.start[own], arcs.end[own]
    losing = arcs.receiver[own][(lost - _LOST_WITHIN <= end) & (end <= lost)]
    finding = arcs.receiver[own][(found <= start) & (start <= found + _FOUND_WITHIN)]
    tracking = arcs.receiver[(arcs.start <= lost) & (arcs.end >= found)]
    return set(losing) & set(finding) & set(tracking)
