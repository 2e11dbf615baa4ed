"""Cut one station's wide lanes into arcs, drop outliers, and measure the station's noise."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phasebias.numerics import Array, kernel, run_starts, wrap

_OUTLIER = 4.5
"""In sigmas."""
_SLIP_SIZE, _SLIP_SIGMAS = 0.6, 5.0
"""A step of the wide lane is a slip if it is over this many cycles, and this many of its sigmas."""
_TWO_CYCLES = 1.5
"""A larger step may be a slip that the geometry-free phase cannot show."""
_CALM_SHARE, _CALM_REACH = 0.5, 5
"""The phases are calm if, for so many rows either way, they jump by under this share of `least_jump`."""
_STUB = 4.0
"""In shortest arcs."""
_SLIP_WINDOW = 40
"""Steps are sought between means of this many rows, and between the means of all rows on either side."""
_PHASE_JUMP, _PHASE_SIGMAS = 0.04, 7.0
"""A jump of the geometry-free phase is a slip if it is over this many metres, and this many local sigmas."""
_SHORT_REACH, _UNREST_REACH, _LEVEL_REACH, _NOISE_REACH = 3, 10, 15, 20
"""The rows on either side in running medians: of what must follow a slip at once, of the ionosphere's
unrest, of the wide lane's level, and of its noise."""
_LEAST_SIGMA = 0.005
_LEAST_LOCAL_SHARE = 0.85
"""A local sigma is at least this share of the station's: a few quiet rows are mostly luck."""
_LOWEST_ELEVATION = 3
"""In degrees. Below it 1 / sin(elevation) says nothing more about the noise."""
_ROWS_IN_A_BIN, _LEAST_BINS, _MOST_BINS = 200, 3, 10
_WHOLE = 1 - 1e-9
_MAD = 1.4826
"""The sigma of a normal distribution, in units of its median absolute deviation."""


@dataclass(frozen=True)
class Edited:
    """For each row: whether it is kept, the number of its arc, and its sigma in cycles."""

    kept: Array
    arc: Array
    sigma: Array
    outlying: Array
    """A mask of the rows that are dropped as outliers. The others that are dropped have too short an arc."""


@kernel
def _running_median(values: Array, bounds: Array, reach: int, out: Array) -> None:
    """Fill `out`, (rows,), with medians of `values`, (rows,), within the pieces between `bounds`.

    Near a piece's end the window keeps its size, and shifts inwards. It is kept sorted without a branch:
    the values from the one that leaves on close up, and those above the one that enters make room.
    """
    window, rest = np.empty(2 * reach + 1), np.empty(2 * reach + 2)
    for piece in range(len(bounds) - 1):
        low, high = bounds[piece], bounds[piece + 1]
        size = min(len(window), high - low)
        window[:size], first = np.sort(values[low : low + size]), low
        rest[0], rest[size] = -np.inf, np.inf
        for row in range(low, high):
            if first < min(row - reach, high - size):
                leaving, entering = values[first], values[first + size]
                for i in range(size - 1):
                    own, above = window[i], window[i + 1]
                    rest[i + 1] = own if own < leaving else above
                for i in range(size):
                    below, own = rest[i], rest[i + 1]
                    least = own if own < entering else entering
                    window[i] = below if below > least else least
                first += 1
            out[row] = (window[(size - 1) // 2] + window[size // 2]) / 2


def _bounds(starts: Array) -> Array:
    """Return the first row of each piece that the mask `starts` marks, and then the number of rows."""
    return np.append(np.flatnonzero(starts), len(starts))


def running_median(values: Array, starts: Array, reach: int) -> Array:
    """Return the median of the `reach` values on either side, within the pieces that `starts` marks."""
    out = np.empty(len(values))
    _running_median(values, _bounds(starts), reach, out)
    return out


class _Jumps(NamedTuple):
    """Those of the geometry-free phase, at each row."""

    metres: Array
    usual: Array
    """Their median size near by."""

    @property
    def slips(self) -> Array:
        """A mask of those that are slips beyond doubt."""
        slips: Array = self.metres > np.maximum(_PHASE_JUMP, _PHASE_SIGMAS * _MAD * self.usual)
        return slips


def _phase_jumps(geometry_free: Array, starts: Array) -> _Jumps:
    """Find jumps against the ionosphere's own trend and unrest, so that a storm does not shred arcs."""
    inner = ~starts
    change = np.diff(geometry_free, prepend=0.0)[inner]
    first_changes = np.roll(starts, 1)[inner]
    jump = np.abs(change - running_median(change, first_changes, _SHORT_REACH))
    jumps = _Jumps(*np.zeros((2, len(starts))))
    jumps.metres[inner], jumps.usual[inner] = jump, running_median(jump, first_changes, _UNREST_REACH)
    return jumps


def phase_slips(geometry_free: Array, starts: Array) -> Array:
    """Return a mask of the rows at which the difference of two phases, in metres, shows a slip."""
    return _phase_jumps(geometry_free, starts).slips


def least_jump(wavelengths: tuple[float, float]) -> float:
    """Return the least, in metres, by which a slip of one wide-lane cycle moves the geometry-free phase."""
    first, second = wavelengths
    return float(abs(wrap(np.array(second / (second - first)))) * (second - first))


def _any_near(marked: Array) -> Array:
    """Mark the rows that have a `marked` one within reach."""
    reached = np.cumsum(np.pad(marked, (_CALM_REACH + 1, _CALM_REACH)))
    near: Array = reached[2 * _CALM_REACH + 1 :] > reached[: len(marked)]
    return near


def _noise(deviations: Array, starts: Array, elevation: Array | None) -> Array:
    """Return each row's sigma, from the station's `deviations`: by elevation, or else by their local size.

    Too few rows cannot show that the noise goes by elevation, so the local size is then its floor.
    """
    size = np.abs(deviations)
    if elevation is not None and len(size) >= _LEAST_BINS * _ROWS_IN_A_BIN:
        return _noise_by_elevation(size, elevation)
    local = _MAD * running_median(size, starts, _NOISE_REACH)
    if elevation is not None:
        return np.maximum(local, _noise_by_elevation(size, elevation))
    overall = _MAD * float(np.median(size))
    return np.maximum(local, max(_LEAST_LOCAL_SHARE * overall, _LEAST_SIGMA))


def _middle(ordered: Array) -> float:
    """Return the median of sorted values. NumPy's own takes longer than sorting a few thousand."""
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def _noise_by_elevation(size: Array, elevation: Array) -> Array:
    """Fit sigma^2 = floor + slope / sin^2(elevation) to the absolute deviations `size`, and return sigma.

    The fit is to robust variances in bins of elevation, with equal relative errors. Neither term
    may be negative, and under three bins give the slope alone.
    """
    mapping = 1 / np.sin(np.radians(elevation.clip(_LOWEST_ELEVATION, 90))) ** 2
    bins = np.array_split(np.argsort(mapping), int(np.clip(len(size) // _ROWS_IN_A_BIN, 1, _MOST_BINS)))
    bin_mapping = np.array([_middle(mapping[rows]) for rows in bins])
    variance = np.maximum([_MAD * _middle(np.sort(size[rows])) for rows in bins], _LEAST_SIGMA) ** 2
    design = np.column_stack([1 / variance, bin_mapping / variance])
    floor, slope = np.linalg.lstsq(design, np.ones(len(bins)))[0]
    if len(bins) < _LEAST_BINS or floor < 0:
        floor, slope = 0.0, np.median(variance / bin_mapping)
    elif slope < 0:
        floor, slope = np.median(variance), 0.0
    sigma: Array = np.sqrt(floor + slope * mapping)
    return sigma


@dataclass(frozen=True)
class _Steps:
    """The size of the step at each row, (rows,): in cycles, and in its own sigmas."""

    cycles: Array
    sigmas: Array


class _StepTest:
    """Compares, at every row, the weighted mean from that row on with the mean before it, piece by piece."""

    def __init__(self, value: Array, weight: Array, starts: Array):
        self.bounds = _bounds(starts)
        self.piece = np.cumsum(starts) - 1
        centred = value - value[self.bounds[self.piece]]  # keeps the running sums small
        self._weights = np.append(0, np.cumsum(weight))
        self._moments = np.append(0, np.cumsum(weight * centred))

    def steps(self, window: int) -> _Steps:
        """Return each row's step, between the means of up to `window` rows on either side.

        With the weights W on the two sides: sigma^2 = 1 / W_before + 1 / W_after.
        """
        weights, moments, row = self._weights, self._moments, np.arange(len(self.piece))
        low = np.maximum(self.bounds[self.piece], row - window)
        high = np.minimum(self.bounds[self.piece + 1], row + window)
        no_weight = 1e-9  # of the side before a piece's first row
        before = np.maximum(weights[row] - weights[low], no_weight)
        after = np.maximum(weights[high] - weights[row], no_weight)
        step = np.abs((moments[high] - moments[row]) / after - (moments[row] - moments[low]) / before)
        return _Steps(cycles=step, sigmas=step / np.sqrt(1 / before + 1 / after))


def _wide_lane_slips(value: Array, weight: Array, starts: Array, calm: Array) -> Array:
    """Return `starts` with the slips added: split every piece at its clearest step, until none has one.

    Where the phases are `calm`, a step of one cycle is the codes' multipath. A piece that it cut off would
    lie near the wrong integer.
    """
    unrest, least = None, np.where(calm, _TWO_CYCLES, _SLIP_SIZE)
    while True:
        test, score = _StepTest(value, weight, starts), np.zeros(len(value))
        for window in (_SLIP_WINDOW, len(value)):
            steps = test.steps(window)
            if unrest is None:
                # Multipath is correlated in time, so steps are judged against the station's usual ones.
                unrest = max(1.0, _MAD * float(np.median(steps.sigmas)))
            score = np.maximum(score, np.where(steps.cycles > least, steps.sigmas / unrest, 0.0))
        clearest = score == np.maximum.reduceat(score, test.bounds[:-1])[test.piece]
        slips = (score > _SLIP_SIGMAS) & clearest & ~starts
        if not slips.any():
            return starts
        starts = starts | slips


def _stubs(value: Array, length: Array, starts: Array, doubted: Array) -> Array:
    """Mark the short arcs, (arcs,), that a `doubted` step of about one cycle has cut off a longer one.

    Multipath lasts as long as they do, and they would be fixed one cycle off.
    """
    arc = np.cumsum(starts) - 1
    lengths = np.bincount(arc, length)
    steps = np.abs(np.diff(np.bincount(arc, value) / np.bincount(arc)))
    later = np.flatnonzero(doubted[starts][1:] & (steps < _TWO_CYCLES)) + 1
    shorter = later - (lengths[later - 1] < lengths[later])
    stubs: Array = np.isin(np.arange(len(lengths)), shorter) & (lengths < _STUB)
    return stubs


def _from_arc_means(value: Array, sigma: Array, starts: Array) -> Array:
    """Return each value minus the weighted mean of its arc."""
    arc = np.cumsum(starts) - 1
    centred = value - value[starts][arc]
    means = np.bincount(arc, centred / sigma**2) / np.bincount(arc, 1 / sigma**2)
    deviations: Array = centred - means[arc]
    return deviations


def edit(
    value: Array,
    geometry_free: Array,
    starts: Array,
    elevation: Array | None,
    length: Array,
    jump: float = 0.0,
) -> Edited:
    """Return the arcs and sigmas of rows sorted by satellite and time, and which rows to keep.

    `value` is the wide lane in cycles, `geometry_free` the difference of the phases in metres, and
    `elevation` in degrees. The mask `starts` marks new passes, gaps and losses of lock. An arc is
    dropped if the `length` of its rows adds up to less than 1. `jump` is the lane's `least_jump`.
    """
    jumps = _phase_jumps(geometry_free, starts)
    starts, large = starts | jumps.slips, jumps.metres >= _CALM_SHARE * jump
    calm, witnessed = ~_any_near(large), _any_near(large & (jumps.metres > _SLIP_SIGMAS * _MAD * jumps.usual))
    sigma = _noise(value - running_median(value, starts, _LEVEL_REACH), starts, elevation)

    # A short median follows a slip and ignores an outlier.
    spike = np.abs(value - running_median(value, starts, _SHORT_REACH)) > _OUTLIER * sigma
    edited = Edited(np.zeros(len(value), bool), np.zeros(len(value), np.int64), sigma, spike)
    rows = np.flatnonzero(~spike)
    if not len(rows):
        return edited
    of_phases = run_starts(np.cumsum(starts)[rows])
    arc_starts = _wide_lane_slips(value[rows], 1 / sigma[rows] ** 2, of_phases, calm[rows])
    arc = edited.arc[rows] = np.cumsum(arc_starts) - 1
    deviations = _from_arc_means(value[rows], sigma[rows], arc_starts)

    # With the arcs known, measure the noise again about their means, and judge the rows by that.
    long = (np.bincount(arc, length[rows])[arc] >= _WHOLE) & (np.bincount(arc)[arc] >= 2)
    long &= ~_stubs(value[rows], length[rows], arc_starts, arc_starts & ~of_phases & ~witnessed[rows])[arc]
    if long.any():
        rows, arc, deviations = rows[long], arc[long], deviations[long]
        edited.sigma[rows] = _noise(
            deviations, arc_starts[long], None if elevation is None else elevation[rows]
        )
        good = np.abs(deviations) <= _OUTLIER * edited.sigma[rows]
        edited.kept[rows] = good & (np.bincount(arc, good * length[rows])[arc] >= _WHOLE)
        edited.outlying[rows] = ~good
    return edited
