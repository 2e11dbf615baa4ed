"""What the tests for outliers and slips need, exactly, in a model with spanning unknowns.

With the epochs' biases eliminated (see `Block`), the cells have the weights R and the rows G = R J, and
the remaining unknowns u the covariance Q. A fault c then has the weight (de Jonge 1998, Eq. 3.114)

    c^T R c - h Q h^T,    with h = c^T G

For an outlier, h is one row g of G. A slip from some cell on is the same hypothesis as the opposite
one up to that cell, since the arc's own unknown makes up the difference. Its h is therefore the sum of the
arc's earlier rows, and one pass through the stages gives them all, at about the cost of the normal equations.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from phasebias.estimation.blocks import Block
from phasebias.estimation.factor import Front
from phasebias.estimation.normals import square_part
from phasebias.estimation.spanning_model import SpanningModel
from phasebias.numerics import Array, threaded, vector_kernel
from phasebias.progress import with_progress

_Sparse = tuple[Array, Array, Array]
"""The row starts, columns and entries of a sparse matrix."""


class CellWeights(NamedTuple):
    """Arrays on the cells."""

    weighted_residuals: Array
    outlier: Array
    slip: Array


class _SoFar(NamedTuple):
    """The slip that ends with each arc's latest cell."""

    weight: Array
    """c^T R c - h Q h^T, (arcs,)"""
    covariance: Array
    """h Q, (arcs, unknowns)"""


@vector_kernel
def _dot(matrix: _Sparse, row: int, vector: Array) -> float:
    """Return matrix[row] @ vector."""
    starts, columns, entries = matrix
    total = 0.0
    for k in range(starts[row], starts[row + 1]):
        total += entries[k] * vector[columns[k]]
    return total


@vector_kernel
def _add_product(out: Array, factor: float, matrix: _Sparse, row: int, dense: Array) -> None:
    """Add factor * matrix[row] @ dense to `out`."""
    starts, columns, entries = matrix
    for k in range(starts[row], starts[row + 1]):
        scale, source = factor * entries[k], dense[columns[k]]
        for j in range(len(out)):
            out[j] += scale * source[j]


@vector_kernel
def _walk(
    design: _Sparse,
    operator: _Sparse,
    following: _Sparse,
    weight: Array,
    reduced: Array,
    covariance: Array,
    followed: Array,
    so_far: _SoFar,
) -> tuple[Array, Array]:
    """Return the weights of an outlier and of a slip at each of a block's cells, and update `so_far`.

    A cell's row is g = weight (J - B F), `reduced` is the diagonal of R, and `followed` is F Q.
    """
    outlier, slip = np.empty(len(weight)), np.empty(len(weight))
    spread = np.empty(len(covariance))  # g Q
    for cell in range(len(weight)):
        arc = design[1][design[0][cell]]  # a row of J starts with its arc
        earlier = so_far.covariance[arc]
        spread[:] = 0.0
        _add_product(spread, weight[cell], design, cell, covariance)
        _add_product(spread, -weight[cell], operator, cell, followed)

        own, cross = _dot(design, cell, spread), _dot(design, cell, earlier)  # g Q g^T and g Q h^T, by weight
        for k in range(operator[0][cell], operator[0][cell + 1]):
            bias, sign = operator[1][k], operator[2][k]
            own -= sign * _dot(following, bias, spread)
            cross -= sign * _dot(following, bias, earlier)

        outlier[cell], slip[cell] = reduced[cell] - weight[cell] * own, so_far.weight[arc]
        so_far.weight[arc] += outlier[cell] - 2 * weight[cell] * cross
        for j in range(len(spread)):
            earlier[j] += spread[j]
    return outlier, slip


class _Stage(NamedTuple):
    """One stage's cells, with all that does not depend on the stages before it."""

    block: Block
    weighted_residuals: Array
    reduced_weights: Array
    matrices: tuple[_Sparse, _Sparse, _Sparse]
    """J, B and F"""


def _prepare(model: SpanningModel, unknowns: Array, number: int) -> _Stage:
    block = model.block_of_stage(number)
    design, operator, following = (
        (matrix.indptr.astype(np.int32, copy=False), matrix.indices.astype(np.int32, copy=False), matrix.data)
        for matrix in (block.design, block.brief.operator, block.following)
    )
    weighted_residuals = block.weight * block.residuals(unknowns[block.unknowns])
    return _Stage(block, weighted_residuals, block.reduced_weights(), (design, operator, following))


class _Pass:
    """Goes through the stages in order, each with a front that holds its unknowns."""

    def __init__(self, model: SpanningModel):
        self._model = model
        self._fronts = model.fit.factor.fronts()
        self._panel = 0
        self._front: Front = next(self._fronts)
        self._slip_weight = np.zeros(model.graph.n_arcs)
        self._open: dict[int, Array] = {}
        """h Q on the front, for each arc that goes on in a later stage."""

    def _move_to(self, panel: int) -> None:
        while self._panel < panel:
            self._panel += 1
            self._front = next(self._fronts)
            if self._open:
                carried = self._model.fit.factor.carry(self._panel, np.array(list(self._open.values())))
                self._open = dict(zip(self._open, carried, strict=True))

    def take(self, number: int, stage: _Stage) -> tuple[Array, Array]:
        """Return the weights of an outlier and of a slip at each cell of this stage."""
        model, block = self._model, stage.block
        self._move_to(model.normals.panel_at(number))
        place = model.normals.places(self._front.arcs, block.unknowns)
        covariance = square_part(self._front.covariance, place)
        arcs = block.unknowns[block.unknowns < model.graph.n_arcs]

        on_front = np.zeros((len(arcs), len(self._front.arcs)))  # h Q
        for row, arc in enumerate(arcs.tolist()):
            on_front[row] = self._open.pop(arc, 0.0)
        so_far = _SoFar(self._slip_weight[arcs], np.ascontiguousarray(on_front[:, place]))
        followed = block.following @ covariance
        weights = _walk(*stage.matrices, block.weight, stage.reduced_weights, covariance, followed, so_far)

        self._slip_weight[arcs] = so_far.weight
        going_on = np.flatnonzero(model.stages.last[arcs] > number)
        if len(going_on):
            sums = block.normal_equations().matrix[going_on]  # each arc's rows of G, added up
            on_front = on_front[going_on] + sums @ self._front.covariance[place]
            self._open.update(zip(arcs[going_on].tolist(), on_front, strict=True))
        return weights


def spanning_weights(model: SpanningModel) -> CellWeights:
    """Return the float solution's weighted residuals, and the weights of both faults at every cell."""
    out = CellWeights(*np.empty((3, len(model.value))))
    unknowns, one_pass = np.append(model.fit.arcs, model.fit.spanning), _Pass(model)
    stages = threaded(partial(_prepare, model, unknowns), range(len(model.stages.cells)))
    for number, stage in enumerate(
        with_progress(stages, len(model.stages.cells), "Testing the observations")
    ):
        cells = stage.block.cells
        out.weighted_residuals[cells] = stage.weighted_residuals
        out.outlier[cells], out.slip[cells] = one_pass.take(number, stage)
    return out
