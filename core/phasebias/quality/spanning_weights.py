"""What the tests for outliers and slips need, exactly, in a model with spanning unknowns.

With the epochs' biases eliminated (see `Block`), the cells have the weights R and the rows G = R J, and
the remaining unknowns u the covariance Q. A fault c then has the weight (de Jonge 1998, Eq. 3.114)

    c^T R c - h Q h^T,    with h = c^T G

For an outlier, h is one row g of G. A slip from some cell on is the same hypothesis as the opposite
one up to that cell, since the arc's own unknown makes up the difference. Its h is therefore the sum of the
arc's earlier rows, and one pass through the stages gives them all, at about the cost of the normal equations.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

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
        total += entries[np.uint64(k)] * vector[np.uint64(columns[np.uint64(k)])]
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


def _sparse(matrix: csr_array) -> _Sparse:
    return (
        matrix.indptr.astype(np.int32, copy=False),
        matrix.indices.astype(np.int32, copy=False),
        matrix.data,
    )


class _Pass:
    """Goes through the stages in order, each with a front that holds its unknowns, and fills in `out`."""

    def __init__(self, model: SpanningModel):
        self._model = model
        self.out = CellWeights(*np.empty((3, len(model.value))))
        self._unknowns = np.append(model.fit.arcs, model.fit.spanning)
        self._fronts = model.fit.factor.fronts()
        self._panel = 0
        self._front: Front = next(self._fronts)
        self._slip_weight = np.zeros(model.graph.n_arcs)
        self._open: dict[int, Array] = {}
        """h Q on the front, for each arc that goes on in a later stage."""

    def front_of(self, stage: int) -> Front:
        """Move on to a stage's front."""
        while self._panel < self._model.normals.panel_at(stage):
            self._panel += 1
            self._front = next(self._fronts)
            if self._open:
                carried = self._model.fit.factor.carry(self._panel, np.array(list(self._open.values())))
                self._open = dict(zip(self._open, carried, strict=True))
        return self._front

    def take_station(self, stage: int, front: Front) -> None:
        """Take a stage that has its arcs to itself. Several such may be taken at once."""
        block = self._model.block_of_stage(stage)
        arcs = int((block.unknowns < self._model.graph.n_arcs).sum())
        self._fill(block, front, _SoFar(np.zeros(arcs), np.zeros((arcs, len(block.unknowns)))))

    def take_run(self, stage: int, block: Block) -> None:
        """Take a stage whose arcs come from earlier ones, and go on."""
        model, front = self._model, self.front_of(stage)
        place = model.normals.places(front.arcs, block.unknowns)
        arcs = block.unknowns[block.unknowns < model.graph.n_arcs]
        on_front = np.zeros((len(arcs), len(front.arcs)))  # h Q
        for row, arc in enumerate(arcs.tolist()):
            on_front[row] = self._open.pop(arc, 0.0)
        so_far = _SoFar(self._slip_weight[arcs], np.ascontiguousarray(on_front[:, place]))
        self._fill(block, front, so_far)

        self._slip_weight[arcs] = so_far.weight
        going_on = np.flatnonzero(model.stages.last[arcs] > stage)
        if len(going_on):
            sums = block.normal_equations().matrix[going_on]  # each arc's rows of G, added up
            on_front = on_front[going_on] + sums @ front.covariance[place]
            self._open.update(zip(arcs[going_on].tolist(), on_front, strict=True))

    def _fill(self, block: Block, front: Front, so_far: _SoFar) -> None:
        covariance = square_part(front.covariance, self._model.normals.places(front.arcs, block.unknowns))
        design, operator, following = map(_sparse, (block.design, block.brief.operator, block.following))
        followed = block.following @ covariance
        self.out.outlier[block.cells], self.out.slip[block.cells] = _walk(
            design, operator, following, block.weight, block.reduced_weights(), covariance, followed, so_far
        )
        self.out.weighted_residuals[block.cells] = block.weight * block.residuals(
            self._unknowns[block.unknowns]
        )


def spanning_weights(model: SpanningModel) -> CellWeights:
    """Return the float solution's weighted residuals, and the weights of both faults at every cell."""
    one_pass, stages = _Pass(model), range(len(model.stages.cells))
    taken: Iterator[None]
    if model.stages.by_station:
        with_fronts = ((stage, one_pass.front_of(stage)) for stage in stages)
        taken = threaded(lambda station: one_pass.take_station(*station), with_fronts)
    else:
        taken = map(one_pass.take_run, stages, threaded(model.block_of_stage, stages))
    for _ in with_progress(taken, len(stages), "Testing the observations"):
        pass
    return one_pass.out
