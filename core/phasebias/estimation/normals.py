"""The arcs' normal equations, stored and solved in time and memory that grow linearly with the span.

Arcs are numbered by their start, and cut into panels. An arc meets only the arcs that overlap it in
time, so a panel's rows are kept only for its front: itself and the earlier arcs still under way.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import solve_triangular

from phasebias.numerics import Array, kernel, product, subtract_gram

WHOLE = 1000
"""A network of up to this many arcs is one panel."""
PANEL = 256


@kernel
def scatter(target: Array, rows: Array, columns: Array, source: Array, first: int) -> None:
    """Add the rows of `source` from `first` on to target[rows][:, columns]."""
    for i in range(len(rows)):
        to, row = target[rows[i]], source[first + i]
        for j in range(len(columns)):
            to[columns[j]] += row[j]


@kernel
def gather(target: Array, source: Array, place: Array) -> None:
    """Copy source[place][:, place] into the top left of `target`."""
    for i in range(len(place)):
        to, row = target[i], source[place[i]]
        for j in range(len(place)):
            to[j] = row[place[j]]


class Normals:
    """M x = u for the arcs' real ambiguities, less `origin`. The gauges are in the null space of M."""

    def __init__(self, first: Array, last: Array, origin: Array):
        """`first` and `last` number the runs of epochs in which each arc starts and ends."""
        arcs = len(first)
        self.origin = origin
        self.size = max(arcs, 1) if arcs <= WHOLE else PANEL
        self.own = [slice(start, min(start + self.size, arcs)) for start in range(0, arcs, self.size)]
        self.fronts: list[Array] = []
        live = np.empty(0, np.int64)
        for own in self.own:
            live = np.concatenate([live[last[live] >= first[own.start]], np.arange(own.start, own.stop)])
            self.fronts.append(live)
        self.panels = [
            np.zeros((o.stop - o.start, len(f))) for o, f in zip(self.own, self.fronts, strict=True)
        ]
        self.vector = np.zeros(arcs)
        self.squares = 0.0

    def add(self, arcs: Array, matrix: Array, vector: Array) -> None:
        """Add the normal equations of some `arcs`, sorted, that all belong to one run of epochs."""
        self.vector[arcs] += vector
        for p in np.unique(arcs // self.size):
            low, high = np.searchsorted(arcs, [self.own[p].start, self.own[p].stop])
            columns = np.searchsorted(self.fronts[p], arcs[:high])
            scatter(self.panels[p], arcs[low:high] - self.own[p].start, columns, matrix, low)

    def diagonal(self) -> Array:
        """Return the diagonal of M."""
        return np.concatenate([np.diagonal(panel, panel.shape[1] - len(panel)) for panel in self.panels])

    def multiply(self, x: Array) -> Array:
        """Return M x."""
        image = np.zeros(len(x))
        for own, front, panel in zip(self.own, self.fronts, self.panels, strict=True):
            earlier = len(front) - len(panel)
            image[own] += panel @ x[front]
            image[front[:earlier]] += x[own] @ panel[:, :earlier]
        return image


class Factor:
    """The Cholesky factor of scale * M + diag(weights), eliminated from the last panel backwards.

    What remains for each panel is its distribution given the earlier arcs of its front, so that
    solutions and covariances unfold forwards in time.
    """

    def __init__(self, normals: Normals, weights: Array, scale: float = 1.0):
        self.normals = normals
        self._roots: list[Array] = []
        self._gains: list[Array] = []
        carried, carried_arcs = np.zeros((0, 0)), np.empty(0, np.int64)
        for own, front, panel in zip(
            normals.own[::-1], normals.fronts[::-1], normals.panels[::-1], strict=True
        ):
            earlier = len(front) - len(panel)
            place = np.searchsorted(front, carried_arcs)
            split = int(np.searchsorted(place, earlier))
            rows = panel * scale
            scatter(rows, place[split:] - earlier, place, carried, split)
            root = np.linalg.cholesky(rows[:, earlier:] + np.diag(weights[own]))
            inverse = solve_triangular(root, np.eye(len(root)), lower=True, check_finite=False)
            coupling, schur = product(inverse, rows[:, :earlier]), np.zeros((earlier, earlier))
            scatter(schur, place[:split], place[:split], carried, 0)
            subtract_gram(schur, coupling)
            carried, carried_arcs = schur, front[:earlier]
            self._roots.insert(0, inverse)
            self._gains.insert(0, product(inverse.T, coupling))

    @property
    def log_determinant(self) -> float:
        """The logarithm of the matrix's determinant."""
        return -2 * sum(float(np.log(np.diag(root)).sum()) for root in self._roots)

    def solve(self, vector: Array) -> Array:
        """Return the solution for this right-hand side."""
        x = np.array(vector, float)
        steps = list(zip(self.normals.own, self.normals.fronts, self._roots, self._gains, strict=True))
        for own, front, root, gain in reversed(steps):
            x[front[: gain.shape[1]]] -= x[own] @ gain
            x[own] = (root @ x[own]) @ root
        for own, front, _, gain in steps:
            x[own] -= gain @ x[front[: gain.shape[1]]]
        return x

    def fronts(self) -> Iterator[tuple[Array, Array, Array]]:
        """Yield each front's arcs, a shift of their solution (at first zero), and their covariance.

        A caller may condition the shift and the covariance in place; later fronts follow suit.
        """
        before, shift, covariance = np.empty(0, np.int64), np.empty(0), np.empty((0, 0))
        for front, root, gain in zip(self.normals.fronts, self._roots, self._gains, strict=True):
            earlier = gain.shape[1]
            place = np.searchsorted(before, front[:earlier])
            joint = np.empty((len(front),) * 2)
            gather(joint, covariance, place)
            cross = product(gain, joint[:earlier, :earlier])
            joint[earlier:, :earlier], joint[:earlier, earlier:] = -cross, -cross.T
            own = root.T @ root + product(cross, gain.T)
            joint[earlier:, earlier:] = (own + own.T) / 2
            before, shift, covariance = front, np.append(shift[place], -gain @ shift[place]), joint
            yield front, shift, covariance
