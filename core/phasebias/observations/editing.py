"""Cut one station's wide lanes into arcs, drop outliers, and measure the station's noise."""

from dataclasses import dataclass

import numpy as np

from phasebias.numerics import Array, kernel, run_starts

_OUTLIER = 4.5
_SLIP_SIZE, _SLIP_SIGMAS = 0.6, 5.0
"""A step of the wide lane is a slip if it is over this many cycles, and this many of its sigmas."""
_SLIP_WINDOW = 40
_PHASE_JUMP, _PHASE_SIGMAS = 0.04, 7.0
"""A jump of the geometry-free phase is a slip if it is over this many metres, and this many local sigmas."""
_LEAST_SIGMA = 0.005
_MAD = 1.4826


@dataclass(frozen=True)
class Edited:
    """For each row: whether it is kept, the number of its arc, and its sigma in cycles."""

    kept: Array
    arc: Array
    sigma: Array


@kernel
def _running_median(values: Array, bounds: Array, reach: int, out: Array) -> None:
    window = np.empty(2 * reach + 1)
    for piece in range(len(bounds) - 1):
        low, high = bounds[piece], bounds[piece + 1]
        size = min(len(window), high - low)
        for i in range(low, high):
            first = min(max(low, i - reach), high - size)
            for j in range(size):
                k = j
                while k > 0 and window[k - 1] > values[first + j]:
                    window[k] = window[k - 1]
                    k -= 1
                window[k] = values[first + j]
            out[i] = (window[(size - 1) // 2] + window[size // 2]) / 2


def running_median(values: Array, starts: Array, reach: int) -> Array:
    """Return the median of the `reach` values on either side, within the pieces that `starts` marks."""
    out = np.empty(len(values))
    _running_median(values, np.append(np.flatnonzero(starts), len(values)), reach, out)
    return out


def _phase_slips(geometry_free: Array, starts: Array) -> Array:
    """Find jumps against the ionosphere's own trend and unrest, so that a storm does not shred arcs."""
    inner = ~starts
    change, pieces = np.diff(geometry_free, prepend=0.0)[inner], np.roll(starts, 1)[inner]
    jump = np.abs(change - running_median(change, pieces, 3))
    slips = np.zeros(len(starts), bool)
    slips[inner] = jump > np.maximum(_PHASE_JUMP, _PHASE_SIGMAS * _MAD * running_median(jump, pieces, 10))
    return slips


def _noise(deviations: Array, starts: Array, elevation: Array | None) -> Array:
    """Return each row's sigma from the station's `deviations`: a curve in elevation, or else their
    local size.
    """
    size = np.abs(deviations)
    overall = _MAD * float(np.median(size))
    if elevation is None:
        return np.maximum(_MAD * running_median(size, starts, 20), max(0.85 * overall, _LEAST_SIGMA))
    mapping = 1 / np.sin(np.radians(elevation.clip(3, 90))) ** 2
    bins = np.array_split(np.argsort(mapping), int(np.clip(len(size) // 200, 1, 10)))
    x = np.array([np.median(mapping[rows]) for rows in bins])
    y = np.maximum([_MAD * np.median(size[rows]) for rows in bins], _LEAST_SIGMA) ** 2
    floor, slope = np.linalg.lstsq(np.column_stack([1 / y, x / y]), np.ones(len(y)))[0]
    if len(bins) < 3 or floor < 0:
        floor, slope = 0.0, np.median(y / x)
    elif slope < 0:
        floor, slope = np.median(y), 0.0
    sigma: Array = np.sqrt(floor + slope * mapping)
    return sigma


def _wide_lane_slips(value: Array, weight: Array, starts: Array) -> Array:
    """Split every piece at its clearest step, again and again until none has one."""
    starts, index, unrest = starts.copy(), np.arange(len(value)), 0.0
    while True:
        bounds = np.append(np.flatnonzero(starts), len(value))
        piece = np.cumsum(starts) - 1
        centred = value - value[bounds[piece]]
        total, moment = np.append(0, np.cumsum(weight)), np.append(0, np.cumsum(weight * centred))
        score = np.zeros(len(value))
        for window in (_SLIP_WINDOW, len(value)):
            low, high = (
                np.maximum(bounds[piece], index - window),
                np.minimum(bounds[piece + 1], index + window),
            )
            before, after = (
                np.maximum(total[index] - total[low], 1e-9),
                np.maximum(total[high] - total[index], 1e-9),
            )
            step = np.abs((moment[high] - moment[index]) / after - (moment[index] - moment[low]) / before)
            statistic = step / np.sqrt(1 / before + 1 / after)
            # Multipath is correlated in time, so steps are judged against the station's usual ones.
            unrest = unrest or max(1.0, _MAD * float(np.median(statistic)))
            score = np.maximum(score, np.where(step > _SLIP_SIZE, statistic / unrest, 0.0))
        found = (score > _SLIP_SIGMAS) & (score == np.maximum.reduceat(score, bounds[:-1])[piece]) & ~starts
        if not found.any():
            return starts
        starts |= found


def edit(value: Array, geometry_free: Array, starts: Array, elevation: Array | None, shortest: int) -> Edited:
    """Edit rows sorted by satellite and time. `starts` marks new passes, gaps and losses of lock.

    `value` is the wide lane in cycles, and `geometry_free` the difference of the phases in metres.
    Arcs of fewer than `shortest` rows are dropped.
    """
    starts = starts | _phase_slips(geometry_free, starts)
    deviations = value - running_median(value, starts, 15)
    sigma = _noise(deviations, starts, elevation)
    # A short median follows a slip and ignores an outlier.
    spike = np.abs(value - running_median(value, starts, 3)) > _OUTLIER * sigma
    rows = np.flatnonzero(~spike)
    arc, kept = np.zeros(len(value), np.int64), np.zeros(len(value), bool)
    if not len(rows):
        return Edited(kept, arc, sigma)
    starts = _wide_lane_slips(value[rows], sigma[rows] ** -2, run_starts(np.cumsum(starts)[rows]))
    own = arc[rows] = np.cumsum(starts) - 1
    centred = value[rows] - value[rows][starts][own]
    deviations = (
        centred - (np.bincount(own, centred / sigma[rows] ** 2) / np.bincount(own, sigma[rows] ** -2))[own]
    )
    long = np.bincount(own)[own] >= max(shortest, 2)
    if long.any():
        rows, own, deviations = rows[long], own[long], deviations[long]
        sigma[rows] = _noise(deviations, starts[long], None if elevation is None else elevation[rows])
        good = np.abs(deviations) <= _OUTLIER * sigma[rows]
        kept[rows] = good & (np.bincount(own, good)[own] >= shortest)
    return Edited(kept, arc, sigma)
