"""Get the biases back, with their variances, once the arcs and the spanning unknowns are known."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from phasebias.estimation.blocks import Block, variances_of
from phasebias.estimation.factor import Front
from phasebias.estimation.holding import HeldArcs
from phasebias.estimation.spanning_model import SpanningModel
from phasebias.numerics import Array


@dataclass(frozen=True)
class Biases:
    """Arrays on (epochs, vertices), to be filled in. `Adjustment` says what they mean."""

    values: Array
    white_variances: Array
    arc_variances: Array
    relative_variances: Array


class Task(NamedTuple):
    """Fills in some biases, from the front of one panel."""

    panel: int
    run: Callable[[Front], None]


def about_mean(covariance: Array, part: Array) -> Array:
    """Return variances, (epochs, n), about the weighted mean of the entries in the same `part`.

    With the mean's weights p, var(x_i - p^T x) = Q_ii - 2 p^T Q_i + p^T Q p.
    """
    variances = np.einsum("kii->ki", covariance)
    if (part == part[:, :1]).all():  # the usual case: one mean serves all
        weights = 1 / (variances[:, None] + 1e-12)
    else:
        weights = (part[:, :, None] == part[:, None]) / (variances[:, None] + 1e-12)
    weights /= weights.sum(axis=2, keepdims=True)  # (epochs, n or 1, n)
    of_mean = ((weights @ covariance) * weights).sum(axis=2)
    centred: Array = variances - 2 * (weights * covariance).sum(axis=2) + of_mean
    return centred.clip(0, variances.clip(0))


def recovery_tasks(arcs: HeldArcs, out: Biases) -> list[Task]:
    """Return tasks that fill in all of `out`, in the gauge of the data."""
    model, normals = arcs.model, arcs.model.normals
    if not isinstance(model, SpanningModel):
        runs = enumerate(model.runs())
        return [Task(normals.panel_at(stage), partial(_fill_run, arcs, out, run)) for stage, run in runs]
    tasks = [
        Task(normals.panel_at(stage), partial(_fill_block, model, arcs, out, stage))
        for stage in range(len(model.stages.cells))
    ]
    parts, fill = model.parts, _fill_drifting if model.drifting else _fill_steady
    for unknowns in np.split(parts.indices, parts.indptr[1:])[:-1]:
        panel = normals.panel_at(int(model.stages.first[unknowns].max()))
        tasks.append(Task(panel, partial(fill, model, arcs, out, unknowns)))
    return tasks


def _fill_run(arcs: HeldArcs, out: Biases, run: slice, front: Front) -> None:
    """Fill in a run of epochs of the papers' model."""
    model, receivers = arcs.model, arcs.model.graph.n_receivers
    present, epochs = model.epochs(run)
    out.values[run] = epochs.biases(arcs.real[present])
    out.white_variances[run] = epochs.variances
    if not (model.arc_variances[present] + arcs.variances[present]).any():
        return
    inherited = epochs.propagate(front.covariance, np.searchsorted(front.arcs, present))
    parts = model.graph.root[run, receivers:]
    out.arc_variances[run] = inherited.variances
    out.relative_variances[run, :receivers] = inherited.variances[:, :receivers]
    out.relative_variances[run, receivers:] = about_mean(inherited.satellite_covariance, parts)


def _fill_block(model: SpanningModel, arcs: HeldArcs, out: Biases, stage: int, front: Front) -> None:
    """Fill in the biases that last one epoch, w = w0 - F u + noise, with the variances V + F Q F^T."""
    block = model.block_of_stage(stage)
    where = (block.brief.epoch, block.brief.vertex)
    place = model.normals.places(front.arcs, block.unknowns)
    following = block.following
    on_front = csr_array(
        (following.data, place[following.indices], following.indptr), (len(where[0]), len(front.arcs))
    )
    white, on_front = _within_datum(model, block, on_front, front)
    out.values[where] = block.biases(arcs.real[block.unknowns])
    out.white_variances[where] = white
    out.arc_variances[where] = out.relative_variances[where] = variances_of(on_front, front.covariance)
    if not model.graph.steady:
        _centre_satellites(model, block, front.covariance[np.ix_(place, place)], out)


def _centre_satellites(model: SpanningModel, block: Block, covariance: Array, out: Biases) -> None:
    """Take each epoch's satellites about their part's mean. `covariance` is of the block's unknowns."""
    graph, brief = model.graph, block.brief
    for epoch in np.unique(brief.epoch):
        rows = np.flatnonzero((brief.epoch == epoch) & (brief.vertex >= graph.n_receivers))
        following, where = block.following[rows].toarray(), (epoch, brief.vertex[rows])
        between = following @ covariance @ following.T
        out.relative_variances[where] = about_mean(between[None], graph.root[where][None])[0]


def _within_datum(
    model: SpanningModel, block: Block, following: csr_array, front: Front
) -> tuple[Array, csr_array]:
    """Return the diagonal of V, and F on the front, given that a datum node's biases sum to zero.

    Each of those takes the share p = V / sum(V) of the sum's error: V (1 - p), and F - p sum(F).
    """
    datum, white = model.datum, block.brief.covariance.diagonal()
    node = model.graph.node[block.brief.epoch, block.brief.vertex]
    bound = np.flatnonzero(np.isin(node, datum.nodes))
    if not len(bound):
        return white, following
    row = np.searchsorted(datum.nodes, node[bound])
    share = white[bound] / datum.variance[row]
    shares = csr_array((share, (bound, row)), (len(white), len(datum.nodes)))
    white[bound] *= 1 - share
    return white, following - shares @ datum.following[:, front.arcs]


def _fill_steady(model: SpanningModel, arcs: HeldArcs, out: Biases, unknowns: Array, front: Front) -> None:
    """Fill in the steady biases of one part. None of their error averages out from epoch to epoch."""
    graph = model.graph
    assert graph.steady
    place = model.normals.places(front.arcs, unknowns)
    covariance = front.covariance[np.ix_(place, place)]
    variances = relative = np.diag(covariance)
    if graph.steady.side == "satellites":
        relative = about_mean(covariance[None], np.zeros((1, len(place))))[0]
    nodes = model.bias_nodes[unknowns - graph.n_arcs]
    span = graph.steady.span[graph.node_epoch[nodes[0]]]
    epochs, vertices = slice(*np.searchsorted(graph.steady.span, [span, span + 1])), graph.node_vertex[nodes]
    out.values[epochs, vertices] = arcs.real[unknowns]
    out.arc_variances[epochs, vertices] = variances
    out.relative_variances[epochs, vertices] = relative


def _fill_drifting(model: SpanningModel, arcs: HeldArcs, out: Biases, unknowns: Array, front: Front) -> None:
    """Fill in the satellites of one part, whose biases F u have the covariance F Q F^T at each epoch."""
    graph, drifting = model.graph, model.drifting
    assert drifting
    place = model.normals.places(front.arcs, unknowns)
    covariance = front.covariance[np.ix_(place, place)]
    functions = drifting.functions[:, unknowns]
    part = graph.node_datum[model.bias_nodes[unknowns.min() - graph.n_arcs]]
    for rows in drifting.groups(graph):
        where = (drifting.epoch[rows], drifting.vertex[rows])
        if graph.part[where][0] == part:
            own = functions[rows]
            between = own @ (own @ covariance).T
            out.values[where] = own @ arcs.real[unknowns]
            out.arc_variances[where] = np.diag(between)
            out.relative_variances[where] = about_mean(between[None], np.zeros((1, len(rows))))[0]
