"""The line that opens an epoch, or an event, in a RINEX observation file."""

import re
from functools import lru_cache
from typing import NamedTuple

from phasebias.times import GPS_START, SECOND, calendar

POWER_FAILURE, FIRST_EVENT, SLIP_RECORDS = 1, 2, 6
"""Epoch flags. 0 and 1 bring observations, 2 to 5 header records, and 6 slips in the form of observations."""
V2_NAMES_IN_A_LINE, V2_FIRST_NAME = 12, 32
"""RINEX 2 lists an epoch's satellites from column 32 of its line, and wraps the list."""

_DATED = re.compile(
    rb">? *(?P<date>\d+ +\d+ +\d+) +(?P<hour>\d+) +(?P<minute>\d+) +(?P<second>\d*\.\d*)"
    rb" +(?P<flag>[0-6])(?!\d \d)(?P<size>[ \d]{0,2}\d)?"
)
_UNDATED = re.compile(rb"(?:> {2,}| {26,29})(?P<flag>[2-6])(?!\d \d)(?P<size>[ \d]{0,2}\d)? *$")
"""Only an event may go without a date. The pattern is strict, so that no field passes for one."""


class Epoch(NamedTuple):
    """An epoch's line."""

    line: int
    time: int
    """In the file's own time system; 0 for an event."""
    flag: int
    size: int
    """The number of satellites, or of header records, that follow."""

    @property
    def brings_records(self) -> bool:
        """Whether header records follow, and not satellites."""
        return FIRST_EVENT <= self.flag < SLIP_RECORDS


@lru_cache(maxsize=64)
def _day(date: bytes) -> int | None:
    try:
        day = calendar(*map(int, date.split()))
    except ValueError:
        return None
    return day if day >= GPS_START else None


def parse_epoch(text: bytes, line: int, version: float) -> Epoch | None:
    """Read an epoch's line; return None if it is none."""
    if text.startswith(b">") != (version >= 3):
        return None
    found = _DATED.match(text[:V2_FIRST_NAME] if version < 3 else text)
    if not found:
        event = _UNDATED.match(text)
        return Epoch(line, 0, int(event["flag"]), int(event["size"] or 0)) if event else None
    date, hour, minute, second, flag, size = found.groups()
    if int(flag) >= FIRST_EVENT:
        return Epoch(line, 0, int(flag), int(size or 0))
    day, hours, minutes, seconds = _day(date), int(hour), int(minute), float(b"0" + second)
    if not size or day is None or hours > 24 or minutes > 60 or seconds > 61:
        return None
    time = day + (hours * 3600 + minutes * 60) * SECOND + round(seconds * SECOND)
    return Epoch(line, time, int(flag), int(size))
