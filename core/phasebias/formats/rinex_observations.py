"""Codes and phases from RINEX 2, 3 and 4 observation files.

Python looks only at unusual epochs' lines. The rest is read straight from the bytes.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from phasebias.formats.description import Format
from phasebias.formats.records import HALF_CYCLE, RawObservations, Records
from phasebias.formats.rinex_epoch_line import POWER_FAILURE, V2_FIRST_NAME, V2_NAMES_IN_A_LINE, parse_epoch
from phasebias.formats.rinex_epochs import Stretch, walk
from phasebias.formats.rinex_family import RinexType, rinex_type
from phasebias.formats.rinex_fields import read_fields
from phasebias.formats.rinex_header import V2_FIELDS_IN_A_LINE, Header
from phasebias.formats.rinex_header_records import read_header
from phasebias.formats.rinex_text import FIELD_WIDTH, NAME_WIDTH, Text
from phasebias.formats.rinex_true_codes import under_true_names, warn_of_corrections
from phasebias.formats.roles import RAW_OBSERVATIONS, RawReader
from phasebias.messages import InputError, count
from phasebias.names import SYSTEMS, satellite_name
from phasebias.numerics import Array, ranges
from phasebias.times import DAY, SECOND, Span, to_gps

_EARLY_START = 600 * SECOND
"""A day's file may start this long before its midnight."""

_BLANK, _ZERO = b" 0"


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
    lines, times, flags, sizes = np.fromiter(chain.from_iterable(epochs), np.int64).reshape(-1, 4).T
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


def _place_of(column: int, version: float) -> tuple[int, int]:
    """Return how many lines down in a record, and how many bytes in, an observation type stands."""
    if version >= 3:
        return 0, NAME_WIDTH + FIELD_WIDTH * column
    lines_down, place = divmod(column, V2_FIELDS_IN_A_LINE)
    return lines_down, FIELD_WIDTH * place


def _read_columns(
    text: Text, version: float, rows: _Rows, columns: dict[str, int]
) -> Iterator[tuple[str, Array, Array]]:
    """Yield each code with its values and flags. Unreadable fields are NaN, and count as damage."""
    places = [_place_of(column, version) for column in columns.values()]
    for code, (lines_down, _), values, flags in zip(
        columns, places, *read_fields(text, rows.line, places), strict=True
    ):
        if (bad := np.isinf(values)).any():
            note = f"{code} is no number. Left out {count(int(bad.sum()), 'such field')}"
            text.damage.add(int(text.numbers[rows.line[np.argmax(bad)] + lines_down]), note)
            values[bad] = np.nan
        yield code, values, flags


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
    columns: dict[str, int] = {}
    for column, code in enumerate(header.codes(system)):
        if len(code) == 3 and code[0] in "CL" and system + code[1] in bands:
            columns.setdefault(code, column)
    for code, values, flags in _read_columns(text, header.version, rows, columns):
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
