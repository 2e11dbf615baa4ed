"""The tide of the solid Earth (IERS Conventions 2010, 7.1.1).

The permanent tide is part of it, as the ITRF's coordinates need.
"""

import numpy as np

from phasebias.numerics import Array
from phasebias.physics.geometry import EARTH_RADIUS, axes_at, length, unit
from phasebias.physics.sun_and_moon import MOON_MASS, SUN_MASS, Bodies, DoodsonArguments

_H3, _L3 = 0.292, 0.015
"""Love's and Shida's numbers of degree 3."""
_DIURNAL = np.array(
    [
        [1, -2, 0, 1, 0, 0, -0.08, 0.00, -0.01, 0.01],  # Q1
        [1, -1, 0, 0, -1, 0, -0.10, 0.00, 0.00, 0.00],
        [1, -1, 0, 0, 0, 0, -0.51, 0.00, -0.02, 0.03],  # O1
        [1, 0, 0, 1, 0, 0, 0.06, 0.00, 0.00, 0.00],
        [1, 1, -3, 0, 0, 1, -0.06, 0.00, 0.00, 0.00],
        [1, 1, -2, 0, 0, 0, -1.23, -0.07, 0.06, 0.01],  # P1
        [1, 1, 0, 0, -1, 0, -0.22, 0.01, 0.01, 0.00],
        [1, 1, 0, 0, 0, 0, 12.00, -0.78, -0.67, -0.03],  # K1
        [1, 1, 0, 0, 1, 0, 1.73, -0.12, -0.10, 0.00],
        [1, 1, 1, 0, 0, -1, -0.50, -0.01, 0.03, 0.00],
        [1, 1, 2, 0, 0, 0, -0.11, 0.01, 0.01, 0.00],
    ]
)
_LONG_PERIOD = np.array(
    [
        [0, 0, 0, 0, 1, 0, 0.47, 0.16, 0.23, 0.07],
        [0, 0, 2, 0, 0, 0, -0.20, -0.11, -0.12, -0.05],  # Ssa
        [0, 1, 0, -1, 0, 0, -0.11, -0.09, -0.08, -0.04],  # Mm
        [0, 2, 0, 0, 0, 0, -0.13, -0.15, -0.11, -0.07],  # Mf
        [0, 2, 0, 0, 1, 0, -0.05, -0.06, -0.05, -0.03],
    ]
)
"""Tables 7.3a and b: six multiples of Doodson's arguments; then, in millimetres, the radial amplitude in
phase and out of phase, and the transverse likewise."""


def solid_tide(station: Array, bodies: Bodies, arguments: DoodsonArguments) -> Array:
    """Return a station's earth-fixed displacement, (times, 3)."""
    latitude, longitude = _geocentric(station)
    axes = axes_at(float(latitude), float(longitude))
    local = _frequency_dependence(latitude, longitude, np.stack(arguments, axis=-1))
    for body, mass in ((bodies.sun, SUN_MASS), (bodies.moon, MOON_MASS)):
        distance = length(body)
        body_latitude, body_longitude = _geocentric(body)
        elastic = _elastic(latitude, unit(body) @ axes.T, EARTH_RADIUS / distance)
        diurnal = _diurnal_rest(latitude, body_latitude, longitude - body_longitude)
        semidiurnal = _semidiurnal_rest(latitude, body_latitude, longitude - body_longitude)
        strength = mass * EARTH_RADIUS**4 / distance**3
        local += strength[:, None] * (elastic + diurnal + semidiurnal)
    displacement: Array = local @ axes
    return displacement


def _geocentric(position: Array) -> tuple[Array, Array]:
    x, y, z = position.T
    return np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)


def _elastic(latitude: Array, towards: Array, parallax: Array) -> Array:
    """Return degrees 2 and 3 (7.5, 7.6) as east, north and up, for a body's local direction, (times, 3).

    With c the cosine of its zenith angle, degree n lifts by h_n P_n(c), and pulls by l_n P_n'(c).
    """
    flattening_term = 1.5 * np.sin(latitude) ** 2 - 0.5
    h2, l2 = 0.6078 - 0.0006 * flattening_term, 0.0847 + 0.0002 * flattening_term
    east, north, c = towards.T
    lift = h2 * (1.5 * c**2 - 0.5) + parallax * _H3 * (2.5 * c**3 - 1.5 * c)
    pull = l2 * 3 * c + parallax * _L3 * (7.5 * c**2 - 1.5)
    return np.stack([pull * east, pull * north, lift], axis=-1)


def _diurnal_rest(latitude: Array, declination: Array, hour_angle: Array) -> Array:
    """Return the mantle's lag (7.10) and the ellipticity's term (7.8), as east, north and up."""
    h_lag, l_lag, l1 = -0.0025, -0.0007, 0.0012
    sine, cosine = np.sin(hour_angle), np.cos(hour_angle)
    sin_lat, cos_2lat = np.sin(latitude), np.cos(2 * latitude)
    east = sin_lat * (l1 * cos_2lat * sine - l_lag * cosine)
    north = -l_lag * cos_2lat * sine - l1 * sin_lat**2 * cosine
    up = -h_lag / 2 * np.sin(2 * latitude) * sine
    rest: Array = 1.5 * np.sin(2 * declination)[:, None] * np.stack([east, north, up], axis=-1)
    return rest


def _semidiurnal_rest(latitude: Array, declination: Array, hour_angle: Array) -> Array:
    """Return the mantle's lag (7.11) and the ellipticity's term (7.9), as east, north and up."""
    h_lag, l_lag, l1 = -0.0022, -0.0007, 0.0024
    sine, cosine = np.sin(2 * hour_angle), np.cos(2 * hour_angle)
    sin_lat, cos_lat = np.sin(latitude), np.cos(latitude)
    east = -cos_lat * (l_lag * cosine + l1 * sin_lat**2 * sine)
    north = sin_lat * cos_lat * (l_lag * sine - l1 * cosine)
    up = -h_lag / 2 * cos_lat**2 * sine
    rest: Array = 1.5 * np.cos(declination)[:, None] ** 2 * np.stack([east, north, up], axis=-1)
    return rest


def _frequency_dependence(latitude: Array, longitude: Array, arguments: Array) -> Array:
    """Return step 2 (7.12, 7.13) as east, north and up in metres, for arguments (times, 6)."""
    angle = arguments @ _DIURNAL[:, :6].T + longitude
    sine, cosine = np.sin(angle), np.cos(angle)
    radial, radial_lag, transverse, transverse_lag = _DIURNAL[:, 6:].T
    east = np.sin(latitude) * (cosine @ transverse - sine @ transverse_lag)
    north = np.cos(2 * latitude) * (sine @ transverse + cosine @ transverse_lag)
    up = np.sin(2 * latitude) * (sine @ radial + cosine @ radial_lag)

    angle = arguments @ _LONG_PERIOD[:, :6].T
    sine, cosine = np.sin(angle), np.cos(angle)
    radial, radial_lag, transverse, transverse_lag = _LONG_PERIOD[:, 6:].T
    north += np.sin(2 * latitude) * (cosine @ transverse + sine @ transverse_lag)
    up += (1.5 * np.sin(latitude) ** 2 - 0.5) * (cosine @ radial + sine @ radial_lag)
    metres: Array = np.stack([east, north, up], axis=-1) / 1000
    return metres
