"""A Gaussian vector whose entries are given values, a few at a time; and the result of doing so."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from phasebias.numerics import Array


@dataclass(frozen=True)
class Fix:
    """A partial integer estimate."""

    integers: Array
    """A whole integer vector. Only its resolved combinations are claimed to be right."""
    doubt: Array
    """A random integer mix of the unresolved directions: c is resolved if c @ doubt == 0."""
    failure: float = 0.0
    """The probability that some resolved combination is wrong."""
    note: str = ""
    """Words for the run's message."""


def doubt_in(unresolved: Array, seed: int = 0) -> Array:
    """Return large random integers where the mask is set, and zero elsewhere.

    They are exact in floating point, and two of them coincide once in a billion.
    """
    return np.where(unresolved, np.random.default_rng(seed).integers(2**20, 2**30, len(unresolved)), 0.0)


class Conditional:
    """Sequential adjustment (Blewitt 1989, Eqs. 24 to 30), as a Cholesky factor grown on demand."""

    def __init__(self, mean: Array, covariance: Array):
        self.mean = np.array(mean, float)
        self.variances = np.diag(covariance).copy()
        self.open = np.ones(len(mean), bool)
        self._covariance = covariance
        self._factor = np.empty_like(covariance, float)
        self._done = 0

    def covariance(self, entries: Array) -> Array:
        """Return the covariance of `entries`, given all the values so far."""
        known = self._factor[: self._done, entries]
        block: Array = self._covariance[np.ix_(entries, entries)] - known.T @ known
        return block

    def covariances(self, one: Array, other: Array) -> Array:
        """Return that of each entry in `one` with the entry beside it in `other`."""
        known = self._factor[: self._done]
        between: Array = self._covariance[one, other] - np.einsum("ij,ij->j", known[:, one], known[:, other])
        return between

    def assign(self, entries: Array, values: Array) -> None:
        """Give `entries` these values, and adjust the rest."""
        known = self._factor[: self._done]
        rows = self._covariance[entries] - known[:, entries].T @ known
        root = np.linalg.cholesky(rows[:, entries])
        rows = solve_triangular(root, rows, lower=True, check_finite=False)
        self.mean += (
            solve_triangular(root, values - self.mean[entries], lower=True, check_finite=False) @ rows
        )
        self.mean[entries] = values
        self.variances -= np.einsum("ij,ij->j", rows, rows)
        self.open[entries] = False
        self._factor[self._done : self._done + len(entries)] = rows
        self._done += len(entries)
