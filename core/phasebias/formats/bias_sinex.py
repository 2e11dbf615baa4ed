"""Bias-SINEX 1.00, and its drafts with two-digit years: as code biases, as a product and as an export.

An observable-specific bias (OSB) is subtracted from its observation. With the OSBs L1, L2 of the
phases and C1, C2 of the codes in seconds, our satellite biases in cycles are

    wide   = -(f1 L1 - f2 L2 - (f1 - f2) / (f1 + f2) (f1 C1 + f2 C2))
    narrow = -(f1^2 L1 - f2^2 L2) / (f1 - f2)
"""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phasebias.formats.bias_rows import BiasRow, bias_table, product_of, whole_day
from phasebias.formats.description import AsExport, AsProduct, Format
from phasebias.formats.fields import number
from phasebias.formats.product_names import OUR_CENTRE
from phasebias.formats.records import FOREVER, CodeBias, Product
from phasebias.formats.roles import CODE_BIASES
from phasebias.formats.writers.osb_file import CLOCKS_INPUT, MARK, WIDE_LANE_ONLY, osb_text
from phasebias.messages import InputError, located, log, some
from phasebias.names import satellite_name
from phasebias.numerics import Array
from phasebias.signals import Lane, Observable, lanes
from phasebias.storage.source import read_source
from phasebias.times import DAY, SECOND, day_of_year

_NAME = "bias-sinex"

# The rows

_TYPE, _SATELLITE, _STATION = slice(1, 4), slice(11, 14), slice(15, 24)
_FIRST_CODE, _SECOND_CODE = slice(25, 29), slice(30, 34)
_TIME = r"(?:\d{4}|\d\d):\d{3}:\d{5}"
_TIMES_AND_UNIT = re.compile(rf" *(?P<start>{_TIME}) +(?P<end>{_TIME}) +(?P<unit>ns|cyc) ", re.IGNORECASE)
"""Two-digit years shift the later columns, so those are counted from the unit."""
_UNIT_WIDTH, _VALUE_WIDTH = 3, 22


class _Bias(NamedTuple):
    """A satellite's row: an OSB of the code `first`, or a DSB of `first` minus `second`."""

    type: str
    satellite: str
    first: str
    second: str
    start: int
    end: int
    """Inclusive, unlike the file's."""
    unit: str
    value: float


def _read_biases(path: Path, lines: list[str]) -> list[_Bias]:
    """Return the satellites' OSB and DSB rows that have a value, and warn of the others."""
    biases, unreadable = [], {}
    for line_number in _satellite_lines(lines):
        try:
            bias = _parse_bias(lines[line_number - 1])
        except ValueError:
            cause = "the times or the unit of this bias cannot be read. Mend the row."
            raise InputError(cause, path, line_number) from None
        if math.isnan(bias.value):
            unreadable[bias.satellite] = line_number
        elif len(bias.satellite) == len("G01"):
            biases.append(bias)
    if unreadable:
        note = f"a bias is no number. Left out such rows of {some(sorted(unreadable))}."
        log.warning(located(note, path, min(unreadable.values())))
    if not biases:
        raise InputError("the Bias-SINEX file has no satellite biases. Give another.", path)
    if not any(line.startswith("-BIAS/SOLUTION") for line in reversed(lines)):
        log.warning(located("the file ends within its biases. Kept the whole rows.", path, len(lines)))
    return biases


def _satellite_lines(lines: list[str]) -> list[int]:
    """Return the numbers of the lines with a satellite's bias. One without a line end may be cut off."""
    numbers, inside = [], False
    for line_number, line in enumerate(lines[:-1], 1):
        if line.startswith(("+", "-")):
            inside = line.startswith("+BIAS/SOLUTION")
        elif inside and line.startswith((" OSB", " DSB", " DCB")) and not line[_STATION].strip():
            numbers.append(line_number)
    return numbers


def _parse_bias(line: str) -> _Bias:
    found = _TIMES_AND_UNIT.match(line + " ", _SECOND_CODE.stop)
    if not found:
        raise ValueError
    start, end = _parse_time(found["start"], 0), _parse_time(found["end"], FOREVER)
    return _Bias(
        type=line[_TYPE].replace("DCB", "DSB"),
        satellite=satellite_name(line[_SATELLITE].strip()),
        first=line[_FIRST_CODE].strip(),
        second=line[_SECOND_CODE].strip(),
        start=start,
        end=max(start, end - SECOND),
        unit=found["unit"].lower(),
        value=_parse_value(line[found.start("unit") + _UNIT_WIDTH :]),
    )


def _parse_time(text: str, open_ended: int) -> int:
    """Return the ticks of YYYY:DDD:SSSSS. All zeros leave that end open."""
    year, day, second = map(int, text.split(":"))
    return day_of_year(year, day, second) if year or day or second else open_ended


def _parse_value(after_unit: str) -> float:
    """Return the value, or NaN. One that fills its field runs into the sigma, and is cut at its width."""
    field_end = 1 + _VALUE_WIDTH
    if not after_unit[:field_end].strip():
        return math.nan
    word = after_unit.split()[0]
    if len(word) > _VALUE_WIDTH and after_unit[field_end : field_end + 1].strip():
        word = after_unit[1:field_end]
    return number(word)


# As code biases


def read_code_rows(path: Path) -> list[CodeBias]:
    """Return the code biases. An OSB is a difference from the product's datum, named after the file."""
    file = str(path)
    return [
        CodeBias(
            satellite=bias.satellite,
            first=bias.first,
            second=bias.second if bias.type == "DSB" else file,
            start=bias.start,
            end=bias.end,
            value=bias.value,
            file=file,
        )
        for bias in _read_biases(path, read_source(path).lines)
        if bias.first.startswith("C") and bias.unit == "ns"
    ]


# As a product

_CONSTANT = 1e-3
"""In cycles: a wide lane that varies by less than this varies only by the rounding of its OSBs."""
_ALWAYS_ZERO = _Bias("OSB", "", "", "", start=0, end=2**62, unit="ns", value=0.0)
_BiasesByCode = dict[str, list[_Bias]]


@dataclass(frozen=True)
class _Steps:
    """One OSB through time: `delay` holds from `start` to `end`. All are in seconds, sorted by start."""

    start: Array
    end: Array
    delay: Array

    def at(self, times: Array) -> "_Steps":
        """Return, for each time, the last step that has begun. The caller checks that it still holds."""
        index = np.searchsorted(self.start, times, "right") - 1
        return _Steps(self.start[index], self.end[index], self.delay[index])


def read_product(path: Path) -> Product:
    """Return the wide, extra-wide and narrow lanes that the OSBs give."""
    source = read_source(path)
    osbs: dict[str, _BiasesByCode] = defaultdict(lambda: defaultdict(list))
    for bias in _read_biases(path, source.lines):
        if bias.type == "OSB":
            osbs[bias.satellite][bias.first].append(bias)
    with_codes = {name[0] for name, by_code in osbs.items() if any(code.startswith("C") for code in by_code)}
    rows = []
    for satellite, by_code in osbs.items():
        for lane in lanes().values():
            if lane.system == satellite[0]:
                rows += _lane_rows(satellite, by_code, lane, lane.system in with_codes)
    if bare := sorted({row.name[0] for row in rows} - with_codes):
        note = f"phase biases only for {', '.join(bare)}. Their code biases were taken as zero."
        log.warning(located(note, path))
    if WIDE_LANE_ONLY in source.text:
        rows = [row for row in rows if not row.signal.endswith(":NL")]
    product = product_of(path, bias_table(_daily_where_constant(rows)), _NAME)
    return replace(product, clocks=_clock_product(source.text))


def _clock_product(text: str) -> str | None:
    """Return the agency in the first line: its biases go with its own clocks. Our files name theirs."""
    if stated := re.search(rf"{CLOCKS_INPUT}([^\r\n]*\S)", text):
        return stated[1]
    words = text.lstrip()[:80].split()
    return words[2] if len(words) > 2 and words[2].isalpha() and words[2] != OUR_CENTRE else None


def _steps_of(observable: Observable, by_code: _BiasesByCode, with_codes: bool) -> _Steps:
    """Return the OSBs of the first tracking code that has any. In a file without code biases they are 0."""
    biases = next((by_code[code] for code in observable.names if code in by_code), [])
    if not biases and not observable.is_phase and not with_codes:
        biases = [_ALWAYS_ZERO]
    biases = sorted(biases, key=lambda bias: (bias.start, bias.end, bias.unit, bias.value))
    delays = [bias.value * 1e-9 if bias.unit == "ns" else bias.value / observable.hertz for bias in biases]
    return _Steps(
        start=np.array([bias.start // SECOND for bias in biases]),
        end=np.array([bias.end // SECOND for bias in biases]),
        delay=np.array(delays),
    )


def _lane_rows(satellite: str, by_code: _BiasesByCode, lane: Lane, with_codes: bool) -> list[BiasRow]:
    """Return one satellite's lanes, for each span over which its four OSBs are constant."""
    series = [_steps_of(observable, by_code, with_codes) for observable in (*lane.phases, *lane.codes)]
    if not all(len(steps.start) for steps in series):
        return []
    starts = np.unique(np.concatenate([steps.start for steps in series]))
    current = [steps.at(starts) for steps in series]
    ends = np.min([steps.end for steps in current], axis=0)
    all_hold = np.all([(steps.start <= starts) & (starts <= steps.end) for steps in current], axis=0)
    f1, f2 = lane.hertz
    l1, l2, c1, c2 = (steps.delay for steps in current)
    cycles = {lane.name: -(f1 * l1 - f2 * l2 - (f1 - f2) / (f1 + f2) * (f1 * c1 + f2 * c2))}
    if lane.name.endswith(":WL"):
        cycles[lane.narrow_name] = -(f1**2 * l1 - f2**2 * l2) / (f1 - f2)
    return [
        BiasRow(signal, int(starts[span]) * SECOND, int(ends[span]) * SECOND, satellite, float(values[span]))
        for signal, values in cycles.items()
        for span in np.flatnonzero(all_hold)
    ]


def _daily_where_constant(rows: list[BiasRow]) -> list[BiasRow]:
    """Phase biases change with the narrow lane; a wide lane that stays put all day is one daily value."""
    days: dict[tuple[str, int], dict[str, list[BiasRow]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        days[row.signal, row.epoch // DAY][row.name].append(row)
    merged = []
    for (signal, day), by_satellite in days.items():
        series = list(by_satellite.values())
        constant = all(np.ptp([row.value for row in own]) < _CONSTANT for own in series)
        if signal.endswith("WL") and constant and max(map(len, series)) > 1:
            span = whole_day(day * DAY)
            merged += [replace(own[0], epoch=span.first, end=span.last) for own in series]
        else:
            merged += [row for own in series for row in own]
    return merged


FORMAT = Format(
    _NAME,
    recognises=lambda head: head.text.lstrip().startswith(MARK),
    readers={CODE_BIASES: read_code_rows},
    product=AsProduct(read_product),
    export=AsExport(
        "sinex",
        osb_text,
        file_pattern="*.bia",
        aliases=(_NAME, "bia", "bsx"),
        suffixes=("bia", "bsx"),
        needs_wide_lane=True,
    ),
    suffixes=("bia", "bsx"),
    called="Bias-SINEX",
    source_of_code_bias="a Bias-SINEX",
)
