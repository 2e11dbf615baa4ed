"""Round one station's arcs, given the satellites' biases, and say which integers are sure."""

from dataclasses import dataclass

import numpy as np

from phasebias_fcb.accepting import accept
from phasebias_fcb.arithmetic import Array, chance_wrong, inverse_from_references, parts_of
from phasebias_fcb.averaging import Biases
from phasebias_fcb.differences import Differences
from phasebias_fcb.estimates import LEAST_WEIGHT, Estimates

_FARTHEST = 0.3
"""Cycles. An arc that the others put further from its integer stays float, whatever its sigma."""


@dataclass(frozen=True, eq=False)
class Rounded:
    """One station's integers. The arrays are (arcs,), in cycles."""

    integers: Array
    fixed: Array
    distances: Array
    """How far from its integer all the other arcs put each."""
    variances: Array
    """Of the distances; infinite for an arc that nothing checks."""
    arc_variances: Array
    """Of the arc errors, as they were assumed."""
    failure: float
    """The chance that some fixed arc is wrong, if the arcs behind the biases are right."""


def round_station(station: Differences, biases: Biases, arc_variances: Array, risk_per_arc: float) -> Rounded:
    """Take the satellites' biases out of a station's differences, and round what is left."""
    floats = station.levels + biases.values[station.station.satellite]
    weight = _weight_of_floats(station, biases, arc_variances)
    known = weight.diagonal()  # the weight with which all the other arcs give each
    checked = known > LEAST_WEIGHT
    variances = np.divide(1.0, known, out=np.full(len(known), np.inf), where=checked)

    estimates = Estimates(floats, weight, _datum(station, biases, merit=known), np.rint(floats))
    integers = estimates.rounded(movable=checked)
    distances = np.where(checked, variances, 0.0) * estimates.pull(integers)

    near = np.abs(distances) <= _FARTHEST
    chances = np.where(near, chance_wrong(distances, variances), 1.0)
    sureness = np.where(near, (0.5 - np.abs(distances)) / variances, -np.abs(distances))
    surest = _datum(station, biases, merit=sureness)
    accepted = accept(
        Estimates(floats, weight, surest, integers), integers, chances, risk_per_arc * len(floats)
    )
    return Rounded(integers, accepted.fixed, distances, variances, arc_variances, accepted.failure)


def _weight_of_floats(station: Differences, biases: Biases, arc_variances: Array) -> Array:
    """Return the weight matrix of level + bias, which allows for the errors of the biases too.

    With the levels' weight M, the design A and the biases' weight B, it is M - M A (A^T M A + B)^-1 A^T M.
    """
    every = np.ones(len(arc_variances), bool)
    own = station.weight_with_errors(every, arc_variances)
    coupling = own @ station.design
    part = parts_of(biases.ties | station.ties(every))
    covariance = inverse_from_references(station.design.T @ coupling + biases.weight, part)
    weight: Array = own - coupling @ covariance @ coupling.T
    return weight


def _datum(station: Differences, biases: Biases, merit: Array) -> Array:
    """Return a mask of arcs whose integers are free to choose, taking those of most `merit` first.

    They are a tree on the station's stretches and the parts of the satellites: usually one arc a
    stretch, and one for each satellite that no other station has fixed.
    """
    stretches = station.stretch.max() + 1
    group = np.arange(stretches + biases.part.max() + 1)
    heads = stretches + biases.part[station.station.satellite]
    datum = np.zeros(len(merit), bool)
    # Two arcs that are each other's only witness are equal, and rounding errors must not choose between them.
    for arc in np.argsort(-merit.astype(np.float32), kind="stable"):
        one, other = group[station.stretch[arc]], group[heads[arc]]
        if one != other:
            datum[arc] = True
            group[group == one] = other
    return datum
