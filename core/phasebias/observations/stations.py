"""Read a network's codes and phases station by station, and form each station's lanes."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from phasebias.formats.recognition import Found
from phasebias.formats.records import Records
from phasebias.formats.roles import RAW_OBSERVATIONS
from phasebias.memory import check_memory
from phasebias.messages import InputError, count, log
from phasebias.names import receiver_called
from phasebias.numerics import Array, threaded
from phasebias.observations.bands import StationBands
from phasebias.observations.code_differences import CodePair, station_differences
from phasebias.observations.horizon import BELOW_THE_HORIZON, sees_its_satellites
from phasebias.observations.identity import by_station, usual_name
from phasebias.observations.losses import Link, Losses, Reason, Tally
from phasebias.observations.phases import StationPhases
from phasebias.observations.wide_lanes import Context, StationLane, TrackedLane
from phasebias.parallel.forking import forked
from phasebias.progress import Progress
from phasebias.signals import Lane
from phasebias.times import Span, whole_span

_ROUGH = 1000.0
"""Metres. A header's position that is further off gives way to the narrow lane's, for elevations too."""
_WORTH_PROCESSES = 20e6
"""Bytes. Less is read before a few processes have started."""
_SAMPLE, _COPIES = 5, 3
"""The smallest table of the first so many stations tells the network's size. It is held so many times."""


@dataclass
class Stations:
    """What the files of some stations gave."""

    tracked: list[TrackedLane] = field(default_factory=list)
    """Observations: one table for each receiver and lane."""
    code_differences: dict[str, dict[CodePair, Array]] = field(default_factory=dict)
    """By station: what it measures of the biases between two codes."""
    positions: dict[str, Array] = field(default_factory=dict)
    """NaN where a station's is not known."""
    misplaced: set[str] = field(default_factory=set)
    """The stations whose position was found to be wrong."""
    spans: dict[str, Span] = field(default_factory=dict)
    """By station: the first and the last tick of its records."""
    file_spans: dict[tuple[str, Path], Span] = field(default_factory=dict)
    """Likewise, by station and file."""
    systems: set[str] = field(default_factory=set)
    errors: list[InputError] = field(default_factory=list)
    """One for each file that could not be read."""
    losses: Losses = field(default_factory=Losses)

    def merge(self, other: "Stations") -> None:
        """Add other stations to these."""
        self.tracked += other.tracked
        self.code_differences |= other.code_differences
        self.positions |= other.positions
        self.misplaced |= other.misplaced
        self.spans |= other.spans
        self.file_spans |= other.file_spans
        self.systems |= other.systems
        self.errors += other.errors
        self.losses.merge(other.losses)


@dataclass(frozen=True)
class _Reader:
    """Reads groups of files, each of which should be one station's."""

    lanes: list[Lane]
    positions: Mapping[str, Array]
    context: Context
    names: Collection[str]
    """Of all the groups."""

    def read(self, files: list[Found]) -> Stations:
        """Return what the files give. Namesakes, events and joined files may bring further stations."""
        result, stretches, damaged = Stations(), [], {}
        bands = {lane.system + digit for lane in self.lanes for digit in lane.digits}
        for file in files:
            try:
                raw = file.format.reader(RAW_OBSERVATIONS, file.head).read(file.path, bands)
            except InputError as error:
                result.errors.append(error)
                continue
            if raw.first_damage and self.context.strict:
                cause = "the file is damaged here. Mend it, or go on without --strict."
                result.errors.append(InputError(cause, file.path, raw.first_damage))
            stretches += raw.stretches
            damaged[file.path] = raw.damaged
        for station, own in by_station(stretches, self.names).items():
            for path in {records.file for records in own}:
                self._count_damage(station, damaged.pop(path, Counter()), result.losses)
            self._form(station, own, result)
        return result

    def _count_damage(self, station: str, damaged: Counter[str], losses: Losses) -> None:
        for satellite, size in damaged.items():
            for signal in [lane.name for lane in self.lanes if lane.system == satellite[0]] or [satellite[0]]:
                losses.dropped[Link(signal, station, satellite), Reason.DAMAGED] += size

    def _form(self, station: str, stretches: list[Records], result: Stations) -> None:
        """Form one station's lanes, and enter all that is found of it in `result`."""
        context, of_files = self.context, defaultdict(list)
        for records in stretches:
            of_files[station, records.file].append(Span(int(records.time.min()), int(records.time.max())))
        file_spans = {key: whole_span(spans) for key, spans in of_files.items()}
        result.file_spans |= file_spans
        result.spans[station] = whole_span(file_spans.values())
        result.systems |= {records.system for records in stretches}
        for records in stretches:
            if all(lane.system != records.system for lane in self.lanes):
                Tally(result.losses, records.system, station).add(Reason.UNUSED_SYSTEM, records.number)

        given = receiver_called(station, self.positions)
        position = self.positions[given] if given else _stated_position(stretches)
        phases = StationPhases.of(context.phases, station, stretches, position) if context.phases else None
        bands = StationPhases.of(context.bands, station, stretches, position) if context.bands else None
        if (placed := phases or bands) and not np.linalg.norm(position - placed.marker) < _ROUGH:
            position = placed.marker
        if context.mask >= BELOW_THE_HORIZON and not sees_its_satellites(
            station, position, stretches, context.orbits
        ):
            position = np.full(3, np.nan)
            result.misplaced.add(station)
        result.positions[station] = position
        result.code_differences[station] = station_differences(stretches)
        for lane in self.lanes:
            if context.bands and lane in context.bands.lanes:
                forming: StationLane = StationBands(station, position, lane, context, result.losses, bands)
            else:
                forming = StationLane(station, position, lane, context, result.losses, phases)
            result.tracked += forming.observations(stretches)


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
        groups[station_in(file)].append(file)
    reader = _Reader(lanes, positions, context, set(groups))
    parts: list[tuple[list[Found], Stations]] = []
    progress, sizes = Progress(len(groups)), []
    mapping = forked if sum(file.path.stat().st_size for file in files) > _WORTH_PROCESSES else threaded
    read = mapping(reader.read, list(groups.values()))
    for done, (group, part) in enumerate(zip(groups.values(), read, strict=True), 1):
        log.info(f"Read {done} of {count(len(groups), 'station')}{progress.left(done)}")
        if done <= _SAMPLE:
            sizes.append(sum(int(own.frame.memory_usage().sum()) for own in part.tracked))
        if done == _SAMPLE:
            remedy = "Take fewer stations, a shorter span, or one system at a time with --signal."
            check_memory(
                _COPIES * min(sizes) * len(groups), f"A network of {len(groups):,} such stations", remedy
            )
        # A station that comes amid another's file may have files of its own too. Those belong together.
        if sharing := [other for other in parts if other[1].spans.keys() & part.spans.keys()]:
            parts = [other for other in parts if not other[1].spans.keys() & part.spans.keys()]
            group = [file for other_group, _ in sharing for file in other_group] + group
            part = reader.read(group)
        parts.append((group, part))
    network = Stations()
    for _, part in parts:
        network.merge(part)
    if len(network.errors) == len(files):
        raise network.errors[0]
    for error in network.errors:
        skip(error)
    return network


def station_in(file: Found) -> str:
    """Return the station that a file starts with. A file that does not tell is a group of its own."""
    try:
        marker = file.format.reader(RAW_OBSERVATIONS, file.head).station_of(file.path, file.head.text)
    except InputError:
        return str(file.path)
    return usual_name(marker, file.path)


def _stated_position(stretches: list[Records]) -> Array:
    """Return the first position that a station's files give, or NaN."""
    for records in stretches:
        if not np.isnan(records.position[0]):
            return np.array(records.position)
    return np.full(3, np.nan)
