"""Keplerian broadcast ephemerides from RINEX 2, 3 and 4 navigation files."""

import re
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phasebias.formats.damage import Damage
from phasebias.formats.description import Format, Head
from phasebias.formats.ephemeris_votes import misfits
from phasebias.formats.fields import with_newlines
from phasebias.formats.joined_files import rinex_parts
from phasebias.formats.navigation_records import NavigationRecord, whole_records
from phasebias.formats.records import Ephemerides
from phasebias.formats.rinex_family import RinexType, rinex_type
from phasebias.formats.roles import ORBITS
from phasebias.storage.source import read_source
from phasebias.times import GPS_START, SECOND, from_words

_WEEK = 604_800
_BEIDOU_LAG = 14
"""GPS time minus BeiDou time, in seconds."""
_BEIDOU_SLOWER_EARTH = 1.467e-12
"""Radians a second, by which its Earth turns slower than GPS's. In a week that makes 25 m."""
_FARTHEST_FROM_THE_CLOCK = 6 * 3600
"""In seconds. An orbit's reference time is as a rule that of its clock."""
_FIELD_WIDTH, _FIELDS_IN_A_LINE = 19, 4
_NUMBER = re.compile(r"[-+]?\d*\.\d+E[-+]?\d{2,3}(?![^-\s])")
_TURN = 6.3


class _Element(NamedTuple):
    """Where an element stands, in the lines after a record's first, and what values it can have."""

    line: int
    field: int
    lowest: float
    highest: float


_ELEMENTS = {
    "motion_correction": _Element(0, 2, -1e-6, 1e-6),
    "mean_anomaly": _Element(0, 3, -_TURN, _TURN),
    "eccentricity": _Element(1, 1, 0, 0.5),
    "root_axis": _Element(1, 3, 4e3, 7e3),
    "second_of_week": _Element(2, 0, -_WEEK, 2 * _WEEK),
    "node": _Element(2, 2, -_TURN, _TURN),
    "inclination": _Element(3, 0, -0.5, 1.5),
    "perigee": _Element(3, 2, -_TURN, _TURN),
    "node_rate": _Element(3, 3, -1e-5, 1e-5),
    "inclination_rate": _Element(4, 0, -1e-6, 1e-6),
    "radius_sine": _Element(0, 1, -2e4, 2e4),
    "angle_cosine": _Element(1, 0, -1e-2, 1e-2),
    "angle_sine": _Element(1, 2, -1e-2, 1e-2),
    "inclination_cosine": _Element(2, 1, -1e-2, 1e-2),
    "inclination_sine": _Element(2, 3, -1e-2, 1e-2),
    "radius_cosine": _Element(3, 1, -2e4, 2e4),
}
"""The modern messages have these in the same places. Their rates of the axis and of the mean motion are
left out: in an hour they come to some tens of metres.
"""


class _Ephemeris(NamedTuple):
    satellite: str
    time: int
    elements: tuple[float, ...]
    """In the order of _ELEMENTS."""
    clock: tuple[float, float]
    """Its offset at `time`, in seconds, and its rate; NaN if they cannot be read."""


def _recognises(head: Head) -> bool:
    """BeiDou's files of version 2 have the type C, like clock files."""
    kind = rinex_type(head)
    return kind is RinexType.NAVIGATION or (kind is RinexType.CLOCKS and "NAV" in head.first_line.upper())


def read_navigation(path: Path) -> dict[str, Ephemerides]:
    """Return each satellite's ephemerides; of two for one time, the later. GLONASS and SBAS give none.

    One that is damaged, impossible or not its satellite's is left out.
    """
    source = read_source(path)
    parts, damage = rinex_parts(with_newlines(source.text)), Damage(path)
    lines: dict[_Ephemeris, int] = {}  # a merged file repeats ephemerides, and each gets one vote
    for part in parts:
        for record in whole_records(part, part is parts[-1], damage):
            if ephemeris := _ephemeris(record, damage):
                lines[ephemeris] = record.line
    if source.cut:
        damage.ends_early(parts[-1].last_line, "its whole ephemerides")
    found = _by_satellite(lines, damage) if lines else {}
    if not found and (damage.places or damage.last_line):
        raise damage.refusal("the navigation file has no usable ephemeris")
    damage.warn()
    return found


def _ephemeris(record: NavigationRecord, damage: Damage) -> _Ephemeris | None:
    try:
        clock_time = _time(record.clock_time)
        elements = _elements(record)
    except ValueError:
        damage.add(record.line, f"this ephemeris of {record.satellite} cannot be read, and was left out")
        return None
    clock_second = (clock_time - GPS_START) // SECOND % _WEEK
    if record.message in ("CNAV", "CNV2") and record.satellite[0] in "GJ":
        elements["second_of_week"] = clock_second  # the field holds the time of the prediction
    ahead = (elements["second_of_week"] - clock_second + _WEEK / 2) % _WEEK - _WEEK / 2
    wild = [
        name for name, (_, _, lowest, highest) in _ELEMENTS.items() if not lowest <= elements[name] <= highest
    ]
    if wild or abs(ahead) > _FARTHEST_FROM_THE_CLOCK:
        name = wild[0] if wild else "second_of_week"
        value = f"{name.replace('_', ' ')} {elements[name]:.6g}"
        damage.add(
            record.line, f"this ephemeris of {record.satellite} has the impossible {value}, and was left out"
        )
        return None
    offset, rate = _clock(record)
    clock = offset + rate * ahead, rate
    if record.satellite.startswith("C"):
        ahead += _BEIDOU_LAG
        elements["node"] += _BEIDOU_SLOWER_EARTH * elements["second_of_week"]
    return _Ephemeris(record.satellite, clock_time + round(ahead) * SECOND, tuple(elements.values()), clock)


def _clock(record: NavigationRecord) -> tuple[float, float]:
    """The first line ends in the clock's offset, rate and acceleration. The last is nil in practice."""
    numbers = _NUMBER.findall(record.first.upper().replace("D", "E"))
    return (float(numbers[0]), float(numbers[1])) if len(numbers) == 3 else (np.nan, np.nan)


@lru_cache(maxsize=4096)
def _time(text: str) -> int:
    return from_words(text.split())


@lru_cache
def _columns(indent: int) -> dict[str, slice]:
    """Return where each element stands in the text of full lines, with their line ends."""
    line_width = indent + _FIELD_WIDTH * _FIELDS_IN_A_LINE + 1
    starts = {
        name: one.line * line_width + indent + one.field * _FIELD_WIDTH for name, one in _ELEMENTS.items()
    }
    return {name: slice(start, start + _FIELD_WIDTH) for name, start in starts.items()}


def _elements(record: NavigationRecord) -> dict[str, float]:
    """Read by columns, where a blank field is zero; or by numbers, where a writer has moved the columns."""
    indent = 4 if record.first[0].isalpha() else 3
    text = "\n".join(record.lines[:5]).upper().replace("D", "E")
    lines = text.split("\n")
    width = indent + _FIELD_WIDTH * _FIELDS_IN_A_LINE
    if set(map(len, lines[:-1])) == {width} and len(lines[-1]) % _FIELD_WIDTH == indent:
        return {name: float(text[columns].strip() or 0) for name, columns in _columns(indent).items()}
    numbers = [_NUMBER.findall(line) for line in lines]
    has_remnants = any(_NUMBER.sub("", line).strip() for line in lines)
    if has_remnants or any(len(row) != _FIELDS_IN_A_LINE for row in numbers[:-1]):
        raise ValueError("a line is cut short")
    return {name: float(numbers[line][field]) for name, (line, field, _, _) in _ELEMENTS.items()}


def _by_satellite(lines: dict[_Ephemeris, int], damage: Damage) -> dict[str, Ephemerides]:
    """Leave out the ephemerides that are not their satellite's, and gather the others."""
    ordered = sorted(lines, key=lambda one: (one.satellite, one.time, lines[one]))
    satellites, times, values, clocks = (np.array(column) for column in zip(*ordered, strict=True))
    elements = dict(zip(_ELEMENTS, values.T, strict=True))
    wrong = misfits(satellites, times, elements)
    for index, owner in wrong.items():
        fault = f"has the orbit of {owner}" if owner else "contradicts the satellite's others"
        damage.add(lines[ordered[index]], f"this ephemeris of {satellites[index]} {fault}, and was left out")
    by_time: dict[str, dict[int, int]] = {}
    for index, ephemeris in enumerate(ordered):
        if index not in wrong:
            by_time.setdefault(ephemeris.satellite, {})[ephemeris.time] = index
    found = {}
    for satellite, indices in by_time.items():
        own = list(indices.values())
        found[satellite] = Ephemerides(
            times[own], {name: column[own] for name, column in elements.items()}, clocks[own]
        )
    return found


FORMAT = Format(
    "rinex-navigation", recognises=_recognises, readers={ORBITS: read_navigation}, called="navigation"
)
