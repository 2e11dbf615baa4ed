"""A satellite's position and velocity between the samples of a precise orbit (de Jonge 1998, 2.2)."""

from typing import NamedTuple

import numpy as np

from phasebias.numerics import Array
from phasebias.physics.geometry import dot, length, turned_east
from phasebias.physics.kepler import EARTH_RATE, GRAVITY
from phasebias.physics.sample_runs import gaps, place_in_runs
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


def orbit_motion(sample_times: Array, positions: Array, times: Array) -> Motion:
    """Interpolate earth-fixed `positions`, (samples, 3), with the polynomial through the nearest ten.

    The ten never lie across a gap. The Earth's rotation is first taken out of them, which leaves a
    smoother curve.
    """
    placing = place_in_runs(sample_times, gaps(sample_times), times, POINTS)
    start = np.clip(placing.before + 1 - POINTS // 2, placing.first, placing.last + 1 - POINTS)
    starts, window = np.unique(start, return_inverse=True)
    samples = starts[:, None] + np.arange(POINTS)  # (windows, POINTS)
    middle = sample_times[starts + POINTS // 2]
    nodes = (sample_times[samples] - middle[:, None]) / SECOND
    since = (times[placing.covered] - middle[window]) / SECOND
    points = turned_east(positions[samples], EARTH_RATE * nodes)
    interpolate = _about_an_ellipse if _is_eccentric(positions) else _polynomial
    in_space = interpolate(nodes, points, window, since)

    motion = Motion(np.full((len(times), 3), np.nan), np.full((len(times), 3), np.nan))
    motion.position[placing.covered] = turned_east(in_space.position, -EARTH_RATE * since)
    motion.velocity[placing.covered] = turned_east(in_space.velocity, -EARTH_RATE * since)
    return motion


def _is_eccentric(positions: Array) -> bool:
    radii = length(positions)
    return bool(len(radii) and np.ptp(radii) > 2 * _ECCENTRIC * radii.mean())


def _polynomial(nodes: Array, points: Array, window: Array, since: Array) -> Motion:
    """Return the motion at times `since` the middle of their windows, whose nodes count likewise."""
    return _newton_polynomial(_divided_differences(nodes, points)[window], since[:, None] - nodes[window])


def _about_an_ellipse(nodes: Array, points: Array, window: Array, since: Array) -> Motion:
    """Like `_polynomial`, which here follows only the departure from the ellipse at each window's middle."""
    middle = _newton_polynomial(_divided_differences(nodes, points), -nodes)
    on_ellipse = _coasted(Motion(middle.position[:, None], middle.velocity[:, None]), nodes)
    perturbation = _polynomial(nodes, points - on_ellipse.position, window, since)
    ellipse = _coasted(Motion(middle.position[window], middle.velocity[window]), since)
    return Motion(ellipse.position + perturbation.position, ellipse.velocity + perturbation.velocity)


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


def _newton_polynomial(coefficients: Array, offsets: Array) -> Motion:
    """Return x = c_0 + d_0 (c_1 + d_1 (c_2 + ...)) and its derivative, for offsets d_k = t - t_k."""
    value = coefficients[:, -1]
    slope = np.zeros_like(value)
    for k in reversed(range(POINTS - 1)):
        offset = offsets[:, k, None]
        slope = value + offset * slope
        value = coefficients[:, k] + offset * value
    return Motion(value, slope)
