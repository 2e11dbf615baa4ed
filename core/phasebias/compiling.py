"""Compile kernels with numba. Their cache on disk saves time, and no run depends on it."""

import atexit
import os
import pickle
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import count
from typing import Any

from numba.core import config
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from phasebias.messages import NOTE, log

_CACHE_FAULTS = (OSError, EOFError, pickle.UnpicklingError)
"""A full disk, another user's files, or a file that a power cut left short."""
_KERNELS_MADE = count()


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """A cache that is passed over where numba's own would raise."""

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return self._load_without_the_compiler(signature, context)
        except _CACHE_FAULTS:
            with suppress(OSError):
                self.flush()  # an empty index, so that the kernel can be saved anew
            return None

    def _load_without_the_compiler(self, signature: object, context: object) -> object:
        """Numba first sets up all that it could compile, which takes longer than most of our steps.

        Finished kernels need only its allocator. On a miss, the compiler sets itself up.
        """
        if not hasattr(self, "_load_overload"):  # it is private to numba
            return super().load_overload(signature, context)
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def save_overload(self, signature: object, result: object) -> None:
        with suppress(*_CACHE_FAULTS):
            super().save_overload(signature, result)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """It looks for its cache at its first call, and not at every start of the program."""

    _has_looked = False

    def compile(self, signature: object) -> object:
        self.look_for_a_cache()
        return super().compile(signature)

    def look_for_a_cache(self) -> None:
        with global_compiler_lock:
            if not self._has_looked:
                self._has_looked = True
                self._find_a_cache()

    def _find_a_cache(self) -> None:
        try:
            self._cache = _OptionalCache(self.py_func)
        except RuntimeError:  # numba finds no folder that it can write in
            _cache_for_this_run()
            with suppress(RuntimeError):
                self._cache = _OptionalCache(self.py_func)


def compiled(function: Callable[..., Any], **options: object) -> object:
    """Return `function` as `numba.njit` would with these options, cached wherever that is possible."""
    if config.DISABLE_JIT:
        return function
    kernel = _Kernel(function, targetoptions={"nopython": True, "boundscheck": None, **options})
    if not next(_KERNELS_MADE):  # so that a temporary cache is there before any process is forked
        kernel.look_for_a_cache()
    return kernel


@cache
def _cache_for_this_run() -> None:
    """Give numba a temporary folder, so that the processes of one run need not each compile everything."""
    log.log(
        NOTE,
        "No cache can be written, so every run compiles its kernels, for up to a minute. "
        "Set NUMBA_CACHE_DIR to a folder that you can write in.",
    )
    with suppress(OSError):
        folder = tempfile.mkdtemp(prefix="phasebias-kernels-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ["NUMBA_CACHE_DIR"] = folder
        config.reload_config()
