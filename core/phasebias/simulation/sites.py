"""Simulated stations: where they stand and are said to stand, with their antennas, clocks and weather."""

from dataclasses import dataclass
from enum import Enum

import erfa
import numpy as np

from phasebias.formats.model_records import Antenna, Mounting
from phasebias.numerics import Array
from phasebias.physics.geometry import geodetic, local_axes
from phasebias.simulation.atmosphere import Weather
from phasebias.simulation.errors import MAKES
from phasebias.simulation.random_series import stream_for
from phasebias.simulation.scenario import Scenario
from phasebias.simulation.sky import recording

GIVEN_SIGMAS = np.array([0.002, 0.002, 0.004])
"""The errors of a published position: east, north and up, in metres."""

_HEADER_SIGMA, _HIGHEST = 3.0, 1500.0
"""In metres."""
_MILLISECOND = 1e-3
_STEERED_OFFSET = 1e-6
_CLOCK_WALK = 1e-10
"""In seconds per root second."""
_HOURS_TO_A_JUMP = (1.0, 3.0)


class Make(Enum):
    """A type of receiver, by what it does when its clock is a millisecond off."""

    STEERED = "SIM STEERED"
    """It never is."""
    RESETS = "SIM RESETS"
    """It resets the clock, so that codes and phases jump."""
    RESETS_CODES = "SIM RESETS CODES"
    """The same, but it keeps the phases continuous."""


@dataclass(frozen=True)
class Station:
    """Positions are earth-fixed, in metres."""

    name: str
    index: int
    marker: Array
    given: Array
    """The published position."""
    in_header: Array
    mounting: Mounting
    antenna: Antenna
    make: Make
    recording: Array
    """A mask of the epochs outside its outages."""
    clock: Array
    """Its reading less GPS time, in seconds, (epochs,)."""
    phase_lead: Array
    """By how many seconds the phases' clock is ahead of that: whole milliseconds, (epochs,)."""
    weather: Weather


def station_name(index: int) -> str:
    """Return a name of four characters, as the files need: S001 to S999, and then T000."""
    thousands, rest = divmod(index + 1, 1000)
    return f"{chr(ord('S') + thousands)}{rest:03}"


def build_station(index: int, place: Array, antenna: Antenna, scenario: Scenario, seconds: Array) -> Station:
    """Return the station that stands on the ground at the latitude and longitude of `place`."""
    name, make = station_name(index), list(Make)[index % MAKES]
    for_place, for_outages, for_clock, for_weather = stream_for(scenario.seed, name).spawn(4)
    latitude, longitude, _ = geodetic(place)
    marker = erfa.gd2gc(erfa.WGS84, longitude, latitude, for_place.uniform(0, _HIGHEST) * scenario.unlikeness)
    east, north, up = for_place.uniform([-0.02, -0.02, 0.0], [0.02, 0.02, 1.5]).round(4)
    records = recording(scenario, seconds, for_outages)
    running = _running_clock(make, seconds, scenario.step, for_clock)
    jumps = np.trunc(running / _MILLISECOND)
    # After an outage the phases start anew, on the clock as it then is.
    kept_from_phases = np.diff(jumps, prepend=0) * (records & np.roll(records, 1))
    return Station(
        name=name,
        index=index,
        marker=marker,
        given=marker + for_place.normal(0, GIVEN_SIGMAS) @ local_axes(marker),
        in_header=marker + for_place.normal(0, _HEADER_SIGMA, 3),
        mounting=Mounting(antenna.kind, antenna.radome, "", (east, north, up)),
        antenna=antenna,
        make=make,
        recording=records,
        clock=running - _MILLISECOND * jumps,
        phase_lead=_MILLISECOND * np.cumsum(kept_from_phases) * (make is Make.RESETS_CODES),
        weather=_weather(marker, scenario, seconds[-1], for_weather),
    )


def _weather(marker: Array, scenario: Scenario, last_second: int, rng: np.random.Generator) -> Weather:
    own = Weather.drawn(marker, last_second, rng)
    if scenario.unlikeness == 1:
        return own
    shared = Weather.drawn(marker, last_second, stream_for(scenario.seed, "weather"))
    return shared.towards(own, scenario.unlikeness)


def _running_clock(make: Make, seconds: Array, step: float, rng: np.random.Generator) -> Array:
    """Return the clock as it would run without resets. It starts within a millisecond."""
    walk = np.cumsum(rng.normal(0, _CLOCK_WALK * np.sqrt(step), len(seconds)))
    if make is Make.STEERED:
        return rng.uniform(-_STEERED_OFFSET, _STEERED_OFFSET) + walk
    milliseconds = rng.uniform(0.1, 0.9) + seconds / (3600 * rng.uniform(*_HOURS_TO_A_JUMP))
    clock: Array = rng.choice([-1, 1]) * _MILLISECOND * milliseconds + walk
    return clock
