"""What an input file can be good for, and the reader that each role takes.

A new kind of input, such as weather data, is one more role here, with its record in `records`.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from phasebias.formats.model_records import AntennaEntry, ClockFile, LoadingSite, StationSolution
from phasebias.formats.plain_table import Table
from phasebias.formats.records import (
    ArcFlags,
    CodeBias,
    Ephemerides,
    FloatAmbiguities,
    OrbitSamples,
    PreciseOrbits,
    RawObservations,
)
from phasebias.numerics import Array
from phasebias.times import Span

Reader = TypeVar("Reader", covariant=True)


@dataclass(frozen=True)
class Role(Generic[Reader]):
    """A use for a file. Its type argument is the type of the readers that serve it."""

    name: str


@dataclass(frozen=True)
class RawReader:
    """Reads codes and phases. The files of one station are read together, so it names the station first."""

    station_of: Callable[[Path, str], str]
    """Given a file and the start of its text: the marker's name as written. Raises InputError."""
    read: Callable[[Path, Collection[str]], RawObservations]
    """Given a file and the bands to read, such as "G1"."""
    span_of: Callable[[Path, str], Span] | None = None
    """The time that a file probably covers, by the start of its text. Raises InputError like `station_of`."""


OBSERVATION_TABLE: Role[Callable[[Path], Table]] = Role("observation table")
RAW_OBSERVATIONS: Role[RawReader] = Role("raw observations")
FLOAT_AMBIGUITIES: Role[Callable[[Path], FloatAmbiguities]] = Role("float ambiguities")
ARC_FLAGS: Role[Callable[[Path], ArcFlags]] = Role("arc flags")
ORBITS: Role[Callable[[Path], Mapping[str, OrbitSamples | Ephemerides]]] = Role("orbits")
"""By satellite."""
PRECISE_ORBITS: Role[Callable[[Path], PreciseOrbits]] = Role("precise orbits")
CLOCKS: Role[Callable[[Path], ClockFile]] = Role("clocks")
ANTENNAS: Role[Callable[[Path], list[AntennaEntry]]] = Role("antennas")
OCEAN_LOADING: Role[Callable[[Path], list[LoadingSite]]] = Role("ocean loading")
COORDINATES: Role[Callable[[Path], list[StationSolution]]] = Role("coordinates")
CODE_BIASES: Role[Callable[[Path], list[CodeBias]]] = Role("code biases")
POSITIONS: Role[Callable[[Path], dict[str, Array]]] = Role("positions")
"""Earth-fixed, in metres, by station."""
SOLUTION_TABLE: Role[Callable[[Path, Mapping[str, str]], Table]] = Role("solution table")
"""The reader also takes the user's names for the columns."""

SOURCES_OF_OBSERVATIONS = (OBSERVATION_TABLE, RAW_OBSERVATIONS, FLOAT_AMBIGUITIES)
FOR_NARROW_LANES_ONLY = (CLOCKS, ANTENNAS, OCEAN_LOADING, COORDINATES)
