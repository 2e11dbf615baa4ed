"""The neutral atmosphere's delay: a first guess at the zenith, and its growth towards the horizon."""

from typing import NamedTuple

import numpy as np

from phasebias.numerics import Array
from phasebias.physics.geometry import Geodetic
from phasebias.times import DAY, labels, ticks

_HEIGHTS = (-500.0, 11_000.0)
"""Where the standard atmosphere's constant lapse rate holds."""
_HUMIDITY = 0.5
_LOWEST = np.radians(1)
"""The mapping functions were fitted down to 3 degrees. Below this they keep their value."""
_NIELL_LATITUDES = np.radians([15, 30, 45, 60, 75])
_HYDROSTATIC_MEAN = (
    (1.2769934e-3, 1.2683230e-3, 1.2465397e-3, 1.2196049e-3, 1.2045996e-3),
    (2.9153695e-3, 2.9152299e-3, 2.9288445e-3, 2.9022565e-3, 2.9024912e-3),
    (62.610505e-3, 62.837393e-3, 63.721774e-3, 63.824265e-3, 64.258455e-3),
)
_HYDROSTATIC_SWING = (
    (0.0, 1.2709626e-5, 2.6523662e-5, 3.4000452e-5, 4.1202191e-5),
    (0.0, 2.1414979e-5, 3.0160779e-5, 7.2562722e-5, 11.723375e-5),
    (0.0, 9.0128400e-5, 4.3497037e-5, 84.795348e-5, 170.37206e-5),
)
_WET = (
    (5.8021897e-4, 5.6794847e-4, 5.8118019e-4, 5.9727542e-4, 6.1641693e-4),
    (1.4275268e-3, 1.5138625e-3, 1.4572752e-3, 1.5007428e-3, 1.7599082e-3),
    (4.3472961e-2, 4.6729510e-2, 4.3908931e-2, 4.4626982e-2, 5.4736038e-2),
)
"""Niell's (1996) a, b and c, each at his five latitudes."""
_PER_KILOMETRE = np.array([2.53e-5, 5.49e-3, 1.14e-3])
_MIDWINTER = 27
"""Days from the start of a year to 28 January."""


class ZenithDelays(NamedTuple):
    """In metres."""

    hydrostatic: float
    wet: float


def zenith_delays(place: Geodetic) -> ZenithDelays:
    """Return Saastamoinen's delays in the standard atmosphere: 1013.25 hPa and 15 C at height 0."""
    height = float(np.clip(place.height, *_HEIGHTS))
    pressure = 1013.25 * (1 - 2.2557e-5 * height) ** 5.2568  # hPa
    kelvin = 288.15 - 0.0065 * height
    vapour = _HUMIDITY * 6.108 * np.exp((17.15 * kelvin - 4684) / (kelvin - 38.45))  # hPa
    gravity = 1 - 0.00266 * np.cos(2 * place.latitude) - 2.8e-7 * height
    return ZenithDelays(0.0022768 * pressure / gravity, 0.002277 * (1255 / kelvin + 0.05) * vapour)


def hydrostatic_mapping(place: Geodetic, times: Array, elevation: Array) -> Array:
    """Return Niell's hydrostatic mapping function, which follows the season and the height."""
    since_new_year = times - ticks(labels(times, True).astype("datetime64[Y]"))
    season = np.cos(2 * np.pi * (since_new_year / DAY - _MIDWINTER) / 365.25)
    if place.latitude < 0:
        season = -season
    mean, swing = _at_latitude(_HYDROSTATIC_MEAN, place), _at_latitude(_HYDROSTATIC_SWING, place)
    sine = np.sin(np.maximum(elevation, _LOWEST))
    at_sea_level = _continued_fraction(sine, mean[:, None] - swing[:, None] * season)
    per_kilometre = 1 / sine - _continued_fraction(sine, _PER_KILOMETRE)
    mapping: Array = at_sea_level + per_kilometre * np.clip(place.height, *_HEIGHTS) / 1000
    return mapping


def wet_mapping(place: Geodetic, elevation: Array) -> Array:
    """Return Niell's wet mapping function."""
    return _continued_fraction(np.sin(np.maximum(elevation, _LOWEST)), _at_latitude(_WET, place))


def gradient_mapping(elevation: Array) -> Array:
    """Return Chen and Herring's (1997) m = 1 / (sin e tan e + 0.0032), for elevations in radians.

    Gradients delay a signal by m (north gradient cos azimuth + east gradient sin azimuth).
    """
    if (np.abs(elevation) > np.radians(90.01)).any():
        raise ValueError("elevations must be in radians")
    mapping: Array = 1 / (np.sin(elevation) * np.tan(elevation) + 0.0032)
    return mapping


def _at_latitude(table: tuple[tuple[float, ...], ...], place: Geodetic) -> Array:
    return np.array([np.interp(abs(place.latitude), _NIELL_LATITUDES, row) for row in table])


def _continued_fraction(sine: Array, coefficients: Array) -> Array:
    """Return Marini's form, scaled to 1 at the zenith."""
    a, b, c = coefficients
    mapping: Array = (1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c)))
    return mapping
