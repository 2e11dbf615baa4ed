"""A satellite's clock between the samples of a product, and how far off that may be."""

from typing import NamedTuple

import numpy as np

from phasebias.numerics import Array, robust_sigma
from phasebias.physics.sample_runs import Runs, gaps
from phasebias.signals import LIGHT
from phasebias.times import SECOND

_FEWEST_SAMPLES = 3
"""Fewer have no second difference, so nothing is known of their error."""
_JUMP_IN_SIGMAS = 5


class ClockReading(NamedTuple):
    """Each is (rows,), and NaN where the samples do not cover the row."""

    seconds: Array
    rate: Array
    sigma: Array
    """Of the interpolation's error, in metres."""


class PreciseClock:
    """Interpolates a clock along straight lines, and never across a gap, or up to a sample in `breaks`.

    The clock is taken to be a random walk about a drift. Tied down at two samples, that is a Brownian
    bridge: a share u of the way between them, its variance is V u (1 - u), where V is that of the step.
    """

    def __init__(self, sample_times: Array, seconds: Array, breaks: tuple[int, ...] = ()):
        broken = gaps(sample_times) | np.isin(sample_times[1:], np.array(breaks, np.int64))
        self._times, self._seconds = sample_times, seconds
        self._runs = Runs(sample_times, broken, _FEWEST_SAMPLES)
        self._steps = np.diff(sample_times) / SECOND
        self._rates = np.diff(seconds) / self._steps
        self._variances = _step_variances(self._steps, np.where(broken, np.nan, self._rates))

    def reading(self, times: Array) -> ClockReading:
        """Return the clock at these ticks."""
        reading = ClockReading(*np.full((3, len(times)), np.nan))
        covered, step, _, _ = self._runs.place(times)
        since = (times[covered] - self._times[step]) / SECOND
        share = since / self._steps[step]
        reading.seconds[covered] = self._seconds[step] + self._rates[step] * since
        reading.rate[covered] = self._rates[step]
        reading.sigma[covered] = LIGHT * np.sqrt(self._variances[step] * np.abs(share * (1 - share)))
        return reading


def _step_variances(steps: Array, rates: Array) -> Array:
    """Return V in s^2 for steps of h seconds, whose rates are NaN in gaps.

    A walk has V = q h, and the rates of two neighbouring steps differ with variance q (1/h1 + 1/h2),
    which gives q. A step whose rate is far from both neighbours' holds a jump J, at an unknown moment.
    The error of the straight line then has the bridge's form too, with V = J^2.
    """
    changes = np.abs(np.diff(rates))
    scaled = changes / np.sqrt(1 / steps[:-1] + 1 / steps[1:])
    walk = robust_sigma(scaled[np.isfinite(scaled)]) ** 2 * steps
    jump = steps * np.fmin(np.append(np.nan, changes), np.append(changes, np.nan))
    return np.where(jump**2 > _JUMP_IN_SIGMAS**2 * walk, jump**2, walk)
