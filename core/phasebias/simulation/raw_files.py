"""Write a simulated network's observation files and products, station by station."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from phasebias.formats.model_records import Antenna, ClockFile, StationSolution
from phasebias.formats.records import OrbitSamples, PreciseOrbits
from phasebias.formats.writers.antenna_file import antenna_text
from phasebias.formats.writers.clock_file import clock_text
from phasebias.formats.writers.coordinate_file import coordinate_text
from phasebias.formats.writers.observation_file import observation_bytes
from phasebias.formats.writers.orbit_file import orbit_text
from phasebias.messages import count, log
from phasebias.network.solution import Solution, joined
from phasebias.numerics import Array, threaded
from phasebias.progress import Progress
from phasebias.simulation.errors import choose_bad_stations
from phasebias.simulation.fleets import ORIGIN, Fleet, launch
from phasebias.simulation.made_up_antennas import MODEL, receiver_antenna
from phasebias.simulation.measuring import measure
from phasebias.simulation.networks import Simulation
from phasebias.simulation.random_series import stream_for
from phasebias.simulation.scenario import Scenario
from phasebias.simulation.sites import GIVEN_SIGMAS, build_station, station_name
from phasebias.simulation.sky import START, spread_places
from phasebias.simulation.true_tables import satellite_truth, station_truth, with_clock_product
from phasebias.times import SECOND, Span

_ORBITS, _CLOCKS, _ANTENNAS, _COORDINATES = "orbits.sp3", "clocks.clk", "antennas.atx", "stations.snx"
_RECEIVER_ANTENNAS = ("SIM_CHOKE_RING", "SIM_GEODETIC", "SIM_PATCH", "SIM_ROVER")
"""The stations take them in turn."""
_NOTE = "Simulated by phasebias. Nothing in this file is real."


@dataclass(frozen=True)
class _World:
    """What all stations share."""

    scenario: Scenario
    seconds: Array
    """From the start, whole numbers, (epochs,)."""
    places: Array
    bad: Array
    """The indices of the bad stations."""
    fleets: list[Fleet]
    receiver_antennas: list[Antenna]


@dataclass(frozen=True)
class _Written:
    """What is kept of a station once its file is written."""

    name: str
    marker: Array
    given: Array
    truth: Solution
    seen: list[Array]
    """For each fleet, a mask of what the station observed, (satellites, epochs)."""


def file_names(scenario: Scenario) -> list[str]:
    """Return the files that `write_network` makes, within its folder."""
    stations = [_observation_file(station_name(index)) for index in range(scenario.stations)]
    return [_ORBITS, _CLOCKS, _ANTENNAS, _COORDINATES, *stations]


def _observation_file(station: str) -> str:
    return f"obs/{station}.rnx"


def write_network(scenario: Scenario, folder: Path) -> Simulation:
    """Write all that the two lanes take into a new `folder`, and return the truth."""
    world = _world(scenario)
    (folder / "obs").mkdir(parents=True)
    _write_products(world, folder)
    markers, given, truths = {}, {}, []
    seen = [np.zeros(fleet.positions.shape[:2], bool) for fleet in world.fleets]
    progress = Progress(scenario.stations)
    for station in threaded(lambda index: _write_station(index, world, folder), range(scenario.stations)):
        markers[station.name], given[station.name] = station.marker, station.given
        truths.append(station.truth)
        seen = [by_any | by_this for by_any, by_this in zip(seen, station.seen, strict=True)]
        log.info(
            f"Simulated {len(markers)} of {count(scenario.stations, 'station')}{progress.left(len(markers))}"
        )
    _write_coordinates(given, world.seconds, folder)

    truths += [
        satellite_truth(fleet, own, world.seconds) for fleet, own in zip(world.fleets, seen, strict=True)
    ]
    truth = joined(truths)
    x, y, z = np.transpose(list(markers.values()))
    return Simulation(
        observations=pd.DataFrame(),
        truth=replace(truth, biases=with_clock_product(truth.biases)),
        positions=pd.DataFrame({"receiver": list(markers), "x": x, "y": y, "z": z}),
        bad_stations=tuple(station_name(index) for index in world.bad),
    )


def _world(scenario: Scenario) -> _World:
    seconds, seed = np.arange(scenario.epochs) * int(scenario.step), scenario.seed
    return _World(
        scenario,
        seconds,
        places=spread_places(scenario.stations, stream_for(seed, "places"), scenario.extent),
        bad=choose_bad_stations(scenario, stream_for(seed, "bad stations")),
        fleets=[launch(system, scenario, seconds) for system in scenario.systems],
        receiver_antennas=[receiver_antenna(kind, stream_for(seed, kind)) for kind in _RECEIVER_ANTENNAS],
    )


def _write_station(index: int, world: _World, folder: Path) -> _Written:
    antenna = world.receiver_antennas[index % len(world.receiver_antennas)]
    station = build_station(index, world.places[index], antenna, world.scenario, world.seconds)
    records, truths, seen = [], [], []
    for fleet in world.fleets:
        measured = measure(station, fleet, world.scenario, world.seconds, index in world.bad)
        records.append(measured.records)
        truths.append(station_truth(station, fleet, measured, world.seconds))
        seen.append(np.zeros(fleet.positions.shape[:2], bool))
        seen[-1][measured.passes.satellite, measured.passes.epoch] = True
    (folder / _observation_file(station.name)).write_bytes(
        observation_bytes(records, station.make.value, [_NOTE])
    )
    return _Written(station.name, station.marker, station.given, joined(truths), seen)


def _write_products(world: _World, folder: Path) -> None:
    orbits, clocks, antennas = {}, {}, []
    for fleet in world.fleets:
        for name, craft, clock in zip(fleet.names, fleet.crafts, fleet.product_clocks, strict=True):
            orbits[name], clocks[name] = OrbitSamples(craft.orbit_times, craft.positions), clock
        antennas += fleet.antennas
    _save(orbit_text(PreciseOrbits(orbits, clocks, ORIGIN), [_NOTE]), folder / _ORBITS)
    _save(clock_text(ClockFile(ORIGIN, clocks), [_NOTE]), folder / _CLOCKS)
    _save(antenna_text(antennas + world.receiver_antennas, MODEL, [_NOTE]), folder / _ANTENNAS)


def _write_coordinates(given: dict[str, Array], seconds: Array, folder: Path) -> None:
    span = Span(START, START + SECOND * int(seconds[-1]))
    middle = (span.first + span.last) // 2
    solutions = [StationSolution(name, span, middle, position, None) for name, position in given.items()]
    _save(coordinate_text(solutions, ORIGIN.centre, GIVEN_SIGMAS.max()), folder / _COORDINATES)


def _save(text: str, path: Path) -> None:
    path.write_bytes(text.encode("ascii"))
