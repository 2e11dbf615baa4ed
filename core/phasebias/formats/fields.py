"""Fields that many of the text formats share: Fortran numbers, labelled records, columns of numbers."""

import csv
import io
import math
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from phasebias.messages import InputError, located, log
from phasebias.names import satellite_name
from phasebias.numerics import Array
from phasebias.times import from_mjd

LABEL_COLUMN = 60
"""A header record in RINEX's style has its content before this column, and its label from it on."""
_ABSURD = 1e12


def number(text: str) -> float:
    """Return a Fortran number, such as 1.5D-3; NaN if it is none, or absurdly large."""
    try:
        value = float(text.upper().replace("D", "E"))
    except ValueError:
        return math.nan
    return value if abs(value) < _ABSURD else math.nan


def decimals(word: str) -> int:
    """Return the digits after a number's point; -1 if it has no point. A cut number has too few."""
    return len(word) - word.index(".") - 1 if "." in word else -1


def label_of(record: str) -> str:
    """Return the label of a header record, such as "END OF HEADER"."""
    return record[LABEL_COLUMN:].strip()


def labelled(records: Iterable[str]) -> dict[str, str]:
    """Return the contents of header records by their labels."""
    return {label_of(record): record[:LABEL_COLUMN].strip() for record in records}


def antenna_and_radome(field: str) -> tuple[str, str]:
    """Split the 20 columns of a receiver antenna's type. The radome belongs in the last four."""
    words = field.upper().split()
    if len(words) == 2 and len(words[1]) == 4:  # also where it was typed too far to the left
        return words[0], words[1]
    return field[:16].strip().upper(), field[16:20].strip().upper()


def with_newlines(text: str) -> str:
    """Return a text with Unix line ends and plain blanks, less the padding of archives and old editors."""
    if not text.isascii():
        text = text.replace("\u00a0", " ")  # as web pages keep columns
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x00\x1a")


def line_at(text: str, position: int) -> int:
    """Return the number of the line that holds a position of `text`."""
    return text.count("\n", 0, position) + 1


def ambiguity_columns(path: Path, lines: list[str], first: int, names: list[str]) -> pd.DataFrame:
    """Return the `lines` from index `first` on, split on blanks, as columns with these `names`.

    All but `receiver` and `satellite` are numbers. A last line without its line end is left out.
    """
    if lines[-1].strip():
        log.warning(located("the file ends within a row, which was left out.", path, len(lines)))
    frame = _split_on_blanks(path, lines[first:-1], names)
    for name in names:
        if name in ("receiver", "satellite"):
            continue
        frame[name] = pd.to_numeric(frame[name], errors="coerce")
        bad = ~(frame[name].abs() < _ABSURD)
        if bad.any():
            line = first + 1 + int(bad.idxmax())
            raise InputError(f"the {name} column is no number here. Mend the row.", path, line)
    if not len(frame):
        raise InputError("the file has no ambiguities. Give another.", path)
    spellings = {given: satellite_name(given) for given in frame["satellite"].unique()}
    return frame.assign(satellite=frame["satellite"].map(spellings))


def _split_on_blanks(path: Path, lines: list[str], names: list[str]) -> pd.DataFrame:
    """Return the first words of each line that has any, indexed by the line's position."""
    try:
        frame = pd.read_csv(
            io.StringIO("\n".join(lines)),
            sep=r"\s+",
            names=names,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            index_col=False,
            quoting=csv.QUOTE_NONE,
            usecols=range(len(names)),
        )
    except ValueError as error:
        cause = f"the rows do not have {len(names)} columns ({error}). Get a fresh copy."
        raise InputError(cause, path) from None
    return frame[frame[names[0]] != ""]


def mjd_ticks(path: Path, mjd: Array, seconds: Array | float = 0.0) -> Array:
    """Return the ticks of a file's modified Julian dates, or refuse the file."""
    try:
        return from_mjd(mjd, seconds)
    except ValueError:
        raise InputError("a modified Julian date is out of range. Get a fresh copy.", path) from None
