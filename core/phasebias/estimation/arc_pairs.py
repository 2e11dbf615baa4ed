"""The two sums over all pairs of a run's arcs, on which the papers' model spends most of its time.

Each row of B is 1 at the arc's `tail` (its receiver) and -1 at its `head` (its satellite). Time is the
innermost axis, which keeps the loops in the vector registers. Arcs are taken receiver by receiver, and a few
at once, so that each row of weights comes from memory less often.
"""

from typing import NamedTuple

import numpy as np

from phasebias.dense import mirror
from phasebias.estimation.normals import square_part
from phasebias.numerics import Array, kernel, vector_kernel

_AT_ONCE = 4


class _Sorted(NamedTuple):
    """The arcs by receiver, and then some without weight, up to a multiple of _AT_ONCE."""

    weight: Array
    """(arcs, epochs)"""
    tail: Array
    head: Array
    """Unsigned, which spares every look-up a test of its sign."""
    order: Array
    """The given number of each real arc."""

    @classmethod
    def of(cls, weight: Array, tail: Array, head: Array) -> "_Sorted":
        order = np.argsort(tail, kind="stable")
        padded = np.append(order, order[-1:].repeat(-len(order) % _AT_ONCE))
        weights = weight.take(padded, axis=0)
        weights[len(order) :] = 0.0
        return cls(weights, tail[padded].astype(np.uint64), head[padded].astype(np.uint64), order)


@vector_kernel
def _lower_reduced(arcs: _Sorted, receivers: int, covariance: Array, out: Array) -> None:
    """Fill the lower triangle of `out`, (arcs, arcs), with the sum over the epochs of -W B V B^T W."""
    weight, tail, head, _ = arcs
    vertices, _, epochs = covariance.shape
    pulled = np.empty((vertices, _AT_ONCE, epochs))  # rows of -W B V
    for a in range(0, len(tail), _AT_ONCE):
        last_tail = np.int64(tail[a + _AT_ONCE - 1])
        for i in range(_AT_ONCE):
            own, plus, minus = weight[a + i], covariance[tail[a + i]], covariance[head[a + i]]
            for v in range(vertices):
                if v <= last_tail or v >= receivers:
                    for k in range(epochs):
                        pulled[v, i, k] = own[k] * (minus[v, k] - plus[v, k])
        for b in range(a + _AT_ONCE):
            u, w = tail[b], head[b]
            first = second = third = fourth = 0.0
            for k in range(epochs):
                first += weight[b, k] * (pulled[u, 0, k] - pulled[w, 0, k])
                second += weight[b, k] * (pulled[u, 1, k] - pulled[w, 1, k])
                third += weight[b, k] * (pulled[u, 2, k] - pulled[w, 2, k])
                fourth += weight[b, k] * (pulled[u, 3, k] - pulled[w, 3, k])
            out[a, b], out[a + 1, b], out[a + 2, b], out[a + 3, b] = first, second, third, fourth


@kernel
def _time_innermost(matrices: Array) -> Array:
    """Return (epochs, n, n) as (n, n, epochs), a row at a time, which stays in the cache."""
    epochs, size, _ = matrices.shape
    out = np.empty((size, size, epochs))
    for u in range(size):
        for k in range(epochs):
            for v in range(size):
                out[u, v, k] = matrices[k, u, v]
    return out


def reduced_normals(weight: Array, tail: Array, head: Array, receivers: int, covariance: Array) -> Array:
    """Return the sum over the epochs of W - W B V B^T W, (arcs, arcs).

    `weight` is (arcs, epochs), and `covariance` is V, (epochs, vertices, vertices).
    """
    arcs = _Sorted.of(weight, tail, head)
    matrix = np.empty((len(arcs.tail), len(arcs.tail)))
    _lower_reduced(arcs, receivers, _time_innermost(covariance), matrix)
    mirror(matrix)
    matrix = square_part(matrix, np.argsort(arcs.order))
    matrix[np.diag_indices(len(matrix))] += weight.sum(axis=1)
    return matrix


@kernel
def _arcs_by_vertex(tail: Array, head: Array, vertices: int) -> tuple[Array, Array]:
    """Return each vertex's rising arcs, filled up to a multiple of _AT_ONCE with one beyond the last arc.

    They come as one array, and where each vertex's begin in it.
    """
    sizes = np.zeros(vertices, np.int64)
    for a in range(len(tail)):
        sizes[tail[a]] += 1
        sizes[head[a]] += 1
    bounds = np.zeros(vertices + 1, np.int64)
    for v in range(vertices):
        bounds[v + 1] = bounds[v] + -(-sizes[v] // _AT_ONCE) * _AT_ONCE
    members, free = np.full(bounds[-1], len(tail), np.uint64), bounds[:-1].copy()
    for a in range(len(tail)):
        for v in (tail[a], head[a]):
            members[free[v]] = a
            free[v] += 1
    return members, bounds


@vector_kernel
def _half_spread(
    arcs: _Sorted, members: Array, bounds: Array, receivers: int, covariance: Array, place: Array, out: Array
) -> None:
    """Add H to `out`, (vertices, vertices, epochs), where H + H^T = B^T W Q W B at each epoch.

    Q is covariance[place][:, place], of which H takes the lower triangle and half the diagonal. Two arcs go
    at once, each against a vertex's arcs in fours.
    """
    weight, tail, head, _ = arcs
    vertices, _, epochs = out.shape
    last = np.uint64(len(tail) - 1)
    lower = np.zeros((2, len(tail) + 1))  # two rows of Q, up to their diagonal
    first, second = np.empty(epochs), np.empty(epochs)  # the same rows of Q W B, at one vertex
    for a in range(0, len(place), 2):
        for i in range(min(2, len(place) - a)):
            row = covariance[place[a + i]]
            for b in range(a + i + 1):
                lower[i, b] = row[place[b]]
            lower[i, a + i] /= 2
        for v in range(vertices):
            if bounds[v] == bounds[v + 1] or members[bounds[v]] > np.uint64(a + 1):
                continue
            for k in range(epochs):
                first[k] = second[k] = 0.0
            for start in range(bounds[v], bounds[v + 1], _AT_ONCE):
                four = members[start : start + _AT_ONCE]
                if four[0] > np.uint64(a + 1):
                    break
                p0, p1, p2, p3 = lower[0, four[0]], lower[0, four[1]], lower[0, four[2]], lower[0, four[3]]
                q0, q1, q2, q3 = lower[1, four[0]], lower[1, four[1]], lower[1, four[2]], lower[1, four[3]]
                b0, b1, b2, b3 = four[0], min(four[1], last), min(four[2], last), min(four[3], last)
                for k in range(epochs):
                    w0, w1, w2, w3 = weight[b0, k], weight[b1, k], weight[b2, k], weight[b3, k]
                    first[k] += p0 * w0 + p1 * w1 + p2 * w2 + p3 * w3
                    second[k] += q0 * w0 + q1 * w1 + q2 * w2 + q3 * w3
            sign = 1.0 if v < receivers else -1.0
            for own, sums in ((a, first), (a + 1, second)):
                u, w = tail[own], head[own]
                for k in range(epochs):
                    out[u, v, k] += sign * weight[own, k] * sums[k]
                for k in range(epochs):
                    out[w, v, k] -= sign * weight[own, k] * sums[k]


@kernel
def _whole_by_epoch(half: Array) -> Array:
    """Return H + H^T, (epochs, n, n), from H, (n, n, epochs)."""
    size, _, epochs = half.shape
    whole, row = np.empty((epochs, size, size)), np.empty((size, epochs))
    for u in range(size):
        for v in range(size):
            for k in range(epochs):
                row[v, k] = half[u, v, k] + half[v, u, k]
        for k in range(epochs):
            for v in range(size):
                whole[k, u, v] = row[v, k]
    return whole


def spread_to_vertices(
    weight: Array, tail: Array, head: Array, shape: tuple[int, int], covariance: Array, place: Array
) -> Array:
    """Return B^T W Q W B, (epochs, vertices, vertices), where Q is covariance[place][:, place].

    `shape` has the numbers of receivers and of vertices.
    """
    arcs, (receivers, vertices) = _Sorted.of(weight, tail, head), shape
    half = np.zeros((vertices, vertices, weight.shape[1]))
    members, bounds = _arcs_by_vertex(arcs.tail, arcs.head, vertices)
    _half_spread(arcs, members, bounds, receivers, covariance, place[arcs.order].astype(np.uint64), half)
    return _whole_by_epoch(half)
