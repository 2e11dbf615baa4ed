"""Integer clocks as CNES/CLS publishes them: a RINEX clock file with daily wide lanes in its header.

The wide lanes have our sign, and 0 means unknown. The narrow lanes' biases are in the clocks, so against
those clocks they are zero. That holds for the wide lanes as they are written, whole cycles included.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from phasebias.formats.bias_rows import BiasRow, parse_lines, product_of, whole_day
from phasebias.formats.description import AsExport, AsProduct, Format, Head
from phasebias.formats.fields import LABEL_COLUMN, number
from phasebias.formats.model_records import ClockSamples
from phasebias.formats.records import Product
from phasebias.formats.rinex_clock import clocks_in, origin_in
from phasebias.formats.writers.integer_clock_file import NEEDS_CLOCKS, integer_clock_text
from phasebias.signals import LANES, lanes
from phasebias.storage.frames import stacked
from phasebias.storage.source import read_source
from phasebias.times import DAY, SECOND, from_words

_NAME = "cnes-clock"
_ROW = re.compile(r"^WL [A-Z]\d\d ", re.MULTILINE)
_SIGNALS = {f"{high[0]}0{high[1]}0{low[1]}": name for name, (high, low) in LANES.items()}
"""By system and bands as a row spells them: "G0102" is G:WL."""


def _recognises(head: Head) -> bool:
    return "RINEX VERSION" in head.text[:100] and _ROW.search(head.text) is not None


def read_product(path: Path) -> Product:
    """Return the wide lanes whose bands are those of one of our signals, and their narrow lanes."""
    source = read_source(path)
    header, _, body = source.text.partition("END OF HEADER")
    name = origin_in(path, header).name
    rows = parse_lines(path, source.lines, _parse)
    if re.search(r"[\r\n]AS .*[\r\n]", body):
        clocks = clocks_in(path, source).clocks
        rows = stacked([rows, *(part.assign(clock_product=name) for part in _narrow_lanes(rows, clocks))])
    return replace(product_of(path, rows, _NAME), clocks=name or None, integer_clocks=True)


def _parse(line: str) -> list[BiasRow]:
    """Read a row like `WL G01  2020  3  1 12  0  0.000000  1  -0.676000E+00  0102`."""
    if not _ROW.match(line):
        return []
    _, satellite, *date, _, value, bands = line[:LABEL_COLUMN].split()
    signal = _SIGNALS.get(satellite[0] + bands)
    if not signal or number(value) == 0:
        return []
    day = whole_day(from_words(date))
    return [BiasRow(signal, day.first, day.last, satellite, number(value))]


def _narrow_lanes(wide: pd.DataFrame, clocks: dict[str, ClockSamples]) -> list[pd.DataFrame]:
    """Return a zero for each clock sample that has a wide lane. It holds for the clock's usual step."""
    parts = []
    for day in wide.dropna(subset="value").itertuples():
        clock = clocks.get(day.name)
        if clock is None or not day.signal.endswith(":WL"):
            continue
        steps = np.diff(clock.times)
        step = int(np.median(steps)) if len(steps) else SECOND
        next_start = np.minimum(clock.times + step, np.append(clock.times[1:], day.epoch + DAY))
        end = np.maximum(next_start - SECOND, clock.times)
        samples = pd.DataFrame({"epoch": clock.times, "end": end, "clock": clock.seconds})
        of_the_day = samples[clock.times // DAY == day.epoch // DAY]
        parts.append(of_the_day.assign(signal=lanes()[day.signal].narrow_name, name=day.name, value=0.0))
    return parts


FORMAT = Format(
    _NAME,
    recognises=_recognises,
    product=AsProduct(read_product),
    export=AsExport(
        "clock",
        integer_clock_text,
        file_pattern="*.clk",
        aliases=(_NAME, "clk"),
        suffixes=("clk",),
        needs_wide_lane=True,
        needs=NEEDS_CLOCKS,
    ),
)
