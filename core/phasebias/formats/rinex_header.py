"""The header records of a RINEX 2, 3 or 4 observation file that matter here."""

import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from phasebias.formats.fields import LABEL_COLUMN, antenna_and_radome, label_of, number
from phasebias.formats.model_records import Mounting
from phasebias.messages import InputError
from phasebias.times import TIME_SYSTEMS, from_words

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
    half_cycles: frozenset[str] = frozenset()
    """The GPS bands that a squaring receiver tracks, at half their wavelength."""
    receiver_type: str = ""
    civil_code_corrected: bool = False
    """Whether cc2noncc has added the P1-C1 biases to the GPS codes."""
    mounting: Mounting = field(default_factory=Mounting)
    first_time: int | None = None
    last_time: int | None = None
    """As the header states them, in the file's own time system."""

    def codes(self, system: str) -> list[str]:
        """Return a system's types under their RINEX 3.04 names."""
        if self.version < 3:
            return [_VERSION_2_CODES.get(system, {}).get(code, code) for code in self.types[""]]
        codes = self.types.get(system, [])
        return [self._beidou_code(code) for code in codes] if system == "C" else codes

    def _beidou_code(self, code: str) -> str:
        """Move B1I from band 1, where RINEX 3.02 has it, to band 2. From 3.04 on, 1X means B1C."""
        b1i_attributes = "IQX" if self.version < 3.035 else "IQ"
        if len(code) == 3 and code[1] == "1" and code[2] in b1i_attributes:
            return f"{code[0]}2{code[2]}"
        return code

    def scale(self, system: str, code: str) -> int:
        """Return the factor by which the file's values of a code are too large."""
        return self.scales.get((system, code), self.scales.get((system, ""), 1))

    def after(self, records: list[str], first_line: int) -> "Header":
        """Return the header as these `records` leave it. The first is line number `first_line`."""
        header = replace(self, types=dict(self.types), scales=dict(self.scales))
        _RecordReader(header).read(records, first_line)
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
    announced: dict[str, _Announcement] = field(default_factory=dict)
    types_system: str = ""
    scale_system: str = ""
    scale_factor: int = 1

    def read(self, records: list[str], first_line: int) -> None:
        for line_number, record in enumerate(records, first_line):
            body, label = record[:LABEL_COLUMN], label_of(record)
            try:
                self._take(body, label, line_number)
            except (ValueError, KeyError):
                cause = f"the {label} record cannot be read: '{body.strip()}'. Mend it."
                raise InputError(cause, self.header.path, line_number) from None
        for system, announced in self.announced.items():
            listed = len(self.header.types[system])
            if listed != announced.size:
                cause = f"{announced.size} observation types are announced, and {listed} listed."
                raise InputError(f"{cause} Mend the list.", self.header.path, announced.line_number)

    def _take(self, body: str, label: str, line_number: int) -> None:
        header = self.header
        if label == "SYS / # / OBS TYPES":
            self._take_types(body, body[0], line_number)
        elif label == "# / TYPES OF OBSERV":
            self._take_types(body, "", line_number)
        elif label == "SYS / SCALE FACTOR":
            self._take_scales(body)
        elif label == "RINEX VERSION / TYPE":
            header.version = _version(body)
            header.time_system = _OWN_TIME.get(body[40:41], "GPS")
        elif label == "MARKER NAME":
            header.station = _station(body) or header.station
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
            header.civil_code_corrected |= body.upper().split()[:2] == ["G", "CC2NONCC"]
        elif label == "APPROX POSITION XYZ":
            header.position = _position(body)
        elif label == "TIME OF FIRST OBS":
            header.time_system = _time_system(body) or header.time_system
            header.first_time = _time(body)
        elif label == "TIME OF LAST OBS":
            header.last_time = _time(body)
        elif label == "WAVELENGTH FACT L1/2":
            factors = zip("12", body.split(), strict=False)
            header.half_cycles |= {band for band, factor in factors if factor == "2"}

    def _take_types(self, body: str, system: str, line_number: int) -> None:
        """Start a system's list of types; or, if the line has no count, continue the last one."""
        if body[:6].strip():
            self.types_system = system
            self.announced[system] = _Announcement(int(body[1:6]), line_number)
            self.header.types[system] = []
        so_far = self.header.types[self.types_system]
        self.header.types[self.types_system] = so_far + body[6:].split()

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


def _station(body: str) -> str:
    """Return a marker's name in capitals; BRUX00BEL, a site's first monument and receiver, is BRUX."""
    name = body.strip().upper()
    return name[:4] if re.fullmatch(r"\w{4}00[A-Z]{3}", name) else name


def _position(body: str) -> tuple[float, ...]:
    position = tuple(float(body[columns].strip() or 0) for columns in _COORDINATES)
    return position if _LOWEST < math.hypot(*position) < _HIGHEST else _NOWHERE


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
    name = body[43:].strip()
    if name and name not in TIME_SYSTEMS:
        raise ValueError
    return name


def read_header(path: Path, lines: list[str]) -> tuple[Header, int]:
    """Return the header at the top of `lines`, and the number of lines that it takes."""
    size = next((index + 1 for index, line in enumerate(lines) if label_of(line) == "END OF HEADER"), 0)
    if not size:
        raise InputError(
            "the RINEX header has no END OF HEADER. The file is cut off or damaged; get a fresh copy.", path
        )
    header = Header(path, station=path.name[:4].upper()).after(lines[:size], 1)
    has_one_list = "" in header.types
    if not header.version or not header.types or has_one_list != (header.version < 3):
        raise InputError("the RINEX header lacks its version or its observation types. Mend it.", path)
    return header, size
