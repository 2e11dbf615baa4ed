"""A recursive estimate of the arcs under way, in information form."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from phasebias.estimation.model import EXACT
from phasebias.estimation.normals import gather, scatter
from phasebias.numerics import Array

_LOOSE = 1e-5
"""The weight that keeps an arc which nothing determines yet from making the matrix singular."""
_ROUNDING = 1e-12
"""That weight must also stand clear of the rounding errors of the largest entry."""


@dataclass
class ArcFilter:
    """Normal equations M x = u of the live arcs. Holds stay apart from them until an arc is dropped.

    A hold can therefore be changed or taken back at no cost.
    """

    arc_sigma: float
    arcs: Array = field(default_factory=lambda: np.empty(0, np.int64))
    """The live arcs' numbers, sorted."""
    matrix: Array = field(default_factory=lambda: np.empty((0, 0)))
    vector: Array = field(default_factory=lambda: np.empty(0))
    held: Array = field(default_factory=lambda: np.empty(0))
    """The integer at which each arc is held, or NaN."""
    mean: Array = field(default_factory=lambda: np.empty(0))
    """The latest estimate of each arc's ambiguity plus its error."""
    excess: Array = field(default_factory=lambda: np.empty(0))
    """By arc number: the variance of its error beyond `arc_sigma`. Numbers past its end have none."""

    def _arc_variances(self) -> Array:
        listed = self.arcs < len(self.excess)
        variances = np.full(len(self.arcs), self.arc_sigma**2, float)
        variances[listed] += self.excess[self.arcs[listed]]
        return variances

    def place(self, arcs: Array) -> Array:
        """Return the positions of live `arcs` in the state."""
        return np.searchsorted(self.arcs, arcs)

    def observe(self, arcs: Array, matrix: Array, vector: Array) -> None:
        """Add normal equations. Arcs not seen before must have higher numbers than the live ones."""
        new = np.setdiff1d(arcs, self.arcs)
        if len(new):
            self.arcs = np.append(self.arcs, new)
            self.matrix = np.pad(self.matrix, (0, len(new)))
            self.vector, self.mean = np.pad(self.vector, (0, len(new))), np.pad(self.mean, (0, len(new)))
            self.held = np.append(self.held, np.full(len(new), np.nan))
        place = self.place(arcs)
        scatter(self.matrix, place, place, matrix, 0)
        self.vector[place] += vector

    def _prior(self) -> "_Prior":
        """Return the holds, and a loose tie to its last estimate for every other arc."""
        loose = max(_LOOSE, _ROUNDING * float(np.diag(self.matrix).max()))
        hold = 1 / np.maximum(self._arc_variances(), EXACT)
        free = np.isnan(self.held)
        return _Prior(np.where(free, loose, hold), np.where(free, self.mean, self.held))

    def estimate(self) -> "Estimate":
        """Update `mean`, and return the covariance in factored form.

        With the prior's weights W and the holds z, each pass adds (M + W)^-1 (u - M x + W (z - x))
        to x. The loose ties count in W but do not pull, and the second pass removes their trace.
        """
        prior, free = self._prior(), np.isnan(self.held)
        order = np.argsort(free, kind="stable")
        matrix = np.empty_like(self.matrix)
        gather(matrix, self.matrix, order, 0, len(order))
        matrix[np.diag_indices(len(order))] += prior.weights[order]
        root = np.linalg.cholesky(matrix)
        self.mean = prior.values.copy()
        for _ in range(2):
            pull = np.where(free, 0.0, prior.weights * (prior.values - self.mean))
            gradient = self.vector - self.matrix @ self.mean + pull
            self.mean[order] += cho_solve((root.T, False), gradient[order], check_finite=False)
        return Estimate(order, root, int(free.sum()), self.arc_sigma, self._arc_variances())

    def drop(self, gone: Array) -> None:
        """Marginalise the arcs in the mask `gone`: what they said about the others stays.

        With L L^T = M[out, out] + W and K = L^-1 M[out, kept], the kept arcs are left with
        M - K^T K and u - K^T L^-1 (u + W z)[out].
        """
        if not gone.any():
            return
        prior = self._prior()
        out, kept = np.flatnonzero(gone), np.flatnonzero(~gone)
        root = np.linalg.cholesky(self.matrix[np.ix_(out, out)] + np.diag(prior.weights[out]))
        coupling = _whitened(root, self.matrix[np.ix_(out, kept)])
        reduced = _whitened(root, (self.vector + prior.weights * prior.values)[out])
        matrix = np.empty((len(kept), len(kept)))
        gather(matrix, self.matrix, kept, 0, len(kept))
        matrix -= coupling.T @ coupling
        self.matrix = matrix
        self.vector = self.vector[kept] - reduced @ coupling
        self.arcs, self.held, self.mean = self.arcs[kept], self.held[kept], self.mean[kept]


class _Prior(NamedTuple):
    weights: Array
    values: Array


def _whitened(root: Array, columns: Array) -> Array:
    """Return root^-1 columns, for a lower triangular `root`."""
    solved: Array = solve_triangular(root, columns, lower=True, check_finite=False)
    return solved


@dataclass(frozen=True)
class Estimate:
    """The Cholesky factor of the filter's information, with the free arcs last."""

    order: Array
    """The position in the state of each row of `root`."""
    root: Array
    n_free: int
    arc_sigma: float
    arc_variances: Array
    """The variance of each arc's error, by its position in the state."""

    def free(self) -> tuple[Array, Array]:
        """Return the free arcs' positions, and their covariance about the integers."""
        free = slice(len(self.order) - self.n_free, None)
        inverse = _whitened(self.root[free, free], np.eye(self.n_free))
        return self.order[free], inverse.T @ inverse + np.diag(self.arc_variances[self.order[free]])

    def variances(self, functions: Array) -> Array:
        """Return the variances of linear `functions`, (any, arcs), of the state."""
        variances: Array = (_whitened(self.root, functions[:, self.order].T) ** 2).sum(axis=0)
        return variances
