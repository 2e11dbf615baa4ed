"""A believable network with known truth."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from phasebias.network.solution import Solution, joined
from phasebias.numerics import Array
from phasebias.signals import LIGHT, lanes
from phasebias.simulation.errors import choose_bad_stations, draw_errors
from phasebias.simulation.random_series import swaying_biases
from phasebias.simulation.scenario import Scenario
from phasebias.simulation.sky import SATELLITES, Sightings, observe

_LARGEST_INTEGER = 50


@dataclass(frozen=True)
class Simulation:
    """Simulated input, and the solution that made it."""

    observations: pd.DataFrame
    """An observations table; or, with `narrow_lane`, a table of float ambiguities. With `rinex`, empty."""
    truth: Solution
    """The integers and biases that made it."""
    positions: pd.DataFrame
    """receiver, x, y and z, in metres."""
    bad_stations: tuple[str, ...] = ()
    """The names of the stations whose arcs lie anywhere in the cycle."""
    inputs: Path | None = None
    """With `rinex`, the folder of the observation files and the products."""


@dataclass(frozen=True)
class _Signal:
    """One simulated lane, in cycles."""

    value: Array
    """(sightings,)"""
    integers: Array
    """(arcs,)"""
    truth: Solution


def simulate_network(scenario: Scenario) -> Simulation:
    """Return GPS wide lanes with passes, slips, outages, noise that grows to the horizon, and arc errors.

    A seed's network depends on the order of the draws from its generator, and of the streams spawned.
    """
    rng = np.random.default_rng(scenario.seed)
    seen = observe(scenario, rng)
    sigma = scenario.noise / np.sin(np.radians(seen.elevation))
    x, y, z = seen.places.T
    positions = pd.DataFrame({"receiver": seen.stations, "x": x, "y": y, "z": z})
    bad = choose_bad_stations(scenario, rng)
    bad_names = tuple(seen.stations[index] for index in bad)
    wide = _signal("G:WL", scenario, seen, sigma, bad, rng)
    if not scenario.narrow_lane:
        return Simulation(_observations(seen, wide, sigma), wide.truth, positions, bad_names)
    narrow = _signal("G:NL", scenario, seen, sigma, bad, rng)
    floats = _float_ambiguities(seen, wide, narrow, sigma)
    return Simulation(floats, joined([wide.truth, narrow.truth]), positions, bad_names)


def _signal(
    name: str, scenario: Scenario, seen: Sightings, sigma: Array, bad: Array, rng: np.random.Generator
) -> _Signal:
    """Draw: value = N[arc] + arc error[arc] + noise + multipath + receiver bias - satellite bias."""
    if scenario.narrow_lane:  # one value an arc cannot follow a change
        scenario = replace(scenario, drift=0.0, satellite_drift=0.0)
    receiver_biases = swaying_biases(len(seen.stations), seen.seconds, scenario.drift, rng)
    satellite_biases = swaying_biases(len(SATELLITES), seen.seconds, scenario.satellite_drift, rng)
    integers = rng.integers(-_LARGEST_INTEGER, _LARGEST_INTEGER + 1, len(seen.arcs)).astype(float)
    errors = draw_errors(scenario, seen, bad, rng)
    value = (integers + errors.of_arcs)[seen.arc] + rng.normal(0, sigma) + errors.multipath
    value += receiver_biases[seen.receiver, seen.epoch] - satellite_biases[seen.satellite, seen.epoch]
    ambiguities = seen.arcs.assign(signal=name, value=integers, fixed=True)
    truth = Solution(
        ambiguities[["signal", *seen.arcs, "value", "fixed"]],
        _biases_table(name, seen, np.vstack([receiver_biases, satellite_biases])),
    )
    return _Signal(value, integers, truth)


def _biases_table(signal: str, seen: Sightings, biases: Array) -> pd.DataFrame:
    """Return the `biases`, (stations + satellites, epochs), wherever their owner has an observation."""
    stations = len(seen.stations)
    observed = np.zeros(biases.shape, bool)
    observed[seen.receiver, seen.epoch] = True
    observed[stations + seen.satellite, seen.epoch] = True
    epoch, owner = np.nonzero(observed.T)
    return pd.DataFrame(
        {
            "signal": signal,
            "epoch": seen.times[epoch],
            "end": seen.times[epoch],
            "kind": pd.Categorical.from_codes((owner >= stations).view(np.int8), ["receiver", "satellite"]),
            "name": pd.Categorical.from_codes(owner, seen.stations + SATELLITES),
            "value": biases[owner, epoch],
        }
    )


def _observations(seen: Sightings, wide: _Signal, sigma: Array) -> pd.DataFrame:
    """Return the observations table, epoch by epoch."""
    short_epochs = seen.epoch.astype(np.min_scalar_type(len(seen.seconds)))  # these sort fastest
    order = np.argsort(short_epochs, kind="stable")
    return pd.DataFrame(
        {
            "epoch": seen.times[seen.epoch[order]],
            "receiver": pd.Categorical.from_codes(seen.receiver[order], seen.stations),
            "satellite": pd.Categorical.from_codes(seen.satellite[order], SATELLITES),
            "value": wide.value[order],
            "sigma": sigma[order],
            "arc": seen.arcs["arc"].to_numpy()[seen.arc[order]],
            "signal": pd.Categorical.from_codes(np.zeros(len(order), np.int8), ["G:WL"]),
            "elevation": seen.elevation[order],
        }
    )


def _float_ambiguities(seen: Sightings, wide: _Signal, narrow: _Signal, sigma: Array) -> pd.DataFrame:
    """Return each arc's weighted means, as a PPP program would give them.

    The ionosphere-free ambiguity, in metres, is lambda_NL (narrow lane + f2 / (f1 - f2) N_WL).
    """
    lane = lanes()["G:WL"]
    wavelength = LIGHT / sum(lane.hertz)
    weight = np.bincount(seen.arc, sigma**-2)
    wide_mean = np.bincount(seen.arc, wide.value / sigma**2) / weight
    narrow_mean = np.bincount(seen.arc, narrow.value / sigma**2) / weight
    return seen.arcs.drop(columns="arc").assign(
        wide_lane=wide_mean,
        sigma=weight**-0.5,
        ionosphere_free=wavelength * (narrow_mean + lane.coupling * wide.integers),
        ionosphere_free_sigma=wavelength * weight**-0.5,
    )
