"""Lannes and Prieur (2013), sections 4 and 6."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from phasebias import Network, Solution
from phasebias.toolkit import (
    Array,
    BothBands,
    Closures,
    Estimator,
    Fix,
    FloatSolution,
    Rule,
    check_risk,
    fix_jointly,
    resolved_arcs,
)
from phasebias_caa.qr import RecursiveQR


@dataclass(frozen=True)
class ClosureAmbiguities:
    """Zero on a tree grown epoch by epoch; integer least squares on the closure ambiguities."""

    name = "caa"
    models = ("epoch", "steady", "spanning")

    engine: Literal["fast", "qr"] = "fast"
    """Normal equations (fast), or the paper's recursive QR, which is far slower and gives the same."""
    estimator: Estimator = "ils"
    """Integer least squares, which is right most often; bootstrapping; or rounding."""
    accept: Rule = "probability"
    """When to stop fixing: at the risk given the data (probability) or before them (success-rate); by GAMIT's
    decision function; or by the ratio of the two best candidates, against `threshold` (ratio) or against one
    simulated for the risk (fixed-failure-rate)."""
    risk: float = 1e-3
    """The largest chance allowed that any fixed closure of a signal is wrong."""
    threshold: float = 3.0
    """For accept=ratio: how many times worse the second best candidate must be."""
    budget: int = 500_000
    """The steps that one search may take. Beyond them it takes half as many ambiguities at a time."""

    def __post_init__(self) -> None:
        check_risk(self.risk)
        if self.budget < 1 or not self.threshold >= 1:
            raise ValueError("budget and threshold must be at least 1")

    def solve(self, network: Network, covariance: Callable[[Any], Array] | None = None) -> Solution:
        """Solve the network.

        `covariance(epoch)` may give the full covariance matrix of an epoch's data, sorted by receiver and
        then by satellite. It selects the QR engine.
        """
        if self.engine == "qr" or covariance:
            return self._solve_by_qr(network, covariance)
        floats = FloatSolution(network.model)
        for window in floats.windows(self.risk):
            window.settle(self._fix_closures(window.mean, window.covariance, window.gauges, window.risk))
        values, fixed = zero_on_tree(network, floats.values, floats.fixed)
        return network.solution(values, fixed, validate=True, **floats.info)

    def fix_both(self, floats: BothBands) -> Fix:
        """Fix the closures of two bands in one search (de Jonge 1998, 6.5)."""
        return self._fix_closures(floats.mean, floats.covariance, floats.gauges, self.risk)

    def _solve_by_qr(self, network: Network, covariance: Callable[[Any], Array] | None) -> Solution:
        qr, gauges = RecursiveQR(network, covariance), network.graph.tree.gauges.toarray()
        fix = self._fix_closures(*qr.floats(), gauges, self.risk)
        fixed = resolved_arcs(gauges, fix, network.model.arc_quality)
        values, fixed = zero_on_tree(network, fix.integers, fixed)
        info: dict[str, Any] = {"failure_probability": fix.failure, "message": fix.note}
        if covariance:  # the network's validation knows only its own weights
            return network.tables(qr.validated(values, fixed), **info)
        standing = network.solution(values, fixed, validate=True, **info)
        arcs = standing.ambiguities
        result = qr.adjustment(arcs["value"].to_numpy(), arcs["fixed"].to_numpy())
        return network.tables(result, **standing.info)

    def _fix_closures(self, mean: Array, covariance: Array, gauges: Array, risk: float) -> Fix:
        """Fix the closure ambiguities of the tree that grows with the arcs (their Eqs. 46 and C3)."""
        closures = Closures.of(gauges, np.arange(len(mean)))
        fix = fix_jointly(
            closures.values(mean),
            closures.covariance(covariance),
            risk,
            self.estimator,
            self.accept,
            self.threshold,
            self.budget,
        )
        integers = np.rint(closures.basis @ np.rint(mean[closures.tree]))
        integers[closures.off] += fix.integers
        doubt = np.zeros(len(mean))
        doubt[closures.off] = fix.doubt
        return replace(fix, integers=integers, doubt=doubt)


def zero_on_tree(network: Network, values: Array, fixed: Array) -> tuple[Array, Array]:
    """Move to the gauge that is zero on the tree grown epoch by epoch among the fixed arcs."""
    rest = np.argsort(-network.model.arc_quality, kind="stable")
    tree = network.graph.kruskal(np.concatenate([np.flatnonzero(fixed), rest[~fixed[rest]]]))
    return tree.transform(values), fixed | np.isin(np.arange(len(fixed)), tree.datum)
