"""Precise orbits in SP3, of any version, with the satellite clocks beside them."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from phasebias.formats.description import Format, Head
from phasebias.formats.model_records import ClockSamples, Origin
from phasebias.formats.product_names import origin_of
from phasebias.formats.records import OrbitSamples, PreciseOrbits
from phasebias.formats.roles import ORBITS, PRECISE_ORBITS
from phasebias.messages import InputError, count, located, log
from phasebias.names import satellite_name
from phasebias.storage.source import read_source
from phasebias.times import TIME_SYSTEMS, from_words, to_gps

_COORDINATES = (slice(4, 18), slice(18, 32), slice(32, 46))
"""The columns of x, y and z, in kilometres."""
_CLOCK = slice(46, 60)
"""In microseconds."""
_CLOCK_PREDICTED, _MANOEUVRE = slice(75, 76), slice(78, 79)
_FRAME, _AGENCY = slice(46, 51), slice(55, 61)
"""In the first line."""
_NEAREST, _FARTHEST = 1e6, 3e8
"""Bounds on |x| + |y| + |z| in metres. A missing position is written as zeros, or as nines."""
_NO_CLOCK = 999_999.0
_LAST_LINES = 9
"""Blank lines may follow EOF, so it is looked for among this many."""


@dataclass
class _Rows:
    """One satellite's records that have a position."""

    times: list[int] = field(default_factory=list)
    positions: list[list[float]] = field(default_factory=list)
    clocks: list[float] = field(default_factory=list)
    """In seconds; NaN where there is none."""
    manoeuvres: bool = False


def _recognises(head: Head) -> bool:
    return re.match(r"#[a-d ]?[PV ] ?\d{4} ", head.first_line) is not None


def read_sp3(path: Path) -> PreciseOrbits:
    """Return each satellite's positions and clock. A file that is cut off gives those that it has."""
    lines = read_source(path).lines
    by_satellite = _rows(path, lines)
    if not by_satellite:
        raise InputError("the SP3 file has no positions. Get a fresh copy.", path)
    if not any(line.startswith("EOF") for line in lines[-_LAST_LINES:]):
        log.warning(located("the SP3 file ends early. Kept the positions that it has.", path, len(lines)))
    system = _time_system(lines)
    orbits, clocks = {}, {}
    for name, rows in by_satellite.items():
        times, first = np.unique(to_gps(np.array(rows.times), system), return_index=True)
        orbits[name] = OrbitSamples(times, np.array(rows.positions)[first])
        seconds = np.array(rows.clocks)[first]
        known = ~np.isnan(seconds)
        if known.any():
            clocks[name] = ClockSamples(times[known], seconds[known])
    manoeuvring = frozenset(name for name, rows in by_satellite.items() if rows.manoeuvres)
    return PreciseOrbits(orbits, clocks, _origin(path, lines), manoeuvring)


def _rows(path: Path, lines: list[str]) -> dict[str, _Rows]:
    by_satellite: dict[str, _Rows] = defaultdict(_Rows)
    unreadable_clocks = []
    epoch = None
    for line_number, line in enumerate(lines, 1):
        try:
            if line.startswith("* "):
                epoch = from_words(line[1:].split())
            elif line.startswith("P") and epoch is not None and (position := _position(line)):
                rows = by_satellite[satellite_name((line[1].strip() or "G") + line[2:4].strip())]
                clock = _clock(line)
                if clock is None:
                    unreadable_clocks.append(line_number)
                rows.times.append(epoch)
                rows.positions.append(position)
                rows.clocks.append(math.nan if clock is None else clock)
                rows.manoeuvres |= line[_MANOEUVRE] == "M"
        except ValueError:
            if line_number < len(lines):
                cause = f"this SP3 record cannot be read: '{line[:50]}'. Get a fresh copy."
                raise InputError(cause, path, line_number) from None
    if unreadable_clocks:
        note = f"the clock is no number. Left out {count(len(unreadable_clocks), 'such field')}."
        log.warning(located(note, path, unreadable_clocks[0]))
    return by_satellite


def _position(line: str) -> list[float] | None:
    """Return a record's position in metres; None if it marks the position as missing."""
    if len(line) < _COORDINATES[-1].stop:
        raise ValueError
    position = [float(line[columns]) * 1e3 for columns in _COORDINATES]
    return position if _NEAREST < sum(map(abs, position)) < _FARTHEST else None


def _clock(line: str) -> float | None:
    """Return a record's clock in seconds; NaN if it is missing, and None if it is no number.

    Programs without clocks write nines, zeros or blanks. A predicted clock is off by many cycles.
    """
    if len(line) < _CLOCK.stop or line[_CLOCK].isspace() or line[_CLOCK_PREDICTED] == "P":
        return math.nan
    try:
        microseconds = float(line[_CLOCK])
    except ValueError:
        return None
    return microseconds * 1e-6 if 0 < abs(microseconds) < _NO_CLOCK else math.nan


def _time_system(lines: list[str]) -> str:
    """Return the file's time system. Versions before SP3-c state none, and are in GPS time."""
    stated = next((line[9:12] for line in lines if line.startswith("%c")), "")
    return stated if stated in TIME_SYSTEMS else "GPS"


def _origin(path: Path, lines: list[str]) -> Origin:
    """Read the first line, and a comment like `/* PCV:IGS08_1879 OL/AL:FES2004`."""
    first = next(line for line in lines if line)
    comments = " ".join(line for line in lines if line.startswith("/*"))
    model = re.search(r"PCV: ?(\S+)", comments)
    return origin_of(path, first[_AGENCY], model[1] if model else "", first[_FRAME])


FORMAT = Format(
    "sp3", recognises=_recognises, readers={ORBITS: read_sp3, PRECISE_ORBITS: read_sp3}, called="SP3"
)
