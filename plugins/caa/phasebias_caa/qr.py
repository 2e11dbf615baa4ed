"""The recursive QR factorization of Lannes and Prieur (2013), Appendix C, with Householder reflections."""

from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr, solve_triangular
from scipy.linalg.lapack import dtpqrt
from scipy.sparse import csr_array, eye_array

from phasebias import Network
from phasebias.toolkit import MISFIT, Adjustment, Array, SpanningModel, about_mean
from phasebias_caa.first_step import Covariance, ZeroSums, first_steps

_BLOCK = 16
"""LAPACK applies this many reflections at once."""


class _Held(NamedTuple):
    """The arcs' real values and the spanning unknowns, given the fixed arcs."""

    values: Array
    root: Array
    """A root of their covariance, (unknowns, any)."""
    misfits: Array


class _Biases(NamedTuple):
    """Arrays on (epochs, vertices), as in `Adjustment`."""

    values: Array
    white: Array
    inherited: Array
    relative: Array


class RecursiveQR:
    """R v = d, built up epoch by epoch.

    v holds the closure ambiguities, the newest first, and then any spanning unknowns (Remark 4.2).
    """

    def __init__(self, network: Network, covariance: Covariance | None = None):
        self._network, self._covariance = network, covariance
        graph, model = network.graph, network.model
        self._closures = graph.tree.closure_arcs[::-1]
        self._entries = np.append(self._closures, np.arange(graph.n_arcs, model.n_unknowns))
        """The unknown that each entry of v stands for. The tree's arcs are zero, and have none."""
        self._column = np.full(model.n_unknowns, -1)
        self._column[self._entries] = np.arange(len(self._entries))
        # [R d] with one more row, whose only entry is the norm of the residuals
        self._r = np.zeros((len(self._entries) + 1,) * 2, order="F")
        self._sums = ZeroSums(network)
        for rows in first_steps(network, covariance):
            self._second_step(rows.unknowns, rows.lower)
            self._sums.add(rows)
        if isinstance(model, SpanningModel):
            prior = np.pad(model.prior.toarray(), ((0, 0), (0, 1)))
            self._second_step(np.arange(model.n_unknowns), np.vstack([prior, self._sums.whitened()]))

    def _second_step(self, unknowns: Array, rows: Array) -> None:
        """Fold `rows`, (any, unknowns + 1), into [R d] (their C1.2, step 2)."""
        columns = self._column[unknowns]
        in_v = columns >= 0
        if not len(rows) or not in_v.any():
            return
        first = int(columns[in_v].min())
        below = np.zeros((len(rows), len(self._r) - first), order="F")
        below[:, columns[in_v] - first] = rows[:, :-1][:, in_v]
        below[:, -1] = rows[:, -1]
        self._r[first:, first:] = dtpqrt(0, min(_BLOCK, below.shape[1]), self._r[first:, first:], below)[0]

    def floats(self) -> tuple[Array, Array]:
        """Return the float ambiguities with zero on the tree (Eq. C1), and their covariance."""
        model = self._network.model
        root = solve_triangular(self._r[:-1, :-1], np.eye(len(self._entries)))[: len(self._closures)]
        mean, covariance = model.graph.tree.transform(model.origin), np.diag(model.arc_variances)
        mean[self._closures] += root @ self._r[:-1, -1]
        covariance[np.ix_(self._closures, self._closures)] += root @ root.T
        return mean, covariance

    def validated(self, values: Array, fixed: Array) -> Adjustment:
        """Return the solution given the integers, with the arcs that misfit left float."""
        graph = self._network.graph
        while True:
            result = self.adjustment(values, fixed)
            if not (failed := np.abs(result.misfits) > MISFIT).any():
                return result
            fixed = fixed & ~failed
            fixed[graph.kruskal(np.lexsort((-self._network.model.arc_quality, ~fixed))).datum] = True

    def _onto_the_tree(self) -> csr_array:
        """Return the S-transformation from the unknowns in any gauge to v, (entries, unknowns) (Eq. 46)."""
        model, tree = self._network.model, self._network.graph.tree
        gauges = model.gauges @ tree.gauges[model.tree.datum]  # those of our tree, on all the unknowns
        identity = eye_array(model.n_unknowns, format="csr")
        return identity[self._entries] - gauges[self._entries] @ identity[tree.datum]

    def _hold(self, start: Array, fixed: Array) -> _Held:
        """Hold the `fixed` arcs at `start`, to within their arc errors, and solve for all the rest."""
        model, arcs = self._network.model, len(start)
        spanning = (0, model.n_unknowns - arcs)
        start, held, variances = (np.pad(own, spanning) for own in (start, fixed, model.arc_variances))
        design = self._r[:-1, :-1] @ self._onto_the_tree()
        misclosure = self._r[:-1, -1] - design @ start

        # A fixed arc with an error is an observation; one without is no unknown.
        loose = held & (variances > 0)
        unknown = loose | ~held
        holds = np.eye(len(start))[np.ix_(loose, unknown)] / np.sqrt(variances[loose])[:, None]
        system = np.block([[design[:, unknown], misclosure[:, None]], [holds, np.zeros((len(holds), 1))]])
        n = int(unknown.sum())
        triangle = qr(system, mode="r")[0][:n] if n else np.zeros((0, 1))
        root = np.zeros((len(start), n))
        root[unknown] = solve_triangular(triangle[:, :n], np.eye(n))
        change = root @ triangle[:, -1]

        # The weight with which the data and the other holds give each arc, and how hard they pull at it.
        known = (design**2).sum(axis=0) - ((root.T @ design.T @ design) ** 2).sum(axis=0)
        pull = (misclosure - design @ change) @ design
        misfits = np.where(held & (known > 1), pull / np.maximum(known, 1), np.nan)
        return _Held(start + change, root, misfits[:arcs])

    def adjustment(self, values: Array, fixed: Array) -> Adjustment:
        """Return the biases given the fixed arcs, which must hold a spanning tree (Eq. C4)."""
        graph, model = self._network.graph, self._network.model
        tree = graph.kruskal(np.flatnonzero(fixed))
        gauge = np.rint(values - model.origin)[tree.datum]
        origin = model.origin + tree.gauges @ gauge
        held = self._hold(np.where(fixed, values - origin, 0.0), fixed)
        biases = _Biases(*np.zeros((4, graph.n_epochs, graph.n_vertices)))
        self._fill_brief(held, biases)
        self._fill_steady(held, biases)
        arcs, spanning = slice(None, graph.n_arcs), slice(graph.n_arcs, None)
        variances = (held.root**2).sum(axis=1)
        return Adjustment(
            values=np.where(fixed, values, origin + held.values[arcs]),
            fixed=fixed,
            sigmas=np.where(fixed, 0.0, np.sqrt(variances[arcs] + model.arc_variances)),
            misfits=held.misfits,
            biases=biases.values - graph.bias_shift(tree.potentials @ gauge),
            white_variances=biases.white,
            arc_variances=biases.inherited,
            relative_variances=biases.relative,
            spanning=held.values[spanning],
            spanning_sigmas=np.sqrt(variances[spanning]),
        )

    def _fill_brief(self, held: _Held, out: _Biases) -> None:
        """Fill in the biases that last one epoch: w = K^-1 (c - L u)."""
        graph, pull = self._network.graph, self._sums.pull(held.root)
        for rows in first_steps(self._network, self._covariance):
            where, coupling = (rows.epoch, rows.vertices), rows.upper[:, :-1]
            out.values[where] = rows.root @ (rows.upper[:, -1] - coupling @ held.values[rows.unknowns])
            less_variance, less_spread = self._sums.relief(rows, pull)
            out.white[where] = np.maximum((rows.root**2).sum(axis=1) - less_variance, 0.0)
            spread = rows.root @ coupling @ held.root[rows.unknowns] - less_spread
            out.inherited[where] = out.relative[where] = (spread**2).sum(axis=1)
            if not graph.steady:
                is_satellite = rows.vertices >= graph.n_receivers
                satellites = (rows.epoch, rows.vertices[is_satellite])
                out.relative[satellites] = _about_mean(spread[is_satellite], graph.root[satellites])

    def _fill_steady(self, held: _Held, out: _Biases) -> None:
        """Fill in the steady biases, which are the first spanning unknowns."""
        graph, model = self._network.graph, self._network.model
        if not graph.steady or not isinstance(model, SpanningModel):
            return
        if drifting := model.drifting:
            for rows in drifting.groups(graph):
                where, functions = (drifting.epoch[rows], drifting.vertex[rows]), drifting.functions[rows]
                spread = functions @ held.root
                out.values[where], out.inherited[where] = functions @ held.values, (spread**2).sum(axis=1)
                out.relative[where] = _about_mean(spread, graph.part[where])
            return
        nodes = model.bias_nodes
        own = graph.n_arcs + np.arange(len(nodes))
        variances = (held.root[own] ** 2).sum(axis=1)
        relative, part = variances.copy(), graph.node_datum[nodes]
        if graph.steady.side == "satellites":
            for members in (part == label for label in np.unique(part)):
                relative[members] = _about_mean(held.root[own[members]], part[members])
        is_steady = np.isin(graph.node, nodes)
        place = np.searchsorted(nodes, graph.node[is_steady])
        out.values[is_steady] = held.values[own][place]
        out.inherited[is_steady], out.relative[is_steady] = variances[place], relative[place]

    def bias_covariance(self, epoch: int) -> tuple[list[str], Array]:
        """Return the names of one epoch's own unknown biases, and K^-1 K^-T.

        That is their covariance given the arcs and any spanning unknowns, steady biases included. It is
        that of the white noise alone: the arcs count as exact, so neither their errors nor a float arc's
        uncertainty are in it. A solution's `sigma` has both.
        """
        rows = next(islice(first_steps(self._network, self._covariance), epoch, None))
        names = self._network.receivers + self._network.satellites
        return [names[vertex] for vertex in rows.vertices], rows.root @ rows.root.T


def _about_mean(root: Array, part: Array) -> Array:
    """Return the variances about each part's mean, from a root of the covariance."""
    variances: Array = about_mean((root @ root.T)[None], part[None])[0]
    return variances
