"""The Earth's yielding to the wobble of its axis (IERS Conventions 2010, 7.1.4)."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from phasebias.numerics import Array
from phasebias.physics.geometry import Geodetic
from phasebias.times import DAY, calendar

_MEAN_POLE_UNTIL_2010 = np.array(
    [[55.974, 346.346], [1.8243, 1.7896], [0.18413, -0.10729], [0.007024, -0.000908]]
)
_MEAN_POLE_FROM_2010 = np.array([[23.513, 358.891], [7.6141, -0.6287]])
_SECULAR_POLE = np.array([[55.0, 320.5], [1.677, 3.460]])
"""Polynomials in the years since 2000, for x and y in milliseconds of arc."""
_SECULAR_SINCE = calendar(2022, 11, 27)
"""The IGS changed to the secular pole together with the frame IGS20."""


def pole_tide(place: Geodetic, pole: tuple[float, float], times: Array) -> Array:
    """Return the displacement east, north and up, (times, 3), for the pole's x and y in seconds of arc."""
    mean_x, mean_y = _mean_pole(times)
    m1, m2 = pole[0] - mean_x, mean_y - pole[1]
    towards = m1 * np.cos(place.longitude) + m2 * np.sin(place.longitude)
    across = m1 * np.sin(place.longitude) - m2 * np.cos(place.longitude)
    east = 0.009 * np.sin(place.latitude) * across
    north = -0.009 * np.cos(2 * place.latitude) * towards
    up = -0.033 * np.sin(2 * place.latitude) * towards
    return np.stack([east, north, up], axis=-1)


def _mean_pole(times: Array) -> Array:
    """Return x and y in seconds of arc, (2, times), of the model that the products of the time used."""
    years = (times - calendar(2000, 1, 1)) / (365.25 * DAY)
    early, late = polyval(years, _MEAN_POLE_UNTIL_2010), polyval(years, _MEAN_POLE_FROM_2010)
    conventional = np.where(years < 10, early, late)
    pole: Array = np.where(times < _SECULAR_SINCE, conventional, polyval(years, _SECULAR_POLE)) / 1000
    return pole
