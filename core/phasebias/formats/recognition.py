"""Tell input files apart by their content, with one look at each."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from phasebias.formats import catalogue
from phasebias.formats.description import Format, Head
from phasebias.formats.plain_table import column_name, header_names
from phasebias.formats.table_kinds import OBSERVATION_COLUMNS
from phasebias.messages import InputError
from phasebias.storage.folders import files_in, is_result
from phasebias.storage.parquet import is_parquet, parquet_columns
from phasebias.storage.source import read_head
from phasebias.storage.whole import MANIFEST

UNKNOWN = Format("unknown")


@dataclass(frozen=True)
class Found:
    """An input file, and what it is."""

    path: Path
    named: bool
    """Whether the user gave the file itself, and not merely its folder."""
    format: Format = UNKNOWN
    head: Head = field(default_factory=Head)
    error: InputError | None = None
    """Why the file could not even be looked at."""


def look_at(path: Path) -> Head:
    """Return the start of a file. Raises InputError if it cannot be opened or unpacked."""
    if is_parquet(path):
        return Head(is_parquet=True)
    start = read_head(path)
    return Head(start.text.replace("\u00a0", " "), is_plain_text=start.is_plain_text)


def format_of(path: Path, head: Head) -> Format:
    """Return the format of a file that starts with `head`, or UNKNOWN.

    A format that is only a product yields to any other: its mark may stand in the title of a table.
    """
    claims = []
    if not head.is_parquet:
        claims = [entry for entry in catalogue.FORMATS if entry.recognises and entry.recognises(head)]
    for entry in claims:
        if not entry.is_only_a_product:
            return entry
    columns = _columns(path, head)
    for entry in catalogue.FORMATS:
        if entry.has_columns and entry.has_columns(columns):
            return entry
    return claims[0] if claims else UNKNOWN


def _columns(path: Path, head: Head) -> set[str]:
    """Return the column names of a file that may be a table."""
    if not head.is_parquet:
        return header_names(head.text)
    names = parquet_columns(path)
    if names is None:  # taken for observations, so that their reader reports the damage
        return set(OBSERVATION_COLUMNS)
    return {column_name(name) for name in names}


def find_inputs(paths: Iterable[Path]) -> list[Found]:
    """Return each file among `paths`, or in their folders, once, with its format."""
    found: dict[Path, Found] = {}
    for given in paths:
        for path in _files_of(given):
            if (real := path.resolve()) not in found:
                found[real] = _recognised(path, named=path == given)
    return list(found.values())


def _files_of(given: Path) -> list[Path]:
    """Return the files that a path stands for. A result of our own stands for its observations."""
    if not given.exists():
        raise InputError("no such file or folder. Check the path.", given)
    if given.is_file():
        return [given]
    if not given.is_dir():
        raise InputError(
            "this is a pipe or a device, and inputs are read twice. Save it as a file first.", given
        )
    observations = given / "observations.parquet"
    if (given / MANIFEST).exists() and observations.exists() and is_result(given):
        return [observations]
    if files := files_in(given):
        return files
    raise InputError("the folder is empty. Give one with observations.", given)


def _recognised(path: Path, named: bool) -> Found:
    try:
        head = look_at(path)
        return Found(path, named, format_of(path, head), head)
    except InputError as error:
        return Found(path, named, error=error)
