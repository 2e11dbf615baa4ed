"""Where a result really goes, and how it is made to stay there through a power cut."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from phasebias.messages import InputError

_LONGEST_STEM = 200
"""In bytes. Leaves room for a hidden name's ending within a file system's 255."""
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.EACCES, errno.EBADF)
"""Some file systems cannot sync, and Windows cannot open a folder. Any other error is a failed write."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write `path` into a message for the user."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot be written ({error.strerror or error}). Choose another place.", path
        ) from None


def real_place(path: Path) -> Path:
    """Return where `path` leads through any symbolic links, also if nothing is there yet."""
    with writing(path), suppress(FileNotFoundError, NotADirectoryError):
        path.stat()  # raises for a loop of links
        if not (path.is_file() or path.is_dir()):
            raise InputError("this is a pipe or a device. Give the name of a file or a folder.", path)
    return Path(os.path.realpath(path))


def room_beside(place: Path) -> bool:
    """Say whether our hidden files can lie beside `place`. If not, it is a folder, and they go inside."""
    return not place.is_dir() or (os.access(place.parent, os.W_OK) and not place.is_mount())


def hidden_name(place: Path, ending: str) -> Path:
    """Return `.NAME.ending`, beside `place`."""
    stem = os.fsencode(place.name)[:_LONGEST_STEM].decode(errors="ignore")
    return place.with_name(f".{stem}.{ending}")


def make_folders(folder: Path) -> list[Path]:
    """Make `folder` and those above it, on the disk. Return those that were missing, the outermost first."""
    if folder.is_dir():
        return []
    missing = [above for above in (*reversed(folder.parents), folder) if not above.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for made in missing:
        sync(made.parent)
    return missing


def sync(path: Path) -> None:
    """Return once a file's content, or a folder's names, are on the disk."""
    try:
        descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise
