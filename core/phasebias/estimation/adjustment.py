"""The least-squares biases, and the float arcs, given the integers that a strategy fixed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from phasebias.estimation.model import Model
from phasebias.estimation.normals import Factor
from phasebias.numerics import Array, threaded

MISFIT = 0.3
"""A fixed arc that the others put further than this from its integer, in cycles, fails validation."""


@dataclass
class Adjustment:
    """Arrays on the arcs, and on (epochs, vertices), in cycles."""

    values: Array
    fixed: Array
    sigmas: Array
    misfits: Array
    """Each arc's value, as the data and the other held arcs give it, minus its own; NaN if they do not."""
    biases: Array
    white_variances: Array
    arc_variances: Array
    """The part of the biases' variance that comes from the arcs, and does not average out."""
    relative_variances: Array
    """The same; but for satellites about the mean of those in their part, not about the reference
    receiver.
    """


def about_mean(covariance: Array, part: Array) -> Array:
    """Return variances, (epochs, n), about the weighted mean of the entries in the same `part`."""
    variances = np.einsum("kii->ki", covariance)
    weights = (part[:, :, None] == part[:, None]) / (variances[:, None] + 1e-12)
    weights /= weights.sum(axis=2, keepdims=True)
    centred: Array = variances + np.einsum("kij,kij->ki", weights, weights @ covariance - 2 * covariance)
    return centred.clip(0, variances.clip(0))


def adjust(model: Model, values: Array, variances: Array, validate: bool = False) -> Adjustment:
    """Hold each arc at its value with its variance (0: fixed; infinite: float), and solve for the rest.

    Where the held arcs leave a gauge free, the best float arc is rounded and becomes a datum. With
    `validate`, fixed arcs that misfit are set free, and the adjustment is repeated.
    """
    variances = np.array(variances, float)
    while True:
        result = _adjust(model, values, variances, validate)
        failed = (variances == 0) & (np.abs(result.misfits) > MISFIT)
        if not validate or not failed.any():
            return result
        variances[failed] = np.inf


def _adjust(model: Model, values: Array, variances: Array, validate: bool) -> Adjustment:
    graph, normals = model.graph, model.normals
    values, variances = np.where(np.isfinite(values), values, model.origin), variances.copy()
    tree = graph.kruskal(np.lexsort((-model.arc_weight, variances)))
    added = tree.datum[np.isinf(variances[tree.datum])]
    values[added], variances[added] = np.rint(values[added]), 0.0
    held = np.isfinite(variances)

    gauge = np.rint(values - model.origin)[tree.datum]
    origin = model.origin + tree.gauges @ gauge
    start = np.where(held, values - origin, 0.0)
    weights = 1 / (variances + model.hold_variance)
    factor = Factor(normals, weights)
    change = factor.solve(normals.vector - normals.multiply(start))
    arcs, diagonal = start + change, normals.diagonal()

    shape = (graph.n_epochs, graph.n_vertices)
    result = Adjustment(
        np.where(held, values, origin + arcs),
        variances == 0,
        *np.zeros((2, len(arcs))),
        *np.zeros((4, *shape)),
    )
    runs = model.runs()
    latest = np.searchsorted(graph.arc_first, [run.stop for run in runs]) - 1

    def jobs() -> Iterator[tuple[slice, Array, Array]]:
        doomed = False
        for panel, (front, _, covariance) in enumerate(factor.fronts()):
            own = normals.own[panel]
            variance = np.diag(covariance)[own.start - own.stop :]
            result.sigmas[own] = np.sqrt(np.where(held[own], variances[own], variance + model.arc_sigma**2))
            # What the rest knows of an arc; for an exact hold only its upper bound survives rounding.
            known = np.where(weights[own] < 1e10, weights[own] - weights[own] ** 2 * variance, diagonal[own])
            result.misfits[own] = np.where(
                known > 1, weights[own] * change[own] / np.maximum(known, 1), np.nan
            )
            doomed |= validate and bool((result.fixed[own] & (np.abs(result.misfits[own]) > MISFIT)).any())
            if not doomed:
                yield from (
                    (runs[i], front, covariance) for i in np.flatnonzero(latest // normals.size == panel)
                )

    def solve(job: tuple[slice, Array, Array]) -> None:
        run, front, covariance = job
        present, epochs = model.epochs(run)
        result.biases[run], result.white_variances[run] = epochs.biases(arcs[present]), epochs.variances
        if model.arc_sigma or not result.fixed[present].all():
            result.arc_variances[run], between = epochs.propagate(covariance, np.searchsorted(front, present))
            centred = about_mean(between, graph.root[run, graph.n_receivers :])
            result.relative_variances[run] = np.hstack(
                [result.arc_variances[run, : graph.n_receivers], centred]
            )

    for _ in threaded(solve, jobs()):
        pass
    result.misfits[added] = np.nan
    result.biases -= graph.bias_shift(tree.potentials @ gauge)
    return result
