"""Acceptance rules: which entries of an integer candidate may be fixed. They never choose it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from phasebias.integers.measures import decision_function, rounding_failure
from phasebias.integers.reduction import factor
from phasebias.integers.search import (
    BudgetExceeded,
    Candidates,
    conditional_errors,
    enumerate_lattice,
    search,
)
from phasebias.numerics import Array, kernel

Rule = Literal["probability", "success-rate", "decision", "ratio", "fixed-failure-rate"]
"""When to stop fixing. docs/strategies.md says what each does."""
_MOST_CANDIDATES = 2048
_MOST_SAMPLES = 200_000


@dataclass(frozen=True)
class Block:
    """A few decorrelated float ambiguities, the most precise first."""

    mean: Array
    covariance: Array
    budget: int

    @cached_property
    def factors(self) -> tuple[Array, Array]:
        """The unit lower factor, and the conditional variances."""
        return factor(self.covariance)

    @cached_property
    def likely(self) -> Candidates:
        """Every integer vector that is over e^-20 times as probable as the best."""
        found = search(self.mean, *self.factors, _MOST_CANDIDATES, self.budget, margin=40.0)
        if len(found.norms) == _MOST_CANDIDATES:
            raise BudgetExceeded
        return found

    def failure(self, candidate: Array, entries: Array) -> Array:
        """Return the probability, given the data, of an error among the first 1, 2, ... of `entries`."""
        weights = np.exp((self.likely.norms[0] - self.likely.norms) / 2)
        wrong = np.logical_or.accumulate(self.likely.integers[:, entries] != candidate[entries], axis=1)
        chance: Array = weights @ wrong / weights.sum()
        return chance

    def head(self, size: int) -> "Block":
        """Return the first entries as a block of their own."""
        return Block(self.mean[:size].copy(), self.covariance[:size, :size], self.budget)


def _probability(block: Block, candidate: Array, risk: float, _: float) -> Array:
    weights = np.exp((block.likely.norms[0] - block.likely.norms) / 2)
    order = np.argsort(weights @ (block.likely.integers != candidate), kind="stable")
    accepted: Array = order[block.failure(candidate, order) <= risk]
    return accepted


def _success_rate(block: Block, candidate: Array, risk: float, _: float) -> Array:
    # The rate is that of bootstrapping, so it covers another estimator only where the two coincide.
    errors = conditional_errors(block.mean, block.factors[0], candidate, False)
    success = np.cumprod((1 - rounding_failure(block.factors[1])) * (np.abs(errors) <= 0.5))
    return np.flatnonzero(1 - success <= risk)


def _decision(block: Block, candidate: Array, _risk: float, _: float) -> Array:
    errors = conditional_errors(block.mean, block.factors[0], candidate, False)
    passed = (np.abs(errors) < 0.5) & (decision_function(errors, block.factors[1]) > 1000)
    return np.flatnonzero(np.logical_and.accumulate(passed))


def _longest_passing(block: Block, candidate: Array, threshold: Callable[[Block], float]) -> Array:
    size = len(candidate)
    while size:
        head = block.head(size)
        two = search(head.mean, *head.factors, 2, block.budget)
        if (two.integers[0] == candidate[:size]).all() and two.norms[1] >= threshold(head) * (
            two.norms[0] + 1e-12
        ):
            break
        size //= 2
    return np.arange(size)


def _ratio(block: Block, candidate: Array, _: float, threshold: float) -> Array:
    return _longest_passing(block, candidate, lambda _: threshold)


def _fixed_failure_rate(block: Block, candidate: Array, risk: float, _: float) -> Array:
    return _longest_passing(block, candidate, lambda head: ratio_threshold(*head.factors, risk))


@kernel
def _wrong_ratios(samples: Array, lower: Array, variances: Array, ratios: Array) -> None:
    best, norms = np.empty((2, len(variances))), np.empty(2)
    for i in range(len(samples)):
        if enumerate_lattice(samples[i], lower, variances, np.inf, np.inf, 100_000, best, norms) < 0:
            ratios[i] = np.inf
            continue
        first = 0 if norms[0] < norms[1] else 1
        for k in range(len(variances)):
            if best[first, k] != 0:
                ratios[i] = norms[1 - first] / norms[first]


def ratio_threshold(lower: Array, variances: Array, risk: float) -> float:
    """Return the least ratio at which wrong vectors pass with probability `risk`, by seeded simulation.

    It is infinite where `risk` is too small to be shown with a bounded number of samples.
    """
    failure = 1 - float(np.prod(1 - rounding_failure(variances)))
    if failure <= risk:
        return 1.0
    samples = math.ceil(5 / risk)
    if samples > _MOST_SAMPLES or failure > 0.5:
        return math.inf
    noise = np.random.default_rng(0).standard_normal((samples, len(variances))) * np.sqrt(variances)
    ratios = np.ones(samples)
    _wrong_ratios(noise @ lower.T, lower, variances, ratios)
    return float(np.sort(ratios)[-2])  # five would be allowed; two leaves room for the sampling error


RULES: dict[str, Callable[[Block, Array, float, float], Array]] = {
    "probability": _probability,
    "success-rate": _success_rate,
    "decision": _decision,
    "ratio": _ratio,
    "fixed-failure-rate": _fixed_failure_rate,
}
"""Each takes the block, the candidate, the risk and the ratio threshold; it returns the entries to fix."""
