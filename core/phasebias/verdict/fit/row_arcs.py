"""Find each observation's arc in a solution, from the names and times alone."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.network.solution import Solution
from phasebias.numerics import Array, kernel
from phasebias.verdict.fit.cells import KINDS, Kind
from phasebias.verdict.overlaps import tracks_of


def arcs_of_rows(
    solution: Solution, rows: pd.DataFrame, names: dict[Kind, pd.Index], time: Array, times: Array
) -> Array:
    """Return the arc that covers each observation, by pair and time; -1 if none does, or several."""

    tracks = tracks_of(solution)
    row, start, end = (column[~tracks.tangled] for column in (tracks.row, tracks.start, tracks.end))
    receiver, satellite = (_places(names[kind], solution.ambiguities[kind])[row] for kind in KINDS)
    satellites, pairs = len(names["satellite"]), len(names["receiver"]) * len(names["satellite"])
    pair, low, high = (
        receiver * satellites + satellite,
        times.searchsorted(start),
        times.searchsorted(end, "right"),
    )
    order = np.lexsort((high, low, pair))
    by_pair = _Tracks(np.searchsorted(pair[order], np.arange(pairs + 1)), low[order], high[order], row[order])
    row_receiver, row_satellite = (_places(names[kind], rows[kind]) for kind in KINDS)
    return _covering(by_pair, row_receiver, row_satellite, satellites, time)


class _Tracks(NamedTuple):
    """Sorted by pair and start. Each lasts from the time `low` to just before `high`."""

    first_of_pair: Array
    low: Array
    high: Array
    arc: Array


@kernel
def _covering(tracks: _Tracks, receiver: Array, satellite: Array, satellites: int, time: Array) -> Array:
    """Return the arc of the last of each row's tracks that has begun, if that has not ended; else -1."""
    arcs = np.full(len(time), -1)
    for row in range(len(time)):
        if receiver[row] < 0 or satellite[row] < 0:
            continue
        pair = receiver[row] * satellites + satellite[row]
        first, after = tracks.first_of_pair[pair], tracks.first_of_pair[pair + 1]
        begun = first  # bisect for the first track that has not begun
        while begun < after:
            middle = (begun + after) // 2
            begun, after = (middle + 1, after) if tracks.low[middle] <= time[row] else (begun, middle)
        if begun > first and time[row] < tracks.high[begun - 1]:
            arcs[row] = tracks.arc[begun - 1]
    return arcs


def _places(names: pd.Index, column: pd.Series) -> Array:
    coded = pd.Categorical(column)
    places: Array = names.get_indexer(coded.categories).astype(np.int32).take(coded.codes)
    return places
