"""A station's codes and phases, band by band, from the observation equations (de Jonge 1998, chapter 2).

For a band of frequency f, with the range rho, the clocks dt, and the receiver r and the satellite s:

    code  =  rho + c (dt_r - dt_s) + I / f^2 + d_r - d_s + noise                          in metres
    phase = (rho + c (dt_r - dt_s) - I / f^2) f / c + wind-up + N + b_r - b_s + noise     in cycles

Nothing here forms a combination, so a wrong sign or factor on the way to the lanes shows against the truth.
"""

from dataclasses import dataclass

import numpy as np

from phasebias.formats.model_records import BandCalibration
from phasebias.formats.records import LOST_LOCK, Records
from phasebias.numerics import Array
from phasebias.physics.antennas import PhaseCentre, pattern_at
from phasebias.physics.ranges import Ranges, Site, computed_ranges
from phasebias.signals import LIGHT
from phasebias.simulation.atmosphere import ionosphere
from phasebias.simulation.fleets import Fleet
from phasebias.simulation.hardware_biases import HardwareBiases
from phasebias.simulation.passes import Passes, noise_on, passes_over
from phasebias.simulation.random_series import stream_for
from phasebias.simulation.scenario import Scenario
from phasebias.simulation.sites import Station
from phasebias.simulation.sky import START
from phasebias.times import SECOND

_TRACKING = {"G": ("1W", "2W"), "E": ("1C", "5Q")}
"""The signals to which published biases refer, so that no code bias file is needed."""


@dataclass(frozen=True)
class Measured:
    """What a station records of one system, and the truth behind it."""

    records: Records
    passes: Passes
    biases: HardwareBiases
    """The receiver's."""


def measure(station: Station, fleet: Fleet, scenario: Scenario, seconds: Array, is_bad: bool) -> Measured:
    """Return the observations at these `seconds` of the receiver's own clock."""
    lane, passes = fleet.lane, passes_over(station, fleet, scenario)
    satellite, epoch = passes.satellite, passes.epoch
    for_biases = stream_for(scenario.seed, station.name, lane.system, "biases")
    own, theirs = HardwareBiases.drawn(lane, 1, seconds, scenario.drift, for_biases), fleet.biases
    noise = noise_on(passes, station, fleet, scenario, is_bad)

    tags, clock = START + SECOND * seconds[epoch], station.clock[epoch]
    site = Site(station.marker, station.mounting.eccentricity)
    ranges = computed_ranges(site, fleet.crafts, satellite, tags, clock, wavelength=1.0)
    shared = ranges.code + station.weather.beyond_standard(ranges, seconds[epoch]) + LIGHT * clock
    electrons = ionosphere(station.marker, ranges.sight, seconds[epoch])
    swing = own.swing[0, epoch] - theirs.swing[satellite, epoch]

    values, flags = {}, {}
    for band, (hertz, tracking) in enumerate(zip(lane.hertz, _TRACKING[lane.system], strict=True)):
        path = shared + _receiver_antenna(station.antenna.bands[lane.band_names[band]], ranges)
        delay = electrons / hertz**2
        code_bias = own.codes[band] - theirs.codes[band, satellite] + swing
        phase_bias = own.phases[band] - theirs.phases[band, satellite]
        cycles = hertz * ((path - delay) / LIGHT + station.phase_lead[epoch]) + ranges.wind_up
        values[f"C{tracking}"] = path + delay + code_bias + noise.codes[band]
        values[f"L{tracking}"] = cycles + passes.integers[band, passes.arc] + phase_bias + noise.phases[band]
        flags[f"L{tracking}"] = LOST_LOCK * passes.lost_lock
    position = tuple(station.in_header)
    records = Records(
        station.name, position, lane.system, tags, satellite + 1, values, flags, station.mounting
    )
    return Measured(records, passes, own)


def _receiver_antenna(band: BandCalibration, ranges: Ranges) -> Array:
    """Return the pattern, less the offset's share along the line of sight, in metres."""
    (north, east, up), elevation, azimuth = band.offset, ranges.elevation, ranges.azimuth
    nearer = np.cos(elevation) * (north * np.cos(azimuth) + east * np.sin(azimuth)) + np.sin(elevation) * up
    pattern = pattern_at(PhaseCentre(band.offset, band.angles, band.pattern), np.pi / 2 - elevation, azimuth)
    added: Array = pattern - nearer
    return added
