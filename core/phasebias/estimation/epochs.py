"""Eliminate the biases of a run of epochs, and get them back once the ambiguities are known.

At one epoch the data are y = B w + a + noise, with the biases w, the arcs' real values a, and the
weights W. Given a, the biases have the covariance V and the estimate

    V = (B^T W B)^-1        w = V B^T W (y - a)

and they leave W - W B V B^T W as the normal matrix of the arcs. Each row of B is 1 at the arc's
`tail` (its receiver) and -1 at its `head` (its satellite), so an entry of that matrix takes four
look-ups in V: see `arc_pairs`.
"""

from typing import NamedTuple

import numpy as np

from phasebias.estimation.arc_pairs import reduced_normals, spread_to_vertices
from phasebias.numerics import Array, kernel, unlocked_property


class NormalEquations(NamedTuple):
    """matrix @ x = vector, for the unknowns that remain once the biases are eliminated."""

    matrix: Array
    vector: Array
    squares: float
    """The weighted sum of squared residuals at x = 0."""


class Inherited(NamedTuple):
    """What the biases inherit from the uncertainty of the arcs, in cycles squared."""

    variances: Array
    """(epochs, vertices)"""
    satellite_covariance: Array
    """(epochs, satellites, satellites)"""


@kernel
def _pair_weights(weight: Array, receiver: Array, satellite: Array, out: Array) -> None:
    """Add up the arcs' weights, (arcs, epochs), in `out`, (epochs, receivers, satellites)."""
    for k in range(weight.shape[1]):
        for arc in range(len(weight)):
            out[k, np.uint64(receiver[arc]), np.uint64(satellite[arc])] += weight[arc, k]


@kernel
def _sums_at_vertices(weight: Array, value: Array, arcs: Array, tail: Array, head: Array, out: Array) -> None:
    """Add B^T W (y - a) to `out`, (vertices, epochs)."""
    for arc in range(len(arcs)):
        plus, minus = out[tail[arc]], out[head[arc]]
        for k in range(len(plus)):
            weighted = weight[arc, k] * (value[arc, k] - arcs[arc])
            plus[k] += weighted
            minus[k] -= weighted


def _transposed(matrices: Array) -> Array:
    """Transpose each epoch's matrix."""
    return matrices.transpose(0, 2, 1)


class Epochs:
    """The cells of a few epochs as dense arrays, (arcs, epochs), with weight 0 where there is none.

    `free`, (epochs, receivers), marks the receivers whose bias is unknown: all that are present
    but one in each connected part.

    Receivers meet only through satellites, so they are eliminated first, and V is kept in parts:

        V = diag(own) + gain @ shares^T

    `own`, (epochs, vertices), is a receiver's variance if the satellites were known. `shares`,
    (epochs, vertices, satellites), is how a vertex follows the satellites; for those it is the
    identity. `gain` is `shares` times the satellites' covariance.
    """

    def __init__(
        self, weight: Array, value: Array, receiver: Array, satellite: Array, free: Array, satellites: int
    ):
        epochs, receivers = free.shape
        self.weight = weight
        self.value = value
        self.tail = receiver
        self.head = satellite + receivers
        self.receivers = receivers
        self.vertices = receivers + satellites

        pair_weight = np.zeros((epochs, receivers, satellites))
        _pair_weights(weight, receiver, satellite, pair_weight)
        self._own = np.zeros((epochs, self.vertices))
        np.divide(1.0, pair_weight @ np.ones(satellites), out=self._own[:, :receivers], where=free)
        self._shares = np.empty((epochs, self.vertices, satellites))
        np.multiply(pair_weight, self._own[:, :receivers, None], out=self._shares[:, :receivers])
        self._shares[:, receivers:] = np.eye(satellites)

        self._satellite_normals = -(_transposed(pair_weight) @ self._shares[:, :receivers])
        seen, diagonal = np.ones(receivers) @ pair_weight, np.arange(satellites)
        self._satellite_normals[:, diagonal, diagonal] += np.where(seen > 0, seen, 1.0)  # 1 keeps it regular

    @unlocked_property
    def _gain(self) -> Array:
        gain: Array = self._shares @ np.linalg.inv(self._satellite_normals)
        return gain

    @unlocked_property
    def covariance(self) -> Array:
        """V, (epochs, vertices, vertices): the biases' covariance if the arcs were known exactly."""
        covariance: Array = self._gain @ _transposed(self._shares)
        diagonal = np.arange(self.vertices)
        covariance[:, diagonal, diagonal] += self._own
        return covariance

    @property
    def variances(self) -> Array:
        """The diagonal of V, (epochs, vertices)."""
        variances: Array = self._own + np.einsum("kvs,kvs->kv", self._gain, self._shares)
        return variances

    def biases(self, arcs: Array) -> Array:
        """Return the least-squares biases V B^T W (y - a), (epochs, vertices), given real values a."""
        by_vertex = np.zeros(self._own.shape[::-1])
        _sums_at_vertices(self.weight, self.value, np.asarray(arcs, float), self.tail, self.head, by_vertex)
        sums = np.ascontiguousarray(by_vertex.T)  # B^T W (y - a)
        at_satellites = _transposed(sums[:, None] @ self._shares)  # (epochs, satellites, 1)
        through_satellites = (self._shares @ np.linalg.solve(self._satellite_normals, at_satellites))[..., 0]
        biases: Array = self._own * sums + through_satellites
        return biases

    def residuals(self, arcs: Array) -> Array:
        """Return the residuals y - a - B w, (arcs, epochs), given real values a on the arcs."""
        biases = np.ascontiguousarray(self.biases(arcs).T)
        residuals: Array = self.value - arcs[:, None] - biases[self.tail] + biases[self.head]
        return residuals

    def normal_equations(self) -> NormalEquations:
        """Return what these epochs say about their arcs."""
        matrix = reduced_normals(self.weight, self.tail, self.head, self.receivers, self.covariance)
        residuals = self.residuals(np.zeros(len(self.tail)))
        vector = (self.weight * residuals).sum(axis=1)
        return NormalEquations(matrix, vector, float((self.weight * residuals**2).sum()))

    def reduced_weights(self) -> Array:
        """Return the diagonal of each epoch's W - W B V B^T W, (arcs, epochs)."""
        v, tail, head = self.covariance, self.tail, self.head
        fitted_variance = v[:, tail, tail] + v[:, head, head] - 2 * v[:, tail, head]
        reduced: Array = self.weight - self.weight**2 * fitted_variance.T
        return reduced

    def sensitivity(self, epoch: int) -> Array:
        """Return V B^T W, (vertices, arcs): how one epoch's biases follow its data."""
        v = self.covariance[epoch]
        gain: Array = (v[:, self.tail] - v[:, self.head]) * self.weight[:, epoch]
        return gain

    def propagate(self, covariance: Array, place: Array) -> Inherited:
        """Return what the biases inherit from the arcs, which stand at `place` in `covariance`.

        That is V S V, with S = B^T W Q W B. With V in its parts, and D = diag(own):

            V S V = D S D + 2 D S shares gain^T + gain shares^T S shares gain^T    (on the diagonal)
        """
        receivers, satellites = slice(None, self.receivers), slice(self.receivers, None)
        shape = (self.receivers, self.vertices)
        spread = spread_to_vertices(self.weight, self.tail, self.head, shape, covariance, place)  # S

        # S shares, (epochs, vertices, satellites). The satellites' shares are the identity.
        mixed = spread[..., receivers] @ self._shares[:, receivers] + spread[..., satellites]
        # All that stands to the left of gain^T in the last two terms.
        left = self._gain @ (_transposed(self._shares) @ mixed) + 2 * self._own[..., None] * mixed
        direct = self._own**2 * np.einsum("kvv->kv", spread)
        variances = np.einsum("kvs,kvs->kv", left, self._gain) + direct
        between = left[:, satellites] @ _transposed(self._gain[:, satellites])
        return Inherited(np.maximum(variances, 0.0), between)
