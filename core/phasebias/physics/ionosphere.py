"""How far the ionosphere's delays differ between stations that see one satellite."""

import numpy as np

from phasebias.numerics import Array
from phasebias.physics.geometry import EARTH_RADIUS

_SHELL = EARTH_RADIUS + 350e3
_ARC_OF_A_METRE = np.log(1 + np.sqrt(2)) / 1e7
"""de Jonge (1998), Eq. 6.4."""
_ROUGH_AS_SMOOTH = 100e3
"""Metres. At this distance the two parts of `difference_variance` are equal."""


def slant_factor(elevation: Array) -> Array:
    """Return a slant delay over the vertical one, for elevations in radians and a thin shell."""
    factor: Array = 1 / np.sqrt(1 - (EARTH_RADIUS / _SHELL * np.cos(elevation)) ** 2)
    return factor


def smooth_variance(distance: Array) -> Array:
    """Return de Jonge's Eq. 6.3 for two stations, 2 beta^2 (1 - 1 / cosh delta), at a gradient of one.

    That is the distance squared, in m^2, up to some thousands of kilometres.
    """
    delta = _ARC_OF_A_METRE * distance
    variance: Array = 4 * np.sinh(delta / 2) ** 2 / np.cosh(delta) / _ARC_OF_A_METRE**2
    return variance


def difference_variance(distance: Array) -> Array:
    """Return the variance of two stations' vertical delays' difference, in m^2, at a gradient of one.

    Eq. 6.3 alone makes the ionosphere a plane over any regional network, so that three stations would tell
    it exactly at a fourth. Half of the variance is therefore rough, and grows as distance^(5/3).
    """
    rough = distance ** (5 / 3) * _ROUGH_AS_SMOOTH ** (1 / 3)
    variance: Array = (smooth_variance(distance) + rough) / 2
    return variance
