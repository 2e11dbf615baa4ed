"""Precision against reliability (Teunissen 1997): what fixing gains, and what a wrong integer would cost.

With the float ambiguities a and the coordinates b, fixing gives

    b_fixed = b - Q_ba Q_a^-1 (a - z),        Q_fixed = Q_b - Q_ba Q_a^-1 Q_ab
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh

from phasebias.integers.measures import adop, rounding_failure, shortest_vector
from phasebias.integers.reduction import decorrelate
from phasebias.integers.search import BUDGET, search_volume
from phasebias.numerics import Array

_RISK = 1e-3


@dataclass(frozen=True)
class Tradeoff:
    """What `precision_and_reliability` finds. Lengths are in the unit of the coordinates."""

    gains: Array
    """The stationary ratios of the coordinates' float variance to their fixed one, rising. Those of a model
    of phases alone are his gain numbers."""
    correlations: Array
    """The canonical ones between ambiguities and coordinates, falling (Theorem 1)."""
    fixed_covariance: Array
    """That of the coordinates, with all the ambiguities fixed."""
    adop: float
    """The ambiguity dilution of precision, in cycles."""
    success_rate: float
    """Of bootstrapping all the decorrelated ambiguities."""
    fixable: float
    """The share of those that can be fixed at a risk of 0.001."""
    search_volume: float
    """About the number of integer vectors in the search space (Eq. 20)."""
    least_error: Array
    """The non-zero integer vector of least norm (Eq. 12)."""
    least_error_norm: float
    """Its squared norm."""
    is_proven: bool
    """If not, the search gave up, and it is the least that was found."""
    shift: Array
    """By how much that error moves the fixed coordinates (Eq. 4)."""
    bias_to_noise: float
    """That shift in their sigmas (the root of Eq. 5)."""


def precision_and_reliability(
    covariance: Array, ambiguities: int, chi_square: float | None = None, budget: int = BUDGET
) -> Tradeoff:
    """Return Teunissen's figures for the float `covariance` of so many `ambiguities`, and then coordinates.

    `chi_square` bounds the search space. By default that holds the true integers 999 times in 1,000.
    """
    from scipy.special import chdtri  # it is slow to load

    of_integers, between = covariance[:ambiguities, :ambiguities], covariance[ambiguities:, :ambiguities]
    floating = covariance[ambiguities:, ambiguities:]
    gain = cho_solve(cho_factor(of_integers), between.T).T if len(between) else between  # Q_ba Q_a^-1
    fixed = floating - gain @ between.T
    gains = eigh(floating, fixed, eigvals_only=True) if len(fixed) else np.empty(0)
    variances = decorrelate(of_integers).variances
    successes = np.cumprod(1 - rounding_failure(np.sort(variances)))
    least = shortest_vector(of_integers, budget)
    shift = gain @ least.vector
    return Tradeoff(
        gains=gains,
        correlations=_correlations(gain @ between.T, floating),
        fixed_covariance=fixed,
        adop=adop(of_integers),
        success_rate=float(successes[-1]),
        fixable=float(np.mean(successes >= 1 - _RISK)),
        search_volume=search_volume(variances, chi_square or float(chdtri(ambiguities, _RISK))),
        least_error=least.vector,
        least_error_norm=least.norm,
        is_proven=least.proven,
        shift=shift,
        bias_to_noise=float(np.sqrt(shift @ np.linalg.solve(fixed, shift))) if len(shift) else np.nan,
    )


def _correlations(explained: Array, floating: Array) -> Array:
    """Return the roots of |Q_ba Q_a^-1 Q_ab - rho^2 Q_b| = 0, falling."""
    squares = eigh(explained, floating, eigvals_only=True) if len(floating) else np.empty(0)
    roots: Array = np.sqrt(squares.clip(0.0, 1.0))[::-1]
    return roots
