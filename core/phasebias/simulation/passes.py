"""What one station sees of one system, cut into arcs with their integers; and the noise on it."""

from dataclasses import dataclass

import numpy as np

from phasebias.numerics import Array, run_starts
from phasebias.physics.geometry import elevations
from phasebias.signals import LIGHT
from phasebias.simulation.errors import MULTIPATH_SECONDS, student_factors
from phasebias.simulation.fleets import Fleet
from phasebias.simulation.hardware_biases import wide_wavelength
from phasebias.simulation.random_series import gauss_markov, stream_for
from phasebias.simulation.scenario import Scenario
from phasebias.simulation.sites import Station
from phasebias.simulation.sky import MASK

_LARGEST_INTEGER, _LARGEST_SLIP = 10_000, 10
_FLAGGED_SLIPS = 0.5
"""The share of slips that the receiver notices."""
_PHASE_SHARES = (0.005, 0.010)
"""A station's white phase noise lies between these shares of its code noise, in metres."""
_SLOW_PHASE_SHARE, _SLOW_PHASE_SECONDS = 0.8, 600
"""The phases' multipath: its sigma as a share of their white noise's, and how long it lasts."""
_NARROW_ARC_SHARE = 0.5
"""The narrow lane's arc errors, as a share of the wide lane's, both in their own cycles."""


@dataclass(frozen=True)
class Passes:
    """The rows are sorted by satellite and epoch. Every array but `integers` is (rows,)."""

    satellite: Array
    """An index into the fleet."""
    epoch: Array
    elevation: Array
    """In degrees."""
    new_pass: Array
    """A mask of the rows after a rise or an outage."""
    lost_lock: Array
    """A mask of the rows that the receiver flags."""
    arc: Array
    integers: Array
    """(2 bands, arcs)"""


@dataclass(frozen=True)
class Noise:
    """All errors of the measurements, each (2 bands, rows)."""

    codes: Array
    """In metres."""
    phases: Array
    """In cycles."""


def passes_over(station: Station, fleet: Fleet, scenario: Scenario) -> Passes:
    """Return the rows above the mask. A slip moves each band by up to 10 cycles, and one at least."""
    for_slips, for_integers = stream_for(scenario.seed, station.name, fleet.lane.system, "arcs").spawn(2)
    elevation = elevations(station.marker, fleet.positions)  # (satellites, epochs)
    seen = (elevation >= MASK) & station.recording
    satellite, epoch = np.nonzero(seen)
    new_pass = run_starts(satellite, epoch - np.arange(len(epoch)))
    slips = for_slips.random(len(epoch)) < scenario.slips * scenario.step / 3600
    noticed = slips & (for_slips.random(len(epoch)) < _FLAGGED_SLIPS)
    starts = new_pass | slips

    pass_of_arc = np.cumsum(new_pass[starts]) - 1
    at_rise = for_integers.integers(-_LARGEST_INTEGER, _LARGEST_INTEGER + 1, (2, new_pass.sum()))
    steps = for_slips.integers(-_LARGEST_SLIP, _LARGEST_SLIP + 1, (2, starts.sum()))
    steps[0, ~steps.any(axis=0)] = 1
    slipped = np.cumsum(steps, axis=1)
    integers = (at_rise - slipped[:, new_pass[starts]])[:, pass_of_arc] + slipped
    lost_lock = (new_pass & (epoch > 0)) | noticed
    return Passes(satellite, epoch, elevation[seen], new_pass, lost_lock, np.cumsum(starts) - 1, integers)


def noise_on(passes: Passes, station: Station, fleet: Fleet, scenario: Scenario, is_bad: bool) -> Noise:
    """Return errors that give the wide lane those of the scenario. They grow as 1 / sin(elevation).

    The wide lane's errors are the codes'. Equal cycles on both phases move the narrow lane alone.
    """
    rng = stream_for(scenario.seed, station.name, fleet.lane.system, "noise")
    for_white, for_phases, for_multipath, for_arcs = rng.spawn(4)
    (f1, f2), wavelength = fleet.lane.hertz, wide_wavelength(fleet.lane)
    shape, growth = (2, len(passes.epoch)), 1 / np.sin(np.radians(passes.elevation))
    code_sigma = scenario.noise * wavelength * (f1 + f2) / np.hypot(f1, f2) * growth
    wide_arcs, narrow_arcs = _arc_errors(passes, scenario, is_bad, for_arcs)

    multipath = gauss_markov(passes.new_pass, scenario.step / MULTIPATH_SECONDS, for_multipath)
    wide = scenario.multipath * growth * multipath + wide_arcs[passes.arc]
    wide += fleet.type_biases[station.index, passes.satellite]
    codes = code_sigma * for_white.normal(size=shape) - wavelength * wide

    share = stream_for(scenario.seed, station.name, "quality").uniform(*_PHASE_SHARES)
    slow = gauss_markov(np.tile(passes.new_pass, 2), scenario.step / _SLOW_PHASE_SECONDS, for_phases)
    metres = share * code_sigma * (for_white.normal(size=shape) + _SLOW_PHASE_SHARE * slow.reshape(shape))
    return Noise(codes, metres * np.array([[f1], [f2]]) / LIGHT + narrow_arcs[passes.arc])


def _arc_errors(passes: Passes, scenario: Scenario, is_bad: bool, rng: np.random.Generator) -> Array:
    """Return those of the wide and of the narrow lane, in cycles, (2, arcs)."""
    for_tails, for_bad = rng.spawn(2)
    errors = rng.normal(0, scenario.arc_sigma, passes.integers.shape)
    if scenario.tails is not None:
        errors *= student_factors(scenario.tails, errors.size, for_tails).reshape(errors.shape)
    errors[1] *= _NARROW_ARC_SHARE
    if is_bad:
        errors[0] = for_bad.uniform(-0.5, 0.5, errors.shape[1])
    return errors
