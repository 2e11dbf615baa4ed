"""Read the records of a RINEX observation header, or of an event amid the data."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from phasebias.formats.damage import Damage
from phasebias.formats.fields import antenna_and_radome, number
from phasebias.formats.rinex_epoch_line import parse_epoch
from phasebias.formats.rinex_header import NOWHERE, Header
from phasebias.formats.rinex_labels import (
    FACTORS,
    FIRST_LABEL,
    FIRST_TIME,
    LAST_LABEL,
    SCALES,
    TYPES,
    V2_SCALES,
    V2_TYPES,
    VITAL,
    body_and_label,
    is_vital_stub,
)
from phasebias.messages import InputError
from phasebias.signals import BANDS
from phasebias.times import TIME_SYSTEMS, from_words

_LONGEST_HEADER = 25_000
"""In lines."""
_OWN_TIME = {"R": "GLO", "E": "GAL", "C": "BDT", "J": "QZS", "I": "IRN"}
"""The time of a file of one system that states none."""
_LOWEST, _HIGHEST = 6.2e6, 6.5e6
"""A station's distance from the Earth's centre, in metres, lies between these."""
_COORDINATES = (slice(0, 14), slice(14, 28), slice(28, 42))
_SERIAL, _TYPE = slice(0, 20), slice(20, 40)
"""Of a receiver or an antenna."""
_SCALE = re.compile(r" {0,4}(?P<system>[A-Z]) *(?P<factor>\d+)")
_V2_SCALE = re.compile(r" *(?P<system>)(?P<factor>\d+)")
_SCALE_STUB = re.compile(r"[GECJ] +10{1,3}( +\d.*| *)$")
_SCALE_COLUMNS = 6
"""A line that continues a list of scaled codes has these blank."""


def header_after(header: Header, records: list[str], first_line: int, damage: Damage) -> Header:
    """Return a header as these `records` leave it. The first is line number `first_line`."""
    changed = replace(header, types=dict(header.types), scales=dict(header.scales))
    _RecordReader(changed, damage, header.half_cycles).read(records, first_line)
    return changed


@dataclass(frozen=True)
class _Announcement:
    """The number of observation types that a line says will follow."""

    size: int
    line_number: int


@dataclass
class _RecordReader:
    """Writes a run of records into a header, and remembers what their continuation lines need."""

    header: Header
    damage: Damage
    earlier_factors: dict[int | None, str]
    announced: dict[str, _Announcement] = field(default_factory=dict)
    types_system: str = ""
    scale_system: str = ""
    scale_factor: int = 1

    def read(self, records: list[str], first_line: int) -> None:
        for place, record in enumerate(records):
            (body, label), line_number = body_and_label(record), first_line + place
            if label in (TYPES, V2_TYPES) and place and record == records[place - 1]:
                self.damage.add(line_number, "this line repeats the one before it, and was left out")
            elif not label and self._cannot_do_without(record):
                cause = f"this record of types or scale factors is cut short: '{record.strip()}'. Mend it."
                raise InputError(cause, self.header.path, line_number)
            elif body.strip() and not label:
                self.damage.add(line_number, "this header record has no label, and was passed over")
            else:
                self._try(body, label, line_number)
        for system, announced in self.announced.items():
            self._check_types(system, announced)

    def _cannot_do_without(self, stub: str) -> bool:
        """A system's first list of types costs only that system. Any other stub would misname its values."""
        system = stub[:1].strip()
        may_be_a_scale = _SCALE_STUB.match(stub) is not None
        return may_be_a_scale or (is_vital_stub(stub) and system in self.header.types)

    def _try(self, body: str, label: str, line_number: int) -> None:
        try:
            self._take(body, label, line_number)
        except (ValueError, LookupError):
            cause = f"the {label} record cannot be read: '{' '.join(body.split())}'"
            if label in VITAL:
                raise InputError(f"{cause}. Mend it.", self.header.path, line_number) from None
            self.damage.add(line_number, f"{cause}. It was passed over")

    def _check_types(self, system: str, announced: _Announcement) -> None:
        """Refuse a list of types that has lost some, since the fields after those would be misnamed."""
        listed = len(self.header.types[system])
        if listed == announced.size or not any(band.startswith(system) for band in BANDS):
            return
        cause = f"{announced.size} observation types are announced, and {listed} listed"
        if listed < announced.size or not system:
            raise InputError(f"{cause}. Mend the list.", self.header.path, announced.line_number)
        self.damage.add(announced.line_number, f"{cause}. The list was trusted")

    def _take(self, body: str, label: str, line_number: int) -> None:
        header = self.header
        if label == TYPES:
            self._take_types(body.upper(), body[:3].strip()[:1].upper(), line_number)
        elif label == V2_TYPES:
            self._take_types(body.upper(), "", line_number)
        elif label == SCALES:
            self._take_scales(body, _SCALE)
        elif label == V2_SCALES:
            self._take_scales(body, _V2_SCALE)
        elif label == FIRST_LABEL:
            header.version = _version(body)
            header.time_system = _OWN_TIME.get(body[40:41], "GPS")
        elif label == "MARKER NAME":
            header.station = body.strip() or header.station
        elif label == "MARKER NUMBER":
            header.marker_number = body.strip()
        elif label == "REC # / TYPE / VERS":
            header.receiver_type = body[_TYPE].strip()
        elif label == "ANT # / TYPE":
            kind, radome = antenna_and_radome(body[_TYPE])
            header.mounting = replace(header.mounting, kind=kind, radome=radome, serial=body[_SERIAL].strip())
        elif label == "ANTENNA: DELTA H/E/N":
            header.mounting = replace(header.mounting, eccentricity=_eccentricity(body))
        elif label == "COMMENT":
            header.civil_code_corrected |= body.upper().startswith("CC2NONCC EXECUTED")
        elif label == "SYS / DCBS APPLIED":
            self._take_code_biases(body)
        elif label == "SYS / PCVS APPLIED":
            system, program = _system_and_program(body)
            header.antennas_applied += system if program else ""
        elif label == "APPROX POSITION XYZ":
            self._take_position(body, line_number)
        elif label == FIRST_TIME:
            header.time_system = _time_system(body) or header.time_system
            header.first_time = _time(body)
        elif label == "TIME OF LAST OBS":
            header.last_time = _time(body)
        elif label == FACTORS:
            self._take_factors(body)

    def _take_code_biases(self, body: str) -> None:
        system, program = _system_and_program(body)
        if program:
            self.header.code_biases_applied = self.header.code_biases_applied | {system: program}
            self.header.civil_code_corrected |= system == "G"

    def _take_position(self, body: str, line_number: int) -> None:
        """Zeros say that the position is not known. Any other that is not on the ground is named."""
        position = _three_numbers(body)
        self.header.position = position if _LOWEST < math.hypot(*position) < _HIGHEST else NOWHERE
        if any(position) and self.header.position is NOWHERE:
            what = f"the position {' '.join(body.split())} is not on the Earth in metres, and was passed over"
            self.damage.add(line_number, what)

    def _take_factors(self, body: str) -> None:
        """Take the wavelength factors of some satellites; or, if none is listed, those of all."""
        bands = "".join(band for band, factor in zip("12", body.split(), strict=False) if factor == "2")
        listed = [
            int(digits) for letter, digits in re.findall(r"([A-Z ])([ \d]\d)\b", body[18:]) if letter in "G "
        ]
        if body[18:].strip():
            self.header.half_cycles = self.header.half_cycles | dict.fromkeys(listed, bands)
        else:
            self._usual_factors(bands)

    def _usual_factors(self, bands: str) -> None:
        """These end the exceptions of earlier headers, but not those that are listed along with them."""
        exceptions = self.header.half_cycles.items() - self.earlier_factors.items()
        self.header.half_cycles = dict(exceptions) | ({None: bands} if bands else {})

    def _take_types(self, body: str, system: str, line_number: int) -> None:
        """Start a system's list of types; or, if the line has no count, continue the last one."""
        words = body.replace(system, " ", 1).split() if system else body.split()
        if words and words[0].isdecimal():
            self.types_system = system
            self.announced[system] = _Announcement(int(words.pop(0)), line_number)
            self.header.types[system] = []
        elif system:
            raise ValueError
        self.header.types[self.types_system] = self.header.types[self.types_system] + words

    def _take_scales(self, body: str, opening: re.Pattern[str]) -> None:
        """Take a factor for the codes listed, or for all. A line without a factor continues the last."""
        if opened := opening.match(body):
            self.scale_system, self.scale_factor = opened["system"], int(opened["factor"])
        elif body[:_SCALE_COLUMNS].strip():
            raise ValueError
        for code in re.findall(r"[A-Z][A-Z\d]+", body[opened.end() if opened else 0 :]) or [""]:
            self.header.scales[self.scale_system, code] = max(self.scale_factor, 1)


def _version(body: str) -> float:
    version = float(body[:20])
    if not 2 <= version < 5:
        raise ValueError
    return version


def _system_and_program(body: str) -> tuple[str, str]:
    """Read a record of applied corrections, which may stand too far right. No program means none applied."""
    if re.match(r" {1,4}[A-Z] ", body):
        body = body.lstrip()
    program = body[1:19].strip()
    return body[0], "" if program.upper() in ("NONE", "NO", "N/A", "-") else program


def _three_numbers(body: str) -> tuple[float, ...]:
    """Read numbers that stand apart, wherever that is; or else by their columns. A blank field is zero."""
    words = body.split()
    if len(words) != 3:
        words = [body[columns].strip() or "0" for columns in _COORDINATES]
    return tuple(float(word.upper().replace("D", "E")) for word in words)


def _eccentricity(body: str) -> tuple[float, float, float]:
    """Return east, north and up, from a record that has the height first. A blank field is zero."""
    words = body.split()
    if len(words) != 3:
        words = [body[columns].strip() or "0" for columns in _COORDINATES]
    up, east, north = map(number, words)
    return east, north, up


def _time(body: str) -> int | None:
    try:
        return from_words(body.split())
    except ValueError:
        return None


def _time_system(body: str) -> str:
    name = re.sub(r"[^A-Z]", "", body.upper())
    if name and name not in TIME_SYSTEMS:
        raise ValueError
    return name


def read_header(
    path: Path, lines: Iterable[str], first_line: int = 1, damage: Damage | None = None, version: float = 0.0
) -> tuple[Header, int]:
    """Return the header at the top of `lines`, and the number of lines that it takes.

    The `version` holds if the header has lost its own.
    """
    damage = damage or Damage(path)
    records: list[str] = []
    for record in islice(lines, _LONGEST_HEADER):
        label = body_and_label(record)[1]
        if label != "COMMENT" and _is_an_epoch(record):
            damage.add(first_line + len(records), "END OF HEADER is missing before this epoch")
            break
        if label == FIRST_LABEL and len(records) > 1:
            damage.add(first_line + len(records) - 1, "a file is cut off here, in its header")
            records = [""] * len(records)
        records.append(record)
        if label == LAST_LABEL:
            break
    else:
        cause = "the RINEX header has no END OF HEADER: the file is cut off or damaged. Get a fresh copy."
        raise InputError(cause, path, first_line + max(len(records) - 1, 0))
    header = header_after(Header(path, version), records, first_line, damage)
    has_one_list = "" in header.types
    if not header.version or not header.types or has_one_list != (header.version < 3):
        cause = "the RINEX header that ends here lacks its version or its observation types. Mend it."
        raise InputError(cause, path, first_line + len(records) - 1)
    return header, len(records)


def _is_an_epoch(record: str) -> bool:
    epoch = parse_epoch(record.encode("latin-1", "replace"), 0, 3 if record.startswith(">") else 2)
    return epoch is not None and epoch.time > 0
