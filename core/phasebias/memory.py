"""The memory that this process may have, so that work which cannot fit is refused before it starts."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from phasebias.address_space import is_address_space_capped
from phasebias.messages import InputError

OUT_OF_MEMORY = "out of memory. Use fewer stations, a shorter span, or one signal at a time."
_NO_ROOM_FOR_A_THREAD = "can't start new thread"
_NO_ROOM_FOR_A_LIBRARY = "failed to map segment"
"""Python's words and the loader's, under a cap on the address space."""
_SMALL = 2**26
"""Bytes. Less is never refused, which spares small work the look at the limits."""
_GROUPS = Path("/sys/fs/cgroup")
_PROC = Path("/proc")


def check_memory(needed: float, work: str, remedy: str, path: Path | None = None) -> None:
    """Refuse `work` that takes at least `needed` more bytes, if those cannot be had.

    `needed` must be a lower bound: what might fit is tried.
    """
    if needed > _SMALL and needed > (most := min(_limits(), default=needed)):
        sizes = f"at least {_in_words(needed)} of memory, and {_in_words(max(most, 0))} can be had"
        raise InputError(f"{work} needs {sizes}. {remedy}", path)


def _in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def is_out_of_memory(error: Exception) -> bool:
    """Say whether an error comes from a lack of memory, in any of the forms that this takes."""
    if isinstance(error, ImportError):
        return _NO_ROOM_FOR_A_LIBRARY in str(error) and is_address_space_capped()
    return isinstance(error, MemoryError) or error.args == (_NO_ROOM_FOR_A_THREAD,)


def _limits() -> Iterator[int]:
    """Yield the bytes that the machine, the process's own limits and its control groups allow.

    Other systems than Linux swap as they need, and give none.
    """
    if sys.platform != "linux":
        return
    import resource

    with suppress(OSError, ValueError, KeyError):
        machine, own = _sizes_in(_PROC / "meminfo"), _sizes_in(_PROC / "self" / "status")
        yield machine["MemTotal"] + machine["SwapTotal"]
        for limit, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (most := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
                yield most - own[used]
        yield from (most + machine["SwapTotal"] for most in _limits_of_groups())


def _sizes_in(path: Path) -> dict[str, int]:
    """Return the bytes in lines like `MemTotal: 8000 kB`."""
    lines = (line.split() for line in path.read_text(errors="replace").splitlines())
    return {words[0].rstrip(":"): 1024 * int(words[1]) for words in lines if words[2:] == ["kB"]}


def _limits_of_groups() -> Iterator[int]:
    """Yield the limits that a container or a job's scheduler has set, on our group and on those above it."""
    for line in (_PROC / "self" / "cgroup").read_text().splitlines():
        _, controllers, name = line.split(":", 2)
        if controllers not in ("", "memory"):
            continue
        own, file = Path(name.lstrip("/")), "memory.limit_in_bytes" if controllers else "memory.max"
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):  # no such file, or "max"
                yield int((_GROUPS / controllers / group / file).read_text())


def release_free_memory() -> None:
    """Give the heap's free pages back to the system, where the C library can.

    After a fork, both processes would copy each of those pages as they use it again.
    """
    if sys.platform == "linux" and (malloc_trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        malloc_trim(ctypes.c_size_t(0))
