"""Several observables of the same cells, each with its own biases at every epoch (de Jonge 1998, 4.2, 4.4).

    metres[t] = receiver bias[t] - satellite bias[t] + wavelength[t] N[t, arc] + A x + delay[t] I + noise

I is each cell's slant delay. At every epoch the biases go by double differences D, and I goes into their
covariance, or by the combinations that are free of it. The unknowns are each phase's arcs, and then x.
All is dense: this is for small networks.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve, null_space, solve_triangular

from phasebias.estimation.spanning import Spanning
from phasebias.graph.graph import Graph
from phasebias.messages import log
from phasebias.numerics import Array, threaded
from phasebias.progress import with_progress

FREE: Literal["free"] = "free"
DelayCovariance = Callable[[slice], Array]
"""Gives that of I for one epoch's cells, in m^2. What a satellite's cells all have in common may lack."""
Ionosphere = DelayCovariance | Literal["free"] | None
_LOOSE = 1e-8
"""The weight, by cycles squared, that settles the arcs which free delays and no codes leave open."""
_HUGE_DELAY = 10.0
"""Metres. With this sigma a delay is as good as free."""


@dataclass(frozen=True)
class Measure:
    """One observable. The arrays are (cells,), in metres."""

    metres: Array
    sigmas: Array
    delay: float = 0.0
    """What a unit of I adds to it."""
    wavelength: float = 0.0
    """That of a phase. A code has none."""


class Estimate(NamedTuple):
    """The unknowns' values."""

    arcs: Array
    """(phases, arcs), in cycles."""
    spanning: Array
    covariance: Array
    """Of all the arcs, phase by phase, and then of the spanning unknowns."""


class _Epoch(NamedTuple):
    """The functions B of an epoch's measures, type by type, that are free of biases; and their weights."""

    cells: slice
    functions: Array
    root: Array
    """Lower triangular: root root^T is the functions' covariance."""


class UncombinedModel:
    """The phases must come first among the `measures`. The design of `spanning` is in metres."""

    def __init__(self, graph: Graph, measures: Sequence[Measure], spanning: Spanning, ionosphere: Ionosphere):
        self.graph, self.measures, self.spanning, self.ionosphere = graph, measures, spanning, ionosphere
        self.wavelengths = np.array([own.wavelength for own in measures if own.wavelength])
        self.n_integers = len(self.wavelengths) * graph.n_arcs
        self.origin = np.empty((len(self.wavelengths), graph.n_arcs))
        """Each arc's first value, rounded. Taking it off keeps raw phases from costing precision."""
        self._metres = np.array([own.metres for own in measures])
        for phase, wavelength in enumerate(self.wavelengths):
            self.origin[phase, graph.cell_arc[::-1]] = np.rint(self._metres[phase, ::-1] / wavelength)
            self._metres[phase] -= wavelength * self.origin[phase, graph.cell_arc]
        self._variances = np.array([own.sigmas**2 for own in measures])
        self._delays = np.array([own.delay for own in measures])

    def _epoch(self, epoch: int, ionosphere: Ionosphere) -> _Epoch:
        cells = self.graph.cells(epoch)
        differences = double_differences_at(self.graph, cells)
        combinations = null_space(self._delays[None]).T if ionosphere == FREE else np.eye(len(self._delays))
        functions = np.kron(combinations, differences)
        covariance = (functions * self._variances[:, cells].ravel()) @ functions.T
        if callable(ionosphere):
            of_delays = differences @ ionosphere(cells) @ differences.T
            covariance += np.kron(np.outer(self._delays, self._delays), of_delays)
        return _Epoch(cells, functions, np.linalg.cholesky(covariance))

    def _design(self, cells: slice) -> tuple[Array, Array]:
        """Return the unknowns that an epoch has, and their design for its measures."""
        arcs, slow = self.graph.cell_arc[cells], self.spanning.design[cells]
        columns = np.unique(slow.indices)
        of_arcs = np.kron(
            np.eye(len(self.measures), len(self.wavelengths)) * self.wavelengths, np.eye(len(arcs))
        )
        design = np.hstack([of_arcs, np.tile(slow[:, columns].toarray(), (len(self.measures), 1))])
        integers = (self.graph.n_arcs * np.arange(len(self.wavelengths))[:, None] + arcs).ravel()
        return np.append(integers, self.n_integers + columns), design

    def _equations(self, epoch: int) -> tuple[Array, Array]:
        cells, functions, root = self._epoch(epoch, self.ionosphere)
        unknowns, design = self._design(cells)
        system = functions @ np.column_stack([design, self._metres[:, cells].ravel()])
        whitened = solve_triangular(root, system, lower=True, check_finite=False) if len(root) else system
        return unknowns, whitened[:, :-1].T @ whitened

    @cached_property
    def normals(self) -> tuple[Array, Array]:
        """M and u of M x = u, with the arcs counted from `origin`. The gauges are in the null space of M."""
        prior = self.spanning.prior
        of_spanning = np.zeros((len(self.spanning),) * 2) if prior is None else (prior.T @ prior).toarray()
        matrix = block_diag(np.zeros((self.n_integers,) * 2), of_spanning)
        vector = np.zeros(len(matrix))
        epochs = self.graph.n_epochs
        of_epochs = threaded(self._equations, range(epochs))
        for unknowns, equations in with_progress(of_epochs, epochs, "Forming the normal equations"):
            matrix[np.ix_(unknowns, unknowns)] += equations[:, :-1]
            vector[unknowns] += equations[:, -1]
        return matrix, vector

    @cached_property
    def floats(self) -> Estimate:
        """The float solution, with the arcs of the graph's tree exactly at `origin`."""
        matrix, vector = self.normals
        is_datum = np.isin(np.arange(self.graph.n_arcs), self.graph.tree.datum)
        kept = np.flatnonzero(~np.pad(np.tile(is_datum, len(self.wavelengths)), (0, len(self.spanning))))
        loose = _LOOSE * (self.ionosphere == FREE) * (kept < self.n_integers)
        covariance = np.zeros(matrix.shape)
        covariance[np.ix_(kept, kept)] = _inverse(matrix[np.ix_(kept, kept)] + np.diag(loose))
        return self._estimate(covariance @ vector, covariance, self.origin)

    def held(self, integers: Array, variances: Array) -> Estimate:
        """Return the solution in which each arc's integer, (phases, arcs), is an observation of it.

        A float arc has an infinite variance. Where the others leave a gauge open, such an arc closes it.
        """
        matrix, vector = self.normals
        offsets, weights = np.empty(self.origin.shape), 1 / variances
        for phase, own in enumerate(variances):
            offsets[phase] = self.graph.tree.transform(integers[phase] - self.origin[phase])
            datum = self.graph.kruskal(np.argsort(own, kind="stable")).datum
            weights[phase, datum[np.isinf(own[datum])]] = 1.0
        weights = np.pad(weights.ravel() + _LOOSE, (0, len(self.spanning)))
        start = np.pad(offsets.ravel(), (0, len(self.spanning)))
        covariance = _inverse(matrix + np.diag(weights))
        return self._estimate(covariance @ (vector - matrix @ start), covariance, integers)

    def _estimate(self, change: Array, covariance: Array, start: Array) -> Estimate:
        arcs = start + change[: self.n_integers].reshape(start.shape)
        return Estimate(arcs, change[self.n_integers :], covariance)

    def slant_delays(self, estimate: Estimate) -> Array:
        """Return each cell's I in metres, given these unknowns; but for what the biases take up.

        With the covariance C of I, and the residuals r: I = (delays x C) B^T (B Q B^T)^-1 B r.
        """
        graph, slant = self.graph, np.zeros(len(self.graph.cell_arc))
        if self.ionosphere is None:
            return slant
        covariance = self.ionosphere if callable(self.ionosphere) else _huge_delays
        residuals = self._metres - self.spanning.design @ estimate.spanning
        for phase, wavelength in enumerate(self.wavelengths):
            arcs = graph.tree.transform(estimate.arcs[phase] - self.origin[phase])
            residuals[phase] -= wavelength * arcs[graph.cell_arc]
        for epoch in with_progress(range(graph.n_epochs), graph.n_epochs, "Finding the ionosphere"):
            cells, functions, root = self._epoch(epoch, covariance)
            if len(root):
                pull = cho_solve((root, True), functions @ residuals[:, cells].ravel()) @ functions
                differences = double_differences_at(graph, cells)
                delays = covariance(cells) @ (self._delays @ pull.reshape(len(self._delays), -1))
                slant[cells] = differences @ delays @ differences
        return slant


def double_differences_at(graph: Graph, cells: slice) -> Array:
    """Return orthonormal functions of an epoch's cells that no bias changes: (functions, cells)."""
    arcs = graph.cell_arc[cells]
    biases = np.zeros((graph.n_vertices, len(arcs)))
    biases[graph.arc_receiver[arcs], np.arange(len(arcs))] = 1.0
    biases[graph.arc_head[arcs], np.arange(len(arcs))] = -1.0
    functions: Array = null_space(biases[biases.any(axis=1)], 1e-9).T
    return functions


def arc_shares(covariance: Array, gauges: Array) -> Array:
    """Return variances of independent arc errors that spoil the closures about as this `covariance` does."""
    basis = np.linalg.qr(gauges)[0]
    projector = np.eye(len(basis)) - basis @ basis.T
    variances = ((projector @ covariance) * projector).sum(axis=1)
    shares: Array = np.maximum(variances, 0.0) / np.maximum(np.diag(projector), 0.1)
    return shares


def _huge_delays(cells: slice) -> Array:
    return _HUGE_DELAY**2 * np.eye(cells.stop - cells.start)


def _inverse(matrix: Array) -> Array:
    if not len(matrix):
        return matrix
    log.info(f"Solving for {len(matrix):,} unknowns")
    inverse: Array = cho_solve(
        cho_factor(matrix, check_finite=False), np.eye(len(matrix)), check_finite=False
    )
    symmetric: Array = (inverse + inverse.T) / 2
    return symmetric
