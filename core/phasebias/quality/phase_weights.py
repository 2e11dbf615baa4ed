"""The sigmas of a narrow lane's phases, from the residuals of its float solution.

    sigma = factor[station] * hypot(1, 3 / sin(elevation)) mm * sqrt(inflation)

Errors that last for many epochs do not average out over an arc as white noise would. The inflation is
how much more the residuals' sums over two hours scatter than those of white noise.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from phasebias.estimation.residuals import float_residuals, residuals_of_values
from phasebias.estimation.spanning_model import SpanningModel
from phasebias.network.network import Network, rows_of
from phasebias.numerics import Array, group_median, joint_codes
from phasebias.times import SECOND, ticks

_MILLIMETRE = 0.001
_LOWEST = 3
"""Degrees. Below this the noise is taken to grow no further."""
_ROUNDS = 2
_LEAST_ROWS = 30
"""A station with fewer keeps its factor."""
_FACTORS = (0.2, 20.0)
"""The least and the most. A simulation without noise must not get infinite weights."""
_FAULTY = 5.0
"""A residual of over so many times the median size counts as only that: it is a fault, and no noise."""
_BLOCK = 7200 * SECOND
"""About half a pass."""
_LEAST_BLOCKS = 3
"""In a short span. The residuals of a whole arc add up to zero, whatever its errors."""

FloatNetwork = Callable[[Array], Network]
"""Builds the narrow lane from its phases' sigmas, in metres. Its rows stay in their order."""


def nominal_sigmas(elevation: Array) -> Array:
    """Return the sigmas of a good station's ionosphere-free phases, in metres."""
    sigmas: Array = _MILLIMETRE * np.hypot(1, 3 / np.sin(np.radians(elevation.clip(_LOWEST, 90))))
    return sigmas


def phase_sigmas(rows: pd.DataFrame, network_of: FloatNetwork) -> Array:
    """Return the sigma of each of a narrow lane's `rows`, in metres."""
    nominal = nominal_sigmas(rows["elevation"].to_numpy())
    station, stations = pd.factorize(rows["receiver"])
    factors = np.ones(len(stations))
    for _ in range(_ROUNDS):
        network = network_of(factors[station] * nominal)
        residuals, white = _standard_residuals(network)
        telling = _mostly_phase_noise(network)
        seen, expected = (_sizes(own[telling], station[telling], len(stations)) for own in (residuals, white))
        enough = (np.bincount(station[telling], minlength=len(stations)) >= _LEAST_ROWS) & (expected > 0.1)
        factors[enough] *= seen[enough] / expected[enough]
        factors = factors.clip(*_FACTORS)
    sigmas: Array = factors[station] * nominal * np.sqrt(_inflation(network, residuals, white))
    return sigmas


def _sizes(values: Array, group: Array, groups: int) -> Array:
    """Return each group's RMS, in which the long tails of real noise count, and faults hardly."""
    sizes = np.abs(values)
    sizes = np.minimum(sizes, _FAULTY * group_median(sizes, group, groups)[group])
    rms: Array = np.sqrt(np.bincount(group, sizes**2, groups) / np.bincount(group, minlength=groups).clip(1))
    return rms


def _size(values: Array) -> float:
    return float(_sizes(values, np.zeros(len(values), int), 1)[0]) if len(values) else 0.0


def _standard_residuals(network: Network) -> tuple[Array, Array]:
    """Return the residuals over their sigmas; and those of white noise in the same model."""
    model = network.model
    assert isinstance(model, SpanningModel)
    root = np.sqrt(model.weight)
    noise = np.random.default_rng(0).standard_normal(len(root)) / root
    return root * float_residuals(model), root * residuals_of_values(model, noise)


def _mostly_phase_noise(network: Network) -> Array:
    """Return a mask of the rows at, or nearest to, the clock product's epochs."""
    rows = rows_of(network)
    shared = rows["shared_sigma"].to_numpy()
    mask: Array = (shared < 0.7 * rows["sigma"].to_numpy()) & (shared <= 2 * np.quantile(shared, 0.2))
    return mask


def _inflation(network: Network, residuals: Array, white: Array) -> float:
    """Return by how much the weighted sums over a block of an arc exceed what single residuals promise."""
    times = ticks(rows_of(network)["epoch"])
    length = min(_BLOCK, int(np.ptp(times)) // _LEAST_BLOCKS + 1)
    block = joint_codes(network.graph.cell_arc, times // length)
    root, telling = np.sqrt(network.model.weight), _mostly_phase_noise(network)

    def of_sums_over_singles(values: Array) -> float:
        sums = np.bincount(block, root * values) / np.sqrt(np.bincount(block, root**2))
        singles = _size(values[telling])
        return _size(sums) / singles if singles else 0.0

    seen, expected = of_sums_over_singles(residuals), of_sums_over_singles(white)
    return max((seen / expected) ** 2, 1.0) if expected > 0.1 else 1.0
