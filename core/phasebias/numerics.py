"""Array types, compiled kernels, and the use of the machine's cores."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, cached_property
from itertools import islice
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
import scipy.linalg  # noqa: F401  (loads its BLAS, so that the thread limit reaches it)
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from phasebias.address_space import claim_blas_buffers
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


_SHARING = [1]
"""The number of processes that share the cores, as this one was told."""


def cores() -> int:
    """Return the number of cores that this process may use."""
    of_all = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(of_all // _SHARING[0], 1)


def share_the_cores(processes: int) -> None:
    """Keep this process to its share. Threads that wait for a core, and for Python's lock, only cost time."""
    _SHARING[0] *= processes


def _workers() -> int:
    return min(cores(), 8)


@cache
def _blas_libraries() -> ThreadpoolController:
    """Return NumPy's and SciPy's, ready for use. Finding them is slow, and this module has loaded both."""
    found = ThreadpoolController().select(user_api="blas")
    calls = 2 * _workers()  # threads may start threads of their own
    claim_blas_buffers([library.dynlib for library in found.lib_controllers], calls)
    return found


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Threaded BLAS is many times slower on small matrices, so we run our own threads instead."""
    with _blas_libraries().limit(limits=1):
        yield


def threaded(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """Map over `items` on all cores, in order, with only a few results in memory at once."""
    workers = _workers()
    source = iter(items)
    if workers == 1:
        yield from map(function, source)
        return
    with ThreadPoolExecutor(workers) as pool:
        pending = [pool.submit(function, item) for item in islice(source, workers + 1)]
        while pending:
            result = pending.pop(0).result()
            pending.extend(pool.submit(function, item) for item in islice(source, 1))
            yield result


FEW_ROWS = 2_000_000
"""Work on more rows of tables keeps the cores busy by itself, and two pieces take twice the memory."""


def side_by_side(function: Callable[[T], R], items: Iterable[T], rows: int) -> Iterator[R]:
    """Map over `items`, which have so many `rows` in all: on threads if those are few, and else in turn."""
    return threaded(function, items) if rows < FEW_ROWS else map(function, items)


class unlocked_property(cached_property[T]):
    """A cached property without Python 3.11's lock, which all instances of a class share."""

    def __get__(self, instance: object, owner: type | None = None) -> T:  # type: ignore[override]
        if instance is None:
            return cast(T, self)
        value = instance.__dict__[cast(str, self.attrname)] = self.func(instance)
        return value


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


_MOST_PADDING = 3
"""Groups are sorted as the rows of one matrix, which is fastest, up to so many times their size."""


def group_median(values: Array, group: Array, groups: int) -> Array:
    """Return the median of `values` in each group, or 0 for an empty group."""
    if not len(values):
        return np.zeros(groups)
    if groups == 1:
        return np.median(values, keepdims=True)
    size = np.bincount(group, minlength=groups)
    first = np.cumsum(size) - size
    if groups * size.max() <= _MOST_PADDING * len(values):
        rows = np.full((groups, size.max()), np.nan)  # NaN is sorted last
        rows[np.arange(size.max()) < size[:, None]] = values[order_of_codes(group, groups)]
        ordered, first = np.sort(rows, axis=1).ravel(), np.arange(groups) * size.max()
    else:
        by_value = np.argsort(values)
        ordered = values[by_value[order_of_codes(group[by_value], groups)]]
        first = np.minimum(first, len(values) - 1)
    middle = (ordered[first + np.maximum(size - 1, 0) // 2] + ordered[first + size // 2]) / 2
    return np.where(size > 0, middle, 0.0)


def robust_sigma(values: Array) -> float:
    """Return the sigma of values about zero, from their median size; 0 without any."""
    median_size_of_a_standard_normal = 0.6745
    return float(np.median(np.abs(values)) / median_size_of_a_standard_normal) if len(values) else 0.0


@kernel
def _number_as_they_come(keys: Array, count: int) -> None:
    """Replace `keys`, which are below `count`, by numbers from 0 in the order of their first rows."""
    number, seen = np.full(count, -1, np.int32), 0
    for row in range(len(keys)):
        key = np.uint64(keys[row])
        if number[key] < 0:
            number[key], seen = seen, seen + 1
        keys[row] = number[key]


def joint_codes(*keys: Array) -> Array:
    """Number the distinct combinations of `keys` from 0, in the order of their first rows."""
    size = len(keys[0])
    few = max(4 * size, 1)  # a table of so many entries is faster than hashing
    codes, count = np.zeros(size, np.int64), 1
    for key in keys:
        own = np.asarray(key)
        if size and own.dtype.kind in "iu" and own.min() >= 0 and (largest := int(own.max())) < few:
            distinct = largest + 1
        else:
            own, names = pd.factorize(key, use_na_sentinel=False)
            distinct = len(names)
        if count > few:
            codes, combinations = pd.factorize(codes)
            count = len(combinations)
        codes *= distinct
        np.add(codes, own, out=codes, casting="unsafe")
        count *= distinct
    if count > few:
        numbered: Array = pd.factorize(codes)[0]
        return numbered
    _number_as_they_come(codes, count)
    return codes
