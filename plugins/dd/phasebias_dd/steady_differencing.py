"""Differenced observations where one side's biases are steady (de Jonge 1998, Eqs. 3.62 to 3.73).

With steady satellites, differencing between them at each station and epoch removes the receiver's
bias. What is left of the satellites is the same at every station and on every pass, so the second
difference is taken on the ambiguities, and the observations need not be simultaneous.
"""

import numpy as np
from scipy.sparse import csr_array

from phasebias.toolkit import Array, Block, DifferenceSet, Normals, SpanningModel, cells_in_loops, threaded
from phasebias_dd.weighting import Scheme


def _operator(size: int, scheme: Scheme) -> Array:
    """Return D, (size - 1, size): each observation less the first (`pivot`), or less the one before it."""
    later = np.eye(size)[1:]
    return later - (np.eye(size)[:-1] if scheme == "cycle" else np.eye(size)[:1])


def _weight_matrix(block: Block, used: Array, scheme: Scheme) -> csr_array:
    """Return D^T (D Q D^T)^-1 D, (cells, cells), for the `used` cells of each station and epoch."""
    cells = np.flatnonzero(used)
    bias = block.brief.operator.indices[cells]
    cells, bias = cells[np.argsort(bias, kind="stable")], np.sort(bias)
    sizes = np.bincount(bias, minlength=1)[bias]
    rows, columns, entries = [cells[:0]], [cells[:0]], [np.empty(0)]
    for size in np.unique(sizes[sizes > 1]).tolist():
        own = cells[sizes == size].reshape(-1, size)  # one row for each station and epoch of this size
        d = _operator(size, scheme)
        covariance = (d / block.weight[own][:, None]) @ d.T
        entries.append((d.T @ np.linalg.inv(covariance) @ d).ravel())
        rows.append(np.repeat(own, size, axis=1).ravel())
        columns.append(np.tile(own, size).ravel())
    places = (np.concatenate(rows), np.concatenate(columns))
    return csr_array((np.concatenate(entries), places), shape=(len(used), len(used)))


def singly_differenced_normals(
    model: SpanningModel, allowed: DifferenceSet, scheme: Scheme
) -> tuple[Normals, Array]:
    """Return the normal equations of the differences, and a mask of the cells that they use."""
    used = cells_in_loops(model.graph, allowed)

    def difference(cells: Array) -> tuple[Array, Array, Array]:
        block = model.block(cells)
        weighted = (_weight_matrix(block, used[cells], scheme) @ block.design).T
        return block.unknowns, (weighted @ block.design).toarray(), weighted @ block.value

    normals = model.empty_normals()
    for equations in threaded(difference, model.stages.cells):
        normals.add(*equations)
    return normals, used
