"""Ocean loading coefficients in BLQ, as Onsala's loading service writes them.

Comments start with `$$`. A site is a line with its name, then three rows of amplitudes in metres and
three of phases in degrees, each with eleven tides. A comment between the two may give its place.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from phasebias.formats.description import Format, Head
from phasebias.formats.fields import number, with_newlines
from phasebias.formats.model_records import LoadingSite, OceanLoading
from phasebias.formats.roles import OCEAN_LOADING
from phasebias.messages import InputError, located, log
from phasebias.storage.source import read_source

_TIDES = ("M2", "S2", "N2", "K2", "K1", "O1", "P1", "Q1", "MF", "MM", "SSA")
_ROWS = 6
_LARGEST_AMPLITUDE = 0.5
"""In metres. The same layout also serves for gravity, whose numbers are larger."""
_AMPLITUDES = re.compile(r"^(?:(?:[ \t]*0?\.\d{5}){11}[ \t]*[\r\n]+){3}", re.MULTILINE)
_PLACE = re.compile(r"lon/lat:\s*(-?\d*\.?\d+)[\s,]+(-?\d*\.?\d+)")
_STARTS_WITH_NUMBERS = re.compile(r"\s*[-+]?\d*\.\d+\s+[-+.\d]")


@dataclass
class _Site:
    """A site while it is being read."""

    name: str
    line_number: int
    place: tuple[float, float] | None = None
    rows: list[list[float]] = field(default_factory=list)


def _recognises(head: Head) -> bool:
    """Go by the title; or by the amplitudes, since people paste sites into files without one."""
    has_title = head.first_line.lstrip().startswith("$$") and "ocean loading" in head.text[:2000].lower()
    return has_title or _AMPLITUDES.search(head.text[:8000]) is not None


def read_blq(path: Path) -> list[LoadingSite]:
    """Return the sites in the file's order, repeated names too. One that is cut off gives its whole ones."""
    source = read_source(path)
    lines = with_newlines(source.text).split("\n")
    is_cut = source.cut
    if _is_cut_row(lines[-1]):
        lines, is_cut = lines[:-1], True
    sites = _sites(path, lines)
    if sites and len(sites[-1].rows) < _ROWS:
        sites, is_cut = sites[:-1], True
    if not sites:
        raise InputError("the BLQ file has no whole site. Get a fresh copy.", path)
    if is_cut:
        log.warning(located("the BLQ file ends early. Kept the whole sites that it has.", path, len(lines)))
    return [_checked(path, site) for site in sites]


def _is_cut_row(last_line: str) -> bool:
    """Say whether a line that lacks its line end also lacks digits."""
    if not _STARTS_WITH_NUMBERS.match(last_line):
        return False
    words = last_line.split()
    return len(words) < len(_TIDES) or not re.search(r"\.\d+$", words[-1])


def _sites(path: Path, lines: list[str]) -> list[_Site]:
    sites: list[_Site] = []
    for line_number, line in enumerate(lines, 1):
        if line.lstrip().startswith("$$"):
            _check_comment(path, line_number, line)
            if sites and not sites[-1].rows and (place := _PLACE.search(line)):
                sites[-1].place = float(place[1]), float(place[2])
        elif _STARTS_WITH_NUMBERS.match(line):
            row = [number(word) for word in line.split()]
            if len(row) != len(_TIDES) or np.isnan(row).any():
                raise InputError(f"{len(_TIDES)} numbers should stand here. Mend the row.", path, line_number)
            if not sites or len(sites[-1].rows) == _ROWS:
                raise InputError("a site's name should stand here. Mend the file.", path, line_number)
            sites[-1].rows.append(row)
        elif line.strip():
            sites.append(_Site(line.strip(), line_number))
    return sites


def _check_comment(path: Path, line_number: int, line: str) -> None:
    words = line.upper().split()
    if words[1:3] == ["COLUMN", "ORDER:"] and tuple(words[3:]) != _TIDES:
        cause = f"the tides are not {' '.join(_TIDES)}. Give a file with those, in that order."
        raise InputError(cause, path, line_number)
    if words[1:3] == ["CMC:", "YES"]:
        note = (
            "this loading includes the motion of the Earth's centre of mass, which the IGS's orbits and "
            "clocks leave out. Expect errors of some millimetres, or give a file with CMC: NO."
        )
        log.warning(located(note, path, line_number))


def _checked(path: Path, site: _Site) -> LoadingSite:
    if len(site.rows) != _ROWS:
        cause = f"{site.name[:40]} has {len(site.rows)} rows, and needs {_ROWS}. Mend the file."
        raise InputError(cause, path, site.line_number)
    amplitudes, phases = np.array(site.rows[:3]), np.array(site.rows[3:])
    if np.abs(amplitudes).max() > _LARGEST_AMPLITUDE:
        cause = f"the amplitudes of {site.name} are no displacements in metres. Give a file of those."
        raise InputError(cause, path, site.line_number)
    return LoadingSite(site.name, site.place, OceanLoading(amplitudes, phases))


FORMAT = Format("blq", recognises=_recognises, readers={OCEAN_LOADING: read_blq}, called="BLQ")
