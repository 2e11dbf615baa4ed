"""Doubts about receivers that the scan lets pass.

What all receivers do, the scan takes for noise. And no other answer looks at their biases.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from phasebias.circular import direction_of, phasor_sums
from phasebias.numerics import Array
from phasebias.verdict.answers import FAULT
from phasebias.verdict.fit.between import FitDifference
from phasebias.verdict.fit.cells import Cells
from phasebias.verdict.scanning.levels import DOUBT, INCOHERENT, SIGMAS
from phasebias.verdict.scanning.scan import Scan
from phasebias.verdict.scanning.traces import Traces

_AS_IF_RANDOM = 0.26
"""Cycles. Receivers that scatter by so much more than their sigmas say cannot be told from random numbers."""


def doubt_about_all(receivers: Scan, difference: FitDifference, tolerance: float) -> str:
    """Say what the receivers do that no sigma accounts for, and that could hide a fault; else nothing."""
    stated = difference.bias_variances("receiver", "white").mean()
    if receivers.scatter**2 - stated > _AS_IF_RANDOM**2:
        return f"the receivers scatter by {receivers.scatter:.2f} cycle, as random numbers would"
    members = receivers.members
    of_wandering = np.sqrt((members["sigma"] ** 2 - members["least_sigma"] ** 2).clip(lower=0).median())
    if (hidden := SIGMAS * of_wandering) > max(tolerance, FAULT):
        return f"the receivers wander enough to hide a fault of {hidden:.2f} cycle, and no sigma says so"
    return ""


def with_doubts_about_each(
    receivers: Scan, traces: Traces, difference: FitDifference, tolerance: float
) -> Scan:
    """Return the scan of `traces` with a doubt on each receiver that is off on the whole.

    Its mean is a fault, and beyond its least sigma; or, modulo one cycle, its values lie all around.
    """
    members = receivers.members
    mean, all_around = members["mean"], np.zeros(len(members), bool)
    if difference.wrapped:
        phasors = _phasors(difference.cells, traces.names)
        direction = pd.Series(_directions(phasors), traces.names)
        mean = mean.mask(direction.abs() > mean.abs(), direction)  # near half a cycle, the signs cancel
        all_around = _lie_all_around(phasors, traces, receivers.noise.white + traces.steady)
    limit = (SIGMAS * members["least_sigma"]).clip(lower=max(tolerance, FAULT))
    passed = ~members["doubted"] & ~members["flagged"]
    is_off = passed & (mean.abs() > limit)
    rms = np.sqrt(traces.means(traces.value**2))
    is_scattered = passed & ~is_off & all_around & (rms > tolerance)
    members = members.assign(
        doubted=members["doubted"] | is_off | is_scattered,
        scattered=members["scattered"] | is_scattered,
        size=members["size"].mask(is_off, mean).mask(is_scattered, rms),
    )
    return replace(receivers, members=members)


def _phasors(cells: Cells, names: pd.Index) -> Array:
    """Return z, (times, names): the sum of a receiver's phasors at one time, whose noise they share."""
    shape = (len(cells.times), len(cells.names["receiver"]))
    sums = phasor_sums(cells.value, cells.places("receiver"), groups=shape[0] * shape[1])
    phasors: Array = sums.reshape(shape)[:, cells.names["receiver"].get_indexer(names)]
    return phasors


def _directions(phasors: Array) -> Array:
    """Return each receiver's mean around the cycle, in cycles; 0 where its values have no direction.

    Were the z to point anywhere, |sum z|^2 / sum |z|^2 would be exponential with mean 1 (Rayleigh's test).
    """
    total = phasors.sum(axis=0)
    by_chance = -np.log(DOUBT / len(total)) * (np.abs(phasors) ** 2).sum(axis=0)
    return np.where(np.abs(total) ** 2 > by_chance, direction_of(total), 0.0)


def _lie_all_around(phasors: Array, traces: Traces, variances: Array) -> Array:
    """Return a mask of the receivers whose values spread over the cycle far more than `variances` allow.

    Noise shrinks the mean of n unit phasors to the length e = exp(-2 pi^2 variance), with a sigma of
    (1 - e^2) / sqrt(2 n). `variances` are those of the rows of `traces`.
    """
    units = phasors / np.where(phasors == 0, 1.0, np.abs(phasors))
    seen = np.abs(units.sum(axis=0)) / traces.sizes
    expected = traces.means(np.exp(-2 * np.pi**2 * variances))
    by_chance = SIGMAS * (1 - expected**2) / np.sqrt(2 * traces.sizes)
    mask: Array = (seen < INCOHERENT * expected) & (expected - seen > by_chance)
    return mask
