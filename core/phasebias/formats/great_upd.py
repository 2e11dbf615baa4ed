"""GREAT-UPD's products: `upd_wl`, `upd_ewl` and `upd_nl`. Its GPS wide lanes keep the satellites' P1-P2 bias.

Release 1.1 turned the narrow lane's sign round, and a file does not say which release made it. It is read
as one of release 1.0, like the published samples.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.formats.bias_rows import bias_columns, bias_table, plausible, product_of, whole_day
from phasebias.formats.damage import Damage
from phasebias.formats.description import AsExport, AsProduct, Companion, Format, Head
from phasebias.formats.epoch_blocks import Block, SatelliteRow
from phasebias.formats.fields import number, numbers
from phasebias.formats.lane_names import sends_b2i, signals_with_b2i
from phasebias.formats.records import CodeTerm, Product
from phasebias.formats.text_rows import TextRows
from phasebias.formats.writers.upd_file import (
    CLOCKS_MARK,
    NOTE_MARK,
    OUR_ROW,
    P1_P2,
    TITLE,
    WITH_P1_P2,
    YEAR_AND_DAY,
    sign_in_file,
    upd_text,
)
from phasebias.messages import InputError, located, log, some
from phasebias.numerics import Array
from phasebias.storage.frames import stacked
from phasebias.times import DAY, MJD_OF_1970, SECOND, Span, day_of_year

_NAME = "great-upd"
_EPOCH = "EPOCH-TIME"
_LANES = ("EWL", "WL", "NL")
_EARLY_MARK = "by phasebias"
"""In the title of the first release's exports. They have no P1-P2 term, and signs of their own."""
_LANE = re.compile(r"upd_(EWL|WL|NL)(?![A-Z\d]|_epoch)", re.IGNORECASE)
_ROW = re.compile(r"[^\S\n]*+([A-WYZ]\d\d)[^\S\n]++(\S++)[^\S\n]++(\S++)[^\S\n]++\d++[^\S\n]*+$")
_ANY_LINE = re.compile(rf"\n(?:{_ROW.pattern})?", re.MULTILINE)
"""Matches at every line, with the fields of a satellite's row."""
_SECOND_ROW = re.compile(r"^\s*+\S.+(?:[A-Z]\d\d +[-\d]|EPOCH-TIME)")
_ROW_AFTER_A_COMMENT = re.compile(r"[^%\s] +(?:[A-Z]\d\d +-?\d+\.\d+ +\d+\.\d+ +\d+\s*$|EPOCH-TIME +\d)")
_UNUSABLE = ("x", "X")
"""It starts such a row."""
_SYSTEMS = "GECJ"
_NO_DATA = 1000.0
"""A sigma this large marks a satellite without data."""
_LARGEST = 900.0
"""Cycles. Our own files may hold any whole cycles."""
_P1_P2_TERM = CodeTerm(
    signal="G:WL",
    code=P1_P2,
    hint=(
        "is a GREAT-UPD GPS product, which usually carries a P1-P2 term: "
        "give CODE's P1P2 DCB file with --with."
    ),
    applied="the P1-P2 biases were applied to this GREAT-UPD GPS wide lane.",
)
_OTHER_RELEASE = (
    "was read as a product of GREAT-UPD 1.0. From 1.1 on, its narrow lane has the opposite sign: "
    "--sign NAME:NL=-1 turns it round."
)
_NOTE_LOST = (
    "phasebias wrote this file, and its note after EOF is gone. Its clock product is not known, "
    "and a GPS wide lane is taken to have the P1-P2 term"
)


def _recognises(head: Head) -> bool:
    """Go by the title; if that is lost, by the lines after it."""
    if head.text.lstrip().startswith(TITLE):
        return True
    lines = head.text[:400].splitlines()[:3]
    if any(line.startswith((TITLE, f" {_EPOCH} ")) for line in lines):
        return True
    return any(map(_ROW.match, lines)) and re.search(r"^EOF\s*$", head.text, re.MULTILINE) is not None


class _Rows(NamedTuple):
    """The satellites' rows as columns, since a day has a hundred thousand. Each is (rows,)."""

    line: Array
    name: Array
    value: Array
    sigma: Array

    @classmethod
    def of(cls, text: TextRows) -> "_Rows":
        pieces = _ANY_LINE.split("\n" + "\n".join(text.lines))
        names, values, sigmas = (list(filter(None, pieces[first::4])) for first in (1, 2, 3))
        lines = np.flatnonzero(list(map(bool, pieces[1::4]))) + 1
        return cls(lines, np.array(names, object), np.array(numbers(values)), np.array(numbers(sigmas)))


@dataclass
class _Block:
    """An epoch's line, and the places among the `_Rows` of those under it."""

    line: int
    epoch: int | None
    places: list[int] = field(default_factory=list)

    def dated(self, rows: _Rows, damage: Damage) -> list[int]:
        """Return the places of the rows that are surely of this epoch, and enter the others."""
        if self.epoch is not None and len(set(rows.name[self.places])) == len(self.places):
            return self.places
        own = zip(*(column[self.places].tolist() for column in rows), strict=True)
        block = Block(self.line, self.epoch, [SatelliteRow(*row) for row in own])
        return self.places[: len(block.dated_rows(damage))]


@dataclass
class _Part:
    """One of the files that were joined, or the only one."""

    line: int
    title: str = ""
    note: str = ""
    """What phasebias wrote after the end."""
    has_our_rows: bool = False
    """Its first rows are laid out as only phasebias does it, which tells the signs if the note is lost."""
    blocks: list[_Block] = field(default_factory=list)
    has_epochs: bool = False
    is_closed: bool = False

    @property
    def is_early(self) -> bool:
        return _EARLY_MARK in self.title

    @property
    def is_ours(self) -> bool:
        return self.is_early or bool(self.note) or self.has_our_rows

    @property
    def may_have_p1_p2(self) -> bool:
        return WITH_P1_P2 in self.note if self.note else not self.is_early

    def sign(self, lane: str, system: str) -> int:
        """Return the factor from a value to our bias."""
        if self.is_early:
            return 1 if (lane, system) == ("EWL", "C") else -1
        return -1 if lane == "NL" and not self.is_ours else sign_in_file(lane, system)


def read_upd(path: Path) -> Product:
    """Return the lane that a file holds."""
    text = TextRows.of(path)
    columns = _Rows.of(text)
    parts = _parts(text, columns)
    if not parts[-1].is_closed:
        text.cut_off()
    for part in parts:
        if part.has_our_rows and part.is_closed and not (part.note or part.is_early):
            text.damage.add(part.line, _NOTE_LOST)
    tables = [
        plausible(_biases(part, columns, text), text.damage, math.inf if part.is_ours else _LARGEST)
        for part in parts
    ]
    theirs = {
        signal
        for part, own in zip(parts, tables, strict=True)
        if not part.is_ours
        for signal in own["signal"].unique()
    }
    rows = _without_unknown_bands(stacked(tables), path) if any(map(len, tables)) else tables[0]
    product = product_of(text, rows, _NAME)
    if "G:EWL" in theirs:
        note = "GREAT-UPD's GPS extra-wide lane has P1-P2 and inter-frequency clock terms, which stay in it."
        log.warning(located(note, path))
    has_term = any(
        part.may_have_p1_p2 and (own["signal"] == "G:WL").any()
        for part, own in zip(parts, tables, strict=True)
    )
    clocks = (
        f"{part.title}{part.note.removesuffix('.')}".partition(CLOCKS_MARK)[2].strip() for part in parts
    )
    return replace(
        product,
        code_term=_P1_P2_TERM if has_term else None,
        hints={signal: _OTHER_RELEASE for signal in sorted(theirs) if ":NL" in signal},
        is_imitation=not theirs and not has_term,
        clocks=next(filter(None, clocks), None),
    )


def _parts(text: TextRows, rows: _Rows) -> list[_Part]:
    """Sort the lines into files and epochs."""
    parts = [_Part(1)]
    for line, places in _runs(rows, len(text.lines)):
        part, row = parts[-1], text.lines[line - 1]
        if row.lstrip().startswith(_UNUSABLE):
            text.pass_over(line, _SECOND_ROW)
            continue
        if places or row.lstrip().startswith(_EPOCH[:2]):
            if part.is_closed:  # the title of a joined file is lost
                parts.append(part := _Part(line))
            _add_lines(part, line, places, text)
        elif row.startswith(NOTE_MARK[:3]):
            if not row.startswith(NOTE_MARK) or not row.rstrip().endswith("."):
                cause = "this note, which tells the file's conventions, is cut short. Export the file again."
                raise InputError(cause, text.path, line)
            part.note = row.strip()
        elif row.lstrip("\ufeff \t").startswith(TITLE[:3]):
            parts.append(_Part(line, row.strip("\ufeff \t")))
        elif row.strip().startswith("EOF"):
            part.is_closed = True
        elif row.startswith("%") and len(row.strip()) > 1:
            text.pass_over(line, _ROW_AFTER_A_COMMENT)
        elif row.strip():
            text.unreadable(line)
    cut = text.cut_short(
        [block.line for part in parts if part.has_epochs for block in part.blocks if block.epoch]
    )
    for block in (block for part in parts for block in part.blocks if block.line in cut):
        block.epoch = None
    return [part for part in parts if part.blocks] or parts[-1:]


def _runs(rows: _Rows, lines: int) -> Iterator[tuple[int, range]]:
    """Yield the first line of each run of rows, with their places; and every other line, with none."""
    line, taken = 1, 0
    for other in np.setdiff1d(np.arange(1, lines + 2), rows.line, assume_unique=True).tolist():
        if other > line:
            yield line, range(taken, taken + other - line)
        if other <= lines:
            yield other, range(0)
        line, taken = other + 1, taken + other - line


def _add_lines(part: _Part, line: int, places: range, text: TextRows) -> None:
    """Take in a run of satellites' rows from this line on, or else an epoch's line."""
    if not places:
        part.blocks.append(_Block(line, _epoch_in(text.lines[line - 1])))
        part.has_epochs = True
        if part.blocks[-1].epoch is None:
            text.unreadable(line)
        return
    if not part.blocks:
        part.blocks.append(_Block(line, None))
    if len(part.blocks) == 1:
        written = text.lines[line - 1 : line - 1 + len(places)]
        part.has_our_rows |= any(OUR_ROW.fullmatch(row.rstrip()) for row in written)
    part.blocks[-1].places += places


def _epoch_in(line: str) -> int | None:
    """Read a line like `EPOCH-TIME 58849 30.0`."""
    words = line.split()
    if len(words) != 3 or words[0] != _EPOCH:
        return None
    day, second = number(words[1]) - MJD_OF_1970, number(words[2])
    if not (0 <= day < 80_000 and 0 <= second <= 86_400):
        return None
    return round(day) * DAY + round(second * 1e3) * (SECOND // 1000)


def _biases(part: _Part, rows: _Rows, text: TextRows) -> pd.DataFrame:
    """Return the usable rows as a `bias_table`. Each is of its epoch; without epochs, of the file's day."""
    lane = _lane_of(part, text)
    blocks = [block.dated(rows, text.damage) if part.has_epochs else block.places for block in part.blocks]
    spans = [
        Span(block.epoch or 0, block.epoch or 0) if part.has_epochs else _day_of(part, text.path)
        for block in part.blocks
    ]
    if not len(places := np.fromiter(chain.from_iterable(blocks), np.int64)):
        return bias_table([])
    line, name, value, sigma = (column[places] for column in rows)
    span = np.repeat(np.array(spans, np.int64), list(map(len, blocks)), axis=0)
    satellites = pd.Categorical(name)
    signs = [part.sign(lane, own[0]) if own[0] in _SYSTEMS else 0 for own in satellites.categories.tolist()]
    sign = np.array(signs)[satellites.codes]
    signal = signals_with_b2i(lane, satellites, span[:, 0])
    table = bias_columns(signal, span, satellites, sign * value, sigma, line)
    return table[(sign != 0) & ~(sigma >= _NO_DATA)].reset_index(drop=True)


def _lane_of(part: _Part, text: TextRows) -> str:
    """Return the lane in the title; if that is missing or cut short, the one in the file's name."""
    if found := _LANE.search(part.title):
        return found[1].upper()
    if not any(f"{TITLE} upd_{lane}".startswith(part.title) for lane in _LANES):
        cause = "only upd_WL, upd_EWL and upd_NL can be compared. Give one of those."
        raise InputError(cause, text.path, part.line)
    cause = "the title is missing or cut short"
    if not (found := _LANE.search(text.path.name)):
        raise InputError(f"{cause}. Write it like `{TITLE} upd_WL`.", text.path, part.line)
    text.damage.places[part.line] = f"{cause}. Took the lane from the file's name"
    return found[1].upper()


def _day_of(part: _Part, path: Path) -> Span:
    """Return the first day that is spelt like 2020001, in what phasebias wrote or in the file's name."""
    found = YEAR_AND_DAY.search(f"{part.title} {part.note} {path.name}")
    if not found:
        cause = "a daily UPD file has its date in its name alone. Name it like upd_wl_2020001_G."
        raise InputError(cause, path, part.line)
    year = max(int(found[1]), 1970)  # ticks start there
    return whole_day(day_of_year(year, int(found[2])))


def _without_unknown_bands(rows: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Leave out BeiDou-3's extra-wide lanes. They have no B2I, and the file does not name their bands."""
    if not (is_extra_wide := rows["signal"] == "C:EWL").any():
        return rows
    extra_wide = rows[is_extra_wide]
    unknown = [row.Index for row in extra_wide.itertuples() if not sends_b2i(row.name, row.epoch)]
    if unknown:
        names = some(sorted(set(rows["name"][unknown])))
        log.warning(located(f"left out {names}: the file does not name BeiDou-3's extra-wide bands.", path))
    return rows.drop(index=unknown)


def _wide_lane_beside(path: Path) -> Companion | None:
    """Return the upd_wl file that goes with a upd_nl file."""
    if "upd_nl" not in path.name:
        return None
    sibling = path.with_name(path.name.replace("upd_nl", "upd_wl"))
    return Companion(sibling, f"a narrow lane needs its wide lane, so {sibling.name} was read with it.")


UPD = Format(
    _NAME,
    recognises=_recognises,
    product=AsProduct(read_upd, companion=_wide_lane_beside),
    export=AsExport(
        "upd",
        upd_text,
        file_pattern="upd_*",
        aliases=(_NAME, "great"),
        word_in_name="upd",
        tells_kept_term=True,
    ),
)
