"""Split CSV lines, data frames and Parquet files into the cells that a stream uses, a row at a time."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice, repeat
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from phasebias.formats.plain_table import KNOWN, column_name, header_score
from phasebias.formats.table_kinds import OBSERVATION_COLUMNS
from phasebias.messages import InputError, located, log
from phasebias.storage.arriving import BrokenOff
from phasebias.storage.delimited import (
    MOST_TITLE_LINES,
    NOT_UTF_8,
    ROWS_COMPARED,
    find_header,
    line_cells,
    line_short_of_decimals,
)
from phasebias.storage.parquet import check_format
from phasebias.storage.source import decode

COLUMNS = ("signal", "epoch", "receiver", "satellite", "value", "sigma", "arc", "made_from")
_ROWS_AT_ONCE = 20_000
_MOST_LINES_IN_A_ROW = 20
"""A quoted cell may have line breaks."""
_PADDING = " \t\r\n\x1a\x00"
_NOT_UTF_8_BYTE = re.compile("[\udc80-\udcff]")


class Split(NamedTuple):
    """A row's cells, in the order of `COLUMNS`. An empty cell, or one of an absent column, is ""."""

    place: int
    """Its line in text, and otherwise its row. Both count from 1."""
    cells: tuple[Any, ...]
    delimiter: str = ""


class Malformed(NamedTuple):
    """A row that cannot be used."""

    place: int
    cause: str


def _require(names: Iterable[str], source: str | None = None, line: int | None = None) -> None:
    """Raise unless a header has the columns of observations, and each known one once."""
    names = list(names)
    if missing := [name for name in OBSERVATION_COLUMNS if name not in names]:
        needs = "Observations need a header with epoch, receiver, satellite and value."
        raise InputError(f"the column '{missing[0]}' is missing. {needs}", source, line)
    if twice := [name for name in sorted(KNOWN) if names.count(name) > 1]:
        raise InputError(f"the column '{twice[0]}' is there twice. Remove one.", source, line)


def _cells(line: str, delimiter: str) -> list[str]:
    """Return a line's cells. Where a quotation mark is not closed, the last one ends in a line break."""
    if '"' not in line:
        return line.split(None if delimiter == " " else delimiter)
    return line_cells(f"{line.strip() if delimiter == ' ' else line}\n", delimiter)


class _Header:
    """The columns that a line names."""

    def __init__(self, line: str):
        line = line.lstrip("\ufeff")
        _, self.delimiter, self.score = find_header([line], header_score)
        self.names = [column_name(cell) for cell in _cells(line, self.delimiter)] if self.score else []
        self.is_whole = set(OBSERVATION_COLUMNS) <= set(self.names)
        while self.names and not self.names[-1]:
            self.names.pop()
        self.width = len(self.names)
        places = [self.names.index(name) if name in self.names else -1 for name in COLUMNS]
        self._pick = itemgetter(*places)
        self._fewest = min(self.width, max(places) + 2)
        """A short row shows that it is whole by going on after the last cell that is used."""
        self._needed = 1 + max(places[COLUMNS.index(name)] for name in OBSERVATION_COLUMNS)
        self._habits: set[int] = set()
        """The sizes of shorter rows that have come twice running: their writer leaves out empty cells."""
        self._short: tuple[int, list[str]] | None = None
        self._last_cells: deque[str] = deque(maxlen=ROWS_COMPARED)
        self._uses_last_cell = self.width - 1 in places

    def split(self, number: int, cells: list[str], is_unended: bool) -> list[Split | Malformed]:
        """Return the rows that can be judged now. A short one waits for the next, to see if it is a habit."""
        if self._short and len(self._short[1]) == len(cells):
            self._habits.add(len(cells))
        rows = self.rest() if self._short else []
        if self._needed <= len(cells) < self._fewest and len(cells) not in self._habits:
            self._short = (number, cells)
            return rows
        if self._uses_last_cell and len(cells) == self.width:
            self._last_cells.append(cells[-1])
            if is_unended and self._ends_within_a_cell():
                return [*rows, Malformed(number, "the input ends early, within this row")]
        rows.append(self._used_cells(number, cells))
        return rows

    def rest(self) -> list[Split | Malformed]:
        """Return the short row that waits, if there is one."""
        short, self._short = self._short, None
        return [self._used_cells(*short)] if short else []

    def _ends_within_a_cell(self) -> bool:
        """Say whether the rows above show that the last cell is only the start of a number or a word."""
        *above, last = (cell.strip() for cell in self._last_cells)
        if self.names[-1] in ("signal", "made_from"):
            return last not in above and any(cell.startswith(last) for cell in above)
        is_number = self.names[-1] in ("value", "sigma")
        return is_number and line_short_of_decimals(pd.Series([*above, last])) == len(above)

    def _used_cells(self, number: int, cells: list[str]) -> Split | Malformed:
        if len(cells) in self._habits:
            cells += [""] * (self.width - len(cells))
        if len(cells) < self._fewest:
            return Malformed(number, f"it has {len(cells)} of the header's {self.width} cells")
        if len(cells) > self.width and any(cell.strip() for cell in cells[self.width :]):
            hint = "If numbers have decimal commas, separate cells with semicolons"
            return Malformed(number, f"it has more cells than the header. {hint}")
        cells.append("")  # for the columns that are absent
        return Split(number, tuple(map(str.strip, self._pick(cells))), self.delimiter)

    def passes_over(self, cells: list[str]) -> bool:
        """Say whether a line is blank or a comment. A full row is data: a station may be called "#1"."""
        first = cells[0].lstrip() if cells else ""
        if first and first[0] != "#":
            return False
        filled = sum(bool(cell.strip()) for cell in cells)
        return not filled or (first != "" and (filled < self.width or self.names[0] == "epoch"))


def split_lines(lines: Iterable[str], source: str, quiet: bool = False) -> Iterator[Split | Malformed]:
    """Split CSV lines as they come. Titles, blank lines and comments are passed over.

    A later header, as joined files have, holds from there on. `quiet` spares a second pass its warnings.
    """
    numbered = _numbered(lines, source, quiet)
    header = _first_header(numbered, source)
    unclosed: list[str] = []
    began = 0
    for number, line, is_unended in numbered:
        cells = _cells(line, header.delimiter)
        if unclosed and (len(cells) >= header.width or len(unclosed) == _MOST_LINES_IN_A_ROW):
            yield from _never_closed(began, unclosed)
            unclosed = []
        if unclosed:
            number, cells = began, _cells("\n".join([*unclosed, line]), header.delimiter)
        if cells and cells[-1].endswith("\n") and (unclosed or not line.startswith("#")):
            began, unclosed = number, [*unclosed, line]
            continue
        unclosed = []
        if "epoch" in line.lower() and (later := _Header(line)).is_whole:
            _require(later.names, source, number)
            yield from header.rest()
            header = later
        elif not header.passes_over(cells):
            yield from header.split(number, cells, is_unended)
    yield from header.rest()
    yield from _never_closed(began, unclosed)


def _never_closed(began: int, lines: list[str]) -> Iterator[Malformed]:
    for number, line in enumerate(lines, began):
        if line:
            yield Malformed(number, "a quotation mark is never closed")


def _numbered(lines: Iterable[str], source: str, quiet: bool) -> Iterator[tuple[int, str, bool]]:
    """Yield each line's number, its text, and whether it lacks the end that the one before it had.

    Bytes that are not UTF-8 are read as in a whole table.
    """
    number, has_warned, was_ended = 0, quiet, False
    try:
        for number, line in enumerate(lines, 1):
            if not line.isascii() and _NOT_UTF_8_BYTE.search(line):
                with suppress(UnicodeError):
                    line = decode(line.encode(errors="surrogateescape"))
                if not has_warned:
                    log.warning(located(NOT_UTF_8, source, number))
                has_warned = True
            is_ended = line.endswith("\n")
            yield number, line.rstrip("\r\n\x1a\x00"), was_ended and not is_ended
            was_ended = is_ended
    except BrokenOff:
        cause = "the input is cut off or damaged here"
        if not number:
            raise InputError(f"{cause}. Get a fresh copy.", source, 1) from None
        log.warning(located(f"{cause}. The rows before it were kept.", source, number + 1))


def _first_header(numbered: Iterator[tuple[int, str, bool]], source: str) -> _Header:
    """Return the first line that names the columns of observations. Raise about the likeliest if none."""
    best, best_number = None, 1
    for number, line, _ in islice(numbered, MOST_TITLE_LINES):
        if not line.strip(_PADDING):
            continue
        header = _Header(line)
        if best is None or header.is_whole or header.score > best.score:
            best, best_number = header, number
        if header.is_whole:
            break
    if best is None:
        raise InputError("the input is empty. Give a table with a header and at least one row.", source)
    _require(best.names, source, best_number)
    return best


def split_frame(frame: pd.DataFrame, first: int = 1) -> Iterator[Split]:
    """Return a data frame's rows, numbered from `first`."""
    frame = frame.rename(columns=column_name)
    _require(frame.columns)
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        part = frame.iloc[start : start + _ROWS_AT_ONCE]
        columns = [_column(part[name]) if name in part else repeat("") for name in COLUMNS]
        yield from (Split(*row) for row in enumerate(zip(*columns, strict=False), first + start))


def _column(cells: pd.Series) -> Iterable[object]:
    """Return plain values, with epochs as text."""
    values: list[object]
    if cells.name == "epoch":
        codes, epochs = pd.factorize(cells)
        values = np.array([*(str(epoch).strip() for epoch in epochs), ""], object)[codes].tolist()
    else:
        values = cells.astype(object).where(cells.notna(), "").tolist()
    return values


def split_parquet(path: Path) -> Iterator[Split]:
    """Return a Parquet file's rows, with only a few in memory."""
    file, first = pq.ParquetFile(path, buffer_size=2**16), 1
    check_format(file.schema_arrow, path)
    for batch in file.iter_batches(_ROWS_AT_ONCE, use_threads=False):
        yield from split_frame(batch.replace_schema_metadata().to_pandas(), first)
        first += len(batch)
