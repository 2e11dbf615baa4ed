"""Products and updates of dense matrices, with the large ones shared between two threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from phasebias.lapack import (
    cholesky,
    lower_half_of_inverse,
    multiply_by_lower,
    subtract_lower_gram,
    subtract_product,
)
from phasebias.numerics import Array, cores, kernel

R = TypeVar("R")

_WORTH_A_THREAD = 1.5e7


def in_two_parts(work: Callable[[slice], R], size: int, products: float, first: float = 0.5) -> list[R]:
    """Return what `work` gives for a range of this `size`: whole, or as two parts on a thread each.

    It is parted if it takes many `products`, the `first` share apart from the rest. Our own threads never
    spin as BLAS's do.
    """
    if products < _WORTH_A_THREAD or cores() < 2:
        return [work(slice(0, size))]
    middle = int(first * size)
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(work, slice(0, middle))
        own = work(slice(middle, size))
        return [other.result(), own]


def lower_times(lower: Array, target: Array, transposed: bool = False) -> Array:
    """Overwrite `target` by L target, or by L^T target, and return it."""
    in_two_parts(
        lambda columns: multiply_by_lower(lower, target[:, columns], transposed),
        target.shape[1],
        len(lower) * target.size / 2,
    )
    return target


_TILE = 16
"""A square of this side stays in the cache while it is transposed."""


@kernel
def mirror_rows(matrix: Array, first: int, stop: int) -> None:
    """Copy some rows of a square matrix's lower triangle into its upper one."""
    for low in range(first, stop, _TILE):
        high = min(low + _TILE, stop)
        for left in range(0, high, _TILE):
            for column in range(left, min(left + _TILE, high)):
                for row in range(max(low, column + 1), high):
                    matrix[np.uint64(column), np.uint64(row)] = matrix[np.uint64(row), np.uint64(column)]


def mirror(matrix: Array) -> None:
    """Copy the lower triangle of a square matrix into the upper one."""
    mirror_rows(matrix, 0, len(matrix))


def weight_matrix(covariance: Array) -> Array:
    """Return the inverse of a positive definite `covariance`, of which only the lower triangle is read.

    It takes half the work of a general inverse, and other threads run meanwhile. For any other matrix,
    numpy.linalg.LinAlgError is raised.
    """
    inverse = lower_half_of_inverse(cholesky(covariance))
    mirror(inverse)
    return inverse


HALF_A_TRIANGLE = 0.5**0.5
"""This share of the rows holds half of a lower triangle."""


def subtract_gram_below(target: Array, rows: Array, own: slice) -> None:
    """Take rows^T rows from the lower triangle of `target`, in its `own` rows alone."""
    if own.start:
        subtract_product(target[own, : own.start], rows[:, own], rows[:, : own.start])
    subtract_lower_gram(target[own, own], rows[:, own])


def subtract_gram(target: Array, rows: Array) -> None:
    """Take rows^T rows from the symmetric `target`, in place."""
    rows = np.ascontiguousarray(rows, float)

    def subtract(own: slice) -> None:
        subtract_gram_below(target, rows, own)
        mirror_rows(target, own.start, own.stop)

    in_two_parts(subtract, len(target), rows.size * len(target) / 2, HALF_A_TRIANGLE)
