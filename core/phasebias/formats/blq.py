"""Ocean loading coefficients in BLQ, as Onsala's loading service writes them.

Comments start with `$$`. A site is a line with its name, then three rows of amplitudes in metres and
three of phases in degrees, each with eleven tides. A comment between the two may give its place.
"""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from phasebias.formats.damage import Damage
from phasebias.formats.description import Format, Head
from phasebias.formats.fields import decimals, number, with_newlines
from phasebias.formats.model_records import LoadingSite, OceanLoading
from phasebias.formats.roles import OCEAN_LOADING
from phasebias.messages import InputError, located, log
from phasebias.storage.source import read_source

_TIDES = ("M2", "S2", "N2", "K2", "K1", "O1", "P1", "Q1", "MF", "MM", "SSA")
_ROWS = 6
_LARGEST_AMPLITUDE = 0.5
"""In metres. The same layout also serves for gravity, whose numbers are larger."""
_AMPLITUDES = re.compile(r"^(?:(?:[ \t]*0?\.\d{5}){11}[ \t]*[\r\n]+){3}", re.MULTILINE)
_PLACE = re.compile(r"lon/lat:\s*(-?\d*\.?\d+)[\s,]+(-?\d*\.?\d+)(.*)")
_NAME_IN_COMMENT = re.compile(r"\$\$ +(\w{4}),")
_STARTS_WITH_NUMBERS = re.compile(r"\s*[-+]?\d*\.\d+\s+[-+.\d]")


@dataclass
class _Site:
    """A site while it is being read."""

    name: str
    line_number: int
    place: tuple[float, float] | None = None
    rows: list[list[float]] = field(default_factory=list)
    row_lines: list[int] = field(default_factory=list)
    is_damaged: bool = False
    """Whether a fault of its own has been entered."""


def _recognises(head: Head) -> bool:
    """Go by the title; or by the amplitudes, since people paste sites into files without one."""
    has_title = head.first_line.lstrip().startswith("$$") and "ocean loading" in head.text[:2000].lower()
    return has_title or _AMPLITUDES.search(head.text[:8000]) is not None


def read_blq(path: Path) -> list[LoadingSite]:
    """Return the sites in the file's order, repeated names too. Damage costs the site that it touches."""
    source = read_source(path)
    text = with_newlines(source.text)
    lines, damage = text.rstrip().split("\n"), Damage(path)
    sites = _sites(lines, damage)
    ends_within_a_site = bool(sites) and (len(sites[-1].rows) < _ROWS or len(lines) in damage.places)
    lacks_end_mark = "END HEADER" in text and "END TABLE" not in text
    if source.cut or lacks_end_mark or (ends_within_a_site and "END TABLE" not in lines[-1]):
        damage.ends_early(len(lines), "its whole sites")
        if sites and len(sites[-1].rows) < _ROWS:
            sites.pop()
    whole = [checked for site in sites if (checked := _checked(site, damage))]
    if not whole:
        raise damage.refusal("the BLQ file has no whole site")
    damage.warn()
    return whole


def _sites(lines: list[str], damage: Damage) -> list[_Site]:
    sites: list[_Site] = []
    for line_number, line in enumerate(lines, 1):
        if line.lstrip().startswith("$"):
            _check_comment(damage.path, line_number, line)
            if "lon/lat" in line and sites and not sites[-1].rows:
                _locate(sites[-1], line_number, line, damage)
        elif _STARTS_WITH_NUMBERS.match(line):
            if not sites:
                sites.append(_Site("", line_number))
            _add_row(sites[-1], line_number, line.split(), damage)
        elif line.strip():
            sites.append(_Site(line.strip(), line_number))
    return sites


def _add_row(site: _Site, line_number: int, words: list[str], damage: Damage) -> None:
    try:
        row = list(map(float, words))
    except ValueError:
        row = list(map(number, words))
    if len(row) != len(_TIDES) or not math.isfinite(sum(row)) or _is_cut_short(words):
        damage.add(line_number, f"{len(_TIDES)} numbers should stand here, and the site was left out")
        site.is_damaged = True
    site.rows.append(row)
    site.row_lines.append(line_number)


def _is_cut_short(words: list[str]) -> bool:
    last = decimals(words[-1])
    return last < decimals(words[0]) and all(last < decimals(word) for word in words[:-1])


def _locate(site: _Site, line_number: int, comment: str, damage: Damage) -> None:
    """Take a site's place from a comment. That repeats its name, and so shows one that was cut short."""
    named = _NAME_IN_COMMENT.search(comment)
    if named and named[1] != site.name and named[1].startswith(site.name):
        damage.add(site.line_number, f"the name of {named[1]} is cut short, and the site was left out")
        site.is_damaged = True
    place = _PLACE.search(comment)
    is_whole = place is not None and (place[3].startswith(" ") or decimals(place[2]) >= decimals(place[1]))
    if place and is_whole and abs(float(place[1])) <= 720 and abs(float(place[2])) <= 90:
        site.place = float(place[1]), float(place[2])
    else:
        damage.add(
            line_number, f"this is no longitude and latitude, so {site.name[:40]} goes by its name alone"
        )


def _check_comment(path: Path, line_number: int, line: str) -> None:
    words = line.upper().split()
    if words[1:3] == ["COLUMN", "ORDER:"] and not " ".join(_TIDES).startswith(" ".join(words[3:])):
        cause = f"the tides are not {' '.join(_TIDES)}. Give a file with those, in that order."
        raise InputError(cause, path, line_number)
    if words[1:3] == ["CMC:", "YES"]:
        note = (
            "this loading includes the motion of the Earth's centre of mass, which the IGS's orbits and "
            "clocks leave out. Expect errors of some millimetres, or give a file with CMC: NO."
        )
        log.warning(located(note, path, line_number))


def _checked(site: _Site, damage: Damage) -> LoadingSite | None:
    if site.is_damaged:
        return None
    name = site.name[:40]
    if not name or len(site.rows) == 2 * _ROWS:
        nameless = site.row_lines[_ROWS] if name else site.line_number
        damage.add(nameless, "no name stands above these rows, and they were left out")
    elif len(site.rows) != _ROWS:
        damage.add(
            site.line_number, f"{name} has {len(site.rows)} rows and needs {_ROWS}, so it was left out"
        )
    if not name or len(site.rows) not in (_ROWS, 2 * _ROWS):
        return None
    amplitudes, phases = np.array(site.rows[:3]), np.array(site.rows[3:_ROWS])
    if (largest := np.abs(amplitudes).max()) > _LARGEST_AMPLITUDE:
        fault = f"the amplitudes of {name}, up to {largest:g}, are no displacements in metres"
    elif (largest := np.abs(phases).max()) > 360:
        fault = f"the phases of {name}, up to {largest:g}, are no angles in degrees"
    else:
        return LoadingSite(site.name, site.place, OceanLoading(amplitudes, phases))
    damage.add(site.line_number, f"{fault}, and the site was left out")
    return None


FORMAT = Format("blq", recognises=_recognises, readers={OCEAN_LOADING: read_blq}, called="BLQ")
