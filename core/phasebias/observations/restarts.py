"""Find where a satellite's signal broke off. Its phase may come back with another bias."""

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


def restarts(wide: pd.DataFrame) -> Array:
    """Return, for each row of a wide lane, how often its satellite has restarted before it.

    It has if no arc runs through a gap, and two stations lost and found it there while they kept others.
    """
    times, satellite = ticks(wide["epoch"]), label_codes(wide, "satellite")
    columns = {"receiver": label_codes(wide, "receiver"), "satellite": satellite, "time": times}
    arc = joint_codes(columns["receiver"], satellite, wide["arc"].to_numpy())
    by_arc = pd.DataFrame(columns).groupby(arc)
    arcs = by_arc.first().assign(start=by_arc["time"].min(), end=by_arc["time"].max()).sort_values("start")

    counts = np.zeros(len(wide), np.int8)
    for code, own in arcs.groupby("satellite"):
        lost, found = own["end"].cummax().to_numpy()[:-1], own["start"].to_numpy()[1:]
        for gap in np.flatnonzero((found > lost) & (found - lost <= _LONGEST)):
            if len(_witnesses(arcs, own, lost[gap], found[gap])) >= _WITNESSES:
                counts[(satellite == code) & (times >= found[gap])] += 1
    return counts


def _witnesses(arcs: pd.DataFrame, own: pd.DataFrame, lost: int, found: int) -> set[int]:
    losing = own["receiver"][own["end"].between(lost - _LOST_WITHIN, lost)]
    finding = own["receiver"][own["start"].between(found, found + _FOUND_WITHIN)]
    tracking = arcs["receiver"][(arcs["start"] <= lost) & (arcs["end"] >= found)]
    return set(losing) & set(finding) & set(tracking)
