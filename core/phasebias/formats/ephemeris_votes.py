"""Broadcast ephemerides that cannot be their satellite's: its others contradict them, or another has them.

Receivers now and then file an ephemeris under the wrong number, and merged files pass it on. The flag
of health has no vote: the right ephemerides of an unhealthy satellite are outweighed by no healthy one.
"""

from collections.abc import Mapping

import numpy as np

from phasebias.numerics import Array
from phasebias.times import DAY, SECOND

_ROOT_GRAVITY = 3.986005e14**0.5
_EARTH_RATE = 7.2921151467e-5
_CONTRADICTION = 300e3
"""In metres: under a degree of elevation, and more than a manoeuvre brings about in a day."""
_SAME_ORBIT = 20e3
"""In metres. No two satellites fly this close."""
_NEIGHBOURS = 8
"""An ephemeris is held against this many on either side, as far as they are within a day."""
_HIGH_ROOT_AXIS, _LOW_INCLINATION = 6e3, 0.35


class _Orbits:
    """A file's ephemerides, sorted by satellite and time. Each array is (ephemerides,)."""

    def __init__(self, satellites: Array, times: Array, elements: Mapping[str, Array]):
        self.satellites, self.times, self._elements = satellites, times, elements
        self.systems = satellites.astype("U1")
        is_stationary = (elements["root_axis"] > _HIGH_ROOT_AXIS) & (
            elements["inclination"] < _LOW_INCLINATION
        )
        self.is_tilted = is_stationary & (self.systems == "C")
        """BeiDou's geostationary orbits are each in a frame of their own, and cannot be compared."""

    def apart(self, one: Array, other: Array) -> Array:
        """Return about how many metres lie between two ephemerides' satellites, at the time of the second."""
        carried = self._equinoctial(one, (self.times[other] - self.times[one]) / SECOND)
        difference = carried - self._equinoctial(other, np.zeros(len(other)))
        apart: Array = np.linalg.norm(difference, axis=0) * self._elements["root_axis"][other] ** 2
        return apart

    def _equinoctial(self, index: Array, since: Array) -> Array:
        """Return earth-fixed elements, (4, index), that stay well defined for round and equatorial orbits.

        They are the size, and as complex numbers the mean longitude, the eccentricity and the tilt.
        """
        own = {name: values[index] for name, values in self._elements.items()}
        node = own["node"] + (own["node_rate"] - _EARTH_RATE) * since - _EARTH_RATE * own["second_of_week"]
        perigee = node + own["perigee"]
        motion = _ROOT_GRAVITY / own["root_axis"] ** 3 + own["motion_correction"]
        size = 2 * np.log(own["root_axis"])
        longitude = np.exp(1j * (perigee + own["mean_anomaly"] + motion * since))
        eccentricity = own["eccentricity"] * np.exp(1j * perigee)
        tilt = own["inclination"] * np.exp(1j * node)
        return np.array([size, longitude, eccentricity, tilt])


class _Votes:
    """Pairs of one satellite's ephemerides, whether each pair agrees, and the ephemerides still kept."""

    def __init__(self, orbits: _Orbits):
        size = len(orbits.times)
        self.kept = np.ones(size, bool)
        one = np.repeat(np.arange(size), _NEIGHBOURS)
        other = one + np.tile(np.arange(1, _NEIGHBOURS + 1), size)
        one, other = one[other < size], other[other < size]
        near = (orbits.satellites[one] == orbits.satellites[other]) & (
            orbits.times[other] - orbits.times[one] <= DAY
        )
        self._one, self._other = one, other = one[near], other[near]
        is_next = other == one + 1
        self._agree = np.ones(len(one), bool)
        self._agree[is_next] = self._agreeing(orbits, is_next)
        doubted = np.isin(orbits.satellites, orbits.satellites[one[~self._agree]])[one]
        self._agree[doubted] = self._agreeing(orbits, doubted)

    def _agreeing(self, orbits: _Orbits, pairs: Array) -> Array:
        one, other = self._one[pairs], self._other[pairs]
        both_tilted = orbits.is_tilted[one] & orbits.is_tilted[other]
        agree: Array = both_tilted | (orbits.apart(one, other) < _CONTRADICTION)
        return agree

    def count(self, agreeing: bool) -> Array:
        """Return, for each ephemeris that is kept, how many kept neighbours are for it, or against it."""
        pairs = (self._agree == agreeing) & self.kept[self._one] & self.kept[self._other]
        return np.bincount(np.append(self._one[pairs], self._other[pairs]), minlength=len(self.kept))


def misfits(satellites: Array, times: Array, elements: Mapping[str, Array]) -> dict[int, str]:
    """Return the indices of the ephemerides to leave out, each with the satellite whose orbit it has, or "".

    The ephemerides are sorted by satellite and time. Where nothing tells which of two is wrong, both go.
    """
    orbits = _Orbits(satellites, times, elements)
    votes = _Votes(orbits)
    found: dict[int, str] = {}

    def leave_out(indices: list[int]) -> None:
        found.update({index: _owner(orbits, index, votes.kept) for index in indices})
        votes.kept[indices] = False

    def copies(suspects: Array) -> list[int]:
        return [index for index in np.flatnonzero(suspects).tolist() if _owner(orbits, index, votes.kept)]

    leave_out(copies((votes.count(True) == 0) & (votes.count(False) > 0)))
    while (outvoted := votes.count(False) - votes.count(True)).max() > 0:
        leave_out(np.flatnonzero(outvoted == outvoted.max()).tolist())
    leave_out(copies(votes.kept & (votes.count(True) == 0)))
    return found


def _owner(orbits: _Orbits, index: int, kept: Array) -> str:
    """Return another satellite that flies where an ephemeris says; nothing if there is none."""
    others = np.flatnonzero(
        kept
        & ~orbits.is_tilted
        & (orbits.systems == orbits.systems[index])
        & (orbits.satellites != orbits.satellites[index])
        & (np.abs(orbits.times - orbits.times[index]) <= DAY // 4)
    )
    close = others[orbits.apart(np.full(len(others), index), others) < _SAME_ORBIT]
    return str(orbits.satellites[close[0]]) if len(close) else ""
