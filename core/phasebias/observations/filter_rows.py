"""Reduce the rows of another program's filter to one an arc.

Every row of a converging filter holds all the data before it. Its best row for an arc is therefore
the arc's one observation, and the others add nothing.
"""

import numpy as np
import pandas as pd

from phasebias.formats.records import ArcFlags
from phasebias.numerics import Array
from phasebias.times import Span

_PAIR = ["receiver", "satellite"]
_NO_ARC = -1
_SLIP_CYCLES, _SLIP_SIGMAS = 0.5, 3
"""A step of the wide lane starts an arc if it is over both: a filter's first estimates swing widely."""
_GAP_IN_STEPS = 1.5


def best_rows(rows: pd.DataFrame, flags: ArcFlags) -> pd.DataFrame:
    """Return each arc's most precise row, the latest of equals, with `start` and `end` for `epoch`.

    Arcs come from an `arc` column. Without one they are the flagged spans, or for a station that
    `flags` lacks the stretches between gaps; and are cut again where the wide lane steps.
    """
    rows = rows.sort_values("epoch", kind="stable").reset_index(drop=True)
    arc = _arcs(rows, flags)
    rows, key = rows.assign(arc=arc)[arc != _NO_ARC], [*_PAIR, "arc"]
    times = rows.groupby(key)["epoch"]
    rows = rows.assign(start=times.transform("min"), end=times.transform("max"))
    worst_first = rows.sort_values("sigma", ascending=False, kind="stable", na_position="first")
    return worst_first.drop_duplicates(key, keep="last").drop(columns=["epoch", "arc"])


def _arcs(rows: pd.DataFrame, flags: ArcFlags) -> Array:
    """Number the arcs of each pair, in rows that are sorted by time."""
    flagged_stations = {station for station, _ in flags}
    arc = np.full(len(rows), _NO_ARC)
    for (station, satellite), index in rows.groupby(_PAIR, observed=True).indices.items():
        own = rows.iloc[index]
        if "arc" in own:
            arc[index] = pd.factorize(own["arc"])[0]
        elif station in flagged_stations:
            arc[index] = _flagged_arcs(own, flags.get((station, satellite), []))
        else:
            arc[index] = _numbered(_slips(own) | _gaps(own))
    return arc


def _flagged_arcs(rows: pd.DataFrame, spans: list[Span]) -> Array:
    times, listed = rows["epoch"].to_numpy(), np.full(len(rows), _NO_ARC)
    for number, span in enumerate(spans):
        listed[(times >= span.first) & (times <= span.last)] = number
    arcs = _numbered(_slips(rows) | (np.diff(listed) != 0))
    return np.where(listed != _NO_ARC, arcs, _NO_ARC)


def _slips(rows: pd.DataFrame) -> Array:
    """Mark the steps between rows, (rows - 1,), at which the wide lane jumps."""
    jumps = np.abs(np.diff(rows["wide_lane"].to_numpy()))
    sigma_before = np.nan_to_num(rows["sigma"].to_numpy()[:-1])
    slips: Array = jumps > np.maximum(_SLIP_CYCLES, _SLIP_SIGMAS * sigma_before)
    return slips


def _gaps(rows: pd.DataFrame) -> Array:
    """Mark the steps between rows, (rows - 1,), that are longer than usual."""
    steps = np.diff(rows["epoch"].to_numpy())
    if not len(steps):
        return np.zeros(0, bool)
    gaps: Array = steps > _GAP_IN_STEPS * np.median(steps)
    return gaps


def _numbered(cuts: Array) -> Array:
    return np.cumsum(np.append(False, cuts))
