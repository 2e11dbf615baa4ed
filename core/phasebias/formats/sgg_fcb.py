"""Fractional cycle biases from Wuhan University's School of Geodesy and Geomatics.

The header has the day's wide lanes, and narrow lanes follow every 15 minutes. Both have the
opposite of our sign.
"""

import re
from dataclasses import dataclass, field, replace
from itertools import groupby, starmap
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.formats.bias_rows import FEW_CYCLES, bias_columns, bias_table, plausible, product_of, whole_day
from phasebias.formats.description import AsProduct, Format, Head
from phasebias.formats.epoch_blocks import Block, SatelliteRow
from phasebias.formats.fields import LABEL_COLUMN, number
from phasebias.formats.lane_names import signals_with_b2i
from phasebias.formats.records import Product
from phasebias.formats.row_shapes import matching_lines
from phasebias.formats.text_rows import TextRows
from phasebias.storage.frames import stacked
from phasebias.times import DAY, SECOND, Span, from_words

_NAME = "sgg-fcb"
_NARROW_LANE_STEP = 900 * SECOND
_PRODUCT_LABEL = "SYS/EXT PROD APPLIED"
_PRODUCT_COLUMNS = slice(4, 15)
_WIDE_LANE = re.compile(r"WL\s+([A-Z]\d\d)\s+\d\s+(\S+)\s+(?!COMMENT)(\S+)")
"""Such as `WL  G01  2  -0.252  0.010`."""
_NARROW_LANE = re.compile(r"P([A-Z]\d\d)\s+(\S+)\s+(\S+)\s*$")
"""Such as `PG01  -0.180  0.009`."""
_LABEL = re.compile(r"(COMMENT|TYPE|DATE|CENTER|APPLIED|STA|LIST|HEADER)\s*$")
_ROW_START = re.compile(r"WL +[A-Z]\d\d +\d ")
_FILE_START = re.compile(r"\d\.\d\d {2,}FCB DATA")
_AMID_A_LINE = re.compile(r"P(?<=.P)[A-Z]\d\d +-?\d*\.")
"""A narrow lane's row, which is looked for only where it should not be."""
_SYSTEMS = "GECJ"


def _recognises(head: Head) -> bool:
    """Go by the first line; if that is lost, by the rows."""
    if "FCB DATA" in head.text[:100]:
        return True
    return re.search(r"\nWL  [A-Z]\d\d  \d .{40,}COMMENT", "\n" + head.text) is not None


def _narrow_lanes(text: TextRows) -> dict[int, SatelliteRow]:
    """Return the narrow lanes' rows, by line."""
    places, (names, values, sigmas) = matching_lines(_NARROW_LANE, text.content)
    lines = (places + 1).tolist()
    rows = zip(lines, names.texts(), values.numbers().tolist(), sigmas.numbers().tolist(), strict=True)
    return dict(zip(lines, starmap(SatelliteRow, rows), strict=True))


class _Dated(NamedTuple):
    span: Span
    rows: list[SatelliteRow]


def _table(lane: str, blocks: list[_Dated]) -> pd.DataFrame:
    """Return one lane's rows as a `bias_table`, in our sign."""
    line, name, value, sigma = zip(*(row for block in blocks for row in block.rows), strict=True)
    spans = np.repeat([block.span for block in blocks], [len(block.rows) for block in blocks], axis=0)
    satellites = pd.Categorical(np.array(name, object))
    signal = signals_with_b2i(lane, satellites, spans[:, 0])
    return bias_columns(signal, spans, satellites, -np.array(value), np.array(sigma), np.array(line))


@dataclass
class _Blocks:
    """A file's rows. Each `*` line dates the wide lanes or the narrow lanes that follow it."""

    text: TextRows
    blocks: list[Block] = field(default_factory=list)
    wide_lanes: set[int] = field(default_factory=set)
    """The places in `blocks` of those with wide lanes."""

    def read(self) -> None:
        narrow, in_header = _narrow_lanes(self.text), True
        run_together = set().union(*map(self.text.run_together, (_FILE_START, _ROW_START, _AMID_A_LINE)))
        for is_narrow, run in groupby(range(1, len(self.text.lines) + 1), narrow.__contains__):
            if is_narrow:
                self._add([narrow[line] for line in run], is_wide=False)
                in_header = False
                continue
            for line in run:
                is_first = "FCB DATA" in self.text.lines[line - 1]
                if is_first and line > 1 and self.ends_early(line - 1):
                    self.text.damage.add(line - 1, "one of the joined files ends early here")
                if line not in run_together:
                    in_header = self._read_other(line, in_header)

    def _read_other(self, line: int, in_header: bool) -> bool:
        """Take in a line that is no narrow lane, and say whether the next is in the header."""
        text = self.text.lines[line - 1]
        if found := _WIDE_LANE.match(text):
            self._add([SatelliteRow(line, found[1], number(found[2]), number(found[3]))], is_wide=True)
        elif text.startswith("*"):
            self._open(line, text)
        elif text.startswith("WL") or text.rstrip() == "W":
            self.text.unreadable(line)
        elif _LABEL.search(text):
            return not text.rstrip().endswith("END OF HEADER")
        elif text.strip() and (not in_header or line == len(self.text.lines)):
            self.text.unreadable(line)
        return in_header

    def _open(self, line: int, text: str) -> None:
        try:
            self.blocks.append(Block(line, from_words(text[1:].split())))
        except (ValueError, OverflowError):
            self.blocks.append(Block(line, None))
            self.text.unreadable(line)

    def _add(self, rows: list[SatelliteRow], is_wide: bool) -> None:
        last = len(self.blocks) - 1
        if not self.blocks or (self.blocks[last].rows and (last in self.wide_lanes) != is_wide):
            self.blocks.append(Block(rows[0].line, None))
        if is_wide:
            self.wide_lanes.add(len(self.blocks) - 1)
        self.blocks[-1].rows += rows

    def biases(self) -> pd.DataFrame:
        """Return a `bias_table`. Wide lanes whose own date is lost have that of the narrow lanes after."""
        cut = self._cut_lines()
        lanes: dict[str, list[_Dated]] = {"WL": [], "NL": []}
        for place, block in enumerate(self.blocks):
            is_wide = place in self.wide_lanes
            if is_wide and block.epoch is None and place + 1 < len(self.blocks):
                block.epoch = self.blocks[place + 1].epoch
            rows = block.dated_rows(self.text.damage)
            rows = [row for row in rows if row.name[0] in _SYSTEMS and row.line not in cut]
            if block.epoch is None or not rows:
                continue
            if is_wide:
                lanes["WL"].append(_Dated(whole_day(block.epoch), rows))
            else:
                lanes["NL"].append(_Dated(Span(block.epoch, block.epoch + _NARROW_LANE_STEP - SECOND), rows))
        tables = [_table(lane, blocks) for lane, blocks in lanes.items() if blocks]
        return stacked(tables).sort_values("line", ignore_index=True) if tables else bias_table([])

    def _cut_lines(self) -> set[int]:
        wide: list[int] = []
        narrow: list[int] = []
        for place, block in enumerate(self.blocks):
            (wide if place in self.wide_lanes else narrow).extend(row.line for row in block.rows)
        return self.text.cut_short(wide, LABEL_COLUMN) | self.text.cut_short(narrow)

    def ends_early(self, last_line: int) -> bool:
        """Say whether the file read so far stops in its header, or in an epoch before the day's last.

        Such an epoch has the first few of the satellites above it, which may be the wide lanes'.
        """
        if len(self.blocks) - 1 in self.wide_lanes:
            return not any(
                "END OF HEADER" in line for line in self.text.lines[self.blocks[-1].line : last_line]
            )
        if len(self.blocks) < 2:
            return False
        before, last = self.blocks[-2:]
        if last.epoch is None or last.epoch % DAY >= DAY - _NARROW_LANE_STEP:
            return False
        names, earlier = ([row.name for row in block.rows] for block in (last, before))
        return len(names) < len(earlier) and names == earlier[: len(names)]


def read_product(path: Path) -> Product:
    """Return the wide and narrow lanes."""
    text = TextRows.of(path)
    blocks = _Blocks(text)
    blocks.read()
    rows = plausible(blocks.biases(), text.damage, FEW_CYCLES)
    if blocks.ends_early(len(text.lines)):
        text.cut_off()
    return replace(product_of(text, rows, _NAME), clocks=_clock_product(text.lines))


def _clock_product(lines: list[str]) -> str | None:
    """Read a header line like `G   cod_05      igs08.atx`. Its `_05` is only the clocks' rate."""
    for line in lines:
        if _PRODUCT_LABEL in line:
            return re.sub(r"_\d+$", "", line[_PRODUCT_COLUMNS].strip()) or None
    return None


FORMAT = Format(_NAME, recognises=_recognises, product=AsProduct(read_product), suffixes=("fcb",))
