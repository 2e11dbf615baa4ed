"""The reference solution: Lannes and Prieur (2013), 2.5, extended to outages and split networks.

Solutions that differ only by a gauge and a datum have the same one. docs/problem.md defines it.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from phasebias.graph.graph import Graph
from phasebias.network.layout import Layout
from phasebias.network.solution import Solution, joined, one_signal, signals_of
from phasebias.numerics import Array
from phasebias.signals import wide_lane_of
from phasebias.solutions.inferred import graph_of_arcs, inferred_layout
from phasebias.times import ticks


def reference_form(
    solution: Solution, layouts: Mapping[str, Layout] | None = None, reference: str | None = None
) -> Solution:
    """Return the reference solution of every signal, each narrow lane on its wide lane's.

    `layouts` has the signals whose rows follow a network's arcs. For the others, `reference` names
    the receiver whose bias is zero.
    """
    layouts = layouts or {}
    raw = {signal: one_signal(solution, signal) for signal in signals_of(solution)}
    done: dict[str, Solution] = {}
    for signal in wide_lanes_first(raw):
        own, lane = raw[signal], wide_lane_of(signal)
        if lane and lane.name in raw:
            own = follow_wide_lane(own, signal, before=raw[lane.name], after=done[lane.name])
        done[signal] = _of_one_signal(own, layouts.get(signal), reference)
    return joined(done.values())


def wide_lanes_first(signals: Iterable[str]) -> list[str]:
    """Return the signals with the narrow lanes last, so that each follows the wide lane on which it rests."""
    return sorted(signals, key=lambda signal: wide_lane_of(signal) is not None)


def _of_one_signal(solution: Solution, layout: Layout | None, reference: str | None) -> Solution:
    """Return as much of the reference form as the solution's tables allow."""
    arcs, biases = solution.ambiguities, solution.biases
    if not len(arcs) and not len(biases):
        return solution
    if not len(biases):
        return _zero_on_a_tree(solution)
    if not len(arcs):
        return _starting_near_zero(solution)
    if not (biases["kind"] == "receiver").any():
        return solution
    layout = layout or inferred_layout(solution, reference)
    return _in_full(solution, layout) if layout else solution


def _in_full(solution: Solution, layout: Layout) -> Solution:
    """Return the reference form of both tables; the solution as it is, if it lacks a bias.

    With mu, the reference gauge, the sum N + receiver bias - satellite bias stays the same:

        bias[k, v] <- bias[k, v] - bias[k, root of v] + mu[k, v]
        N[arc]     <- N[arc] - (mu[receiver] - mu[satellite])
    """
    graph = layout.graph
    biases = layout.bias_array(solution.biases)  # (epochs, vertices), in cycles
    if np.isnan(biases[graph.root >= 0]).any():
        return solution
    biases = graph.on_datum(biases)
    potential = _reference_gauge(graph, biases)
    biases += graph.bias_shift(potential)
    known, epoch, vertex = layout.bias_places(solution.biases)
    table = solution.biases[known].assign(value=biases[epoch, vertex], part=graph.part[epoch, vertex])
    gauge = potential[graph.arc_nodes[:, 0]] - potential[graph.arc_nodes[:, 1]]
    arcs = solution.ambiguities.assign(value=solution.ambiguities["value"] - gauge)
    return replace(solution, ambiguities=arcs, biases=table.reset_index(drop=True))


def _reference_gauge(graph: Graph, biases: Array) -> Array:
    """Return the integers, (nodes,), that bring each bias that can still move into [-1/2, 1/2), in order.

    `biases` is (epochs, vertices), in cycles, and zero at the roots. A gauge moves a bias by the
    integer of its node less that of its root's, so only the first bias of each such pair can be free.
    """
    epoch, vertex = np.nonzero(graph.node >= 0)
    node = graph.node[epoch, vertex].astype(np.int64)
    root_node = graph.root_node[epoch, vertex]
    pair = node * (node.max() + 1) + root_node
    first = np.flatnonzero(~pd.Series(pair).duplicated().to_numpy())
    lattice = graph.lattice()
    movable = first[lattice.pin_differences(node[first].tolist(), root_node[first].tolist())]
    shifts = -np.floor(biases[epoch[movable], vertex[movable]] + 0.5)
    potential: Array = np.rint(lattice.pinned_matrix() @ shifts)
    return potential


def _zero_on_a_tree(solution: Solution) -> Solution:
    """Return ambiguities in the gauge that is zero on a tree of the earliest arcs, the fixed ones first."""
    arcs = solution.ambiguities
    tree = graph_of_arcs(solution).kruskal(np.lexsort((ticks(arcs["start"]), ~arcs["fixed"])))
    return replace(solution, ambiguities=arcs.assign(value=tree.transform(arcs["value"].to_numpy())))


def _starting_near_zero(solution: Solution) -> Solution:
    """Return biases moved by whole cycles, so that each one's series starts in [-1/2, 1/2)."""
    biases = solution.biases
    first = biases.sort_values("epoch").groupby(["kind", "name"], observed=True)["value"].transform("first")
    return replace(solution, biases=biases.assign(value=biases["value"] - np.floor(first + 0.5)))


def follow_wide_lane(narrow: Solution, signal: str, before: Solution, after: Solution) -> Solution:
    """Move a narrow lane's biases as its wide lane moves from the gauge `before` to the gauge `after`.

    Each gains coupling * (wide after - wide before), in cycles. Those without a wide lane are dropped.
    """
    lane = wide_lane_of(signal)
    if not lane or not len(narrow.biases) or not len(before.biases):
        return narrow
    wide_before = value_at(after.biases, before.biases, before.biases["value"].to_numpy())
    moved = after.biases["value"].to_numpy() - wide_before
    value = narrow.biases["value"] + lane.coupling * value_at(narrow.biases, after.biases, moved)
    return replace(narrow, biases=narrow.biases.assign(value=value).dropna(subset="value"))


def value_at(table: pd.DataFrame, source: pd.DataFrame, values: Array) -> Array:
    """Return, for each row of a biases `table`, the entry of `values` whose row of `source` holds then.

    `source` is a biases table too, and `values` has an entry for each of its rows. Where none holds
    for that receiver or satellite, the result is NaN.
    """
    names = pd.Categorical(source["name"]).categories
    own, other = _by_time(table, names), _by_time(source, names)
    latest = pd.merge_asof(own, other, on="time", by="key", suffixes=("", "_source"))
    latest = latest.sort_values("row")
    row = latest["row_source"].fillna(-1).to_numpy(int)
    holds = (row >= 0) & (latest["time"].to_numpy() <= ticks(source["end"])[row])
    return np.where(holds, values[row], np.nan)


def _by_time(biases: pd.DataFrame, names: pd.Index) -> pd.DataFrame:
    """Return a biases table's key (whose bias it is, among `names`), time (in ticks) and row, by time."""
    name = pd.Categorical(biases["name"])
    key = 2 * names.get_indexer(name.categories)[name.codes] + (biases["kind"] == "satellite").to_numpy()
    rows = {"key": key, "time": ticks(biases["epoch"]), "row": np.arange(len(biases))}
    return pd.DataFrame(rows).sort_values("time", kind="stable")
