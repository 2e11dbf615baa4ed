"""A satellite's clock between the samples of a product, and how far off that may be."""

from typing import NamedTuple

import numpy as np

from phasebias.numerics import Array, robust_sigma
from phasebias.physics.sample_runs import gaps, place_in_runs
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


def clock_reading(
    sample_times: Array, seconds: Array, times: Array, breaks: tuple[int, ...] = ()
) -> ClockReading:
    """Interpolate a clock along straight lines, and never across a gap, or up to a sample in `breaks`.

    The clock is taken to be a random walk about a drift. Tied down at two samples, that is a Brownian
    bridge: a share u of the way between them, its variance is V u (1 - u), where V is that of the step.
    """
    reading = ClockReading(*np.full((3, len(times)), np.nan))
    broken = gaps(sample_times) | np.isin(sample_times[1:], np.array(breaks, np.int64))
    placing = place_in_runs(sample_times, broken, times, _FEWEST_SAMPLES)
    if not placing.covered.any():
        return reading
    steps = np.diff(sample_times) / SECOND
    rates = np.diff(seconds) / steps
    variances = _step_variances(steps, np.where(broken, np.nan, rates))

    step = placing.before
    since = (times[placing.covered] - sample_times[step]) / SECOND
    share = since / steps[step]
    reading.seconds[placing.covered] = seconds[step] + rates[step] * since
    reading.rate[placing.covered] = rates[step]
    reading.sigma[placing.covered] = LIGHT * np.sqrt(variances[step] * np.abs(share * (1 - share)))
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
