"""Lay a table out for a terminal, so that no word breaks, however narrow that is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from rich.cells import cell_len

from phasebias.names import shortened

_GAP = 2
_NAME_LENGTHS = (24, 18, 14, 12, 10)
"""Names are cut to the first of these that lets the table fit."""


@dataclass(frozen=True)
class Column:
    """One column of text."""

    title: str
    cells: Sequence[str]
    is_numeric: bool = False
    is_name: bool = False
    """It says whose row this is. It may be shortened, and stands in every part of a split table."""

    @property
    def width(self) -> int:
        """In a terminal's cells, of which a Chinese character takes two."""
        return max(map(cell_len, [self.title, *self.cells]))


def laid_out(columns: Sequence[Column], width: int | None) -> list[str]:
    """Return the lines of a table. If it is too wide, long names are shortened, and then it is split."""
    short: dict[str, str] = {}
    names = [cell for column in columns if column.is_name for cell in column.cells]
    for length in _NAME_LENGTHS:
        if width is None or _width_of(_with_names(columns, short)) <= width:
            break
        short = shortened(names, length)
    lines = [line for part in _parts(_with_names(columns, short), width) for line in [*_lines(part), ""]]
    key = [f"{brief} = {name}" for name, brief in short.items() if brief != name]
    return [*lines, *key, ""] if key else lines


def _with_names(columns: Sequence[Column], short: dict[str, str]) -> list[Column]:
    return [
        replace(column, cells=[short.get(cell, cell) for cell in column.cells]) if column.is_name else column
        for column in columns
    ]


def _width_of(columns: Sequence[Column]) -> int:
    return sum(column.width + _GAP for column in columns) - _GAP


def _parts(columns: list[Column], width: int | None) -> list[list[Column]]:
    if width is None or _width_of(columns) <= width:
        return [columns]
    names = [column for column in columns if column.is_name] or columns[:1]
    parts = [list(names)]
    for column in (column for column in columns if column not in names):
        if len(parts[-1]) > len(names) and _width_of([*parts[-1], column]) > width:
            parts.append(list(names))
        parts[-1].append(column)
    return parts


def _lines(columns: Sequence[Column]) -> list[str]:
    padded = []
    for column in columns:
        width, texts = column.width, [column.title, *column.cells]
        spaces = [" " * (width - cell_len(text)) for text in texts]
        padded.append(
            [
                room + text if column.is_numeric else text + room
                for text, room in zip(texts, spaces, strict=True)
            ]
        )
    head, *rows = ((" " * _GAP).join(row).rstrip() for row in zip(*padded, strict=True))
    return [head, "-" * _width_of(columns), *rows]
