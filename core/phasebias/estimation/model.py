"""A graph with data and a stochastic model, and its float solution's statistics."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasebias.estimation.epochs import Epochs
from phasebias.estimation.normals import Factor, Normals
from phasebias.graph.graph import Graph
from phasebias.numerics import Array, threaded

EXACT = 1e-20
"""The variance that stands for zero. Cholesky's method does not mind a huge diagonal entry."""


@dataclass(frozen=True)
class FloatFit:
    """The float solution with zero on the graph's own tree, relative to `Model.origin`."""

    factor: Factor
    arcs: Array
    squares: float
    """The weighted sum of squared residuals."""
    freedom: int

    @property
    def variance_factor(self) -> float:
        """About 1 if the sigmas are right; NaN without redundancy."""
        return self.squares / self.freedom if self.freedom > 0 else float("nan")


class Model:
    """value = receiver bias - satellite bias + N[arc] + arc error + noise, for each cell of `graph`.

    Arcs must be numbered in the order of their first epoch.
    """

    def __init__(self, graph: Graph, value: Array, weight: Array, within: tuple[float, int] = (0.0, 0)):
        """`within` is the sum of squares, and the redundancy, of the observations averaged into cells."""
        self.graph = graph
        self.arc_sigma = 0.0
        self._within = within
        self.origin = np.empty(graph.n_arcs)
        """Each arc's first value, rounded. Taking it off keeps raw phases from costing precision."""
        self.origin[graph.cell_arc[::-1]] = np.rint(value[::-1])
        self.value = value - self.origin[graph.cell_arc]
        self.weight = weight
        self.arc_weight = np.bincount(graph.cell_arc, weight, graph.n_arcs)
        self.run = int(np.clip(4_000_000 // graph.n_vertices**2 // 8 * 8, 1, 48))
        """The number of epochs that are eliminated together."""

    @property
    def hold_variance(self) -> float:
        """Holding an arc at an integer is an observation of it, with this variance."""
        return max(self.arc_sigma**2, EXACT)

    def runs(self, length: int | None = None) -> list[slice]:
        """Return the epochs, cut into runs."""
        length, epochs = length or self.run, self.graph.n_epochs
        return [slice(start, min(start + length, epochs)) for start in range(0, epochs, length)]

    def epochs(self, run: slice) -> tuple[Array, Epochs]:
        """Return the arcs of a run of epochs, sorted, and its cells."""
        graph = self.graph
        arcs, rows, columns, cells = self.places(run)
        weight, value = np.zeros((2, len(arcs), run.stop - run.start))
        weight[rows, columns], value[rows, columns] = self.weight[cells], self.value[cells]
        root = graph.root[run, : graph.n_receivers]
        free = (root >= 0) & (root != np.arange(graph.n_receivers))
        return arcs, Epochs(
            weight, value, graph.arc_receiver[arcs], graph.arc_satellite[arcs], free, graph.n_satellites
        )

    def places(self, run: slice) -> tuple[Array, Array, Array, slice]:
        """Return a run's arcs, the row and column of each of its cells in `Epochs`, and those cells."""
        graph = self.graph
        cells = slice(graph.offsets[run.start], graph.offsets[run.stop])
        present = np.zeros(graph.n_arcs, bool)
        present[graph.cell_arc[cells]] = True
        rows = (np.cumsum(present) - 1)[graph.cell_arc[cells]]
        return np.flatnonzero(present), rows, graph.cell_epoch[cells] - run.start, cells

    def empty_normals(self) -> Normals:
        """Return normal equations of the right shape, for a caller that builds its own."""
        return Normals(self.graph.arc_first // self.run, self.graph.arc_last // self.run, self.origin)

    @cached_property
    def normals(self) -> Normals:
        """The arcs' normal equations, with every bias eliminated."""

        def eliminate(run: slice) -> tuple[Array, Array, Array, float]:
            arcs, epochs = self.epochs(run)
            return arcs, *epochs.normal_equations()

        normals = self.empty_normals()
        for arcs, matrix, vector, squares in threaded(eliminate, self.runs()):
            normals.add(arcs, matrix, vector)
            normals.squares += squares
        return normals

    @cached_property
    def fit(self) -> FloatFit:
        """The float solution. Arc errors do not touch its residuals."""
        graph = self.graph
        weights = np.zeros(graph.n_arcs)
        weights[graph.tree.datum] = 1 / EXACT
        factor = Factor(self.normals, weights)
        arcs = factor.solve(self.normals.vector)
        biases = int(((graph.root >= 0) & (graph.root != np.arange(graph.n_vertices))).sum())
        squares = max(self.normals.squares - float(arcs @ self.normals.vector), 0.0)
        freedom = len(self.value) - biases - graph.closures
        return FloatFit(factor, arcs, squares + self._within[0], freedom + self._within[1])

    @property
    def adop(self) -> float:
        """The closures' ambiguity dilution of precision, in cycles, with the arc errors."""
        graph = self.graph
        if not graph.closures:
            return float("nan")
        # det Q = det(I + sigma^2 M) / det(M on the closures)
        log_determinant = -self.fit.factor.log_determinant - graph.rank_defect * np.log(EXACT)
        if self.arc_sigma:
            log_determinant += Factor(self.normals, np.ones(graph.n_arcs), self.arc_sigma**2).log_determinant
        return float(np.exp(log_determinant / (2 * graph.closures)))
