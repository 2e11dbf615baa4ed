"""A float solution, handed to a strategy one window of arcs at a time.

Each window is conditioned on all the data, and on every integer held before it. A network of up to
1000 arcs is one window; on a larger one the cost grows only linearly with the span.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from phasebias.estimation.model import Model
from phasebias.estimation.normals import Factor, Normals
from phasebias.graph.lattice import terms_matrix
from phasebias.graph.sparsest import sparsest
from phasebias.integers.conditioning import Fix
from phasebias.numerics import Array, product, subtract_gram

_LOOSE = 1e-5
"""The weight of a constraint: 300 cycles, which no closure feels."""
_FIRMEST = 1e7
"""More precise data are weighted down to this, or rounding errors would swamp the constraints."""


class FloatSolution:
    """The arcs' float ambiguities, with the rank defect removed by loose constraints.

    Arcs are drawn towards `values` with the relative `weights`, which gives the solution nearest to
    `values`. Without them, the constraints are minimal: zero on the graph's own tree.
    """

    def __init__(
        self,
        model: Model,
        values: Array | None = None,
        weights: Array | None = None,
        normals: Normals | None = None,
    ):
        self.model = model
        tree, self._on_tree = model.graph.tree, values is None
        if values is None:
            self._factor, origin, x = model.fit.factor, tree.transform(model.origin), model.fit.arcs
        else:
            normals = normals or model.normals
            scale = min(1.0, _FIRMEST / max(float(normals.diagonal().max()), 1.0))
            prior = _LOOSE * (np.ones(len(values)) if weights is None else weights / np.max(weights))
            self._factor = Factor(normals, prior, scale)
            origin = tree.transform(normals.origin, np.rint(values[tree.datum]))
            x = values - origin
            # Each pass recentres the constraints, and so takes their pull off the closures.
            for _ in range(3):
                x = self._factor.solve(scale * normals.vector + prior * x)
        self.floats = origin + x
        self.values = np.rint(self.floats)
        """The integers so far. Only those of `fixed` arcs are a claim."""
        self.fixed = np.zeros(len(x), bool)
        self.variances = np.full(len(x), np.inf)
        """The variance with which each arc is held: 0 if it is fixed, infinite if it is free."""
        self.failure = 0.0
        self.notes: set[str] = set()
        self._lattice = model.graph.lattice()

    @property
    def info(self) -> dict[str, Any]:
        """What the windows have to say, for `Solution.info`."""
        return {"failure_probability": min(self.failure, 1.0), "message": "; ".join(sorted(self.notes))}

    def _loosen(self, new: slice, front: Array, covariance: Array) -> None:
        """Let the gauges of the new datum arcs move, so that other arcs can be held in their place."""
        tree = self.model.graph.tree
        if len(columns := np.flatnonzero((tree.datum >= new.start) & (tree.datum < new.stop))):
            gauges = tree.gauges[front][:, columns].toarray()
            moved = np.flatnonzero(gauges.any(axis=1))
            covariance[np.ix_(moved, moved)] += gauges[moved] @ gauges[moved].T / _LOOSE
        covariance[np.diag_indices(len(front))] += 0.1 / _FIRMEST

    def windows(self, risk: float) -> Iterator["Window"]:
        """Yield the windows in time order, with `risk` shared out among them.

        What a window leaves open comes again, for as long as that gets more arcs held.
        """
        panels = self._factor.normals.own
        for new, (front, shift, covariance) in zip(panels, self._factor.fronts(), strict=True):
            if self._on_tree:
                self._loosen(new, front, covariance)
            limit, before, visit = self.failure + risk / len(panels), len(front) + 1, 0
            while 0 < (left := int(np.isinf(self.variances[front]).sum())) < before and self.failure < limit:
                yield Window(
                    self,
                    front,
                    shift,
                    covariance,
                    new,
                    (limit - self.failure) / (2 if not visit else 1),
                    visit,
                )
                before, visit = left, visit + 1


class Window:
    """The arcs that are not yet held, among those under way at some stretch of time."""

    def __init__(
        self,
        whole: FloatSolution,
        front: Array,
        shift: Array,
        covariance: Array,
        new: slice,
        risk: float,
        visit: int,
    ):
        self._whole, self._shift, self._joint = whole, shift, covariance
        self._place = np.flatnonzero(np.isinf(whole.variances[front]))
        self.arcs: Array = front[self._place]
        self.risk = risk
        self.visit = visit
        """How often these arcs have been offered before."""
        self.known: Array = np.where(np.isinf(whole.variances), np.nan, whole.values)
        """The value of every arc of the network that earlier windows hold; NaN for the others."""
        self.new: slice = new
        """The arcs that no earlier window had."""
        self.weight: Array = whole.model.arc_weight[self.arcs]
        """The sum of each arc's weights: a measure of its quality."""
        self.mean: Array = whole.floats[self.arcs] + shift[self._place]
        self.covariance: Array = covariance[np.ix_(self._place, self._place)]
        """The covariance of `mean` about the integers, with the arc errors."""
        self.covariance[np.diag_indices(len(self.arcs))] += whole.model.arc_sigma**2

    @cached_property
    def gauges(self) -> Array:
        """The gauges that move no held arc, (arcs, any). Their columns may be dependent."""
        lattice, nodes = self._whole._lattice, self._whole.model.graph.arc_nodes
        rows = [lattice.movable(((u, 1), (v, -1))) for u, v in nodes[self.arcs].tolist()]
        matrix = terms_matrix(rows, len(lattice.free))
        dense: Array = matrix[:, np.unique(matrix.indices)].toarray()
        return dense

    def settle(self, fix: Fix) -> None:
        """Hold as many arcs as `fix`, given on the arcs, resolves, in the gauge that frees the fewest."""
        self._whole.failure += fix.failure
        self._whole.notes |= {fix.note} - {""}
        self.fix(resolved_arcs(self.gauges, fix, self.weight), fix.integers)

    def fix(self, which: Array, integers: Array) -> None:
        """Mark the arcs in the mask `which` as fixed at their `integers`, and hold them."""
        self._whole.values[self.arcs] = integers
        self._whole.fixed[self.arcs[which]] = True
        self.hold(which, integers, np.zeros(len(which)))

    def hold(self, which: Array, values: Array, variances: Array) -> None:
        """Condition later windows on real `values` for the arcs in the mask `which`. That ends this
        window.
        """
        whole, arcs, place = self._whole, self.arcs[which], self._place[which]
        whole.values[arcs], whole.variances[arcs] = values[which], variances[which]
        for u, v in whole.model.graph.arc_nodes[arcs].tolist():
            whole._lattice.constrain(((u, 1), (v, -1)))
        if len(arcs):
            noise = np.diag(variances[which] + 1e-9)
            root = np.linalg.cholesky(self.covariance[np.ix_(which, which)] + noise)
            inverse = solve_triangular(root, np.eye(len(root)), lower=True, check_finite=False)
            gain = product(inverse, self._joint[place])
            self._shift += inverse @ (values - self.mean)[which] @ gain
            subtract_gram(self._joint, gain)


def resolved_arcs(gauges: Array, fix: Fix, weight: Array) -> Array:
    """Return the largest mask of arcs whose closures `fix` all resolves; the poorest stay out.

    A datum arc that closes no loop claims nothing, and is left out so that a better one may come.
    """
    cost = 1 + 0.4 * np.argsort(np.argsort(weight, kind="stable")) / max(len(weight), 1)
    best = sparsest(gauges, fix.doubt, cost, enough=0.02)
    held: Array = best.residual == 0
    held[best.datum[np.count_nonzero(best.gauges[held], axis=0) == 1]] = False
    return held
