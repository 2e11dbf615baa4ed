"""A satellite's position and velocity between the samples of a precise orbit (de Jonge 1998, 2.2)."""

from typing import NamedTuple

import numpy as np

from phasebias.numerics import Array, kernel
from phasebias.physics.geometry import dot, length, turned_east
from phasebias.physics.kepler import EARTH_RATE, GRAVITY
from phasebias.physics.sample_runs import Runs, gaps
from phasebias.times import SECOND

POINTS = 10
_ECCENTRIC = 0.03
"""At the 0.17 of two Galileo satellites, a bare polynomial over 15-minute samples is 5 cm off at perigee."""
_NEWTON_STEPS = 5


class Motion(NamedTuple):
    """A centre of mass. Each is (rows, 3), and NaN where the orbit does not cover the row."""

    position: Array
    velocity: Array
    """Through space, not over the ground, along the earth-fixed axes of the moment."""


class PreciseOrbit:
    """Interpolates earth-fixed `positions`, (samples, 3), with the polynomial through the nearest ten.

    The ten never lie across a gap. The Earth's rotation is first taken out of them, which leaves a
    smoother curve. Of an eccentric orbit, the polynomial follows only the departure from an ellipse.
    """

    def __init__(self, sample_times: Array, positions: Array):
        self._runs = Runs(sample_times, gaps(sample_times), POINTS)
        samples = np.arange(len(sample_times) - POINTS + 1)[:, None] + np.arange(POINTS)  # (windows, POINTS)
        self._middles = sample_times[samples[:, POINTS // 2]]
        self._nodes = (sample_times[samples] - self._middles[:, None]) / SECOND
        points = turned_east(positions[samples], EARTH_RATE * self._nodes)
        self._ellipses: Motion | None = None
        """Each window's, as the motion at its middle."""
        if _is_eccentric(positions):
            whole, windows = _divided_differences(self._nodes, points), np.arange(len(samples))
            self._ellipses = Motion(*_newton_polynomial(whole, self._nodes, windows, np.zeros(len(windows))))
            points -= _coasted(Motion(*(part[:, None] for part in self._ellipses)), self._nodes).position
        self._coefficients = _divided_differences(self._nodes, points)

    def motion(self, times: Array) -> Motion:
        """Return the motion at these ticks."""
        covered, before, first, last = self._runs.place(times)
        window = np.minimum(np.maximum(before + 1 - POINTS // 2, first), last + 1 - POINTS)
        since = (times[covered] - self._middles[window]) / SECOND
        in_space = _newton_polynomial(self._coefficients, self._nodes, window, since)
        if self._ellipses:
            in_space += _coasted(Motion(*(part[window] for part in self._ellipses)), since)
        motion = np.full((2, len(times), 3), np.nan)
        motion[:, covered] = turned_east(in_space, -EARTH_RATE * since)
        return Motion(*motion)


def _is_eccentric(positions: Array) -> bool:
    radii = length(positions)
    return bool(len(radii) and np.ptp(radii) > 2 * _ECCENTRIC * radii.mean())


def _coasted(start: Motion, seconds: Array) -> Motion:
    """Follow Kepler's ellipse, with Lagrange's r = f r0 + g v0. What is on no ellipse becomes NaN.

    The eccentric anomaly gains x, where x - e cos E0 sin x + e sin E0 (1 - cos x) = mean motion * seconds.
    """
    radius = length(start.position)
    inverse_axis = 2 / radius - dot(start.velocity, start.velocity) / GRAVITY
    axis = 1 / np.where(inverse_axis > 0, inverse_axis, np.nan)
    rate = np.sqrt(GRAVITY / axis**3)
    e_cos, e_sin = 1 - radius / axis, dot(start.position, start.velocity) / (rate * axis**2)
    x = mean = rate * seconds
    for _ in range(_NEWTON_STEPS):
        sine, cosine = np.sin(x), np.cos(x)
        radius_in_axes = 1 - e_cos * cosine + e_sin * sine
        x = x - (x - e_cos * sine + e_sin * (1 - cosine) - mean) / radius_in_axes
    f, g = 1 - (1 - cosine) * axis / radius, seconds - (x - sine) / rate
    f_rate, g_rate = -rate * sine * axis / (radius * radius_in_axes), 1 - (1 - cosine) / radius_in_axes
    return Motion(
        f[..., None] * start.position + g[..., None] * start.velocity,
        f_rate[..., None] * start.position + g_rate[..., None] * start.velocity,
    )


def _divided_differences(nodes: Array, values: Array) -> Array:
    """Return c_k = x[t_0, ..., t_k], (windows, POINTS, 3), for nodes (windows, POINTS)."""
    table = values.copy()
    for order in range(1, POINTS):
        spread = nodes[:, order:] - nodes[:, :-order]
        table[:, order:] = (table[:, order:] - table[:, order - 1 : -1]) / spread[..., None]
    return table


@kernel
def _newton_polynomial(coefficients: Array, nodes: Array, window: Array, since: Array) -> Array:
    """Return x = c_0 + d_0 (c_1 + d_1 (c_2 + ...)) and its derivative, (2, rows, 3), with d_k = t - t_k.

    Each row's time t is `since` the middle of its `window`, whose nodes count likewise.
    """
    out = np.empty((2, len(window), 3))
    for row, own in enumerate(window):
        for axis in range(3):
            value, slope = coefficients[own, POINTS - 1, axis], 0.0
            for k in range(POINTS - 2, -1, -1):
                offset = since[row] - nodes[own, k]
                slope = value + offset * slope
                value = coefficients[own, k, axis] + offset * value
            out[0, row, axis], out[1, row, axis] = value, slope
    return out
