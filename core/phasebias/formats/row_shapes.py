"""Match a pattern against every line of a long text, at the cost of matching a few.

A line's *shape* is the line with every digit made a zero. A program writes its rows in a few shapes, so the
pattern is matched once for each, and the fields of all lines are then cut out as whole columns.
"""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from phasebias.formats.fields import ABSURD, numbers
from phasebias.numerics import Array

_TO_SHAPE = bytes.maketrans(b"123456789", b"0" * 9)
_NEWLINE = ord("\n")


@dataclass(frozen=True)
class Column:
    """One group of a pattern, in each line that matches. It is empty where the group took no part."""

    cells: pa.Array

    def __getitem__(self, row: int) -> str:
        return str(self.cells[row].as_py())

    def coded(self) -> tuple[Array, list[str]]:
        """Return each row's code, and the distinct texts in the order of their first rows."""
        encoded = self.cells.dictionary_encode()
        return encoded.indices.to_numpy(), encoded.dictionary.to_pylist()

    def texts(self) -> list[str]:
        """Return each row's text."""
        texts: list[str] = self.cells.to_numpy(zero_copy_only=False).tolist()
        return texts

    def numbers(self) -> Array:
        """Return each row's `fields.number`."""
        try:
            values = self.cells.cast(pa.float64()).to_numpy()
        except pa.ArrowInvalid:  # Fortran's exponents, or damage
            return np.array(numbers(self.texts()), float)
        return np.where(np.abs(values) < ABSURD, values, np.nan)


def matching_lines(pattern: re.Pattern[str], text: str) -> tuple[Array, list[Column]]:
    """Return the lines that start with `pattern`, counted from 0, and a column for each of its groups.

    The pattern must not tell one digit from another, and its groups must follow each other. It sees a line
    without its end, and a question mark for any character beyond ASCII.
    """
    data = text.encode("ascii", "replace")
    line_ends = np.flatnonzero(np.frombuffer(data, np.uint8) == _NEWLINE) + 1
    line_bounds = np.concatenate([[0], line_ends, [len(data)]])
    shape, shapes = Column(_pieces(data.translate(_TO_SHAPE), line_bounds)).coded()

    matches = [pattern.match(own.removesuffix("\n")) for own in shapes]
    lines = np.flatnonzero(np.array([match is not None for match in matches])[shape])
    # The start and the end of each group within its line: (shapes, 2 * groups).
    in_line = np.array([_bounds(match, pattern.groups) for match in matches], np.int64)
    bounds = in_line[shape[lines]] + line_bounds[lines, None]
    pieces = _pieces(data, np.append(bounds, len(data)))  # each field, and what lies before the next
    first_piece = np.arange(len(lines)) * 2 * pattern.groups
    return lines, [Column(pieces.take(first_piece + 2 * group)) for group in range(pattern.groups)]


def _bounds(match: re.Match[str] | None, groups: int) -> list[int]:
    """Return each group's start and end. One that took no part is empty, and follows the one before."""
    bounds = [0]
    for group in range(1, groups + 1):
        bounds += match.span(group) if match and match[group] is not None else bounds[-1:] * 2
    return bounds[1:]


def _pieces(data: bytes, bounds: Array) -> pa.Array:
    """Return the texts between rising `bounds`, without a copy."""
    offsets = pa.py_buffer(np.ascontiguousarray(bounds, np.int64))
    return pa.Array.from_buffers(pa.large_string(), len(bounds) - 1, [None, offsets, pa.py_buffer(data)])
