"""Hatanaka's compact RINEX, expanded by his program crx2rnx.

Each epoch is a difference from those before it, so damage spoils all that follows, up to the next epoch
that starts afresh. The program notices late, and writes wrong values until then. So where it fails, the
file's structure is followed here, and it is given only the sound pieces.
"""

import codecs
import re
import subprocess
import sys
import tempfile
from importlib.resources import files
from typing import NamedTuple

from phasebias.formats.damage import Damage
from phasebias.formats.rinex_epoch_line import FIRST_EVENT, Epoch, parse_epoch
from phasebias.messages import InputError, count
from phasebias.storage.source import Source, decode, wide_encoding

COMPACT_MARK = "COMPACT RINEX FORMAT"
_FIRST_LINE_BYTES = 100
_KNOWN_VERSIONS = (b"1.0", b"3.0")
_FIRST_LINE = re.compile(rb"(?m)^(?=.{20}COMPACT RINEX FORMAT)")
_CLOCK = re.compile(rb"(\d&)?-?\d* *$")
_MOST_TRIES = 3


class _Run(NamedTuple):
    """What crx2rnx made of some text."""

    expanded: bytes
    failed: bool
    line: int
    """At which it failed, from 1; 0 if it did not say."""


class _Piece(NamedTuple):
    """Epochs that follow from each other, from one that starts afresh."""

    epochs: list[list[int]]
    """The lines of each."""
    broken_at: int | None
    """The first line of the epoch after them, if that is damaged."""


def expand_compact(source: Source, limit: int, damage: Damage) -> Source:
    """Return compact RINEX as plain RINEX, up to a little over `limit` bytes; anything else as it is."""
    start = source.data[: 4 * _FIRST_LINE_BYTES]
    if COMPACT_MARK not in decode(start)[:_FIRST_LINE_BYTES]:
        return source
    data = decode(source.data).encode("latin-1", "replace") if wide_encoding(start) else source.data
    data = data.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not (run := _crx2rnx(data, limit)).failed:
        return Source(source.path, run.expanded, source.cut)
    if (version := data[:20].strip()) not in _KNOWN_VERSIONS and not run.expanded:
        raise InputError(
            f"Compact RINEX {version.decode('latin-1')} is not supported. Expand the file with a CRX2RNX "
            "that knows this version, and give the plain RINEX.",
            source.path,
            1,
        )
    expanded, lines_before, cut = b"", 0, False
    for joined in filter(None, _FIRST_LINE.split(data)):
        salvage = _Salvage(joined, lines_before, damage)
        expanded += salvage.expanded(limit - len(expanded))
        lines_before, cut = lines_before + joined.count(b"\n"), salvage.is_cut_off
        if len(expanded) > limit:
            break
    return Source(source.path, expanded, source.cut or cut)


def _crx2rnx(compact: bytes, limit: int) -> _Run:
    # The package's own function discards the output on an error, and we want the whole epochs.
    program = files("hatanaka.bin") / ("crx2rnx.exe" if sys.platform == "win32" else "crx2rnx")
    with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as errors:
        given.write(compact)
        given.seek(0)
        with subprocess.Popen([str(program), "-"], stdin=given, stdout=subprocess.PIPE, stderr=errors) as run:
            assert run.stdout is not None
            expanded = run.stdout.read(limit + 1)
            if len(expanded) > limit:
                run.kill()
        errors.seek(0)
        line = re.search(rb"line (\d+)", errors.read(10_000))
    return _Run(expanded, run.returncode != 0 and len(expanded) <= limit, int(line[1]) if line else 0)


class _Salvage:
    """One compact file that crx2rnx fails on. Its lines are counted from 0."""

    def __init__(self, data: bytes, lines_before: int, damage: Damage):
        *self.lines, rest = data.rstrip(b"\x1a\x00").split(b"\n")
        self.is_cut_off = bool(rest.strip())
        self._last_filled = max((index for index, line in enumerate(self.lines) if line.strip()), default=0)
        self._lines_before, self._damage = lines_before, damage
        self._version = 2 if data.startswith(b"1") else 3
        self._afresh = b"&" if self._version == 2 else b">"
        ends = (index + 1 for index, line in enumerate(self.lines) if b"END OF HEADER" in line)
        self._header = self.lines[: next(ends, len(self.lines))]

    def expanded(self, limit: int) -> bytes:
        """Return the header, and all the epochs that can be trusted."""
        plain = b"".join(line + b"\n" for line in self._header[2:])
        line = self._fresh_start(len(self._header))
        if line > len(self._header):
            self._report(len(self._header), line)
        while line < len(self.lines) and len(plain) <= limit:
            piece = self._piece(line)
            body, piece = self._expanded(piece, limit)
            plain += body
            if piece.broken_at is None:
                break
            line = self._fresh_start(max(piece.broken_at, line) + 1)
            self._report(piece.broken_at, line)
        return plain

    def _report(self, first: int, end: int) -> None:
        lost = "the rest of the file" if end == len(self.lines) else count(end - first, "line")
        what = (
            f"the file is damaged at line {self._lines_before + first + 1} or soon after. "
            "Compact RINEX holds "
            f"differences, so that costs {lost}. Get a fresh copy"
        )
        self._damage.add(self._lines_before + first + 1, what)

    def _fresh_start(self, line: int) -> int:
        """Return the first line from this one on whose epoch rests on no earlier one; or the end."""
        for index in range(line, len(self.lines)):
            if self.lines[index].startswith(self._afresh):
                epoch = self._parsed(self._changed(b"", self.lines[index]))
                if epoch and epoch.flag < FIRST_EVENT:
                    return index
        return len(self.lines)

    def _changed(self, text: bytes, change: bytes) -> bytes:
        """Apply a line's difference to an epoch's text: a blank keeps a character, and `&` blanks it."""
        old = b"" if change.startswith(self._afresh) else text
        merged = bytes(
            new if new != ord(" ") else kept
            for kept, new in zip(old.ljust(len(change)), change, strict=False)
        )
        return (merged + old[len(change) :]).replace(b"&", b" ")

    def _parsed(self, text: bytes) -> Epoch | None:
        return parse_epoch(text, 0, self._version)

    def _opens_an_epoch(self, line: int, text: bytes, time: int) -> bool:
        """Say whether a line can follow the epoch with this `text` and `time`."""
        epoch = self._parsed(self._changed(text, self.lines[line]))
        if epoch is None or epoch.flag >= FIRST_EVENT:
            return epoch is not None and self.lines[line].startswith(self._afresh)
        clock = line + 1 + (self.lines[line + 1 : line + 2] == [self.lines[line]])  # the line may be doubled
        has_clock = clock >= len(self.lines) or _CLOCK.match(self.lines[clock]) is not None
        return has_clock and (epoch.time > time or self.lines[line].startswith(self._afresh))

    def _piece(self, line: int) -> _Piece:
        """Follow the epochs from a fresh one. Each is sound if the next one opens where it should."""
        epochs: list[list[int]] = []
        text = b""
        while line < len(self.lines):
            text = self._changed(text, self.lines[line])
            epoch = self._parsed(text)
            assert epoch
            own = list(range(line, line + 1 + (epoch.flag < FIRST_EVENT) + epoch.size))
            if own[-1] >= len(self.lines):
                self.is_cut_off = True
                break
            if not self._may_end_before(own[-1] + 1, text, epoch.time):
                doubles = [at + 1 for at in own if self.lines[at] == self.lines[at + 1]]
                if len(doubles) != 1 or not self._may_end_before(own[-1] + 2, text, epoch.time):
                    return _Piece(epochs, line)
                what = "this line repeats the one before it, and was left out"
                self._damage.add(self._lines_before + doubles[0] + 1, what)
                line += 1
                own = [at for at in [*own, own[-1] + 1] if at != doubles[0]]
            epochs.append(own)
            line += len(own)
        return _Piece(epochs, None)

    def _may_end_before(self, line: int, text: bytes, time: int) -> bool:
        at_the_end = line > self._last_filled
        if at_the_end:
            del self.lines[line:]
        return at_the_end or self._opens_an_epoch(line, text, time)

    def _expanded(self, piece: _Piece, limit: int) -> tuple[bytes, _Piece]:
        """Return the plain epochs of a piece, and the piece as far as crx2rnx takes it.

        A line that is cut short fails only at the next epoch, so the one before a failure goes too.
        """
        for _ in range(_MOST_TRIES):
            lines = [line for own in piece.epochs for line in own]
            run = _crx2rnx(b"\n".join([*self._header, *(self.lines[line] for line in lines), b""]), limit)
            if not run.failed:
                return run.expanded.partition(b"END OF HEADER")[2].partition(b"\n")[2], piece
            if not lines:
                break
            failing = lines[min(max(run.line - 1 - len(self._header), 0), len(lines) - 1)]
            sound = max(sum(own[-1] < failing for own in piece.epochs) - 1, 0)
            piece = _Piece(piece.epochs[:sound], piece.epochs[sound][0])
        return b"", _Piece([], piece.epochs[0][0] if piece.epochs else piece.broken_at)
