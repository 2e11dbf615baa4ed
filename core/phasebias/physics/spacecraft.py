"""What the products say of a satellite, and its state at the time tags of observations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from phasebias.numerics import Array
from phasebias.physics.antennas import PhaseCentre
from phasebias.physics.precise_clock import ClockReading, PreciseClock
from phasebias.physics.precise_orbit import Motion, PreciseOrbit


@dataclass(frozen=True)
class Spacecraft:
    """A satellite. Its sample times rise strictly; missing samples are left out, and all may be."""

    orbit_times: Array
    positions: Array
    """Of the centre of mass, (orbit_times, 3)."""
    clock_times: Array
    clock_seconds: Array
    """The clock's reading less GPS time, without the periodic relativistic term."""
    antenna: PhaseCentre
    block: str
    """The IGS's name for its kind, such as "BLOCK IIF"."""
    clock_breaks: tuple[int, ...] = ()
    """The times of the clock samples that start another datum. Nothing joins one to the sample before it."""

    @cached_property
    def orbit(self) -> PreciseOrbit:
        """Made once, for all stations."""
        return PreciseOrbit(self.orbit_times, self.positions)

    @cached_property
    def clock(self) -> PreciseClock:
        """Likewise."""
        return PreciseClock(self.clock_times, self.clock_seconds, self.clock_breaks)


def rows_by_craft(crafts: Sequence[Spacecraft], craft: Array) -> Iterator[tuple[Spacecraft, Array]]:
    """Yield each spacecraft that `craft` points to, with the indices of its rows."""
    for index in np.unique(craft):
        yield crafts[index], np.flatnonzero(craft == index)


class States(NamedTuple):
    """A row for each observation."""

    motion: Motion
    clock: ClockReading


def states_at(crafts: Sequence[Spacecraft], craft: Array, times: Array) -> States:
    """Return the motion and the clock of crafts[craft] at `times`, row by row."""
    motion = Motion(*np.empty((2, len(times), 3)))
    clock = ClockReading(*np.empty((3, len(times))))
    for own, rows in rows_by_craft(crafts, craft):
        motion.position[rows], motion.velocity[rows] = own.orbit.motion(times[rows])
        clock.seconds[rows], clock.rate[rows], clock.sigma[rows] = own.clock.reading(times[rows])
    return States(motion, clock)
