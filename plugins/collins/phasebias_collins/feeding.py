"""The order in which the filter takes the data."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from phasebias import Network
from phasebias.toolkit import Array, SpanningModel, threaded

_LEAST_STEP = 10
_CELLS_PER_STEP = 15
"""A larger filter is slower, so it waits one epoch longer between attempts for this many cells an epoch."""
_LONGEST_STEP = 256
_STATIONS = 16
"""The stations that go through the filter together, where steady satellites let others come after them."""


@dataclass(frozen=True)
class Batch:
    """The normal equations of the data between two attempts to fix."""

    unknowns: Array
    matrix: Array
    vector: Array


@dataclass(frozen=True)
class Feed:
    """The batches, and the first and the last of them in which each unknown takes part."""

    batches: Iterator[Batch]
    size: int
    first: Array
    """For the arcs alone, and finer than a batch: only its order counts."""
    last: Array


def feed(network: Network, step: int) -> Feed:
    """Return the data in batches of `step` epochs; with 0, of as many as suit the network's size."""
    model, graph = network.model, network.graph
    widest = np.diff(graph.offsets).max()
    step = min(step, _LONGEST_STEP) or int(np.clip(widest // _CELLS_PER_STEP, _LEAST_STEP, model.run))
    if isinstance(model, SpanningModel):
        return _by_groups(model, step)

    def eliminate_biases(run: slice) -> Batch:
        arcs, epochs = model.epochs(run)
        equations = epochs.normal_equations()
        return Batch(arcs, equations.matrix, equations.vector)

    runs = model.runs(step)
    return Feed(threaded(eliminate_biases, runs), len(runs), graph.arc_first, graph.arc_last // step)


def _by_groups(model: SpanningModel, step: int) -> Feed:
    """Take one group of stations through the whole span, and then the next. The satellites' biases stay."""
    graph = model.graph
    group = np.zeros(graph.n_arcs, np.int64)
    if model.stages.by_station:
        group = model.stages.first[: graph.n_arcs] // _STATIONS
    runs = -(-graph.n_epochs // step)
    key = (group * runs).astype(np.int32)[graph.cell_arc] + graph.cell_epoch // step
    sizes = np.bincount(key)
    cell_batch = (np.cumsum(sizes > 0, dtype=np.int32) - 1)[key]
    cells = np.split(np.argsort(key, kind="stable"), np.cumsum(sizes[sizes > 0])[:-1])

    design = model.spanning.design
    unknown = np.append(graph.cell_arc, graph.n_arcs + design.indices)
    batch = np.append(cell_batch, np.repeat(cell_batch, np.diff(design.indptr)))
    last = np.zeros(model.n_unknowns, np.int32)
    np.maximum.at(last, unknown, batch)
    first = last.copy()
    np.minimum.at(first, unknown, batch)

    # A row of the prior comes with the last of its unknowns to arrive, and the others wait for it.
    row, tied = model.prior.nonzero()
    due = np.zeros(model.prior.shape[0], np.int32)
    np.maximum.at(due, row, first[tied])
    np.maximum.at(last, tied, due[row])

    jobs = ((own, np.flatnonzero(due == index)) for index, own in enumerate(cells))
    batches = threaded(lambda job: _block_batch(model, *job), jobs)
    return Feed(batches, len(cells), group * graph.n_epochs + graph.arc_first, last)


def _block_batch(model: SpanningModel, cells: Array, prior_rows: Array) -> Batch:
    """Return the equations of some cells, and of some rows of the spanning unknowns' prior."""
    block = model.block(cells)
    equations = block.normal_equations()
    if not len(prior_rows):
        return Batch(block.unknowns, equations.matrix, equations.vector)
    prior = model.prior[prior_rows]
    unknowns = np.union1d(block.unknowns, prior.indices)
    prior, own = prior[:, unknowns], np.searchsorted(unknowns, block.unknowns)
    matrix, vector = (prior.T @ prior).toarray(), np.zeros(len(unknowns))
    matrix[np.ix_(own, own)] += equations.matrix
    vector[own] = equations.vector
    return Batch(unknowns, matrix, vector)
