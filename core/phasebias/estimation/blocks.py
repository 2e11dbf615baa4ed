"""Eliminate the epochs' biases from some cells of a model with spanning unknowns.

The cells are y = B w + J u + noise, where w are the biases that last one epoch, and u the unknowns
that remain: the arcs' real values, and the spanning unknowns. With the weights W,

    V = (B^T W B)^-1        F = V B^T W J        w = V B^T W y - F u

and u has the normal matrix J^T W J - (B^T W J)^T F. Where one side is steady, each bias in w meets no
other, so V is diagonal, and stations can be taken one at a time.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from phasebias.estimation.epochs import NormalEquations
from phasebias.numerics import Array, kernel, unlocked_property


class EpochBiases(NamedTuple):
    """The biases w that some cells have to themselves."""

    epoch: Array
    vertex: Array
    operator: csr_array
    """B, (cells, biases)"""
    covariance: csr_array
    """V, (biases, biases)"""


@kernel
def _quadratic_forms(starts: Array, columns: Array, entries: Array, matrix: Array, out: Array) -> None:
    """out[i] = f^T matrix f, for each row f of a sparse matrix."""
    for i in range(len(out)):
        total = 0.0
        for a in range(starts[i], starts[i + 1]):
            row, below = matrix[columns[a]], 0.0
            for b in range(starts[i], a):
                below += row[columns[b]] * entries[b]
            total += entries[a] * (2 * below + row[columns[a]] * entries[a])
        out[i] = total


def variances_of(functions: csr_array, covariance: Array) -> Array:
    """Return the variance of each of the linear `functions`, (any, n), of a vector with this covariance."""
    variances = np.empty(functions.shape[0])
    _quadratic_forms(functions.indptr, functions.indices, functions.data, covariance, variances)
    return np.maximum(variances, 0.0)


@dataclass(frozen=True, eq=False)
class Block:
    """Cells that share no bias of an epoch with any cell outside."""

    cells: Array
    unknowns: Array
    """The arcs that it has, and then its spanning unknowns, by their rising numbers in the model."""
    design: csr_array
    """J, (cells, unknowns)"""
    value: Array
    weight: Array
    brief: EpochBiases

    @unlocked_property
    def _gathering(self) -> csr_array:
        """B^T W, (biases, cells)"""
        operator = self.brief.operator
        weights = np.repeat(self.weight, np.diff(operator.indptr))
        return csr_array(
            (operator.data * weights, operator.indices, operator.indptr), operator.shape
        ).T.tocsr()

    @unlocked_property
    def _coupling(self) -> csr_array:
        """B^T W J, (biases, unknowns)"""
        return self._gathering @ self.design

    @unlocked_property
    def following(self) -> csr_array:
        """F, (biases, unknowns): how far each bias falls as each unknown rises."""
        return self.brief.covariance @ self._coupling

    def _fitted(self, values: Array) -> Array:
        """Return V B^T W values."""
        biases: Array = self.brief.covariance @ (self._gathering @ values)
        return biases

    def biases(self, unknowns: Array) -> Array:
        """Return the least-squares biases w, given values of this block's unknowns."""
        return self._fitted(self.value - self.design @ unknowns)

    def without_biases(self, values: Array) -> Array:
        """Return `values` on the cells, less the biases that fit them best."""
        rest: Array = values - self.brief.operator @ self._fitted(values)
        return rest

    def residuals(self, unknowns: Array) -> Array:
        """Return y - J u - B w for each cell, given values u of this block's unknowns."""
        return self.without_biases(self.value - self.design @ unknowns)

    def normal_equations(self) -> NormalEquations:
        """Return what these cells say about the unknowns."""
        weighted = (diags_array(self.weight) @ self.design).T
        matrix = (weighted @ self.design).toarray() - (self._coupling.T @ self.following).toarray()
        residuals = self.residuals(np.zeros(len(self.unknowns)))
        return NormalEquations(matrix, weighted @ residuals, float(self.weight @ residuals**2))

    def reduced_weights(self) -> Array:
        """Return the diagonal of R = W - W B V B^T W."""
        operator = self.brief.operator
        fitted_variance = ((operator @ self.brief.covariance) * operator).sum(axis=1)
        reduced: Array = self.weight - self.weight**2 * fitted_variance
        return reduced

    def reduced_design(self) -> csr_array:
        """Return R J, (cells, unknowns)."""
        return diags_array(self.weight) @ (self.design - self.brief.operator @ self.following)


@kernel
def _add_gram(starts: Array, columns: Array, entries: Array, weights: Array, half: Array) -> None:
    """Add H to `half`, where H + H^T = sum of weights[i] f^T f over the rows f of a sparse matrix."""
    for i in range(len(weights)):
        for a in range(starts[i], starts[i + 1]):
            row, scaled = half[columns[a]], weights[i] * entries[a]
            for b in range(starts[i], a):
                row[columns[b]] += scaled * entries[b]
            row[columns[a]] += 0.5 * scaled * entries[a]


@kernel
def _sum_rows(
    starts: Array, columns: Array, entries: Array, weights: Array, bounds: Array, width: int
) -> tuple[Array, Array, Array]:
    """Sum a sparse matrix's weighted rows between `bounds`. Return entries, columns and row starts."""
    sums, sum_columns = np.empty(len(entries)), np.empty(len(entries), np.int32)
    sum_starts, place, size = np.zeros(len(bounds), np.int32), np.full(width, -1), 0
    for group in range(len(bounds) - 1):
        for row in range(bounds[group], bounds[group + 1]):
            for k in range(starts[row], starts[row + 1]):
                column = columns[k]
                if place[column] < sum_starts[group]:  # new in this sum
                    place[column], sum_columns[size], sums[size] = size, column, 0.0
                    size += 1
                sums[place[column]] += weights[row] * entries[k]
        sum_starts[group + 1] = size
    return sums[:size].copy(), sum_columns[:size].copy(), sum_starts


@dataclass(frozen=True, eq=False)
class SortedBlock(Block):
    """A block in which each bias has a run of cells to itself, as at one station. It is only faster.

    A row of B^T W J is then its cells' rows of J, weighted and added up.
    """

    @unlocked_property
    def _coupling(self) -> csr_array:
        design, operator = self.design, self.brief.operator
        first_cells = np.searchsorted(operator.indices, np.arange(operator.shape[1] + 1, dtype=np.int32))
        sums = _sum_rows(
            design.indptr,
            design.indices,
            design.data,
            self.weight * operator.data,
            first_cells,
            design.shape[1],
        )
        return csr_array(sums, (operator.shape[1], design.shape[1]))

    @unlocked_property
    def following(self) -> csr_array:
        coupling = self._coupling
        entries = coupling.data * np.repeat(self.brief.covariance.data, np.diff(coupling.indptr))
        return csr_array((entries, coupling.indices.copy(), coupling.indptr.copy()), coupling.shape)

    def _fitted(self, values: Array) -> Array:
        operator = self.brief.operator
        weighted = self.weight * operator.data * values
        biases: Array = self.brief.covariance.data * np.bincount(operator.indices, weighted)
        return biases

    def reduced_weights(self) -> Array:
        reduced: Array = (
            self.weight - self.weight**2 * self.brief.covariance.data[self.brief.operator.indices]
        )
        return reduced

    def normal_equations(self) -> NormalEquations:
        half = np.zeros((len(self.unknowns), len(self.unknowns)))
        for rows, weights in ((self.design, self.weight), (self._coupling, -self.brief.covariance.data)):
            _add_gram(rows.indptr, rows.indices, rows.data, weights, half)
        residuals = self.residuals(np.zeros(len(self.unknowns)))
        weighted = self.weight * residuals
        return NormalEquations(half + half.T, weighted @ self.design, float(weighted @ residuals))
