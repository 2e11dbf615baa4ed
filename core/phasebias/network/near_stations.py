"""What stations that stand near each other have in common, where the satellites' biases are free.

Those biases then take up all that the stations share: the weather (de Jonge 1998, 4.2.6), and a shift of
them all. So the first station of a small network is the datum, and the others' unknowns count from it.
"""

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack
from scipy.sparse.csgraph import minimum_spanning_tree

from phasebias.estimation.knots import Knots
from phasebias.numerics import Array
from phasebias.physics.geometry import geodetic

SMALL = 30e3
"""Metres. An error of 5 m in the datum station's position costs a baseline of this length 7 mm."""
_NEAR = 100e3
"""Metres. Farther stations' delays are not tied: the phases tell them far better."""
_AT_A_KILOMETRE, _BY_HEIGHT, _LEAST = 0.002, 2e-5, 1e-4
"""Zenith delays differ by so many metres at that distance, and by so many more for a metre of height."""


def distances(markers: Array) -> Array:
    """Return those between all stations, (stations, stations), in metres."""
    apart: Array = np.linalg.norm(markers[:, None] - markers, axis=2)
    return apart


def links(markers: Array) -> list[tuple[int, int, float]]:
    """Return the shortest baselines that connect all stations, each as two indices and a length."""
    tree = minimum_spanning_tree(distances(markers) + 1e-6).tocoo()  # a length of zero would be no link
    return list(zip(tree.row.tolist(), tree.col.tolist(), tree.data.tolist(), strict=True))


def delay_ties(knots: Knots, stations: Array, markers: Array, datum: int | None, scale: float) -> csr_array:
    """Return P, (ties, knots), for which P x is white noise: near stations' knots differ little.

    The sigma of a difference grows as distance^(2/3), times `scale`. The `datum` station's knots are zero.
    """
    heights = [geodetic(marker).height for marker in markers]
    rows = [csr_array((0, len(knots.time)))]
    identity = eye_array(len(knots.time), format="csr")
    for one, other, length in links(markers):
        if length < _NEAR:
            own, theirs = (np.flatnonzero(knots.owner == stations[end]) for end in (one, other))
            _, at_own, at_theirs = np.intersect1d(knots.time[own], knots.time[theirs], return_indices=True)
            rise = abs(heights[one] - heights[other])
            sigma = _LEAST + _AT_A_KILOMETRE * (length / 1e3) ** (2 / 3) + _BY_HEIGHT * rise
            rows.append((identity[own[at_own]] - identity[theirs[at_theirs]]) / (scale * sigma))
    if datum is not None:
        rows.append(identity[np.flatnonzero(knots.owner == datum)] / (scale * _LEAST))
    return csr_array(vstack(rows))
