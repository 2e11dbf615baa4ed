"""Match two solutions' arcs by pair and time, however each was cut. Their stations have the same names."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.network.solution import Solution
from phasebias.numerics import Array, joint_codes, ranges
from phasebias.solutions.inferred import stretches
from phasebias.times import ticks


class ArcTracks(NamedTuple):
    """The unbroken stretches of a solution's arcs. Each array is (tracks,), and times are ticks."""

    row: Array
    """The arc's place in the ambiguities."""
    receiver: Array
    satellite: Array
    start: Array
    end: Array
    first: Array
    last: Array
    """Those of the whole arc."""
    tangled: Array
    """It overlaps another of the same pair."""


def tracks_of(solution: Solution) -> ArcTracks:
    """Return the tracks of a solution that has arcs."""
    arcs = solution.ambiguities
    first, last = ticks(arcs["start"]), ticks(arcs["end"])
    row, start, end = np.arange(len(arcs)), first, last
    if len(solution.tracks):
        row, start, end = stretches(solution).to_numpy().T
    receiver, satellite = (arcs[name].to_numpy(object)[row] for name in ("receiver", "satellite"))
    pair = joint_codes(receiver, satellite)
    one, other = _of_same_pair(pair, pair)
    meets = (one != other) & (start[one] <= end[other]) & (start[other] <= end[one])
    tangled = np.bincount(one[meets], minlength=len(row)) > 0
    return ArcTracks(row, receiver, satellite, start, end, first[row], last[row], tangled)


def overlaps_of(a: Solution, b: Solution) -> pd.DataFrame:
    """Return each unbroken stretch in which an arc of each solution covers the same pair.

    The columns are receiver, satellite, start and end (in ticks), and row_a and row_b in the two
    ambiguities tables. Time cannot tell apart arcs that overlap others of their own side, so those must
    match exactly.
    """
    own_a, own_b = tracks_of(a), tracks_of(b)
    pair = joint_codes(np.append(own_a.receiver, own_b.receiver), np.append(own_a.satellite, own_b.satellite))
    i, j = _of_same_pair(*np.split(pair, [len(own_a.row)]))
    start, end = np.maximum(own_a.start[i], own_b.start[j]), np.minimum(own_a.end[i], own_b.end[j])
    tangled_a, tangled_b = (np.isin(own.row, own.row[own.tangled]) for own in (own_a, own_b))
    same_times = (own_a.first[i] == own_b.first[j]) & (own_a.last[i] == own_b.last[j])
    kept = (start <= end) & (same_times | ~(tangled_a[i] | tangled_b[j]))
    i, j = i[kept], j[kept]
    names = {"receiver": own_a.receiver[i], "satellite": own_a.satellite[i]}
    return pd.DataFrame(
        names | {"start": start[kept], "end": end[kept], "row_a": own_a.row[i], "row_b": own_b.row[j]}
    )


def float_variances(arcs: pd.DataFrame) -> Array:
    """Return each arc's variance, in cycles^2: 0 if it is fixed, and NaN for a float without a sigma."""
    sigma = arcs["sigma"].to_numpy(float) if "sigma" in arcs else np.full(len(arcs), np.nan)
    return np.where(arcs["fixed"].to_numpy(), 0.0, sigma**2)


def _of_same_pair(pair_a: Array, pair_b: Array) -> tuple[Array, Array]:
    """Return the places in a and in b of every two entries with the same code."""
    order = np.argsort(pair_b, kind="stable")
    low, high = np.searchsorted(pair_b[order], pair_a), np.searchsorted(pair_b[order], pair_a, "right")
    return np.repeat(np.arange(len(pair_a)), high - low), order[ranges(low, high - low)]
