"""Blewitt (1989): "Ambiguity resolution", and Appendices A and B."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.sparse import kron

from phasebias import Network, NotApplicable, Solution
from phasebias.toolkit import (
    SIGNS,
    Array,
    BothBands,
    DifferenceOperator,
    Differences,
    Fix,
    FloatSolution,
    SequentialRule,
    Window,
    adjust,
    check_risk,
    choose_datum,
    difference_variances,
    fix_in_pairs,
    fix_sequentially,
    optimize_jointly,
    optimize_sequentially,
    wrong_probability,
)


@dataclass(frozen=True)
class Blewitt:
    """Undifferenced floats; the best double differences fixed in turn; back through the inverse of D."""

    name = "blewitt"
    models = ("epoch", "steady", "spanning")

    method: Literal["fixing", "optimizing", "optimizing-joint"] = "fixing"
    """Fix integers; or take their expectations, one after the other (optimizing) or together."""
    accept: SequentialRule = "probability"
    """When to stop fixing: at the risk given the data (probability) or before them (success-rate), or by
    GAMIT's decision function."""
    risk: float = 0.01
    """The chance that any fixed closure is wrong, in both lanes together. The paper takes 0.01."""

    def __post_init__(self) -> None:
        check_risk(self.risk)

    def solve(self, network: Network) -> Solution:
        """Solve the network.

        A wide lane from which a narrow lane follows is fixed by every method, and leaves that half the risk.
        """
        is_fixing = self.method == "fixing" or network.has_narrow_lane
        floats = FloatSolution(network.model, network.model.origin)
        differences = Differences(network.graph)
        for window in floats.windows(self.risk / 2 if network.has_narrow_lane else self.risk):
            d, known = best_independent_differences(window, differences)
            mean = d.differences @ window.mean + known
            covariance = d.differences @ (d.differences @ window.covariance).T
            if is_fixing:
                fix = fix_sequentially(mean, covariance, window.risk, self.accept, "likely")
                window.settle(d.undo(replace(fix, integers=fix.integers - known), window.mean))
            else:
                optimize = optimize_sequentially if self.method == "optimizing" else optimize_jointly
                _hold_expectations(window, d, mean, covariance, *optimize(mean, covariance, full=True))
        if is_fixing:
            floats.notes |= differences.losses(floats.fixed)
            return network.solution(floats.values, floats.fixed, validate=True, **floats.info)
        result = adjust(network.model, floats.values, floats.variances)
        return network.tables(replace(result, fixed=np.zeros_like(result.fixed)))

    def after_wide_lane(self, failure: float) -> "Blewitt":
        """Go on with the wide lane's cumulative probability: one holds for both lanes (his Eq. 31).

        A wide lane that another method fixed may have used more than its half. That is not made up for.
        """
        return replace(self, risk=1 - (1 - self.risk) / (1 - min(failure, self.risk / 2)))

    def fix_both(self, floats: BothBands) -> Fix:
        """Fix each double difference's wide lane and then its narrow lane, the likeliest pair first."""
        if self.method != "fixing" or self.accept != "probability":
            raise NotApplicable("only the cumulative probability orders pairs")
        arcs, (f1, f2) = floats.graph.n_arcs, floats.hertz
        free = np.kron(np.array([f1, -f2]) / (f1 - f2), np.eye(arcs))  # the ionosphere-free ambiguities
        rows = Differences(floats.graph).rows
        d = DifferenceOperator(
            rows[np.argsort(difference_variances(rows, free @ floats.covariance @ free.T))], arcs
        )
        to_lanes = kron([[1, -1], [1, 0]], d.differences, "csr")  # N1 - N2, and N1
        fix = fix_in_pairs(to_lanes @ floats.mean, to_lanes @ (to_lanes @ floats.covariance).T, self.risk)
        return d.undo_both(
            replace(fix, integers=_on_bands(fix.integers), doubt=_on_bands(fix.doubt)), floats.mean
        )


def _on_bands(of_lanes: Array) -> Array:
    wide, narrow = np.split(of_lanes, 2)
    return np.append(narrow, narrow - wide)


def best_independent_differences(
    window: Window, differences: Differences
) -> tuple[DifferenceOperator, Array]:
    """Return D, from the double differences of least formal error (his Eq. B2), and their known parts."""
    rows, known = differences.among(window.arcs, window.known, window.new)
    variances = difference_variances(rows, np.pad(window.covariance, (0, 1)))
    if window.visit:  # a difference that was refused would be chosen again, so now the likeliest go first
        variances = wrong_probability(np.append(window.mean, 0.0)[rows] @ SIGNS + known, variances)
    order = np.argsort(variances)
    d = DifferenceOperator(rows[order], len(window.arcs))
    return d, known[order[d.chosen]]


def _hold_expectations(
    window: Window, d: DifferenceOperator, mean: Array, covariance: Array, expected: Array, left: Array
) -> None:
    """Carry the double differences' expectations to the arcs (his Eqs. 37 to 40), with integers on a tree.

    `left` is the covariance of the expectations.
    """
    gain = np.linalg.solve(covariance, d.differences @ window.covariance).T
    values = window.mean + gain @ (expected - mean)
    spread = window.covariance - gain @ (covariance - left) @ gain.T
    tree, basis = choose_datum(window.gauges, np.argsort(-window.weight, kind="stable"))
    transform = np.eye(len(values))
    transform[:, tree] -= basis
    values += basis @ (np.rint(values[tree]) - values[tree])
    window.hold(
        np.ones(len(values), bool), values, np.maximum(((transform @ spread) * transform).sum(axis=1), 0.0)
    )
