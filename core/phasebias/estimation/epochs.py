"""Eliminate the biases of a run of epochs, and get them back once the ambiguities are known.

At one epoch the data are y = B w + a + noise, with the biases w, the arcs' real values a, and the
weights W. Given a, the biases have the covariance V and the estimate

    V = (B^T W B)^-1        w = V B^T W (y - a)

and they leave W - W B V B^T W as the normal matrix of the arcs. Each row of B is 1 at the arc's
`tail` (its receiver) and -1 at its `head` (its satellite), so an entry of that matrix takes four
look-ups in V. In the kernels time is the innermost axis, which keeps the loops in the vector registers.
"""

from typing import NamedTuple

import numpy as np

from phasebias.numerics import Array, unlocked_property, vector_kernel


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


@vector_kernel
def _reduced_normals(weight: Array, tail: Array, head: Array, covariance: Array, out: Array) -> None:
    """Fill `out`, (arcs, arcs), with the sum over the epochs of W - W B V B^T W.

    `weight` is (arcs, epochs), and `covariance` is V as (vertices, vertices, epochs).
    """
    vertices, _, epochs = covariance.shape
    pulled = np.empty((vertices, epochs))  # row a of -W B V
    for a in range(len(tail)):
        own, plus, minus = weight[a], covariance[tail[a]], covariance[head[a]]
        for v in range(vertices):
            for k in range(epochs):
                pulled[v, k] = own[k] * (minus[v, k] - plus[v, k])
        for b in range(a + 1):
            u, v, total = tail[b], head[b], 0.0
            for k in range(epochs):
                total += weight[b, k] * (pulled[u, k] - pulled[v, k])
            out[a, b] = out[b, a] = total
        for k in range(epochs):
            out[a, a] += own[k]


@vector_kernel
def _spread(weight: Array, tail: Array, head: Array, covariance: Array, place: Array, out: Array) -> None:
    """Add H to `out`, (vertices, vertices, epochs), where H + H^T = B^T W Q W B at each epoch.

    Q is covariance[place][:, place], (arcs, arcs), of which H takes the lower triangle and half the diagonal.
    """
    vertices, _, epochs = out.shape
    summed = np.empty((vertices, epochs))  # row a of Q W B
    for a in range(len(tail)):
        for v in range(vertices):
            for k in range(epochs):
                summed[v, k] = 0.0
        row = covariance[place[a]]
        for b in range(a + 1):
            u, v, factor = tail[b], head[b], row[place[b]] * (0.5 if a == b else 1.0)
            for k in range(epochs):
                summed[u, k] += factor * weight[b, k]
            for k in range(epochs):
                summed[v, k] -= factor * weight[b, k]
        plus, minus = out[tail[a]], out[head[a]]
        for v in range(vertices):
            for k in range(epochs):
                plus[v, k] += weight[a, k] * summed[v, k]
            for k in range(epochs):
                minus[v, k] -= weight[a, k] * summed[v, k]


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

        pair_weight = self._pair_weights()
        self._own = np.zeros((epochs, self.vertices))
        np.divide(1.0, pair_weight.sum(axis=2), out=self._own[:, :receivers], where=free)
        receiver_shares = pair_weight * self._own[:, :receivers, None]

        satellite_normals = -(_transposed(pair_weight) @ receiver_shares)
        seen, diagonal = pair_weight.sum(axis=1), np.arange(satellites)
        satellite_normals[:, diagonal, diagonal] += np.where(seen > 0, seen, 1.0)  # 1 keeps it regular

        identity = np.broadcast_to(np.eye(satellites), satellite_normals.shape)
        self._shares = np.concatenate([receiver_shares, identity], axis=1)
        self._gain = self._shares @ np.linalg.inv(satellite_normals)

    def _pair_weights(self) -> Array:
        """Return the weight of each receiver and satellite together, (epochs, receivers, satellites)."""
        epochs, satellites = self.weight.shape[1], self.vertices - self.receivers
        pairs = self.receivers * satellites
        pair = self.tail * satellites + (self.head - self.receivers)
        place = pair[:, None] + np.arange(epochs) * pairs
        sums = np.bincount(place.ravel(), self.weight.ravel(), epochs * pairs)
        return sums.reshape(epochs, self.receivers, satellites)

    def _vertex_sums(self, cells: Array) -> Array:
        """Return B^T cells at each epoch: (epochs, vertices) from (arcs, epochs)."""
        epochs = cells.shape[1]
        base, size = np.arange(epochs) * self.vertices, epochs * self.vertices
        at_tails = np.bincount((self.tail[:, None] + base).ravel(), cells.ravel(), size)
        at_heads = np.bincount((self.head[:, None] + base).ravel(), cells.ravel(), size)
        return (at_tails - at_heads).reshape(epochs, self.vertices)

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
        sums = self._vertex_sums(self.weight * (self.value - arcs[:, None]))
        at_satellites = _transposed(sums[:, None] @ self._shares)  # (epochs, satellites, 1)
        through_satellites = (self._gain @ at_satellites)[..., 0]
        biases: Array = self._own * sums + through_satellites
        return biases

    def residuals(self, arcs: Array) -> Array:
        """Return the residuals y - a - B w, (arcs, epochs), given real values a on the arcs."""
        biases = self.biases(arcs).T
        residuals: Array = self.value - arcs[:, None] - biases[self.tail] + biases[self.head]
        return residuals

    def normal_equations(self) -> NormalEquations:
        """Return what these epochs say about their arcs."""
        arcs = len(self.tail)
        matrix = np.empty((arcs, arcs))
        time_innermost = np.ascontiguousarray(self.covariance.transpose(1, 2, 0))
        _reduced_normals(self.weight, self.tail, self.head, time_innermost, matrix)
        residuals = self.residuals(np.zeros(arcs))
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
        half = np.zeros((self.vertices, self.vertices, len(self._own)))
        _spread(self.weight, self.tail, self.head, covariance, place, half)
        half = np.ascontiguousarray(half.transpose(2, 0, 1))
        spread = half + _transposed(half)  # S, (epochs, vertices, vertices)

        # S shares, (epochs, vertices, satellites). The satellites' shares are the identity.
        mixed = spread[..., receivers] @ self._shares[:, receivers] + spread[..., satellites]
        # All that stands to the left of gain^T in the last two terms.
        left = self._gain @ (_transposed(self._shares) @ mixed) + 2 * self._own[..., None] * mixed
        direct = 2 * self._own**2 * np.einsum("kvv->kv", half)
        variances = np.einsum("kvs,kvs->kv", left, self._gain) + direct
        between = left[:, satellites] @ _transposed(self._gain[:, satellites])
        return Inherited(np.maximum(variances, 0.0), between)
