"""How well a network can tell integer vectors apart (Teunissen 1997)."""

from typing import Any, NamedTuple

import numpy as np

from phasebias.estimation.adjustment import adjust
from phasebias.estimation.holding import HeldArcs
from phasebias.estimation.model import Model
from phasebias.estimation.windows import FloatSolution, Window
from phasebias.graph.closures import Closures
from phasebias.graph.sparsest import sparsest
from phasebias.integers.conditioning import Fix
from phasebias.integers.measures import shortest_vector, success_rate
from phasebias.network.network import Network
from phasebias.numerics import Array

_BUDGET = 5_000_000
"""The nodes that the search for the least error may visit, in each window."""


class _Error(NamedTuple):
    """Whole cycles on a few arcs."""

    arcs: Array
    cycles: Array
    norm: float
    """Its squared norm."""


class _Strength(NamedTuple):
    least_error: _Error
    proven: bool
    success: float


def _on_fewest_arcs(window: Window, closures: Closures, vector: Array) -> Array:
    """Return an error of the closures as one of the window's arcs, the poorer ones if there is a choice."""
    on_arcs = np.zeros(len(window.arcs))
    on_arcs[closures.off] = vector
    return sparsest(window.gauges, on_arcs, 1 + 0.1 * window.weight / window.weight.max()).residual


def _strength(model: Model) -> _Strength:
    """Go through the windows, each given the integers of those before it."""
    candidates, success, proven = [], 1.0, True
    for window in FloatSolution(model).windows(0.5):
        closures = Closures.of(window.gauges, np.argsort(-window.weight, kind="stable"))
        if len(closures.off):
            covariance = closures.covariance(window.covariance)
            shortest = shortest_vector(covariance, _BUDGET)
            success *= success_rate(covariance)
            proven &= shortest.proven
            cycles = _on_fewest_arcs(window, closures, shortest.vector)
            candidates.append(_Error(window.arcs[cycles != 0], cycles[cycles != 0], shortest.norm))
        window.settle(Fix(np.rint(window.mean), np.zeros(len(window.arcs))))
    if len(model.normals.fronts) > 1:
        candidates, proven = _in_the_whole_network(model, candidates), False
    return _Strength(min(candidates, key=lambda error: error.norm), proven, success)


def _in_the_whole_network(model: Model, candidates: list[_Error]) -> list[_Error]:
    """Return the windows' errors with their norms given every other arc, and the least error of one arc.

    A window's own norm is too small, since it lets the arcs of the later windows float.
    """
    held = HeldArcs(model, model.origin, np.zeros(model.graph.n_arcs))
    errors = [
        _Error(arcs, cycles, float(cycles @ held.precision(arcs) @ cycles)) for arcs, cycles, _ in candidates
    ]
    sigmas = held.all_figures().misfit_sigmas  # of each arc, given the others; NaN if it is in no loop
    if np.isfinite(sigmas).any():
        arc = np.nanargmax(sigmas)
        errors.append(_Error(np.array([arc]), np.ones(1), float(sigmas[arc] ** -2)))
    return errors


def integer_figures(network: Network, biases: Array) -> dict[str, Any]:
    """Return the summary's columns on the integers. `biases` are those with every arc at its origin."""
    if not network.closures:
        unknown = ("success_rate", "least_error_norm", "bias_to_noise", "least_error_bias_shift")
        no_error = {"least_error_arcs": "", "least_error_starts": "", "least_error_proven": True}
        return dict.fromkeys(unknown, np.nan) | no_error
    model = network.model
    strength = _strength(model)
    least, error = strength.least_error, np.zeros(model.graph.n_arcs)
    error[least.arcs] = least.cycles
    wrong_arcs = network.arcs.assign(cycles=error)[error != 0]
    wrong_biases = adjust(model, model.origin + error, np.zeros(len(error))).biases
    # Teunissen (1997), Eq. 6: the norm if the biases were known, less the norm as it is.
    norm_given_biases = (error**2 / (1 / model.arc_weight + model.arc_variances)).sum()
    return {
        "success_rate": strength.success,
        "least_error_norm": least.norm,
        "least_error_arcs": ", ".join(
            f"{arc.receiver} {arc.satellite} {arc.cycles:+g}" for arc in wrong_arcs.itertuples()
        ),
        "least_error_starts": ", ".join(map(str, wrong_arcs["start"])),
        "least_error_proven": strength.proven,
        "bias_to_noise": float(np.sqrt(max(norm_given_biases - least.norm, 0.0))),
        "least_error_bias_shift": float(np.abs(wrong_biases - biases)[model.graph.root >= 0].max()),
    }
