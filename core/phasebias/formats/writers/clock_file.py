"""Satellite clocks as a RINEX clock file, version 3.00, in GPS time."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime

from phasebias.formats.model_records import ClockFile, ClockSamples
from phasebias.formats.writers.header_lines import (
    comment_records,
    date_of,
    program_record,
    record,
    seconds_of,
    system_letter,
)

_NAMES_IN_A_LINE = 15


def clock_text(file: ClockFile, comments: Iterable[str] = (), created: datetime | None = None) -> str:
    """Return the file's text: a row `AS` for each sample that is a number, epoch by epoch.

    The header states the origin's centre, and its antenna model if that is known. `comments` end it.
    """
    return "\n".join([*_header(file, comments, created), *_rows(file.clocks), ""])


def _header(file: ClockFile, comments: Iterable[str], created: datetime | None) -> list[str]:
    origin, names = file.origin, sorted(file.clocks)
    lines = [
        record(f"{3:9.2f}{'':11}{'CLOCK DATA':20}{system_letter(names)}", "RINEX VERSION / TYPE"),
        program_record(origin.centre, created),
        record("   GPS", "TIME SYSTEM ID"),
    ]
    if model := str(origin.antenna_model):
        for system in sorted({name[0] for name in names}):
            lines.append(record(f"{system} {'phasebias':17} {model.lower()}.atx", "SYS / PCVS APPLIED"))
    lines += [
        record(f"{1:6}    AS", "# / TYPES OF DATA"),
        record(f"{origin.centre:3.3}  {origin.name:.55}", "ANALYSIS CENTER"),
        record(f"{len(names):6}", "# OF SOLN SATS"),
    ]
    for first in range(0, len(names), _NAMES_IN_A_LINE):
        lines.append(record(" ".join(names[first : first + _NAMES_IN_A_LINE]), "PRN LIST"))
    return [*lines, *comment_records(comments), record("", "END OF HEADER")]


def _rows(clocks: Mapping[str, ClockSamples]) -> list[str]:
    by_time: dict[int, list[tuple[str, float]]] = defaultdict(list)
    for name, clock in sorted(clocks.items()):
        for time, seconds in zip(clock.times.tolist(), clock.seconds.tolist(), strict=True):
            if math.isfinite(seconds):
                by_time[time].append((name, seconds))
    rows = []
    for time, samples in sorted(by_time.items()):
        date = date_of(time)
        epoch = f"{date.year:4}{date.month:3}{date.day:3}{date.hour:3}{date.minute:3}{seconds_of(date):10.6f}"
        rows += [f"AS {name:4} {epoch}  1   {seconds:19.12E}" for name, seconds in samples]
    return rows
