"""Write Parquet with its provenance, and folders that appear whole or not at all."""

import ctypes
import glob
import json
import os
import shutil
import sys
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from phasebias.files.source import digest
from phasebias.messages import InputError
from phasebias.numerics import threaded
from phasebias.version import FORMAT_VERSION, __version__

MANIFEST = ".phasebias-files"
"""Lists what phasebias wrote in a folder, and so what it may replace."""
_KEY = b"phasebias"


def provenance(options: Mapping[str, Any], inputs: Iterable[Path] = ()) -> dict[str, Any]:
    """Return what each of our Parquet files says about its origin."""
    paths = [path for path in inputs if os.access(path, os.R_OK) and path.is_file()]
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "options": json.loads(json.dumps(dict(options), default=str)),
        "inputs": [
            {"name": p.name, "sha256": h} for p, h in zip(paths, threaded(digest, paths), strict=True)
        ],
    }


def write_table(frame: pd.DataFrame, path: Path, about: Mapping[str, Any]) -> None:
    """Write `frame` with `about` in its metadata. Labels are stored as plain strings."""
    write_tables_as_one([frame], path, about)


def write_tables_as_one(frames: Iterable[pd.DataFrame], path: Path, about: Mapping[str, Any]) -> None:
    """Write one or more frames with the same columns as one table, holding only one in memory."""
    tables = (
        pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).replace_schema_metadata()
        for frame in frames
    )
    first = next(tables)
    labels = [
        field.name for field in first.schema if not (pa.types.is_floating(field.type) or field.name == "end")
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    # Without Arrow's own schema, a reader sees dictionary columns as the strings that they are.
    with pq.ParquetWriter(
        path, first.schema, store_schema=False, use_dictionary=labels, write_statistics=False
    ) as writer:
        for table in chain([first], tables):
            writer.write_table(table)
        writer.add_key_value_metadata({_KEY: json.dumps(dict(about), default=str)})


def _about(schema: pa.Schema) -> dict[str, Any]:
    with suppress(ValueError):
        about = json.loads((schema.metadata or {}).get(_KEY, "{}"))
        return about if isinstance(about, dict) else {}
    return {}


def read_provenance(path: Path) -> dict[str, Any]:
    """Return the provenance of one of our Parquet files; nothing for any other file."""
    with suppress(pa.ArrowException, OSError, UnicodeDecodeError):
        return _about(pq.read_schema(path))
    return {}


def check_format(schema: pa.Schema, path: Path) -> None:
    """Refuse a file in a later format than this version knows."""
    version = _about(schema).get("format_version", FORMAT_VERSION)
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise InputError(
            f"the file is in format {version}, from a later phasebias. Upgrade to read it.", path
        )


def _scratch_beside(path: Path) -> Path:
    """Return a hidden name to write under, and clear away what killed runs left under such names."""
    for stale in (
        path.parent.glob(f".{glob.escape(path.name[:100])}.partial-[0-9]*-*") if os.name == "posix" else ()
    ):
        try:
            os.kill(int(stale.name.split("-")[-2]), 0)
        except ProcessLookupError:
            shutil.rmtree(stale, ignore_errors=True) if stale.is_dir() else stale.unlink(missing_ok=True)
        except (OSError, ValueError, OverflowError):
            continue
    return path.with_name(f".{path.name[:100]}.partial-{os.getpid()}-{uuid.uuid4().hex[:8]}")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot be written ({error.strerror or error}). Choose another place.", path
        ) from None


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` if the block succeeds."""
    if path.is_dir():
        raise InputError("this is a folder. Give the name of a file to write.", path)
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = _scratch_beside(path)
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)


def _files(folder: Path) -> list[str]:
    return sorted(
        p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_symlink() or not p.is_dir()
    )


def _written_by_us(folder: Path) -> set[str]:
    manifest = folder / MANIFEST
    return {MANIFEST, *manifest.read_text("utf-8", "replace").splitlines()} if manifest.is_file() else set()


def check_destination(folder: Path, names: Iterable[str] = ()) -> None:
    """Raise now, before the work, if `folder` cannot take results with these file names."""
    if folder.exists() and not folder.is_dir():
        raise InputError("this is a file. Give --out a folder.", folder)
    parent = next(p for p in (folder.absolute(), *folder.absolute().parents) if p.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"cannot be written in {parent}. Choose another place.", folder)
    ours = _written_by_us(folder)
    for name in names:
        blocked = [p for p in Path(name).parents if (folder / p).is_file()]
        if blocked or (name not in ours and os.path.lexists(folder / name)):
            raise InputError(
                "phasebias did not write this, and will not replace it. Move it, or choose another --out.",
                folder / (blocked[0] if blocked else name),
            )


def _swap(one: Path, other: Path) -> None:
    """Exchange two folders: in one step on Linux, else through a moment in which `other` is absent."""
    if sys.platform == "linux":
        exchange = getattr(ctypes.CDLL(None), "renameat2", None)
        if exchange and exchange(-100, os.fsencode(one), -100, os.fsencode(other), 2) == 0:
            return
    aside = _scratch_beside(other)
    other.rename(aside)
    one.rename(other)
    aside.rename(one)


def _merge(scratch: Path, folder: Path, old: set[str], new: list[str]) -> None:
    """Replace our files among someone else's. The table that marks a result goes first and comes last."""
    marks = ("runs.parquet", "ambiguities.parquet")
    (folder / MANIFEST).write_text("\n".join(sorted(old | set(new))), "utf-8")
    for name in sorted(old & set(_files(folder)) - {MANIFEST}, key=lambda name: name not in marks):
        (folder / name).unlink()
        with suppress(OSError):
            for parent in Path(name).parents[:-1]:
                (folder / parent).rmdir()
    for name in sorted(new, key=lambda name: (name == MANIFEST, name in marks)):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(scratch / name, folder / name)


@contextmanager
def whole_folder(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder that replaces what phasebias wrote in `folder`, if the block succeeds."""
    check_destination(folder)
    with _writing(folder):
        folder = folder.resolve()
        folder.parent.mkdir(parents=True, exist_ok=True)
        beside = os.access(folder.parent, os.W_OK) and not folder.is_mount()
        scratch = _scratch_beside(folder if beside else folder / "result")
        scratch.mkdir()
        try:
            yield scratch
            new = _files(scratch)
            (scratch / MANIFEST).write_text("\n".join(new), "utf-8")
            check_destination(folder, new)
            old = _written_by_us(folder)
            if not folder.exists():
                scratch.rename(folder)
            elif beside and old and set(_files(folder)) <= old and not Path.cwd().is_relative_to(folder):
                _swap(scratch, folder)
            else:
                _merge(scratch, folder, old, [*new, MANIFEST])
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
