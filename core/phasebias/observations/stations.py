"""Read a network's codes and phases station by station, and form each station's lanes."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from phasebias.formats.recognition import Found
from phasebias.formats.records import Records
from phasebias.formats.roles import RAW_OBSERVATIONS
from phasebias.messages import InputError, count, log
from phasebias.numerics import Array, threaded
from phasebias.observations.code_differences import CodePair, station_differences
from phasebias.observations.losses import Losses
from phasebias.observations.phases import StationPhases
from phasebias.observations.wide_lanes import Context, StationLane, TrackedLane
from phasebias.signals import Lane

_ROUGH = 1000.0
"""Metres. A header's position that is further off gives way to the narrow lane's, for elevations too."""


@dataclass
class Stations:
    """What the files of some stations gave."""

    tracked: list[TrackedLane] = field(default_factory=list)
    """Observations: one table for each receiver and lane."""
    code_differences: dict[str, dict[CodePair, Array]] = field(default_factory=dict)
    """By station: what it measures of the biases between two codes."""
    positions: dict[str, Array] = field(default_factory=dict)
    """NaN where a station's is not known."""
    time_limits: list[int] = field(default_factory=list)
    """The first and the last tick of each stretch."""
    systems: set[str] = field(default_factory=set)
    errors: list[InputError] = field(default_factory=list)
    """One for each file that could not be read."""
    losses: Losses = field(default_factory=Losses)

    def merge(self, other: "Stations") -> None:
        """Add other stations to these."""
        self.tracked += other.tracked
        self.code_differences |= other.code_differences
        self.positions |= other.positions
        self.time_limits += other.time_limits
        self.systems |= other.systems
        self.errors += other.errors
        self.losses.merge(other.losses)


def read_stations(
    files: list[Found],
    lanes: list[Lane],
    positions: Mapping[str, Array],
    context: Context,
    skip: Callable[[InputError], None],
) -> Stations:
    """Read and edit the stations, several at once. The given `positions` go before those in the files.

    `skip` is told of each file that cannot be read, unless none can.
    """
    groups: dict[str, list[Found]] = defaultdict(list)
    for file in files:
        groups[_station_of(file)].append(file)
    network = Stations()
    parts = threaded(lambda group: _read_station(group, lanes, positions, context), groups.values())
    for done, part in enumerate(parts, 1):
        log.info(f"Read {done} of {count(len(groups), 'station')}")
        network.merge(part)
    if len(network.errors) == len(files):
        raise network.errors[0]
    for error in network.errors:
        skip(error)
    return network


def _station_of(file: Found) -> str:
    """Return the station that a file starts with. A file that does not tell is a group of its own."""
    try:
        return file.format.reader(RAW_OBSERVATIONS, file.head).station_of(file.path, file.head.text)
    except InputError:
        return str(file.path)


def _read_station(
    files: list[Found], lanes: list[Lane], positions: Mapping[str, Array], context: Context
) -> Stations:
    """Read one station's files. An event amid the data may bring further stations."""
    result = Stations()
    for station, stretches in _stretches_by_station(files, lanes, result).items():
        position = positions[station] if station in positions else _stated_position(stretches)
        phases = StationPhases.of(context.phases, station, stretches, position) if context.phases else None
        if phases and not np.linalg.norm(position - phases.marker) < _ROUGH:
            position = phases.marker
        result.positions[station] = position
        result.code_differences[station] = station_differences(stretches)
        for lane in lanes:
            forming = StationLane(station, position, lane, context, result.losses, phases)
            result.tracked += forming.observations(stretches)
    return result


def _stretches_by_station(
    files: list[Found], lanes: list[Lane], result: Stations
) -> dict[str, list[Records]]:
    """Read the bands of `lanes`, and enter the files' errors, systems and times in `result`."""
    bands = {lane.system + digit for lane in lanes for digit in lane.digits}
    by_station: dict[str, list[Records]] = defaultdict(list)
    for file in files:
        try:
            raw = file.format.reader(RAW_OBSERVATIONS, file.head).read(file.path, bands)
        except InputError as error:
            result.errors.append(error)
            continue
        result.systems |= raw.systems
        for records in raw.stretches:
            by_station[records.station].append(records)
            result.time_limits += [int(records.time.min()), int(records.time.max())]
    return by_station


def _stated_position(stretches: list[Records]) -> Array:
    """Return the first position that a station's files give, or NaN."""
    for records in stretches:
        if not np.isnan(records.position[0]):
            return np.array(records.position)
    return np.full(3, np.nan)
