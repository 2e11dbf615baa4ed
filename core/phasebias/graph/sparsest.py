"""The gauge that leaves the fewest arcs non-zero.

That one problem names the suspects of a disagreement, and picks the arcs that stay float.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from phasebias.numerics import Array

_ZERO = 1e-6


def _pivot(gauges: Array, row: int, column: int) -> None:
    gauges[:, column] /= gauges[row, column]
    others = np.flatnonzero(gauges[row])
    others = others[others != column]
    rows = np.flatnonzero(gauges[:, column])
    block = gauges[np.ix_(rows, others)] - np.outer(gauges[rows, column], gauges[row, others])
    gauges[np.ix_(rows, others)] = np.where(np.abs(block) < _ZERO, 0.0, block)


def choose_datum(gauges: Array, order: Array) -> tuple[Array, Array]:
    """Kruskal's algorithm on a dense basis of gauges, (arcs, any).

    Return the datum arcs, taken in `order`, and the basis that is the identity on them.
    """
    gauges = np.array(gauges, float, order="F")
    open_columns = np.flatnonzero(gauges.any(axis=0))
    datum: list[int] = []
    columns: list[int] = []
    for units_only in (True, False):
        for row in order.tolist():
            if not len(open_columns):
                break
            size = np.abs(gauges[row, open_columns])
            usable = size == 1 if units_only else size > 0
            if usable.any():
                column = open_columns[np.argmax(usable)]
                _pivot(gauges, row, column)
                datum.append(row)
                columns.append(column)
                open_columns = open_columns[open_columns != column]
        open_columns = open_columns[gauges[:, open_columns].any(axis=0)]
    return np.array(datum, np.int64), gauges[:, columns]


@dataclass(frozen=True)
class Sparsest:
    """What is left of a vector after the best gauge is taken from it."""

    residual: Array
    datum: Array
    """Arcs with a residual of zero that determine the gauge."""
    gauges: Array
    """The basis that is the identity on `datum`."""

    def ties(self) -> list[dict[int, float]]:
        """Return other answers that are as sparse: each maps the arcs that differ to their residual."""
        found = []
        for column in np.flatnonzero(self.gauges[self.residual != 0].any(axis=0)):
            rows, steps, group, sizes = _moves(self.gauges[:, column], self.residual)
            for best in np.flatnonzero((sizes == sizes[steps == 0]) & (steps != 0)):
                changed = rows[(group == best) | (steps[group] == 0)]
                moved = self.residual[changed] - steps[best] * self.gauges[changed, column]
                found.append(dict(zip(changed.tolist(), moved.tolist(), strict=True)))
        return found


def _moves(gauge: Array, residual: Array) -> tuple[Array, Array, Array, Array]:
    """Return the arcs of a gauge, the multiples of it that clear some, which clears which, and how many."""
    rows = np.flatnonzero(gauge)
    ratio = np.round(residual[rows] / gauge[rows], 5)
    steps, group, sizes = np.unique(ratio, return_inverse=True, return_counts=True)
    return rows, steps, group, sizes


def _least_absolute(gauges: Array, values: Array, cost: Array) -> Array:
    """Return the residuals of the weighted L1 fit, from its dual: one constraint a gauge."""
    from scipy.optimize import linprog

    scaled = values / np.abs(values).max()
    bounds = np.column_stack([-cost, cost])
    fit = linprog(scaled, A_eq=csr_array(gauges.T), b_eq=np.zeros(gauges.shape[1]), bounds=bounds)
    residual: Array = scaled - gauges @ fit.eqlin.marginals if fit.success else scaled
    return residual


def _exchange(gauges: Array, datum: Array, values: Array, cost: Array) -> Sparsest:
    """Swap datum arcs, one at a time, while that clears more cost than it spoils."""
    improved = True
    residual = values.copy()
    residual -= gauges @ residual[datum]
    while improved:
        improved = False
        residual[np.abs(residual) < _ZERO] = 0.0
        for column in np.flatnonzero(gauges[residual != 0].any(axis=0)):
            rows, steps, group, _ = _moves(gauges[:, column], residual)
            cleared = np.bincount(group, cost[rows])
            best = int(np.argmax(cleared))
            units = rows[(group == best) & (np.abs(gauges[rows, column]) == 1)]
            if cleared[best] > cleared[steps == 0].sum() + _ZERO and len(units):
                datum[column] = units[np.argmax(cost[units])]
                _pivot(gauges, int(datum[column]), int(column))
                residual -= gauges[:, column] * residual[datum[column]]
                improved = True
    return Sparsest(residual, datum, gauges)


def sparsest(gauges: Array, values: Array, cost: Array, enough: float = 0.0) -> Sparsest:
    """Take from `values` the gauge that leaves the least total `cost` on non-zero arcs.

    The exact problem is NP-hard. This is a local optimum reached from the L1 optimum, and the two
    are the same when the non-zero arcs are a minority of every cut. The residual is exact either way.
    If exchanges alone leave no more than the share `enough` of the arcs, the L1 fit is spared.
    """
    datum, basis = choose_datum(gauges, np.argsort(-cost, kind="stable"))
    best = _exchange(basis.copy(), datum, values, cost)
    if best.gauges[best.residual != 0].any(axis=1).sum() <= max(1, enough * len(values)):
        return best
    misfit = np.round(np.abs(_least_absolute(best.gauges, best.residual, cost)), 7)
    datum, basis = choose_datum(basis, np.lexsort((-cost, misfit)))
    other = _exchange(basis, datum, values, cost)
    return min(other, best, key=lambda found: float(cost[found.residual != 0].sum()))
