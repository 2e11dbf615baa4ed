"""What the readers of precise products and models return. Times are ticks of GPS time; lengths are metres."""

from collections.abc import Callable
from dataclasses import dataclass

from phasebias.numerics import Array
from phasebias.times import Span


@dataclass(frozen=True)
class ClockSamples:
    """One satellite's clock."""

    times: Array
    seconds: Array
    """The clock's reading less GPS time, without the periodic relativistic term."""
    breaks: tuple[int, ...] = ()
    """The times of the samples that start another datum. Nothing joins one to the sample before it."""


@dataclass(frozen=True)
class ModelName:
    """The name of an antenna model, such as IGS08_1879."""

    generation: str = ""
    """Such as "IGS08"; empty if it is not known."""
    week: int | None = None
    """The GPS week of its release."""

    def __str__(self) -> str:
        return f"{self.generation}_{self.week}" if self.week else self.generation


@dataclass(frozen=True)
class Origin:
    """Who made orbits or clocks, and with which antennas. What is not known is empty."""

    name: str = ""
    """The product as the field calls it, such as "gbm" or "GRG0MGXFIN"; or else just the centre."""
    centre: str = ""
    """Three capitals, such as "GFZ"."""
    series: str = ""
    """Which of the centre's products it is, such as "MGXRAP"."""
    antenna_model: ModelName = ModelName()
    frame: str = ""

    def goes_with(self, other: "Origin") -> bool:
        """Say whether nothing speaks against the two being one product."""
        parts = ((self.centre, other.centre), (self.series, other.series))
        return all(own == theirs for own, theirs in parts if own and theirs)


@dataclass(frozen=True)
class ClockFile:
    """The satellite clocks of one file."""

    origin: Origin
    clocks: dict[str, ClockSamples]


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
class AntennaEntry:
    """What a file says that a calibration is for. Its numbers are read only if they are asked for."""

    kind: str
    radome: str
    serial: str
    is_satellite: bool
    valid: Span
    model: ModelName
    read: Callable[[], Antenna]
    """Raises InputError if the numbers are damaged."""


@dataclass(frozen=True)
class OceanLoading:
    """A station's coefficients: up, west and south, for M2 S2 N2 K2 K1 O1 P1 Q1 Mf Mm Ssa; each (3, 11)."""

    amplitudes: Array
    phases: Array
    """Greenwich lags, in degrees."""


@dataclass(frozen=True)
class LoadingSite:
    """A place for which a file has loading coefficients."""

    name: str
    place: tuple[float, float] | None
    """Longitude and latitude in degrees, if the file gives them."""
    loading: OceanLoading


@dataclass(frozen=True)
class StationSolution:
    """One estimate of a marker's earth-fixed position."""

    station: str
    data: Span
    """The time of the observations that it was made from."""
    epoch: int
    position: Array
    """At `epoch`."""
    velocity: Array | None
    """In metres a year."""


@dataclass(frozen=True)
class Mounting:
    """A station's antenna, as its observation file states it."""

    kind: str = ""
    radome: str = ""
    serial: str = ""
    eccentricity: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """East, north and up, from the marker to the antenna's reference point; NaN if they cannot be read."""
