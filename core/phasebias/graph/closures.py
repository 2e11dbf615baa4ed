"""The closures of one tree among a few arcs, as dense arrays."""

from dataclasses import dataclass

import numpy as np

from phasebias.graph.sparsest import choose_datum
from phasebias.numerics import Array


@dataclass(frozen=True)
class Closures:
    """c = a[off] - basis[off] @ a[tree]: one closure for each arc off the tree.

    Lannes and Prieur (2013), Eq. 46.
    """

    tree: Array
    """The arcs of the tree."""
    off: Array
    """The other arcs."""
    basis: Array
    """The gauges that are the identity on the tree, (arcs, tree)."""

    @classmethod
    def of(cls, gauges: Array, order: Array) -> "Closures":
        """Return the closures of the tree that takes the arcs of `gauges`, (arcs, any), in `order`."""
        tree, basis = choose_datum(gauges, order)
        return cls(tree, np.setdiff1d(np.arange(len(gauges)), tree), basis)

    def values(self, arcs: Array) -> Array:
        """Return the closures of values on the arcs; of each column, if `arcs` is a matrix."""
        closures: Array = arcs[self.off] - self.basis[self.off] @ arcs[self.tree]
        return closures

    def covariance(self, covariance: Array) -> Array:
        """Return C Q C^T, (closures, closures), from the arcs' covariance Q."""
        rows = self.values(covariance)
        both: Array = rows[:, self.off] - rows[:, self.tree] @ self.basis[self.off].T
        symmetric: Array = (both + both.T) / 2
        return symmetric
