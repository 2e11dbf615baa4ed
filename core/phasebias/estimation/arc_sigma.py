"""Estimate the deviation of the arc errors from how far the closures lie from integers."""

import numpy as np

from phasebias.estimation.model import Model
from phasebias.integers.reduction import decorrelate, factor
from phasebias.numerics import Array, kernel

_LEAST_CLOSURES = 150
_STRAY = 0.05
"""The share of closures that may lie anywhere. Real arc errors have long tails, which validation catches."""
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
    return (
        model.fit.arcs[front[place]],
        covariance[np.ix_(place, place)],
        np.eye(len(place)) + loops @ loops.T,
    )


@kernel
def _along_bootstrap(mean: Array, lower: Array, variances: Array) -> float:
    total, errors = 0.0, np.empty(len(mean))
    for i in range(len(mean)):
        error = mean[i]
        for k in range(min(i, lower.shape[1])):
            error -= lower[i, k] * errors[k]
        error -= np.rint(error)
        density = 0.0
        for alias in range(-3, 4):  # summing over the integers gives a large sigma its due
            density += np.exp(-((error - alias) ** 2) / (2 * variances[i]))
        density = 1.0 if variances[i] > 0.5 else density / np.sqrt(2 * np.pi * variances[i])
        likelihood = (1 - _STRAY) * density + _STRAY
        errors[i] = error * (1 - _STRAY / likelihood)  # a stray closure says nothing about the next
        total += np.log(likelihood)
    return total


def _log_likelihood(mean: Array, covariance: Array) -> float:
    return _along_bootstrap(mean, *factor(covariance))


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

    # Each short loop is judged on its own. Their joint likelihood would also charge the arcs with
    # the drift that slow errors build up along chains of them.
    sigmas = 0.4 / 2 ** np.arange(0, 9, 1 / 12)
    variances = np.diag(white) + sigmas[:, None] ** 2 * np.diag(loops)
    sigma = float(
        sigmas[np.argmax([_along_bootstrap(mean, np.zeros((len(mean), 0)), own) for own in variances])]
    )
    evidence = _log_likelihood(mean, white + sigma**2 * loops) - _log_likelihood(mean, white)
    return float(f"{sigma:.2g}") if evidence > _EVIDENCE else 0.0
