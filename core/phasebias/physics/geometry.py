"""Where a satellite stands in a station's sky."""

from typing import NamedTuple

import erfa
import numpy as np

from phasebias.numerics import Array

EARTH_RADIUS = 6_378_137.0
"""At the equator."""
_FLATTENING = 1 / 298.257223563
_POLAR_STRETCH = 1 / 0.99330562
"""1 / (1 - e^2) of the WGS 84 ellipsoid, whose normal at (x, y, z) points along (x, y, z / (1 - e^2))."""


class Geodetic(NamedTuple):
    """A place on the WGS 84 ellipsoid, in radians and metres."""

    latitude: float
    longitude: float
    height: float


def geodetic(position: Array) -> Geodetic:
    """Return the latitude, longitude and height of an earth-fixed point, (3,)."""
    longitude, latitude, height = erfa.gc2gde(EARTH_RADIUS, _FLATTENING, position)
    return Geodetic(float(latitude), float(longitude), float(height))


def local_axes(position: Array) -> Array:
    """Return the unit vectors east, north and up, as the rows of (3, 3). `axes @ vector` is then local."""
    place = geodetic(position)
    return axes_at(place.latitude, place.longitude)


def axes_at(latitude: float, longitude: float) -> Array:
    """Return east, north and up as rows, (3, 3), where the vertical has this latitude and longitude."""
    east = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
    outward = np.array([np.cos(longitude), np.sin(longitude), 0.0])
    pole = np.array([0.0, 0.0, 1.0])
    north = np.cos(latitude) * pole - np.sin(latitude) * outward
    up = np.sin(latitude) * pole + np.cos(latitude) * outward
    return np.stack([east, north, up])


def look_angles(axes: Array, sight: Array) -> tuple[Array, Array]:
    """Return the elevation, and the azimuth from north through east, of directions, (rows, 3)."""
    east, north, up = axes @ sight.T
    return np.arctan2(up, np.hypot(east, north)), np.arctan2(east, north) % (2 * np.pi)


def dot(first: Array, second: Array) -> Array:
    """Return the scalar products along the last axis."""
    products: Array = np.einsum("...i,...i", first, second)
    return products


def length(vectors: Array) -> Array:
    """Return the lengths along the last axis."""
    lengths: Array = np.sqrt(dot(vectors, vectors))
    return lengths


def unit(vectors: Array) -> Array:
    """Return the vectors scaled to length 1."""
    units: Array = vectors / length(vectors)[..., None]
    return units


def turned_east(vectors: Array, angle: Array) -> Array:
    """Return vectors, (..., 3), turned about the Earth's axis by angles, (...)."""
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    cosine, sine = np.cos(angle), np.sin(angle)
    turned = np.empty(vectors.shape)
    turned[..., 0], turned[..., 1], turned[..., 2] = cosine * x - sine * y, sine * x + cosine * y, z
    return turned


def elevations(station: Array, satellites: Array) -> Array:
    """Return the elevations in degrees, (...), of earth-fixed points, (..., 3), from a station, (3,).

    sin(elevation) = sight . up / |sight|, where up is the unit normal of the ellipsoid.
    """
    normal = station * [1, 1, _POLAR_STRETCH]
    up = normal / np.linalg.norm(normal)
    sight = satellites - station
    distance = np.sqrt(np.einsum("...i,...i", sight, sight))
    sine = sight @ up / distance
    degrees: Array = np.degrees(np.arcsin(sine.clip(-1, 1)))
    return degrees
