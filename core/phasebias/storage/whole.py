"""Write files and folders that appear whole or not at all, even after a power cut. Links are followed."""

import ctypes
import glob
import os
import shutil
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from phasebias.messages import InputError
from phasebias.storage.claims import claimed
from phasebias.storage.places import hidden_name, make_folders, real_place, room_beside, sync, writing

MANIFEST = ".phasebias-files"
"""Lists what phasebias wrote in a folder, and so what it may replace."""
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2
"""Linux's constants for renameat2: paths as given, and swap the two."""


def _scratch_beside(path: Path) -> Path:
    """Return a hidden name to write under, and clear away what killed runs left under such names."""
    prefix = hidden_name(path, "partial-").name
    if os.name == "posix":
        for scratch in path.parent.glob(f"{glob.escape(prefix)}[0-9]*-*"):
            _remove_if_abandoned(scratch)
    return path.with_name(f"{prefix}{os.getpid()}-{uuid.uuid4().hex[:8]}")


def _remove_if_abandoned(scratch: Path) -> None:
    """Remove a scratch file or folder if the process whose number is in its name has ended."""
    try:
        os.kill(int(scratch.name.split("-")[-2]), 0)  # signal 0 only asks whether it exists
    except ProcessLookupError:
        if scratch.is_dir():
            shutil.rmtree(scratch, ignore_errors=True)
        else:
            scratch.unlink(missing_ok=True)
    except (OSError, ValueError, OverflowError):
        pass


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path`, or of its link's target, if the block succeeds."""
    place = real_place(path)
    if place.is_dir():
        raise InputError("this is a folder. Give the name of a file to write.", path)
    with claimed(path), writing(path):
        make_folders(place.parent)
        scratch = _scratch_beside(place)
        try:
            yield scratch
            sync(scratch)
            scratch.replace(place)
            sync(place.parent)
        finally:
            scratch.unlink(missing_ok=True)


def _files(folder: Path) -> list[str]:
    """Return the names of the files and links below `folder`, as the manifest spells them."""
    paths = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def _written_by_us(folder: Path) -> set[str]:
    manifest = folder / MANIFEST
    return {MANIFEST, *manifest.read_text("utf-8", "replace").splitlines()} if manifest.is_file() else set()


def check_destination(folder: Path, names: Iterable[str] = ()) -> None:
    """Raise now, before the work, if `folder` cannot take results with these file names."""
    place = real_place(folder)
    if place.is_file():
        raise InputError("this is a file. Give --out a folder.", folder)
    parent = next(path for path in (place, *place.parents) if path.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"cannot be written in {parent}. Choose another place.", folder)
    ours = _written_by_us(folder)
    for name in names:
        blocked = [above for above in Path(name).parents if (folder / above).is_file()]
        if blocked or (name not in ours and (folder / name).exists()):
            raise InputError(
                "phasebias did not write this, and will not replace it. Move it, or choose another --out.",
                folder / (blocked[0] if blocked else name),
            )


def _swap(one: Path, other: Path) -> None:
    """Exchange two folders: in one step on Linux, else through a moment in which `other` is absent."""
    if sys.platform == "linux":
        exchange = getattr(ctypes.CDLL(None), "renameat2", None)
        arguments = (_AT_FDCWD, os.fsencode(one), _AT_FDCWD, os.fsencode(other), _RENAME_EXCHANGE)
        if exchange and exchange(*arguments) == 0:
            return
    aside = _scratch_beside(other)
    other.rename(aside)
    one.rename(other)
    aside.rename(one)


def _merge(scratch: Path, folder: Path, old: set[str], new: list[str]) -> None:
    """Replace our files among someone else's. The table that marks a result goes first and comes last.

    A link in the place of one of the new files stays, and its target is replaced.
    """
    marks = ("runs.parquet", "ambiguities.parquet")
    with whole_file(folder / MANIFEST) as manifest:
        manifest.write_text("\n".join(sorted(old | set(new))), "utf-8")
    for name in sorted(old & set(_files(folder)) - {MANIFEST}, key=lambda name: name not in marks):
        stale = real_place(folder / name) if name in new else folder / name
        stale.unlink(missing_ok=True)
        with suppress(OSError):
            for parent in Path(name).parents[:-1]:
                (folder / parent).rmdir()
    sync(folder)
    for name in sorted(new, key=lambda name: (name == MANIFEST, name in marks)):
        with whole_file(folder / name) as target:
            shutil.move(scratch / name, target)


def _can_be_swapped(folder: Path, ours: set[str]) -> bool:
    """Say whether nothing in `folder` is the user's, not even a link, and we do not stand in it."""
    only_ours = all(name in ours and not (folder / name).is_symlink() for name in _files(folder))
    return bool(ours) and only_ours and room_beside(folder) and not Path.cwd().is_relative_to(folder)


@contextmanager
def whole_folder(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder that replaces what phasebias wrote in `folder`, if the block succeeds."""
    check_destination(folder)
    place = real_place(folder)
    with claimed(folder), writing(folder):
        make_folders(place.parent)
        scratch = _scratch_beside(place if room_beside(place) else place / "result")
        scratch.mkdir()
        try:
            yield scratch
            new = _files(scratch)
            (scratch / MANIFEST).write_text("\n".join(new), "utf-8")
            check_destination(place, new)
            for path in [*scratch.rglob("*"), scratch]:
                sync(path)
            old = _written_by_us(place)
            if not place.exists():
                scratch.rename(place)
            elif _can_be_swapped(place, old):
                _swap(scratch, place)
            else:
                _merge(scratch, place, old, [*new, MANIFEST])
            sync(place.parent)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
