"""Collins et al. (2010), as Lannes and Prieur (2013), section 7.2, set it out."""

from dataclasses import dataclass

import numpy as np

from phasebias import Network, Solution
from phasebias.toolkit import ArcFilter, Array, SequentialRule, check_risk, fix_sequentially
from phasebias_collins.feeding import Batch, Feed, feed

_MATURE = 0.04
"""An arc under way may be fixed once its own data give it to this many cycles."""
_WAITING = 150
"""Ended float arcs stay in the filter, in case later data resolve them, up to this many."""


@dataclass(frozen=True)
class Collins:
    """A sequential filter; datum ambiguities held at the integers of their first data."""

    name = "collins"
    models = ("epoch", "steady", "spanning")

    accept: SequentialRule = "probability"
    """When to stop fixing: at the risk given the data (probability) or before them (success-rate), or by
    GAMIT's decision function."""
    risk: float = 1e-3
    """The largest chance allowed that any fixed closure of a signal is wrong."""
    step: int = 0
    """Epochs between attempts to fix. 0 takes 10, or more on a large network."""

    def __post_init__(self) -> None:
        check_risk(self.risk)
        if self.step < 0:
            raise ValueError("step must be at least 0")

    def solve(self, network: Network) -> Solution:
        """Solve the network."""
        data = feed(network, self.step)
        state = _State(network, self, data)
        for index, batch in enumerate(data.batches):
            state.observe(batch)
            state.hand_on_datum(index)
            state.fix(index)
            state.retire(index)
        values = network.model.origin + state.integers
        return network.solution(values, state.fixed, validate=True, failure_probability=state.failure)


class _State:
    """The filter, and the integers so far. Both count from each arc's first value, rounded.

    The filter numbers the unknowns in the order in which they arrive. Spanning unknowns are among them,
    and are never held. `now` is the number of the latest batch.
    """

    def __init__(self, network: Network, options: Collins, data: Feed):
        model = network.model
        self.graph, self.weight, self.options, self.data = network.graph, model.arc_quality, options, data
        self.excess = np.pad(model.arc_excess, (0, model.n_unknowns - self.graph.n_arcs))
        self.filter = ArcFilter(network.arc_sigma, excess=np.zeros(model.n_unknowns))
        self.arrivals = np.empty(0, np.int64)
        self.number = np.full(model.n_unknowns, -1)
        self.tree = self.graph.kruskal(np.lexsort((-self.weight, data.first)))
        self.integers = np.zeros(self.graph.n_arcs)
        self.fixed = np.zeros(self.graph.n_arcs, bool)
        self.gathered = np.zeros(model.n_unknowns)
        """The weight that each unknown has had from the data so far."""
        self.failure = 0.0

    @property
    def live(self) -> Array:
        """The unknowns in the filter, in its own order."""
        unknowns: Array = self.arrivals[self.filter.arcs]
        return unknowns

    @property
    def live_arcs(self) -> Array:
        live = self.live
        return live[live < self.graph.n_arcs]

    def place(self, unknowns: Array) -> Array:
        return self.filter.place(self.number[unknowns])

    def hold(self, arcs: Array, integers: Array | float) -> None:
        self.fixed[arcs], self.integers[arcs] = True, integers
        self.filter.held[self.place(arcs)] = integers

    def observe(self, batch: Batch) -> None:
        """Add the data. An arc that joins what nothing joined before is a datum."""
        new = batch.unknowns[self.number[batch.unknowns] < 0]
        self.number[new] = len(self.arrivals) + np.arange(len(new))
        self.arrivals = np.append(self.arrivals, new)
        self.filter.excess[self.number[new]] = self.excess[new]
        self.filter.observe(self.number[batch.unknowns], batch.matrix, batch.vector)
        self.gathered[batch.unknowns] += np.diag(batch.matrix)
        self.hold(new[np.isin(new, self.tree.datum)], 0.0)

    def hand_on_datum(self, now: int) -> None:
        """Where a datum arc has ended with nothing fixed against it, a better arc takes its place."""
        live = self.live_arcs
        for old in live[(self.data.last[live] <= now) & np.isin(live, self.tree.datum)]:
            gauge = self.tree.gauges[:, np.flatnonzero(self.tree.datum == old)].toarray()[:, 0]
            heirs = live[(np.abs(gauge[live]) == 1) & (self.weight[live] > 2 * self.weight[old])]
            if len(heirs) and np.count_nonzero(gauge[self.fixed]) == 1:
                heir = heirs[np.argmax(self.weight[heirs], keepdims=True)]
                self.tree = self.graph.kruskal(np.where(self.tree.datum == old, heir, self.tree.datum))
                self.fixed[old], self.filter.held[self.place(old)] = False, np.nan
                self.hold(heir, 0.0)

    def fix(self, now: int) -> None:
        """Bootstrap the float arcs that have ended, or have enough data."""
        live = self.live
        ready = (live < self.graph.n_arcs) & np.isnan(self.filter.held)
        ready &= (self.data.last[live] <= now) | (self.gathered[live] * _MATURE**2 > 1)
        if not ready.any():
            return
        free, covariance = self.filter.estimate().free()
        free, covariance = free[ready[free]], covariance[np.ix_(ready[free], ready[free])]
        fix = fix_sequentially(self.filter.mean[free], covariance, self._risk(now), self.options.accept)
        self.failure += fix.failure
        self.hold(live[free[fix.doubt == 0]], fix.integers[fix.doubt == 0])

    def _risk(self, now: int) -> float:
        """Release the risk in step with the arcs, and a little at a time, so that early fixes leave some."""
        arrived = int((self.arrivals < self.graph.n_arcs).sum())
        left = max(self.options.risk * arrived / self.graph.n_arcs - self.failure, 0.0)
        return left if now == self.data.size - 1 else left / 20

    def retire(self, now: int) -> None:
        """Drop what has ended, but for the latest arcs that are still float."""
        live = self.live
        ended = self.data.last[live] <= now
        waiting = ended & (live < self.graph.n_arcs) & np.isnan(self.filter.held)
        too_many = np.cumsum(waiting[::-1])[::-1] > _WAITING
        self.filter.drop(ended & (~waiting | too_many))
