"""Partial fixing of decorrelated ambiguities, with any estimator and any acceptance rule."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from phasebias.integers.acceptance import RULES, Block, Rule
from phasebias.integers.conditioning import Conditional, Fix, doubt_in
from phasebias.integers.measures import rounding_failure
from phasebias.integers.reduction import decorrelate
from phasebias.integers.search import BudgetExceeded, bootstrap
from phasebias.numerics import Array

Estimator = Literal["ils", "bootstrap", "round"]
"""Integer least squares, bootstrapping or rounding."""
BLOCK = 24
"""The ambiguities searched at once. An exact search of hundreds takes exponential time."""
_HOPELESS = 0.35**2


def _estimate(block: Block, estimator: Estimator) -> Array:
    if estimator == "ils":
        best: Array = block.likely.integers[0]
        return best
    return bootstrap(block.mean, block.covariance) if estimator == "bootstrap" else np.rint(block.mean)


@dataclass
class _Fixer:
    state: Conditional
    estimator: Estimator
    accept: Rule
    threshold: float
    budget: int
    spent: float = 0.0
    """The risk used up, in the rule's own terms."""
    failure: float = 0.0
    exhausted: int = 0

    def attempt(self, block: Block, entries: Array, risk: float) -> None:
        candidate = _estimate(block, self.estimator)
        taken = RULES[self.accept](block, candidate, risk, self.threshold)
        if len(taken):
            failure = float(block.failure(candidate, taken)[-1])
            self.failure += failure
            if self.accept == "probability":
                self.spent += failure
            else:
                self.spent += min(risk, float(rounding_failure(block.factors[1][taken]).sum()))
            self.state.assign(entries[taken], candidate[taken])

    def sweep(self, risk: float, share: float) -> None:
        """Try every open entry once. A block may use `share` of the risk left, or its part by size."""
        queue = np.flatnonzero(self.state.open)
        size, width = len(queue), BLOCK
        while len(queue) and self.spent < risk:
            block = Block(self.state.mean[queue[:width]], self.state.covariance(queue[:width]), self.budget)
            usable = int(np.logical_and.accumulate(block.factors[1] < _HOPELESS).sum())
            allowed = (risk - self.spent) * max(share, usable / size / 2)
            try:
                if usable:
                    self.attempt(block.head(usable), queue[:usable], allowed)
            except BudgetExceeded:
                self.exhausted += 1
                if usable > 1:
                    width = usable // 2
                    continue
            queue, width = queue[max(usable, 1) :], min(BLOCK, 2 * width)


def fix_jointly(
    mean: Array,
    covariance: Array,
    risk: float = 1e-3,
    estimator: Estimator = "ils",
    accept: Rule = "probability",
    threshold: float = 3.0,
    budget: int = 500_000,
) -> Fix:
    """Decorrelate, then estimate and accept block by block, each given what was fixed before.

    The first pass spreads half of `risk` over the blocks; later passes spend the rest on what was
    refused. A search that would pass `budget` nodes is made on half as many ambiguities.
    """
    if not len(mean):
        return Fix(mean, mean)
    whole = np.rint(mean)
    basis = decorrelate(covariance, gain=0.9)
    state = Conditional(basis.forward @ (mean - whole), basis.covariance)
    fixer = _Fixer(state, estimator, accept, threshold, budget)
    fixer.sweep(risk, 0.0)
    before = len(mean) + 1
    while 0 < (left := int(state.open.sum())) < before:
        fixer.sweep(risk, 0.5)
        before = left
    note = "a search ran out of budget, so smaller sets were fixed" if fixer.exhausted else ""
    integers = basis.back @ np.rint(state.mean) + whole
    return Fix(integers, basis.back @ doubt_in(state.open), min(fixer.failure, 1.0), note)
