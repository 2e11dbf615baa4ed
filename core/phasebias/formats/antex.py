"""Antenna calibrations in ANTEX 1.3 and 1.4.

A model has hundreds of antennas and a network needs a few dozen. So only each entry's first records are
read at once, and its numbers when they are asked for.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phasebias.formats.description import Format, Head
from phasebias.formats.fields import antenna_and_radome, line_at, with_newlines
from phasebias.formats.model_records import Antenna, AntennaEntry, BandCalibration, ModelName
from phasebias.formats.product_names import model_name
from phasebias.formats.records import FOREVER
from phasebias.formats.roles import ANTENNAS
from phasebias.messages import InputError, located, log
from phasebias.numerics import Array
from phasebias.storage.source import decode, read_source
from phasebias.times import Span, from_words

_MILLIMETRE = 1e-3
_TAR_MARK, _TAR_HEADER = slice(257, 262), 512
_TYPE, _SERIAL, _VEHICLE = slice(0, 20), slice(20, 40), slice(40, 50)
_START = re.compile(r"START OF ANTENNA[ \t]*\n")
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
        try:
            values = np.array(_NUMBER.findall(record.content), float)
        except ValueError:
            values = np.empty(0)
        if len(values) < size or values[size:].any() or not np.isfinite(values).all():
            raise self.error(f"{size} numbers should stand here", record.start)
        return values[:size]

    def error(self, cause: str, position: int) -> InputError:
        return InputError(f"{cause}. Mend it, or get a fresh copy.", self.path, line_at(self.text, position))


def _recognises(head: Head) -> bool:
    return "ANTEX VERSION" in head.first_line


def read_antex(path: Path) -> list[AntennaEntry]:
    """Return a file's entries, in its order. One that is cut off gives its whole ones."""
    source = read_source(path)
    is_tar = source.data[_TAR_MARK] == b"ustar"
    text = with_newlines(decode(source.data[_TAR_HEADER:] if is_tar else source.data)) + "\n"
    starts = [found.start() for found in _START.finditer(text)]
    whole = _Part(path, text, 0, len(text))
    _refuse_relative(whole.between(0, starts[0] if starts else 0))
    parts = [whole.between(start, end) for start, end in zip(starts, [*starts[1:], len(text)], strict=False)]
    is_cut = source.cut
    if parts and not parts[-1].find("END OF ANTENNA"):
        parts, is_cut = parts[:-1], True
    if not parts:
        raise InputError("the ANTEX file has no whole antenna. Get a fresh copy.", path)
    if is_cut:
        note = "the ANTEX file ends early. Kept the whole antennas that it has."
        log.warning(located(note, path, line_at(text, len(text) - 1)))
    return _with_models([_entry(part) for part in parts], path)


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
    model = model_name(code.content) if code else ModelName()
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
    bands = {}
    rest = part
    while start := rest.find("START OF FREQUENCY"):
        name = _BAND.fullmatch(start.content.strip())
        if not name:
            raise part.error("a band such as G01 should stand here", start.start)
        end = part.between(start.end, part.end).need("END OF FREQUENCY")
        bands[(name[1] or "G") + name[2]] = _band(part.between(start.end, end.start), angles, azimuths)
        rest = part.between(end.end, part.end)
    return replace(antenna, bands=bands)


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
    rows = _rows(part.between(record.end + 1, part.end))
    if len(rows) != 1 + len(azimuths) or "NOAZI" not in rows[0].content:
        raise part.error(f"a row NOAZI and {len(azimuths)} rows by azimuth should follow", record.start)
    if not len(azimuths):
        row = rows[0]._replace(content=rows[0].content.replace("NOAZI", ""))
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
