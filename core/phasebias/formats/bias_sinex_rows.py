"""The satellites' rows of a Bias-SINEX file, and what its description says of them.

Version 1.00 is read, and its drafts with two-digit years; so are several files joined into one.
"""

import math
import re
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phasebias.formats.fields import number
from phasebias.formats.records import FOREVER
from phasebias.formats.text_rows import EARLIEST, LATEST, TextRows
from phasebias.formats.writers.osb_file import MARK
from phasebias.messages import InputError, some
from phasebias.names import satellite_name
from phasebias.times import SECOND, TIME_SYSTEMS, day_of_year, to_gps

_TYPES = (" OSB", " DSB", " DCB")
_TYPE, _SATELLITE, _STATION = slice(1, 4), slice(11, 14), slice(15, 24)
_FIRST_CODE, _SECOND_CODE = slice(25, 29), slice(30, 34)
_TIME = r"(?:\d{4}|\d\d):\d{3}:\d{5}"
_TIMES_AND_UNIT = re.compile(rf" *({_TIME}) +({_TIME}) +(ns|cyc)(?: |$)", re.IGNORECASE)
_UNIT_WIDTH = 5
_VALUE_END, _SIGMA_END, _SLOPE_END = 21, 33, 55
"""Two-digit years shift the later columns, so these count from the field after the unit."""
_LARGEST_CODE_BIAS, _LARGEST_PHASE_BIAS = 999.0, 9999.0
"""In ns or cycles. Code biases reach some hundred ns; a row of nines marks a missing value."""
_TIME_SYSTEM, _APC_MODEL = "TIME_SYSTEM", "APC_MODEL"
_SYSTEM_LETTERS = {"G": "GPS", "R": "GLO", "E": "GAL", "C": "BDT", "J": "QZS", "I": "IRN"}


class Bias(NamedTuple):
    """A satellite's row: an OSB of the code `first`, or a DSB of `first` minus `second`."""

    type: str
    satellite: str
    first: str
    second: str
    start: int
    end: int
    """Inclusive, unlike the file's. Both are in the file's own time."""
    unit: str
    value: float
    slope: float
    """In its unit a second. The value holds at `reference`."""
    line: int
    time_system: str

    @property
    def reference(self) -> int:
        """The tick at which the value holds: the middle of its span, or the one end that is not open."""
        if self.end >= FOREVER - SECOND:
            return self.start
        return (self.start + self.end + SECOND) // 2 if self.start else self.end + SECOND

    def in_gps_time(self) -> "Bias":
        """Return the row with its span in GPS time."""
        if self.time_system == "GPS":
            return self
        start, after = to_gps(np.array([self.start, self.end + SECOND]), self.time_system).tolist()
        return self._replace(start=self.start and start, end=min(after, FOREVER) - SECOND, time_system="GPS")


@dataclass
class _Part:
    """One of the files that were joined, or the only one."""

    line: int
    time_system: str = "GPS"
    antenna_model: str = ""
    rows: list[int] = field(default_factory=list)
    """The lines that have a satellite's bias, or seem to."""
    is_closed: bool = False


@dataclass(frozen=True)
class BiasFile:
    """A file's sound rows. Its damage is entered in `text`, and not yet warned of."""

    text: TextRows
    biases: list[Bias]
    antenna_models: dict[str, int]
    """What its parts give as APC_MODEL, each with the line of a part that does; "" for none."""


def read_bias_file(path: Path) -> BiasFile:
    """Return the satellites' OSB and DSB rows."""
    text = TextRows.of(path)
    parts = _parts(text)
    biases = _sound([bias for part in parts for bias in _biases_of(part, text)], text)
    if not parts[-1].is_closed:
        text.cut_off()
    if not biases:
        raise text.damage.refusal("the Bias-SINEX file has no satellite biases", "Give another")
    return BiasFile(text, biases, {part.antenna_model: part.line for part in parts if part.rows})


def _parts(text: TextRows) -> list[_Part]:
    """Sort the lines. A row counts outside the block of biases too, since that block's title may be lost."""
    parts, block = [_Part(1)], ""
    for line, row in enumerate(text.lines, 1):
        part = parts[-1]
        if row.startswith(_TYPES) and not block.startswith(("FILE/", "INPUT/")):
            if not row[_STATION].strip():
                part.rows.append(line)
            part.is_closed = False
        elif row.startswith(("+", "-")):
            block = row[1:].strip() if row[0] == "+" else ""
            part.is_closed = row.startswith("-BIAS/SOLUTION") or part.is_closed
        elif row.lstrip("\ufeff").startswith(MARK):
            parts.append(_Part(line))
            block = ""
        elif row.startswith("%=END"):
            part.is_closed = True
        elif block == "BIAS/SOLUTION":
            if row.strip() and not row.startswith(("*", " ISB")):
                text.unreadable(line)
        elif not block.startswith(("FILE/", "INPUT/")):
            _describe(part, line, text)
    return parts


def _describe(part: _Part, line: int, text: TextRows) -> None:
    """Take in a line of the description, if it has one of the two keywords that change the biases."""
    keyword, *values = text.lines[line - 1].upper().split() or ["*"]
    if not values and (_TIME_SYSTEM.startswith(keyword) or _APC_MODEL.startswith(keyword)):
        text.unreadable(line)
    elif keyword == _APC_MODEL:
        part.antenna_model = "" if values[0].startswith("NO") or values[0] in ("N", "N/A") else values[0]
    elif keyword == _TIME_SYSTEM:
        part.time_system = _SYSTEM_LETTERS.get(values[0], values[0])
        if part.time_system not in TIME_SYSTEMS:
            known = ", ".join([*_SYSTEM_LETTERS, "UTC", "TAI"])
            cause = f"the time system '{values[0]}' is not known. It must be one of {known}."
            raise InputError(cause, text.path, line)


def _biases_of(part: _Part, text: TextRows) -> list[Bias]:
    """Return a part's rows, with NaN for a value that is no number."""
    biases, widths = [], []
    for line in part.rows:
        try:
            bias, width = _parse_bias(text.lines[line - 1], line, part.time_system)
        except ValueError:
            text.unreadable(line)
            continue
        if len(bias.satellite) == len("G01"):
            biases.append(bias)
            widths.append(width)
    cut = _cut_short(biases, widths)
    for line in cut:
        text.unreadable(line)
    return [bias for bias in biases if bias.line not in cut]


def _cut_short(biases: list[Bias], widths: list[int]) -> set[int]:
    """Return the lines that end within the value or, where there are slopes, before the slope's end.

    The `widths` are those of the rows' numbers. They tell nothing in a file that keeps no columns.
    """
    if 2 * sum(width >= _VALUE_END for width in widths) <= len(widths):
        return set()
    needed = _SLOPE_END if any(bias.slope for bias in biases) else _VALUE_END
    return {
        bias.line
        for bias, width in zip(biases, widths, strict=True)
        if 0 < width < needed and width not in (_VALUE_END, _SIGMA_END)
    }


def _parse_bias(row: str, line: int, time_system: str) -> tuple[Bias, int]:
    """Return a row, and the width of its numbers."""
    found = _TIMES_AND_UNIT.match(row, _SECOND_CODE.stop)
    if not found:
        raise ValueError
    start, end = _parse_time(found[1]), _parse_time(found[2]) or FOREVER
    if end < start:
        raise ValueError
    after_unit = row[found.end(3) :].rstrip()
    numbers = row[found.start(3) + _UNIT_WIDTH :].rstrip()
    bias = Bias(
        type=row[_TYPE].replace("DCB", "DSB"),
        satellite=_satellite(row[_SATELLITE]),
        first=row[_FIRST_CODE].strip(),
        second=row[_SECOND_CODE].strip(),
        start=start,
        end=max(start, end - SECOND),
        unit=found[3].lower(),
        value=_parse_value(after_unit, numbers),
        slope=_parse_slope(numbers),
        line=line,
        time_system=time_system,
    )
    return bias, len(numbers)


@lru_cache(maxsize=256)
def _satellite(text: str) -> str:
    return satellite_name(text.strip())


@lru_cache(maxsize=8192)
def _parse_time(text: str) -> int:
    """Return the ticks of YYYY:DDD:SSSSS; 0 for all zeros, which leave that end open."""
    year, day, second = map(int, text.split(":"))
    return day_of_year(year, day, second) if year or day or second else 0


def _parse_value(after_unit: str, numbers: str) -> float:
    """Return the value, or NaN. One that fills its field runs into the sigma, and is cut at its width."""
    if not numbers[:_VALUE_END].strip():
        return number(after_unit) if not numbers else math.nan
    word = after_unit.split(None, 1)[0]
    if len(word) > _VALUE_END + 1 and numbers[_VALUE_END : _VALUE_END + 1].strip():
        word = numbers[:_VALUE_END]
    return number(word)


def _parse_slope(numbers: str) -> float:
    """Return the slope, or 0 if there is none. The sigma before it may be blank."""
    words = numbers.split()
    if len(words) > 1 and not numbers[_VALUE_END : _SIGMA_END + 1].strip():
        return number(words[1])
    return number(words[2]) if len(words) > 2 else 0.0


def _sound(biases: list[Bias], text: TextRows) -> list[Bias]:
    """Return each row once, if its numbers and its date are plausible."""
    kept: dict[tuple[str, str, str, int], Bias] = {}
    no_number: dict[int, str] = {}
    # Our own phase biases may hold any whole cycles.
    is_ours = any("phasebias" in line for line in text.lines[:10])
    for bias in biases:
        is_code = bias.first.startswith("C")
        largest = _LARGEST_CODE_BIAS if is_code else math.inf if is_ours else _LARGEST_PHASE_BIAS
        if math.isnan(bias.value + bias.slope):
            no_number[bias.line] = bias.satellite
        elif abs(bias.value) >= largest:
            what = f"{bias.satellite}'s {bias.first} bias of {bias.value:g} {bias.unit}"
            text.damage.add(bias.line, f"{what} is not plausible, and was left out")
        elif bias.end < EARLIEST or bias.start > LATEST:
            span = " to ".join(re.findall(_TIME, text.lines[bias.line - 1]))
            text.damage.add(bias.line, f"the span {span} is not plausible. Left out its row")
        elif kept.setdefault((bias.satellite, bias.first, bias.second, bias.start), bias) is not bias:
            text.damage.add(
                bias.line, f"{bias.satellite} has a {bias.first} bias for this time already. Kept the first"
            )
    names = some(sorted(set(no_number.values())))
    for line in no_number:
        text.damage.add(line, f"a bias is no number. Left out such rows of {names}")
    return list(kept.values())
