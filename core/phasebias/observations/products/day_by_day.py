"""Pick one day's orbits, clocks and coordinates from an archive of many days."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from phasebias.formats.recognition import Found
from phasebias.formats.roles import CLOCKS, CODE_BIASES, COORDINATES, ORBITS
from phasebias.messages import InputError
from phasebias.observations.orbits import sampled
from phasebias.observations.products.joining import span_of
from phasebias.observations.recognised import Recognised
from phasebias.progress import with_progress
from phasebias.times import DAY, Span, whole_span

_REACH = {ORBITS.name: DAY // 4, CLOCKS.name: DAY // 4, COORDINATES.name: 30 * DAY}
"""A file so near the observations serves them. The neighbouring days' orbits help at midnight."""


class _Dated(NamedTuple):
    kind: str
    span: Span

    def distance(self, observed: Span) -> int:
        return max(self.span.first - observed.last, observed.first - self.span.last, 0)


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

    def others_than(self, observed: Span | None) -> set[Path]:
        """Return the files that are of other times. If all of a kind are, the nearest is not among them.

        That one is then refused or warned of, like any product of the wrong day.
        """
        if observed is None:
            return set()
        others = set()
        for kind, reach in _REACH.items():
            distances = {
                path: own.distance(observed) for path, own in self._dated.items() if own.kind == kind
            }
            allowed = max(reach, min(distances.values(), default=0))
            others |= {path for path, distance in distances.items() if distance > allowed}
        return others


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
            return _Dated(COORDINATES.name, whole_span(solution.data for solution in solutions))
    return None
