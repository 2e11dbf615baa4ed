"""Integer clocks as CNES/CLS publishes them: a RINEX clock file with daily wide lanes in its header.

The wide lanes have our sign, and 0 means unknown. The narrow lanes' biases are in the clocks, so against
those clocks they are zero. That holds for the wide lanes as they are written, whole cycles included.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from phasebias.formats.bias_rows import FEW_CYCLES, BiasRow, bias_table, plausible, product_of, whole_day
from phasebias.formats.description import AsExport, AsProduct, Format, Head
from phasebias.formats.fields import number, with_newlines
from phasebias.formats.lane_names import CARRIERS, lane_of_bands
from phasebias.formats.model_records import ClockSamples
from phasebias.formats.product_names import OUR_CENTRE
from phasebias.formats.records import Product
from phasebias.formats.rinex_clock import clocks_in, origin_in
from phasebias.formats.text_rows import TextRows
from phasebias.formats.writers.integer_clock_file import NEEDS_CLOCKS, integer_clock_text
from phasebias.signals import lanes
from phasebias.storage.frames import constant, stacked
from phasebias.storage.source import read_source
from phasebias.times import DAY, SECOND, from_words

_NAME = "cnes-clock"
_ROW = re.compile(
    r"^WL[ \t]+(?P<name>[A-Z]\d\d)[ \t]+(?P<date>\d{4}(?:[ \t]+[\d.]+){5})[ \t]+\d+[ \t]+(?P<value>\S+)"
    r"[ \t]+0(?P<first>\d)0(?P<second>\d)",
    re.MULTILINE,
)
"""Such as `WL G01  2020  3  1 12  0  0.000000  1  -0.676000E+00  0102`, which is of the bands 1 and 2."""
_ROW_START = re.compile(r"WL +[A-Z]\d\d +\d{4} ")


def _recognises(head: Head) -> bool:
    return "WL" in head.text and _ROW.search(head.text.replace("\r", "\n")) is not None


def read_product(path: Path) -> Product:
    """Return the wide lanes, and the narrow lanes of those whose bands are ours."""
    source = read_source(path)
    content = with_newlines(source.text)
    text = TextRows.of_text(path, content, source.cut)
    header = content[:end] if (end := content.find("END OF HEADER")) >= 0 else content
    name = origin_in(path, header).name
    largest = math.inf if name.startswith(OUR_CENTRE) else FEW_CYCLES  # ours may hold any whole cycles
    rows = plausible(bias_table(_wide_lanes(text)), text.damage, largest)
    if "\nAS " in content[: content.rfind("\n") + 1]:
        clocks = clocks_in(path, content, source.cut, text.damage).clocks
        narrow = _narrow_lanes(rows.drop_duplicates(["signal", "epoch", "name"]), clocks)
        rows = (
            stacked([rows, narrow.assign(clock_product=constant(name, len(narrow)))]) if len(narrow) else rows
        )
    elif not any("END OF HEADER" in line for line in text.lines) or text.lines[-1][:2] in ("A", "AS", "AR"):
        text.cut_off()
    return replace(product_of(text, rows, _NAME), clocks=name or None, integer_clocks=True)


def _wide_lanes(text: TextRows) -> Iterator[BiasRow]:
    run_together = text.run_together(_ROW_START)
    for line, row in text.starting_with("W"):
        if line in run_together or not "WL ".startswith(row[:3]):
            continue
        try:
            yield from _parse(row, line)
        except (ValueError, OverflowError):
            text.unreadable(line)


def _parse(row: str, line: int) -> list[BiasRow]:
    """Return a row's bias; none if it is unknown, or of a system without common carriers."""
    found = _ROW.match(row)
    if not found or found["first"] == found["second"]:
        raise ValueError
    name, value = found["name"], number(found["value"])
    first, second = name[0] + found["first"], name[0] + found["second"]
    if value == 0 or not {first, second} <= CARRIERS.keys():
        return []
    signal, sign = lane_of_bands(first, second)
    day = whole_day(from_words(found["date"].split()))
    return [BiasRow(signal, day.first, day.last, name, sign * value, line=line)]


def _narrow_lanes(wide: pd.DataFrame, clocks: dict[str, ClockSamples]) -> pd.DataFrame:
    """Return a zero for each clock sample that has a wide lane. It holds for the clock's usual step."""
    days, samples = [], []
    for day in wide.itertuples():
        clock = clocks.get(day.name)
        if clock is None or not day.signal.endswith(":WL"):
            continue
        steps = np.diff(clock.times)
        step = int(np.median(steps)) if len(steps) else SECOND
        next_start = np.minimum(clock.times + step, np.append(clock.times[1:], day.epoch + DAY))
        end = np.maximum(next_start - SECOND, clock.times)
        of_the_day = clock.times // DAY == day.epoch // DAY
        days.append((lanes()[day.signal].narrow_name, day.name, day.line))
        samples.append((clock.times[of_the_day], end[of_the_day], clock.seconds[of_the_day]))
    if not days:
        return pd.DataFrame()
    epoch, end, seconds = map(np.concatenate, zip(*samples, strict=True))
    of_sample = np.repeat(np.arange(len(days)), [len(times) for times, _, _ in samples])
    labels = pd.DataFrame(days, columns=["signal", "name", "line"])
    labels = labels.astype({"signal": "category", "name": "category"}).take(of_sample)
    return labels.reset_index(drop=True).assign(epoch=epoch, end=end, clock=seconds, value=0.0)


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
