"""Array types, compiled kernels, and the use of the machine's cores."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
import scipy.linalg  # noqa: F401  (loads its BLAS, so that the thread limit reaches it)
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from phasebias.compiling import compiled

Array = NDArray[Any]
"""A NumPy array. Docstrings give its shape in brackets, like (arcs, arcs)."""
F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
R = TypeVar("R")


def kernel(function: F) -> F:
    """Compile `function` on first use, and cache the result on disk if that can be written."""
    return cast(F, compiled(function, nogil=True, error_model="numpy"))


def vector_kernel(function: F) -> F:
    """Like `kernel`, and sums may be reordered so that they fill the vector registers."""
    return cast(F, compiled(function, nogil=True, fastmath={"reassoc", "contract"}))


def cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Threaded BLAS is many times slower on small matrices, so we run our own threads instead."""
    with threadpool_limits(limits=1, user_api="blas"):
        yield


def threaded(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """Map over `items` on all cores, in order, with only a few results in memory at once."""
    workers = min(cores(), 8)
    source = iter(items)
    with ThreadPoolExecutor(workers) as pool:
        pending = [pool.submit(function, item) for item in islice(source, workers + 1)]
        while pending:
            result = pending.pop(0).result()
            pending.extend(pool.submit(function, item) for item in islice(source, 1))
            yield result


_WORTH_A_THREAD = 3e7


def product(a: Array, b: Array) -> Array:
    """Return a @ b; a large one on two threads of our own, which never spin as BLAS's do."""
    if a.size * b.shape[1] < _WORTH_A_THREAD or cores() < 2:
        whole: Array = a @ b
        return whole
    out, half = np.empty((len(a), b.shape[1])), len(a) // 2
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(np.matmul, a[:half], b, out[:half])
        np.matmul(a[half:], b, out[half:])
        other.result()
    return out


def subtract_gram(target: Array, rows: Array) -> None:
    """Take rows^T rows from the symmetric `target`, in place."""
    if rows.size * len(target) < 2 * _WORTH_A_THREAD or cores() < 2:
        target -= rows.T @ rows
        return
    first, second = slice(None, len(target) // 2), slice(len(target) // 2, None)

    def diagonal_blocks() -> None:
        for half in (first, second):
            target[half, half] -= rows[:, half].T @ rows[:, half]

    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(diagonal_blocks)
        target[second, first] -= rows[:, second].T @ rows[:, first]
        target[first, second] = target[second, first].T
        other.result()


def wrap(cycles: Any) -> Any:
    """Return `cycles` modulo one, in [-1/2, 1/2)."""
    return cycles - np.floor(cycles + 0.5)


def run_starts(*keys: Array) -> Array:
    """Return a mask of the rows at which any of the sorted `keys` takes a new value."""
    new = np.ones(len(keys[0]), bool)
    new[1:] = np.logical_or.reduce([key[1:] != key[:-1] for key in keys])
    return new


def ranges(starts: Array, lengths: Array) -> Array:
    """Return the concatenation of arange(start, start + length)."""
    before = np.cumsum(lengths) - lengths
    joined: Array = np.repeat(starts - before, lengths) + np.arange(int(np.sum(lengths)))
    return joined


def order_of_codes(codes: Array, count: int) -> Array:
    """Return the stable order of codes from -1 up to `count`. Small types are sorted in linear time."""
    return np.argsort(codes.astype(np.min_scalar_type(-count - 1)), kind="stable")


def group_median(values: Array, group: Array, groups: int) -> Array:
    """Return the median of `values` in each group, or 0 for an empty group."""
    if not len(values):
        return np.zeros(groups)
    if groups == 1:
        return np.median(values, keepdims=True)
    by_value = np.argsort(values)
    ordered = values[by_value[order_of_codes(group[by_value], groups)]]
    size = np.bincount(group, minlength=groups)
    first = np.minimum(np.cumsum(size) - size, len(values) - 1)
    middle = (ordered[first + np.maximum(size - 1, 0) // 2] + ordered[first + size // 2]) / 2
    return np.where(size > 0, middle, 0.0)


def robust_sigma(values: Array) -> float:
    """Return the sigma of values about zero, from their median size; 0 without any."""
    median_size_of_a_standard_normal = 0.6745
    return float(np.median(np.abs(values)) / median_size_of_a_standard_normal) if len(values) else 0.0


def joint_codes(*keys: Array) -> Array:
    """Number the distinct combinations of `keys` from 0."""
    codes: Array = pd.factorize(keys[0])[0]
    for key in keys[1:]:
        own, distinct = pd.factorize(key)
        codes = pd.factorize(codes * len(distinct) + own)[0]
    return codes
