"""The lines of a RINEX observation file, as places in its bytes. They are counted from 0."""

import codecs
from copy import copy
from functools import partial
from pathlib import Path

import numpy as np

from phasebias.formats.damage import Damage
from phasebias.formats.fields import LABEL_COLUMN
from phasebias.formats.rinex_compact import expand_compact
from phasebias.numerics import Array, kernel
from phasebias.storage.source import decode, read_source, wide_encoding

VALUE_WIDTH, FIELD_WIDTH = 14, 16
"""A field is a value (F14.3), a loss-of-lock indicator and a signal strength."""
NAME_WIDTH = 3
_NEWLINE, _RETURN = b"\n\r"


@kernel
def _line_ends(data: Array, ends: Array) -> None:
    """Fill `ends`, (lines,), with the position of each newline among the bytes `data`."""
    found = 0
    for position in range(len(data)):
        if data[position] == _NEWLINE:
            ends[found] = position
            found += 1


class Text:
    """A file's bytes, and the positions at which each line `starts` and `ends`, without its line end."""

    def __init__(self, path: Path):
        self.damage = Damage(path)
        source = read_source(path, partial(expand_compact, damage=self.damage))
        data = _one_byte_text(source.data)
        self.path, self.cut = path, source.cut
        self.lacks_last_newline = not data.endswith(b"\n")
        self.data = data + b"\n" if self.lacks_last_newline else data
        self.bytes = np.frombuffer(self.data, np.uint8)
        self.ends = np.empty(self.data.count(b"\n"), np.int64)
        _line_ends(self.bytes, self.ends)
        self.starts = np.append(0, self.ends[:-1] + 1)
        self.ends -= (self.bytes[self.ends - 1] == _RETURN) & (self.ends > self.starts)
        self.line_count = len(self.ends)
        self.numbers = np.arange(1, self.line_count + 1)
        """Those of the lines in the file, as messages give them."""

    def line(self, index: int) -> bytes:
        """Return one line."""
        return self.data[self.starts[index] : self.ends[index]]

    def record(self, index: int) -> str:
        """Return a line as a header record. One with UTF-8 in it may be aligned by characters or by bytes."""
        line = self.line(index)
        by_bytes = line.decode("latin-1")
        label = by_bytes[LABEL_COLUMN:]
        return decode(line) if label[:1].isspace() or not label.isascii() else by_bytes

    def without(self, lines: list[int]) -> "Text":
        """Return the text as if it lacked these lines. The others keep their `numbers`."""
        rest = copy(self)
        rest.starts, rest.ends, rest.numbers = (
            np.delete(column, lines) for column in (self.starts, self.ends, self.numbers)
        )
        rest.line_count = len(rest.ends)
        return rest

    def ends_within_a_field(self, version: float) -> bool:
        """Say whether the last line is cut off, and does not merely lack its line end."""
        if not self.lacks_last_newline:
            return False
        width = len(self.line(self.line_count - 1).rstrip())
        if version >= 3:
            width -= NAME_WIDTH
        return self.cut or width < 0 or 0 < width % FIELD_WIDTH < VALUE_WIDTH


def _one_byte_text(data: bytes) -> bytes:
    """Return text in which lines end in a newline, without the marks and padding that editors add."""
    if wide_encoding(data):
        data = decode(data).encode("latin-1", "replace")
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\x00")
    return data if b"\n" in data[:1000] else data.replace(b"\r", b"\n")
