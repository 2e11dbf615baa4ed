"""Eliminate the biases of a run of epochs, and get them back once the ambiguities are known.

With weights W and the bias operator B, an epoch's biases have the covariance V = (B^T W B)^-1 and
leave W - W B V B^T W as the normal matrix of its arcs. Each row of B has two entries, so an entry
of that matrix takes four look-ups in V. Time is the innermost axis, which keeps the loops in the
vector registers.
"""

from functools import cached_property

import numpy as np

from phasebias.numerics import Array, vector_kernel


@vector_kernel
def _reduced_normals(weight: Array, tail: Array, head: Array, covariance: Array, out: Array) -> None:
    vertices, _, epochs = covariance.shape
    pulled = np.empty((vertices, epochs))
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
    """Add to `out` a matrix that, with its transpose, makes B^T W covariance W B at each epoch."""
    vertices, _, epochs = out.shape
    summed = np.empty((vertices, epochs))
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


class Epochs:
    """The cells of a few epochs as dense arrays, (arcs, epochs), with weight 0 where there is none.

    `free`, (epochs, receivers), marks the receivers whose bias is unknown: all that are present
    but one in each connected part.
    """

    def __init__(
        self, weight: Array, value: Array, receiver: Array, satellite: Array, free: Array, satellites: int
    ):
        epochs, receivers = free.shape
        self.weight, self.value = weight, value
        self.tail, self.head = receiver, satellite + receivers
        self.receivers, self.vertices = receivers, receivers + satellites
        pair = (receiver * satellites + satellite)[:, None] + np.arange(epochs) * (receivers * satellites)
        pairs = np.bincount(pair.ravel(), weight.ravel(), epochs * receivers * satellites)
        pairs = pairs.reshape(epochs, receivers, satellites)
        self._own = np.zeros((epochs, self.vertices))
        np.divide(1.0, pairs.sum(axis=2), out=self._own[:, :receivers], where=free)
        shares = pairs * self._own[:, :receivers, None]
        normals = -(pairs.transpose(0, 2, 1) @ shares)
        seen = pairs.sum(axis=1)
        normals[:, np.arange(satellites), np.arange(satellites)] += np.where(seen > 0, seen, 1.0)
        identity = np.broadcast_to(np.eye(satellites), normals.shape)
        # V = diag(own) + gain @ shares^T: receivers given the satellites, then the satellites.
        self._shares = np.concatenate([shares, identity], axis=1)
        self._gain = self._shares @ np.linalg.inv(normals)

    @cached_property
    def covariance(self) -> Array:
        """V, (epochs, vertices, vertices): the biases' covariance if the arcs were known exactly."""
        covariance: Array = self._gain @ self._shares.transpose(0, 2, 1)
        covariance[:, np.arange(self.vertices), np.arange(self.vertices)] += self._own
        return covariance

    @property
    def variances(self) -> Array:
        """The diagonal of V, (epochs, vertices)."""
        variances: Array = self._own + np.einsum("kvs,kvs->kv", self._gain, self._shares)
        return variances

    def biases(self, arcs: Array) -> Array:
        """Return the least-squares biases, (epochs, vertices), given real values on the arcs."""
        weighted = (self.weight * (self.value - arcs[:, None])).ravel()
        epochs = len(self._own)
        base, size = np.arange(epochs) * self.vertices, epochs * self.vertices
        sums = np.bincount((self.tail[:, None] + base).ravel(), weighted, size)
        sums = (sums - np.bincount((self.head[:, None] + base).ravel(), weighted, size)).reshape(epochs, -1)
        biases: Array = (
            self._own * sums + (self._gain @ (sums[:, None] @ self._shares).transpose(0, 2, 1))[..., 0]
        )
        return biases

    def residuals(self, arcs: Array) -> Array:
        """Return the residuals, (arcs, epochs), given real values on the arcs."""
        biases = self.biases(arcs).T
        residuals: Array = self.value - arcs[:, None] - biases[self.tail] + biases[self.head]
        return residuals

    def normal_equations(self) -> tuple[Array, Array, float]:
        """Return the arcs' normal matrix and right-hand side, and the sum of squares at zero."""
        matrix = np.empty((len(self.tail),) * 2)
        by_time = np.ascontiguousarray(self.covariance.transpose(1, 2, 0))
        _reduced_normals(self.weight, self.tail, self.head, by_time, matrix)
        residuals = self.residuals(np.zeros(len(self.tail)))
        return matrix, (self.weight * residuals).sum(axis=1), float((self.weight * residuals**2).sum())

    def reduced_weights(self) -> Array:
        """Return the diagonal of each epoch's normal matrix, (arcs, epochs)."""
        v = self.covariance
        fitted = v[:, self.tail, self.tail] + v[:, self.head, self.head] - 2 * v[:, self.tail, self.head]
        reduced: Array = self.weight - self.weight**2 * fitted.T
        return reduced

    def sensitivity(self, epoch: int) -> Array:
        """Return V B^T W, (vertices, arcs): how one epoch's biases follow its data."""
        v = self.covariance[epoch]
        gain: Array = (v[:, self.tail] - v[:, self.head]) * self.weight[:, epoch]
        return gain

    def propagate(self, covariance: Array, place: Array) -> tuple[Array, Array]:
        """Return what the biases inherit from the arcs' `covariance`.

        That is their variances, (epochs, vertices), and the satellites' covariance at each epoch.
        """
        half = np.zeros((self.vertices, self.vertices, len(self._own)))
        _spread(self.weight, self.tail, self.head, covariance, place, half)
        half = np.ascontiguousarray(half.transpose(2, 0, 1))
        whole, split = (
            half + half.transpose(0, 2, 1),
            self.receivers,
        )  # the satellites' shares are the identity
        mixed = whole[..., :split] @ self._shares[:, :split] + whole[..., split:]
        through = self._gain @ (self._shares.transpose(0, 2, 1) @ mixed) + 2 * self._own[..., None] * mixed
        variances = np.einsum("kvs,kvs->kv", through, self._gain) + 2 * self._own**2 * np.einsum(
            "kvv->kv", half
        )
        satellites = slice(self.receivers, None)
        return np.maximum(variances, 0.0), through[:, satellites] @ self._gain[:, satellites].transpose(
            0, 2, 1
        )
