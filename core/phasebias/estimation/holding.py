"""The arcs' real values, given that some of them are held near known values.

Holding arc i at z_i is an observation of it, with the weight w_i. With the normal equations M x = u:

    (M + W) (x - z) = u - M z

A free arc has w_i = 0. The held arcs must contain a spanning tree.
"""

from typing import NamedTuple

import numpy as np

from phasebias.estimation.model import EXACT, Model, factor_with_holds
from phasebias.numerics import Array, wrap

_EXACT_WEIGHT = 1e10
"""Beyond this weight a hold is exact, and the variance of the held arc is lost to rounding."""
_MODERATE_WEIGHT = 1e6
"""Up to this weight, a difference of two such weights keeps enough of its digits."""
_LEAST_KNOWN = 1.0
"""An arc that the others give to no better than a cycle has no misfit."""


class ArcFigures(NamedTuple):
    """How well some arcs are known, in cycles."""

    sigmas: Array
    misfits: Array
    """The value that the data and the other holds give a held arc, minus its own; NaN if they do not."""
    misfit_sigmas: Array


class HeldArcs:
    """Arcs at `values` with `variances`: 0 for a fixed arc, infinite for a float one.

    Where the held arcs leave a gauge free, the best float arc is rounded and becomes a datum.
    """

    def __init__(self, model: Model, values: Array, variances: Array):
        self.model = model
        self.values = np.where(np.isfinite(values), values, model.origin)
        self.variances = variances.copy()
        tree = model.graph.kruskal(np.lexsort((-model.arc_quality, variances)))
        self.added = tree.datum[np.isinf(variances[tree.datum])]
        """The float arcs that became datum arcs."""
        self.values[self.added] = np.rint(self.values[self.added])
        self.variances[self.added] = 0.0
        self.held = np.isfinite(self.variances)

        # The data count from `Model.origin`. Solving in the gauge nearest to that keeps all numbers small.
        gauge = np.rint(self.values - model.origin)[tree.datum]
        self.potential: Array = tree.potentials @ gauge
        """The gauge from `real` to `values`, as integers on the nodes."""
        origin = model.origin + tree.gauges @ gauge
        start = np.zeros(model.n_unknowns)
        start[: len(origin)] = np.where(self.held, self.values - origin, 0.0)

        normals = model.normals
        self._arc_variances = model.arc_variances
        self._weights = 1 / (self.variances + np.maximum(self._arc_variances, EXACT))
        self._diagonal = normals.diagonal()
        self.factor = factor_with_holds(model, self._weights)
        self._change = self.factor.solve(normals.vector - normals.multiply(start))
        self.real: Array = start + self._change
        """Each arc's ambiguity plus its error, less `Model.origin`, in the gauge of the data; and then the
        spanning unknowns.
        """
        self.values = np.where(self.held, self.values, origin + self.real[: len(origin)])

    def figures(self, arcs: Array, variances: Array) -> ArcFigures:
        """Return the sigmas and misfits of `arcs`, whose real values have these `variances`.

        Without its own hold an arc is known with the weight k = w - w^2 variance, and lies
        w (x - z) / k from its held value.
        """
        weights = self._weights[arcs]
        about_integer = variances + self._arc_variances[arcs]
        sigmas = np.sqrt(np.where(self.held[arcs], self.variances[arcs], about_integer))
        # For an exact hold only the upper bound of k, the arc's entry of M, survives rounding.
        known = np.where(weights < _EXACT_WEIGHT, weights - weights**2 * variances, self._diagonal[arcs])
        known = np.where(known > _LEAST_KNOWN, known, np.nan)
        return ArcFigures(sigmas, weights * self._change[arcs] / known, known**-0.5)

    def all_figures(self) -> ArcFigures:
        """Return the figures of every arc."""
        arcs = np.arange(len(self.values))
        return self.figures(arcs, self.real_variances()[arcs])

    def real_variances(self) -> Array:
        """Return the variance of each entry of `real`."""
        return self.factor.variances()

    @property
    def pull(self) -> Array:
        """W (x - z): how hard the data pull each held arc away from its value."""
        pull: Array = self._weights * self._change[: len(self._weights)]
        return pull

    def precision(self, arcs: Array) -> Array:
        """Return W (M + W)^-1 M on some held `arcs`: how much less they are pulled as they rise."""
        weights = self._weights[arcs]
        if weights.max(initial=0.0) <= _MODERATE_WEIGHT:  # the same is W - W (M + W)^-1 W
            precision = np.diag(weights) - weights[:, None] * self.factor.covariance_of(arcs) * weights
        else:
            units = np.zeros((self.model.n_unknowns, len(arcs)))
            units[arcs, np.arange(len(arcs))] = 1.0
            precision = weights[:, None] * self.factor.solve(self.model.normals.multiply(units))[arcs]
        symmetric: Array = (precision + precision.T) / 2
        return symmetric


def distances_and_sigmas(values: Array, fixed: Array, figures: ArcFigures) -> tuple[Array, Array]:
    """Return how far the other arcs put each arc from an integer, and that distance's sigma, or NaN."""
    return np.where(fixed, figures.misfits, wrap(values)), np.where(
        fixed, figures.misfit_sigmas, figures.sigmas
    )
