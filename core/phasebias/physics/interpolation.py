"""Positions between the samples of an orbit."""

import numpy as np

from phasebias.numerics import Array, kernel

NODES = 4
"""A cubic: a few kilometres off between 15-minute samples, which is good enough for elevations."""
_REACH_IN_STEPS = 1.5
_USUAL_STEP_QUANTILE = 0.9
"""Above the median, so that where files of two rates are joined the slower one sets the step."""
_NANOSECONDS = 1e9


@kernel
def _lagrange(sample_times: Array, samples: Array, times: Array, firsts: Array, reach: float) -> Array:
    """Interpolate over the nodes from `firsts` on, for the times within `reach` seconds of one."""
    positions, offsets = np.zeros((len(times), 3)), np.empty(NODES)
    for row in range(len(times)):
        nearest = np.inf
        for i in range(NODES):
            offsets[i] = (sample_times[firsts[row] + i] - times[row]) / _NANOSECONDS
            nearest = min(nearest, abs(offsets[i]))
        for i in range(NODES):
            weight = 1.0 if nearest <= reach else np.nan
            for j in range(NODES):
                if j != i:
                    weight *= offsets[j] / (offsets[j] - offsets[i])
            for axis in range(3):
                positions[row, axis] += weight * samples[firsts[row] + i, axis]
    return positions


def usual_step(sample_times: Array) -> float:
    """Return the seconds between samples."""
    return float(np.quantile(np.diff(sample_times), _USUAL_STEP_QUANTILE)) / _NANOSECONDS


def interpolate_orbit(sample_times: Array, samples: Array, times: Array, step: float | None = None) -> Array:
    """Return positions at `times`, (times, 3); NaN more than a step and a half from any sample.

    Times are integer nanoseconds. `sample_times` rise, there are at least NODES of them, and
    `samples` is (sample_times, 3). `step` is their `usual_step`, if the caller has it.
    Lagrange's formula runs over the nodes around each time t:

        x(t) = sum_i w_i x_i,    w_i = prod_{j != i} d_j / (d_j - d_i),    d_j = t_j - t
    """
    first = np.clip(np.searchsorted(sample_times, times) - NODES // 2, 0, len(sample_times) - NODES)
    reach = _REACH_IN_STEPS * (step or usual_step(sample_times))
    return _lagrange(sample_times, samples, times, first, reach)
