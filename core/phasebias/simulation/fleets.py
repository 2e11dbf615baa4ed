"""One system's satellites: their orbits, clocks, antennas and biases, and what a product says of them."""

from dataclasses import dataclass

import numpy as np

from phasebias.formats.model_records import Antenna, ClockSamples, Origin
from phasebias.numerics import Array
from phasebias.physics.antennas import PhaseCentre
from phasebias.physics.kepler import KeplerElements, kepler_positions
from phasebias.physics.spacecraft import Spacecraft
from phasebias.signals import LIGHT, Lane, lanes
from phasebias.simulation.errors import type_biases
from phasebias.simulation.hardware_biases import HardwareBiases
from phasebias.simulation.made_up_antennas import MODEL, satellite_antenna
from phasebias.simulation.random_series import stream_for, wandering
from phasebias.simulation.scenario import Scenario
from phasebias.simulation.sky import START
from phasebias.times import SECOND

ORIGIN = Origin("SIM", "SIM", antenna_model=MODEL, frame=MODEL.generation)
"""The made-up analysis centre."""

_ORBIT_STEP, _CLOCK_STEP = 900, 30
_MARGIN = 5 * _ORBIT_STEP
"""Seconds. The products reach so far past the observations, which puts those amid ten orbit samples."""
_PLANE_SHIFT, _SLOT_SCATTER = 0.35, 0.15
"""In radians along the orbit: from plane to plane, and at random, so that satellites do not rise in step."""
_CLOCK_OFFSET, _CLOCK_RATE = 5e-4, 1e-11
"""The largest: in seconds, and in seconds a second."""
_PRODUCT_OFFSET, _PRODUCT_WANDER, _PRODUCT_WHITE = 0.02, 0.004, 0.001
"""The sigmas of the errors of the product's clocks, in metres: constant, slow and white."""
_PRODUCT_WANDER_SECONDS = 12 * 3600


@dataclass(frozen=True)
class _Design:
    """A constellation."""

    satellites: int
    planes: int
    axis: float
    """In metres."""
    inclination: float
    """In degrees."""
    eccentricity: float
    """The largest."""
    blocks: dict[str, float]
    """The kinds of satellite, which take turns, with their clocks' random walk in metres per root hour."""


_DESIGNS = {
    "G": _Design(32, 6, 26_560e3, 55, 0.02, {"BLOCK IIR-M": 0.12, "BLOCK IIF": 0.03, "BLOCK IIIA": 0.02}),
    "E": _Design(27, 3, 29_600e3, 56, 0.0005, {"GALILEO-2": 0.015}),
}


@dataclass(frozen=True)
class Fleet:
    """Every list has an entry for each satellite. They are numbered from 1."""

    lane: Lane
    names: list[str]
    crafts: list[Spacecraft]
    """With the true clocks. The product's orbits are the true ones."""
    antennas: list[Antenna]
    product_clocks: list[ClockSamples]
    biases: HardwareBiases
    type_biases: Array
    """What each station's make of receiver adds to the wide lane, in cycles, (stations, satellites)."""
    positions: Array
    """At the observations' epochs, (satellites, epochs, 3)."""


def launch(system: str, scenario: Scenario, seconds: Array) -> Fleet:
    """Return the satellites of GPS or Galileo, for observations at these `seconds` from the start."""
    design, lane = _DESIGNS[system], lanes()[f"{system}:WL"]
    size, blocks = design.satellites, list(design.blocks)
    names = [f"{system}{number:02}" for number in range(1, size + 1)]
    for_orbits, for_biases, for_makes = stream_for(scenario.seed, system).spawn(3)
    elements = _elements(design, for_orbits)
    biases = HardwareBiases.drawn(lane, size, seconds, scenario.satellite_drift, for_biases)

    last = int(np.ceil(seconds[-1] / _ORBIT_STEP)) * _ORBIT_STEP + _MARGIN
    orbit_seconds, clock_seconds = (np.arange(-_MARGIN, last + 1, by) for by in (_ORBIT_STEP, _CLOCK_STEP))
    orbit_times, clock_times = START + SECOND * orbit_seconds, START + SECOND * clock_seconds
    orbits = _positions(elements, orbit_seconds)
    crafts, antennas, product_clocks = [], [], []
    for index, name in enumerate(names):
        block = blocks[index // design.planes % len(blocks)]
        for_antenna, for_clock, for_product = stream_for(scenario.seed, name).spawn(3)
        antenna = satellite_antenna(name, block, lane.band_names, for_antenna)
        band = antenna.bands[lane.band_names[0]]
        centre = PhaseCentre(band.offset, band.angles, band.pattern)
        clock = _true_clock(clock_seconds, design.blocks[block], for_clock)
        # A product's clock holds the ionosphere-free code's bias, as the IGS's does.
        apart = biases.free_code[index] + _product_errors(len(clock), for_product)
        crafts.append(Spacecraft(orbit_times, orbits[index], clock_times, clock, centre, block))
        antennas.append(antenna)
        product_clocks.append(ClockSamples(clock_times, clock + apart / LIGHT))
    by_make = type_biases(scenario, size, for_makes)
    return Fleet(
        lane, names, crafts, antennas, product_clocks, biases, by_make, _positions(elements, seconds)
    )


def _elements(design: _Design, rng: np.random.Generator) -> KeplerElements:
    """Return ellipses that are spread evenly over the planes, and nearly so within each."""
    size, zeros = design.satellites, np.zeros(design.satellites)
    slot, plane = np.divmod(np.arange(size), design.planes)
    evenly = 2 * np.pi * slot / np.bincount(plane)[plane]
    from_node = evenly + _PLANE_SHIFT * plane + rng.uniform(-_SLOT_SCATTER, _SLOT_SCATTER, size)
    perigee = rng.uniform(0, 2 * np.pi, size)
    return KeplerElements(
        root_axis=np.full(size, np.sqrt(design.axis)),
        eccentricity=rng.uniform(0, design.eccentricity, size),
        mean_anomaly=from_node - perigee,
        motion_correction=zeros,
        perigee=perigee,
        inclination=np.radians(design.inclination + rng.uniform(-1, 1, size)),
        inclination_rate=zeros,
        node=2 * np.pi * plane / design.planes + rng.uniform(0, 2 * np.pi),
        node_rate=zeros,
        second_of_week=zeros,
    )


def _positions(elements: KeplerElements, seconds: Array) -> Array:
    """Return (satellites, times, 3)."""
    since = np.repeat(seconds[:, None].astype(float), len(elements.node), axis=1)
    return kepler_positions(elements, since).transpose(1, 0, 2)


def _true_clock(seconds: Array, walk: float, rng: np.random.Generator) -> Array:
    """Return an offset, a rate and a random walk of `walk` metres per root hour, in seconds."""
    offset, rate = rng.uniform(-_CLOCK_OFFSET, _CLOCK_OFFSET), rng.uniform(-_CLOCK_RATE, _CLOCK_RATE)
    steps = rng.normal(0, walk * np.sqrt(_CLOCK_STEP / 3600) / LIGHT, len(seconds))
    clock: Array = offset + rate * seconds + np.cumsum(steps)
    return clock


def _product_errors(size: int, rng: np.random.Generator) -> Array:
    """Return metres, (size,)."""
    constant = rng.normal(0, _PRODUCT_OFFSET)
    slow = _PRODUCT_WANDER * wandering(size, _CLOCK_STEP / _PRODUCT_WANDER_SECONDS, rng)
    errors: Array = constant + slow + rng.normal(0, _PRODUCT_WHITE, size)
    return errors
