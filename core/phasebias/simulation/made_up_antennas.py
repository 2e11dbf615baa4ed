"""Calibrations of the usual sizes, for antennas that do not exist. All lengths are in metres."""

import numpy as np

from phasebias.formats.model_records import Antenna, BandCalibration, ModelName
from phasebias.formats.records import FOREVER
from phasebias.numerics import Array
from phasebias.simulation.sky import START
from phasebias.times import DAY, GPS_START, Span

MODEL = ModelName("IGS99", (START - GPS_START) // (7 * DAY))
"""No real generation has this name, so simulated and real antennas never pass for each other."""

_NADIR_ANGLES = np.arange(18.0)
_ZENITH_ANGLES, _AZIMUTHS = np.arange(0.0, 91, 5), np.arange(0.0, 361, 30)
_DECIMALS = 5
"""Those that an antenna file keeps."""
_SAME_AS = {"G1": "G1", "G2": "G2", "E1": "G1", "E5": "E5"}
"""A receiver's antenna treats equal frequencies alike."""


def satellite_antenna(name: str, block: str, bands: list[str], rng: np.random.Generator) -> Antenna:
    """Return an offset of up to 2.5 m, and a pattern of up to 10 mm. As for GPS, the bands share them."""
    offset = rng.uniform([-0.4, -0.02, 0.7], [0.4, 0.02, 2.5])
    pattern = rng.uniform(-0.01, 0.01) * np.cos(2 * np.pi * _NADIR_ANGLES / rng.uniform(14, 20))
    band = _calibration(offset, _NADIR_ANGLES, pattern[None])
    return Antenna(block, "", name, Span(START - 365 * DAY, FOREVER), dict.fromkeys(bands, band))


def receiver_antenna(kind: str, rng: np.random.Generator) -> Antenna:
    """Return offsets of about 0.1 m, up to 10 mm apart between the bands, and patterns with azimuth."""
    height, dip = rng.uniform(0.06, 0.12), rng.uniform(0.004, 0.009)
    zenith, azimuth = np.radians(_ZENITH_ANGLES), np.radians(_AZIMUTHS)[:, None]
    own = {}
    for name in dict.fromkeys(_SAME_AS.values()):
        offset = rng.uniform([-0.002, -0.002, height - 0.005], [0.002, 0.002, height + 0.005])
        by_zenith = -dip * rng.uniform(0.7, 1.3) * np.sin(2 * zenith) ** 2
        by_azimuth = 0.001 * np.sin(zenith) ** 2 * np.cos(2 * azimuth + rng.uniform(0, 2 * np.pi))
        own[name] = _calibration(offset, _ZENITH_ANGLES, by_zenith + by_azimuth)
    return Antenna(kind, "NONE", "", Span(0, FOREVER), {name: own[same] for name, same in _SAME_AS.items()})


def _calibration(offset: Array, angles: Array, pattern: Array) -> BandCalibration:
    return BandCalibration(offset.round(_DECIMALS), angles, pattern.round(_DECIMALS))
