"""How well a whole vector of integers explains the data, with every arc as a witness.

Holding all the arcs at integers z, each with its error's weight W, leaves the squared distance

    (a - z)^T P (a - z),        P = W (M + W)^-1 M

from the float arcs a. A gauge costs nothing. A wrong cluster costs little where the network is weak.
"""

from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from phasebias.estimation.adjustment import MISFIT
from phasebias.estimation.factor import Factor
from phasebias.estimation.holding import HeldArcs
from phasebias.estimation.model import Model
from phasebias.graph.graph import Graph
from phasebias.integers.moves import Neighbourhood
from phasebias.numerics import Array, kernel, ranges, run_starts

MOST_ARCS = 1000
"""The arcs that one search can move. Its cost grows with their square."""
_NO_EFFECT = 1e-6
"""A move with a smaller squared norm than this, beside the largest, is a gauge."""
_MOST_CLUSTERS = 30


class _Chain(NamedTuple):
    """Some arcs by vertex, and each vertex's in the order of time. A cluster is one of them and all later."""

    order: Array
    """Places among those arcs."""
    opens: Array
    """A mask of each vertex's first. From there on a cluster would be a gauge, so it starts none."""

    def clusters(self, arcs: Array, n_arcs: int) -> csr_array:
        """Return the moves, (clusters, all arcs), of each cluster by a cycle."""
        ends = np.append(np.flatnonzero(self.opens)[1:], len(self.order))[np.cumsum(self.opens) - 1]
        firsts = np.flatnonzero(~self.opens)
        sizes = ends[firsts] - firsts
        members = arcs[self.order][ranges(firsts, sizes)]
        return csr_array(
            (np.ones(len(members)), members, np.append(0, np.cumsum(sizes))), (len(firsts), n_arcs)
        )


def _chains(graph: Graph, arcs: Array) -> _Chain:
    """Return the receivers' chains of `arcs`, and then the satellites'.

    That is how a wrong cluster arises: a chain of arcs drifts by a cycle across a weak link.
    """
    middle = np.tile(graph.arc_first[arcs] + graph.arc_last[arcs], 2)
    vertex = np.append(graph.arc_receiver[arcs], graph.arc_head[arcs])
    order = np.lexsort((middle, vertex))
    return _Chain(order % len(arcs), run_starts(vertex[order]))


@kernel
def _of_moves(rows: Array, chain: _Chain, place: Array) -> Array:
    """Return the `rows`, one for each arc, and below them each cluster's sum: the next one's, and a row.

    Each move's row goes to its `place` in the result, or is left out if that is -1.
    """
    sums = np.empty((place.max() + 1, rows.shape[1]))
    move, later = len(place), np.zeros(rows.shape[1])
    for link in range(len(chain.order) - 1, -1, -1):
        row = rows[chain.order[link]]
        if chain.opens[link]:
            later[:] = 0.0
            continue
        move -= 1
        for column in range(len(row)):
            later[column] += row[column]
        if place[move] >= 0:
            _copy(later, sums[place[move]])
    for move in range(len(rows)):
        if place[move] >= 0:
            _copy(rows[move], sums[place[move]])
    return sums


@kernel
def _copy(row: Array, target: Array) -> None:
    for column in range(len(row)):
        target[column] = row[column]


@dataclass(frozen=True)
class Rivals:
    """Changes of the integers, (any, all arcs), and what each adds to the squared distance, least first."""

    changes: csr_array
    costs: Array


class _Moves:
    """The moves of some `arcs`, alone and in clusters, with all that does not depend on the integers."""

    def __init__(self, held: HeldArcs, arcs: Array):
        self.arcs = arcs
        graph = held.model.graph
        chain = _chains(graph, arcs)
        moves = vstack(
            [eye_array(graph.n_arcs, format="csr")[arcs], chain.clusters(arcs, graph.n_arcs)], "csr"
        )
        with_arcs = _of_moves(held.precision(arcs), chain, np.arange(moves.shape[0]))  # (moves, arcs)
        norms = moves[:, arcs].multiply(with_arcs).sum(axis=1)
        is_felt = norms > _NO_EFFECT * min(norms.max(), 1.0)
        place = np.where(is_felt, np.cumsum(is_felt) - 1, -1)
        self.matrix = moves[is_felt]
        self.gram = _of_moves(np.ascontiguousarray(with_arcs[is_felt].T), chain, place)
        self.small = int(is_felt[: len(arcs)].sum())


_LAST_MOVES: WeakKeyDictionary[Factor, _Moves] = WeakKeyDictionary()
"""They serve the next search for as long as the model keeps the factor that they came from."""


class Search:
    """Looks for better `integers` by moving some `arcs`, alone and in clusters."""

    def __init__(self, model: Model, integers: Array, arcs: Array):
        held = HeldArcs(model, integers, np.zeros(len(integers)))
        moves = _LAST_MOVES.get(held.factor)
        if not moves or not np.array_equal(moves.arcs, arcs):
            moves = _LAST_MOVES[held.factor] = _Moves(held, arcs)
        self.integers, self._moves = integers.copy(), moves.matrix
        self._near = Neighbourhood(moves.gram, moves.matrix @ held.pull, moves.small)

    def move_arcs(self) -> None:
        """Move single arcs for as long as that gains."""
        self.integers += self._near.settle() @ self._moves

    def move_clusters(self) -> tuple[float, Rivals]:
        """Move clusters for as long as that gains. Return the gain, and the nearest rivals that remain."""
        gain = 0.0
        for turn in range(_MOST_CLUSTERS + 1):
            rivals = self._near.rivals()
            if turn == _MOST_CLUSTERS or not len(rivals.costs) or rivals.costs[0] > -1e-3:
                break
            self._near.make(rivals.counts[0])
            self.integers += rivals.counts[0] @ self._moves
            gain -= float(rivals.costs[0])
        distinct = np.diff(rivals.costs, prepend=-np.inf) > 1e-6  # equal costs are one rival in two gauges
        return gain, Rivals(csr_array(rivals.counts[distinct]) @ self._moves, rivals.costs[distinct])


def far_arcs(distances: Array, sigmas: Array) -> Array:
    """Return a mask of the arcs that speak against their integers.

    Across a weak link a wrong cluster can leave distances that are small, but still many sigmas.
    """
    size = np.abs(distances)
    far: Array = (size > 5 * sigmas) | ((size > MISFIT) & (size > 3 * sigmas))
    return far


def around(graph: Graph, far: Array) -> Array:
    """Return the arcs that a search should move, given a mask of those that lie `far` from their integers.

    In a small network that is all. In a large one, it is the arcs of the receivers and satellites that
    have far ones, those with the largest share first: one witness may be all that a wrong cluster has.
    """
    if graph.n_arcs <= MOST_ARCS:
        return np.arange(graph.n_arcs)
    ends = np.append(graph.arc_receiver, graph.arc_head)
    size, strays = (np.bincount(ends, weights, graph.n_vertices) for weights in (None, np.tile(far, 2)))
    worst = np.argsort(-strays / np.maximum(size, 1), kind="stable")
    worst = worst[(strays[worst] > 0) & (size[worst] <= MOST_ARCS)]
    taken = worst[np.cumsum(size[worst]) <= MOST_ARCS]
    return np.flatnonzero(np.isin(graph.arc_receiver, taken) | np.isin(graph.arc_head, taken))
