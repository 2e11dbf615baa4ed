"""Stations' positions and velocities from a SINEX solution. `bias_sinex` reads the format of that name."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phasebias.formats.description import Format
from phasebias.formats.fields import line_at, number, with_newlines
from phasebias.formats.model_records import StationSolution
from phasebias.formats.records import FOREVER
from phasebias.formats.roles import COORDINATES
from phasebias.messages import InputError, located, log, some
from phasebias.storage.source import read_source
from phasebias.times import Span, day_of_year

_TIME = r"\d{2,4}:\d{3}:\d{5}"
_ESTIMATE = re.compile(
    rf"\s*\S+\s+(?P<kind>(?:STA|VEL)[XYZ])\s+(?P<key>\S.*?)\s+(?P<epoch>{_TIME})"
    r"\s+(?P<unit>\S+)\s+(?:\d\s+)?(?P<value>\S+)"
)
_IS_COORDINATE = re.compile(r"\s*\S+\s+(STA|VEL)[XYZ]\s")
_EPOCHS = re.compile(rf"\s*(?P<key>\S.*?)\s+[A-Z]\s+(?P<first>{_TIME})\s+(?P<last>{_TIME})")
_UNITS = {"STA": ("m",), "VEL": ("m/y", "m/yr")}
_LOWEST, _HIGHEST = 6.2e6, 6.5e6
"""A station's distance from the Earth's centre, in metres, lies between these."""


class _Key(NamedTuple):
    """What the rows of one solution share."""

    station: str
    point_and_number: tuple[str, ...]

    @classmethod
    def of(cls, text: str) -> "_Key":
        station, *rest = text.upper().split()
        return cls(station, tuple(word.lstrip("0") for word in rest))


@dataclass
class _Estimates:
    """One solution's rows."""

    epoch: int | None = None
    values: dict[str, float] = field(default_factory=dict)
    """By kind, such as "STAX"."""

    def vector(self, prefix: str) -> list[float]:
        return [self.values[prefix + axis] for axis in "XYZ" if prefix + axis in self.values]


@dataclass(frozen=True)
class _Block:
    """The lines between +NAME and -NAME."""

    lines: list[str]
    first_line: int
    is_cut: bool = False

    @classmethod
    def of(cls, text: str, name: str) -> "_Block":
        start = text.find(f"\n+{name}") + 1
        if not start:
            return cls([], 0)
        end = text.find(f"\n-{name}", start)
        lines = text[start:end].split("\n")[1:] if end > 0 else text[start:].split("\n")[1:-1]
        return cls(lines, line_at(text, start) + 1, is_cut=end < 0)

    def rows(self) -> Iterator[tuple[int, str]]:
        """Yield the lines that are no comments, with their numbers."""
        for line_number, line in enumerate(self.lines, self.first_line):
            if line.strip() and not line.startswith("*"):
                yield line_number, line


def read_coordinates(path: Path) -> list[StationSolution]:
    """Return every solution of every station. A file that is cut off gives its whole ones."""
    text = with_newlines(read_source(path).text)
    block = _Block.of(text, "SOLUTION/ESTIMATE")
    estimates = _estimates(path, block)
    if block.is_cut:
        note = "the SINEX file ends early. Kept the whole positions that it has."
        log.warning(located(note, path, line_at(text, len(text))))
        estimates = _without_lost_velocities(estimates)
    spans = _data_spans(path, _Block.of(text, "SOLUTION/EPOCHS"))
    solutions, left_out = [], set()
    undated = Counter((key.station, rows.epoch) for key, rows in estimates.items() if key not in spans)
    for key, rows in estimates.items():
        is_ambiguous = key not in spans and undated[key.station, rows.epoch] > 1
        solution = None if is_ambiguous else _solution(key.station, rows, spans.get(key))
        if solution:
            solutions.append(solution)
        else:
            left_out.add(key.station)
    if not solutions:
        raise InputError(
            "the SINEX file has no usable STAX, STAY and STAZ in SOLUTION/ESTIMATE. Give another.",
            path,
        )
    if left_out:
        why = "they lack a coordinate, are not on the Earth, or SOLUTION/EPOCHS does not tell them apart"
        log.warning(located(f"left out solutions of {some(sorted(left_out))}: {why}.", path))
    return solutions


def _estimates(path: Path, block: _Block) -> dict[_Key, _Estimates]:
    estimates: dict[_Key, _Estimates] = defaultdict(_Estimates)
    for line_number, line in block.rows():
        if not _IS_COORDINATE.match(line):
            continue
        row = _ESTIMATE.match(line)
        if not row or math.isnan(value := number(row["value"])):
            raise _unreadable(path, line_number, line)
        kind = row["kind"]
        if row["unit"].lower() not in _UNITS[kind[:3]]:
            cause = f"{kind} is in '{row['unit']}'. SINEX has it in {_UNITS[kind[:3]][0]}; mend it."
            raise InputError(cause, path, line_number)
        rows = estimates[_Key.of(row["key"])]
        rows.values[kind] = value
        if kind == "STAX":
            rows.epoch = _time(row["epoch"], path, line_number)
    return estimates


def _without_lost_velocities(estimates: dict[_Key, _Estimates]) -> dict[_Key, _Estimates]:
    """Drop the solutions of a cut file that may have lost a velocity: their epoch can be decades ago."""
    moving = {key: rows for key, rows in estimates.items() if rows.vector("VEL")}
    return moving or dict(list(estimates.items())[:-1])


def _data_spans(path: Path, block: _Block) -> dict[_Key, Span]:
    spans = {}
    for line_number, line in block.rows():
        row = _EPOCHS.match(line)
        if not row:
            raise _unreadable(path, line_number, line)
        first, last = (_time(row[end], path, line_number) for end in ("first", "last"))
        spans[_Key.of(row["key"])] = Span(first or 0, last or FOREVER)
    return spans


def _solution(station: str, rows: _Estimates, data: Span | None) -> StationSolution | None:
    position, velocity = rows.vector("STA"), rows.vector("VEL")
    is_whole = len(position) == 3 and len(velocity) in (0, 3)
    if not is_whole or rows.epoch is None or not _LOWEST < math.hypot(*position) < _HIGHEST:
        return None
    data = data or Span(rows.epoch, rows.epoch)
    return StationSolution(
        station, data, rows.epoch, np.array(position), np.array(velocity) if velocity else None
    )


def _time(text: str, path: Path, line_number: int) -> int | None:
    """Read YY:DDD:SSSSS. All zeros leave a span open."""
    year, day, second = map(int, text.split(":"))
    if not (year or day or second):
        return None
    try:
        return day_of_year(year, day, second)
    except ValueError:
        raise InputError(f"{text} is no date. Mend it.", path, line_number) from None


def _unreadable(path: Path, line_number: int, line: str) -> InputError:
    return InputError(f"this SINEX row cannot be read: '{line.strip()[:70]}'. Mend it.", path, line_number)


FORMAT = Format(
    "sinex-coordinates",
    recognises=lambda head: head.first_line.lstrip().startswith("%=SNX"),
    readers={COORDINATES: read_coordinates},
    called="SINEX",
)
