"""Antenna calibrations in ANTEX 1.3 and 1.4.

A model has hundreds of antennas and a network needs a few dozen. So only each entry's first records are
read at once, and its numbers when they are asked for.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phasebias.formats.damage import Damage
from phasebias.formats.description import Format, Head
from phasebias.formats.fields import antenna_and_radome, decimals, line_at, with_newlines
from phasebias.formats.model_records import Antenna, AntennaEntry, BandCalibration, ModelName
from phasebias.formats.product_names import model_name
from phasebias.formats.records import FOREVER
from phasebias.formats.roles import ANTENNAS
from phasebias.messages import InputError, count
from phasebias.numerics import Array
from phasebias.storage.source import decode, read_source
from phasebias.times import Span, from_words

_MILLIMETRE = 1e-3
_TAR_MARK, _TAR_HEADER = slice(257, 262), 512
_TYPE, _SERIAL, _VEHICLE = slice(0, 20), slice(20, 40), slice(40, 50)
_MARK = re.compile(r"OF ANTENNA(?=[ \t]*\n| .*ANTEX VERSION)")
"""The end of the labels START OF ANTENNA and END OF ANTENNA. A joined file may follow in the line."""
_CUT_RECORD = re.compile(r"\n *\d[\d. ]*(?:V|VA|VAL|VALI|VALID|VALID (?:F|FR|FRO|U|UN|UNT|UNTI))? *(?=\n)")
"""A record of numbers, such as a date, that has lost its label."""
_BAND_START = re.compile(r"START OF FREQUENCY[ \t]*\n")
_COLUMN_WIDTH = 8
_LARGEST_OFFSET = 10
"""In metres."""
_model_called = lru_cache(maxsize=256)(model_name)
_SATELLITE = re.compile(r"[GRECJIS]\d\d")
_BAND = re.compile(r"([A-Z]?) ?0?(\d+)")
_NUMBER = re.compile(r"[-+]?\d*\.\d+|\S+")
"""Wide values may touch, as in `-1000.00-1000.00`."""


class _Record(NamedTuple):
    """A labelled line, by its place in the file's text."""

    content: str
    start: int
    end: int


@dataclass(frozen=True)
class _Part:
    """A stretch of a file's text."""

    path: Path
    text: str
    start: int
    end: int

    def between(self, start: int, end: int) -> "_Part":
        return _Part(self.path, self.text, start, end)

    def find(self, label: str) -> _Record | None:
        """Return the first line that ends in a label. A comment may quote one, and does not end in it."""
        position = self.start
        while (position := self.text.find(label, position, self.end)) >= 0:
            start, end = self.text.rfind("\n", 0, position) + 1, self.text.find("\n", position)
            if not self.text[position + len(label) : end].strip():
                return _Record(self.text[start:position], start, end)
            position = end
        return None

    def need(self, label: str) -> _Record:
        record = self.find(label)
        if record is None:
            raise self.error(f"a record {label} should follow", self.start)
        return record

    def numbers(self, record: _Record, size: int) -> Array:
        """Return a record's numbers. Edited files pad their rows with zeros."""
        words = _NUMBER.findall(record.content)
        try:
            values = np.array(words, float)
        except ValueError:
            values = np.empty(0)
        if len(values) < size or values[size:].any() or not np.isfinite(values).all():
            raise self.error(f"{size} numbers should stand here", record.start)
        ends_within_a_column = len(record.content) % _COLUMN_WIDTH and not record.content.endswith(" ")
        if len(words) == size > 1 and decimals(words[-1]) < decimals(words[-2]) and ends_within_a_column:
            raise self.error("the last number is cut short", record.start)
        return values[:size]

    def error(self, cause: str, position: int) -> "_Fault":
        return _Fault(cause, self.path, line_at(self.text, position))


class _Fault(InputError):
    """What makes one antenna unusable."""

    def __init__(self, cause: str, path: Path, line: int):
        super().__init__(f"{cause}. Mend it, or get a fresh copy.", path, line)
        self.cause, self.path, self.line = cause, path, line

    def __reduce__(self) -> tuple[type["_Fault"], tuple[str, Path, int]]:
        return _Fault, (self.cause, self.path, self.line)


def _recognises(head: Head) -> bool:
    return "ANTEX VERSION" in head.first_line


def read_antex(path: Path) -> list[AntennaEntry]:
    """Return a file's entries, in its order. Damage costs the antenna that it touches."""
    source = read_source(path)
    is_tar = source.data[_TAR_MARK] == b"ustar"
    text = with_newlines(decode(source.data[_TAR_HEADER:] if is_tar else source.data)) + "\n"
    damage, entries = Damage(path), []
    for part in _antennas(_Part(path, text, 0, len(text)), damage):
        try:
            entries.append(_entry(part))
        except _Fault as fault:
            damage.add(fault.line, f"{fault.cause}, so this antenna was left out")
    if source.cut:
        damage.ends_early(line_at(text, len(text.rstrip())), "its whole antennas")
    if not entries:
        raise damage.refusal("the ANTEX file has no whole antenna")
    damage.warn()
    return _with_models(entries, path)


def _antennas(whole: _Part, damage: Damage) -> Iterator[_Part]:
    """Yield the stretch of each antenna. Either of its two marks is enough to part it from the next."""
    text, start, is_open = whole.text, 0, False
    for mark in _MARK.finditer(text):
        label = text[max(0, mark.start() - len("START ")) : mark.start()]
        opens = label == "START "
        if not (opens or label.endswith("END ")):
            continue
        part = whole.between(start, mark.start())
        if not is_open:
            _refuse_relative(part)
        if is_open and not opens:
            yield part
        elif part.find("TYPE / SERIAL NO"):
            yield from _without_a_mark(part, "END" if opens else "START", damage)
        elif is_open or not opens:
            damage.add(line_at(text, mark.start()), "this mark belongs to no antenna")
        start, is_open = mark.end(), opens
    rest = text[start:-1]
    unended_line = rest.rpartition("\n")[2] if "\n" in rest else ""
    ends_within_a_mark = len(unended_line) > _COLUMN_WIDTH and "START OF ANTENNA".startswith(
        unended_line.strip()
    )
    if is_open or ends_within_a_mark or "TYPE / SERIAL NO" in rest:
        damage.ends_early(line_at(text, len(text.rstrip())), "its whole antennas")


def _without_a_mark(part: _Part, mark: str, damage: Damage) -> Iterator[_Part]:
    """Yield an antenna that lacks its START or its END, unless it stops within a band."""
    bands = part.text.count("END OF FREQUENCY", part.start, part.end)
    is_usable = 0 < bands == len(_BAND_START.findall(part.text, part.start, part.end))
    kept = f"was kept with the {count(bands, 'band')} that it has" if is_usable else "was left out"
    line = line_at(part.text, part.need("TYPE / SERIAL NO").start)
    damage.add(line, f"this antenna lacks its {mark} OF ANTENNA, and {kept}")
    if is_usable:
        yield part


def _refuse_relative(header: _Part) -> None:
    record = header.find("PCV TYPE / REFANT")
    if record and record.content.startswith("R"):
        cause = "these calibrations are relative to another antenna. Give absolute ones, such as igs20.atx."
        raise InputError(cause, header.path, line_at(header.text, record.start))


def _with_models(entries: list[AntennaEntry], path: Path) -> list[AntennaEntry]:
    """Give the entries that name no model the file's commonest, or else the one in the file's name."""
    named = Counter(entry.model for entry in entries if entry.model.generation)
    usual = named.most_common(1)[0][0] if named else model_name(path.name)
    return [entry if entry.model.generation else replace(entry, model=usual) for entry in entries]


def _entry(part: _Part) -> AntennaEntry:
    first_band = part.find("START OF FREQUENCY")
    top = part.between(part.start, first_band.start if first_band else part.end)
    names = top.need("TYPE / SERIAL NO").content
    kind, radome = antenna_and_radome(names[_TYPE])
    serial = names[_SERIAL].strip()
    has_radome = radome and kind != "BLOCK"  # the IIIA of BLOCK IIIA is none
    is_satellite = bool(_SATELLITE.fullmatch(serial) and (names[_VEHICLE].strip() or not has_radome))
    if is_satellite:
        kind, radome = names[_TYPE].strip(), ""
    valid = Span(_date(top, "VALID FROM", 0), _date(top, "VALID UNTIL", FOREVER))
    code = top.find("SINEX CODE")
    model = _model_called(code.content) if code else ModelName()
    read = partial(_calibrated, Antenna(kind, radome, serial, valid, {}), part)
    return AntennaEntry(kind, radome, serial, is_satellite, valid, model, read)


def _date(top: _Part, label: str, default: int) -> int:
    record = top.find(label)
    if record is None or not record.content.strip():
        return default
    words = record.content.split()
    try:
        return FOREVER if int(words[0]) > 2199 else from_words(words)
    except (ValueError, OverflowError):
        raise top.error(f"the {label} date cannot be read", record.start) from None


def _calibrated(antenna: Antenna, part: _Part) -> Antenna:
    """Return an antenna with its bands. The blocks of their RMS errors are passed by."""
    angles, azimuths = _angles(part), _azimuths(part)
    bands: dict[str, BandCalibration] = {}
    rest = part
    while start := rest.find("START OF FREQUENCY"):
        _check_between_bands(part.between(rest.start, start.start), is_top=not bands)
        name = _BAND.fullmatch(start.content.strip())
        if not name:
            raise part.error("a band such as G01 should stand here", start.start)
        end = part.between(start.end, part.end).need("END OF FREQUENCY")
        bands[(name[1] or "G") + name[2]] = _band(part.between(start.end, end.start), angles, azimuths)
        rest = part.between(end.end, part.end)
    _check_between_bands(rest, is_top=not bands)
    return replace(antenna, bands=bands)


def _check_between_bands(part: _Part, is_top: bool) -> None:
    """Refuse a band that has lost its start, and at the antenna's top a date that was cut short."""
    if stray := part.find("END OF FREQUENCY"):
        raise part.error("this band has no START OF FREQUENCY", stray.start)
    if is_top and (cut := _CUT_RECORD.search(part.text, part.start, part.end)):
        raise part.error("this record is cut short", cut.end())


def _angles(part: _Part) -> Array:
    record = part.need("ZEN1 / ZEN2 / DZEN")
    first, last, step = part.numbers(record, 3)
    if not (-180 <= first < last <= 180 and step >= 0.01):
        raise part.error("these angles make no grid", record.start)
    return np.linspace(first, last, round((last - first) / step) + 1)


def _azimuths(part: _Part) -> Array:
    """Return the azimuths of a pattern's rows; none if it does not depend on them."""
    record = part.need("DAZI")
    (step,) = part.numbers(record, 1)
    if step == 0:
        return np.empty(0)
    if not 0.01 <= step <= 360:
        raise part.error("this step makes no grid", record.start)
    return np.linspace(0, 360, round(360 / step) + 1)


def _band(part: _Part, angles: Array, azimuths: Array) -> BandCalibration:
    """Read the offset, the row NOAZI, and then a row for each azimuth, which starts with that azimuth."""
    record = part.need("NORTH / EAST / UP")
    offset = part.numbers(record, 3) * _MILLIMETRE
    if (largest := np.abs(offset).max()) > _LARGEST_OFFSET:
        raise part.error(f"an offset of {largest:,.0f} m is no antenna's", record.start)
    rows = _rows(part.between(record.end + 1, part.end))
    if len(rows) != 1 + len(azimuths) or "NOAZI" not in rows[0].content:
        raise part.error(f"a row NOAZI and {len(azimuths)} rows by azimuth should follow", record.start)
    if not len(azimuths):
        row = rows[0]._replace(content=rows[0].content.replace("NOAZI", "     "))
        return BandCalibration(offset, angles, part.numbers(row, len(angles))[None] * _MILLIMETRE)
    grid = np.array([part.numbers(row, 1 + len(angles)) for row in rows[1:]])  # (azimuths, 1 + angles)
    misplaced = np.abs(grid[:, 0] - azimuths) > 0.06
    if misplaced.any():
        index = int(np.argmax(misplaced))
        raise part.error(f"the row of azimuth {azimuths[index]:g} should stand here", rows[1 + index].start)
    return BandCalibration(offset, angles, grid[:, 1:] * _MILLIMETRE)


def _rows(part: _Part) -> list[_Record]:
    rows, start = [], part.start
    for line in part.text[part.start : part.end].split("\n"):
        if line.strip() and not line.rstrip().endswith("COMMENT"):
            rows.append(_Record(line, start, start + len(line)))
        start += len(line) + 1
    return rows


FORMAT = Format("antex", recognises=_recognises, readers={ANTENNAS: read_antex}, called="ANTEX")
