"""Errors that real data have, and that the model does not know.

Each kind has a random stream of its own, so a network with it is the same seed's network without it,
plus that error.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from phasebias.numerics import Array, run_starts
from phasebias.simulation.random_series import gauss_markov
from phasebias.simulation.scenario import Scenario
from phasebias.simulation.sky import SATELLITES, Sightings

MULTIPATH_SECONDS = 1200
"""The time over which the correlation of multipath falls to 1 / e."""
MAKES = 3
"""Of receiver. The stations take them in turn."""


@dataclass(frozen=True)
class Errors:
    """One lane's errors, in cycles, apart from the white noise."""

    of_arcs: Array
    """(arcs,)"""
    multipath: Array
    """(sightings,)"""


def choose_bad_stations(scenario: Scenario, rng: np.random.Generator) -> Array:
    """Return the sorted indices of the bad stations. A larger number of them includes a smaller."""
    (stream,) = rng.spawn(1)
    return np.sort(stream.permutation(scenario.stations)[: scenario.bad_stations])


def draw_errors(scenario: Scenario, seen: Sightings, bad: Array, rng: np.random.Generator) -> Errors:
    """Return one lane's errors, given the indices of the `bad` stations."""
    for_tails, for_makes, for_bad, for_multipath = rng.spawn(4)
    first = run_starts(seen.arc)
    receiver, satellite = seen.receiver[first], seen.satellite[first]  # (arcs,)
    of_arcs = rng.normal(0, scenario.arc_sigma, len(receiver))
    if scenario.tails is not None:
        of_arcs *= student_factors(scenario.tails, len(receiver), for_tails)
    of_arcs += type_biases(scenario, len(SATELLITES), for_makes)[receiver, satellite]
    anywhere = for_bad.uniform(-0.5, 0.5, len(receiver))
    return Errors(
        of_arcs=np.where(np.isin(receiver, bad), anywhere, of_arcs),
        multipath=_multipath(scenario, seen, for_multipath),
    )


def student_factors(freedom: float, size: int, rng: np.random.Generator) -> Array:
    """Return sqrt(freedom / chi-square), which turns normal numbers into Student's t.

    They come from quantiles, so that the same arcs are the worst whatever the freedom.
    """
    factors: Array = np.sqrt(freedom / chdtri(freedom, rng.random(size)))
    return factors


def type_biases(scenario: Scenario, satellites: int, rng: np.random.Generator) -> Array:
    """Return what each station's make adds to each satellite, (stations, satellites).

    Two makes differ by `type_bias` RMS. The true satellite bias is the mean of what the stations see.
    """
    of_makes = rng.normal(0, scenario.type_bias / np.sqrt(2), (MAKES, satellites))
    of_stations = of_makes[np.arange(scenario.stations) % MAKES]
    centred: Array = of_stations - of_stations.mean(axis=0)
    return centred


def _multipath(scenario: Scenario, seen: Sightings, rng: np.random.Generator) -> Array:
    """Return multipath * x / sin(elevation), (sightings,), with x a Gauss-Markov process of variance one.

    It begins anew with each pass. A slip does not interrupt it.
    """
    size = len(seen.epoch)
    if not scenario.multipath or not size:
        return np.zeros(size)
    new_pass = run_starts(seen.receiver, seen.satellite, seen.epoch - np.arange(size))
    process = gauss_markov(new_pass, scenario.step / MULTIPATH_SECONDS, rng)
    multipath: Array = scenario.multipath * process / np.sin(np.radians(seen.elevation))
    return multipath
