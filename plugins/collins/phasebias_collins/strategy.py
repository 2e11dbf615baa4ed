"""Collins et al. (2010), as Lannes and Prieur (2013), section 7.2, set it out."""

from dataclasses import dataclass

import numpy as np

from phasebias import Network, Solution
from phasebias.toolkit import ArcFilter, Array, SequentialRule, check_risk, fix_sequentially, threaded

_MATURE = 0.04
"""An arc under way may be fixed once its own data give it to this many cycles."""
_WAITING = 150
"""Ended float arcs stay in the filter, in case later data resolve them, up to this many."""


@dataclass(frozen=True)
class Collins:
    """A sequential filter; datum ambiguities held at the integers of their first data."""

    name = "collins"

    accept: SequentialRule = "probability"
    risk: float = 1e-3
    step: int = 0
    """Epochs between attempts to fix. 0 takes 10, or more on a large network."""

    def __post_init__(self) -> None:
        check_risk(self.risk)
        if self.step < 0:
            raise ValueError("step must be at least 0")

    def solve(self, network: Network) -> Solution:
        """Solve the network."""
        model = network.model
        step = min(self.step, 256) or int(np.clip(np.diff(network.graph.offsets).max() // 15, 10, model.run))

        def eliminate_biases(run: slice) -> tuple[int, Array, Array, Array]:
            arcs, epochs = model.epochs(run)
            return run.stop, arcs, *epochs.normal_equations()[:2]

        state = _State(network, self)
        for now, arcs, matrix, vector in threaded(eliminate_biases, model.runs(step)):
            state.observe(arcs, matrix, vector)
            state.hand_on_datum(now)
            state.fix(now)
            state.retire(now)
        values = model.origin + state.integers
        return network.solution(values, state.fixed, validate=True, failure_probability=state.failure)


class _State:
    """The filter, and the integers so far. Both count from each arc's first value, rounded."""

    def __init__(self, network: Network, options: Collins):
        self.graph, self.weight, self.options = network.graph, network.model.arc_weight, options
        self.filter = ArcFilter(network.arc_sigma)
        self.tree = self.graph.kruskal(np.lexsort((-self.weight, self.graph.arc_first)))
        self.integers = np.zeros(self.graph.n_arcs)
        self.fixed = np.zeros(self.graph.n_arcs, bool)
        self.gathered = np.zeros(self.graph.n_arcs)
        self.failure = 0.0

    def hold(self, arcs: Array, integers: Array | float) -> None:
        self.fixed[arcs], self.integers[arcs] = True, integers
        self.filter.held[self.filter.place(arcs)] = integers

    def observe(self, arcs: Array, matrix: Array, vector: Array) -> None:
        """Add the data. An arc that joins what nothing joined before is a datum."""
        new = np.setdiff1d(arcs, self.filter.arcs)
        self.filter.observe(arcs, matrix, vector)
        self.gathered[arcs] += np.diag(matrix)
        self.hold(new[np.isin(new, self.tree.datum)], 0.0)

    def hand_on_datum(self, now: int) -> None:
        """Where a datum arc has ended with nothing fixed against it, a better arc takes its place."""
        live = self.filter.arcs
        for old in live[(self.graph.arc_last[live] < now) & np.isin(live, self.tree.datum)]:
            gauge = self.tree.gauges[:, np.flatnonzero(self.tree.datum == old)].toarray()[:, 0]
            heirs = live[(np.abs(gauge[live]) == 1) & (self.weight[live] > 2 * self.weight[old])]
            if len(heirs) and np.count_nonzero(gauge[self.fixed]) == 1:
                heir = heirs[np.argmax(self.weight[heirs], keepdims=True)]
                self.tree = self.graph.kruskal(np.where(self.tree.datum == old, heir, self.tree.datum))
                self.fixed[old], self.filter.held[self.filter.place(old)] = False, np.nan
                self.hold(heir, 0.0)

    def fix(self, now: int) -> None:
        """Bootstrap the float arcs that have ended, or have enough data."""
        live = self.filter.arcs
        ready = ~self.fixed[live] & (
            (self.graph.arc_last[live] < now) | (self.gathered[live] * _MATURE**2 > 1)
        )
        if not ready.any():
            return
        free, covariance = self.filter.estimate().free()
        free, covariance = free[ready[free]], covariance[np.ix_(ready[free], ready[free])]
        # The risk is released in step with the arcs, so that early fixes cannot use it all.
        allowed = max(self.options.risk * (live[-1] + 1) / self.graph.n_arcs - self.failure, 0.0)
        last = now == self.graph.n_epochs
        fix = fix_sequentially(
            self.filter.mean[free], covariance, allowed / (1 if last else 20), self.options.accept
        )
        self.failure += fix.failure
        self.hold(live[free[fix.doubt == 0]], fix.integers[fix.doubt == 0])

    def retire(self, now: int) -> None:
        """Drop the ended arcs that are fixed, and the oldest that are not."""
        live = self.filter.arcs
        ended = self.graph.arc_last[live] < now
        waiting = ended & ~self.fixed[live]
        self.filter.drop(ended & (self.fixed[live] | (np.cumsum(waiting[::-1])[::-1] > _WAITING)))
