"""Life under `ulimit -v`, which also counts the memory that libraries reserve and never use."""

import ctypes
import math
import mmap
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from phasebias.messages import InputError

_LEAST = 1.25e9
"""Bytes. With less, the libraries abort or hang as they start their threads."""
_FRUGAL_ALLOCATORS = {"MIMALLOC_ARENA_RESERVE": "64M", "MALLOC_ARENA_MAX": "1"}
"""By default Arrow's allocator reserves 1 GB, and glibc's 64 MB for each thread."""
_BLAS_BUFFER = 32 * 2**20
"""Bytes, in NumPy's and SciPy's own builds of OpenBLAS."""
_SHARE_FOR_BLAS = 0.25
"""The most of the free address space that goes to buffers which may never be needed."""


def _cap() -> float:
    """Return it in bytes."""
    if sys.platform != "linux":
        return math.inf
    import resource

    most = resource.getrlimit(resource.RLIMIT_AS)[0]
    return math.inf if most == resource.RLIM_INFINITY else most


def is_address_space_capped() -> bool:
    """Say whether `ulimit -v` is set."""
    return math.isfinite(_cap())


def check_address_space() -> None:
    """Refuse a cap under which nothing can run. This must come before the libraries are loaded."""
    if (most := _cap()) < _LEAST:
        raise InputError(
            f"the address space is capped at {most / 1e9:.2f} GB, and phasebias needs at least "
            f"{_LEAST / 1e9:.2f} GB. Raise `ulimit -v`."
        )


def spare_address_space() -> None:
    """Under a cap, have the libraries yet to be loaded, and the processes yet to start, reserve little."""
    if is_address_space_capped():
        for name, value in _FRUGAL_ALLOCATORS.items():
            os.environ.setdefault(name, value)


def claim_blas_buffers(libraries: Sequence[ctypes.CDLL], calls: int) -> None:
    """Under a cap, have each OpenBLAS map the buffers of so many `calls` at once, while there is room.

    It maps one when it first needs it, and keeps it. If that fails, it raises no error: some versions
    try again for ever, and others end the process with code 1, which would read as a verdict.
    """
    libraries = [library for library in libraries if hasattr(library, "blas_memory_alloc")]
    if not libraries or not is_address_space_capped():
        return
    used = int(Path("/proc/self/statm").read_text().split()[0]) * mmap.PAGESIZE
    room = int(_cap() - used) // (len(libraries) * _BLAS_BUFFER)  # in calls
    if room < 1:
        raise MemoryError("There is no room for the buffers of BLAS.")
    calls = min(calls, math.ceil(_SHARE_FOR_BLAS * room))
    for library in libraries:
        take, give_back = library["blas_memory_alloc"], library["blas_memory_free"]
        take.restype, give_back.argtypes = ctypes.c_void_p, [ctypes.c_void_p]
        for buffer in [take(0) for _ in range(calls)]:
            give_back(buffer)
