"""Spanning unknowns: real unknowns that last for many epochs (Lannes and Prieur 2013, Remark 4.2).

    value = receiver bias - satellite bias + N[arc] + arc error + A x + noise

A steady satellite's bias is one, and so is anything else with a column in A. They stand beside the
arcs in the normal equations, are never fixed, and are marginalised in all that a strategy sees.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_diag, csr_array, diags_array, hstack

from phasebias.graph.graph import Graph
from phasebias.numerics import Array, joint_codes


class Label(NamedTuple):
    """What a spanning unknown is."""

    kind: str
    """Such as a steady bias, a coordinate or a delay."""
    vertex: int
    """The receiver or satellite whose it is."""
    epoch: int
    """The first epoch at which it holds."""


@dataclass(frozen=True, eq=False)
class Spanning:
    """Some spanning unknowns x."""

    labels: Sequence[Label]
    """One for each unknown."""
    design: csr_array
    """A, (cells, unknowns): the cycles that a unit of each adds to each cell."""
    prior: csr_array | None = None
    """What is known beforehand, (any, unknowns): prior @ x is zero, with errors of unit variance."""
    is_drift: bool = False
    """They are the slow changes of the steady satellites' biases, and count as part of those."""

    def __len__(self) -> int:
        return len(self.labels)


def together(groups: Sequence[Spanning], cells: int) -> Spanning:
    """Return the unknowns of all `groups`, one group after another."""
    if not groups:
        return Spanning([], csr_array((cells, 0)), csr_array((0, 0)))
    priors = [csr_array((0, len(group))) if group.prior is None else group.prior for group in groups]
    design = groups[0].design if len(groups) == 1 else hstack([group.design for group in groups], "csr")
    return Spanning([label for group in groups for label in group.labels], design, block_diag(priors, "csr"))


def steady_nodes(graph: Graph) -> Array:
    """Return the nodes whose biases are spanning unknowns, in the order of those unknowns.

    A steady receiver that is its part's datum has none: its bias is zero.
    """
    if not graph.steady:
        return np.empty(0, np.int64)
    is_satellite = graph.node_vertex >= graph.n_receivers
    on_steady_side = is_satellite == (graph.steady.side == "satellites")
    return np.flatnonzero(on_steady_side & (graph.node_datum != np.arange(len(is_satellite))))


def steady_biases(graph: Graph) -> Spanning:
    """Return the biases of the steady side as spanning unknowns."""
    assert graph.steady
    nodes = steady_nodes(graph)
    unknown = np.full(len(graph.node_vertex), -1, np.int32)
    unknown[nodes] = np.arange(len(nodes))
    if graph.steady.side == "satellites":
        kind, sign, vertex = "satellite_bias", -1.0, graph.arc_head
    else:
        kind, sign, vertex = "receiver_bias", 1.0, graph.arc_receiver
    column = unknown[graph.node[graph.cell_epoch, vertex.astype(np.int32)[graph.cell_arc]]]
    row_starts = np.append(np.int32(0), np.cumsum(column >= 0, dtype=np.int32))
    entries = (np.full(row_starts[-1], sign), column[column >= 0], row_starts)
    labels = [Label(kind, int(graph.node_vertex[node]), int(graph.node_epoch[node])) for node in nodes]
    return Spanning(labels, csr_array(entries, shape=(len(column), len(nodes))))


class DriftingBiases(NamedTuple):
    """Each satellite's bias at each epoch at which it is seen, sorted by epoch."""

    epoch: Array
    vertex: Array
    functions: csr_array
    """(biases, all the model's unknowns): the constant, plus the drift."""

    @classmethod
    def of(cls, graph: Graph, design: csr_array, is_bias: Array) -> "DriftingBiases":
        """Read them off one cell each. `is_bias` masks the columns of `design` that they consist of."""
        vertex = graph.arc_head[graph.cell_arc]
        cells = np.unique(graph.cell_epoch.astype(np.int64) * graph.n_vertices + vertex, return_index=True)[1]
        subtracted = design[cells] @ diags_array(is_bias.astype(float))
        functions = hstack([csr_array((len(cells), graph.n_arcs)), -subtracted], "csr")
        functions.eliminate_zeros()
        return cls(graph.cell_epoch[cells], vertex[cells], functions)

    def groups(self, graph: Graph) -> list[Array]:
        """Return the biases of each epoch and part."""
        key = joint_codes(self.epoch, graph.part[self.epoch, self.vertex])
        return np.split(np.argsort(key, kind="stable"), np.cumsum(np.bincount(key))[:-1])
