"""Estimate the deviation of the arc errors from how far the closures lie from integers.

Closures C a have the covariance Q + sigma^2 C C^T, where Q comes from the white noise. The estimate
is the sigma under which their distances from integers are the most likely.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from phasebias.estimation.model import Model
from phasebias.estimation.spanning_model import SpanningModel
from phasebias.integers.reduction import decorrelate, factor
from phasebias.numerics import Array, kernel

_LEAST_CLOSURES = 150
_ENOUGH_CLOSURES = 500
"""Of a large network's long first front, this many give the deviation to a few per cent."""
_STRAY = 0.05
"""The share of closures that may lie anywhere. Real arc errors have long tails, which validation catches."""
_EVIDENCE = 2.7
"""The gain in log likelihood that a non-zero value must bring: a one-sided test at 1%."""
_TYPICAL = 0.05
"""The arc sigma, in cycles, for which the closures are made into short loops."""
_TRIED = 0.4 / 2 ** np.arange(0, 9, 1 / 12)
"""The values that are tried, in cycles: from 0.4 down to 0.001, in steps of 6%."""
_FLAT = 0.5
"""With a larger variance than this, in cycles squared, a distance from an integer is uniform."""


@dataclass(frozen=True)
class _Sample:
    """Some closures, in cycles."""

    mean: Array
    white: Array
    """Q"""
    loops: Array
    """C C^T"""

    def covariance(self, sigma: float) -> Array:
        return self.white + sigma**2 * self.loops

    def shortened(self) -> "_Sample":
        """Return the same closures as short loops, which are nearly independent."""
        forward = csr_array(decorrelate(self.covariance(_TYPICAL), gain=0.75).forward)  # a few entries a row
        white, loops = (forward @ (forward @ own).T for own in (self.white, self.loops))
        return _Sample(forward @ self.mean, white + 1e-14 * np.eye(len(white)), loops)


def _first_closures(model: Model) -> _Sample:
    """Return the closures of the first front that has enough, or else of the last."""
    tree = model.tree
    for front in model.fit.factor.fronts():
        place = np.flatnonzero(np.isin(front.arcs, tree.closure_arcs))
        if len(place) >= _LEAST_CLOSURES:
            break
    if isinstance(model, SpanningModel) and len(model.normals.fronts) > 1:
        place = place[:_ENOUGH_CLOSURES]
    arcs = front.arcs[place]
    on_tree = tree.gauges[arcs].toarray()
    loops = np.eye(len(arcs)) + on_tree @ on_tree.T
    return _Sample(model.fit.arcs[arcs], front.covariance[np.ix_(place, place)], loops)


@kernel
def _log_likelihood(mean: Array, lower: Array, variances: Array) -> float:
    """Return the log likelihood of `mean`, (n,), modulo integers, with the covariance L diag(variances) L^T.

    Each entry is conditioned on the roundings before it, as in bootstrapping. Its error e has the
    density (1 - stray) sum over integers z of normal(e - z) + stray. A `lower` of shape (n, 0)
    makes the entries independent.
    """
    total, errors = 0.0, np.empty(len(mean))
    for i in range(len(mean)):
        error = mean[i]
        for k in range(min(i, lower.shape[1])):
            error -= lower[i, k] * errors[k]
        error -= np.rint(error)
        density = 0.0
        for alias in range(-3, 4):  # summing over the integers gives a large sigma its due
            density += np.exp(-((error - alias) ** 2) / (2 * variances[i]))
        density = 1.0 if variances[i] > _FLAT else density / np.sqrt(2 * np.pi * variances[i])
        likelihood = (1 - _STRAY) * density + _STRAY
        errors[i] = error * (1 - _STRAY / likelihood)  # a stray closure says nothing about the next
        total += np.log(likelihood)
    return total


def _likeliest(sample: _Sample) -> float:
    """Return the best of the tried values, with each short loop judged on its own.

    Their joint likelihood would also charge the arcs with the drift that slow errors build up along
    chains of them.
    """
    independent = np.zeros((len(sample.mean), 0))
    variances = np.diag(sample.white) + _TRIED[:, None] ** 2 * np.diag(sample.loops)
    likelihoods = [_log_likelihood(sample.mean, independent, own) for own in variances]
    return float(_TRIED[np.argmax(likelihoods)])


def estimate_arc_sigma(model: Model) -> float:
    """Return the most likely arc sigma, in cycles, or 0 if the data do not ask for one."""
    if not model.graph.closures:
        return 0.0
    sample = _first_closures(model)
    if not len(sample.mean):
        return 0.0
    sample = sample.shortened()
    sigma = _likeliest(sample)
    with_errors = _log_likelihood(sample.mean, *factor(sample.covariance(sigma)))
    without = _log_likelihood(sample.mean, *factor(sample.white))
    return float(f"{sigma:.2g}") if with_errors - without > _EVIDENCE else 0.0
