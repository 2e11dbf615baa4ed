"""A choice of datum arcs, and the operators that follow from it."""

import heapq
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, eye_array

from phasebias.numerics import Array


@dataclass(frozen=True)
class SpanningTree:
    """As many arcs as the rank defect, whose values a gauge can set at will.

    Without outages or splits these form a spanning tree of the receivers and satellites.
    """

    datum: Array
    """The tree's arcs, in the order in which they were taken."""
    gauges: csr_array
    """B B_st^-1, (arcs, datum): column j is the gauge that is 1 on datum arc j, 0 on the others."""
    potentials: csr_array
    """The same gauges as integers on the graph's nodes, (nodes, datum)."""

    @cached_property
    def closure_arcs(self) -> Array:
        """The arcs off the tree; each closes one loop."""
        return np.setdiff1d(np.arange(self.gauges.shape[0]), self.datum)

    def closure_matrix(self) -> csr_array:
        """Return C, (closures, arcs), whose rows are the loops: C @ gauges == 0.

        Lannes and Prieur (2013), Eq. 46.
        """
        identity = eye_array(self.gauges.shape[0], format="csr")
        return identity[self.closure_arcs] - self.gauges[self.closure_arcs] @ identity[self.datum]

    def transform(self, values: Array, datum_values: Array | float = 0.0) -> Array:
        """S-transformation: add to `values` the gauge that puts `datum_values` on the tree.

        Lannes and Prieur (2013), Eqs. 44 and 83.
        """
        moved: Array = values + self.gauges @ (datum_values - values[self.datum])
        return moved


def prim_order(tail: Array, head: Array, cost: Array) -> Array:
    """Return the edges with those of Prim's minimum spanning forest first, as he takes them."""
    touching: dict[int, list[tuple[float, int, int]]] = {}
    for edge, (u, v, c) in enumerate(zip(tail.tolist(), head.tolist(), cost.tolist(), strict=True)):
        touching.setdefault(u, []).append((c, edge, v))
        touching.setdefault(v, []).append((c, edge, u))
    reached: set[int] = set()
    taken = []
    for start in sorted(touching):
        frontier = [(0.0, -1, start)]
        while frontier:
            _, edge, vertex = heapq.heappop(frontier)
            if vertex not in reached:
                reached.add(vertex)
                taken.append(edge)
                for item in touching[vertex]:
                    heapq.heappush(frontier, item)
    forest = np.array([edge for edge in taken if edge >= 0], np.int64)
    return np.concatenate([forest, np.setdiff1d(np.argsort(cost, kind="stable"), forest, True)])
