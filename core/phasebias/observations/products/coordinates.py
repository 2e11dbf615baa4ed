"""Markers' positions at the time of the observations, from published solutions and the user's tables."""

from dataclasses import dataclass
from logging import WARNING
from pathlib import Path

import numpy as np

from phasebias.formats.model_records import StationSolution
from phasebias.formats.roles import COORDINATES, POSITIONS
from phasebias.messages import located
from phasebias.names import is_called
from phasebias.numerics import Array
from phasebias.observations.identity import FARTHEST
from phasebias.observations.input_files import InputFiles
from phasebias.observations.products.once import Once
from phasebias.times import DAY, Span

_YEAR = 365.25 * DAY
_STALE_DAYS = 60
"""In this time a plate moves by up to a centimetre."""


@dataclass(frozen=True)
class GivenPosition:
    """Where a file puts a marker."""

    name: str
    """The station, as that file spells it."""
    position: Array
    """Earth-fixed, in metres, at the time that was asked for."""
    source: Path
    days_adrift: float = 0.0
    """For a solution without a velocity, the days between its epoch and that time. The plate moved on."""


class GivenPositions:
    """Looks stations up, from any thread."""

    def __init__(self, ranked: list[GivenPosition]):
        """Of the positions that fit a station, the first counts."""
        self._by_initials: dict[str, list[GivenPosition]] = {}
        for given in ranked:
            self._by_initials.setdefault(initials(given.name), []).append(given)
        self._once = Once()

    def __bool__(self) -> bool:
        return bool(self._by_initials)

    def position_of(self, station: str, rough: Array | None = None) -> GivenPosition | None:
        """Return a station's position. One far from a `rough` position (unless NaN) is another site's."""
        alike = self._by_initials.get(initials(station), [])
        refusals = []
        for given in _meaning(station, alike):
            if cause := _why_not(given, station, rough):
                refusals.append(located(cause, given.source))
                continue
            if given.days_adrift > _STALE_DAYS:
                note = (
                    f"its positions are {given.days_adrift:,.0f} days from the observations and have no "
                    "velocities. Stations move by centimetres a year: give a solution of that time."
                )
                self._once.say(WARNING, located(note, given.source), about=given.source)
            return given
        if refusals:
            self._once.say(WARNING, refusals[0])
        return None


def _meaning(station: str, ranked: list[GivenPosition]) -> list[GivenPosition]:
    """Return the entries that may be a station. A file that has its very name means no other by it."""
    alike = [given for given in ranked if is_called(station, given.name)]
    exact = {given.source for given in alike if given.name.upper() == station.upper()}
    return [given for given in alike if given.source not in exact or given.name.upper() == station.upper()]


def initials(name: str) -> str:
    """Return what all the spellings of a station have in common."""
    return name.strip().upper().partition("/")[0][:4]


def _why_not(given: GivenPosition, station: str, rough: Array | None) -> str:
    distance = np.nan if rough is None else np.linalg.norm(given.position - rough)
    if distance > FARTHEST:
        return (
            f"its {given.name} is {distance / 1e3:,.0f} km from the station {station}, so it was taken for "
            "another site. If it is the same, mend the position in the station's header."
        )
    return ""


def given_positions(files: InputFiles, time: int) -> GivenPositions:
    """Return all that the inputs say of markers at a time.

    The user's own tables go first, the later before the earlier. Then, of all files' solutions for a
    station, the one whose data are nearest in time; of several that span the time, the shortest.
    """
    tables = reversed(files.read_each(POSITIONS).items())
    own = [GivenPosition(name, position, path) for path, table in tables for name, position in table.items()]
    published = reversed(files.read_each(COORDINATES).items())
    solutions = [(solution, path) for path, of_file in published for solution in of_file]
    solutions.sort(key=lambda pair: _remoteness(pair[0].data, time))
    return GivenPositions(own + [_at(time, solution, path) for solution, path in solutions])


def _remoteness(data: Span, time: int) -> tuple[int, int]:
    return max(data.first - time, time - data.last, 0), data.last - data.first


def _at(time: int, solution: StationSolution, path: Path) -> GivenPosition:
    """x(t) = x(epoch) + v (t - epoch)."""
    elapsed = time - solution.epoch
    if solution.velocity is None:
        return GivenPosition(solution.station, solution.position, path, abs(elapsed) / DAY)
    return GivenPosition(solution.station, solution.position + solution.velocity * (elapsed / _YEAR), path)
