"""How noisy traces are seen to be, and for how long their errors last.

Only changes between neighbouring windows are used, pooled over all the traces and without the largest.
So an offset, a slow drift, a jump or a burst, which are the faults that are sought, add nothing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtri

from phasebias.numerics import Array, group_median
from phasebias.times import SECOND
from phasebias.verdict.scanning.traces import Traces
from phasebias.verdict.scanning.window_means import Averager, Windows, sliding, whole

MEMORY = 3600 * SECOND
"""Errors that last up to this long are noise. Where epochs are counts, it is an eighth of the span."""
_LEAST_WHITE = 1e-8
"""Cycles^2. It keeps ratios finite for traces without any noise."""
MEDIAN_SQUARE = 0.455
"""The median of a squared standard normal variable."""
_OUTLYING_SQUARE = 12.0
"""Squares beyond this many variances, 3.5 sigmas, are left out."""
_NEIGHBOURS = 21
"""The rows whose scatter gives a row its own noise."""
_LEAST_NEIGHBOURS = 5
_MOST_LOCAL = 6.0**2
"""A row may be this much noisier than the usual one, in variance. More is a fault, and no noise."""
_LEAST_WINDOWS = 4
_SURELY = 0.9
_FASTEST_GROWTH = 2.5
"""Of the ratio from one scale to the next. Errors that do not average at all would give 2."""


class Level(NamedTuple):
    """The variance of a mean, as a multiple of what independent rows would give."""

    factor: float
    freedom: float
    """The degrees of freedom with which the factor is known."""


@dataclass(frozen=True)
class Noise:
    """The noise of some traces."""

    averager: Averager
    white: Array
    """Each row's white variance, (rows,), in cycles^2: as stated, or else as seen."""
    levels: list[Level]
    """For means of 1, 2, 4 ... rows. The last holds for all longer ones."""
    scatter: Array
    """The variance that each member's rows are seen to have, (members,); 0 if it has only one."""
    lasting: float = 0.0
    """Without sigmas: the variance that is seen in the usual mean over `MEMORY`."""

    def level(self, length: Array | int) -> tuple[Array, Array]:
        """Return the factor and the freedom for means of so many rows."""
        scale = np.minimum(np.ceil(np.log2(length)).astype(int), len(self.levels) - 1)
        factors, freedoms = np.array(self.levels).T
        return factors[scale], freedoms[scale]


def noise_of(traces: Traces) -> Noise:
    """Return the noise that traces are seen to have."""
    follows = np.flatnonzero(np.diff(traces.member) == 0) + 1
    if not len(follows):
        white = traces.white + _LEAST_WHITE
        return Noise(Averager(traces, white), white, [Level(0.0, np.inf)], np.zeros(len(traces.names)))
    # Half the square of the step from the row before is an estimate of a row's white variance.
    squares = traces.reduced(traces.value[follows] - traces.value[follows - 1]) ** 2 / 2
    own = _typical_squares(squares, traces.member[follows], len(traces.names)).mean
    white = traces.white + _LEAST_WHITE
    if not traces.stated:
        white = np.maximum(white, _seen_white(traces, follows, squares, own))
    averager = Averager(traces, white)
    ratios = _ratios(traces, averager)
    levels = [
        _within_all_that_is_seen(level, traces, averager, 2**k) for k, level in enumerate(_levels(ratios))
    ]
    with_slow_errors = levels[0].factor / max(ratios[0].factor, _LEAST_WHITE)
    lasting = _variance_over_memory(traces, white, levels)
    return Noise(averager, white, levels, own * max(with_slow_errors, 1.0), lasting)


def _within_all_that_is_seen(level: Level, traces: Traces, averager: Averager, length: int) -> Level:
    """Cap a level by the usual window's mean about zero, which holds its errors, however long they last."""
    windows = sliding(traces, length, length) if 2 * length <= np.median(traces.sizes) else whole(traces)
    mean, white = averager.centres(windows)
    typical = _typical_squares(mean**2 / white, np.zeros(len(mean), int), 1)
    freedom = max(float(typical.kept[0]) / 2, min(len(traces.names) - 1, float(typical.kept[0])), 1.0)
    most = float(typical.mean[0] * freedom / chdtri(freedom, _SURELY))
    return Level(min(level.factor, max(most, 1.0)), level.freedom)


def _variance_over_memory(traces: Traces, white: Array, levels: list[Level]) -> float:
    rows = 2 ** (len(levels) - 1)
    if traces.stated or rows == 1 or 2 * rows > np.median(traces.sizes):
        return 0.0
    return max(float(np.median(white) * levels[-1].factor - np.median(traces.white)) / rows, 0.0)


class _Typical(NamedTuple):
    mean: Array
    kept: Array


def _typical_squares(squares: Array, group: Array, groups: int) -> _Typical:
    """Return each group's mean of squares without the outliers, and how many are left."""
    limit = _OUTLYING_SQUARE * group_median(squares, group, groups) / MEDIAN_SQUARE
    kept = squares <= limit[group]
    count = np.bincount(group, kept, groups)
    return _Typical(np.bincount(group, squares * kept, groups) / np.maximum(count, 1), count)


def _seen_white(traces: Traces, follows: Array, squares: Array, own: Array) -> Array:
    """Return each row's variance: the largest of its neighbours', its member's and the usual one.

    A satellite is much noisier when it rises than later. A few rows may be quiet by chance, though.
    """
    usual = _typical_squares(squares, np.zeros(len(squares), int), 1).mean[0]
    of_rows = pd.Series(squares, follows).reindex(range(len(traces.member)))
    window = of_rows.groupby(traces.member).rolling(_NEIGHBOURS, center=True, min_periods=_LEAST_NEIGHBOURS)
    near = np.nan_to_num(window.median().to_numpy()) / MEDIAN_SQUARE
    seen: Array = np.clip(np.maximum(near, own[traces.member]), usual, _MOST_LOCAL * usual)
    return seen


def hidden_sigmas(traces: Traces, noise: Noise) -> Array:
    """Return the sigma, (members,), that a trace may have which is too short to show its noise; else 0.

    Without sigmas it is given the usual noise. But a satellite that has only just risen is far noisier.
    """
    is_short = (traces.sizes <= _LEAST_NEIGHBOURS) & (np.median(traces.sizes) >= _NEIGHBOURS)
    return np.where(is_short & (not traces.stated), np.sqrt(_MOST_LOCAL * np.median(noise.white)), 0.0)


def _memory_in_rows(traces: Traces) -> float:
    if not traces.timed:
        return float(np.median(traces.sizes)) / 8
    steps = np.diff(traces.start)[np.diff(traces.member) == 0]
    return MEMORY / max(float(np.median(steps)), 1.0)


def _ratios(traces: Traces, averager: Averager) -> list[Level]:
    """Return, for windows of 1, 2, 4 ... rows, the Allan variance over that of independent rows.

    Where the span is too short to show how long errors last, they are taken to grow as they last did.
    """
    memory, longest = _memory_in_rows(traces), np.median(traces.sizes) / _LEAST_WINDOWS
    ratios = [_allan_ratio(traces, averager, 1)]
    while (length := 2 ** len(ratios)) <= min(memory, longest):
        ratios.append(_allan_ratio(traces, averager, length))
    if len(ratios) > 1:
        growth = np.clip(ratios[-1].factor / max(ratios[-2].factor, _LEAST_WHITE), 1, _FASTEST_GROWTH)
        while 2 ** len(ratios) <= memory:
            ratios.append(Level(ratios[-1].factor * float(growth), ratios[-1].freedom))
    return ratios


def _allan_ratio(traces: Traces, averager: Averager, length: int) -> Level:
    """Return the mean of (later mean - earlier mean)^2 / (the sum of their white variances)."""
    both = sliding(traces, 2 * length, length)
    earlier, of_earlier = averager.centres(Windows(both.member, both.low, both.low + length))
    later, of_later = averager.centres(Windows(both.member, both.low + length, both.high))
    squares = traces.reduced(later - earlier) ** 2 / (of_earlier + of_later)
    typical = _typical_squares(squares, np.zeros(len(squares), int), 1)
    # Neighbouring changes share a window, which leaves them two thirds of their freedom.
    return Level(float(typical.mean[0]), max(2 / 3 * float(typical.kept[0]), 1.0))


def _levels(ratios: list[Level]) -> list[Level]:
    """Return the variance factors G of the means, from the Allan ratios F.

    A mean is that of twice as many rows, plus half the difference of its two halves. So

        G[k] = (F[k] + G[k + 1]) / 2

    and beyond the memory errors are independent: G = F. The freedoms add up by Satterthwaite's rule.
    """
    factor, uncertainty = ratios[-1].factor, ratios[-1].factor ** 2 / ratios[-1].freedom
    levels = [ratios[-1]]
    for ratio in reversed(ratios[:-1]):
        factor = (ratio.factor + factor) / 2
        uncertainty = (ratio.factor**2 / ratio.freedom + uncertainty) / 4
        levels.append(Level(factor, factor**2 / uncertainty if uncertainty else np.inf))
    return levels[::-1]
