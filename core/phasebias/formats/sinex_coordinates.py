"""Stations' positions and velocities from a SINEX solution. `bias_sinex` reads the format of that name."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phasebias.formats.damage import Damage
from phasebias.formats.description import Format
from phasebias.formats.fields import number, with_newlines
from phasebias.formats.ground import shown, why_not_on_the_ground
from phasebias.formats.joined_files import Part, places_of, split_at
from phasebias.formats.model_records import StationSolution
from phasebias.formats.records import FOREVER
from phasebias.formats.roles import COORDINATES
from phasebias.storage.source import read_source
from phasebias.times import Span, day_of_year

_TIME = r"\d{2,4}:\d{3}:\d{5}"
_ESTIMATE = re.compile(
    rf"\s*\S+\s+(?P<kind>(?:STA|VEL)[XYZ])\s+(?P<key>\S.*?)\s+(?P<epoch>{_TIME})"
    r"\s+(?P<unit>\S+)\s+(?:\d\s+)?(?P<value>\S+)(?P<sigma>\s+\S)?"
)
_IS_COORDINATE = re.compile(r"\s*\S+\s+(STA|VEL)[XYZ]\s")
_EPOCHS = re.compile(rf"\s*(?P<key>\S.*?)\s+[A-Z]\s+(?P<first>{_TIME})\s+(?P<last>{_TIME})")
_UNITS = {"STA": ("m",), "VEL": ("m/y", "m/yr")}
_VALUE_END = 68
_EXPONENT = re.compile(r"[EeDd][-+]\d\d$")
_MARKER = re.compile(r"\n[-+%]")
_FASTEST = 20
"""In metres a year. A station on the polar ice makes ten."""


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

    line: int
    epoch: int | None = None
    is_damaged: bool = False
    """Whether a fault of its own has been entered."""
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
    def of(cls, part: Part, name: str, damage: Damage) -> "_Block":
        """Either of its two marks is enough, since the marks of the blocks around it show the other."""
        text = part.text
        start = text.find(f"\n+{name}")
        if start < 0:
            closing = text.find(f"\n-{name}")
            if closing < 0:
                return cls([], 0)
            start = max(text.rfind(f"\n{sign}", 0, closing) for sign in "-+%")
            damage.add(part.line_at(closing + 1), f"the block that ends here lacks its +{name}")
        while (marker := _MARKER.search(text, start + 1)) and text.startswith(f"\n+{name}", marker.start()):
            start = marker.start()
        end = marker.start() if marker else len(text)
        if marker and not text.startswith(f"\n-{name}", end):
            damage.add(part.line_at(end + 1), f"the block before this line lacks its -{name}")
        lines = text[start + 1 : end].split("\n")[1:]
        return cls(lines if marker else lines[:-1], part.line_at(start + 1) + 1, is_cut=not marker)

    def rows(self) -> Iterator[tuple[int, str]]:
        """Yield the lines that are no comments, with their numbers."""
        for line_number, line in enumerate(self.lines, self.first_line):
            if line.strip() and not line.startswith("*"):
                yield line_number, line


def read_coordinates(path: Path) -> list[StationSolution]:
    """Return every solution of every station. Damage costs the solution that it touches."""
    source = read_source(path)
    text = with_newlines(source.text)
    parts, damage = split_at(text, places_of("%=SNX", text)), Damage(path)
    solutions = []
    for part in parts:
        solutions += _solutions(part, damage)
        if part is parts[-1] and (source.cut or _is_cut(part)):
            damage.ends_early(part.last_line, "its whole positions")
        elif _is_cut(part):
            damage.add(part.last_line, "one of the joined files ends early here")
    if not solutions:
        lack = "the SINEX file has no usable STAX, STAY and STAZ in SOLUTION/ESTIMATE"
        raise damage.refusal(lack, "Give another")
    damage.warn()
    return solutions


def _is_cut(part: Part) -> bool:
    """Say whether a file ends within a block. Extracts end after one, without %ENDSNX."""
    last_end = max(part.text.rfind("\n-"), part.text.rfind("\n%END"))
    return last_end < 0 or part.text.find("\n+", last_end) >= 0


def _solutions(part: Part, damage: Damage) -> list[StationSolution]:
    block = _Block.of(part, "SOLUTION/ESTIMATE", damage)
    estimates = _estimates(block, damage)
    if block.is_cut:
        estimates = _without_lost_velocities(estimates)
    spans = _data_spans(_Block.of(part, "SOLUTION/EPOCHS", damage), damage)
    per_station = Counter(key.station for key in estimates)
    undated = Counter((key.station, rows.epoch) for key, rows in estimates.items() if key not in spans)
    solutions = []
    for key, rows in estimates.items():
        if rows.is_damaged or (block.is_cut and len(rows.values) % 3):
            continue
        fault = _fault(rows)
        if not fault and key not in spans:
            if undated[key.station, rows.epoch] > 1 or (spans and per_station[key.station] > 1):
                fault = "SOLUTION/EPOCHS does not tell it from the station's others"
            elif spans:
                damage.add(
                    rows.line, f"SOLUTION/EPOCHS lacks {key.station}, so its epoch stands for its data"
                )
        if fault:
            damage.add(rows.line, f"left out this solution of {key.station}: {fault}")
        else:
            solutions.append(_solution(key.station, rows, spans.get(key)))
    return solutions


def _estimates(block: _Block, damage: Damage) -> dict[_Key, _Estimates]:
    estimates: dict[_Key, _Estimates] = {}
    keys: dict[str, _Key] = {}
    for line_number, line in block.rows():
        row = _ESTIMATE.match(line)
        if not row:
            if _IS_COORDINATE.match(line):
                damage.add(line_number, "this row cannot be read, and its solution was left out")
            continue
        key = keys.get(row["key"]) or keys.setdefault(row["key"], _Key.of(row["key"]))
        if key not in estimates:
            estimates[key] = _Estimates(line_number)
        rows, kind = estimates[key], row["kind"]
        try:
            value = _value(row)
            if rows.values.get(kind, value) != value:
                raise ValueError(f"this is a second {kind}, with another value")
            if kind == "STAX":
                rows.epoch = _time(row["epoch"])
        except ValueError as fault:
            damage.add(line_number, f"left out this solution of {key.station}: {fault}")
            rows.is_damaged = True
            continue
        if kind in rows.values:
            damage.add(line_number, "this row repeats an earlier one, and was read once")
        rows.values[kind] = value
    return estimates


def _value(row: re.Match[str]) -> float:
    """Raises ValueError, with what is wrong."""
    kind, text = row["kind"], row["value"]
    if row["unit"].lower() not in _UNITS[kind[:3]]:
        raise ValueError(f"{kind} is in '{row['unit']}', and SINEX has it in {_UNITS[kind[:3]][0]}")
    is_whole = row["sigma"] or _EXPONENT.search(text) or row.end("value") == _VALUE_END
    if not is_whole or math.isnan(value := number(text)):
        raise ValueError(f"its {kind}, '{text[:30]}', is cut short or no number")
    return value


def _without_lost_velocities(estimates: dict[_Key, _Estimates]) -> dict[_Key, _Estimates]:
    """Drop the solutions of a cut file that may have lost a velocity: their epoch can be decades ago."""
    moving = {key: rows for key, rows in estimates.items() if rows.vector("VEL")}
    return moving or dict(list(estimates.items())[:-1])


def _data_spans(block: _Block, damage: Damage) -> dict[_Key, Span]:
    spans = {}
    for line_number, line in block.rows():
        row = _EPOCHS.match(line)
        try:
            if not row:
                raise ValueError("this row cannot be read")
            spans[_Key.of(row["key"])] = Span(_time(row["first"]) or 0, _time(row["last"]) or FOREVER)
        except ValueError as fault:
            damage.add(line_number, f"{fault}, and was left out")
    return spans


def _fault(rows: _Estimates) -> str:
    """Return what makes a solution unusable, if anything does."""
    position, velocity = rows.vector("STA"), rows.vector("VEL")
    if len(position) < 3 or len(velocity) not in (0, 3):
        prefix = "STA" if len(position) < 3 else "VEL"
        return "it lacks " + " and ".join(prefix + axis for axis in "XYZ" if prefix + axis not in rows.values)
    if rows.epoch is None:
        return "it has no epoch"
    if why := why_not_on_the_ground(position):
        return f"its position {shown(position)} {why}"
    if math.hypot(*velocity) > _FASTEST:
        return f"its velocity {shown(velocity)} cannot be in metres a year"
    return ""


def _solution(station: str, rows: _Estimates, data: Span | None) -> StationSolution:
    assert rows.epoch is not None
    data, velocity = data or Span(rows.epoch, rows.epoch), rows.vector("VEL")
    return StationSolution(
        station, data, rows.epoch, np.array(rows.vector("STA")), np.array(velocity) if velocity else None
    )


@lru_cache(maxsize=1024)
def _time(text: str) -> int | None:
    """Read YY:DDD:SSSSS. All zeros leave a span open. Raises ValueError, with what is wrong."""
    year, day, second = map(int, text.split(":"))
    if not (year or day or second):
        return None
    try:
        return day_of_year(year, day, second)
    except ValueError:
        raise ValueError(f"{text} is no date") from None


FORMAT = Format(
    "sinex-coordinates",
    recognises=lambda head: head.first_line.lstrip().startswith("%=SNX"),
    readers={COORDINATES: read_coordinates},
    called="SINEX",
)
