"""A float solution, handed to a strategy one window of arcs at a time.

Each window is conditioned on all the data, and on every integer held before it, and its spanning
unknowns are marginalised. A network of up to 1000 arcs is one window. A larger one goes through time,
or with steady satellites from station to station, at a cost that grows only linearly.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from phasebias.dense import lower_times, subtract_gram
from phasebias.estimation.factor import Factor, Front
from phasebias.estimation.model import Model
from phasebias.estimation.normals import Normals, inverse_root, square_part
from phasebias.estimation.spanning_model import SpanningModel
from phasebias.graph.lattice import terms_matrix
from phasebias.graph.sparsest import sparsest
from phasebias.integers.conditioning import Fix
from phasebias.numerics import Array
from phasebias.progress import with_progress

_LOOSE = 1e-5
"""The weight of a constraint: 300 cycles, which no closure feels."""
_FIRMEST = 1e7
"""More precise data are weighted down to this, or rounding errors would swamp the constraints."""
_RECENTRINGS = 3
_LEAST_HOLD_VARIANCE = 1e-9
_QUALITY_COST = 0.4
"""Leaving the best arc float costs this much more than the poorest: under a half, so fewer arcs win."""
_FEW_FLOAT = 0.02
"""A gauge that leaves no more than this share of the arcs float is good enough."""


class FloatSolution:
    """The arcs' float ambiguities, with the rank defect removed by loose constraints.

    Arcs are drawn towards `values` with the relative `weights`, which gives the solution nearest to
    `values`. Without them, the constraints are minimal: zero on the model's own tree.
    """

    def __init__(
        self,
        model: Model,
        values: Array | None = None,
        weights: Array | None = None,
        normals: Normals | None = None,
    ):
        self.model = model
        self._on_tree = values is None
        if values is None:
            self._factor = model.fit.factor
            self.floats = model.tree.transform(model.origin) + model.fit.arcs
        else:
            self._factor, self.floats = _nearest(model, normals or model.normals, values, weights)
        self.values = np.rint(self.floats)
        """The integers so far. Only those of `fixed` arcs are a claim."""
        self.fixed = np.zeros(len(self.floats), bool)
        self.variances = np.full(len(self.floats), np.inf)
        """The variance with which each arc is held: 0 if it is fixed, infinite if it is free."""
        self.failure = 0.0
        """The probability, by the model, that something fixed so far is wrong."""
        self.notes: set[str] = set()
        self._lattice = model.graph.lattice()

    @property
    def info(self) -> dict[str, Any]:
        """What the windows have to say, for `Solution.info`."""
        return {"failure_probability": min(self.failure, 1.0), "message": "; ".join(sorted(self.notes))}

    def windows(self, risk: float) -> Iterator["Window"]:
        """Yield the windows in order, with `risk` shared out among them.

        What a window leaves open comes again, for as long as that gets more arcs held.
        """
        normals, arcs = self._factor.normals, len(self.floats)
        fronts = with_progress(self._factor.fronts(), len(normals.own), "Fixing the integers")
        for own, front in zip(normals.own, fronts, strict=True):
            unknowns = normals.order[own]
            new = unknowns[unknowns < arcs]
            if self._on_tree:
                self._loosen(new, front)
            limit = self.failure + risk / len(normals.own)
            yield from self._visits(new if isinstance(self.model, SpanningModel) else own, front, limit)

    def _open(self, unknowns: Array) -> Array:
        """Return the places, among `unknowns`, of the arcs that are not yet held."""
        arcs = np.flatnonzero(unknowns < len(self.floats))
        places: Array = arcs[np.isinf(self.variances[unknowns[arcs]])]
        return places

    def _visits(self, new: slice | Array, front: Front, limit: float) -> Iterator["Window"]:
        """Offer one front until it stops gaining arcs, or `failure` has reached the `limit`."""
        visit, open_before = 0, len(front.arcs) + 1
        while self.failure < limit:
            open_now = len(self._open(front.arcs))
            if not 0 < open_now < open_before:
                return
            risk = limit - self.failure
            if visit == 0:
                risk /= 2  # the rest is for what the first visit refuses
            yield Window(self, front.arcs, front.shift, front.covariance, new, risk, visit)
            visit, open_before = visit + 1, open_now

    def _loosen(self, new: Array, front: Front) -> None:
        """Let the gauges G of the new datum arcs move, so that other arcs can be held in their place.

        The covariance gains G G^T / _LOOSE.
        """
        columns = np.flatnonzero(np.isin(self.model.tree.datum, new))
        if len(columns):
            gauges = self.model.gauges[front.arcs][:, columns].toarray()
            moved = np.flatnonzero(gauges.any(axis=1))
            front.covariance[np.ix_(moved, moved)] += gauges[moved] @ gauges[moved].T / _LOOSE
        front.covariance[np.diag_indices(len(front.arcs))] += 0.1 / _FIRMEST


def _nearest(model: Model, normals: Normals, values: Array, weights: Array | None) -> tuple[Factor, Array]:
    """Return the solution of `normals` that is nearest to `values`, and its factor.

    Each pass solves (M + P) x = u + P x, with the loose weights P centred on the pass before. That
    takes their pull off the closures.
    """
    tree = model.graph.tree
    of_arcs = normals.diagonal()[: len(values)]  # other spanning unknowns have other units
    scale = min(1.0, _FIRMEST / max(float(of_arcs.max()), 1.0))
    relative = np.ones(len(values)) if weights is None else weights / np.max(weights)
    spanning = (0, model.n_unknowns - len(values))
    prior = _LOOSE * np.pad(relative, spanning, constant_values=1.0)
    factor = Factor(normals, prior, scale)
    origin = tree.transform(normals.origin, np.rint(values[tree.datum]))
    x = np.pad(values - origin, spanning)
    for _ in range(_RECENTRINGS):
        x = factor.solve(scale * normals.vector + prior * x)
    return factor, origin + x[: len(values)]


class Window:
    """The arcs that are not yet held, among those under way at some stretch of time."""

    def __init__(
        self,
        whole: FloatSolution,
        front: Array,
        shift: Array,
        covariance: Array,
        new: slice | Array,
        risk: float,
        visit: int,
    ):
        self._whole = whole
        self._front = Front(front, shift, covariance)
        self._place = whole._open(front)
        self.arcs: Array = front[self._place]
        self.risk = risk
        self.visit = visit
        """How often these arcs have been offered before."""
        self.known: Array = np.where(np.isinf(whole.variances), np.nan, whole.values)
        """The value of every arc of the network that earlier windows hold; NaN for the others."""
        self.new: slice | Array = new
        """The arcs that no earlier window had: a slice in the papers' model, and else their numbers."""
        self.weight: Array = whole.model.arc_quality[self.arcs]
        """The sum of each arc's weights: a measure of its quality."""
        self.mean: Array = whole.floats[self.arcs] + shift[self._place]
        self.covariance: Array = square_part(covariance, self._place)
        """The covariance of `mean` about the integers, with the arc errors."""
        self.covariance[np.diag_indices(len(self.arcs))] += whole.model.arc_variances[self.arcs]

    @cached_property
    def gauges(self) -> Array:
        """The gauges that move no held arc, (arcs, any). Their columns may be dependent."""
        lattice, nodes = self._whole._lattice, self._whole.model.graph.arc_nodes
        rows = [lattice.movable(((tail, 1), (head, -1))) for tail, head in nodes[self.arcs].tolist()]
        matrix = terms_matrix(rows, len(lattice.free))
        dense: Array = matrix[:, np.unique(matrix.indices)].toarray()
        return dense

    def settle(self, fix: Fix) -> None:
        """Hold as many arcs as `fix`, given on the arcs, resolves, in the gauge that frees the fewest."""
        self._whole.failure += fix.failure
        if fix.note:
            self._whole.notes.add(fix.note)
        self.fix(resolved_arcs(self.gauges, fix, self.weight), fix.integers)

    def fix(self, which: Array, integers: Array) -> None:
        """Mark the arcs in the mask `which` as fixed at their `integers`, and hold them."""
        self._whole.values[self.arcs] = integers
        self._whole.fixed[self.arcs[which]] = True
        self.hold(which, integers, np.zeros(len(which)))

    def hold(self, which: Array, values: Array, variances: Array) -> None:
        """End this window, and condition later ones on real `values` for the arcs in the mask `which`."""
        whole, arcs = self._whole, self.arcs[which]
        whole.values[arcs] = values[which]
        whole.variances[arcs] = variances[which]
        for tail, head in whole.model.graph.arc_nodes[arcs].tolist():
            whole._lattice.constrain(((tail, 1), (head, -1)))
        if len(arcs):
            self._condition(which, (values - self.mean)[which], variances[which])

    def _condition(self, which: Array, innovations: Array, variances: Array) -> None:
        """Kalman's update of the front, in place. With S = L L^T the covariance of the innovations v:

        K = L^-1 Q[held]        shift += K^T L^-1 v        Q -= K^T K
        """
        noise = np.diag(variances + _LEAST_HOLD_VARIANCE)
        whitening = inverse_root(self.covariance[np.ix_(which, which)] + noise)
        gain = lower_times(whitening, self._front.covariance[self._place[which]])
        self._front.shift[:] += whitening @ innovations @ gain
        subtract_gram(self._front.covariance, gain)


def resolved_arcs(gauges: Array, fix: Fix, weight: Array) -> Array:
    """Return the largest mask of arcs whose closures `fix` all resolves; the poorest stay out.

    A datum arc that closes no loop claims nothing, and is left out so that a better one may come.
    """
    rank = np.argsort(np.argsort(weight, kind="stable"))
    cost = 1 + _QUALITY_COST * rank / max(len(weight), 1)
    best = sparsest(gauges, fix.doubt, cost, enough=_FEW_FLOAT)
    held: Array = best.residual == 0
    in_no_loop = np.count_nonzero(best.gauges[held], axis=0) == 1
    held[best.datum[in_no_loop]] = False
    return held
