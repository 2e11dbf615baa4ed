"""Doubts about receivers that the scan lets pass.

What all receivers do, the scan takes for noise. And no other answer looks at their biases.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from phasebias.circular import direction_of, phasor_sums
from phasebias.verdict.answers import FAULT
from phasebias.verdict.fit.between import FitDifference
from phasebias.verdict.fit.cells import Cells
from phasebias.verdict.scanning.levels import DOUBT, SIGMAS
from phasebias.verdict.scanning.scan import Scan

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


def doubting_lasting_faults(receivers: Scan, difference: FitDifference, tolerance: float) -> Scan:
    """Return the scan with a doubt on each receiver whose mean is a fault, and beyond its least sigma."""
    members = receivers.members
    mean = members["mean"]
    if difference.wrapped:  # near half a cycle, the signs cancel in a plain mean
        direction = _directions(difference.cells).reindex(members.index)
        mean = mean.mask(direction.abs() > mean.abs(), direction)
    limit = (SIGMAS * members["least_sigma"]).clip(lower=max(tolerance, FAULT))
    is_new = (mean.abs() > limit) & ~members["doubted"] & ~members["flagged"]
    members = members.assign(doubted=members["doubted"] | is_new, size=members["size"].mask(is_new, mean))
    return replace(receivers, members=members)


def _directions(cells: Cells) -> pd.Series:
    """Return each receiver's mean around the cycle, in cycles; 0 where its values have no direction.

    A receiver's noise is common to its cells at one time, so their phasors are added up first, to z.
    Were those to point anywhere, |sum z|^2 / sum |z|^2 would be exponential with mean 1 (Rayleigh's test).
    """
    names = cells.names["receiver"]
    places, shape = cells.places("receiver"), (len(cells.times), len(names))
    phasors = phasor_sums(cells.value, places, groups=shape[0] * shape[1]).reshape(shape)  # z
    total = phasors.sum(axis=0)
    by_chance = -np.log(DOUBT / len(names)) * (np.abs(phasors) ** 2).sum(axis=0)
    return pd.Series(np.where(np.abs(total) ** 2 > by_chance, direction_of(total), 0.0), names)
