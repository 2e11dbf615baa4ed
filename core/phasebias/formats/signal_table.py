"""A user's TOML file of changes to the bands and lanes. An option names it, so it is never recognised."""

import json
import re
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

from phasebias.formats.fields import line_at, with_newlines
from phasebias.messages import InputError
from phasebias.signals import BANDS, LANES, Band, Lane, lanes_of
from phasebias.storage.source import read_source

_LOWEST, _HIGHEST = 1e9, 3e9
"""In hertz. Every navigation signal is in the L band or the S band."""
_HERTZ_IN = {"kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
_BAND_KEYS = ("hertz", "codes", "phases")
_BAND_EXAMPLE = 'Write it like: [bands.G2] codes = "LW"'
_LANE_EXAMPLE = 'Write it like: [lanes] "C:WL-B2I" = ["C2", "C7"]'


@dataclass(frozen=True)
class _File:
    path: Path
    text: str

    def refuse(self, keys: tuple[str, ...], fault: str) -> NoReturn:
        """Raise an error about the entry that `keys` lead to, at the line where the last of them stands."""
        position = 0
        for key in keys:
            written = re.compile(rf"""^[^#\n]*?(?<![\w:-]){re.escape(key)}["']?\s*[.=\]]""", re.MULTILINE)
            line_start = self.text.rfind("\n", 0, position) + 1
            if found := written.search(self.text, line_start):
                position = found.start()
        cause = f"the signal table is faulty: {'.'.join(keys)} {fault}."
        raise InputError(cause, self.path, line_at(self.text, position))


def read_signal_table(path: Path) -> dict[str, Lane]:
    """Return all lanes by name, with the changes that the file asks for."""
    source = read_source(path)
    file = _File(path, with_newlines(source.text))
    if source.cut:
        raise InputError("the packed signal table ends early. Get a fresh copy.", path, len(source.lines))
    changes = _sections(file)
    bands, pairs = dict(BANDS), dict(LANES)
    for name, fields in changes.get("bands", {}).items():
        bands[name] = _band(file, name, fields)
    for name, pair in changes.get("lanes", {}).items():
        pairs[name] = _pair(file, name, pair, bands)
    for name, (high, low) in pairs.items():
        if bands[high].hertz <= bands[low].hertz:
            retuned = high if bands[high] != BANDS.get(high) else low
            keys = ("lanes", name) if name in changes.get("lanes", {}) else ("bands", retuned, "hertz")
            file.refuse(
                keys, f"leaves {high} no higher than {low}. The lane {name} takes the higher band first"
            )
    return lanes_of(bands, pairs)


def _sections(file: _File) -> dict[str, dict[str, Any]]:
    try:
        sections = tomllib.loads(file.text)
    except (ValueError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        found = re.match(r"line (\d+)", place)
        line = int(found[1]) if found else line_at(file.text, len(file.text.rstrip()))
        text = f"the signal table is faulty: this is not TOML ({cause}). {_BAND_EXAMPLE}"
        raise InputError(text, file.path, line) from None
    for name, section in sections.items():
        if name not in ("bands", "lanes") or not isinstance(section, dict):
            file.refuse((name,), "is no section. The table takes [bands.NAME] and [lanes]")
    return sections


def _written(value: object) -> str:
    return json.dumps(value, default=str, ensure_ascii=False)[:40]


def _band(file: _File, name: str, fields: object) -> Band:
    keys = ("bands", name)
    if not re.fullmatch(r"[A-Z]\d", name):
        example = name.upper() if name.upper() in BANDS else "G2"
        file.refuse(
            keys, f"is no band. A band takes its system's capital and its RINEX digit, like {example}"
        )
    if not isinstance(fields, dict):
        file.refuse(keys, f"is {_written(fields)}. It takes hertz, codes or phases. {_BAND_EXAMPLE}")
    for key, value in fields.items():
        if key not in _BAND_KEYS:
            file.refuse((*keys, key), "is not known. A band takes hertz, codes and phases")
        if fault := _why_no_frequency(value) if key == "hertz" else _why_no_attributes(value):
            file.refuse((*keys, key), f"is {_written(value)}{fault}")
    if name in BANDS:
        return replace(BANDS[name], **fields)
    if lacking := [key for key in _BAND_KEYS if key not in fields]:
        file.refuse(keys, f"lacks {' and '.join(lacking)}. A new band takes hertz, codes and phases")
    return Band(**fields)


def _why_no_frequency(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return ". It takes a number without quotation marks, like 1227.60e6"
    if _LOWEST <= value <= _HIGHEST:
        return ""
    for unit, hertz in _HERTZ_IN.items():
        if _LOWEST / hertz <= value <= _HIGHEST / hertz:
            return f", which seems to be in {unit}. It takes hertz: write {value * hertz / 1e6:.10g}e6"
    return ". It takes a frequency in hertz, from 1e9 to 3e9, like 1227.60e6"


def _why_no_attributes(value: object) -> str:
    if isinstance(value, str) and re.fullmatch(r"[A-Z]+", value):
        return ""
    return '. It takes one string of capitals, the RINEX attributes in order of preference, like "LW"'


def _pair(file: _File, name: str, pair: object, bands: dict[str, Band]) -> tuple[str, str]:
    keys = ("lanes", name)
    if not (isinstance(pair, list) and len(pair) == 2 and all(isinstance(band, str) for band in pair)):
        file.refuse(keys, f"is {_written(pair)}. It takes a list of two bands. {_LANE_EXAMPLE}")
    own = [band for band in bands if band[0] == name[:1]]
    if not own:
        file.refuse(keys, f"names no system. A lane's name starts with its system's capital. {_LANE_EXAMPLE}")
    for band in pair:
        if band not in own:
            remedy = f"It takes two of {', '.join(own)}, or a new band of that system from [bands.NAME]"
            file.refuse(keys, f"has the band {band[:10]}, which is not one of its system's. {remedy}")
    return pair[0], pair[1]
