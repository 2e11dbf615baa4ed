"""The layout of an SP3 file: its time system, and which rows belong to which epoch."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from phasebias.formats.damage import Damage
from phasebias.formats.joined_files import Part
from phasebias.formats.strays import stray_times
from phasebias.messages import InputError, some
from phasebias.names import satellite_name
from phasebias.times import TIME_SYSTEMS, from_words

_TIME_SYSTEM = slice(9, 12)
_UNSTATED = ("", "CCC")
_SATELLITE = re.compile(r"[A-Za-z ][ \d]\d")
_OTHER_ROWS = ("V", "EP", "EV", "/*")
"""Velocities, correlations and comments."""


class Row(NamedTuple):
    """A satellite's position and clock, as text."""

    line: int
    satellite: str
    text: str


@dataclass
class Epoch:
    """The rows under one epoch line."""

    line: int
    time: int
    """In the file's time system."""
    rows: list[Row] = field(default_factory=list)

    @property
    def satellites(self) -> set[str]:
        """Those that have a row."""
        return {row.satellite for row in self.rows}


def time_system(part: Part, damage: Damage) -> str:
    """Return the time system in the first of the two lines %c. Versions before SP3-c are in GPS time."""
    lines = list(re.finditer(r"\n(%c.*)", part.text.partition("\n*")[0]))
    stated = lines[0][1][_TIME_SYSTEM].strip().upper() if lines else ""
    if stated in TIME_SYSTEMS:
        return stated
    line = part.line_at(lines[0].end()) if lines else part.first_line
    if stated not in _UNSTATED:
        known = ", ".join(sorted(TIME_SYSTEMS))
        cause = f"the time system '{stated}' is not known. It must be one of {known}."
        raise InputError(cause, damage.path, line)
    if part.text.lstrip().startswith(("#c", "#d")) and (len(lines) < 2 or not stated):
        damage.add(line, "the header has lost its time system, and GPS time was assumed")
    return "GPS"


def whole_epochs(part: Part, damage: Damage) -> list[Epoch]:
    """Return the epochs whose time is sound, each with at most one row for a satellite."""
    epochs = _as_written(part, damage)
    for epoch in epochs:
        if len(epoch.satellites) < len(epoch.rows):
            _remove_repeats(epoch, damage)
    epochs = _in_sequence(epochs, damage)
    _tell_of_lost_rows(epochs, damage)
    return epochs


def has_end_mark(part: Part) -> bool:
    """Say whether EOF follows the last row."""
    return part.text.rfind("\nEOF") > max(part.text.rfind("\nP"), part.text.rfind("\n*"))


@lru_cache(maxsize=1024)
def _satellite(columns: str) -> str:
    """Return nothing for a damaged name. SP3-a has no letters, and only GPS."""
    if not _SATELLITE.fullmatch(columns):
        return ""
    return satellite_name((columns[0].strip() or "G") + columns[1:].strip())


def _as_written(part: Part, damage: Damage) -> list[Epoch]:
    epochs: list[Epoch] = []
    rows: list[Row] | None = None  # None outside the body: in the header, and after EOF
    for number, line in enumerate(part.text.split("\n"), part.first_line):
        if line.startswith("P") and (satellite := _satellite(line[1:4])):
            if rows is None:
                damage.add(number, "the epoch line before this row is missing, and its rows were left out")
                rows = []
            rows.append(Row(number, satellite, line))
        elif line.startswith("*"):
            rows = []
            if (time := _time(line)) is None:
                damage.add(number, f"the epoch '{line[1:40].strip()}' is no time, and its rows were left out")
            else:
                epochs.append(Epoch(number, time, rows))
        elif line.startswith("EOF"):
            rows = None
        elif rows is not None and line.strip() and not line.startswith(_OTHER_ROWS):
            damage.add(number, "this line cannot be read, and was left out")
    return epochs


def _time(line: str) -> int | None:
    """Seconds without their point were cut short."""
    words = line[1:].split()
    try:
        return from_words(words) if "." in words[5] else None
    except (ValueError, IndexError, OverflowError):
        return None


def _remove_repeats(epoch: Epoch, damage: Damage) -> None:
    """A satellite comes twice if its line was doubled, if an epoch line was lost, or by a wrong name."""
    rows = epoch.rows[:1]
    for row in epoch.rows[1:]:
        if row.text == rows[-1].text:
            damage.add(row.line, "this row repeats the one before, and was read once")
        else:
            rows.append(row)
    names = [row.satellite for row in rows]
    if names.count(names[0]) > 1 and len(names) > 1.5 * len(set(names)):
        again = names.index(names[0], 1)
        damage.add(rows[again].line, "the epoch line before this row is missing, and its rows were left out")
        rows = rows[:again]
    times_seen = Counter(row.satellite for row in rows)
    for row in rows:
        if times_seen[row.satellite] > 1:
            damage.add(row.line, f"{row.satellite} has two rows at this epoch, and both were left out")
    epoch.rows = [row for row in rows if times_seen[row.satellite] == 1]


def _in_sequence(epochs: list[Epoch], damage: Damage) -> list[Epoch]:
    """Leave out the epochs that are empty, out of sequence, or at one time with other rows."""
    by_time: dict[int, list[Epoch]] = {}
    for epoch, is_stray in zip(epochs, stray_times(np.array([one.time for one in epochs])), strict=True):
        if is_stray:
            damage.add(epoch.line, "this epoch does not fit between the others, and its rows were left out")
        elif epoch.rows:
            by_time.setdefault(epoch.time, []).append(epoch)
        else:
            damage.add(epoch.line, "this epoch has no rows")
    kept = []
    for _, (first, *repeats) in sorted(by_time.items()):
        differ = any(_positions(other) != _positions(first) for other in repeats)
        for other in repeats:
            cost = "both were left out" if differ else "was read once"
            damage.add(other.line, f"this epoch has the time of line {first.line}, and {cost}")
        if not differ:
            kept.append(first)
    return kept


def _positions(epoch: Epoch) -> list[str]:
    return [row.text[:46] for row in epoch.rows]


def _tell_of_lost_rows(epochs: list[Epoch], damage: Damage) -> None:
    """Every epoch has a row for every satellite. The header's list is no guide: extracts keep it whole."""
    satellites = [epoch.satellites for epoch in epochs]
    for index, epoch in enumerate(epochs):
        around = satellites[max(0, index - 1) : index] + satellites[index + 1 : index + 2]
        lost = set.intersection(*around) - satellites[index] if around else set()
        if not lost:
            continue
        end = epochs[index + 1].line if index + 1 < len(epochs) else epoch.rows[-1].line + 2
        is_told = any(epoch.line < line < end for line in damage.places)
        is_cut_off = index + 1 == len(epochs) and (damage.last_line or 0) > epoch.line
        if not (is_told or is_cut_off):
            damage.add(epoch.line, f"this epoch has no row for {some(sorted(lost))}")
