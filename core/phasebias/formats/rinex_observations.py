"""Codes and phases from RINEX 2, 3 and 4 observation files.

Python walks the epoch lines only. The fields are read a column at a time, straight from the bytes.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from phasebias.formats.description import Format
from phasebias.formats.records import HALF_CYCLE, RawObservations, Records
from phasebias.formats.rinex_epoch_line import POWER_FAILURE, V2_FIRST_NAME, V2_NAMES_IN_A_LINE, parse_epoch
from phasebias.formats.rinex_epochs import Stretch, walk
from phasebias.formats.rinex_family import RinexType, rinex_type
from phasebias.formats.rinex_header import V2_FIELDS_IN_A_LINE, Header
from phasebias.formats.rinex_header_records import read_header
from phasebias.formats.rinex_text import FIELD_WIDTH, NAME_WIDTH, VALUE_WIDTH, Text
from phasebias.formats.rinex_true_codes import under_true_names, warn_of_corrections
from phasebias.formats.roles import RAW_OBSERVATIONS, RawReader
from phasebias.messages import InputError, count
from phasebias.names import SYSTEMS, satellite_name
from phasebias.numerics import Array, kernel, ranges
from phasebias.times import DAY, SECOND, Span, to_gps

_EARLY_START = 600 * SECOND
"""A day's file may start this long before its midnight."""

_BLANK, _PLUS, _MINUS, _POINT, _ZERO, _SEVEN, _NINE = b" +-.079"
_BEFORE, _WHOLE_PART, _DECIMALS, _AFTER, _UNREADABLE = range(5)
"""Where the reading of a field stands, in the order in which it can get there."""


@kernel
def _read_fields(data: Array, starts: Array, ends: Array, values: Array, flags: Array) -> None:
    """Fill `values` and `flags` from the fields that begin at `starts`, in lines that stop at `ends`.

    All but the bytes `data` are (rows,). A blank or zero field gives NaN, and an unreadable one inf.
    """
    for row in range(len(starts)):
        value_end = starts[row] + VALUE_WIDTH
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
        # A line may leave out its last fields, but not stop amid the digits of an earlier one.
        short_by = (starts[row] - ends[row]) % FIELD_WIDTH if starts[row] > ends[row] else 0
        is_cut_off = short_by > FIELD_WIDTH - VALUE_WIDTH and _MINUS <= data[ends[row] - 1] <= _NINE
        if state == _UNREADABLE or (digits != 0 and truncated) or is_cut_off:
            values[row] = np.inf
        else:
            values[row] = sign * digits / scale if digits else np.nan
        has_flag = value_end < ends[row] and _ZERO <= data[value_end] <= _SEVEN
        flags[row] = data[value_end] - _ZERO if has_flag else 0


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

    def only(self, mask: Array) -> "_Rows":
        own = np.flatnonzero(mask)
        return _Rows(self.letter[own], self.number[own], self.line[own], self.time[own], self.restarted[own])


def _rows_of(text: Text, stretch: Stretch) -> _Rows:
    """Find the satellites of a stretch: at the start of their own lines, or listed after the epoch."""
    header, epochs = stretch.header, stretch.epochs
    lines, times, flags, sizes = np.array(epochs, np.int64).T
    place = ranges(np.zeros(len(sizes), np.int64), sizes)  # of each satellite within its epoch
    if header.version >= 3:
        name_line = field_line = np.repeat(lines, sizes) + 1 + place
        name_start = text.starts[name_line]
    else:
        name_line = np.repeat(lines, sizes) + place // V2_NAMES_IN_A_LINE
        name_start = text.starts[name_line] + V2_FIRST_NAME + NAME_WIDTH * (place % V2_NAMES_IN_A_LINE)
        after_names = lines + -(-sizes // V2_NAMES_IN_A_LINE)
        field_line = np.repeat(after_names, sizes) + place * header.lines_a_satellite
    letter, number = _satellite_names(text, name_line, name_start)
    time = np.repeat(to_gps(times, header.time_system), sizes)
    rows = _Rows(letter, number, field_line, time, np.repeat(flags == POWER_FAILURE, sizes))
    if not (unnamed := number < 0).any():
        return rows
    for line in np.unique(text.numbers[name_line[unnamed]]).tolist():
        text.damage.add(line, "a satellite such as G05 should stand here. Its record was left out")
    return rows.only(~unnamed)


def _satellite_names(text: Text, line: Array, start: Array) -> tuple[Array, Array]:
    """Return the system's byte and the number of names such as "G05", "G 5", "G5 " and "  5"; or else -1."""
    line_end = text.ends[line]
    letter, left, right = (
        text.bytes[np.minimum(start + offset, line_end)].astype(np.int16) for offset in range(NAME_WIDTH)
    )
    letter = np.where(letter == _BLANK, ord("G"), letter)
    tens = np.where((left == _BLANK) | (right == _BLANK), _ZERO, left) - _ZERO
    ones = np.where(right == _BLANK, left, right) - _ZERO
    bad = (letter < ord("A")) | (letter > ord("Z")) | (tens < 0) | (tens > 9) | (ones < 0) | (ones > 9)
    return letter, np.where(bad, -1, 10 * tens + ones)


def _read_column(text: Text, version: float, rows: _Rows, column: int, code: str) -> tuple[Array, Array]:
    """Return the values and flags of one observation type. Unreadable fields are NaN, and count as damage."""
    if version >= 3:
        line, offset = rows.line, NAME_WIDTH + FIELD_WIDTH * column
    else:
        lines_down, place = divmod(column, V2_FIELDS_IN_A_LINE)
        line, offset = rows.line + lines_down, FIELD_WIDTH * place
    values, flags = np.empty(len(line)), np.empty(len(line), np.uint8)
    _read_fields(text.bytes, text.starts[line] + offset, text.ends[line], values, flags)
    bad = np.isinf(values)
    if bad.any():
        note = f"{code} is no number. Left out {count(int(bad.sum()), 'such field')}"
        text.damage.add(int(text.numbers[line[np.argmax(bad)]]), note)
        values[bad] = np.nan
    return values, flags


def _records(text: Text, header: Header, system: str, rows: _Rows, bands: Collection[str]) -> Records:
    """Read one system's codes and phases on `bands`. Of two columns with one code, the first counts."""
    records = Records(
        header.station,
        header.position,
        system,
        rows.time,
        rows.number,
        {},
        {},
        header.mounting,
        text.path,
        header.marker_number,
    )
    if not header.codes(system) and any(band[0] == system for band in bands):
        what = f"the header lists no observation types of the system {system}, whose records were left out"
        text.damage.add(int(text.numbers[rows.line[0]]), what)
    for column, code in enumerate(header.codes(system)):
        wanted = len(code) == 3 and code[0] in "CL" and system + code[1] in bands
        if not wanted or code in records.values:
            continue
        values, flags = _read_column(text, header.version, rows, column, code)
        records.values[code] = values / header.scale(system, code)
        if code[0] == "L":
            flags |= rows.restarted  # True is the LOST_LOCK bit
            if system == "G" and header.half_cycles:  # in RINEX 2 the bit reverses the header's factor
                flags ^= (HALF_CYCLE * header.has_half_cycles(code[1])[rows.number]).astype(np.uint8)
            records.flags[code] = flags
    if system == "G":
        return replace(records, values=under_true_names(records.values, header))
    return records


def read_rinex(path: Path, bands: Collection[str]) -> RawObservations:
    """Return the records of every system, with their codes and phases on `bands`, such as "G1"."""
    walked = walk(Text(path))
    text, found = walked.text, RawObservations([], Counter())
    for stretch in walked.stretches:
        for written in stretch.lost:
            name = satellite_name("G" + written[1:] if written.startswith(" ") else written.rstrip())
            if len(name) == NAME_WIDTH and name[0] in SYSTEMS and name[1:].isdecimal():
                found.damaged[name] += 1
        if not stretch.epochs:
            continue
        rows = _rows_of(text, stretch)
        for letter in np.flatnonzero(np.bincount(rows.letter)):
            own = rows.only(rows.letter == letter)
            found.stretches.append(_records(text, stretch.header, chr(letter), own, bands))
    text.damage.warn()
    warn_of_corrections(walked.stretches[-1].header, {band[0] for band in bands})
    return replace(found, first_damage=min(text.damage.places, default=None))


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
    epoch = parse_epoch(text.encode(), 0, header.version)
    return epoch.time if epoch and epoch.time else header.first_time


FORMAT = Format(
    "rinex-observations",
    recognises=lambda head: rinex_type(head) is RinexType.OBSERVATIONS,
    readers={RAW_OBSERVATIONS: RawReader(_station_of, read_rinex, _span_of)},
    called="RINEX",
)
