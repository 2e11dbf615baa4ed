"""Tests for an outlier and for a slip at every observation (de Jonge 1998, 3.9 and 3.10)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, chdtri, chndtrinc, chndtrix

from phasebias.estimation.model import Model
from phasebias.estimation.spanning_model import SpanningModel
from phasebias.numerics import Array, kernel, threaded
from phasebias.quality.spanning_weights import CellWeights, spanning_weights

LEVEL, POWER = 1e-3, 0.8


def critical_value(level: float = LEVEL) -> float:
    """Return the critical value of a squared w-test."""
    return float(chdtri(1, level))


def noncentrality(level: float = LEVEL, power: float = POWER) -> float:
    """Return the non-centrality that a w-test at this level finds with this power."""
    return float(chndtrinc(critical_value(level), 1, 1 - power))


def model_test(freedom: int, level: float = LEVEL, power: float = POWER) -> tuple[float, float]:
    """Return the level and critical value at which the overall model test has the w-tests' power."""
    critical = (
        float(chndtrix(1 - power, freedom, noncentrality(level, power))) if freedom > 0 else float("nan")
    )
    return float(chdtrc(freedom, critical)), critical


@dataclass(frozen=True)
class Hypotheses:
    """One alternative hypothesis for each cell: c^T Q^-1 e, and c^T Q^-1 Q_e Q^-1 c (0 if untestable)."""

    projection: Array
    weight: Array

    @cached_property
    def statistic(self) -> Array:
        """The w-test statistic (Eq. 3.114)."""
        return np.where(self.weight > 0, self.projection / np.sqrt(np.maximum(self.weight, 1e-300)), 0.0)

    @cached_property
    def size(self) -> Array:
        """The estimated fault, in cycles (Eq. 3.117)."""
        return np.where(self.weight > 0, self.projection / np.maximum(self.weight, 1e-200), 0.0)

    @property
    def detectable(self) -> Array:
        """The minimal detectable bias, in cycles (Eq. 3.123)."""
        return np.where(self.weight > 0, np.sqrt(noncentrality() / np.maximum(self.weight, 1e-300)), np.inf)


@kernel
def _from_here_on(values: Array, arc: Array, arcs: int) -> Array:
    """Sum `values` over each cell and the later cells of its arc."""
    sums, later = np.empty(len(values)), np.zeros(arcs)
    for cell in range(len(values) - 1, -1, -1):
        later[arc[cell]] += values[cell]
        sums[cell] = later[arc[cell]]
    return sums


def _exact_weights(model: Model) -> tuple[Array, Array]:
    """Go back through the epochs with the normal matrix of all later ones."""
    graph, covariance = model.graph, next(model.fit.factor.fronts())[2]
    later, through = np.zeros((2, *covariance.shape))
    outlier, slip = np.zeros((2, len(model.value)))
    for run in model.runs()[::-1]:
        arcs, epochs = model.epochs(run)
        for k in range(run.stop - run.start - 1, -1, -1):
            cells = graph.cells(run.start + k)
            own = graph.cell_arc[cells]
            place = np.searchsorted(arcs, own)
            gain, weight = epochs.sensitivity(k)[:, place], epochs.weight[place, k]
            normals = np.diag(weight) - weight[:, None] * (
                gain[epochs.tail[place]] - gain[epochs.head[place]]
            )
            step = normals @ covariance[own]
            later[np.ix_(own, own)] += normals
            through[own] += step
            outlier[cells] = np.diag(normals) - (step[:, own] * normals).sum(axis=1)
            slip[cells] = later[own, own] - (through[own] * later[own]).sum(axis=1)
    return outlier, slip


def _per_epoch_weights(model: Model, work: float) -> CellWeights:
    """Return the same as `spanning_weights`, in the papers' model."""
    graph = model.graph
    weighted, reduced = np.empty((2, len(model.value)))

    def fill(run: slice) -> None:
        (arcs, epochs), (_, rows, columns, cells) = model.epochs(run), model.places(run)
        weighted[cells] = (epochs.weight * epochs.residuals(model.fit.arcs[arcs]))[rows, columns]
        reduced[cells] = epochs.reduced_weights()[rows, columns]

    for _ in threaded(fill, model.runs()):
        pass
    if len(model.normals.fronts) == 1 and graph.n_arcs * (np.diff(graph.offsets) ** 2.0).sum() < work:
        return CellWeights(weighted, *_exact_weights(model))
    total = np.bincount(graph.cell_arc, reduced)[graph.cell_arc]
    after, share = _from_here_on(reduced, graph.cell_arc, graph.n_arcs), 1 / np.maximum(total, 1e-300)
    return CellWeights(weighted, reduced * (1 - reduced * share), after * (1 - after * share))


def observation_tests(model: Model, work: float = 3e10) -> tuple[Hypotheses, Hypotheses]:
    """Return the hypotheses of an outlier in each cell, and of a slip that starts there.

    With a steady side or other spanning unknowns they are always exact. In the papers' model they are if
    that takes under `work` operations. Otherwise the other arcs count as known, which is close on a
    well-connected network, and errs towards smaller statistics.
    """
    graph = model.graph
    if isinstance(model, SpanningModel):
        weighted, outlier, slip = spanning_weights(model)
    else:
        weighted, outlier, slip = _per_epoch_weights(model, work)
    outlier[outlier < 1e-6 * model.weight] = 0.0
    slip[slip < 1e-6 * model.arc_weight[graph.cell_arc]] = 0.0
    of_slips = _from_here_on(weighted, graph.cell_arc, graph.n_arcs)
    return Hypotheses(weighted, outlier), Hypotheses(of_slips, slip)
