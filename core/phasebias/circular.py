"""Means of values that are known only modulo one cycle."""

import numpy as np

from phasebias.numerics import Array, group_median, wrap

_OUTLIER = 4.5
"""A value this many median deviations from the median is left out: three sigmas of normal noise."""
_ROUNDING = 1e-12
"""Cycles. Values that differ by rounding alone are no outliers, though their median deviation is 0."""
_NO_WEIGHT = 1e-300
"""Stands in for the weight of an empty group, whose mean is then 0."""
_LEAST_COHERENCE = 0.2
"""Of what the sigmas predict. With none stated, that is a noise of 0.2 cycle on each of two values."""
_BY_CHANCE = 5.0
"""In sigmas."""


def phasor_sums(cycles: Array, group: Array, weight: Array | float = 1.0, groups: int = 0) -> Array:
    """Return each group's sum of w exp(2 pi i x), for at least so many `groups`. The arrays are (rows,)."""
    angle = 2 * np.pi * wrap(cycles)
    cosine, sine = (np.bincount(group, weight * part(angle), groups) for part in (np.cos, np.sin))
    sums: Array = cosine + 1j * sine
    return sums


def direction_of(phasors: Array) -> Array:
    """Return where phasors point, in cycles."""
    cycles: Array = np.angle(phasors) / (2 * np.pi)
    return cycles


def circular_mean(cycles: Array, group: Array, weight: Array | float = 1.0) -> Array:
    """Return each group's weighted mean, (groups,), of values that are known modulo one cycle.

    `cycles`, `group` and `weight` are (rows,). The direction of the mean phasor says where the
    values cluster, and they are then averaged as plain numbers around it:

        rough = arg(sum w exp(2 pi i x)) / 2 pi
        mean  = rough + sum w wrap(x - rough) / sum w
    """
    weight = np.broadcast_to(weight, cycles.shape)
    rough = direction_of(phasor_sums(cycles, group, weight))
    total_weight = np.maximum(np.bincount(group, weight), _NO_WEIGHT)
    mean: Array = rough + np.bincount(group, weight * wrap(cycles - rough[group])) / total_weight
    return mean


def robust_offset(cycles: Array, group: Array) -> Array:
    """Return each group's common offset, (groups,), in which one bad value has no say.

    `cycles` and `group` are (rows,). The offset is the mean, modulo one cycle, of the values that
    lie near the group's median.
    """
    mean = circular_mean(cycles, group)
    groups = len(mean)
    median = mean + group_median(wrap(cycles - mean[group]), group, groups)
    deviation = wrap(cycles - median[group])
    spread = group_median(np.abs(deviation), group, groups)
    near = np.abs(deviation) <= _OUTLIER * spread[group] + _ROUNDING
    offset: Array = median + np.bincount(group, deviation * near) / np.maximum(np.bincount(group, near), 1)
    return offset


def without_offsets(cycles: Array, group: Array) -> Array:
    """Return `cycles`, (rows,), less the robust offset of each row's group. Whole cycles stay."""
    own: Array = cycles - robust_offset(cycles, group)[group]
    return own


def in_line_with(cycles: Array, before: Array) -> Array:
    """Return `cycles`, (rows,), on the common offset and the whole cycles of `before`.

    Where `before` is NaN, the value comes within half a cycle of zero.
    """
    is_known = ~np.isnan(before)
    gaps = (cycles - before)[is_known & ~np.isnan(cycles)]
    offset = robust_offset(gaps, np.zeros(len(gaps), int))[0] if len(gaps) else 0.0
    level = np.where(is_known, before, 0.0)
    in_line: Array = level + wrap(cycles - offset - level)
    return in_line


def lie_anywhere(cycles: Array, variances: Array, group: Array | None = None) -> bool:
    """Say whether values lie all over the cycle, though by their `variances` they should lie near zero.

    Noise shrinks the mean of cos(2 pi x) to exp(-2 pi^2 variance), and values that lie anywhere have none.
    In a `group` with an unknown offset, x is the difference of every two of its values.
    """
    shrinking = np.exp(-2 * np.pi**2 * variances)
    if group is None:
        seen, expected, terms = np.cos(2 * np.pi * wrap(cycles)).sum(), shrinking.sum(), len(cycles)
    else:
        seen = ((np.abs(phasor_sums(cycles, group)) ** 2).sum() - len(cycles)) / 2
        expected = ((np.bincount(group, shrinking) ** 2).sum() - (shrinking**2).sum()) / 2
        terms = ((np.bincount(group) ** 2).sum() - len(cycles)) / 2
    by_chance = _BY_CHANCE * np.sqrt(terms / 2)
    return bool(seen < _LEAST_COHERENCE * expected and expected - seen > by_chance)
