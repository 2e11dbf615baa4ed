"""Antenna offsets and patterns, in the conventions of ANTEX 1.4."""

from dataclasses import dataclass
from math import lcm

import numpy as np

from phasebias.numerics import Array
from phasebias.signals import ionosphere_free_weights


@dataclass(frozen=True)
class PhaseCentre:
    """Where an antenna receives or sends a band, or a combination of bands."""

    offset: Array
    """North, east and up from a receiver's reference point; x, y and z from a satellite's mass centre."""
    angles: Array
    """Rising zenith angles, or a satellite's nadir angles, in degrees."""
    pattern: Array
    """Added to the range: (azimuths, angles). The rows go evenly from 0 to 360 degrees, or there is one."""

    @classmethod
    def none(cls) -> "PhaseCentre":
        """Return an antenna without offset or pattern."""
        return cls(np.zeros(3), np.zeros(1), np.zeros((1, 1)))


def combined(first: PhaseCentre, second: PhaseCentre, f1: float, f2: float) -> PhaseCentre:
    """Return the ionosphere-free combination, (f1^2 first - f2^2 second) / (f1^2 - f2^2).

    Its grid holds every node of both bands' grids, so nothing is lost where they differ.
    """
    angles = np.union1d(first.angles, second.angles)
    sectors = [len(band.pattern) - 1 for band in (first, second) if len(band.pattern) > 1]
    azimuths = np.linspace(0, 360, lcm(*sectors) + 1) if sectors else np.zeros(1)
    grid = np.meshgrid(np.radians(angles), np.radians(azimuths))
    of_first, of_second = ionosphere_free_weights(f1, f2)
    return PhaseCentre(
        offset=of_first * first.offset + of_second * second.offset,
        angles=angles,
        pattern=of_first * pattern_at(first, *grid) + of_second * pattern_at(second, *grid),
    )


def pattern_at(antenna: PhaseCentre, angle: Array, azimuth: Array) -> Array:
    """Interpolate the pattern linearly, in the angle from the boresight and in azimuth (both in radians).

    Beyond the calibrated angles, the outermost value holds.
    """
    rows, columns = antenna.pattern.shape
    column = np.interp(np.degrees(angle), antenna.angles, np.arange(columns))
    row = azimuth / (2 * np.pi) % 1 * (rows - 1)
    left, top = np.nan_to_num(column).astype(int), np.nan_to_num(row).astype(int)
    right, bottom = np.minimum(left + 1, columns - 1), np.minimum(top + 1, rows - 1)
    across, down = column - left, row - top
    upper = (1 - across) * antenna.pattern[top, left] + across * antenna.pattern[top, right]
    lower = (1 - across) * antenna.pattern[bottom, left] + across * antenna.pattern[bottom, right]
    values: Array = (1 - down) * upper + down * lower
    return values


def receiver_offset(antenna: PhaseCentre, axes: Array) -> Array:
    """Return a level antenna's offset as an earth-fixed vector, given the station's `local_axes`."""
    north, east, up = antenna.offset
    offset: Array = np.array([east, north, up]) @ axes
    return offset


def satellite_terms(antenna: PhaseCentre, to_station: Array) -> tuple[Array, Array]:
    """Return what the offset and the pattern add to ranges.

    `to_station` has unit vectors along the satellite's own axes, (rows, 3). Azimuths go from y towards x.
    """
    x, y, z = to_station.T
    nadir = np.arctan2(np.hypot(x, y), z)
    return -to_station @ antenna.offset, pattern_at(antenna, nadir, np.arctan2(x, y))
