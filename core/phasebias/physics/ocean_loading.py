"""A station's displacement under the load of the ocean tides (IERS Conventions 2010, 7.1.2)."""

import numpy as np

from phasebias.numerics import Array
from phasebias.physics.sun_and_moon import DoodsonArguments

_TIDES = np.array(
    [
        [2, 0, 0, 0, 0, 1.000, -0.037, -2.1],  # M2
        [2, 2, -2, 0, 0, 1.000, 0.000, 0.0],  # S2
        [2, -1, 0, 1, 0, 1.000, -0.037, -2.1],  # N2
        [2, 2, 0, 0, 0, 1.024, 0.286, -17.7],  # K2
        [1, 1, 0, 0, 90, 1.006, 0.115, -8.9],  # K1
        [1, -1, 0, 0, -90, 1.009, 0.187, 10.8],  # O1
        [1, 1, -2, 0, -90, 1.000, 0.000, 0.0],  # P1
        [1, -2, 0, 1, -90, 1.009, 0.187, 10.8],  # Q1
        [0, 2, 0, 0, 0, 1.043, 0.414, -23.7],  # Mf
        [0, 1, 0, -1, 0, 1.000, -0.130, 0.0],  # Mm
        [0, 0, 2, 0, 0, 1.000, 0.000, 0.0],  # Ssa
    ]
)
"""Multiples of tau, s, h and p; a constant; and f0, f1 and u1 of the nodal modulation. Angles are degrees."""


def ocean_loading(amplitudes: Array, phases: Array, arguments: DoodsonArguments) -> Array:
    """Return the displacement east, north and up, (times, 3), from the coefficients of a BLQ file.

    Those are (3, 11): up, west and south, in metres and in degrees of lag. With N the Moon's node,

        displacement = sum f amplitude cos(argument + u - phase),    f = f0 + f1 cos N,    u = u1 sin N
    """
    constant, f0, f1, u1 = _TIDES[:, 4:].T
    node = -arguments.negative_node[:, None]
    angle = np.stack(arguments[:4], axis=-1) @ _TIDES[:, :4].T + np.radians(constant + u1 * np.sin(node))
    tides = (f0 + f1 * np.cos(node)) * np.exp(1j * angle)  # (times, 11)
    up, west, south = ((amplitudes * np.exp(-1j * np.radians(phases))) @ tides.T).real
    return np.stack([-west, -south, up], axis=-1)
