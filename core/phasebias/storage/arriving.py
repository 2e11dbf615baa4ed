"""Text as it arrives: a line at a time and with no reading ahead, however it is encoded or compressed."""

import bz2
import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from phasebias.storage.source import wide_encoding

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_START_BYTES = 16
"""Enough to show how text is stored, and less than any header."""
_LONGEST_LINE = 2**20
_MOST_LAYERS = 2
_READ_FROM_THE_END = (b"PAR1", b"PK\x03\x04", b"\x1f\x9d")
"""Parquet, zip and compress, which cannot be read a piece at a time."""
_BROKEN_PACKING = (EOFError, OSError, zlib.error)


class BrokenOff(Exception):
    """Compressed text ends early, or is damaged, after the lines that have been given."""


class Arriving(io.RawIOBase):
    """Bytes whose `start` has been looked at. A read returns what has come, and waits for no more."""

    def __init__(self, source: io.BufferedIOBase):
        self._source = source
        self.start = self._unread = source.read(_START_BYTES)

    @property
    def must_be_whole(self) -> bool:
        """Whether this can be read only once all of it is in a file."""
        return self.start.startswith(_READ_FROM_THE_END)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        room = memoryview(buffer)
        piece = self._unread[: len(room)] or self._source.read1(len(room))
        self._unread = self._unread[len(piece) :]
        room[: len(piece)] = piece
        return len(piece)

    def lines(self) -> Iterator[str]:
        """Yield the lines, out of gzip and bzip2. Bytes that are not UTF-8 are kept as surrogates."""
        try:
            content = self._unpacked()
            wide = wide_encoding(content.start)
            errors = "replace" if wide else "surrogateescape"
            yield from _lines(io.TextIOWrapper(io.BufferedReader(content), wide or "utf-8", errors))
        except _BROKEN_PACKING as error:
            raise BrokenOff from error

    def _unpacked(self) -> "Arriving":
        content = self
        for _ in range(_MOST_LAYERS):
            if content.start.startswith(b"\x1f\x8b"):
                content = Arriving(gzip.GzipFile(fileobj=content, mode="rb"))
            elif content.start.startswith(b"BZh"):
                content = Arriving(bz2.BZ2File(content))
        return content


def plain_lines(path: Path) -> Iterator[str]:
    """Yield the lines of a file that is neither packed nor in a wide encoding, as `Arriving` would."""
    with path.open(encoding="utf-8", errors="surrogateescape") as file:
        yield from _lines(file)


def _lines(text: TextIO) -> Iterator[str]:
    """Yield the lines, whatever ends them. Of an endless one only the start is kept."""
    while line := text.readline(_LONGEST_LINE):
        rest = line
        while len(rest) == _LONGEST_LINE and not rest.endswith("\n"):
            rest = text.readline(_LONGEST_LINE)
        yield line
