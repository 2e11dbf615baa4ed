"""The header records of a RINEX 2, 3 or 4 observation file that matter here."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np

from phasebias.formats.damage import Damage
from phasebias.formats.fields import LABEL_COLUMN, antenna_and_radome, number
from phasebias.formats.model_records import Mounting
from phasebias.formats.rinex_epoch_line import parse_epoch
from phasebias.messages import InputError
from phasebias.numerics import Array
from phasebias.signals import BANDS
from phasebias.times import TIME_SYSTEMS, from_words

FIRST_LABEL, _LAST_LABEL = "RINEX VERSION / TYPE", "END OF HEADER"
_TYPES, _V2_TYPES, _SCALES = "SYS / # / OBS TYPES", "# / TYPES OF OBSERV", "SYS / SCALE FACTOR"
_FIRST_TIME, _FACTORS = "TIME OF FIRST OBS", "WAVELENGTH FACT L1/2"
_VITAL = (FIRST_LABEL, _TYPES, _V2_TYPES, _SCALES, _FIRST_TIME, _FACTORS)
"""Without these the values would be misread. Any other record that cannot be read is passed over."""
_LABELS = (
    *_VITAL,
    _LAST_LABEL,
    "MARKER NAME",
    "REC # / TYPE / VERS",
    "ANT # / TYPE",
    "ANTENNA: DELTA H/E/N",
    "COMMENT",
    "SYS / DCBS APPLIED",
    "SYS / PCVS APPLIED",
    "APPROX POSITION XYZ",
    "TIME OF LAST OBS",
)
_LABEL_SLACK = 4
"""A label may stand so many columns too far to the left."""
_SHORTEST_LABEL = 10
"""So much of a label that is cut short tells it from all that do not matter here."""
_LONGEST_HEADER = 25_000
"""In lines."""
V2_FIELDS_IN_A_LINE = 5
_SATELLITE_NUMBERS = 100
_OWN_TIME = {"R": "GLO", "E": "GAL", "C": "BDT", "J": "QZS", "I": "IRN"}
"""The time of a file of one system that states none."""
_VERSION_2_CODES = {
    "G": {
        "C1": "C1C",
        "P1": "C1W",
        "L1": "L1C",
        "C2": "C2X",
        "P2": "C2W",
        "L2": "L2W",
        "C5": "C5X",
        "L5": "L5X",
    },
    "E": {f"{kind}{band}": f"{kind}{band}X" for kind in "CL" for band in "15678"},
    "J": {"C1": "C1C", "L1": "L1C", "C2": "C2X", "L2": "L2X", "C5": "C5X", "L5": "L5X"},
    "C": {f"{kind}{band}": f"{kind}{new}I" for kind in "CL" for band, new in ("12", "22", "66", "77")},
}
_VERSION_2_12_CODES = {
    f"{kind}{letter}": f"{kind}{code}"
    for kind in "CL"
    for letter, code in (("A", "1C"), ("B", "1X"), ("C", "2X"))
}
"""RINEX 2.12 has letters for the civil signals of GPS and QZSS."""
_NOWHERE = (math.nan,) * 3
_LOWEST, _HIGHEST = 6.2e6, 6.5e6
"""A station's distance from the Earth's centre, in metres, lies between these."""
_COORDINATES = (slice(0, 14), slice(14, 28), slice(28, 42))
_SERIAL, _TYPE = slice(0, 20), slice(20, 40)
"""Of a receiver or an antenna."""


@dataclass
class Header:
    """The state of the header. Event records amid the data can change it."""

    path: Path
    version: float = 0.0
    station: str = ""
    position: tuple[float, ...] = _NOWHERE
    time_system: str = "GPS"
    types: dict[str, list[str]] = field(default_factory=dict)
    """The observation types of each system; RINEX 2 has one list, under ""."""
    scales: dict[tuple[str, str], int] = field(default_factory=dict)
    """By system and code; the code "" stands for all of a system's."""
    half_cycles: dict[int | None, str] = field(default_factory=dict)
    """The GPS bands that are tracked at half their wavelength: by satellite number, and else under None."""
    receiver_type: str = ""
    civil_code_corrected: bool = False
    """Whether a program has added the P1-C1 biases to the GPS codes."""
    code_biases_applied: dict[str, str] = field(default_factory=dict)
    """By system: the program that says that it has applied some."""
    antennas_applied: str = ""
    """The systems to whose phases antenna patterns have been applied."""
    mounting: Mounting = field(default_factory=Mounting)
    first_time: int | None = None
    last_time: int | None = None
    """As the header states them, in the file's own time system."""

    def codes(self, system: str) -> list[str]:
        """Return a system's types under their RINEX 3.04 names."""
        old_names = _VERSION_2_CODES.get(system, {})
        if self.version < 3:
            if system in "GJ" and "LA" in self.types[""]:  # then L1 is the phase on the P code
                old_names = old_names | {"L1": "L1W"}
            old_names = old_names | (_VERSION_2_12_CODES if system in "GJ" else {})
            return [old_names.get(code, code) for code in self.types[""]]
        codes = [old_names.get(code, code) for code in self.types.get(system, [])]  # some lack the attribute
        return [self._beidou_code(code) for code in codes] if system == "C" else codes

    @property
    def lines_a_satellite(self) -> int:
        """The lines that one satellite's fields take."""
        return 1 if self.version >= 3 else max(1, -(-len(self.types[""]) // V2_FIELDS_IN_A_LINE))

    def has_half_cycles(self, band: str) -> Array:
        """Return a mask, by GPS satellite number, of those whose wavelength factor on a band is 2."""
        usual = self.half_cycles.get(None, "")
        return np.array([band in self.half_cycles.get(number, usual) for number in range(_SATELLITE_NUMBERS)])

    def _beidou_code(self, code: str) -> str:
        """Move B1I from band 1, where RINEX 3.02 has it, to band 2. From 3.04 on, 1X means B1C."""
        b1i_attributes = "IQX" if self.version < 3.035 else "IQ"
        if len(code) == 3 and code[1] == "1" and code[2] in b1i_attributes:
            return f"{code[0]}2{code[2]}"
        return code

    def scale(self, system: str, code: str) -> int:
        """Return the factor by which the file's values of a code are too large."""
        return self.scales.get((system, code), self.scales.get((system, ""), 1))

    def after(self, records: list[str], first_line: int, damage: Damage) -> "Header":
        """Return the header as these `records` leave it. The first is line number `first_line`."""
        header = replace(self, types=dict(self.types), scales=dict(self.scales))
        _RecordReader(header, damage, self.half_cycles).read(records, first_line)
        return header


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
            (body, label), line_number = _body_and_label(record), first_line + place
            if label in (_TYPES, _V2_TYPES) and place and record == records[place - 1]:
                self.damage.add(line_number, "this line repeats the one before it, and was left out")
            elif body.strip() and not label:
                self.damage.add(line_number, "this header record has no label, and was passed over")
            else:
                self._try(body, label, line_number)
        for system, announced in self.announced.items():
            self._check_types(system, announced)

    def _try(self, body: str, label: str, line_number: int) -> None:
        try:
            self._take(body, label, line_number)
        except (ValueError, LookupError):
            cause = f"the {label} record cannot be read: '{' '.join(body.split())}'"
            if label in _VITAL:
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
        if label == _TYPES:
            self._take_types(body.upper(), body[:3].strip()[:1].upper(), line_number)
        elif label == _V2_TYPES:
            self._take_types(body.upper(), "", line_number)
        elif label == _SCALES:
            self._take_scales(body)
        elif label == FIRST_LABEL:
            header.version = _version(body)
            header.time_system = _OWN_TIME.get(body[40:41], "GPS")
        elif label == "MARKER NAME":
            header.station = body.strip() or header.station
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
            header.antennas_applied += body[0] if _program(body) else ""
        elif label == "APPROX POSITION XYZ":
            self._take_position(body, line_number)
        elif label == _FIRST_TIME:
            header.time_system = _time_system(body) or header.time_system
            header.first_time = _time(body)
        elif label == "TIME OF LAST OBS":
            header.last_time = _time(body)
        elif label == _FACTORS:
            self._take_factors(body)

    def _take_code_biases(self, body: str) -> None:
        if program := _program(body):
            self.header.code_biases_applied = self.header.code_biases_applied | {body[0]: program}
            self.header.civil_code_corrected |= body[0] == "G"

    def _take_position(self, body: str, line_number: int) -> None:
        """Zeros say that the position is not known. Any other that is not on the ground is named."""
        position = _three_numbers(body)
        self.header.position = position if _LOWEST < math.hypot(*position) < _HIGHEST else _NOWHERE
        if any(position) and self.header.position is _NOWHERE:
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

    def _take_scales(self, body: str) -> None:
        if body[0] != " ":
            self.scale_system, self.scale_factor = body[0], int(body[1:6])
        for code in body[10:].split() or [""]:
            self.header.scales[self.scale_system, code] = max(self.scale_factor, 1)


def _version(body: str) -> float:
    version = float(body[:20])
    if not 2 <= version < 5:
        raise ValueError
    return version


def _body_and_label(record: str) -> tuple[str, str]:
    """Split a record. A label that matters is known a few columns off too, in any case, or cut short."""
    text = record.rstrip()
    for label in _LABELS:
        if text.upper().endswith(label) and len(text) - len(label) >= LABEL_COLUMN - _LABEL_SLACK:
            start = len(text) - len(label)
            glued_on = (
                start - LABEL_COLUMN if label == FIRST_LABEL and start > LABEL_COLUMN + _LABEL_SLACK else 0
            )
            return text[glued_on:start].ljust(LABEL_COLUMN), label
    if text.strip().upper() == _LAST_LABEL:
        return "", _LAST_LABEL
    body, label = text[:LABEL_COLUMN], text[LABEL_COLUMN:].strip().upper()
    completed = [known for known in _LABELS if label.startswith(known) or (label and known.startswith(label))]
    if len(label) >= _SHORTEST_LABEL and len(completed) == 1:
        return body, completed[0]
    return body, "" if completed and label not in _LABELS else label


def _program(body: str) -> str:
    """Return the program that a record of applied corrections names; none if it applied none."""
    program = body[1:19].strip()
    return "" if program.upper() in ("NONE", "NO", "N/A", "-") else program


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
    path: Path, lines: Iterable[str], first_line: int = 1, damage: Damage | None = None
) -> tuple[Header, int]:
    """Return the header at the top of `lines`, and the number of lines that it takes."""
    damage = damage or Damage(path)
    records: list[str] = []
    for record in islice(lines, _LONGEST_HEADER):
        label = _body_and_label(record)[1]
        if label != "COMMENT" and _is_an_epoch(record):
            damage.add(first_line + len(records), "END OF HEADER is missing before this epoch")
            break
        records.append(record)
        if label == _LAST_LABEL:
            break
    else:
        cause = "the RINEX header has no END OF HEADER. The file is cut off or damaged; get a fresh copy."
        raise InputError(cause, path, first_line + max(len(records) - 1, 0))
    header = Header(path).after(records, first_line, damage)
    has_one_list = "" in header.types
    if not header.version or not header.types or has_one_list != (header.version < 3):
        cause = "the RINEX header that ends here lacks its version or its observation types. Mend it."
        raise InputError(cause, path, first_line + len(records) - 1)
    return header, len(records)


def _is_an_epoch(record: str) -> bool:
    epoch = parse_epoch(record.encode("latin-1", "replace"), 0, 3 if record.startswith(">") else 2)
    return epoch is not None and epoch.time > 0
