"""Satellite clocks from RINEX clock files, versions 2 to 3.04. `cnes_clock` reads the biases in some.

Rows are split on blanks, since version 3.04 widens the names and so moves every column.
"""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phasebias.formats.damage import Damage
from phasebias.formats.description import Format, Head
from phasebias.formats.fields import LABEL_COLUMN, with_newlines
from phasebias.formats.joined_files import Part, joined_samples, rinex_parts
from phasebias.formats.model_records import ClockFile, ClockSamples, Origin
from phasebias.formats.product_names import clocks_on_orbits, origin_of, product_called
from phasebias.formats.rinex_family import RinexType, rinex_type
from phasebias.formats.roles import CLOCKS
from phasebias.formats.row_shapes import Column, matching_lines
from phasebias.formats.strays import stray_clocks, stray_times
from phasebias.messages import InputError
from phasebias.names import satellite_name
from phasebias.numerics import Array, order_of_codes
from phasebias.storage.source import read_source
from phasebias.times import TIME_SYSTEMS, from_words, to_gps

ORBITS_COMMENT = "MADE WITH THE ORBITS OF"
"""A header comment with this and a product's name lets clocks go with another centre's orbits."""

_ROW = re.compile(
    r".+AS [A-Z] ?\d+ +\d{4} |"
    r"A(?:S[ \t]++([A-Z] ?\d++)[ \t]++((?:\d++[ \t]++){5}[\d.]++)[ \t]++\d++[ \t]{0,12}+"
    r"([-+]?\d*+\.\d++(?:[EeDd][-+]?\d{2,3}(?![^-\s])|(?=[ \t]+\S)))|S?(?!\S))"
)
"""Matches every satellite's row, for its name, epoch and clock. They are empty if it cannot be read.

A clock that ends its row without an exponent was cut short. After a blank clock, the next number is its
sigma. A row that starts amid another has lost the line end before it.
"""
_FIRST_ROW = re.compile(r"\n(?:A[RS]|CR|DR|MS) +\S+ +\d{4} ")
_WHOLE_LAST_ROW = re.compile(r"[EeDd][-+]\d{2,3}\s*$|^\s*$|END OF HEADER")
_LARGEST = 1.0
"""In seconds."""
_MISSING = re.compile(r"9\.?9\.?9")
"""Some programs mark a missing clock by nines."""
_NO_TIME = -1
_TIME_LABEL = "TIME SYSTEM ID"


class _Rows(NamedTuple):
    """The satellites' rows of one file, in its order. Each array is (rows,)."""

    lines: Array
    satellite: Array
    """The place of each row's name in `names`."""
    names: list[str]
    times: Array
    """In the file's time system; _NO_TIME if the row cannot be read."""
    seconds: Array
    texts: Column
    """The clocks as they are written."""

    def names_at(self, time: int) -> list[str]:
        return [self.names[satellite] for satellite in self.satellite[self.times == time].tolist()]


def _recognises(head: Head) -> bool:
    """BeiDou's navigation files of version 2 have the type C too."""
    return rinex_type(head) is RinexType.CLOCKS and "NAV" not in head.first_line.upper()


def read_clocks(path: Path) -> ClockFile:
    """Return the satellites' clocks. Damage costs the rows that it touches."""
    source = read_source(path)
    return clocks_in(path, with_newlines(source.text), source.cut)


def clocks_in(path: Path, text: str, ends_early: bool, account: Damage | None = None) -> ClockFile:
    """Return the same of a file's text, with Unix line ends. A caller who gives an `account` warns of it."""
    parts, damage = rinex_parts(text), account or Damage(path)
    pieces: dict[str, list[tuple[Array, Array]]] = defaultdict(list)
    for part in parts:
        header = _header(part, damage)
        system = _time_system(header, damage)
        rows = _rows(part, header)
        for name, own in _sound_rows(rows, damage).items():
            pieces[name].append((to_gps(rows.times[own], system), rows.seconds[own]))
        is_cut = _is_cut(part, header, rows)
        if part is parts[-1] and (is_cut or ends_early):
            damage.ends_early(part.last_line, "its whole rows")
        elif is_cut:
            damage.add(part.last_line, "one of the joined files ends early here")
    if not pieces:
        raise damage.refusal("the clock file has no satellite clocks (AS rows)", "Give one that has")
    if account is None:
        damage.warn()
    clocks = {name: ClockSamples(*joined_samples(own)) for name, own in pieces.items()}
    return ClockFile(origin_in(path, text[: _header_end(text)]), clocks)


def _header_end(text: str) -> int:
    """The first row ends a header that has lost its last line."""
    first_row = _FIRST_ROW.search(text)
    end = first_row.start() if first_row else len(text)
    label = text.find("END OF HEADER", 0, end)
    return end if label < 0 else label + len("END OF HEADER")


def _header(part: Part, damage: Damage) -> Part:
    header = part._replace(text=part.text[: _header_end(part.text)])
    for line_number, line in enumerate(header.text.split("\n"), header.first_line):
        if 0 < len(line.rstrip()) <= LABEL_COLUMN and not line.rstrip().endswith(("COMMENT", "HEADER")):
            damage.add(line_number, "this line of the header is cut short")
    return header


def _rows(part: Part, header: Part) -> _Rows:
    """Return the rows below the header's last line."""
    lines, (names, epochs, clocks) = matching_lines(_ROW, part.text)
    spelling, spellings = names.coded()
    distinct, satellite = np.unique(list(map(satellite_name, spellings)), return_inverse=True)
    epoch, epoch_texts = epochs.coded()
    times = np.array([_time(text) for text in epoch_texts], np.int64)[epoch]
    body = slice(int(np.searchsorted(lines, header.text.count("\n") + 1)), None)
    clocks = Column(clocks.cells[body])
    return _Rows(
        lines[body] + part.first_line,
        satellite[spelling[body]],
        distinct.tolist(),
        times[body],
        clocks.numbers(),
        clocks,
    )


def _time(epoch: str) -> int:
    try:
        return from_words(epoch.split())
    except (ValueError, OverflowError):
        return _NO_TIME


def _sound_rows(rows: _Rows, damage: Damage) -> dict[str, Array]:
    """Return the indices of each satellite's sound rows, by rising time, and enter the others as damage."""
    faults: dict[int, str] = {}  # by index of the row
    is_read, is_small = rows.times != _NO_TIME, np.abs(rows.seconds) < _LARGEST
    for index in np.flatnonzero(~is_read).tolist():
        faults[index] = "this clock cannot be read, and was left out"
    for index in np.flatnonzero(is_read & ~is_small).tolist():
        if not _MISSING.search(rows.texts[index][:7]):
            faults[index] = f"{rows.texts[index]} s is too much for a satellite's clock, and was left out"
    usable = np.flatnonzero(is_read & is_small)
    by_satellite = usable[order_of_codes(rows.satellite[usable], len(rows.names))]
    sizes = np.bincount(rows.satellite[usable], minlength=len(rows.names))
    sound = {}
    for name, own in zip(rows.names, np.split(by_satellite, np.cumsum(sizes)), strict=False):
        if len(own) and len(own := _consistent(rows, own, faults)):
            sound[name] = own
    for index, fault in faults.items():
        damage.add(int(rows.lines[index]), fault)
    return sound


def _consistent(rows: _Rows, own: Array, faults: dict[int, str]) -> Array:
    """Return those of one satellite's rows that fit the others, by rising time."""

    def without(faulty: Array, fault: str) -> Array:
        for index in own[faulty].tolist():
            faults[index] = fault.format(name=rows.names[rows.satellite[index]], clock=rows.texts[index])
        kept: Array = own[~faulty]
        return kept

    own = without(stray_times(rows.times[own]), "this epoch does not fit {name}'s others, and was left out")
    own = own[np.argsort(rows.times[own], kind="stable")]
    is_repeat = (np.diff(rows.times[own]) == 0) & (np.diff(rows.seconds[own]) == 0)
    own = without(np.append(False, is_repeat), "this row repeats an earlier one, and was read once")
    clash = np.diff(rows.times[own]) == 0
    in_a_clash = np.append(False, clash) | np.append(clash, False)
    own = without(in_a_clash, "{name} has two clocks at this epoch, and both were left out")
    is_stray = stray_clocks(rows.seconds[own])
    return without(is_stray, "the clock {clock} is far from {name}'s others, and was left out")


def _is_cut(part: Part, header: Part, rows: _Rows) -> bool:
    """Say whether a file ends within its header, within a row, or within the satellites of an epoch."""
    if not len(rows.times) and "END OF HEADER" not in header.text:
        return True
    if not _WHOLE_LAST_ROW.search(part.text[part.text.rfind("\n") + 1 :]):
        return True
    if not len(rows.times):
        return False
    last = rows.names_at(rows.times[-1])
    earlier = rows.times[rows.times < rows.times[-1]]
    if len(earlier):
        expected = rows.names_at(earlier[-1])
    else:
        expected = list(map(satellite_name, " ".join(_contents(header.text, "PRN LIST")).split()))
    return len(last) < len(expected) and last == expected[: len(last)]


def _contents(header: str, label: str) -> list[str]:
    """Return the header's records with a label, which starts in column 61, or in 66 from version 3.04."""
    lines = (line.rstrip() for line in header.split("\n"))
    return [line.removesuffix(label) for line in lines if line.endswith(label)]


def _time_system(header: Part, damage: Damage) -> str:
    """Return the stated time system, even if its record has lost its label. The default is GPS time."""
    for line_number, line in enumerate(header.text.split("\n"), header.first_line):
        stated, _, label = line.strip().partition(" ")
        if stated.upper() in TIME_SYSTEMS and _TIME_LABEL.startswith(label.strip()):
            return stated.upper()
        if label.endswith(_TIME_LABEL):
            stated, known = line.partition(_TIME_LABEL)[0].strip(), ", ".join(sorted(TIME_SYSTEMS))
            cause = f"the time system '{stated}' is not known. It must be one of {known}."
            raise InputError(cause, damage.path, line_number)
    return "GPS"


def origin_in(path: Path, header: str) -> Origin:
    """Return what a file's name and header say of its maker."""
    header = with_newlines(header)
    agency = "".join(_contents(header, "ANALYSIS CENTER"))[:3]
    models = " ".join(record[19:] for record in _contents(header, "SYS / PCVS APPLIED"))
    frame = "".join("".join(_contents(header, "# OF SOLN STA / TRF")).split()[1:2])
    origin = origin_of(path, agency, models, frame)
    if stated := re.search(rf"{ORBITS_COMMENT} (\w+)", header):
        orbits = product_called(stated[1])
        name = clocks_on_orbits(agency.strip() or "clocks", orbits.name)
        return replace(origin, name=name, centre=orbits.centre, series=orbits.series)
    return origin


FORMAT = Format(
    "rinex-clock",
    recognises=_recognises,
    readers={CLOCKS: read_clocks},
    suffixes=("clk",),
    called="RINEX clock",
)
