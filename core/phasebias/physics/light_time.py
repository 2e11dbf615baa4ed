"""Where a satellite was when it sent what a station received (de Jonge 1998, 2.2)."""

from dataclasses import dataclass

from phasebias.numerics import Array
from phasebias.physics.geometry import length, turned_east
from phasebias.physics.kepler import EARTH_RATE, GRAVITY
from phasebias.physics.precise_orbit import Motion
from phasebias.signals import LIGHT

_ITERATIONS = 2
"""Each shrinks the range's error by v / c, about 1e-5: from 100 m to 1 mm, and then to nothing."""


@dataclass(frozen=True)
class Flight:
    """A signal's way from a centre of mass to a station. Each has a row for each observation."""

    sender: Motion
    """At the moment of sending, along the earth-fixed axes of the moment of reception."""
    lead: Array
    """The time tag less the moment of sending."""
    distance: Array
    sagnac: Array
    """The part of `distance` that comes from the Earth's turning under the signal."""
    sight: Array
    """The unit vector from the station to the sender."""


def signal_flight(station: Array, at_tag: Motion, receiver_clock: Array) -> Flight:
    """Solve for the time of flight tau, given the satellites' motion at the time tags.

    The receiver's clock is dt ahead, so the signal left k = dt + tau before the tag. In space,

        r(-k) = r - k v + k^2 a / 2,    a = -GM r / |r|^3,    c tau = |Rz(earth rate dt) r(-k) - station|

    where Rz goes from the earth-fixed axes of the tag to those of the true reception.
    """
    position = turned_east(at_tag.position, EARTH_RATE * receiver_clock)
    velocity = turned_east(at_tag.velocity, EARTH_RATE * receiver_clock)
    acceleration = -GRAVITY * position / length(position)[:, None] ** 3
    distance = length(position - station)
    for _ in range(_ITERATIONS):
        lead = receiver_clock + distance / LIGHT
        back = lead[:, None]
        sent_from = position - back * (velocity - back * acceleration / 2)
        distance = length(sent_from - station)
    over_the_ground = turned_east(sent_from, EARTH_RATE * distance / LIGHT)
    return Flight(
        sender=Motion(sent_from, velocity - back * acceleration),
        lead=lead,
        distance=distance,
        sagnac=distance - length(over_the_ground - station),
        sight=(sent_from - station) / distance[:, None],
    )
