"""Codes and phases from RINEX 2, 3 and 4 observation files.

Python walks the epoch lines only. The fields are read a column at a time, straight from the bytes.
Lines are counted from 0 here, and from 1 in messages.
"""

import codecs
import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phasebias.formats.description import Format
from phasebias.formats.fields import LABEL_COLUMN
from phasebias.formats.records import HALF_CYCLE, RawObservations, Records
from phasebias.formats.rinex_compact import expand_compact
from phasebias.formats.rinex_family import RinexType, rinex_type
from phasebias.formats.rinex_header import Header, read_header
from phasebias.formats.rinex_true_codes import under_true_names
from phasebias.formats.roles import RAW_OBSERVATIONS, RawReader
from phasebias.messages import InputError, count, located, log
from phasebias.numerics import Array, kernel, ranges
from phasebias.storage.source import decode, read_source, wide_encoding
from phasebias.times import DAY, SECOND, Span, calendar, to_gps

_VALUE_WIDTH, _FIELD_WIDTH = 14, 16
"""A field is a value (F14.3), a loss-of-lock indicator and a signal strength."""
_NAME_WIDTH = 3
_V2_FIELDS_IN_A_LINE, _V2_NAMES_IN_A_LINE, _V2_FIRST_NAME = 5, 12, 32
"""RINEX 2 lists an epoch's satellites from column 32 of its line, and wraps both names and fields."""
_LONGEST_HEADER = 2_000_000
"""In bytes."""
_EARLY_START = 600 * SECOND
"""A day's file may start this long before its midnight."""

_POWER_FAILURE, _FIRST_EVENT, _SLIP_RECORDS = 1, 2, 6
"""Epoch flags. 0 and 1 bring observations, 2 to 5 header records, and 6 slips in the form of observations."""
_EPOCH = re.compile(
    rb">? *(?:(?P<date>\d+ +\d+ +\d+) +(?P<hour>\d+) +(?P<minute>\d+) +(?P<second>\d*\.\d*))?"
    rb" +(?P<flag>[0-6])(?P<size>[ \d]{0,2}\d)?"
)

_NEWLINE, _RETURN, _BLANK, _PLUS, _MINUS, _POINT, _ZERO, _SEVEN, _NINE = b"\n\r +-.079"
_BEFORE, _WHOLE_PART, _DECIMALS, _AFTER, _UNREADABLE = range(5)
"""Where the reading of a field stands, in the order in which it can get there."""


# The bytes


@kernel
def _line_ends(data: Array, ends: Array) -> None:
    """Fill `ends`, (lines,), with the position of each newline among the bytes `data`."""
    found = 0
    for position in range(len(data)):
        if data[position] == _NEWLINE:
            ends[found] = position
            found += 1


@kernel
def _read_fields(data: Array, starts: Array, ends: Array, values: Array, flags: Array) -> None:
    """Fill `values` and `flags` from the fields that begin at `starts`, in lines that stop at `ends`.

    All but the bytes `data` are (rows,). A blank or zero field gives NaN, and an unreadable one inf.
    """
    for row in range(len(starts)):
        value_end = starts[row] + _VALUE_WIDTH
        digits, scale, sign, state = 0, 1.0, 1.0, _BEFORE  # the value is sign * digits / scale
        for position in range(starts[row], min(value_end, ends[row])):
            byte = data[position]
            if _ZERO <= byte <= _NINE and state < _AFTER:
                digits = 10 * digits + (byte - _ZERO)
                state = max(state, _WHOLE_PART)
                scale *= 10.0 if state == _DECIMALS else 1.0
            elif byte == _BLANK:
                state = _AFTER if _BEFORE < state < _UNREADABLE else state
            elif byte == _POINT and state < _DECIMALS:
                state = _DECIMALS
            elif byte == _MINUS and state == _BEFORE:
                sign, state = -1.0, _WHOLE_PART
            elif byte == _PLUS and state == _BEFORE:
                state = _WHOLE_PART
            else:
                state = _UNREADABLE
        # A number without decimals, or without three where its line stops early, has lost digits.
        truncated = scale == 1.0 or (scale != 1000.0 and value_end > ends[row])
        if state == _UNREADABLE or (digits != 0 and truncated):
            values[row] = np.inf
        else:
            values[row] = sign * digits / scale if digits else np.nan
        has_flag = value_end < ends[row] and _ZERO <= data[value_end] <= _SEVEN
        flags[row] = data[value_end] - _ZERO if has_flag else 0


class _File:
    """A file's bytes, and the positions at which each line `starts` and `ends`, without its line end."""

    def __init__(self, path: Path):
        source = read_source(path, expand_compact)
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

    def line(self, index: int) -> bytes:
        return self.data[self.starts[index] : self.ends[index]]

    def records(self, first: int, size: int) -> list[str]:
        """Return `size` lines as header records."""
        return [_aligned(self.line(index)) for index in range(first, min(first + size, self.line_count))]

    def header_records(self) -> list[str]:
        """Return the lines up to END OF HEADER; none if there is no such line."""
        end = self.data.find(b"END OF HEADER", 0, _LONGEST_HEADER)
        return self.records(0, int(np.searchsorted(self.starts, end, "right")))

    def ends_within_a_field(self, version: float) -> bool:
        """Say whether the last line is cut off, and does not merely lack its line end."""
        if not self.lacks_last_newline:
            return False
        width = len(self.line(self.line_count - 1).rstrip())
        if version >= 3:
            width -= _NAME_WIDTH
        return self.cut or 0 < width % _FIELD_WIDTH < _VALUE_WIDTH


def _one_byte_text(data: bytes) -> bytes:
    """Return text in which lines end in a newline, without the marks and padding that editors add."""
    if wide_encoding(data):
        data = decode(data).encode("latin-1", "replace")
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\x00")
    return data if b"\n" in data[:1000] else data.replace(b"\r", b"\n")


def _aligned(record: bytes) -> str:
    """Decode a header record. One with UTF-8 in it may be aligned by characters or by bytes."""
    by_bytes = record.decode("latin-1")
    label = by_bytes[LABEL_COLUMN:]
    return decode(record) if label[:1].isspace() or not label.isascii() else by_bytes


# The epochs


class _Epoch(NamedTuple):
    """An epoch's line."""

    line: int
    time: int
    """In the file's own time system; 0 for an event."""
    flag: int
    size: int
    """The number of satellites, or of header records, that follow."""


@dataclass
class _Stretch:
    """Epochs of observations under one state of the header."""

    header: Header
    epochs: list[_Epoch] = field(default_factory=list)


@lru_cache(maxsize=64)
def _day(date: bytes) -> int:
    return calendar(*map(int, date.split()))


def _parse_epoch(text: bytes, line: int, version: float) -> _Epoch:
    """Read an epoch's line. Raises ValueError if it is none."""
    found = _EPOCH.match(text[:_V2_FIRST_NAME] if version < 3 else text)
    if not found or text.startswith(b">") != (version >= 3):
        raise ValueError
    date, hour, minute, second, flag, size = found.groups()
    if int(flag) >= _FIRST_EVENT:
        return _Epoch(line, 0, int(flag), int(size or 0))
    if not date or not size:
        raise ValueError
    hours, minutes, seconds = int(hour), int(minute), float(second)
    if hours > 24 or minutes > 60 or seconds > 61:
        raise ValueError
    time = _day(date) + (hours * 3600 + minutes * 60) * SECOND + round(seconds * SECOND)
    return _Epoch(line, time, int(flag), int(size))


def _v2_lines_per_satellite(header: Header) -> int:
    return -(-len(header.types[""]) // _V2_FIELDS_IN_A_LINE)


def _line_counts(header: Header, epoch: _Epoch) -> tuple[int, int]:
    """Return the lines that an epoch's own record takes, and those of each satellite or header record."""
    if header.version >= 3 or _FIRST_EVENT <= epoch.flag < _SLIP_RECORDS:
        return 1, 1
    return max(1, -(-epoch.size // _V2_NAMES_IN_A_LINE)), _v2_lines_per_satellite(header)


class _EndsEarlyError(Exception):
    """The file stops within an epoch. The argument says how."""


class _Walk:
    """Follows the epoch lines, and applies the header records that events bring."""

    def __init__(self, file: _File, header: Header, first_line: int):
        self.file, self.line = file, first_line
        self.stretches = [_Stretch(header)]
        self.whole_lines = file.line_count
        if file.ends_within_a_field(header.version):
            self.whole_lines -= 1

    def to_the_end(self) -> list[_Stretch]:
        """Return the stretches that have epochs. A file that is cut off gives its whole ones."""
        file = self.file
        loss = "the file ends early" if file.cut else ""
        try:
            while self.line < file.line_count:
                self._step()
        except _EndsEarlyError as error:
            loss = str(error)
        kept = sum(len(stretch.epochs) for stretch in self.stretches)
        if not kept:
            raise InputError("the file has no whole epoch. Get a fresh copy.", file.path)
        if loss:
            note = f"{loss}. Kept the {count(kept, 'whole epoch')} before it."
            log.warning(located(note, file.path, min(self.line + 1, file.line_count)))
        return [stretch for stretch in self.stretches if stretch.epochs]

    def _step(self) -> None:
        """Take in one epoch or event, or pass a blank line."""
        text, stretch = self.file.line(self.line), self.stretches[-1]
        if not text.strip():
            self.line += 1
            return
        epoch = self._epoch(text, stretch.header)
        following = self._line_after(epoch, stretch.header)
        if epoch.flag < _FIRST_EVENT:
            stretch.epochs.append(epoch)
        elif epoch.flag < _SLIP_RECORDS and epoch.size:
            records = self.file.records(epoch.line + 1, epoch.size)
            self.stretches.append(_Stretch(stretch.header.after(records, epoch.line + 2)))
        self.line = following

    def _epoch(self, text: bytes, header: Header) -> _Epoch:
        try:
            return _parse_epoch(text, self.line, header.version)
        except ValueError:
            if self.line == self.file.line_count - 1 and self.file.lacks_last_newline:
                raise _EndsEarlyError("the file ends within an epoch's line") from None
            cause = f"an epoch's line should stand here, not '{text[:40].decode('latin-1')}'."
            raise InputError(f"{cause} Check the epoch before it.", self.file.path, self.line + 1) from None

    def _line_after(self, epoch: _Epoch, header: Header) -> int:
        """Return the line after all that an epoch announces, if the file has that much."""
        own_lines, lines_each = _line_counts(header, epoch)
        following = epoch.line + own_lines + epoch.size * lines_each
        has_fields = epoch.flag < _FIRST_EVENT and epoch.size > 0
        if following <= (self.whole_lines if has_fields else self.file.line_count):
            return following
        present = max(0, self.whole_lines - epoch.line - own_lines) // max(lines_each, 1)
        announced = count(epoch.size, "satellite" if epoch.flag < _FIRST_EVENT else "record")
        raise _EndsEarlyError(f"the epoch announces {announced}, and the file ends after {present}")


# The fields


@dataclass(frozen=True)
class _Rows:
    """One entry for each satellite at each epoch."""

    letter: Array
    """The byte of the satellite's system."""
    number: Array
    line: Array
    """The first line of its fields."""
    time: Array
    restarted: Array
    """Whether the receiver lost power before this epoch."""

    def of_system(self, system: str) -> "_Rows":
        own = np.flatnonzero(self.letter == ord(system))
        return _Rows(self.letter[own], self.number[own], self.line[own], self.time[own], self.restarted[own])


def _rows_of(file: _File, stretch: _Stretch) -> _Rows:
    """Find the satellites of a stretch: at the start of their own lines, or listed after the epoch."""
    header, epochs = stretch.header, stretch.epochs
    lines = np.array([epoch.line for epoch in epochs], np.int64)
    sizes = np.array([epoch.size for epoch in epochs], np.int64)
    times = np.array([epoch.time for epoch in epochs], np.int64)
    restarted = np.array([epoch.flag == _POWER_FAILURE for epoch in epochs])
    place = ranges(np.zeros(len(sizes), np.int64), sizes)  # of each satellite within its epoch
    if header.version >= 3:
        name_line = field_line = np.repeat(lines, sizes) + 1 + place
        name_start = file.starts[name_line]
    else:
        name_line = np.repeat(lines, sizes) + place // _V2_NAMES_IN_A_LINE
        name_start = file.starts[name_line] + _V2_FIRST_NAME + _NAME_WIDTH * (place % _V2_NAMES_IN_A_LINE)
        after_names = lines + -(-sizes // _V2_NAMES_IN_A_LINE)
        field_line = np.repeat(after_names, sizes) + place * _v2_lines_per_satellite(header)
    letter, number = _satellite_names(file, name_line, name_start)
    time = np.repeat(to_gps(times, header.time_system), sizes)
    return _Rows(letter, number, field_line, time, np.repeat(restarted, sizes))


def _satellite_names(file: _File, line: Array, start: Array) -> tuple[Array, Array]:
    """Return the system's byte and the number of names such as "G05", "G 5", "G5 " and "  5"."""
    line_end = file.ends[line]
    letter, left, right = (
        file.bytes[np.minimum(start + offset, line_end)].astype(np.int16) for offset in range(_NAME_WIDTH)
    )
    letter = np.where(letter == _BLANK, ord("G"), letter)
    tens = np.where((left == _BLANK) | (right == _BLANK), _ZERO, left) - _ZERO
    ones = np.where(right == _BLANK, left, right) - _ZERO
    bad = (letter < ord("A")) | (letter > ord("Z")) | (tens < 0) | (tens > 9) | (ones < 0) | (ones > 9)
    if bad.any():
        raise InputError(
            "a satellite such as G05 should stand here. "
            "Check the number of satellites that the epoch announces.",
            file.path,
            int(line[np.argmax(bad)]) + 1,
        )
    return letter, 10 * tens + ones


def _read_column(file: _File, version: float, rows: _Rows, column: int, code: str) -> tuple[Array, Array]:
    """Return the values and flags of one observation type. Unreadable fields are NaN, with a warning."""
    if version >= 3:
        line, offset = rows.line, _NAME_WIDTH + _FIELD_WIDTH * column
    else:
        lines_down, place = divmod(column, _V2_FIELDS_IN_A_LINE)
        line, offset = rows.line + lines_down, _FIELD_WIDTH * place
    values, flags = np.empty(len(line)), np.empty(len(line), np.uint8)
    _read_fields(file.bytes, file.starts[line] + offset, file.ends[line], values, flags)
    bad = np.isinf(values)
    if bad.any():
        note = f"{code} is no number. Left out {count(int(bad.sum()), 'such field')}."
        log.warning(located(note, file.path, int(line[np.argmax(bad)]) + 1))
        values[bad] = np.nan
    return values, flags


def _records(file: _File, header: Header, system: str, rows: _Rows, bands: Collection[str]) -> Records:
    """Read one system's codes and phases on `bands`. Of two columns with one code, the first counts."""
    records = Records(
        header.station, header.position, system, rows.time, rows.number, {}, {}, header.mounting
    )
    for column, code in enumerate(header.codes(system)):
        wanted = len(code) == 3 and code[0] in "CL" and system + code[1] in bands
        if not wanted or code in records.values:
            continue
        values, flags = _read_column(file, header.version, rows, column, code)
        records.values[code] = values / header.scale(system, code)
        if code[0] == "L":
            flags |= rows.restarted  # True is the LOST_LOCK bit
            if system == "G" and code[1] in header.half_cycles:
                flags |= HALF_CYCLE
            records.flags[code] = flags
    if system == "G":
        return replace(records, values=under_true_names(records.values, header))
    return records


def read_rinex(path: Path, bands: Collection[str]) -> RawObservations:
    """Return the codes and phases on `bands`, such as "G1"."""
    file = _File(path)
    header, first_line = read_header(path, file.header_records())
    found = RawObservations([], set())
    for stretch in _Walk(file, header, first_line).to_the_end():
        rows = _rows_of(file, stretch)
        for system in map(chr, np.flatnonzero(np.bincount(rows.letter))):
            found.systems.add(system)
            records = _records(file, stretch.header, system, rows.of_system(system), bands)
            if records.values:
                found.stretches.append(records)
    return found


def _station_of(path: Path, head: str) -> str:
    header, _ = read_header(path, head.splitlines())
    return header.station


def _span_of(path: Path, head: str) -> Span:
    """Return the first epoch, and the last that the header states; failing that, the end of the day."""
    lines = head.splitlines()
    header, size = read_header(path, lines)
    first = _first_time(lines[size : size + 1], header)
    if first is None:
        raise InputError("the file does not say when it starts. Mend its TIME OF FIRST OBS.", path)
    last = header.last_time
    if last is None or last <= first:
        last = ((first + _EARLY_START) // DAY + 1) * DAY - SECOND
        return Span(int(to_gps(np.array(first), header.time_system)), last)
    return Span(*to_gps(np.array([first, last]), header.time_system).tolist())


def _first_time(lines: list[str], header: Header) -> int | None:
    """Trust an epoch's line before the header, which tools that cut files often leave as it was."""
    text = "".join(lines).replace("&", " ", 1)  # compact RINEX 1 marks its first epoch so
    try:
        return _parse_epoch(text.encode(), 0, header.version).time or header.first_time
    except ValueError:
        return header.first_time


FORMAT = Format(
    "rinex-observations",
    recognises=lambda head: rinex_type(head) is RinexType.OBSERVATIONS,
    readers={RAW_OBSERVATIONS: RawReader(_station_of, read_rinex, _span_of)},
    called="RINEX",
)
