"""Satellites whose true state is known at any moment, made with none of the code under test."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from phasebias.physics.antennas import PhaseCentre
from phasebias.physics.ranges import Spacecraft
from phasebias.times import SECOND, calendar

GM, SPIN, C = 3.986005e14, 7.2921151467e-5, 299_792_458.0
START = calendar(2016, 1, 5)
NO_ANTENNA = PhaseCentre.none()


def ticks(seconds):
    return START + np.rint(np.asarray(seconds) * SECOND).astype(np.int64)


def spun(vectors, angle):
    return Rotation.from_euler("z", np.asarray(angle)[:, None]).apply(vectors)


def on_earth(latitude, longitude, height=100.0):
    """The earth-fixed point at a latitude and longitude in degrees."""
    phi, lam, e2 = np.radians(latitude), np.radians(longitude), 0.00669437999014
    radius = 6_378_137 / np.sqrt(1 - e2 * np.sin(phi) ** 2)
    outward = (radius + height) * np.cos(phi)
    return np.array(
        [outward * np.cos(lam), outward * np.sin(lam), (radius * (1 - e2) + height) * np.sin(phi)]
    )


@dataclass(frozen=True)
class Orbit:
    """Kepler's ellipse, in the axes that are earth-fixed at START, and a drifting clock. In degrees."""

    node: float = 0.0
    anomaly: float = 0.0
    axis: float = 26_560e3
    eccentricity: float = 0.01
    inclination: float = 55.0
    offset: float = 1e-4
    drift: float = 2e-11

    def eccentric_anomaly(self, seconds):
        mean = np.radians(self.anomaly) + np.sqrt(GM / self.axis**3) * np.asarray(seconds, float)
        angle = mean
        for _ in range(25):
            angle = mean + self.eccentricity * np.sin(angle)
        return angle

    def in_space(self, seconds):
        angle, e = self.eccentric_anomaly(seconds), self.eccentricity
        plane = np.stack([np.cos(angle) - e, np.sqrt(1 - e**2) * np.sin(angle), 0 * angle], axis=-1)
        return Rotation.from_euler("ZXZ", [self.node, self.inclination, 30], degrees=True).apply(
            self.axis * plane
        )

    def position(self, seconds):
        return spun(self.in_space(seconds), -SPIN * np.asarray(seconds))

    def velocity(self, seconds):
        """Through space, along the earth-fixed axes."""
        return spun(self.in_space(seconds + 0.5) - self.in_space(seconds - 0.5), -SPIN * seconds)

    def clock(self, seconds):
        return self.offset + self.drift * seconds

    def craft(self, antenna=NO_ANTENNA, block="BLOCK IIF", step=900):
        seconds = np.arange(-7200, 86_400 + 7201, step)
        times = ticks(seconds)
        return Spacecraft(times, self.position(seconds), times, self.clock(seconds), antenna, block)

    def vacuum_code(self, station, tags, receiver_clock):
        """The code by brute force, in space; with the receiver's clock, and relativity as Kepler has it."""
        received = tags - receiver_clock
        there = spun(np.tile(station, (len(tags), 1)), SPIN * received)
        sent = received
        for _ in range(5):
            distance = np.linalg.norm(self.in_space(sent) - there, axis=1)
            sent = received - distance / C
        periodic = (
            -2 * np.sqrt(GM * self.axis) * self.eccentricity * np.sin(self.eccentric_anomaly(sent)) / C**2
        )
        return distance + C * (receiver_clock - self.clock(sent) - periodic)


CONSTELLATION = [
    Orbit(node=60 * plane, anomaly=90 * slot + 15 * plane, offset=1e-4 * (plane - slot + 0.5))
    for plane in range(6)
    for slot in range(4)
]


def rows_seen(station, orbits, seconds, mask=5):
    """The index of the orbit and the second, wherever one is about `mask` degrees up or higher."""
    craft, second = [], []
    for index, orbit in enumerate(orbits):
        sight = orbit.position(seconds) - station
        sine = sight @ station / np.linalg.norm(sight, axis=1) / np.linalg.norm(station)
        second.extend(seconds[sine > np.sin(np.radians(mask))])
        craft.extend([index] * (len(second) - len(craft)))
    return np.array(craft, int), np.array(second, float)
