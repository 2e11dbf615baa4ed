"""The phase that a circularly polarised wave gains as the antennas turn (Wu et al.; de Jonge 1998, 2.8)."""

import numpy as np

from phasebias.numerics import Array, run_starts, wrap
from phasebias.physics.attitude import Attitude
from phasebias.physics.geometry import dot
from phasebias.times import SECOND

_BETWEEN_PASSES = 7200 * SECOND
_FLYING_EAST = -0.25
"""The angle between the dipoles, in cycles, of a satellite overhead that flies east at zero yaw."""


def wind_up(attitude: Attitude, axes: Array, sight: Array, craft: Array, times: Array) -> Array:
    """Return the wind-up in cycles, to be added to the computed phase; continuous along each pass.

    `axes` are the station's east, north and up; its antenna points north. The rows may be in any order.

    A yaw turns the satellite's dipole by just that angle, so wind-up = the wind-up at zero yaw - yaw. The
    first part is slow, and the second stays within one half circle while the Sun is on one side of the
    orbit. Followed apart, neither can lose a cycle between samples, however fast the turn at noon. Each
    pass starts afresh, so its whole cycles do not depend on the passes before it.
    """
    at_zero_yaw = _dipole_angle(attitude.orbit_axes[:, 0], attitude.orbit_axes[:, 1], axes, -sight)
    at_zero_yaw = _FLYING_EAST + wrap(at_zero_yaw - _FLYING_EAST)
    known = np.flatnonzero(np.isfinite(at_zero_yaw))
    order = known[np.lexsort((times[known], craft[known]))]
    starts = run_starts(craft[order])
    starts[1:] |= np.diff(times[order]) > _BETWEEN_PASSES
    cycles = np.full(len(times), np.nan)
    cycles[order] = _followed(at_zero_yaw[order], starts) - _followed(
        attitude.yaw[order] / (2 * np.pi), starts
    )
    return cycles


def _dipole_angle(x: Array, y: Array, axes: Array, ray: Array) -> Array:
    """Return the angle in cycles, about the `ray` k, from the sender's effective dipole to the receiver's.

    D = x - k (k.x) - k * y,    D' = north - k (k.north) + k * west,    with * the cross product
    """
    east, north, _ = axes
    sender = x - ray * dot(ray, x)[:, None] - np.cross(ray, y)
    receiver = north - ray * (ray @ north)[:, None] - np.cross(ray, east)
    cycles: Array = np.arctan2(dot(ray, np.cross(sender, receiver)), dot(sender, receiver)) / (2 * np.pi)
    return cycles


def _followed(cycles: Array, starts: Array) -> Array:
    """Add the whole cycles that make a series continuous, from each of its `starts` on."""
    turns = np.cumsum(np.rint(np.diff(cycles, prepend=0)))
    at_start = turns[starts][np.cumsum(starts) - 1]
    followed: Array = cycles - (turns - at_start)
    return followed
