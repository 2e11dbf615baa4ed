"""The lines of a RINEX observation file, as places in its bytes. They are counted from 0."""

import codecs
import re
from copy import copy
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from phasebias.formats.damage import Damage
from phasebias.formats.fields import LABEL_COLUMN
from phasebias.formats.rinex_compact import expand_compact
from phasebias.formats.rinex_epoch_line import V2_FIRST_NAME, V2_NAMES_IN_A_LINE, Epoch
from phasebias.formats.rinex_labels import FIRST_LABEL
from phasebias.numerics import Array
from phasebias.storage.source import decode, read_source, wide_encoding

VALUE_WIDTH, FIELD_WIDTH = 14, 16
"""A field is a value (F14.3), a loss-of-lock indicator and a signal strength."""
NAME_WIDTH = 3
_VERSION = re.compile(rb" *[2-4](\.\d*)? +O")
_PIECE = 2**20
_RARE_LETTER = FIRST_LABEL.index("Y")
"""Looking for one byte is many times faster than for a label, and no observation has this one."""
_NEWLINE, _RETURN = b"\n\r"


def _line_ends(data: Array) -> Array:
    """Return the position of each newline among the bytes `data`. They go in pieces that fit the cache."""
    starts = range(0, len(data), _PIECE)
    return np.concatenate(
        [np.flatnonzero(data[start : start + _PIECE] == _NEWLINE) + start for start in starts]
    )


class Text:
    """A file's bytes, and the positions at which each line `starts` and `ends`, without its line end."""

    def __init__(self, path: Path):
        self.damage = Damage(path)
        source = read_source(path, partial(expand_compact, damage=self.damage))
        data = _with_headers_on_own_lines(_one_byte_text(source.data))
        self.path, self.cut = path, source.cut
        self.lacks_last_newline = not data.endswith(b"\n")
        self.data = data + b"\n" if self.lacks_last_newline else data
        self.bytes = np.frombuffer(self.data, np.uint8)
        self.ends = _line_ends(self.bytes)
        self.starts = np.append(0, self.ends[:-1] + 1)
        self.ends -= (self.bytes[self.ends - 1] == _RETURN) & (self.ends > self.starts)
        self.line_count = len(self.ends)
        self.numbers = np.arange(1, self.line_count + 1)
        """Those of the lines in the file, as messages give them."""

    def line(self, index: int) -> bytes:
        """Return one line."""
        return self.data[self.starts.item(index) : self.ends.item(index)]

    def record(self, index: int) -> str:
        """Return a line as a header record. One with UTF-8 in it may be aligned by characters or by bytes."""
        line = self.line(index)
        by_bytes = line.decode("latin-1")
        label = by_bytes[LABEL_COLUMN:]
        return decode(line) if label[:1].isspace() or not label.isascii() else by_bytes

    def satellites_of(self, epoch: Epoch, version: float) -> list[str]:
        """Return the names of an epoch's satellites, as they are written."""
        names = []
        for place in range(epoch.size):
            down, start = 1 + place, 0
            if version < 3:
                down, column = divmod(place, V2_NAMES_IN_A_LINE)
                start = V2_FIRST_NAME + NAME_WIDTH * column
            line = self.line(min(epoch.line + down, self.line_count - 1))
            names.append(line[start : start + NAME_WIDTH].decode("latin-1"))
        return names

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


def _with_headers_on_own_lines(data: bytes) -> bytes:
    """Add the line end that a file lacked when another was joined to it. Later lines count one more."""
    label, starts = FIRST_LABEL.encode(), [0]
    letter = 2 * LABEL_COLUMN + _RARE_LETTER - 1
    while (letter := data.find(label[_RARE_LETTER], letter + 1)) >= 0:
        position = letter - _RARE_LETTER
        start = position - LABEL_COLUMN
        is_first_line = data.startswith(label, position) and _VERSION.match(data, start)
        if is_first_line and data[data.rfind(b"\n", 0, position) + 1 : start].strip():
            starts.append(start)
    return data if len(starts) == 1 else b"\n".join(data[a:b] for a, b in pairwise([*starts, len(data)]))
