"""Double differences: which ones a network has, and an invertible operator made of them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.sparse.linalg import splu

from phasebias.graph.graph import Graph
from phasebias.graph.lattice import Lattice
from phasebias.graph.singles import SingleDifferences
from phasebias.integers.conditioning import Fix, doubt_in
from phasebias.numerics import Array, kernel, run_starts

SIGNS = np.array([1.0, -1.0, -1.0, 1.0])
"""A double difference is a row of four arcs, (r, s), (r, t), (q, s), (q, t), with these signs."""
SETS = ("all", "satellite-tree", "receiver-tree", "shortest")


def difference_variances(rows: Array, covariance: Array) -> Array:
    """Return the variances of double differences, `rows` of four arcs, from the arcs' `covariance`."""
    variances: Array = np.diag(covariance)[rows].sum(axis=1)
    for i in range(4):
        for j in range(i):
            variances += 2 * SIGNS[i] * SIGNS[j] * covariance[rows[:, i], rows[:, j]]
    return variances


@dataclass(frozen=True)
class DifferenceSet:
    """The pairs of receivers, and of satellites, that may be differenced (de Jonge 1998, 3.14)."""

    receivers: Array
    """A mask of the allowed pairs, (receivers, receivers)."""
    satellites: Array
    """The same for the satellites."""

    @classmethod
    def of(cls, graph: Graph, name: str, positions: Array | None = None) -> "DifferenceSet":
        """Return one of `SETS`. `shortest` needs the receivers' positions, (receivers, 3)."""
        receivers = np.ones((graph.n_receivers,) * 2, bool)
        satellites = np.ones((graph.n_satellites,) * 2, bool)
        if name == "receiver-tree":
            receivers = _best_tree(_common(graph, graph.arc_receiver, graph.arc_satellite))
        elif name == "satellite-tree":
            satellites = _best_tree(_common(graph, graph.arc_satellite, graph.arc_receiver))
        elif name == "shortest":
            if positions is None or not np.isfinite(positions).all():
                raise ValueError(
                    "set=shortest needs every station's position. Give RINEX files with APPROX POSITION "
                    "XYZ, or a table with the columns receiver, x, y, z."
                )
            receivers = _best_tree(1 / (1 + np.linalg.norm(positions[:, None] - positions, axis=2)))
        return cls(receivers, satellites)


def _common(graph: Graph, own: Array, other: Array) -> Array:
    """Count the single differences between each two of `own`, over all epochs."""
    columns = graph.cell_epoch.astype(np.int64) * (other.max() + 1) + other[graph.cell_arc]
    seen = csr_array((np.ones(len(columns)), (own[graph.cell_arc], columns)))
    counts: Array = (seen @ seen.T).toarray()
    return counts


def _best_tree(worth: Array) -> Array:
    tree = minimum_spanning_tree(np.where(worth > 0, 1 / np.maximum(worth, 1e-300), 0.0)).toarray() > 0
    allowed: Array = tree | tree.T | np.eye(len(worth), dtype=bool)
    return allowed


@kernel
def _loops_through(
    arcs: Array,
    new: Array,
    receiver: Array,
    satellite: Array,
    receivers: Array,
    satellites: Array,
    out: Array,
) -> int:
    """Write the double differences among one epoch's `arcs` that hold a `new` one; return how many."""
    n, found = len(arcs), 0
    first = np.full((len(receivers), len(satellites)), -1, np.int64)
    following = np.empty(n, np.int64)
    for i in range(n):
        following[i] = first[receiver[arcs[i]], satellite[arcs[i]]]
        first[receiver[arcs[i]], satellite[arcs[i]]] = i
    own = np.empty(n, np.int64)
    for a in range(n):
        if not new[a]:
            continue
        r, s, size = receiver[arcs[a]], satellite[arcs[a]], 0
        for b in range(n):
            t = satellite[arcs[b]]
            if receiver[arcs[b]] == r and t != s and satellites[s, t] and not (new[b] and b < a):
                own[size] = b
                size += 1
        for c in range(n):
            q = receiver[arcs[c]]
            if satellite[arcs[c]] != s or q == r or not receivers[r, q] or (new[c] and c < a):
                continue
            for b in own[:size]:
                d = first[q, satellite[arcs[b]]]
                while d >= 0:
                    if not (new[d] and d < a):
                        if found < len(out):
                            out[found, 0], out[found, 1] = arcs[a], arcs[b]
                            out[found, 2], out[found, 3] = arcs[c], arcs[d]
                        found += 1
                    d = following[d]
    return found


def double_differences(graph: Graph, allowed: DifferenceSet | None = None) -> Array:
    """Return every double difference of four arcs that share an epoch, (rows, 4). Rows may repeat."""
    allowed = allowed or DifferenceSet.of(graph, "all")
    fixed = (graph.arc_receiver, graph.arc_satellite, allowed.receivers, allowed.satellites)
    buffer = np.empty((4096, 4), np.int32)
    found = [buffer[:0].copy()]
    history = np.zeros(graph.n_arcs, np.uint32)
    bits = np.uint32(1) << np.arange(32, dtype=np.uint32)
    for epoch in range(graph.n_epochs):
        arcs = graph.cell_arc[graph.cells(epoch)]
        # Loops within the arcs of a recent epoch are known; take the one that covers the most.
        patterns, sizes = np.unique(history[arcs], return_counts=True)
        new = history[arcs] & bits[np.argmax(sizes @ (patterns[:, None] & bits > 0))] == 0
        if not new.any():
            continue
        while (size := _loops_through(arcs, new, *fixed, buffer)) > len(buffer):
            buffer = np.empty((size, 4), np.int32)
        found.append(buffer[:size].copy())
        history <<= np.uint32(1)
        history[arcs] |= np.uint32(1)
    return np.concatenate(found)


@kernel
def _independent(rows: Array, null: Array, code: Array, chosen: Array, used: Array) -> int:
    """Take each row that the earlier ones do not span, if it has a pivot of 1 or -1.

    `null` holds a basis of what the rows taken so far leave open, as columns. `code` is a random
    combination of those columns, which shows in four look-ups whether a row is spanned already.
    """
    n, found = null.shape[1], 0
    image, support = np.empty(n, np.int64), np.empty(n, np.int64)
    for i in range(len(rows)):
        a, b, c, d = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        misclosure = code[a] - code[b] - code[c] + code[d]
        if misclosure == 0:
            continue
        size, pivot, largest = 0, -1, 0
        for j in range(n):
            image[j] = null[a, j] - null[b, j] - null[c, j] + null[d, j]
        for j in range(n):
            if image[j] != 0:
                support[size] = j
                size, largest = size + 1, max(largest, abs(image[j]))
                if abs(image[j]) == 1:
                    pivot = j
        if pivot < 0 or largest > 4:  # large coefficients would compound, and overflow
            continue
        for arc in range(n):
            factor = null[arc, pivot] * image[pivot]
            if factor != 0:
                code[arc] -= factor * misclosure
                for j in support[:size]:
                    null[arc, j] -= factor * image[j]
        chosen[found], used[pivot] = i, True
        found += 1
    return found


def independent_differences(rows: Array, arcs: int) -> tuple[Array, Array]:
    """Return the first rows that extend to a basis of the integers, and the arcs that complete it.

    An entry equal to `arcs` stands for a known value. A row that is independent, yet would leave
    some integer vectors out of reach, is passed over. This is the exact form of the Gram-Schmidt
    test in Blewitt (1989), Appendix B.
    """
    null = np.zeros((arcs + 1, arcs), np.int16)
    null[np.arange(arcs), np.arange(arcs)] = 1
    code = np.append(np.random.default_rng(0).integers(1, 2**62, arcs), 0)
    chosen, used = np.empty(arcs, np.int64), np.zeros(arcs, bool)
    rows = np.ascontiguousarray(rows, np.int32)
    taken = [chosen[:0].copy()]
    while size := _independent(rows, null, code, chosen, used):
        taken.append(chosen[:size].copy())
    return np.concatenate(taken), np.flatnonzero(~used)


def difference_matrix(rows: Array, arcs: int) -> csr_array:
    """Return the rows as a matrix, (rows, arcs), without the entries that stand for known values."""
    entries = (np.tile(SIGNS, len(rows)), rows.ravel(), 4 * np.arange(len(rows) + 1))
    matrix = csr_array(entries, shape=(len(rows), arcs + 1))[:, :arcs]
    matrix.sum_duplicates()
    return matrix


class DifferenceOperator:
    """Blewitt's D: independent double differences, then undifferenced arcs that make it square.

    Its determinant is 1 or -1, so D and its inverse both map integers to integers.
    """

    def __init__(self, candidates: Array, arcs: int):
        self.chosen, self.undifferenced = independent_differences(candidates, arcs)
        self.differences = difference_matrix(candidates[self.chosen], arcs)
        entries = self.differences.tocoo()
        rest = np.arange(len(self.chosen), arcs)
        places = (np.append(entries.row, rest), np.append(entries.col, self.undifferenced))
        self.matrix = csc_array((np.append(entries.data, np.ones(len(rest))), places), shape=(arcs, arcs))
        self._factors = splu(self.matrix)

    def undo(self, fix: Fix, floats: Array) -> Fix:
        """Carry a fix of the differences to the arcs. The undifferenced ones take their rounded `floats`."""
        integers = self.inverse(fix.integers, np.rint(floats[self.undifferenced]))
        open_ended = doubt_in(np.ones(len(self.undifferenced), bool), seed=1)
        return replace(fix, integers=integers, doubt=self.inverse(fix.doubt, open_ended))

    def undo_both(self, fix: Fix, floats: Array) -> Fix:
        """The same for two bands: all of one's differences and `floats` come first, and then the other's."""
        halves = zip(*(np.split(own, 2) for own in (fix.integers, fix.doubt, floats)), strict=True)
        first, second = (self.undo(Fix(integers, doubt), own) for integers, doubt, own in halves)
        return replace(
            fix,
            integers=np.append(first.integers, second.integers),
            doubt=np.append(first.doubt, second.doubt),
        )

    def inverse(self, differences: Array, undifferenced: Array) -> Array:
        """Return the integers on the arcs that have these integer images."""
        arcs: Array = np.rint(self._factors.solve(np.concatenate([differences, undifferenced])))
        if not np.array_equal(self.differences @ arcs, differences):
            raise ArithmeticError("D is too ill-conditioned to invert exactly")
        return arcs


class Differences:
    """All of a network's double differences, to be taken a window of arcs at a time."""

    def __init__(self, graph: Graph, allowed: DifferenceSet | None = None):
        self._graph = graph
        allowed = allowed or DifferenceSet.of(graph, "all")
        self._singles = None
        if graph.steady:
            self._singles = SingleDifferences(graph, allowed.receivers, allowed.satellites)
            every_arc = np.ones(graph.n_arcs, bool)
            rows = self._singles.doubled(usable=every_arc, known=~every_arc)
        else:
            rows = double_differences(graph, allowed)
        latest = np.maximum(np.maximum(rows[:, 0], rows[:, 1]), np.maximum(rows[:, 2], rows[:, 3]))
        order = np.argsort(latest.astype(np.min_scalar_type(graph.n_arcs)), kind="stable")
        self.rows, self._latest = rows[order], latest[order]

    def rank(self) -> int:
        """Return how many are independent: de Jonge's number of integer functions."""
        lattice, rank, rows, latest = Lattice(self._graph.n_arcs), 0, self.rows, self._latest
        weights = np.random.default_rng(0).integers(1, 2**62, self._graph.n_arcs).tolist()
        while len(rows):
            # One row for each latest arc keeps the coefficients small.
            head = rows[run_starts(latest)].tolist()
            rank += sum(lattice.constrain(zip(row, (1, -1, -1, 1), strict=True)) for row in head)
            # A random vector that the rows so far leave free shows at once which others they span.
            probe = np.array(
                [sum(weights[k] * c for k, c in terms.items()) % 2**64 for terms in lattice.free], np.uint64
            )
            left = probe[rows[:, 0]] + probe[rows[:, 3]] != probe[rows[:, 1]] + probe[rows[:, 2]]
            rows, latest = rows[left], latest[left]
        return rank

    def losses(self, fixed: Array) -> set[str]:
        """Return a note on the closures that no double differences make up, if there are any."""
        graph = self._graph
        if graph.closures_among(fixed) == graph.closures or not (lost := graph.closures - self.rank()):
            return set()
        return {f"{lost} of the {graph.closures} closures are out of the double differences' reach"}

    def among(self, arcs: Array, known: Array, new: slice | Array) -> tuple[Array, Array]:
        """Return those that hold a `new` arc, and otherwise only `arcs` and arcs with `known` values.

        The first result gives positions in `arcs`, with len(arcs) for a known one. The second is the
        part of each difference that the known arcs make up.
        """
        place = np.where(np.isnan(known), -1, len(arcs)).astype(np.int32)
        place[arcs] = np.arange(len(arcs))
        if self._singles:
            candidates = self._singles.doubled(usable=place >= 0, known=place == len(arcs))
        elif isinstance(new, slice):
            candidates = self.rows[slice(*np.searchsorted(self._latest, [new.start, new.stop]))]
        else:
            candidates = self.rows[np.isin(self._latest, new)]
        rows = place[candidates]
        least = np.minimum(np.minimum(rows[:, 0], rows[:, 1]), np.minimum(rows[:, 2], rows[:, 3]))
        usable = (least >= 0) & (least < len(arcs))
        return rows[usable], np.nan_to_num(known)[candidates[usable]] @ SIGNS


def cells_in_loops(graph: Graph, allowed: DifferenceSet) -> Array:
    """Return a mask of the cells that some double difference holds."""
    if graph.steady:
        return SingleDifferences(graph, allowed.receivers, allowed.satellites).cells_in_loops()
    used = np.zeros(len(graph.cell_arc), bool)
    receivers, satellites = (
        pairs & ~np.eye(len(pairs), dtype=bool) for pairs in (allowed.receivers, allowed.satellites)
    )
    for epoch in range(graph.n_epochs):
        arcs = graph.cell_arc[graph.cells(epoch)]
        place, seen = (
            (graph.arc_receiver[arcs], graph.arc_satellite[arcs]),
            np.zeros((len(receivers), len(satellites))),
        )
        seen[place] = 1.0
        if allowed.satellites.all():
            loops = ((seen @ seen.T > 1) & receivers) @ seen
        else:
            loops = seen @ ((seen.T @ seen > 1) & satellites)
        used[graph.cells(epoch)] = loops[place] > 0
    return used
