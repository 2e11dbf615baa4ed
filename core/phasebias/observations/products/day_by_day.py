"""Pick one day's orbits, clocks and coordinates from an archive of many days."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from phasebias.formats.recognition import Found
from phasebias.formats.roles import CLOCKS, CODE_BIASES, COORDINATES, ORBITS, RAW_OBSERVATIONS
from phasebias.messages import InputError
from phasebias.observations.input_files import InputFiles
from phasebias.observations.orbits import sampled
from phasebias.observations.products.coordinates import initials
from phasebias.observations.products.joining import span_of
from phasebias.observations.products.precise import observed_span
from phasebias.observations.recognised import Recognised
from phasebias.observations.stations import station_in
from phasebias.progress import with_progress
from phasebias.times import DAY, Span, whole_span

_REACH = DAY // 4
"""Orbits and clocks so near the observations serve them. The neighbouring days' help at midnight."""


class _Dated(NamedTuple):
    kind: str
    span: Span
    stations: frozenset[str] = frozenset()
    """The initials of those whose coordinates it has."""

    def distance(self, time: Span) -> int:
        return max(self.span.first - time.last, time.first - self.span.last, 0)


@dataclass(frozen=True)
class Archive:
    """Inputs for many days, of which some hold for a few days only."""

    paths: list[Path] = field(default_factory=list)
    _dated: dict[Path, _Dated] = field(default_factory=dict)

    @classmethod
    def of(cls, inputs: Recognised) -> "Archive":
        """Read each file once, to learn its time."""
        files = with_progress(inputs.files, len(inputs.files), "Dating the products")
        return cls(inputs.paths, {file.path: dated for file in files if (dated := _date(file))})

    def others_than(self, day: Recognised) -> set[Path]:
        """Return the files that are of other times than a `day`'s observations."""
        if not self._dated or not (observed := observed_span(InputFiles(day, strict=False))):
            return set()
        wanted = self._near(ORBITS.name, observed) | self._near(CLOCKS.name, observed)
        middle = (observed.first + observed.last) // 2
        for station in {initials(station_in(file)) for file in day.serving(RAW_OBSERVATIONS)}:
            wanted |= self._nearest_with(station, Span(middle, middle))
        return self._dated.keys() - wanted

    def _near(self, kind: str, observed: Span) -> set[Path]:
        """If none is near, the nearest is taken, to be refused like any product of the wrong day."""
        distances = {path: own.distance(observed) for path, own in self._dated.items() if own.kind == kind}
        allowed = max(_REACH, min(distances.values(), default=0))
        return {path for path, distance in distances.items() if distance <= allowed}

    def _nearest_with(self, station: str, time: Span) -> set[Path]:
        distances = {path: own.distance(time) for path, own in self._dated.items() if station in own.stations}
        least = min(distances.values(), default=0)
        return {path for path, distance in distances.items() if distance == least}


def _date(file: Found) -> _Dated | None:
    """Return None for a file that every day gets: of another kind, faulty, or with velocities.

    Code biases are such too, since they choose among themselves.
    """
    serves, reader, path = file.format.serves, file.format.reader, file.path
    if file.error or serves(CODE_BIASES):
        return None
    with suppress(InputError):
        if serves(ORBITS) and (orbits := sampled(reader(ORBITS, file.head)(path))):
            return _Dated(ORBITS.name, span_of(orbits))
        if serves(CLOCKS):
            return _Dated(CLOCKS.name, span_of(reader(CLOCKS, file.head)(path).clocks))
        solutions = reader(COORDINATES, file.head)(path) if serves(COORDINATES) else []
        if solutions and all(solution.velocity is None for solution in solutions):
            stations = frozenset(initials(solution.station) for solution in solutions)
            return _Dated(COORDINATES.name, whole_span(solution.data for solution in solutions), stations)
    return None
