"""One epoch's rows, as a graph."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from phasebias.names import receiver_called
from phasebias.numerics import Array

RECEIVER, SATELLITE = "r", "s"
"""A vertex's key is one of these letters, and then its name."""


def is_reference(receiver: str, reference: str | None) -> bool:
    """Say whether a receiver is the one that the user named, in whatever letter case."""
    return reference is not None and receiver_called(reference, [receiver]) is not None


class Row(NamedTuple):
    """One observation of an epoch."""

    receiver: str
    satellite: str
    value: float
    sigma: float
    label: str | None
    made_from: str | None = None


class Scene:
    """Each row leads from its receiver, the `tail`, to its satellite, the `head`.

    The vertices are the receivers, and then the satellites, each by name.
    """

    def __init__(self, time: int, rows: list[Row]):
        receivers, self.tail = np.unique([row.receiver for row in rows], return_inverse=True)
        satellites, self.satellite = np.unique([row.satellite for row in rows], return_inverse=True)
        self.time, self.rows = time, rows
        self.receivers: list[str] = receivers.tolist()
        self.satellites: list[str] = satellites.tolist()
        self.keys = [RECEIVER + name for name in self.receivers]
        self.keys += [SATELLITE + name for name in self.satellites]
        self.head = self.satellite + len(receivers)
        self.is_satellite = np.arange(len(self.keys)) >= len(receivers)
        self.value = np.array([row.value for row in rows])
        self.weight = np.array([row.sigma**-2 for row in rows])

    def parts(self, rows: Array | slice = slice(None)) -> Array:
        """Return each vertex's connected part, numbered from 0, in the graph of these rows."""
        tail, head, size = self.tail[rows], self.head[rows], len(self.keys)
        links = coo_array((np.ones(len(tail)), (tail, head)), shape=(size, size))
        labels: Array = connected_components(links, directed=False)[1]
        return labels

    def ends_of(self, rows: Array) -> Array:
        """Return a mask of the vertices that these rows touch."""
        touched = np.zeros(len(self.keys), bool)
        touched[self.tail[rows]] = touched[self.head[rows]] = True
        return touched

    def misclosures(self, rows: Array, values: Array) -> Array:
        """Return what no biases can explain of `values` on `rows`, (rows, any): zero on a spanning tree."""
        tail, head = self.tail[rows], self.head[rows]
        biases = np.zeros((len(self.keys), values.shape[1]))
        reached = np.zeros(len(self.keys), bool)
        while not reached[tail].all() or not reached[head].all():
            outwards, inwards = reached[tail] & ~reached[head], reached[head] & ~reached[tail]
            if outwards.any():
                biases[head[outwards]] = biases[tail[outwards]] - values[outwards]
                reached[head[outwards]] = True
            elif inwards.any():
                biases[tail[inwards]] = biases[head[inwards]] + values[inwards]
                reached[tail[inwards]] = True
            else:  # another part
                reached[tail[np.argmin(reached[tail])]] = True
        left: Array = values - biases[tail] + biases[head]
        return left

    def nearest_integers(self, guesses: Array, links: Sequence[int]) -> Array:
        """Return the integer on each row that keeps the biases nearest to their `guesses`, (vertices,).

        A NaN is filled in along the rows `links`, with a value near zero.
        """
        guess, waiting = guesses.copy(), list(links)
        while waiting:
            unknown = np.isnan(guess[self.tail[waiting]]) & np.isnan(guess[self.head[waiting]])
            row = waiting.pop(int(np.argmin(unknown)))
            receiver, satellite = self.tail[row], self.head[row]
            if np.isnan(guess[satellite]):
                guess[receiver] = np.nan_to_num(guess[receiver])
                guess[satellite] = _fraction(guess[receiver] - self.value[row])
            elif np.isnan(guess[receiver]):
                guess[receiver] = _fraction(guess[satellite] + self.value[row])
        integers: Array = np.rint(self.value - guess[self.tail] + guess[self.head])
        return integers


def _fraction(cycles: float) -> float:
    return cycles - float(np.rint(cycles))
