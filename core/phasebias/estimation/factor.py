"""The Cholesky factor of the normal equations, panel by panel, and the covariances that unfold from it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phasebias.dense import HALF_A_TRIANGLE, in_two_parts, lower_times, mirror, subtract_gram_below
from phasebias.estimation.normals import Normals, gather, square_part
from phasebias.lapack import (
    cholesky,
    cholesky_solve,
    lower_half_of_inverse,
    multiply_by_lower,
    triangular_inverse,
)
from phasebias.numerics import Array, kernel, unlocked_property
from phasebias.progress import with_progress

_KEPT_ENTRIES, _MOST_KEPT = 6_000_000, 4
_HALF_THE_WORK = 0.95 * HALF_A_TRIANGLE
"""The share of the rows that holds half of a triangle and a rectangle beside it."""


class Front(NamedTuple):
    """The unknowns under way at one panel."""

    arcs: Array
    """Their numbers. Those beyond the last arc's are spanning unknowns."""
    shift: Array
    """How far the values held so far have moved the solution; zero until a caller holds any."""
    covariance: Array


@dataclass(frozen=True)
class _Step:
    """One panel, given the earlier unknowns of its front:

    x[own] = (L L^T)^-1 u[own] - gain @ x[earlier],    with the covariance (L L^T)^-1
    """

    earlier: Array
    own: Array
    lower: Array
    """L, (own, own)"""
    gain: Array
    """(own, earlier)"""

    @unlocked_property
    def covariance(self) -> Array:
        inverse = lower_half_of_inverse(self.lower)
        mirror(inverse)
        return inverse

    def front_covariance(self, before: Array, place: Array) -> Array:
        """Return the covariance of the front, whose earlier unknowns have Q = before[place][:, place]:

        [ Q          -Q gain^T                   ]
        [ -gain Q    (L L^T)^-1 + gain Q gain^T  ]
        """
        size = len(place)
        if not size:
            return self.covariance.copy()
        earlier, own = slice(None, size), slice(size, None)
        covariance, falling = np.empty((size + len(self.own),) * 2), -self.gain

        def fill(rows: slice) -> Array:
            """Fill in some rows of Q and of -Q gain^T, and return their share of gain Q gain^T."""
            gather(covariance, before, place, rows.start, rows.stop)
            cross = falling @ covariance[rows, earlier].T
            covariance[own, rows], covariance[rows, own] = cross, cross.T
            share: Array = cross @ falling[:, rows].T
            return share

        inherited = np.sum(in_two_parts(fill, size, self.gain.size * size), axis=0)
        covariance[own, own] = self.covariance + (inherited + inherited.T) / 2
        return covariance


@kernel
def _add_lower(panel: Array, place: Array, source: Array, first: int, earlier: int) -> None:
    """Add the lower triangle of `source`, from row `first` on, to a panel whose front has it at `place`."""
    for i in range(first, len(place)):
        to, row = panel[place[i] - earlier], source[i]
        for j in range(i + 1):
            to[np.uint64(place[j])] += row[j]


@kernel
def _place_lower(target: Array, place: Array, source: Array, first: int, stop: int) -> None:
    """Make some rows of the lower triangle of `target` zero, but for `source` at the rising `place`."""
    for row in range(first, stop):
        target[row, :stop] = 0.0
    for i in range(len(place)):
        if first <= place[i] < stop:
            to, row = target[place[i]], source[i]
            for j in range(i + 1):
                to[np.uint64(place[j])] = row[j]


def _eliminated(lower: Array, coupled: Array, carried: Array, place: Array) -> tuple[Array, Array]:
    """Return a panel's gain, and the lower triangle of the Schur complement on its earlier unknowns.

    `coupled` is C, the panel's rows of the matrix against those, (own, earlier); it is overwritten. `carried`
    is the complement so far, on those of them at `place`. With K = L^-1 C:

        gain = L^-T K        complement = carried - K^T K
    """
    own, size = coupled.shape
    gain, complement = np.empty((own, size)), np.empty((size, size))
    if not size:
        return gain, complement
    root = triangular_inverse(lower)
    coupling = lower_times(root, coupled)

    def fill(rows: slice) -> None:
        _place_lower(complement, place, carried, rows.start, rows.stop)
        subtract_gram_below(complement, coupling, rows)
        gain[:, rows] = coupling[:, rows]
        multiply_by_lower(root, gain[:, rows], transposed=True)

    in_two_parts(fill, size, own * size * (size + own) / 2, _HALF_THE_WORK)
    return gain, complement


class Factor:
    """The Cholesky factor of scale * M + diag(weights), eliminated from the last panel backwards.

    What remains for each panel is its distribution given the earlier unknowns of its front, so that
    solutions and covariances unfold forwards. Spanning unknowns that `weights` leaves out get none.
    """

    def __init__(self, normals: Normals, weights: Array, scale: float = 1.0):
        self.normals = normals
        self._steps: list[_Step] = []
        weights = np.pad(weights, (0, len(normals.vector) - len(weights)))
        # The Schur complement that the later panels leave on the unknowns that they share with this one.
        # Only its lower triangle counts.
        carried, carried_unknowns = np.zeros((0, 0)), np.empty(0, np.int64)
        backwards = zip(normals.fronts[::-1], normals.panels[::-1], strict=True)
        for front, panel in with_progress(backwards, len(normals.panels), "Factorising"):
            rows, size = panel * scale, len(front) - len(panel)
            earlier, own = front[:size], front[size:]
            place = normals.places(front, carried_unknowns)
            split = int(np.searchsorted(place, size))  # the carried unknowns before it are earlier ones
            _add_lower(rows, place, carried, split, size)

            rows[:, size:][np.diag_indices(len(own))] += weights[own]
            lower = cholesky(rows[:, size:])
            gain, carried = _eliminated(lower, rows[:, :size], carried, place[:split])
            self._steps.insert(0, _Step(earlier, own, lower, gain))
            carried_unknowns = earlier

    @property
    def log_determinant(self) -> float:
        """The logarithm of the matrix's determinant."""
        return 2 * sum(float(np.log(np.diag(step.lower)).sum()) for step in self._steps)

    def solve(self, vector: Array) -> Array:
        """Return the solution for this right-hand side; or for each column of several."""
        x = np.array(vector, float)
        for step in reversed(self._steps):
            x[step.earlier] -= step.gain.T @ x[step.own]
            x[step.own] = cholesky_solve(step.lower, x[step.own])
        for step in self._steps:
            x[step.own] -= step.gain @ x[step.earlier]
        return x

    def variances(self) -> Array:
        """Return the diagonal of the matrix's inverse."""
        return self._variances.copy()

    @unlocked_property
    def _variances(self) -> Array:
        variances = np.empty(len(self.normals.vector))
        for front in self.fronts():
            variances[front.arcs] = np.diag(front.covariance)
        return variances

    def covariance_of(self, unknowns: Array) -> Array:
        """Return some rows, and the same columns, of the matrix's inverse."""
        if len(self._steps) == 1:
            (step,) = self._steps
            return square_part(step.covariance, self.normals.places(step.own, unknowns))
        covariance = np.empty((len(unknowns), len(unknowns)))

        def fill(columns: slice) -> None:
            own = unknowns[columns]
            units = np.zeros((len(self.normals.vector), len(own)))
            units[own, np.arange(len(own))] = 1.0
            covariance[:, columns] = self.solve(units)[unknowns]

        in_two_parts(fill, len(unknowns), len(unknowns) * sum(panel.size for panel in self.normals.panels))
        return covariance

    def carry(self, panel: int, covariances: Array) -> Array:
        """Return the covariances with a panel's front, (any, front), of functions of earlier unknowns.

        `covariances` are those with the front before it.
        """
        step = self._steps[panel]
        earlier = covariances[:, self.normals.places(self.normals.fronts[panel - 1], step.earlier)]
        return np.hstack([earlier, -earlier @ step.gain.T])

    def fronts(self) -> Iterator[Front]:
        """Yield the fronts in order.

        A caller may condition the shift and the covariance in place; later fronts follow suit.
        """
        before = Front(np.empty(0, np.int64), np.empty(0), np.empty((0, 0)))
        for step, front in zip(self._steps, self.normals.fronts, strict=True):
            place = self.normals.places(before.arcs, step.earlier)
            covariance = step.front_covariance(before.covariance, place)
            shift = np.append(before.shift[place], -step.gain @ before.shift[place])
            before = Front(front, shift, covariance)
            yield before


class RecentFactors:
    """The factors of M + diag(weights) that were last asked for: the same arcs are held again and again."""

    def __init__(self, normals: Normals):
        self._normals = normals
        self._room = max(_KEPT_ENTRIES // sum(panel.size for panel in normals.panels), 1)
        self._kept: list[tuple[Array, Factor]] = []
        """The latest first."""

    def with_weights(self, weights: Array) -> Factor:
        """Return the factor. The oldest is let go before a new one is made."""
        found = [kept for kept in self._kept if np.array_equal(kept[0], weights)][:1]
        self._kept = [kept for kept in self._kept if not found or kept is not found[0]]
        self._kept = self._kept[: min(self._room, _MOST_KEPT) - 1]
        latest = found[0] if found else (weights, Factor(self._normals, weights))
        self._kept = [latest, *self._kept]
        return latest[1]
