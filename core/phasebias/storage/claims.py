"""One writer at a time for each file or folder of results.

A claim is the system's lock on a hidden file. The lock ends with its process, however that ends, and no
child process inherits it. So the file that a killed run leaves is no obstacle, and the next run removes it.
"""

import errno
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from phasebias.messages import InputError
from phasebias.storage.places import hidden_name, make_folders, real_place, room_beside

_TRIES = 10
"""Another run may remove the lock file, or its folder, just as we open it."""
_ANYONE_MAY_WRITE = 0o666
"""So that one user can take over the file that another's killed run left."""
_holders: dict[tuple[int, Path], object] = {}
"""The thread that holds each lock file, by process. The system's locks cannot tell threads apart."""


class _Taken(Exception):
    """Another run has the lock."""


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Keep other runs from writing `path` during the block, or raise if one is at it. Blocks may nest."""
    place = real_place(path)
    lock = hidden_name(place if room_beside(place) else place / "result", "lock")
    key, thread = (os.getpid(), lock), threading.current_thread()
    if _holders.get(key) is thread:
        yield
        return
    try:
        if _holders.setdefault(key, thread) is not thread:
            raise _Taken
        with _locked(lock):
            yield
    except _Taken:
        raise InputError(
            "another run of phasebias is writing here. Wait until it ends, or choose another place.", path
        ) from None
    finally:
        if _holders.get(key) is thread:
            del _holders[key]


@contextmanager
def _locked(lock: Path) -> Iterator[None]:
    """Hold the lock, and afterwards remove its file, and the folders that were made for that alone."""
    made: list[Path] = []
    descriptor = None
    try:
        for _ in range(_TRIES):
            try:
                made += make_folders(lock.parent)
                descriptor = _acquire(lock)
            except FileNotFoundError:
                continue
            except OSError:
                pass  # whoever writes there will say what is wrong with the place
            break
        yield
    finally:
        if descriptor is not None:
            with suppress(OSError):
                lock.unlink()
            os.close(descriptor)
        with suppress(OSError):
            for folder in reversed(made):
                folder.rmdir()


def _acquire(lock: Path) -> int | None:
    """Return the open lock file, locked unless its file system has no locks. Windows has none of this kind.

    Raises FileNotFoundError if its last holder removed it meanwhile.
    """
    if sys.platform == "win32":
        return None
    import fcntl

    descriptor = os.open(lock, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, _ANYONE_MAY_WRITE)
    try:
        try:
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN):
                raise _Taken from None
        opened = os.fstat(descriptor)
        if not os.path.samestat(opened, lock.stat()):
            raise FileNotFoundError(lock)
        if opened.st_nlink == 1 and not opened.st_size:
            with suppress(OSError):
                os.fchmod(descriptor, _ANYONE_MAY_WRITE)
    except BaseException:
        os.close(descriptor)
        raise
    return descriptor
