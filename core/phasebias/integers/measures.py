"""How far an integer estimate can be trusted."""

import math
from typing import NamedTuple

import numpy as np

from phasebias.integers.reduction import decorrelate
from phasebias.integers.search import BUDGET, BudgetExceeded, search
from phasebias.numerics import Array, wrap

erfc = np.vectorize(math.erfc, [float])  # scipy.special would add a tenth of a second to every start
_OTHERS = np.array([-3, -2, -1, 1, 2, 3])[:, None]
_NEIGHBOURS = np.arange(-10.0, 11.0)


def adop(covariance: Array) -> float:
    """Return the ambiguity dilution of precision, in cycles (Teunissen 1997, Eq. 13)."""
    return float(np.exp(np.linalg.slogdet(covariance)[1] / (2 * len(covariance))))


def rounding_failure(variances: Array) -> Array:
    """Return the chance, before seeing the data, that rounding gives the wrong integer."""
    chance: Array = erfc(1 / np.sqrt(8 * variances))
    return chance


def success_rate(covariance: Array) -> float:
    """Return the bootstrapped success rate after decorrelation: a lower bound for least squares."""
    return float(np.prod(1 - rounding_failure(decorrelate(covariance).variances)))


def integer_weights(mean: Array, variances: Array) -> tuple[Array, Array]:
    """Return the integers around each estimate, and their probabilities (Blewitt 1989, Eq. A4)."""
    error = wrap(mean)[:, None]
    weights = np.exp(-((error - _NEIGHBOURS) ** 2 - error**2) / (2 * variances[:, None]))
    return mean[:, None] - error + _NEIGHBOURS, weights / weights.sum(axis=1, keepdims=True)


def wrong_probability(mean: Array, variances: Array) -> Array:
    """Return the chance, given the data, that the nearest integer is wrong (Blewitt 1989, Eq. 31).

    As in the paper, a sigma is raised to half the distance from the integer, in case it is too small.
    """
    error = np.abs(wrap(mean))
    twice = 2 * np.maximum(variances, np.maximum(error**2 / 4, 1e-12))
    odds = np.exp(-_OTHERS * (_OTHERS - 2 * error) / twice).sum(axis=0)
    chance: Array = odds / (1 + odds)
    return chance


def decision_function(mean: Array, variances: Array) -> Array:
    """Return GAMIT's decision function, which must exceed 1000 (de Jonge 1998, Eqs. 6.25 to 6.28)."""
    error, sigma = np.abs(wrap(mean)), np.sqrt(np.maximum(variances, 1e-12))
    scale = np.sqrt(2) * sigma
    kappa = sum(erfc((n - error) / scale) - erfc((n + error) / scale) for n in (1, 2, 3))
    taper = np.where((error < 0.15) & (sigma < 0.15), 3 * (1 - error / 0.15) ** 2 * (0.15 - sigma), 0.0)
    decision: Array = taper / np.maximum(kappa, 1e-300)
    return decision


def least_detectable_error(covariance: Array, budget: int = BUDGET) -> tuple[Array, float]:
    """Return the non-zero integer vector of least norm, and that squared norm (Teunissen 1997, Eq. 12)."""
    basis = decorrelate(covariance)
    found = search(np.zeros(len(covariance)), basis.lower, basis.variances, 2, budget)
    return np.rint(basis.back @ found.integers[1]), float(found.norms[1])


class Shortest(NamedTuple):
    """A non-zero integer vector, and its squared norm."""

    vector: Array
    norm: float
    proven: bool


def shortest_vector(covariance: Array, budget: int) -> Shortest:
    """Return the least detectable error; if the search gives up, the best of two bases."""
    try:
        return Shortest(*least_detectable_error(covariance, budget), proven=True)
    except BudgetExceeded:
        tried = np.hstack([decorrelate(covariance).back, np.eye(len(covariance))])
        norms = (tried * np.linalg.solve(covariance, tried)).sum(axis=0)
        return Shortest(tried[:, norms.argmin()], float(norms.min()), proven=False)


def check_risk(risk: float) -> None:
    """Raise ValueError unless `risk` is a probability that a strategy can work to."""
    if not 0 < risk < 1:
        raise ValueError(f"risk must lie between 0 and 1, not {risk}")
