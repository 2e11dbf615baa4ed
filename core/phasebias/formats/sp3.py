"""Precise orbits in SP3, of any version, with the satellite clocks beside them."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from phasebias.formats.damage import Damage
from phasebias.formats.description import Format, Head
from phasebias.formats.fields import with_newlines
from phasebias.formats.joined_files import Part, joined_samples, split_at
from phasebias.formats.model_records import ClockSamples, Origin
from phasebias.formats.product_names import origin_of
from phasebias.formats.records import OrbitSamples, PreciseOrbits
from phasebias.formats.roles import ORBITS, PRECISE_ORBITS
from phasebias.formats.sp3_epochs import Epoch, Row, has_end_mark, time_system, whole_epochs
from phasebias.formats.strays import stray_clocks, stray_positions
from phasebias.messages import InputError
from phasebias.numerics import Array
from phasebias.storage.source import read_source
from phasebias.times import to_gps

_FIRST_LINE = re.compile(r"#[a-d ]?[PV ] ?\d{4} +\d\d? +\d\d? ")
_X, _Y, _Z = slice(4, 18), slice(18, 32), slice(32, 46)
"""In kilometres."""
_CLOCK = slice(46, 60)
"""In microseconds."""
_CLOCK_PREDICTED, _MANOEUVRE = slice(75, 76), slice(78, 79)
_FRAME, _AGENCY = slice(46, 51), slice(55, 61)
"""In the first line."""
_NEAREST, _NEAREST_LOW_ORBITER, _FARTHEST = 15e6, 6.4e6, 60e6
"""Bounds on the distance from the Earth's centre, in metres."""
_MISSING = 999_999.0
"""A missing position or clock is written as zeros, or as nines."""
_RARE = 0.01


@dataclass
class _Series:
    """What the parts of a file give, by satellite: one piece of times and values from each part."""

    orbits: dict[str, list[tuple[Array, Array]]] = field(default_factory=lambda: defaultdict(list))
    clocks: dict[str, list[tuple[Array, Array]]] = field(default_factory=lambda: defaultdict(list))
    manoeuvring: set[str] = field(default_factory=set)


def _recognises(head: Head) -> bool:
    return re.match(r"#[a-d ]?[PV ] ?\d{4} ", head.first_line) is not None


def read_sp3(path: Path) -> PreciseOrbits:
    """Return each satellite's positions and clock. Damage costs the rows that it touches."""
    source = read_source(path)
    text = with_newlines(source.text)
    parts = split_at(text, (found.start() for found in _FIRST_LINE.finditer(text)))
    if "\nP" not in text and not has_end_mark(parts[-1]):
        cause = "the SP3 file is cut off before its rows, and has no positions. Get a fresh copy."
        raise InputError(cause, path, parts[-1].last_line)
    damage, series = Damage(path), _Series()
    if source.cut or not has_end_mark(parts[-1]):
        damage.ends_early(parts[-1].last_line, "the positions that it has")
    for part in parts:
        _check_joint(part, parts, damage)
        if "\nP" in part.text:
            system = time_system(part, damage)
            _read_rows(whole_epochs(part, damage), system, series, damage)
    if not series.orbits:
        raise damage.refusal("the SP3 file has no positions")
    damage.warn()
    orbits = {name: OrbitSamples(*joined_samples(pieces)) for name, pieces in series.orbits.items()}
    clocks = {name: ClockSamples(*joined_samples(pieces)) for name, pieces in series.clocks.items()}
    return PreciseOrbits(orbits, clocks, _origin(path, text), frozenset(series.manoeuvring))


def _check_joint(part: Part, parts: list[Part], damage: Damage) -> None:
    if part is not parts[-1] and not has_end_mark(part):
        damage.add(part.last_line, "one of the joined files ends early here")
    own, first = (_first_line(one.text)[_AGENCY].strip() for one in (part, parts[0]))
    if own != first:
        damage.add(part.first_line, f"orbits of {own} follow those of {first}, and were read as one product")


def _read_rows(epochs: list[Epoch], system: str, series: _Series, damage: Damage) -> None:
    rows = [row for epoch in epochs for row in epoch.rows]
    if not rows:
        return
    times = np.repeat(
        to_gps(np.array([one.time for one in epochs]), system), [len(one.rows) for one in epochs]
    )
    positions, seconds = _positions(rows, damage), _clocks(rows, damage)
    by_satellite: dict[str, list[int]] = defaultdict(list)
    for index in np.flatnonzero(~np.isnan(positions[:, 0])).tolist():
        by_satellite[rows[index].satellite].append(index)
    series.manoeuvring |= {row.satellite for row in rows if row.text[_MANOEUVRE] == "M"}
    for name, indices in by_satellite.items():
        own = np.array(indices)
        if name not in series.manoeuvring:
            stray = stray_positions(times[own], positions[own])
            for index in own[stray]:
                damage.add(rows[index].line, f"this position is off the orbit of {name}, and was left out")
            own = own[~stray]
        series.orbits[name].append((times[own], positions[own]))
        own = own[~np.isnan(seconds[own])]
        stray = stray_clocks(seconds[own])
        for index in own[stray]:
            clock = rows[index].text[_CLOCK].strip()
            damage.add(rows[index].line, f"the clock {clock} is far from {name}'s others, and was left out")
        if len(own := own[~stray]):
            series.clocks[name].append((times[own], seconds[own]))


def _positions(rows: list[Row], damage: Damage) -> Array:
    """Return metres, (rows, 3); NaN where a row marks its position as missing, or is damaged."""
    kilometres = np.array([_coordinates(row, damage) for row in rows])
    is_missing = (kilometres == 0).all(axis=1) | (np.trunc(np.abs(kilometres)) == _MISSING).any(axis=1)
    positions: Array = kilometres.clip(-1e12, 1e12) * 1e3
    radii = np.linalg.norm(positions, axis=1)
    for index in np.flatnonzero(~is_missing & ~((radii > _NEAREST) & (radii < _FARTHEST))):
        row, radius = rows[index], radii[index]
        if not (row.satellite.startswith("L") and _NEAREST_LOW_ORBITER < radius < _FARTHEST):
            place = f"{radius / 1e3:,.0f} km from the Earth's centre"
            damage.add(row.line, f"this row puts {row.satellite} {place}, and was left out")
            is_missing[index] = True
    positions[is_missing] = np.nan
    return positions


def _coordinates(row: Row, damage: Damage) -> tuple[float, float, float]:
    text = row.text
    try:
        if text[_Z.stop - 1 : _Z.stop].strip():
            return float(text[_X]), float(text[_Y]), float(text[_Z])
    except ValueError:
        pass
    damage.add(row.line, f"the position of {row.satellite} cannot be read, and was left out")
    return 0, 0, 0


def _clocks(rows: list[Row], damage: Damage) -> Array:
    """Return seconds; NaN where there is no clock.

    Programs without clocks write nines, zeros or blanks. A predicted clock is off by many cycles.
    """
    microseconds, bare = [], []
    for row in rows:
        text, clock = row.text[_CLOCK], math.nan
        if not text.strip():
            bare.append(row)
        elif row.text[_CLOCK_PREDICTED] != "P":
            try:
                clock = float(text if len(text.rstrip()) == _CLOCK.stop - _CLOCK.start else "cut short")
            except ValueError:
                damage.add(row.line, f"the clock of {row.satellite} cannot be read, and was left out")
        microseconds.append(clock)
    if len(bare) <= max(1, _RARE * len(rows)) < len(rows):
        for row in bare:
            if len(row.text) < _CLOCK.stop:
                damage.add(row.line, f"the row of {row.satellite} ends before its clock")
    values = np.array(microseconds)
    return np.where((values != 0) & (np.abs(values) < _MISSING), values * 1e-6, np.nan)


def _first_line(text: str) -> str:
    return text[:1000].lstrip("\n").partition("\n")[0]


def _origin(path: Path, text: str) -> Origin:
    """Read the first line, and a comment like `/* PCV:IGS08_1879 OL/AL:FES2004`."""
    first = _first_line(text)
    model = re.search(r"\n/\*.*?PCV: ?(\S+)", text.partition("\n*")[0])
    return origin_of(path, first[_AGENCY], model[1] if model else "", first[_FRAME])


FORMAT = Format(
    "sp3", recognises=_recognises, readers={ORBITS: read_sp3, PRECISE_ORBITS: read_sp3}, called="SP3"
)
