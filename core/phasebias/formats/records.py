"""What the readers return, whatever the format. Times are ticks of GPS time."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from phasebias.formats.model_records import ClockSamples, Mounting, Origin
from phasebias.numerics import Array
from phasebias.times import DAY, Span

LOST_LOCK, HALF_CYCLE = 1, 2
"""The bits of a phase's flag."""
FOREVER = 84_000 * DAY
"""The end of a span that has none: the year 2199."""


@dataclass(frozen=True)
class Records:
    """One system's codes and phases, from a stretch of a file over which the station does not change.

    Every array has one entry for each satellite at each epoch.
    """

    station: str
    """The marker's name as it is written, which may be blank."""
    position: tuple[float, ...]
    """Earth-fixed, in metres; NaN if the file gives none."""
    system: str
    time: Array
    number: Array
    """The satellite's number within its system."""
    values: dict[str, Array]
    """By RINEX 3 code, in metres or cycles; NaN where blank or zero."""
    flags: dict[str, Array]
    """The LOST_LOCK and HALF_CYCLE bits of each phase."""
    mounting: Mounting = field(default_factory=Mounting)
    """An event that changes the antenna or its eccentricity starts another stretch."""
    file: Path = field(default_factory=Path)
    marker_number: str = ""

    def only(self, mask: Array) -> "Records":
        """Return some of the rows."""
        return replace(
            self,
            time=self.time[mask],
            number=self.number[mask],
            values={code: values[mask] for code, values in self.values.items()},
            flags={code: flags[mask] for code, flags in self.flags.items()},
        )


@dataclass(frozen=True)
class RawObservations:
    """A file of codes and phases."""

    stretches: list[Records]
    """Of all its systems. Those of a system that was not asked for have no values."""
    damaged: Counter[str]
    """By satellite: the records that could not be read."""
    first_damage: int | None = None
    """The first damaged line, if there is any."""


@dataclass(frozen=True)
class OrbitSamples:
    """One satellite's positions."""

    times: Array
    positions: Array
    """Earth-fixed, in metres, (times, 3)."""


@dataclass(frozen=True, eq=False)
class PreciseOrbits(Mapping[str, OrbitSamples]):
    """A file of precise orbits: a mapping of satellites to positions, and what else the file says."""

    orbits: dict[str, OrbitSamples]
    clocks: dict[str, ClockSamples]
    origin: Origin
    manoeuvring: frozenset[str] = frozenset()
    """The satellites whose orbits are not smooth."""

    def __getitem__(self, satellite: str) -> OrbitSamples:
        return self.orbits[satellite]

    def __iter__(self) -> Iterator[str]:
        return iter(self.orbits)

    def __len__(self) -> int:
        return len(self.orbits)


@dataclass(frozen=True)
class Ephemerides:
    """One satellite's broadcast orbits."""

    times: Array
    """The reference time of each."""
    elements: dict[str, Array]
    """One value for each time, under the names and in the units of `physics.kepler.KeplerElements`."""
    clocks: Array
    """The clock's offset at each time, in seconds, and its rate: (times, 2)."""


class CodeBias(NamedTuple):
    """A satellite's bias on the code `first` minus that on `second` is `value` nanoseconds."""

    satellite: str
    first: str
    second: str
    start: int
    end: int
    value: float
    file: str


ArcFlags = dict[tuple[str, str], list[Span]]
"""The arcs that another program found, by station and satellite."""


APPLIED_PRODUCT = "applied_product"
"""The column that names a bias product whose biases are gone from a row's values."""


@dataclass(frozen=True)
class FloatAmbiguities:
    """Another program's estimates: `wide_lane` and its `sigma` in cycles, `ionosphere_free` in metres.

    Each row has a `receiver` and a `satellite`. It is one arc, with a `start` and an `end`; or one step
    of a filter, with an `epoch` and perhaps an `arc` label. It may have its `signal`, if that need not be
    its system's wide lane, and an APPLIED_PRODUCT.
    """

    rows: pd.DataFrame
    follows_arc_flags: bool = False
    """Whether files of arc flags speak of these rows."""


@dataclass(frozen=True)
class CodeTerm:
    """A satellite code bias that a program leaves in its biases, and what to tell the user about it."""

    signal: str
    code: str
    """Such as "P1-P2"."""
    hint: str
    """If it could not be taken out: the rest of a sentence that starts with the solution's name."""
    applied: str
    """If it was taken out: a sentence."""
    sign: int = 1
    """-1 if the biases lack the term, and ours have it."""


@dataclass(frozen=True)
class Product:
    """Published satellite biases, as a biases table in our sign and in cycles."""

    biases: pd.DataFrame
    code_term: CodeTerm | None = None
    hints: Mapping[str, str] = field(default_factory=dict)
    """By signal, what may explain biases that differ: the rest of a sentence that starts with its name."""
    is_imitation: bool = False
    """Whether the file has a program's layout, but is known not to come from that program."""
    clocks: str | None = None
    """The clock product that its narrow lanes go with, or the centre that made it, if the file says."""
    integer_clocks: bool = False
    """Whether the file holds those clocks too, with the narrow lanes' biases in them."""
    antenna_model: str = ""
    """The model whose satellite offsets were applied to its wide lanes, if the file says that any were."""
    ambiguities: pd.DataFrame = field(default_factory=pd.DataFrame)
    """An ambiguities table, if the file is another program's solution."""
