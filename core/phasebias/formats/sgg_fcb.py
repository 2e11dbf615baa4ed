"""Fractional cycle biases from Wuhan University's School of Geodesy and Geomatics.

The header has the day's wide lanes, and narrow lanes follow every 15 minutes. Both have the
opposite of our sign.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from phasebias.formats.bias_rows import FEW_CYCLES, BiasRow, bias_table, plausible, product_of, whole_day
from phasebias.formats.description import AsProduct, Format, Head
from phasebias.formats.epoch_blocks import Block, SatelliteRow
from phasebias.formats.fields import LABEL_COLUMN, number
from phasebias.formats.lane_names import signal_with_b2i
from phasebias.formats.records import Product
from phasebias.formats.text_rows import TextRows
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
_SYSTEMS = "GECJ"


def _recognises(head: Head) -> bool:
    """Go by the first line; if that is lost, by the rows."""
    if "FCB DATA" in head.text[:100]:
        return True
    return re.search(r"^WL  [A-Z]\d\d  \d .{40,}COMMENT", head.text, re.MULTILINE) is not None


@dataclass
class _Blocks:
    """A file's rows. Each `*` line dates the wide lanes or the narrow lanes that follow it."""

    text: TextRows
    blocks: list[Block] = field(default_factory=list)
    wide_lanes: set[int] = field(default_factory=set)
    """The places in `blocks` of those with wide lanes."""

    def read(self) -> None:
        in_header = True
        for line, text in enumerate(self.text.lines, 1):
            if found := _NARROW_LANE.match(text):
                self._add(line, found, is_wide=False)
                in_header = False
            elif found := _WIDE_LANE.match(text):
                self._add(line, found, is_wide=True)
            elif text.startswith("*"):
                self._open(line, text)
            elif text.startswith("WL") or text.rstrip() == "W":
                self.text.unreadable(line)
            elif _LABEL.search(text):
                in_header = not text.rstrip().endswith("END OF HEADER")
            elif text.strip() and (not in_header or line == len(self.text.lines)):
                self.text.unreadable(line)

    def _open(self, line: int, text: str) -> None:
        try:
            self.blocks.append(Block(line, from_words(text[1:].split())))
        except (ValueError, OverflowError):
            self.blocks.append(Block(line, None))
            self.text.unreadable(line)

    def _add(self, line: int, found: re.Match[str], is_wide: bool) -> None:
        last = len(self.blocks) - 1
        if not self.blocks or (self.blocks[last].rows and (last in self.wide_lanes) != is_wide):
            self.blocks.append(Block(line, None))
        if is_wide:
            self.wide_lanes.add(len(self.blocks) - 1)
        self.blocks[-1].rows.append(SatelliteRow(line, found[1], number(found[2]), number(found[3])))

    def biases(self) -> Iterator[BiasRow]:
        """Yield the rows. Wide lanes whose own date is lost have that of the narrow lanes after them."""
        cut = self._cut_lines()
        for place, block in enumerate(self.blocks):
            is_wide = place in self.wide_lanes
            if is_wide and block.epoch is None and place + 1 < len(self.blocks):
                block.epoch = self.blocks[place + 1].epoch
            rows = block.dated_rows(self.text.damage)
            if block.epoch is None:
                continue
            span = (
                whole_day(block.epoch)
                if is_wide
                else Span(block.epoch, block.epoch + _NARROW_LANE_STEP - SECOND)
            )
            for row in rows:
                if row.name[0] in _SYSTEMS and row.line not in cut:
                    signal = signal_with_b2i("WL" if is_wide else "NL", row.name, block.epoch)
                    yield BiasRow(signal, span.first, span.last, row.name, -row.value, row.sigma, row.line)

    def _cut_lines(self) -> set[int]:
        wide: list[int] = []
        narrow: list[int] = []
        for place, block in enumerate(self.blocks):
            (wide if place in self.wide_lanes else narrow).extend(row.line for row in block.rows)
        return self.text.cut_short(wide, LABEL_COLUMN) | self.text.cut_short(narrow)

    def ends_early(self) -> bool:
        """Say whether the file stops in its header, or in an epoch before the day's last.

        Such an epoch has the first few of the satellites above it, which may be the wide lanes'.
        """
        if len(self.blocks) - 1 in self.wide_lanes:
            return not any("END OF HEADER" in line for line in self.text.lines[self.blocks[-1].line :])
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
    rows = plausible(bias_table(blocks.biases()), text.damage, FEW_CYCLES)
    if blocks.ends_early():
        text.cut_off()
    return replace(product_of(text, rows, _NAME), clocks=_clock_product(text.lines))


def _clock_product(lines: list[str]) -> str | None:
    """Read a header line like `G   cod_05      igs08.atx`. Its `_05` is only the clocks' rate."""
    for line in lines:
        if _PRODUCT_LABEL in line:
            return re.sub(r"_\d+$", "", line[_PRODUCT_COLUMNS].strip()) or None
    return None


FORMAT = Format(_NAME, recognises=_recognises, product=AsProduct(read_product), suffixes=("fcb",))
