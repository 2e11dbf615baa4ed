"""Parquet files. Our own carry their provenance and format version."""

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from phasebias.memory import check_memory
from phasebias.messages import InputError
from phasebias.numerics import threaded
from phasebias.storage.source import digest
from phasebias.version import FORMAT_VERSION, __version__

_KEY = b"phasebias"
_MOST_ROWS = 500_000_000
_COPIES = 2
"""Any work on a table takes at least so many times the bytes of its numbers."""
_DAMAGE = (pa.ArrowException, OSError, UnicodeDecodeError)
TOO_LARGE = "out of memory in reading this table. Split it by day or by signal. A small file may be damaged."


def provenance(options: Mapping[str, object], inputs: Iterable[Path] = ()) -> dict[str, Any]:
    """Return what each of our Parquet files says about its origin."""
    paths = [path for path in inputs if os.access(path, os.R_OK) and path.is_file()]
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "options": json.loads(json.dumps(dict(options), default=str)),
        "inputs": [
            {"name": path.name, "sha256": sha256}
            for path, sha256 in zip(paths, threaded(digest, paths), strict=True)
        ],
    }


def write_table(frame: pd.DataFrame, path: Path, about: Mapping[str, object]) -> None:
    """Write `frame` with `about` in its metadata. Labels are stored as plain strings."""
    write_tables_as_one([frame], path, about)


def write_tables_as_one(frames: Iterable[pd.DataFrame], path: Path, about: Mapping[str, object]) -> None:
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


def is_parquet(path: Path) -> bool:
    """Say whether a file starts like Parquet."""
    try:
        with path.open("rb") as file:
            return file.read(4) == b"PAR1"
    except OSError:
        return False


def parquet_columns(path: Path) -> list[str] | None:
    """Return the names of a Parquet file's columns; None if the file is damaged."""
    try:
        return list(pq.read_schema(path).names)
    except _DAMAGE:
        return None


def read_parquet(path: Path) -> pd.DataFrame:
    """Return anyone's Parquet table, with its text as categories."""
    try:
        schema = pq.read_schema(path)
        check_format(schema, path)
        text = [field.name for field in schema if field.type in (pa.string(), pa.large_string())]
        file = pq.ParquetFile(path, read_dictionary=text)
        if file.metadata.num_rows > _MOST_ROWS:
            raise InputError("the table has over 500 million rows, the limit. Split it by day.", path)
        numbers = sum(field.type.bit_width // 8 for field in schema if pa.types.is_primitive(field.type))
        rows = file.metadata.num_rows
        check_memory(
            _COPIES * numbers * rows, f"a table of {rows:,} rows", "Split it by day or by signal.", path
        )
        return file.read().replace_schema_metadata().to_pandas(split_blocks=True, self_destruct=True)
    except MemoryError:
        raise InputError(TOO_LARGE, path) from None
    except _DAMAGE as error:
        raise InputError(f"the Parquet file is damaged ({error}). Get a fresh copy.", path) from None


def read_provenance(path: Path) -> dict[str, Any]:
    """Return the provenance of one of our Parquet files; nothing for any other file."""
    with suppress(*_DAMAGE):
        return _about(pq.read_schema(path))
    return {}


def check_format(schema: pa.Schema, path: Path) -> None:
    """Refuse a file in a later format than this version knows."""
    version = _about(schema).get("format_version", FORMAT_VERSION)
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise InputError(
            f"the file is in format {version}, from a later phasebias. Upgrade to read it.", path
        )
