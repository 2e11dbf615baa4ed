"""The relativistic terms of a range (IERS Conventions 2010, chapters 10 and 11)."""

import numpy as np

from phasebias.numerics import Array
from phasebias.physics.geometry import dot, length
from phasebias.physics.kepler import GRAVITY
from phasebias.physics.precise_orbit import Motion
from phasebias.signals import LIGHT


def eccentricity_delay(satellite: Motion) -> Array:
    """Return 2 r.v / c: what the clock's periodic term, which products leave out, adds to a range."""
    delay: Array = 2 * dot(satellite.position, satellite.velocity) / LIGHT
    return delay


def shapiro_delay(station: Array, satellites: Array) -> Array:
    """Return the delay in the Earth's field, 2 GM / c^2 ln((r + R + d) / (r + R - d)), over a distance d."""
    radii = length(satellites) + length(station)
    distance = length(satellites - station)
    delay: Array = 2 * GRAVITY / LIGHT**2 * np.log((radii + distance) / (radii - distance))
    return delay
