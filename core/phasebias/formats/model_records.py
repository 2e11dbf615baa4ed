"""What the readers of precise products and models return. Times are ticks of GPS time; lengths are metres."""

from dataclasses import dataclass

from phasebias.numerics import Array
from phasebias.times import Span


@dataclass(frozen=True)
class ClockSamples:
    """One satellite's clock."""

    times: Array
    seconds: Array
    """The clock's reading less GPS time, without the periodic relativistic term."""


@dataclass(frozen=True)
class BandCalibration:
    """Where an antenna receives or sends one band."""

    offset: Array
    """North, east and up from a receiver's reference point; x, y and z from a satellite's mass centre."""
    angles: Array
    """Rising zenith angles, or a satellite's nadir angles, in degrees."""
    pattern: Array
    """Added to the range: (azimuths, angles). The rows go evenly from 0 to 360 degrees, or there is one."""


@dataclass(frozen=True)
class Antenna:
    """A calibration."""

    kind: str
    """Such as "TRM59800.00" or "BLOCK IIF"."""
    radome: str
    serial: str
    """A satellite's name, such as "G06"; one antenna's own number; or empty, for all of its kind."""
    valid: Span
    bands: dict[str, BandCalibration]
    """By system and band, such as "G1"."""


@dataclass(frozen=True)
class OceanLoading:
    """A station's coefficients: up, west and south, for M2 S2 N2 K2 K1 O1 P1 Q1 Mf Mm Ssa; each (3, 11)."""

    amplitudes: Array
    phases: Array
    """Greenwich lags, in degrees."""


@dataclass(frozen=True)
class Mounting:
    """A station's antenna, as its observation file states it."""

    kind: str = ""
    radome: str = ""
    serial: str = ""
    eccentricity: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """East, north and up, from the marker to the antenna's reference point."""
