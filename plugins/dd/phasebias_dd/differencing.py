"""Form double-differenced observations and their normal equations (de Jonge 1998, Eqs. 3.62 to 3.73)."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from phasebias import Network
from phasebias.toolkit import (
    Array,
    DifferenceSet,
    Normals,
    difference_matrix,
    independent_differences,
    threaded,
)
from phasebias_dd.weighting import Scheme, weights_of

_WORK = 4e10
"""The sum over the normal points of their size cubed, beyond which epochs are averaged."""


def scheme_differences(receiver: Array, satellite: Array, allowed: DifferenceSet, scheme: Scheme) -> Array:
    """Return a full set of independent double differences of one epoch's arcs, as rows of positions.

    Single differences between two receivers are differenced again, each against the first (`pivot`)
    or against the one before it (`cycle`). For a set of satellite pairs the roles are exchanged.
    """
    first, second, pairs = receiver, satellite, allowed.receivers
    if not allowed.satellites.all():
        first, second, pairs = satellite, receiver, allowed.satellites
    short = second.astype(np.int16)  # which are compared several times faster
    a, b = np.divmod(np.flatnonzero(short[:, None] == short), len(short))
    keep = (first[a] < first[b]) & pairs[first[a], first[b]]
    a, b = a[keep], b[keep]
    baseline = first[a].astype(np.int64) * len(pairs) + first[b]
    order = np.argsort(baseline * (second.max(initial=0) + 1) + second[a], kind="stable")
    a, b, baseline = a[order], b[order], baseline[order]
    opening = np.searchsorted(baseline, baseline)
    later = np.flatnonzero(opening < np.arange(len(a)))
    # Where a slip leaves two arcs of a pair in one span, it takes a second satellite to compare them.
    later = later[
        second[a[opening[later]]] != second[a[np.searchsorted(baseline, baseline[later], "right") - 1]]
    ]
    earlier = later - 1 if scheme == "cycle" else opening[later]
    rows = np.column_stack([a[later], a[earlier], b[later], b[earlier]])
    independent: Array = rows[np.sort(independent_differences(rows, len(receiver))[0])]
    return independent


def _normal_points(weight: Array, value: Array, length: int) -> Iterator[tuple[Array, Array, Array, Array]]:
    """Yield the arcs, epochs, mean values and their variances of each normal point in a run of epochs.

    Only arcs present throughout are averaged, without weights, so that the biases still cancel.
    """
    for start in range(0, weight.shape[1], length):
        epochs = np.arange(start, min(start + length, weight.shape[1]))
        seen = weight[:, epochs] > 0
        groups = [epochs]
        if seen.all(axis=1).sum() < 0.6 * seen.sum(axis=0).max():  # mixed rates, or many gaps
            full = seen.sum(axis=0) >= 0.8 * seen.sum(axis=0).max()
            groups = (
                [epochs[full]]
                if seen[:, full].all(axis=1).sum() >= 0.6 * seen.sum(axis=0).max()
                else list(epochs[:, None])
            )
        for group in groups:
            arcs = np.flatnonzero((weight[:, group] > 0).all(axis=1))
            cells = np.ix_(arcs, group)
            yield arcs, group, value[cells].mean(axis=1), (1 / weight[cells]).sum(axis=1) / len(group) ** 2


def differenced_normals(
    network: Network, allowed: DifferenceSet, scheme: Scheme, average: int
) -> tuple[Normals, Array]:
    """Return the normal equations D^T (D Q D^T)^-1 D of the arcs, and a mask of the cells that they use."""
    graph, model = network.graph, network.model
    length = average or int(np.ceil((np.diff(graph.offsets).astype(float) ** 3).sum() / _WORK))
    length = min(length, model.run // 2 or 1) if not average else length
    used = np.zeros(len(graph.cell_arc), bool)

    @lru_cache(maxsize=8)
    def operator(key: bytes) -> csr_array:
        arcs = np.frombuffer(key, np.int64)
        rows = scheme_differences(graph.arc_receiver[arcs], graph.arc_satellite[arcs], allowed, scheme)
        return difference_matrix(rows, len(arcs))

    def difference(run: slice) -> tuple[Array, Array, Array]:
        arcs, rows, columns, cells = model.places(run)
        weight, value = np.zeros((2, len(arcs), run.stop - run.start))
        weight[rows, columns], value[rows, columns] = model.weight[cells], model.value[cells]
        matrix, vector, taken = np.zeros((len(arcs),) * 2), np.zeros(len(arcs)), np.zeros(weight.shape, bool)
        for own, epochs, mean, variances in _normal_points(weight, value, length):
            d = operator(arcs[own].tobytes())
            if d.shape[0]:
                on_arcs = csr_array((d.data, own[d.indices], d.indptr), (d.shape[0], len(arcs)))
                weighted = on_arcs.T @ weights_of(d, variances, scheme)  # D^T P, (arcs, differences)
                matrix += on_arcs.T @ weighted.T
                vector += weighted @ (d @ mean)
                taken[np.ix_(np.unique(on_arcs.indices), epochs)] = True
        used[cells] = taken[rows, columns]
        return arcs, matrix, vector

    normals = model.empty_normals()
    for block in threaded(difference, model.runs()):
        normals.add(*block)
    return normals, used
