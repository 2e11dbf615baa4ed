"""Loyer et al. (2012), as Lannes and Prieur (2013), section 7.3, set it out."""

from dataclasses import dataclass, replace

import numpy as np

from phasebias import Network, Solution
from phasebias.toolkit import (
    Fix,
    FloatSolution,
    SequentialRule,
    Window,
    check_risk,
    choose_datum,
    fix_sequentially,
)


@dataclass(frozen=True)
class Loyer:
    """A float solution with zero-mean biases; rounding on a tree; bootstrapping of the rest."""

    name = "loyer"
    models = ("epoch", "steady", "spanning")

    accept: SequentialRule = "probability"
    """When to stop fixing: at the risk given the data (probability) or before them (success-rate), or by
    GAMIT's decision function."""
    risk: float = 1e-3
    """The largest chance allowed that any fixed closure of a signal is wrong."""

    def __post_init__(self) -> None:
        check_risk(self.risk)

    def solve(self, network: Network) -> Solution:
        """Solve the network."""
        floats = constrained_floats(network)
        for window in floats.windows(self.risk):
            window.settle(self._round_and_bootstrap(window))
        return network.solution(floats.values, floats.fixed, validate=True, **floats.info)

    def _round_and_bootstrap(self, window: Window) -> Fix:
        tree, _ = choose_datum(window.gauges, np.argsort(-window.weight, kind="stable"))
        rest = np.setdiff1d(np.arange(len(window.arcs)), tree)
        integers, doubt = np.rint(window.mean), np.zeros(len(window.arcs))
        root = np.linalg.cholesky(window.covariance[np.ix_(tree, tree)])
        coupling = np.linalg.solve(root, window.covariance[np.ix_(tree, rest)])
        mean = window.mean[rest] + np.linalg.solve(root, (integers - window.mean)[tree]) @ coupling
        covariance = window.covariance[np.ix_(rest, rest)] - coupling.T @ coupling
        fix = fix_sequentially(mean, covariance, window.risk, self.accept)
        integers[rest], doubt[rest] = fix.integers, fix.doubt
        return replace(fix, integers=integers, doubt=doubt)


def constrained_floats(network: Network) -> FloatSolution:
    """Return the float solution in which each receiver's and satellite's biases average to zero.

    That is the one nearest to the arcs' own means, in the metric of their weights.
    """
    model = network.model
    means = model.origin + np.bincount(network.graph.cell_arc, model.weight * model.value) / model.arc_weight
    return FloatSolution(model, means, np.maximum(model.arc_weight, model.arc_weight.max() / 100))
