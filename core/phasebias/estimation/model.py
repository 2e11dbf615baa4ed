"""A graph with data and a stochastic model, and its float solution's statistics."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from phasebias.estimation.epochs import Epochs, NormalEquations
from phasebias.estimation.factor import Factor, RecentFactors
from phasebias.estimation.normals import Normals
from phasebias.graph.graph import Graph
from phasebias.graph.tree import SpanningTree
from phasebias.messages import InputError
from phasebias.numerics import Array, kernel, threaded
from phasebias.progress import with_progress

EXACT = 1e-20
"""The variance that stands for zero. Cholesky's method does not mind a huge diagonal entry."""
_FAR_APART = 1000
"""Sigmas within this factor of each other are no reason for a factorization to fail."""
_RUN_ENTRIES = 4_000_000
"""The most entries that the bias covariances of one run of epochs may have together."""
_LONGEST_RUN = 48
_LANES = 8
"""Runs are a multiple of this many epochs, to fill the vector registers."""


@dataclass(frozen=True)
class FloatFit:
    """The float solution with zero on `Model.tree`, relative to `Model.origin`."""

    factor: Factor
    arcs: Array
    squares: float
    """The weighted sum of squared residuals."""
    freedom: int
    spanning: Array = field(default_factory=lambda: np.empty(0))
    """The values of the spanning unknowns."""

    @property
    def variance_factor(self) -> float:
        """About 1 if the sigmas are right; NaN without redundancy."""
        return self.squares / self.freedom if self.freedom > 0 else float("nan")


class Within(NamedTuple):
    """The scatter of the observations about the cells into which they were averaged."""

    squares: float = 0.0
    freedom: int = 0


class Places(NamedTuple):
    """Where the cells of a run of epochs stand in its dense arrays, (arcs, epochs)."""

    arcs: Array
    rows: Array
    columns: Array
    cells: slice


@kernel
def _less_origins(value: Array, arc: Array, origin: Array) -> Array:
    """Fill `origin` with each arc's first value, rounded, and return the cells' values less that."""
    rest, is_seen = np.empty(len(value)), np.zeros(len(origin), np.bool_)
    for cell in range(len(value)):
        own = np.uint64(arc[cell])
        if not is_seen[own]:
            origin[own], is_seen[own] = np.rint(value[cell]), True
        rest[cell] = value[cell] - origin[own]
    return rest


@kernel
def _rows_of_arcs(arc: Array, arcs: int) -> tuple[Array, Array]:
    """Return the distinct arcs of some cells, sorted, and the place of each cell's among them."""
    place = np.zeros(arcs, np.int64)
    for own in arc:
        place[own] = 1
    present = np.flatnonzero(place)
    for row, own in enumerate(present):
        place[own] = row
    rows = np.empty(len(arc), np.int64)
    for cell, own in enumerate(arc):
        rows[cell] = place[own]
    return present, rows


@kernel
def _lay_out(of_cells: Array, rows: Array, columns: Array, dense: Array) -> None:
    for cell in range(len(of_cells)):
        dense[np.uint64(rows[cell]), np.uint64(columns[cell])] = of_cells[cell]


class Model:
    """value = receiver bias - satellite bias + N[arc] + arc error + noise, for each cell of `graph`.

    Values are in cycles, and weights are inverse variances. Arcs must be numbered in the order of
    their first epoch.
    """

    def __init__(self, graph: Graph, value: Array, weight: Array, within: tuple[float, int] = (0.0, 0)):
        self.graph = graph
        self.n_unknowns = graph.n_arcs
        """The arcs, and then any spanning unknowns."""
        self.arc_sigma = 0.0
        self.arc_excess = np.zeros(graph.n_arcs)
        """The variance of each arc's error beyond `arc_sigma`, where its station or satellite is poor."""
        self.within = Within(*within)
        self.origin = np.empty(graph.n_arcs)
        """Each arc's first value, rounded. Taking it off keeps raw phases from costing precision."""
        self.value = _less_origins(np.asarray(value, float), graph.cell_arc, self.origin)
        self.weight = weight
        self.arc_weight = np.bincount(graph.cell_arc, weight, graph.n_arcs)
        fitting = _RUN_ENTRIES // graph.n_vertices**2 // _LANES * _LANES
        self.run = int(np.clip(fitting, 1, _LONGEST_RUN))
        """The number of epochs that are eliminated together."""

    @property
    def hold_variance(self) -> float:
        """Holding an arc at an integer is an observation of it, with this variance."""
        return max(self.arc_sigma**2, EXACT)

    @property
    def arc_variances(self) -> Array:
        """The variance of each arc's error, in cycles squared."""
        return self.arc_sigma**2 + self.arc_excess

    @property
    def arc_quality(self) -> Array:
        """Each arc's weight, less what a poor station or satellite takes. Trees take the best first."""
        quality: Array = self.arc_weight / (1 + self.arc_weight * self.arc_excess)
        return quality

    @property
    def tree(self) -> SpanningTree:
        """The tree that grows in the order in which the arcs are solved for."""
        return self.graph.tree

    @property
    def gauges(self) -> csr_array:
        """The gauges of `tree` on all the unknowns."""
        return self.tree.gauges

    def runs(self, length: int | None = None) -> list[slice]:
        """Return the epochs, cut into runs."""
        length, epochs = length or self.run, self.graph.n_epochs
        return [slice(start, min(start + length, epochs)) for start in range(0, epochs, length)]

    def places(self, run: slice) -> Places:
        """Return a run's arcs, sorted, and the row and column of each of its cells in `Epochs`."""
        graph = self.graph
        cells = slice(graph.offsets[run.start], graph.offsets[run.stop])
        arcs, rows = _rows_of_arcs(graph.cell_arc[cells], graph.n_arcs)
        return Places(arcs, rows, graph.cell_epoch[cells] - run.start, cells)

    def epochs(self, run: slice) -> tuple[Array, Epochs]:
        """Return the arcs of a run of epochs, sorted, and its cells, with every bias free at every epoch."""
        graph, places = self.graph, self.places(run)
        weight, value = np.zeros((2, len(places.arcs), run.stop - run.start))
        _lay_out(self.weight[places.cells], places.rows, places.columns, weight)
        _lay_out(self.value[places.cells], places.rows, places.columns, value)
        root = graph.per_epoch.root[run, : graph.n_receivers]
        free = (root >= 0) & (root != np.arange(graph.n_receivers))
        receiver, satellite = graph.arc_receiver[places.arcs], graph.arc_satellite[places.arcs]
        return places.arcs, Epochs(weight, value, receiver, satellite, free, graph.n_satellites)

    def empty_normals(self) -> Normals:
        """Return normal equations of the right shape, for a caller that builds its own."""
        return Normals(self.graph.arc_first // self.run, self.graph.arc_last // self.run, self.origin)

    def _pieces(self) -> Sequence[Any]:
        """Return the pieces of the data that `_eliminate` can take one at a time."""
        return self.runs()

    def _eliminate(self, piece: Any) -> tuple[Array, NormalEquations]:
        arcs, epochs = self.epochs(piece)
        return arcs, epochs.normal_equations()

    def _real_unknowns(self) -> int:
        root = self.graph.root
        return int(((root >= 0) & (root != np.arange(self.graph.n_vertices))).sum())

    @cached_property
    def normals(self) -> Normals:
        """The normal equations, with every bias that lasts one epoch eliminated."""
        normals, pieces = self.empty_normals(), self._pieces()
        eliminated = threaded(self._eliminate, pieces)
        for unknowns, equations in with_progress(eliminated, len(pieces), "Forming the normal equations"):
            normals.add(unknowns, equations.matrix, equations.vector)
            normals.squares += equations.squares
        return normals

    @cached_property
    def _factors(self) -> RecentFactors:
        return RecentFactors(self.normals)

    @cached_property
    def fit(self) -> FloatFit:
        """The float solution. Arc errors do not touch its residuals."""
        arcs, normals = self.graph.n_arcs, self.normals
        datum_weights = np.zeros(arcs)
        datum_weights[self.tree.datum] = 1 / EXACT
        with _blaming_the_sigmas(self):
            factor = Factor(normals, datum_weights)
        solution = factor.solve(normals.vector)
        squares = max(normals.squares - float(solution @ normals.vector), 0.0)
        freedom = len(self.value) - self._real_unknowns() - len(self.tree.closure_arcs)
        return FloatFit(
            factor,
            solution[:arcs],
            squares + self.within.squares,
            freedom + self.within.freedom,
            solution[arcs:],
        )

    @property
    def adop(self) -> float:
        """The closures' ambiguity dilution of precision, det(Q)^(1 / 2n), in cycles.

        With the arc errors' variances S, det Q = det(S) det(S^-1 + M) / det(M on the closures). Spanning
        unknowns bring the same factor to both determinants of M.
        """
        graph, variances = self.graph, self.arc_variances
        if not graph.closures:
            return float("nan")
        # The fit's factor has 1 / EXACT for each datum arc, beside M on the closures.
        log_determinant = -self.fit.factor.log_determinant - graph.rank_defect * np.log(EXACT)
        if variances.any() or self.n_unknowns > graph.n_arcs:
            variances = np.maximum(variances, EXACT)
            log_determinant += Factor(self.normals, 1 / variances).log_determinant + np.log(variances).sum()
        return float(np.exp(log_determinant / (2 * graph.closures)))


def factor_with_holds(model: Model, weights: Array) -> Factor:
    """Return the factor of M + diag(weights). It is a function, so as to be no part of the public class."""
    with _blaming_the_sigmas(model):
        return model._factors.with_weights(weights)


@contextmanager
def _blaming_the_sigmas(model: Model) -> Iterator[None]:
    """Refuse the input if a factorization fails, and the weights are far enough apart to explain that."""
    try:
        yield
    except np.linalg.LinAlgError:
        least, most = model.weight.max() ** -0.5, model.weight.min() ** -0.5
        if most < _FAR_APART * least:
            raise
        raise InputError(
            f"The sigmas run from {least:.2g} to {most:.2g} cycle, so rounding errors swamp the weakest "
            "data. Bring them closer together. To switch off a station or a satellite, take --exclude."
        ) from None
