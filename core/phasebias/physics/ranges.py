"""The computed ionosphere-free range from a station's marker to a satellite, term by term."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from phasebias.numerics import Array
from phasebias.physics.antennas import PhaseCentre, pattern_at, receiver_offset, satellite_terms
from phasebias.physics.attitude import Attitude, is_steered, nominal_attitude, yaw_limits
from phasebias.physics.geometry import dot, geodetic, local_axes, look_angles
from phasebias.physics.light_time import signal_flight
from phasebias.physics.ocean_loading import ocean_loading
from phasebias.physics.pole_tide import pole_tide
from phasebias.physics.relativity import eccentricity_delay, shapiro_delay
from phasebias.physics.solid_tide import solid_tide
from phasebias.physics.spacecraft import Spacecraft, States, rows_by_craft, states_at
from phasebias.physics.sun_and_moon import Bodies, doodson_arguments, sun_and_moon
from phasebias.physics.troposphere import hydrostatic_mapping, wet_mapping, zenith_delays
from phasebias.physics.wind_up import wind_up
from phasebias.signals import LIGHT

__all__ = ["Ranges", "Site", "Spacecraft", "Terms", "computed_ranges"]


@dataclass(frozen=True)
class Site:
    """A station that stands still, but for the tides."""

    marker: Array
    """Earth-fixed, (3,)."""
    eccentricity: Array | tuple[float, float, float] = (0.0, 0.0, 0.0)
    """East, north and up, from the marker to the antenna's reference point."""
    antenna: PhaseCentre = field(default_factory=PhaseCentre.none)
    loading_amplitudes: Array | None = None
    loading_phases: Array | None = None
    """Ocean loading, as in a BLQ file: each (3, 11), in metres and degrees. Without them there is none."""
    pole: tuple[float, float] | None = None
    """The day's polar motion, x and y in seconds of arc. Without it there is no pole tide."""


@dataclass(frozen=True)
class Terms:
    """What adds up to the computed code. Each is (rows,), in metres."""

    distance: Array
    """From the marker to the centre of mass at the moment of sending, without Sagnac's term."""
    sagnac: Array
    satellite_clock: Array
    relativity: Array
    shapiro: Array
    satellite_offset: Array
    satellite_pattern: Array
    eccentricity: Array
    receiver_offset: Array
    receiver_pattern: Array
    solid_tide: Array
    ocean_loading: Array
    pole_tide: Array
    hydrostatic: Array
    wet: Array

    def total(self) -> Array:
        """Return the sum."""
        total: Array = np.sum([getattr(self, term.name) for term in fields(self)], axis=0)
        return total


@dataclass(frozen=True)
class Ranges:
    """A row for each observation. Whatever needs an orbit or a clock that is missing is NaN."""

    terms: Terms
    wind_up: Array
    """In metres."""
    code: Array
    """The sum of the terms. An observed code is this, plus c times the receiver's clock."""
    phase: Array
    """`code` and `wind_up`."""
    elevation: Array
    azimuth: Array
    """Both in radians; the azimuth from north through east."""
    sight: Array
    """Unit vectors from the station to the satellite, (rows, 3)."""
    zenith_delay: float
    """The hydrostatic and wet delays that the terms assume, together."""
    wet_mapping: Array
    clock: Array
    """The product's satellite clock at the moment of sending, in seconds, without relativity."""
    clock_sigma: Array
    """Of the clock's interpolation, in metres."""
    covered: Array
    """Whether the row has an orbit, a satellite clock and a receiver clock."""
    steered: Array
    """Whether the satellite has its nominal attitude. Where it has not, it may gain or lose a whole turn."""


class _Displacements(NamedTuple):
    """Earth-fixed, each (epochs, 3)."""

    solid: Array
    ocean: Array
    pole: Array


class _Sending(NamedTuple):
    """What depends on a satellite's block and antenna, each (rows,)."""

    offset: Array
    pattern: Array
    steered: Array


def computed_ranges(
    site: Site,
    crafts: Sequence[Spacecraft],
    craft: Array,
    times: Array,
    receiver_clock: Array,
    wavelength: float | Array,
    states: States | None = None,
) -> Ranges:
    """Model a station's observations, given as rows in any order.

    A row is of crafts[craft], with the time tag `times`, from a clock that is `receiver_clock` seconds ahead
    of GPS time. `wavelength` scales the wind-up: c / (f1 + f2) for the ionosphere-free phase.
    `states` are the rows' `states_at`, if the caller has them.
    """
    place, axes = geodetic(site.marker), local_axes(site.marker)
    epochs, epoch = np.unique(times, return_inverse=True)
    bodies = sun_and_moon(epochs)
    tides = _tides(site, epochs, bodies)

    motion, clock = states or states_at(crafts, craft, times)
    flight = signal_flight(site.marker, motion, receiver_clock)
    sight = flight.sight
    elevation, azimuth = look_angles(axes, sight)
    clock_at_sending = clock.seconds - clock.rate * flight.lead
    attitude = nominal_attitude(flight.sender, bodies.sun[epoch])
    sending = _sending(crafts, craft, attitude, sight)
    zenith, wet_factor = zenith_delays(place), wet_mapping(place, elevation)

    terms = Terms(
        distance=flight.distance - flight.sagnac,
        sagnac=flight.sagnac,
        satellite_clock=-LIGHT * clock_at_sending,
        relativity=eccentricity_delay(flight.sender),
        shapiro=shapiro_delay(site.marker, flight.sender.position),
        satellite_offset=sending.offset,
        satellite_pattern=sending.pattern,
        eccentricity=-sight @ (np.asarray(site.eccentricity) @ axes),
        receiver_offset=-sight @ receiver_offset(site.antenna, axes),
        receiver_pattern=pattern_at(site.antenna, np.pi / 2 - elevation, azimuth),
        solid_tide=-dot(sight, tides.solid[epoch]),
        ocean_loading=-dot(sight, tides.ocean[epoch]),
        pole_tide=-dot(sight, tides.pole[epoch]),
        hydrostatic=zenith.hydrostatic * hydrostatic_mapping(place, times, elevation),
        wet=zenith.wet * wet_factor,
    )
    code = terms.total()
    winding = wavelength * wind_up(attitude, axes, sight, craft, times)
    return Ranges(
        terms=terms,
        wind_up=winding,
        code=code,
        phase=code + winding,
        elevation=elevation,
        azimuth=azimuth,
        sight=sight,
        zenith_delay=zenith.hydrostatic + zenith.wet,
        wet_mapping=wet_factor,
        clock=clock_at_sending,
        clock_sigma=clock.sigma,
        covered=np.isfinite(code),
        steered=sending.steered,
    )


def _tides(site: Site, epochs: Array, bodies: Bodies) -> _Displacements:
    arguments, axes = doodson_arguments(epochs), local_axes(site.marker)
    ocean = pole = np.zeros((len(epochs), 3))
    if site.loading_amplitudes is not None and site.loading_phases is not None:
        ocean = ocean_loading(site.loading_amplitudes, site.loading_phases, arguments) @ axes
    if site.pole is not None:
        pole = pole_tide(geodetic(site.marker), site.pole, epochs) @ axes
    return _Displacements(solid_tide(site.marker, bodies, arguments), ocean, pole)


def _sending(crafts: Sequence[Spacecraft], craft: Array, attitude: Attitude, sight: Array) -> _Sending:
    to_station = attitude.in_body_axes(-sight)
    sending = _Sending(np.empty(len(craft)), np.empty(len(craft)), np.empty(len(craft), bool))
    for own, rows in rows_by_craft(crafts, craft):
        sending.offset[rows], sending.pattern[rows] = satellite_terms(own.antenna, to_station[rows])
        sending.steered[rows] = is_steered(attitude, yaw_limits(own.block), rows)
    return sending
