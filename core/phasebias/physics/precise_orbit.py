"""A satellite's position and velocity between the samples of a precise orbit (de Jonge 1998, 2.2)."""

from typing import NamedTuple

import numpy as np

from phasebias.numerics import Array
from phasebias.physics.geometry import turned_east
from phasebias.physics.kepler import EARTH_RATE
from phasebias.physics.sample_runs import place_in_runs
from phasebias.times import SECOND

POINTS = 10


class Motion(NamedTuple):
    """A centre of mass. Each is (rows, 3), and NaN where the orbit does not cover the row."""

    position: Array
    velocity: Array
    """Through space, not over the ground, along the earth-fixed axes of the moment."""


def orbit_motion(sample_times: Array, positions: Array, times: Array) -> Motion:
    """Interpolate earth-fixed `positions`, (samples, 3), with the polynomial through the nearest ten.

    The ten never lie across a gap. The Earth's rotation is first taken out of them, which leaves a
    smoother curve, and makes the error several times smaller.
    """
    placing = place_in_runs(sample_times, times, POINTS)
    start = np.clip(placing.before + 1 - POINTS // 2, placing.first, placing.last + 1 - POINTS)
    starts, window = np.unique(start, return_inverse=True)
    samples = starts[:, None] + np.arange(POINTS)  # (windows, POINTS)
    nodes = (sample_times[samples] - sample_times[starts, None]) / SECOND
    coefficients = _divided_differences(nodes, turned_east(positions[samples], EARTH_RATE * nodes))

    since = (times[placing.covered] - sample_times[start]) / SECOND
    in_space = _newton_polynomial(coefficients[window], since[:, None] - nodes[window])
    motion = Motion(np.full((len(times), 3), np.nan), np.full((len(times), 3), np.nan))
    motion.position[placing.covered] = turned_east(in_space.position, -EARTH_RATE * since)
    motion.velocity[placing.covered] = turned_east(in_space.velocity, -EARTH_RATE * since)
    return motion


def _divided_differences(nodes: Array, values: Array) -> Array:
    """Return c_k = x[t_0, ..., t_k], (windows, POINTS, 3), for nodes (windows, POINTS)."""
    table = values.copy()
    for order in range(1, POINTS):
        spread = nodes[:, order:] - nodes[:, :-order]
        table[:, order:] = (table[:, order:] - table[:, order - 1 : -1]) / spread[..., None]
    return table


def _newton_polynomial(coefficients: Array, offsets: Array) -> Motion:
    """Return x = c_0 + d_0 (c_1 + d_1 (c_2 + ...)) and its derivative, for offsets d_k = t - t_k."""
    value = coefficients[:, -1]
    slope = np.zeros_like(value)
    for k in reversed(range(POINTS - 1)):
        offset = offsets[:, k, None]
        slope = value + offset * slope
        value = coefficients[:, k] + offset * value
    return Motion(value, slope)
