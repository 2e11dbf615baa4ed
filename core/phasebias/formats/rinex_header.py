"""What the header of a RINEX 2, 3 or 4 observation file says. `rinex_header_records` reads it."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from phasebias.formats.model_records import Mounting
from phasebias.numerics import Array

V2_FIELDS_IN_A_LINE = 5
_SATELLITE_NUMBERS = 100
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
NOWHERE = (math.nan,) * 3


@dataclass
class Header:
    """The state of the header. Event records amid the data can change it."""

    path: Path
    version: float = 0.0
    station: str = ""
    marker_number: str = ""
    position: tuple[float, ...] = NOWHERE
    time_system: str = "GPS"
    types: dict[str, list[str]] = field(default_factory=dict)
    """The observation types of each system; RINEX 2 has one list, under ""."""
    scales: dict[tuple[str, str], int] = field(default_factory=dict)
    """By system and code; the code "" stands for all of a system's. RINEX 2's have no system."""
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
        if not self.scales:
            return 1
        place, system = self.codes(system).index(code), system if self.version >= 3 else ""
        code = self.types[system][place]  # as the file names it
        return self.scales.get((system, code), self.scales.get((system, ""), 1))
