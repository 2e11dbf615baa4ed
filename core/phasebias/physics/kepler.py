"""Earth-fixed positions on Keplerian orbits."""

from dataclasses import dataclass

import numpy as np

from phasebias.numerics import Array

GRAVITY = 3.986005e14
"""The Earth's GM in m^3/s^2, as GPS defines it."""
EARTH_RATE = 7.2921151467e-5
"""In radians a second."""
_KEPLER_STEPS = 8
"""Each step shrinks the anomaly's error by the eccentricity, which is under 0.2 for every GNSS orbit."""


@dataclass(frozen=True)
class KeplerElements:
    """Broadcast elements at their reference time. Each is (orbits,); angles are in radians."""

    root_axis: Array
    """The square root of the semi-major axis, in sqrt(m)."""
    eccentricity: Array
    mean_anomaly: Array
    motion_correction: Array
    """Added to the mean motion, in radians a second."""
    perigee: Array
    inclination: Array
    inclination_rate: Array
    node: Array
    """The ascending node's longitude at the start of the week."""
    node_rate: Array
    second_of_week: Array
    """The reference time."""
    angle_cosine: Array | float = 0.0
    angle_sine: Array | float = 0.0
    radius_cosine: Array | float = 0.0
    radius_sine: Array | float = 0.0
    inclination_cosine: Array | float = 0.0
    inclination_sine: Array | float = 0.0
    """The harmonic corrections Cuc, Cus, Crc, Crs, Cic and Cis. The radius's are in metres."""


def orbit_point(radius: Array | float, angle: Array, inclination: Array | float, node: Array) -> Array:
    """Return the point, (..., 3), that is `angle` along an orbit from its ascending node.

    The node is at longitude `node`. The point is Rz(node) Rx(inclination) (r cos angle, r sin angle, 0).
    """
    to_node, across = radius * np.cos(angle), radius * np.sin(angle)
    across_in_equator = across * np.cos(inclination)
    x = to_node * np.cos(node) - across_in_equator * np.sin(node)
    y = to_node * np.sin(node) + across_in_equator * np.cos(node)
    z = across * np.sin(inclination)
    return np.stack([x, y, z], axis=-1)


def kepler_positions(elements: KeplerElements, since: Array) -> Array:
    """Return each orbit's position in metres, (orbits, 3), `since` seconds after its reference time.

    The angle v + perigee, the radius and the inclination each gain Cc cos 2u + Cs sin 2u, with that angle u.

        M = M0 + (sqrt(GM / a^3) + dn) t          E = M + e sin E          r = a (1 - e cos E)
        tan v = sqrt(1 - e^2) sin E / (cos E - e)
        longitude of the node = node + (node rate - earth rate) t - earth rate * second of week
    """
    e = elements.eccentricity
    motion = np.sqrt(GRAVITY) / elements.root_axis**3 + elements.motion_correction
    mean = elements.mean_anomaly + motion * since
    eccentric = mean
    for _ in range(_KEPLER_STEPS):
        eccentric = mean + e * np.sin(eccentric)
    true = np.arctan2(np.sqrt(1 - e**2) * np.sin(eccentric), np.cos(eccentric) - e)
    angle = true + elements.perigee
    cosine, sine = np.cos(2 * angle), np.sin(2 * angle)
    radius = elements.root_axis**2 * (1 - e * np.cos(eccentric))
    inclination = elements.inclination + elements.inclination_rate * since
    return orbit_point(
        radius=radius + elements.radius_cosine * cosine + elements.radius_sine * sine,
        angle=angle + elements.angle_cosine * cosine + elements.angle_sine * sine,
        inclination=inclination + elements.inclination_cosine * cosine + elements.inclination_sine * sine,
        node=elements.node + (elements.node_rate - EARTH_RATE) * since - EARTH_RATE * elements.second_of_week,
    )
