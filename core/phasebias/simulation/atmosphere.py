"""The weather and the ionosphere above a simulated station."""

from dataclasses import dataclass, replace

import numpy as np

from phasebias.numerics import Array
from phasebias.physics.geometry import EARTH_RADIUS, geodetic, unit
from phasebias.physics.ranges import Ranges
from phasebias.physics.troposphere import gradient_mapping, zenith_delays
from phasebias.simulation.random_series import wandering

_WEATHER_STEP = 300
"""Seconds. The weather is linear between samples so far apart."""
_PRESSURE = 0.005
"""The sigma of the hydrostatic delay about the standard atmosphere's, as a share of it."""
_WET_SIGMA, _WET_SECONDS = 0.012, 12 * 3600
"""In metres. Over short times that is a random walk of 5 mm per root hour."""
_GRADIENT_SIGMA, _GRADIENT_SECONDS = 0.0005, 3 * 3600

_SHELL = EARTH_RADIUS + 450e3
_NIGHT, _NOON, _WAVE = 5.0, 35.0, 0.2
"""Vertical contents, in units of 1e16 electrons a square metre."""
_WAVE_METRES, _WAVE_SECONDS = 1500e3, 5400
_PEAK_SECOND = 14 * 3600
"""Of local time."""
_DELAY_OF_A_UNIT = 40.3e16
"""In metres times hertz squared."""


@dataclass(frozen=True)
class Weather:
    """A station's troposphere, in metres. The arrays are (samples,)."""

    seconds: Array
    hydrostatic: float
    wet: Array
    """Both at the zenith."""
    north: Array
    east: Array
    """The gradients."""
    standard_hydrostatic: float

    @classmethod
    def drawn(cls, marker: Array, last_second: int, rng: np.random.Generator) -> "Weather":
        """Return weather that changes at every sample, about another level than the standard atmosphere's."""
        seconds = np.arange(0, last_second + _WEATHER_STEP, _WEATHER_STEP)
        standard = zenith_delays(geodetic(marker))
        hydrostatic = standard.hydrostatic * (1 + rng.normal(0, _PRESSURE))
        level = standard.wet * rng.uniform(0.7, 2.0)
        wet = level + _WET_SIGMA * wandering(len(seconds), _WEATHER_STEP / _WET_SECONDS, rng)
        north = _GRADIENT_SIGMA * wandering(len(seconds), _WEATHER_STEP / _GRADIENT_SECONDS, rng)
        east = _GRADIENT_SIGMA * wandering(len(seconds), _WEATHER_STEP / _GRADIENT_SECONDS, rng)
        return cls(seconds, hydrostatic, wet, north, east, standard.hydrostatic)

    def towards(self, other: "Weather", share: float) -> "Weather":
        """Return weather that lies this `share` of the way to another."""
        return replace(
            self,
            hydrostatic=self.hydrostatic + share * (other.hydrostatic - self.hydrostatic),
            wet=self.wet + share * (other.wet - self.wet),
            north=self.north + share * (other.north - self.north),
            east=self.east + share * (other.east - self.east),
        )

    def beyond_standard(self, ranges: Ranges, seconds: Array) -> Array:
        """Return what it adds to ranges that hold the standard atmosphere, (rows,)."""
        wet, north, east = (
            np.interp(seconds, self.seconds, one) for one in (self.wet, self.north, self.east)
        )
        hydrostatic = ranges.terms.hydrostatic * (self.hydrostatic / self.standard_hydrostatic - 1)
        tilt = north * np.cos(ranges.azimuth) + east * np.sin(ranges.azimuth)
        slant = ranges.wet_mapping * wet + gradient_mapping(ranges.elevation) * tilt
        added: Array = hydrostatic + slant - ranges.terms.wet
        return added


def ionosphere(marker: Array, sight: Array, seconds: Array) -> Array:
    """Return the code's delay times the frequency squared, (rows,), at `seconds` from a midnight.

    The electrons lie in a thin shell. They follow the Sun, and a wave runs through them.
    """
    along = sight @ marker
    to_shell = np.sqrt(along**2 + _SHELL**2 - marker @ marker) - along
    pierce = marker + to_shell[:, None] * sight
    peak_longitude = 2 * np.pi * (_PEAK_SECOND - seconds) / 86_400
    daylight = (pierce[:, 0] * np.cos(peak_longitude) + pierce[:, 1] * np.sin(peak_longitude)) / _SHELL
    wave = np.sin(2 * np.pi * (pierce[:, 2] / _WAVE_METRES + seconds / _WAVE_SECONDS))
    vertical = _NIGHT + (_NOON - _NIGHT) * ((1 + daylight) / 2) ** 2 + _WAVE * wave
    delays: Array = _DELAY_OF_A_UNIT * vertical / np.sum(unit(pierce) * sight, axis=1)
    return delays
