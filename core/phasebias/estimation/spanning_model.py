"""A model with spanning unknowns. They are numbered after the arcs."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import block_diag, csr_array, hstack, vstack

from phasebias.estimation.blocks import Block, EpochBiases, SortedBlock
from phasebias.estimation.datum import Datum
from phasebias.estimation.epochs import NormalEquations
from phasebias.estimation.model import Model
from phasebias.estimation.normals import Normals
from phasebias.estimation.spanning import DriftingBiases, Spanning, steady_biases, steady_nodes, together
from phasebias.estimation.stages import Stages, plan_stages
from phasebias.graph.graph import Graph
from phasebias.graph.tree import SpanningTree
from phasebias.numerics import Array, kernel

_KEPT_ENTRIES = 2_000_000
"""A model with no more entries in its design keeps its blocks, which it needs several times."""


@kernel
def _rows_of(
    cells: Array, arc: Array, arcs: int, starts: Array, columns: Array, entries: Array, unknowns: int
) -> tuple[Array, tuple[Array, Array, Array]]:
    """Return the unknowns that some cells have, sorted; and J on those, as the arrays of a sparse matrix.

    A row of J is a 1 for the cell's arc, and then its row of A, which has `starts`, `columns` and `entries`.
    """
    bounds = np.zeros(len(cells) + 1, np.int32)
    for i, cell in enumerate(cells):
        bounds[i + 1] = bounds[i] + 1 + starts[cell + 1] - starts[cell]
    unknown, entry = np.empty(bounds[-1], np.int32), np.empty(bounds[-1])
    for i, cell in enumerate(cells):
        unknown[bounds[i]], entry[bounds[i]] = arc[cell], 1.0
        for k in range(starts[cell + 1] - starts[cell]):
            unknown[bounds[i] + 1 + k] = arcs + columns[starts[cell] + k]
            entry[bounds[i] + 1 + k] = entries[starts[cell] + k]

    place = np.zeros(unknowns, np.int32)
    for own in unknown:
        place[own] = 1
    used = np.flatnonzero(place)
    for column, own in enumerate(used):
        place[own] = column
    for k in range(len(unknown)):
        unknown[k] = place[unknown[k]]
    return used, (entry, unknown, bounds)


@kernel
def _number_biases(epoch: Array, vertex: Array, vertices: int) -> tuple[Array, Array, Array]:
    """Return the bias of each cell, by epoch and then by vertex; and each bias's epoch and vertex."""
    bias = np.empty(len(epoch), np.int32)
    bias_epoch, bias_vertex = np.empty(len(epoch), np.int64), np.empty(len(epoch), np.int64)
    number, biases, low = np.full(vertices, -1), 0, 0
    while low < len(epoch):
        high, first = low, biases
        while high < len(epoch) and epoch[high] == epoch[low]:
            if number[vertex[high]] < first:  # new at this epoch: put it among the others in order
                slot = biases
                while slot > first and bias_vertex[slot - 1] > vertex[high]:
                    bias_vertex[slot], slot = bias_vertex[slot - 1], slot - 1
                bias_vertex[slot], number[vertex[high]], biases = vertex[high], first, biases + 1
            high += 1
        for own in range(first, biases):
            bias_epoch[own], number[bias_vertex[own]] = epoch[low], own
        for cell in range(low, high):
            bias[cell] = number[vertex[cell]]
        low = high
    return bias, bias_epoch[:biases].copy(), bias_vertex[:biases].copy()


def _one_a_row(columns: Array, width: int, entry: Array | float = 1.0) -> csr_array:
    rows = len(columns)
    return csr_array((np.full(rows, entry), columns, np.arange(rows + 1, dtype=np.int32)), (rows, width))


class SpanningModel(Model):
    """The biases of the graph's steady side, if it has one, and any `others`, are spanning unknowns."""

    _is_for_fixing = True
    """Integers are fixed best with a long first window."""

    def __init__(
        self,
        graph: Graph,
        value: Array,
        weight: Array,
        within: tuple[float, int] = (0.0, 0),
        others: Sequence[Spanning] = (),
    ):
        super().__init__(graph, value, weight, within)
        self.others = tuple(others)
        self.bias_nodes = steady_nodes(graph)
        """The node of each of the first spanning unknowns, which are biases."""
        biases = [steady_biases(graph)] if graph.steady else []
        self.spanning = together([*biases, *others], len(value))
        self.n_unknowns = graph.n_arcs + len(self.spanning)
        self._blocks: dict[int, Block] = {}

    def block_of_stage(self, stage: int) -> Block:
        """Return the cells of one of the `stages` as a block."""
        block = self._blocks.get(stage) or self.block(self.stages.cells[stage])
        if len(self.value) + self.spanning.design.nnz <= _KEPT_ENTRIES:
            self._blocks[stage] = block
        return block

    def block(self, cells: Array) -> Block:
        """Return rising `cells` as a block. They must be all the cells of the biases that they touch.

        With a steady side those are any epochs of any stations; without one, a run of whole epochs.
        """
        graph, spanning = self.graph, self.spanning.design
        cells = np.asarray(cells, np.int32)
        of_spanning = (spanning.indptr, spanning.indices, spanning.data)
        unknowns, rows = _rows_of(cells, graph.cell_arc, graph.n_arcs, *of_spanning, self.n_unknowns)
        design, weight = csr_array(rows, (len(cells), len(unknowns))), self.weight[cells]
        brief = self._one_side(cells, weight) if graph.steady else self._both_sides(cells)
        is_sorted = graph.steady and (np.diff(brief.operator.indices) >= 0).all()
        kind = SortedBlock if is_sorted else Block
        return kind(cells, unknowns, design, self.value[cells], weight, brief)

    def _one_side(self, cells: Array, weight: Array) -> EpochBiases:
        graph = self.graph
        of_cells = (graph.cell_epoch[cells], graph.arc_brief[graph.cell_arc[cells]])
        bias, epoch, vertex = _number_biases(*of_cells, graph.n_vertices)
        sign = 1.0 if vertex[0] < graph.n_receivers else -1.0
        diagonal = np.arange(len(epoch), dtype=np.int32)
        covariance = _one_a_row(diagonal, len(epoch), 1 / np.bincount(bias, weight))
        return EpochBiases(epoch, vertex, _one_a_row(bias, len(epoch), sign), covariance)

    def _both_sides(self, cells: Array) -> EpochBiases:
        graph = self.graph
        epoch, arc = graph.cell_epoch[cells], graph.cell_arc[cells]
        run = slice(int(epoch[0]), int(epoch[-1]) + 1)
        present = graph.root[run] >= 0
        bias = (np.cumsum(present) - 1).reshape(present.shape)
        size, row = int(present.sum()), epoch - run.start
        operator = _one_a_row(bias[row, graph.arc_receiver[arc]], size)
        operator -= _one_a_row(bias[row, graph.arc_head[arc]], size)
        covariances = self.epochs(run)[1].covariance
        own = [csr_array(v[np.ix_(seen, seen)]) for v, seen in zip(covariances, present, strict=True)]
        bias_row, vertex = np.nonzero(present)
        return EpochBiases(run.start + bias_row, vertex, operator, block_diag(own, "csr"))

    @cached_property
    def prior(self) -> csr_array:
        """The spanning unknowns' prior, (any, unknowns): prior @ u is zero, with errors of unit variance."""
        rows = self.spanning.prior
        assert rows is not None
        return hstack([csr_array((rows.shape[0], self.graph.n_arcs)), rows], "csr")

    @cached_property
    def datum(self) -> Datum:
        """What removes the real rank defect of steady satellites."""
        graph = self.graph
        if not graph.steady or graph.steady.side != "satellites":
            return Datum.none(self.n_unknowns)
        roots = np.unique(graph.node_vertex[graph.node_datum])
        cells = np.flatnonzero(np.isin(graph.arc_receiver, roots).take(graph.cell_arc))
        node = graph.node[graph.cell_epoch[cells], graph.arc_receiver[graph.cell_arc[cells]]]
        return Datum.of(graph, self.block(cells[graph.node_datum[node] == node]), self.n_unknowns)

    @cached_property
    def is_bias(self) -> Array:
        """A mask of the spanning unknowns that make up the steady biases."""
        drifts = [np.full(len(group), group.is_drift) for group in self.others]
        return np.concatenate([np.ones(len(self.bias_nodes), bool), *drifts])

    @cached_property
    def drifting(self) -> DriftingBiases | None:
        """The steady satellites' biases as functions of the unknowns, if they are not constant."""
        if not any(group.is_drift for group in self.others):
            return None
        return DriftingBiases.of(self.graph, self.spanning.design, self.is_bias)

    @cached_property
    def parts(self) -> csr_array:
        """Entries at the unknowns of each connected part's steady biases, (parts, unknowns)."""
        if not len(self.bias_nodes):
            return csr_array((0, self.n_unknowns))
        label, unknown = self.graph.node_datum[self.bias_nodes], np.arange(len(self.bias_nodes))
        unknown += self.graph.n_arcs
        if drifting := self.drifting:
            row, unknown = drifting.functions.nonzero()
            label = self.graph.part[drifting.epoch, drifting.vertex][row]
        labels, part = np.unique(label, return_inverse=True)
        return csr_array((np.ones(len(part)), (part, unknown)), (len(labels), self.n_unknowns))

    @cached_property
    def stages(self) -> Stages:
        """The order in which the cells are taken."""
        ties = vstack([self.prior, self.datum.following, self.parts], "csr")
        return plan_stages(self.graph, self.spanning.design, ties, self.arc_weight, self.run)

    def empty_normals(self) -> Normals:
        """Return normal equations with the prior and the datum, for a caller that adds its own data."""
        stages = self.stages
        long_start = stages.by_station and self._is_for_fixing
        normals = Normals(stages.first, stages.last, self.origin, long_start)
        normals.add_rows(self.prior, np.zeros(self.prior.shape[0]))
        normals.add_rows(*self.datum.whitened())
        return normals

    def _pieces(self) -> range:
        return range(len(self.stages.cells))

    def _eliminate(self, piece: int) -> tuple[Array, NormalEquations]:
        block = self.block_of_stage(piece)
        return block.unknowns, block.normal_equations()

    @cached_property
    def tree(self) -> SpanningTree:
        """The tree that grows in the order in which the arcs are solved for."""
        order = self.normals.order
        return self.graph.kruskal(order[order < self.graph.n_arcs])

    @cached_property
    def gauges(self) -> csr_array:
        """The gauges of `tree` on all the unknowns: as a node rises, its arcs and its bias follow."""
        potentials = self.tree.potentials
        others = csr_array((len(self.spanning) - len(self.bias_nodes), potentials.shape[1]))
        if not self.graph.steady:
            return vstack([self.tree.gauges, others], "csr")
        biases = potentials[self.graph.node_datum[self.bias_nodes]] - potentials[self.bias_nodes]
        return vstack([self.tree.gauges, biases, others], "csr")

    def _real_unknowns(self) -> int:
        """Return the number of biases and other real unknowns, less what the prior gives."""
        graph = self.graph
        others = len(self.spanning) - len(self.bias_nodes) - self.prior.shape[0]
        if not graph.steady:
            return int(super()._real_unknowns() + others)
        brief = int((graph.node[:, np.unique(graph.arc_brief)] >= 0).sum())
        return int(brief + len(self.bias_nodes) - len(self.datum.nodes) + others)


class FloatOnlyModel(SpanningModel):
    """The same, where no integer will be fixed. Its first panel is short too, which is quicker."""

    _is_for_fixing = False
