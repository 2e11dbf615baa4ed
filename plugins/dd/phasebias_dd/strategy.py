"""de Jonge (1998), sections 3.6, 3.7, 3.14 and 3.15."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.sparse import block_diag

from phasebias import Network, NotApplicable, Solution
from phasebias.toolkit import (
    BothBands,
    DifferenceOperator,
    Differences,
    DifferenceSet,
    Estimator,
    Fix,
    FloatSolution,
    Rule,
    SpanningModel,
    check_risk,
    fix_jointly,
)
from phasebias_dd.differencing import differenced_normals
from phasebias_dd.spanning_differencing import doubly_differenced_normals
from phasebias_dd.steady_differencing import singly_differenced_normals
from phasebias_dd.weighting import Scheme


@dataclass(frozen=True)
class DoubleDifferences:
    """Double-differenced observations with their full covariance; integer least squares."""

    name = "dd"
    models = ("epoch", "steady", "spanning")

    scheme: Scheme = "pivot"
    """How double differences are formed: against a pivot, around cycles, or by lumping the biases. All give
    the same result."""
    set: Literal["all", "receiver-tree", "satellite-tree", "shortest"] = "all"
    """Which pairs may be differenced: all, those of a tree of receivers or of satellites, or those of the
    shortest baselines."""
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
    average: int = 0
    """Epochs in a normal point. 0 takes 1, or as many as a large network needs to be quick."""

    def __post_init__(self) -> None:
        check_risk(self.risk)
        if self.average < 0 or not self.threshold >= 1:
            raise ValueError("average must be at least 0, and threshold at least 1")

    def solve(self, network: Network) -> Solution:
        """Solve the network."""
        allowed = DifferenceSet.of(network.graph, self.set, network.positions)
        if isinstance(network.model, SpanningModel) and network.graph.steady:
            normals, used = singly_differenced_normals(network.model, allowed, self.scheme)
        elif isinstance(network.model, SpanningModel):
            normals, used = doubly_differenced_normals(network.model, allowed, self.scheme)
        else:
            normals, used = differenced_normals(network, allowed, self.scheme, self.average)
        floats = FloatSolution(network.model, network.model.origin, normals=normals)
        differences = Differences(network.graph, allowed)
        for window in floats.windows(self.risk):
            rows, known = differences.among(window.arcs, window.known, window.new)
            order = np.argsort(np.append(1 / window.weight, 0.0)[rows].sum(axis=1))
            d = DifferenceOperator(rows[order], len(window.arcs))
            known = known[order[d.chosen]]
            covariance = d.differences @ (d.differences @ window.covariance).T
            mean = d.differences @ window.mean + known
            fix = fix_jointly(mean, covariance, window.risk, self.estimator, self.accept, self.threshold)
            window.settle(d.undo(replace(fix, integers=fix.integers - known), window.mean))
        floats.notes |= differences.losses(floats.fixed)
        info = floats.info | {"observations_used": network.observations_in(used)}
        return network.solution(floats.values, floats.fixed, validate=True, **info)

    def fix_both(self, floats: BothBands) -> Fix:
        """Fix the same double differences of two bands in one search (his 6.5)."""
        if self.set != "all":
            raise NotApplicable("the two bands' floats rest on all double differences")
        rows = Differences(floats.graph).rows
        d = DifferenceOperator(rows[np.argsort((1 / floats.weight)[rows].sum(axis=1))], floats.graph.n_arcs)
        both = block_diag([d.differences] * 2, "csr")
        covariance = both @ (both @ floats.covariance).T
        fix = fix_jointly(
            both @ floats.mean, covariance, self.risk, self.estimator, self.accept, self.threshold
        )
        return d.undo_both(fix, floats.mean)
