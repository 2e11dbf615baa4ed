"""Who sees what, and when: stations under a GPS-like constellation, with outages and slips."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from phasebias.memory import check_memory
from phasebias.numerics import Array, run_starts
from phasebias.observations.table import numbered_within
from phasebias.physics.geometry import elevations
from phasebias.physics.kepler import EARTH_RATE, GRAVITY, orbit_point
from phasebias.simulation.scenario import Scenario
from phasebias.times import SECOND, calendar, labels

SATELLITES = [f"G{number:02}" for number in range(1, 33)]

START = calendar(2024, 1, 1)
_ORBIT_RADIUS, _EARTH_RADIUS = 26_560e3, 6_371e3
_PLANES, _INCLINATION = 6, np.radians(55)
_PLANE_SHIFT, _SLOT_SCATTER = 0.35, 0.15
"""In radians along the orbit: from plane to plane, and at random, so that satellites do not rise in step."""
_GLOBAL_NETWORK = 30
"""With this many stations, the network covers the globe."""
_CENTRE_COLATITUDE = np.radians(45)
MASK = 10
"""In degrees."""
_OUTAGE_SECONDS = (300, 1800)
_SAMPLE = 5
"""The stations from which the memory of all is foreseen."""
_SIGHTING_BYTES = 64
"""The least that a sighting takes: four numbers, twice over as the stations are joined."""


@dataclass(frozen=True)
class Sightings:
    """A network's observations without their values, sorted by receiver, satellite and epoch."""

    stations: list[str]
    places: Array
    """Earth-fixed, in metres, (stations, 3)."""
    seconds: Array
    """From the start, (epochs,)."""
    times: Array
    """Timestamps, (epochs,)."""
    arcs: pd.DataFrame
    """One row an arc: receiver, satellite, arc, start and end."""
    receiver: Array
    """An index into `stations`. This array and the following are (sightings,)."""
    satellite: Array
    """An index into SATELLITES."""
    epoch: Array
    arc: Array
    """A row of `arcs`."""
    elevation: Array
    """In degrees."""


@dataclass(frozen=True)
class _InView:
    """The arrays of `Sightings` that the geometry and the outages decide."""

    receiver: Array
    satellite: Array
    epoch: Array
    elevation: Array


def observe(scenario: Scenario, rng: np.random.Generator) -> Sightings:
    """Place the stations and satellites, and cut what they see into arcs."""
    seconds = np.arange(scenario.epochs) * scenario.step
    times = labels(START + np.rint(seconds * SECOND), True)
    digits = max(3, len(str(scenario.stations)))
    stations = [f"S{number:0{digits}}" for number in range(1, scenario.stations + 1)]
    places = spread_places(scenario.stations, rng, scenario.extent)
    view = _in_view(scenario, places, seconds, rng)
    slips = rng.random(len(view.epoch)) < scenario.slips * scenario.step / 3600
    # The difference is constant as long as one epoch follows another.
    new_pass = run_starts(view.receiver, view.satellite, view.epoch - np.arange(len(view.epoch)))
    starts = new_pass | slips
    return Sightings(
        stations=stations,
        places=places,
        seconds=seconds,
        times=times,
        arcs=_arcs_table(view, starts, stations, times),
        receiver=view.receiver,
        satellite=view.satellite,
        epoch=view.epoch,
        arc=np.cumsum(starts) - 1,
        elevation=view.elevation,
    )


def spread_places(size: int, rng: np.random.Generator, extent: float | None = None) -> Array:
    """Spread stations, (size, 3), evenly over a cap of this `extent` in km, or one that grows with them.

    They lie on a jittered Fibonacci spiral about the pole, at equal steps of height and so of area,
    which is then tilted to middle latitudes.
    """
    share_of_globe = min(1.0, (size / _GLOBAL_NETWORK) ** 1.5)
    if extent is not None:
        share_of_globe = np.sin(min(1e3 * extent / _EARTH_RADIUS / 4, np.pi / 2)) ** 2
    z = 1 - 2 * share_of_globe * (np.arange(size) + rng.uniform(0.2, 0.8, size)) / size
    golden_turns = np.arange(size) * np.pi * (3 - np.sqrt(5))
    longitude = golden_turns + rng.uniform(0, 0.5, size)
    x, y = np.sqrt(1 - z**2) * np.cos(longitude), np.sqrt(1 - z**2) * np.sin(longitude)
    cos, sin = np.cos(_CENTRE_COLATITUDE), np.sin(_CENTRE_COLATITUDE)
    places: Array = _EARTH_RADIUS * np.column_stack([x * cos + z * sin, y, z * cos - x * sin])
    return places


def _constellation(seconds: Array, rng: np.random.Generator) -> Array:
    """Return earth-fixed positions on circular orbits, in metres, (satellites, epochs, 3)."""
    slot, plane = np.divmod(np.arange(len(SATELLITES)), _PLANES)
    evenly = 2 * np.pi * slot / np.bincount(plane)[plane]
    at_start = evenly + _PLANE_SHIFT * plane + rng.uniform(-_SLOT_SCATTER, _SLOT_SCATTER, len(SATELLITES))
    angle = at_start[:, None] + np.sqrt(GRAVITY / _ORBIT_RADIUS**3) * seconds
    node = plane[:, None] * np.pi / (_PLANES / 2) - EARTH_RATE * seconds
    return orbit_point(_ORBIT_RADIUS, angle, _INCLINATION, node)


def _in_view(scenario: Scenario, places: Array, seconds: Array, rng: np.random.Generator) -> _InView:
    """Return the satellites above each station's mask, except during its outages."""
    orbits, parts = _constellation(seconds, rng), []
    for receiver, place in enumerate(places):
        elevation = elevations(place, orbits)  # (satellites, epochs)
        seen = (elevation >= MASK) & recording(scenario, seconds, rng)
        satellite, epoch = np.nonzero(seen)
        parts.append(_InView(np.full(len(epoch), receiver), satellite, epoch, elevation[seen]))
        if len(parts) == _SAMPLE:
            check_memory(
                _SIGHTING_BYTES * min(len(part.epoch) for part in parts) * len(places),
                f"A simulation of {len(places):,} such stations",
                "Simulate fewer stations or hours.",
            )
    return _InView(
        receiver=np.concatenate([part.receiver for part in parts]),
        satellite=np.concatenate([part.satellite for part in parts]),
        epoch=np.concatenate([part.epoch for part in parts]),
        elevation=np.concatenate([part.elevation for part in parts]),
    )


def recording(scenario: Scenario, seconds: Array, rng: np.random.Generator) -> Array:
    """Return a mask of the epochs outside one station's outages. The first is always among them."""
    mask = np.ones(len(seconds), bool)
    outages = rng.poisson(scenario.outages * scenario.hours)
    for begin in rng.uniform(1, 3600 * scenario.hours, outages):
        end = begin + rng.uniform(*_OUTAGE_SECONDS)
        mask[(seconds >= begin) & (seconds < end)] = False
    return mask


def _arcs_table(view: _InView, starts: Array, stations: list[str], times: Array) -> pd.DataFrame:
    """Return the arcs whose first sightings the mask `starts` marks, numbered from 0 within each pair."""
    first = np.flatnonzero(starts)
    last = np.append(first[1:], len(starts)) - 1
    label = numbered_within(starts, run_starts(view.receiver, view.satellite))
    return pd.DataFrame(
        {
            "receiver": np.array(stations)[view.receiver[first]],
            "satellite": np.array(SATELLITES)[view.satellite[first]],
            "arc": label[first],
            "start": times[view.epoch[first]],
            "end": times[view.epoch[last]],
        }
    )
