"""The normal equations, stored and solved in time and memory that grow linearly with the network.

The data come in stages: runs of epochs, or stations. The unknowns (the arcs, and then any spanning
ones) are put in the order of their first stage, and cut into panels. An unknown meets only those that
share a stage with it, so a panel's rows are kept only for its front: itself and the earlier unknowns
still under way.
"""

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from phasebias.lapack import cholesky, triangular_inverse
from phasebias.memory import check_memory
from phasebias.numerics import Array, kernel

WHOLE = 1000
"""A network of up to this many arcs is one panel."""
PANEL = 256
_WHOLE_SPANNING = 1000
"""That holds as long as it has no more spanning unknowns than this."""


@kernel
def scatter(target: Array, rows: Array, columns: Array, source: Array, first: int) -> None:
    """Add the rows of `source` from `first` on to target[rows][:, columns]."""
    for i in range(len(rows)):
        to, row = target[rows[i]], source[first + i]
        for j in range(len(columns)):
            to[np.uint64(columns[j])] += row[j]


@kernel
def gather(target: Array, source: Array, place: Array, first: int, stop: int) -> None:
    """Copy some rows of source[place][:, place] into the top left of `target`."""
    for i in range(first, stop):
        to, row = target[i], source[place[i]]
        for j in range(len(place)):
            to[j] = row[np.uint64(place[j])]


@kernel
def _add_sparse(
    target: Array, rows: Array, place: Array, starts: Array, columns: Array, entries: Array
) -> None:
    """Add some `rows` of a sparse matrix to `target`, with each column at its `place`, if that is not -1."""
    for i, row in enumerate(rows):
        for k in range(starts[row], starts[row + 1]):
            if place[columns[k]] >= 0:
                target[i, place[columns[k]]] += entries[k]


def square_part(matrix: Array, place: Array) -> Array:
    """Return matrix[place][:, place]."""
    part = np.empty((len(place), len(place)))
    gather(part, matrix, place, 0, len(place))
    return part


def inverse_root(matrix: Array) -> Array:
    """Return L^-1, where L L^T is the positive definite `matrix`."""
    return triangular_inverse(cholesky(matrix))


def _check_size(shapes: list[tuple[int, int]]) -> None:
    """A solution holds the panels, their factor, and the covariances of two fronts."""
    widest = max(columns for _, columns in shapes)
    entries = 2 * sum(rows * columns for rows, columns in shapes) + 2 * widest**2
    check_memory(
        8 * entries,
        f"A network with {widest:,} unknowns under way at once",
        "Take fewer stations or a shorter span. In the papers' model, --satellite-interval 1d needs less.",
    )


class Normals:
    """M x = u for the arcs' real ambiguities, less `origin`, and then for any spanning unknowns.

    The gauges are in the null space of M.
    """

    def __init__(self, first: Array, last: Array, origin: Array, long_start: bool = False):
        """`first` and `last` number the stages in which each unknown starts and ends.

        With `long_start`, the first panel is as long as a whole small network.
        """
        unknowns, arcs = len(first), len(origin)
        self.origin = origin
        self.order = np.argsort(first, kind="stable")
        """The unknowns in the order in which they are solved for."""
        self._position = np.argsort(self.order)
        self._first = first[self.order]
        is_small = arcs <= WHOLE and unknowns - arcs <= _WHOLE_SPANNING
        self.size = max(unknowns, 1) if is_small else PANEL
        second = max(WHOLE, self.size) if long_start else self.size
        self._starts = np.append(0, np.arange(second, unknowns, self.size))
        self.own = [slice(low, high) for low, high in pairwise([*self._starts.tolist(), unknowns])]
        """Each panel's own stretch of `order`."""
        self.fronts: list[Array] = []
        """Each panel's earlier unknowns that are still under way, and then its own."""
        front = np.empty(0, np.int64)
        for own in self.own:
            under_way = front[last[front] >= self._first[own.start]]
            front = np.concatenate([under_way, self.order[own]])
            self.fronts.append(front)
        shapes = [
            (own.stop - own.start, len(front)) for own, front in zip(self.own, self.fronts, strict=True)
        ]
        _check_size(shapes)
        self.panels = [np.zeros(shape) for shape in shapes]
        """Each panel's rows of M, (own, front)."""
        self.vector = np.zeros(unknowns)
        self.squares = 0.0
        """The weighted sum of squared residuals at x = 0."""

    def places(self, front: Array, unknowns: Array) -> Array:
        """Return where `unknowns` stand in a `front` that has them all."""
        return np.searchsorted(self._position[front], self._position[unknowns])

    def panel_at(self, stage: int) -> int:
        """Return a panel whose front has every unknown of this stage."""
        latest = np.searchsorted(self._first, stage, "right") - 1
        return int(np.searchsorted(self._starts, latest, "right")) - 1

    def add(self, arcs: Array, matrix: Array, vector: Array) -> None:
        """Add the normal equations of some unknowns, `arcs`, that all share one stage."""
        self.vector[arcs] += vector
        positions = self._position[arcs]
        if (np.diff(positions) < 0).any():
            rising = np.argsort(positions)
            arcs, positions, matrix = arcs[rising], positions[rising], square_part(matrix, rising)
        for panel in np.unique(np.searchsorted(self._starts, positions, "right") - 1):
            own = self.own[panel]
            low, high = np.searchsorted(positions, [own.start, own.stop])
            columns = self.places(self.fronts[panel], arcs[:high])
            scatter(self.panels[panel], positions[low:high] - own.start, columns, matrix, low)

    def add_rows(self, rows: csr_array, values: Array) -> None:
        """Add the observations rows @ x = values, of unit variance. Each row's unknowns share a stage."""
        self.vector += values @ rows
        gram = csr_array(rows.T @ rows)
        for own, front, panel in zip(self.own, self.fronts, self.panels, strict=True):
            place = np.full(len(self.vector), -1)
            place[front] = np.arange(len(front))
            _add_sparse(panel, self.order[own], place, gram.indptr, gram.indices, gram.data)
        self.squares += float(values @ values)

    def diagonal(self) -> Array:
        """Return the diagonal of M."""
        in_order = [np.diagonal(panel, panel.shape[1] - len(panel)) for panel in self.panels]
        diagonal: Array = np.concatenate(in_order)[self._position]
        return diagonal

    def multiply(self, x: Array) -> Array:
        """Return M x, for a vector or for several as columns."""
        image = np.zeros(x.shape)
        for front, panel in zip(self.fronts, self.panels, strict=True):
            earlier, own = np.split(front, [len(front) - len(panel)])
            image[own] += panel @ x[front]
            image[earlier] += panel[:, : len(earlier)].T @ x[own]
        return image
