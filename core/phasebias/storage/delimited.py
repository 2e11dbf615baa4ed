"""CSV as people save it, read as text with its line numbers; and CSV that is safe to open."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.messages import InputError, count, located, log
from phasebias.storage.source import read_source, wide_encoding

_DELIMITERS = ",;\t| "
"""In order of preference. A blank stands for any run of white space."""
_FORMULA = r"^(?=\s*[=+\-@\t\r])"
GUARDED_NAME = r"^'(\s*[=+\-@])"
"""The start of a name that `csv_text` gave an apostrophe."""
NOT_UTF_8 = "this is not UTF-8, and was read as Windows-1252. If names look wrong, save it as UTF-8."
MOST_TITLE_LINES = 50
_LONGEST_HEADER = 10_000
_TRAILING_ZERO = re.compile(r"[+-]?\d*[.,]\d+0")
ROWS_COMPARED = 200
_SPARE_COLUMNS = 4
"""Rows may end in this many empty cells beyond the header's, as spreadsheets write them."""

Score = Callable[[list[str]], int]
"""Counts the column names that the caller knows among a line's cells."""


class HeaderLine(NamedTuple):
    """Where a table's header is. A `score` of 0 says that no line looks like one."""

    position: int
    delimiter: str
    score: int


def line_cells(line: str, delimiter: str) -> list[str]:
    """Return the cells of one row; none if it is beyond reading."""
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def find_header(lines: list[str], score: Score) -> HeaderLine:
    """Return the line that looks most like the header; of equally good ones, the first."""
    best = HeaderLine(0, _DELIMITERS[0], 0)
    for position, line in enumerate(lines[:MOST_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            cells = line_cells(line[:_LONGEST_HEADER], delimiter)
            known = score(cells)
            # Any sentence splits on blanks, so there most of the words must be names of columns.
            is_sentence = delimiter == " " and 2 * known <= len(cells)
            if known > best.score and not is_sentence:
                best = HeaderLine(position, delimiter, known)
    return best


def read_delimited(path: Path, score: Score) -> tuple[pd.DataFrame, str]:
    """Return a file's cells as text, indexed by line number, and its delimiter.

    The header is the line with the best `score`; lines above it are titles.
    """
    text = _table_text(path)
    top = text.split("\n", MOST_TITLE_LINES)
    header = find_header(top, score)
    line = top[header.position]
    names = line_cells(line.strip() if header.delimiter == " " else line, header.delimiter)
    body = text[sum(len(above) + 1 for above in top[: header.position + 1]) :]
    body = body.replace("\n\ufeff", "\n")  # the mark of each further file that was joined on
    cells = _split_body(body, header, len(names) + _SPARE_COLUMNS, path)
    rows = _data_rows(cells, names, path)
    _refuse_cut_rows(rows, body, header, score, path)
    return rows, header.delimiter


def _table_text(path: Path) -> str:
    """Return a file's text with plain line ends, or refuse a file that cannot be a whole table."""
    source = read_source(path)
    if source.cut:
        raise InputError("the packed table ends early. Get a fresh copy.", path, len(source.lines))
    text = source.text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\x00")
    if not text.strip():
        raise InputError("the file is empty. Give a table with a header and at least one row.", path)
    if "\x00" in text:
        raise InputError("this is neither text nor Parquet. Save the table as CSV or Parquet.", path)
    if not wide_encoding(source.data) and not text.isascii():
        try:
            source.data.decode()
        except UnicodeDecodeError as error:
            log.warning(located(NOT_UTF_8, path, source.data.count(b"\n", 0, error.start) + 1))
    return text


def _split_body(body: str, header: HeaderLine, width: int, path: Path) -> pd.DataFrame:
    """Return the lines below the header as `width` columns of stripped text, indexed by line number."""
    # Two full rows on top fix the width: pandas would take a longer first row's extra cells for an index.
    full_row = header.delimiter.join("_" * width) + "\n"
    try:
        frame = pd.read_csv(
            io.StringIO(full_row + full_row + body),
            sep=r"\s+" if header.delimiter == " " else header.delimiter,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        ).iloc[1:]
    except pd.errors.ParserError as error:
        if found := re.search(r"in line (\d+)", str(error)):
            line = int(found[1]) + header.position - 1
            raise InputError("the row has more cells than the header. Mend the row.", path, line) from None
        raise InputError("a quotation mark is never closed. Mend the row.", path) from None
    frame.index = np.arange(len(frame)) + header.position + 2
    return frame.apply(lambda column: column.fillna("").str.strip()) if len(frame) else frame


def _data_rows(cells: pd.DataFrame, names: list[str], path: Path) -> pd.DataFrame:
    """Return the `cells` under their column `names`, without blank lines, comments and repeated headers."""
    filled = (cells != "").sum(axis=1)
    # A row that starts with "#" and fills every column is data: a station may be called "#1".
    comment = cells.iloc[:, 0].str.startswith("#").astype(bool) & (filled < len(names))
    frame = cells[(filled > 0) & ~comment]
    beyond = (frame.iloc[:, len(names) :] != "").any(axis=1)
    if beyond.any():
        raise InputError(
            "the row has more cells than the header. "
            "If numbers have decimal commas, separate cells with semicolons.",
            path,
            int(beyond.idxmax()),
        )
    frame = frame.iloc[:, : len(names)].set_axis(names, axis=1)
    if not len(frame):
        return frame
    repeats_header = (frame == np.array([name.strip() for name in names], object)).all(axis=1)
    return frame[~repeats_header]


def _refuse_cut_rows(rows: pd.DataFrame, body: str, header: HeaderLine, score: Score, path: Path) -> None:
    """Refuse a row that the others show to have lost its end, since its last cell may have lost digits.

    Several short rows are a writer's habit of leaving out empty cells.
    """
    if len(rows) < 2 or not len(rows.columns):
        return
    first_line = header.position + 2
    last_line = first_line + body.count("\n")  # a row there has no line end
    ends_early = "the file ends early, within this row. Get a fresh copy, or complete the row."
    width = max(column + 1 for column, name in enumerate(rows.columns) if name.strip() or not column)
    last_cells = rows.iloc[:, width - 1]
    if (line := line_short_of_decimals(last_cells)) == last_line:
        raise InputError(ends_early, path, last_line)
    if line is not None and score([rows.columns[width - 1]]):
        cause = f"{last_cells[line]} has fewer decimals than all others in its column"
        log.warning(located(f"{cause}. Check that it is not cut short.", path, line))
    sizes = _short_rows((rows.index[last_cells == ""] - first_line).tolist(), body, header.delimiter, width)
    if len(sizes) != 1:
        return
    ((position, size),) = sizes.items()
    if first_line + position == last_line and score(list(rows.columns[size - 1 :])):
        raise InputError(ends_early, path, last_line)
    if score(list(rows.columns[size:])):
        cause = f"the row has {count(size, 'cell')} and all others have {width}, so it may be cut short"
        raise InputError(f"{cause}. Complete it, if only with empty cells.", path, first_line + position)


def _short_rows(suspects: Iterable[int], body: str, delimiter: str, width: int) -> dict[int, int]:
    """Return the sizes of the first two of some lines of `body`, by position, that have too few cells."""
    sizes: dict[int, int] = {}
    lines: list[str] = []
    for position in suspects:
        lines = lines or body.split("\n")
        line = lines[position]
        if '"' in line or delimiter == " ":
            size = len(line_cells(line.strip() if delimiter == " " else line, delimiter))
        else:
            size = line.count(delimiter) + 1
        if size < width:
            sizes[position] = size
            if len(sizes) > 1:
                break
    has_cell_of_several_lines = sizes and any(line.count('"') % 2 for line in lines)
    return {} if has_cell_of_several_lines else sizes


def line_short_of_decimals(cells: pd.Series) -> int | None:
    """Return the line of the only number with fewer decimals, in a column that keeps its trailing zeros."""
    sample = cells.iloc[:ROWS_COMPARED]
    if len(cells) < 4 or sum(_TRAILING_ZERO.fullmatch(cell) is not None for cell in sample) < 2:
        return None
    sizes = cells.str.replace(r"^[+-]?\d*[.,]?", "", regex=True).str.len().to_numpy(int)
    odd = np.flatnonzero(sizes != sizes.max())
    return int(cells.index[odd[0]]) if len(odd) == 1 and cells.iloc[odd[0]] else None


def as_text(names: pd.Series) -> pd.Series:
    """Undo `csv_text`'s guard on names."""
    return names.str.replace(GUARDED_NAME, r"\1", regex=True)


def csv_text(frame: pd.DataFrame) -> str:
    """Return `frame` as CSV. A name that a spreadsheet would run as a formula gets an apostrophe."""
    frame = frame.copy()
    for column in frame:
        if not (pd.api.types.is_numeric_dtype(frame[column]) or frame[column].dtype.kind == "M"):
            frame[column] = [
                re.sub(_FORMULA, "'", text) for text in frame[column].astype(object).fillna("").astype(str)
            ]
    text: str = frame.to_csv(index=False, lineterminator="\n")
    return text
