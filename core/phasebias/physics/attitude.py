"""How a satellite is turned, and when that is not known (Kouba 2009; the IGS's axes for every block).

A satellite points its z axis at the Earth's centre, and yaws about it to keep x on the Sun's side.
"""

from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from phasebias.numerics import Array
from phasebias.physics.geometry import EARTH_RADIUS, dot, length, unit
from phasebias.physics.precise_orbit import Motion

_SUN_RADIUS = np.radians(0.27)
_TURN_MARGIN = np.radians(0.5)
"""Along the orbit, a minute of GPS: a yaw bias starts a turn a little before the nominal law asks for it."""
_GEOSTATIONARY_INCLINATION = np.radians(10)


@dataclass(frozen=True)
class Attitude:
    """The nominal attitude. Angles are (rows,)."""

    orbit_axes: Array
    """Forward, against the orbit's normal, and down, (rows, 3 axes, 3): the body's axes at zero yaw."""
    yaw: Array
    beta: Array
    """The Sun's elevation above the orbit's plane."""
    from_midnight: Array
    """The angle along the orbit from its point farthest from the Sun, within half a turn."""
    orbit_rate: Array
    shadow_radius: Array
    """Of the penumbra at the satellite's distance, as an angle at the Earth's centre."""

    def in_body_axes(self, directions: Array) -> Array:
        """Return earth-fixed directions, (rows, 3), along the satellite's x, y and z."""
        forward, side, down = dot(self.orbit_axes, directions[:, None]).T
        cosine, sine = np.cos(self.yaw), np.sin(self.yaw)
        return np.stack([cosine * forward + sine * side, cosine * side - sine * forward, down], axis=-1)


@dataclass(frozen=True)
class YawLimits:
    """Where a block leaves the nominal law, besides in the Earth's shadow. In degrees."""

    rate: float = np.inf
    """The fastest yaw, in degrees a second. A turn at noon or midnight that needs more falls behind."""
    low_sun: float = 0.0
    around_turns: float = 90.0
    """With |beta| under `low_sun`, another law holds this far either side of noon and of midnight."""
    spins_in_shadow: bool = False
    """It leaves the shadow at an unknown yaw, and may need half a turn to recover."""


_SLOWEST_GPS = YawLimits(rate=0.08, spins_in_shadow=True)
_BLOCKS = {
    "BLOCK I": _SLOWEST_GPS,
    "BLOCK II": _SLOWEST_GPS,
    "BLOCK IIA": _SLOWEST_GPS,
    "BLOCK IIR*": YawLimits(rate=0.2),
    "BLOCK IIF": YawLimits(rate=0.11),
    "BLOCK III*": YawLimits(low_sun=5.8, around_turns=15),
    "GALILEO-1": YawLimits(low_sun=2, around_turns=15),
    "GALILEO-2": YawLimits(low_sun=4.1, around_turns=10),
    "BEIDOU-2*": YawLimits(low_sun=5),
    "BEIDOU-3*CAST": YawLimits(low_sun=3, around_turns=10),
    "BEIDOU-3*": YawLimits(low_sun=3),
    "QZSS": YawLimits(low_sun=23),
    "QZSS-2*": YawLimits(low_sun=5, around_turns=10),
}
"""The first match counts. BeiDou-2 and the first QZSS change to the orbit-normal mode near 4 and 20
degrees, on command, so their limits have a margin."""
_UNKNOWN_BLOCK = YawLimits(rate=0.08, low_sun=5.8, spins_in_shadow=True)


def yaw_limits(block: str) -> YawLimits:
    """Return a block's limits; cautious ones if it is not known."""
    name = block.strip().upper()
    return next((limits for pattern, limits in _BLOCKS.items() if fnmatchcase(name, pattern)), _UNKNOWN_BLOCK)


def nominal_attitude(satellite: Motion, sun: Array) -> Attitude:
    """Return the attitude with yaw = atan2(-tan beta, sin mu), where mu is the angle from midnight."""
    radius = length(satellite.position)
    momentum = np.cross(satellite.position, satellite.velocity)
    down, side = -unit(satellite.position), -unit(momentum)
    axes = np.stack([np.cross(side, down), side, down], axis=1)
    sun_forward, sun_side, sun_down = dot(axes, unit(sun)[:, None]).T
    return Attitude(
        orbit_axes=axes,
        yaw=np.arctan2(sun_side, sun_forward),
        beta=np.arctan2(-sun_side, np.hypot(sun_forward, sun_down)),
        from_midnight=np.arctan2(sun_forward, sun_down),
        orbit_rate=length(momentum) / radius**2,
        shadow_radius=np.arcsin(np.minimum(EARTH_RADIUS / radius, 1)) + _SUN_RADIUS,
    )


def is_steered(attitude: Attitude, limits: YawLimits, rows: Array | slice = slice(None)) -> Array:
    """Return a mask of the `rows` at which a satellite with these limits has its nominal attitude."""
    beta, mu = np.abs(attitude.beta[rows]), attitude.from_midnight[rows]
    from_turn = (mu + np.pi / 2) % np.pi - np.pi / 2
    orbit_per_yaw = attitude.orbit_rate[rows] / np.radians(limits.rate)
    recovery = np.pi * orbit_per_yaw if limits.spins_in_shadow else 0.0

    shadowed = _in_shadow(beta, mu, attitude.shadow_radius[rows], recovery)
    other_law = (beta < np.radians(limits.low_sun)) & (np.abs(from_turn) <= np.radians(limits.around_turns))
    geostationary = -attitude.orbit_axes[rows, 1, 2] > np.cos(_GEOSTATIONARY_INCLINATION)
    astray = shadowed | _falls_behind(beta, from_turn, orbit_per_yaw) | other_law | geostationary
    steered: Array = np.isfinite(beta) & ~astray
    return steered


def _in_shadow(beta: Array, mu: Array, radius: Array, recovery: Array | float) -> Array:
    """Mask the shadow, whose edges are at cos mu = cos radius / cos beta, and `recovery` beyond its exit."""
    edge = np.arccos(np.minimum(np.cos(radius) / np.cos(beta), 1))
    shadowed: Array = (beta < radius) & (mu > -edge) & (mu < edge + recovery)
    return shadowed


def _falls_behind(beta: Array, from_turn: Array, orbit_per_yaw: Array) -> Array:
    """Mask the turns at noon and midnight that are too fast, until the satellite has caught up.

    An angle a past either, the nominal yaw has gone atan(sin a / tan beta) beyond the turn's middle. With
    b = orbit rate / fastest yaw, that is too fast if beta < b, from a = -sqrt(beta (b - beta)) on.
    """
    start = -np.sqrt(beta * np.maximum(orbit_per_yaw - beta, 0))
    lately = from_turn - _TURN_MARGIN
    asked = np.arctan2(np.sin(lately), np.tan(beta)) - np.arctan2(np.sin(start), np.tan(beta))
    not_caught_up = lately < start + np.maximum(asked, 0) * orbit_per_yaw
    behind: Array = (beta < orbit_per_yaw) & (from_turn > start - _TURN_MARGIN) & not_caught_up
    return behind
