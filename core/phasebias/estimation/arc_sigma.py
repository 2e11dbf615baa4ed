"""Estimate the deviation of the arc errors from how far the closures lie from integers."""

import numpy as np

from phasebias.estimation.model import Model
from phasebias.integers.reduction import decorrelate, factor
from phasebias.integers.search import conditional_errors
from phasebias.numerics import Array

_LEAST_CLOSURES = 150
_EVIDENCE = 2.7
"""The gain in log likelihood that a non-zero value must bring: a one-sided test at 1%."""


def _sample(model: Model) -> tuple[Array, Array, Array]:
    """Return the closures of the first front that has enough: values, white covariance, and C C^T."""
    tree = model.graph.tree
    for front, _, covariance in model.fit.factor.fronts():  # noqa: B007
        place = np.flatnonzero(np.isin(front, tree.closure_arcs))
        if len(place) >= _LEAST_CLOSURES:
            break
    loops = tree.gauges[front[place]].toarray()
    return model.fit.arcs[front[place]], covariance[np.ix_(place, place)], np.eye(len(place)) + loops @ loops.T


def _log_likelihood(mean: Array, covariance: Array) -> float:
    """Sum over the integers along the bootstrap, so that a large sigma gets its due."""
    lower, variances = factor(covariance)
    errors = conditional_errors(mean, lower, np.empty(len(mean)), True)
    reach = np.arange(-6.0, 7.0)[:, None]
    aliases = np.exp(-((errors - reach) ** 2 - errors**2) / (2 * variances)).sum(axis=0)
    return float((np.log(aliases) - errors**2 / (2 * variances) - np.log(variances) / 2).sum())


def estimate_arc_sigma(model: Model) -> float:
    """Return the most likely arc sigma, in cycles, or 0 if the data do not ask for one."""
    if not model.graph.closures:
        return 0.0
    mean, white, loops = _sample(model)
    if not len(mean):
        return 0.0
    forward = decorrelate(white + 0.05**2 * loops, gain=0.75).forward
    mean, white, loops = forward @ mean, forward @ white @ forward.T, forward @ loops @ forward.T
    white += 1e-14 * np.eye(len(mean))

    def best_of(sigmas: Array) -> tuple[float, float]:
        return max((_log_likelihood(mean, white + s**2 * loops), float(s)) for s in sigmas)

    _, coarse = best_of(0.4 / 2.0 ** np.arange(9))
    _, closer = best_of(coarse * 2 ** np.array([-0.5, -0.25, 0, 0.25, 0.5]))
    likelihood, sigma = best_of(closer * 2 ** np.array([-1 / 12, 0, 1 / 12]))
    return float(f"{sigma:.2g}") if likelihood > _log_likelihood(mean, white) + _EVIDENCE else 0.0
