"""Test the mean of every window of every trace, from single rows to the whole span."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import chdtri

from phasebias.numerics import Array
from phasebias.verdict.scanning.doubts import further_doubts
from phasebias.verdict.scanning.levels import ALARM, DOUBT, SIGMAS, WARY, critical_ratios
from phasebias.verdict.scanning.near_faults import NEAR_A_FAULT, Scale, near_a_fault
from phasebias.verdict.scanning.noise import MEDIAN_SQUARE, Noise, hidden_sigmas, noise_of
from phasebias.verdict.scanning.swings import swinging
from phasebias.verdict.scanning.traces import Traces, largest_of_each
from phasebias.verdict.scanning.window_means import sliding, whole

_MOST_FREEDOM = 30
"""Real noise has long tails. However well its variance is known, it is taken as Student's t with so many
degrees of freedom at most."""
_FREEDOM_OF_ONE = 20
"""A single row has the longest tails, and must stand out further to raise an alarm."""
_NO_DIRECTION = 0.2
"""Cycles. A mean around the cycle with a larger sigma may be anything, so its trace swings about zero."""
_UNDERSTATED = 3.0**2
"""Programs' sigmas are often too small. Up to this factor in variance, more scatter is only noise."""
_WIDEST, _BELOW_A_FAULT = 2.2, 0.22
"""The tolerance of a stretch is at most so many times that of the whole span, and so many cycles."""
_BY_CHANCE, _WELL_BELOW_A_FAULT = 1.5, 0.15
"""Noise alone may give so many times the mean square that its changes promise. Then this is the most."""


@dataclass(frozen=True)
class Scan:
    """What a scan found."""

    members: pd.DataFrame
    """One row a member, by name. In cycles:

        mean, sigma   over its whole trace
        least_sigma   that sigma, were the rows' white errors independent
        in_sigmas     how significant that mean is
        blur          the sigma of a mean over half the trace, which shows a drift or a jump
        unseen        the largest fault that one row could hide
        coherence     of values modulo one cycle: the length of their mean phasor, over the expected one
        flagged       some stretch is beyond the tolerance, and noise cannot explain it
        doubted       noise is unlikely to explain it
        scattered     it is so because its rows scatter far more than they should; its size is then their RMS
        size          the mean of its clearest stretch, or else of its whole trace
        start, end    the first and last tick of that stretch
    """
    scatter: float
    """The usual sigma of one row, as seen, in cycles."""
    noise: Noise
    mean_square: float
    """Of all the rows, in cycles^2."""


def scan(traces: Traces, tolerance: float, most_scatter: float = np.inf) -> Scan:
    """Return what the traces show beyond `tolerance`, in cycles.

    `most_scatter` is the largest sigma of a row that can pass for noise, whatever the sigmas say.
    By default there is none if they are not stated, and else they decide.
    """
    noise = noise_of(traces)
    members = _whole_traces(traces, noise)
    passing = _tolerance_of_stretches(traces, noise, tolerance)
    strength, doubted, size = _clearest_windows(traces, noise, tolerance, passing)
    strength[np.abs(size) < SIGMAS * hidden_sigmas(traces, noise)] = 0.0  # no alarm, and the doubt stays
    for found in further_doubts(traces, noise, members["mean"].to_numpy(), tolerance):
        is_new = (found != 0) & ~doubted
        doubted, size = doubted | is_new, np.where(is_new, found, size)
    scattered = _too_scattered(traces, noise, tolerance, most_scatter) & (strength <= 1)
    members["unseen"] = np.maximum(SIGMAS * members.pop("row_sigma"), passing)
    centres = members["mean"].mask(traces.cyclic & (members["sigma"] > _NO_DIRECTION), 0.0).to_numpy()
    members = members.assign(
        flagged=(strength > 1) | scattered,
        doubted=doubted | swinging(traces, noise, centres, tolerance, WARY),
        scattered=scattered,
    )
    for member in np.flatnonzero(doubted).tolist():
        stretch = _stretch_of(traces, noise, member, size[member])
        members.loc[traces.names[member], ["start", "end"]] = stretch[1:]
        members.loc[traces.names[member], "size"] = stretch[0]
    members["scattered"] = scattered = scattered | (members["doubted"].to_numpy() & ~doubted)
    members["size"] = np.where(scattered, np.sqrt(traces.means(traces.value**2)), members["size"])
    return Scan(members, float(np.sqrt(np.median(noise.scatter))), noise, float(np.mean(traces.value**2)))


def _whole_traces(traces: Traces, noise: Noise) -> pd.DataFrame:
    """Return each member's figures over all its rows."""
    windows = whole(traces)
    means = noise.averager.means(windows)
    white = means.white * means.wrapping
    halves = np.minimum(traces.sizes, 2)
    factor, factor_of_half = (np.maximum(noise.level(traces.sizes / n)[0], 1) for n in (1, halves))
    columns = {
        "mean": means.mean,
        "sigma": np.sqrt(white * factor + means.steady),
        "least_sigma": np.sqrt(white + means.steady),
        "blur": np.sqrt(white * factor_of_half * halves + means.steady),
        "row_sigma": np.sqrt(white * max(noise.levels[0].factor, 1) * traces.sizes + means.steady),
        "size": means.mean,
        "start": traces.start[windows.low],
        "end": traces.end[windows.high - 1],
        "coherence": means.coherence,
        "in_sigmas": means.significant / np.sqrt(means.white * factor + means.steady),
    }
    return pd.DataFrame(columns, traces.names)


def _clearest_windows(
    traces: Traces, noise: Noise, tolerance: float, passing: float
) -> tuple[Array, Array, Array]:
    """Return each member's largest test ratio, whether it is in doubt, and the mean that gave the ratio.

    A whole trace must exceed `tolerance`, and a shorter window `passing`. Where traces stand apart but do
    not wander, a window that comes near a fault is in doubt all the same: it may be the end of a drift.
    The level is shared equally among the lengths of window, and then among each length's windows.
    """
    strength, size = np.zeros((2, len(traces.names)))
    doubted = np.zeros(len(traces.names), bool)
    if np.abs(traces.value).max() <= min(tolerance, _WELL_BELOW_A_FAULT):  # then no mean is beyond it
        return strength, doubted, size
    lengths = 2 ** np.arange(int(np.ceil(np.log2(traces.sizes.max()))))
    scales = [sliding(traces, int(length), max(int(length) // 2, 1)) for length in lengths] + [whole(traces)]
    about_means = replace(
        traces, value=traces.reduced(traces.value - traces.means(traces.value)[traces.member])
    )
    doubting = max(_tolerance_of_stretches(about_means, noise, tolerance), NEAR_A_FAULT)
    tested = []
    for windows in scales:
        means = noise.averager.means(windows)
        allowed = tolerance if windows is scales[-1] else passing
        beyond = np.flatnonzero(np.abs(means.mean) > min(allowed, doubting))
        if not len(beyond):
            continue
        tests = len(scales) * len(windows.member)
        tested.append(Scale(windows, means, beyond, tests))
        alarm_freedom = _FREEDOM_OF_ONE if windows is scales[0] else _MOST_FREEDOM
        alarm = critical_ratios(noise, windows, means, ALARM / tests, alarm_freedom)[beyond]
        doubt = critical_ratios(noise, windows, means, DOUBT / tests, _MOST_FREEDOM)[beyond]
        member = windows.member[beyond]
        doubted[member[doubt > 1]] = True
        alarm = np.where(np.abs(means.mean[beyond]) > allowed, alarm, np.minimum(alarm, 1))
        for place in largest_of_each(member, alarm):
            if alarm[place] > strength[member[place]]:
                strength[member[place]], size[member[place]] = alarm[place], means.mean[beyond[place]]
    return strength, doubted | near_a_fault(traces, noise, tested), size


def _tolerance_of_stretches(traces: Traces, noise: Noise, tolerance: float) -> float:
    """Return what a stretch must exceed, in cycles: more, where all the traces differ beyond their noise.

    Two right products wander about each other, and some satellite then passes the tolerance for a while.
    """
    seen, of_noise = np.median(traces.value**2) / MEDIAN_SQUARE, np.median(noise.scatter)
    widest = _BELOW_A_FAULT if seen > _BY_CHANCE * of_noise else _WELL_BELOW_A_FAULT
    wander = np.sqrt(max(seen - of_noise, 0))
    return float(min(tolerance + SIGMAS * wander, max(tolerance, min(_WIDEST * tolerance, widest))))


def _too_scattered(traces: Traces, noise: Noise, tolerance: float, most_scatter: float) -> Array:
    """Return a mask of the members whose scatter is surely beyond the tolerance and what they may have."""
    allowed = np.maximum(_UNDERSTATED * traces.means(traces.white + traces.steady), tolerance**2)
    if np.isfinite(most_scatter) or not traces.stated:
        allowed = np.maximum(allowed, most_scatter**2)
    excess = noise.scatter / np.maximum(allowed, 1e-12)
    freedom = np.maximum((traces.sizes - 1) / 2, 1)
    alone = excess > chdtri(freedom, ALARM / len(excess)) / freedom
    together = np.median(excess) > chdtri(freedom.sum(), ALARM) / freedom.sum()
    scattered: Array = (alone | (together & (excess > 1))) & (traces.means(traces.value**2) > tolerance**2)
    return scattered


def _stretch_of(traces: Traces, noise: Noise, member: int, size: float) -> tuple[float, int, int]:
    """Return the mean, first tick and last tick of the rows that `size` fits better than zero does.

    They are the run with the largest sum of w (value^2 - (value - size)^2), the gain in likelihood.
    """
    rows = traces.rows_of(member)
    value, weight = traces.value[rows], noise.averager.weight[rows]
    about_size = traces.reduced(value - size)
    gain = np.append(0, np.cumsum(weight * (value**2 - about_size**2)))
    high = max(int(np.argmax(gain - np.minimum.accumulate(gain))), 1)
    low = int(np.argmin(gain[:high]))
    mean = size + np.average(about_size[low:high], weights=weight[low:high])
    return float(traces.reduced(mean)), int(traces.start[rows][low]), int(traces.end[rows][high - 1])
