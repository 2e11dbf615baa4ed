"""Find a trace that swings about its mean, though no one window of it need be significant."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from phasebias.numerics import Array
from phasebias.verdict.scanning.noise import Noise, noise_of
from phasebias.verdict.scanning.traces import Traces
from phasebias.verdict.scanning.window_means import Windows, sliding

_SWING = 1.3
"""Tolerances. The RMS of the least swing that counts; a sine that reaches 0.25 cycle has 0.18."""
_WINDOWS_A_FREEDOM = 2
"""Long tails make a mean square less sure than its count says."""
_LEAST_WINDOWS = 4


class _Spread(NamedTuple):
    """How the windows of one length lie about their member's mean. Arrays are (members,), in cycles^2."""

    length: int
    windows: Array
    squares: Array
    """The mean square of a member's windows."""
    usual: float
    """That of the usual member."""
    stated: Array
    """What the stated white variances give for it."""


def swinging(traces: Traces, noise: Noise, means: Array, tolerance: float, level: float) -> Array:
    """Return a mask of the members that swing about their `means`, far beyond their sigmas and the others.

    All the windows of one length are taken together, in a chi-square test; the lengths share `level`. A
    quick swing cannot be told from noise, but it must not pass unseen either.
    """
    mask = np.zeros(len(traces.names), bool)
    least = (_SWING * tolerance) ** 2
    if np.max((traces.value - means[traces.member]) ** 2) <= least:  # then no window's square is larger
        return mask
    lengths = 2 ** np.arange(max(int(np.log2(traces.sizes.max() / _LEAST_WINDOWS)), 0) + 1)
    spreads = [_spread(traces, noise, means, length) for length in lengths.tolist()]
    over_usual = np.max([spread.squares - spread.usual for spread in spreads], axis=0)
    if over_usual.max() <= least:
        return mask
    # Among few members, one that swings makes the errors of all seem to last, and so excuses itself.
    of_others = noise_of(traces.without(int(over_usual.argmax())))
    for spread in spreads:
        mask |= _fails(traces, of_others, spread, least, level / len(spreads) / len(mask))
    return mask


def _spread(traces: Traces, noise: Noise, means: Array, length: int) -> _Spread:
    windows, members = sliding(traces, length, length), len(traces.names)
    count = np.bincount(windows.member, minlength=members)
    about_mean = traces.reduced(noise.averager.means(windows).mean - means[windows.member])
    squares = np.bincount(windows.member, about_mean**2, members) / np.maximum(count, 1)
    stated = np.bincount(windows.member, _stated_of_means(traces, windows), members) / np.maximum(count, 1)
    usual = max(float(np.median(squares[count > 0])), float(np.median(noise.scatter)) / length)
    return _Spread(length, count, squares, usual, stated)


def _fails(traces: Traces, noise: Noise, spread: _Spread, least: float, level: float) -> Array:
    """Return a mask of the members whose mean square is significant at `level`, and too large by `least`.

    It is held against the stated variance, or the usual member's mean square.
    """
    factor = max(float(noise.level(spread.length)[0]), 1)
    lasting_factor = max(float(noise.level(len(traces.member))[0]), 1)
    expected = np.maximum(spread.stated * factor + traces.means(traces.steady), spread.usual)
    freedom = np.maximum(spread.windows / max(lasting_factor / factor, 1) / _WINDOWS_A_FREEDOM, 1)
    significant = spread.squares > expected * chdtri(freedom, level) / freedom
    mask: Array = significant & (spread.squares - expected > least)
    return mask


def _stated_of_means(traces: Traces, windows: Windows) -> Array:
    """Return the stated white variance of each window's plain mean; or of its direction, which wraps."""

    def mean(values: Array) -> Array:
        running = np.append(0.0, np.cumsum(values))
        return np.asarray((running[windows.high] - running[windows.low]) / lengths)

    lengths = windows.high - windows.low
    variances: Array = mean(traces.white) / lengths
    if not traces.cyclic:
        return variances
    shrinking = np.exp(-2 * np.pi**2 * traces.white)
    of_direction = mean(1 - shrinking**4) / 2 / lengths / np.maximum(2 * np.pi * mean(shrinking), 1e-3) ** 2
    added = np.maximum(np.minimum(of_direction, 1 / 12) - variances, 0)
    # The direction of one or two rows is their plain mean. `of_direction` is the limit for many.
    return np.asarray(variances + added * np.maximum(1 - 2 / lengths, 0))
