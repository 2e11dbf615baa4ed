"""Satellite clocks from RINEX clock files, versions 2 to 3.04. `cnes_clock` reads the biases in some.

Rows are split on blanks, since version 3.04 widens the names and so moves every column.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from phasebias.formats.description import Format
from phasebias.formats.fields import line_at, number, with_newlines
from phasebias.formats.model_records import ClockFile, ClockSamples, Origin
from phasebias.formats.product_names import clocks_on_orbits, origin_of, product_called
from phasebias.formats.rinex_family import RinexType, rinex_type
from phasebias.formats.roles import CLOCKS
from phasebias.messages import InputError, count, located, log
from phasebias.names import satellite_name
from phasebias.storage.source import Source, read_source
from phasebias.times import TIME_SYSTEMS, from_words, to_gps

ORBITS_COMMENT = "MADE WITH THE ORBITS OF"
"""A header comment with this and a product's name lets clocks go with another centre's orbits."""

_ROW = re.compile(
    r"\nAS[ \t]+(?:(?P<name>[A-Z] ?\d+)[ \t]+(?P<epoch>(?:\d+[ \t]+){5}[\d.]+)[ \t]+\d+[ \t]*"
    r"(?P<value>[-+]?\d*\.\d+(?:[EeDd][-+]?\d\d+)?)(?=[-\s]))?"
)
"""Matches every satellite's row. The groups are empty if it cannot be read."""
_WHOLE_LAST_ROW = re.compile(r"[EeDd][-+]\d\d\s*$|^\s*$")
_LARGEST = 1.0
"""In seconds. Some programs mark a missing clock by nines."""


@dataclass
class _Rows:
    """One satellite's rows."""

    times: list[int] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)


def read_clocks(path: Path) -> ClockFile:
    """Return the satellites' clocks. A file that is cut off gives its whole rows."""
    return clocks_in(path, read_source(path))


def clocks_in(path: Path, source: Source) -> ClockFile:
    """Return the same of a file that has been unpacked."""
    text = with_newlines(source.text)
    header_end = text.find("END OF HEADER")
    if header_end < 0:
        raise InputError("the clock file has no END OF HEADER. Get a fresh copy.", path)
    header = text[:header_end]
    last_line = text.rfind("\n") + 1
    is_cut = source.cut or not _WHOLE_LAST_ROW.search(text[last_line:])
    whole = text[:last_line] if is_cut else text + "\n"
    system = _time_system(path, header)
    clocks = {}
    for name, rows in _rows(path, whole, header_end).items():
        times, first = np.unique(to_gps(np.array(rows.times), system), return_index=True)
        clocks[satellite_name(name)] = ClockSamples(times, np.array(rows.seconds)[first])
    if not clocks:
        raise InputError("the clock file has no satellite clocks (AS rows). Give one that has.", path)
    if is_cut:
        note = "the clock file ends early. Kept the whole rows before this one."
        log.warning(located(note, path, line_at(text, last_line)))
    return ClockFile(origin_in(path, header), clocks)


def _rows(path: Path, text: str, start: int) -> dict[str, _Rows]:
    """Return the rows after position `start`, by satellite. Unreadable ones are left out with a warning."""
    by_satellite: dict[str, _Rows] = defaultdict(_Rows)
    unreadable = []
    for row in _ROW.finditer(text, start):
        name, epoch, value = row.groups()
        time = _time(epoch) if name else None
        if time is None:
            unreadable.append(row.end())
        elif abs(seconds := number(value)) < _LARGEST:
            rows = by_satellite[name]
            rows.times.append(time)
            rows.seconds.append(seconds)
    if unreadable:
        note = f"this clock cannot be read. Left out {count(len(unreadable), 'such row')}."
        log.warning(located(note, path, line_at(text, unreadable[0])))
    return by_satellite


@lru_cache(maxsize=4096)
def _time(epoch: str) -> int | None:
    try:
        return from_words(epoch.split())
    except ValueError:
        return None


def _contents(header: str, label: str) -> list[str]:
    """Return the header's records with a label, which starts in column 61, or in 66 from version 3.04."""
    lines = (line.rstrip() for line in header.split("\n"))
    return [line.removesuffix(label) for line in lines if line.endswith(label)]


def _time_system(path: Path, header: str) -> str:
    stated = "".join(_contents(header, "TIME SYSTEM ID")[:1]).strip() or "GPS"
    if stated not in TIME_SYSTEMS:
        known = ", ".join(sorted(TIME_SYSTEMS))
        line = line_at(header, header.find("TIME SYSTEM ID"))
        raise InputError(f"the time system '{stated}' is not known. It must be one of {known}.", path, line)
    return stated


def origin_in(path: Path, header: str) -> Origin:
    """Return what a file's name and header say of its maker."""
    header = with_newlines(header)
    agency = "".join(_contents(header, "ANALYSIS CENTER"))[:3]
    models = " ".join(record[19:] for record in _contents(header, "SYS / PCVS APPLIED"))
    frame = "".join("".join(_contents(header, "# OF SOLN STA / TRF")).split()[1:2])
    origin = origin_of(path, agency, models, frame)
    if stated := re.search(rf"{ORBITS_COMMENT} (\w+)", header):
        orbits = product_called(stated[1])
        name = clocks_on_orbits(agency.strip() or "clocks", orbits.name)
        return replace(origin, name=name, centre=orbits.centre, series=orbits.series)
    return origin


FORMAT = Format(
    "rinex-clock",
    recognises=lambda head: rinex_type(head) is RinexType.CLOCKS,
    readers={CLOCKS: read_clocks},
    suffixes=("clk",),
    called="RINEX clock",
)
