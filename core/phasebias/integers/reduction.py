"""Decorrelation: the Z-transformation of de Jonge (1998), 5.4."""

from dataclasses import dataclass

import numpy as np

from phasebias.numerics import Array, vector_kernel


@vector_kernel
def factor_best_first(work: Array, lower: Array, variances: Array, order: Array) -> bool:
    """Fill Q[order][:, order] = L diag(variances) L^T, always taking the most precise entry next."""
    n = len(order)
    scaled = np.empty(n)
    for i in range(n):
        order[i], variances[i] = i, work[i, i]
    for j in range(n):
        best = j
        for i in range(j + 1, n):
            if variances[i] < variances[best]:
                best = i
        order[j], order[best] = order[best], order[j]
        variances[j], variances[best] = variances[best], variances[j]
        if not variances[j] > 0:
            return False
        for k in range(j):
            lower[j, k], lower[best, k] = lower[best, k], lower[j, k]
            scaled[k] = lower[j, k] * variances[k]
        lower[j, j] = 1.0
        for i in range(j + 1, n):
            total = 0.0
            for k in range(j):
                total += lower[i, k] * scaled[k]
            total = work[order[j], order[i]] - total
            lower[i, j] = total / variances[j]
            variances[i] -= total * lower[i, j]
    return True


@vector_kernel
def _gauss(lower: Array, forward: Array, back: Array, place: Array, i: int, j: int) -> None:
    """Integer Gauss transformation: take the nearest multiple of entry j from entry i."""
    mu = np.rint(lower[i, j])
    target, source = lower[i], lower[j]
    for k in range(j + 1):
        target[k] -= mu * source[k]
    target, source = forward[place[i]], forward[place[j]]
    for k in range(len(place)):
        target[k] -= mu * source[k]
    target, source = back[place[j]], back[place[i]]
    for k in range(len(place)):
        target[k] += mu * source[k]


@vector_kernel
def reduce_basis(
    lower: Array, variances: Array, forward: Array, back: Array, place: Array, gain: float
) -> None:
    """LLL-reduce L and the variances in place. Rows `place` of `forward` and `back` are Z and Z^-T.

    Neighbours are swapped when that cuts the earlier conditional variance below `gain` times itself.
    """
    n = len(place)
    i = 1
    while i < n:
        j = i - 1
        if abs(lower[i, j]) > 0.5:
            # The rest of the row is reduced too, or its entries would grow from swap to swap.
            for k in range(j, -1, -1):
                if abs(lower[i, k]) > 0.5:
                    _gauss(lower, forward, back, place, i, k)
        coupling = lower[i, j]
        swapped = variances[i] + coupling * coupling * variances[j]
        if swapped >= gain * variances[j]:
            i += 1
            continue
        keep, turned = variances[i] / swapped, variances[j] * coupling / swapped
        variances[i], variances[j] = keep * variances[j], swapped
        for k in range(j):
            lower[i, k], lower[j, k] = lower[j, k], lower[i, k]
        lower[i, j] = turned
        for k in range(i + 1, n):
            first, second = lower[k, j], lower[k, i]
            lower[k, j], lower[k, i] = turned * first + keep * second, first - coupling * second
        place[i], place[j] = place[j], place[i]
        i = max(j, 1)
    for i in range(1, n):
        for k in range(i - 1, -1, -1):
            if abs(lower[i, k]) > 0.5:
                _gauss(lower, forward, back, place, i, k)


@dataclass(frozen=True)
class Decorrelation:
    """z = forward @ a and a = back @ z, both integer, with cov(z) = lower diag(variances) lower^T."""

    forward: Array
    back: Array
    lower: Array
    variances: Array
    """The variance of each z given those before it, in cycles squared."""

    @property
    def covariance(self) -> Array:
        """The covariance of z."""
        root = self.lower * np.sqrt(self.variances)
        product: Array = root @ root.T
        return product


def factor(covariance: Array) -> tuple[Array, Array]:
    """Return the unit lower L and the conditional variances of `covariance`, in its own order."""
    root = np.linalg.cholesky(covariance)
    diagonal = np.diag(root)
    return np.ascontiguousarray(root / diagonal), diagonal**2


def decorrelate(covariance: Array, gain: float = 0.95) -> Decorrelation:
    """Return an integer transformation that makes the conditional variances nearly equal."""
    n = len(covariance)
    lower, variances, place = np.zeros((n, n)), np.empty(n), np.empty(n, np.int64)
    if not factor_best_first(np.ascontiguousarray(covariance, float), lower, variances, place):
        raise ValueError("the covariance matrix is not positive definite")
    forward, back = np.eye(n), np.eye(n)
    reduce_basis(lower, variances, forward, back, place, gain)
    return Decorrelation(forward[place], back[place].T, lower, variances)
