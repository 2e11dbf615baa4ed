"""The recursive QR factorization of Lannes and Prieur (2013), Appendix C, with Householder reflections."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import qr, solve_triangular
from scipy.linalg.lapack import dtpqrt

from phasebias import Network
from phasebias.toolkit import MISFIT, Adjustment, Array, about_mean


@dataclass(frozen=True)
class EpochRows:
    """K w + L a = c: what one epoch says about its own biases w, given its arcs a."""

    vertices: Array
    arcs: Array
    k: Array
    l: Array  # noqa: E741
    c: Array


class RecursiveQR:
    """R v = d for the closure ambiguities v, built up epoch by epoch. The newest closures come first."""

    def __init__(self, network: Network, covariance: Callable[[Any], Array] | None = None):
        self._network, self._covariance = network, covariance
        graph = network.graph
        self._closures = graph.tree.closure_arcs[::-1]
        column = np.full(graph.n_arcs, -1)
        column[self._closures] = np.arange(len(self._closures))
        # [R d] with one more row, whose only entry is the norm of the residuals
        self._r = np.zeros((len(self._closures) + 1,) * 2, order="F")
        for rows, lower in self._first_steps():
            closing = column[rows.arcs] >= 0
            if len(lower) and closing.any():
                first = int(column[rows.arcs][closing].min())
                below = np.zeros((len(lower), len(self._r) - first), order="F")
                below[:, column[rows.arcs][closing] - first], below[:, -1] = (
                    lower[:, :-1][:, closing],
                    lower[:, -1],
                )
                self._r[first:, first:] = dtpqrt(0, min(16, below.shape[1]), self._r[first:, first:], below)[
                    0
                ]

    def _first_steps(self) -> Iterator[tuple[EpochRows, Array]]:
        """Factorize each epoch's B (their C1.1, step 1). Yield [K L c], and [L' c'] below it."""
        graph, model = self._network.graph, self._network.model
        for epoch, label in enumerate(self._network.epochs):
            cells, root = graph.cells(epoch), graph.root[epoch]
            arcs, vertices = (
                graph.cell_arc[cells],
                np.flatnonzero((root >= 0) & (root != np.arange(len(root)))),
            )
            system = np.column_stack(
                [graph.bias_operator(epoch).toarray()[:, vertices], np.eye(len(arcs)), model.value[cells]]
            )
            if self._covariance:
                covariance = np.asarray(self._covariance(label), float)
                if covariance.shape != (len(arcs),) * 2:
                    raise ValueError(f"the covariance of epoch {label} must be {len(arcs)} by {len(arcs)}")
                system = solve_triangular(np.linalg.cholesky(covariance), system, lower=True)  # Eq. C6
            else:
                system *= np.sqrt(model.weight[cells])[:, None]
            n = len(vertices)
            rotated = qr(system[:, :n])[0].T @ system
            yield (
                EpochRows(vertices, arcs, rotated[:n, :n], rotated[:n, n:-1], rotated[:n, -1]),
                rotated[n:, n:],
            )

    def floats(self) -> tuple[Array, Array]:
        """Return the float ambiguities with zero on the tree (Eq. C1), and their covariance."""
        model, size = self._network.model, self._network.graph.n_arcs
        inverse = solve_triangular(self._r[:-1, :-1], np.eye(len(self._closures)))
        mean, covariance = model.graph.tree.transform(model.origin), model.arc_sigma**2 * np.eye(size)
        mean[self._closures] += inverse @ self._r[:-1, -1]
        covariance[np.ix_(self._closures, self._closures)] += inverse @ inverse.T
        return mean, covariance

    def validated(self, values: Array, fixed: Array) -> Adjustment:
        """Return the solution given the integers, with the arcs that misfit left float."""
        graph = self._network.graph
        while True:
            result = self.adjustment(values, fixed)
            if not (failed := np.abs(result.misfits) > MISFIT).any():
                return result
            fixed = fixed & ~failed
            fixed[graph.kruskal(np.lexsort((-self._network.model.arc_weight, ~fixed))).datum] = True

    def _arcs(self, start: Array, fixed: Array) -> tuple[Array, Array, Array]:
        """Return the arcs' real values given the fixed ones, a root of their covariance, and the misfits."""
        model = self._network.model
        design = self._r[:-1, :-1] @ model.graph.tree.closure_matrix()[::-1]
        misclosure = self._r[:-1, -1] - design @ start
        unknown = np.ones(len(start), bool) if model.arc_sigma else ~fixed
        holds = (
            np.eye(len(start))[fixed] / model.arc_sigma if model.arc_sigma else np.zeros((0, unknown.sum()))
        )
        system = np.block([[design[:, unknown], misclosure[:, None]], [holds, np.zeros((len(holds), 1))]])
        n = int(unknown.sum())
        triangle = qr(system, mode="r")[0][:n] if n else np.zeros((0, 1))
        root = np.zeros((len(start), n))
        root[unknown] = solve_triangular(triangle[:, :n], np.eye(n))
        change = root @ triangle[:, -1]
        known = (design**2).sum(axis=0) - ((root.T @ design.T @ design) ** 2).sum(axis=0)
        pull = (misclosure - design @ change) @ design
        return start + change, root, np.where(fixed & (known > 1), pull / np.maximum(known, 1), np.nan)

    def adjustment(self, values: Array, fixed: Array) -> Adjustment:
        """Return the biases given the fixed arcs, which must hold a spanning tree (Eq. C4)."""
        graph, model = self._network.graph, self._network.model
        tree = graph.kruskal(np.flatnonzero(fixed))
        gauge = np.rint(values - model.origin)[tree.datum]
        origin = model.origin + tree.gauges @ gauge
        arcs, root, misfits = self._arcs(np.where(fixed, values - origin, 0.0), fixed)
        biases, white, inherited, relative = np.zeros((4, graph.n_epochs, graph.n_vertices))
        for epoch, (rows, _) in enumerate(self._first_steps()):
            inverse = solve_triangular(rows.k, np.eye(len(rows.k)))
            biases[epoch, rows.vertices] = inverse @ (rows.c - rows.l @ arcs[rows.arcs])
            white[epoch, rows.vertices] = (inverse**2).sum(axis=1)
            spread, seen = inverse @ rows.l @ root[rows.arcs], rows.vertices >= graph.n_receivers
            inherited[epoch, rows.vertices] = relative[epoch, rows.vertices] = (spread**2).sum(axis=1)
            between, parts = spread[seen] @ spread[seen].T, graph.root[epoch, rows.vertices[seen]]
            relative[epoch, rows.vertices[seen]] = about_mean(between[None], parts[None])[0]
        sigmas = np.where(fixed, 0.0, np.sqrt((root**2).sum(axis=1) + model.arc_sigma**2))
        biases -= graph.bias_shift(tree.potentials @ gauge)
        return Adjustment(
            np.where(fixed, values, origin + arcs), fixed, sigmas, misfits, biases, white, inherited, relative
        )

    def bias_covariance(self, epoch: int) -> tuple[list[str], Array]:
        """Return the names of one epoch's unknown biases, and K^-1 K^-T: their covariance given the arcs."""
        rows = next(rows for index, (rows, _) in enumerate(self._first_steps()) if index == epoch)
        names, inverse = self._network.receivers + self._network.satellites, np.linalg.inv(rows.k)
        return [names[vertex] for vertex in rows.vertices], inverse @ inverse.T
