"""The labelled header records that RINEX and its relatives share."""

import textwrap
from collections.abc import Iterable
from datetime import datetime, timedelta

from phasebias.formats.fields import LABEL_COLUMN

_TICK_ZERO = datetime(1970, 1, 1)
_TICKS_IN_A_MICROSECOND = 1000


def record(content: str, label: str) -> str:
    """Return one header line, without its end."""
    if len(content) > LABEL_COLUMN:
        raise ValueError(f"'{content}' is too long for a record {label}")
    return content.ljust(LABEL_COLUMN) + label


def comment_records(comments: Iterable[str]) -> list[str]:
    """Return COMMENT lines. A comment that fits keeps its every blank; a longer one is broken at words."""
    lines = []
    for comment in comments:
        fits = len(comment) <= LABEL_COLUMN and "\n" not in comment
        lines += [comment] if fits else textwrap.wrap(comment, LABEL_COLUMN)
    return [record(line, "COMMENT") for line in lines]


def program_record(centre: str, created: datetime | None) -> str:
    """Return the line that says who made a file. Without a time, the same data give the same file."""
    date = f"{created:%Y%m%d %H%M%S} UTC" if created else ""
    return record(f"{'phasebias':20}{centre:20.20}{date}", "PGM / RUN BY / DATE")


def date_of(time: int) -> datetime:
    """Return the calendar date of a tick, to the microsecond."""
    return _TICK_ZERO + timedelta(microseconds=int(time) // _TICKS_IN_A_MICROSECOND)


def seconds_of(date: datetime) -> float:
    """Return the seconds of the minute, with their fraction."""
    return date.second + date.microsecond / 1e6


def system_letter(satellites: Iterable[str]) -> str:
    """Return the letter of the satellites' system, or M if they are mixed."""
    systems = {name[0] for name in satellites}
    return systems.pop() if len(systems) == 1 else "M"
