"""The chance of a wrong integer, allowing for the tails that the data show.

An arc whose error is near a whole cycle looks like a right one, so no test can find it. But how often
errors reach 0.3 or 0.5 cycle says how often they reach 1. The errors are taken as Student's t,
wrapped around the cycle, and its scale and degrees of freedom are averaged over by their likelihood.
"""

import math

import numpy as np

from phasebias.numerics import Array, wrap

_FREEDOMS = (2, 3, 4, 6, 10, 20, 100)
"""The degrees of freedom that are tried, all equally likely beforehand. The last is nearly normal."""
_SCALES = 2 ** np.arange(-2, 2.1, 0.25)
"""The true errors, as multiples of their sigmas, that are tried."""
_OTHERS = np.array([-2.0, -1.0, 1.0, 2.0])[:, None]
_LEAST_SIGMA = 1e-4


def _density(errors: Array, scales: Array, freedom: int) -> Array:
    constant = math.exp(math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2)) / math.sqrt(
        freedom * math.pi
    )
    density: Array = constant / scales / _half_power(1 + (errors / scales) ** 2 / freedom, freedom + 1)
    return density


def _half_power(base: Array, halves: int) -> Array:
    """Return base^(halves / 2) by repeated squaring, which is several times faster than a general power."""
    power = np.sqrt(base) if halves % 2 else np.ones(base.shape)
    with np.errstate(over="ignore"):  # its inverse is then rightly zero
        for place, digit in enumerate(reversed(f"{halves // 2:b}")):
            base = base * base if place else base
            if digit == "1":
                power *= base
    return power


def failure_with_tails(errors: Array, sigmas: Array, fixed: Array) -> float:
    """Return the chance that some `fixed` entry is a whole cycle off.

    `errors` are distances from integers and `sigmas` their deviations by the model, in cycles. The entries
    that are not fixed count only as evidence of the tails.
    """
    if not fixed.any():
        return 0.0
    errors, sigmas = wrap(errors), np.maximum(sigmas, _LEAST_SIGMA)
    log_likelihoods, log_successes = [], []
    for freedom in _FREEDOMS:
        for scale in _SCALES:
            right = _density(errors, scale * sigmas, freedom) + 1e-300
            wrong = _density(errors + _OTHERS, scale * sigmas, freedom).sum(axis=0)
            log_likelihoods.append(np.log(right + wrong).sum())
            log_successes.append(-np.log1p(wrong / right)[fixed].sum())
    weights = np.exp(np.array(log_likelihoods) - max(log_likelihoods))
    return float(weights @ -np.expm1(log_successes) / weights.sum())
