"""A graph with the names and times that its codes stand for."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.graph.graph import Graph, graph_of_tracks
from phasebias.network.timescales import MODEL_COLUMN, SteadySide
from phasebias.numerics import Array, ranges, run_starts
from phasebias.times import DAY, labels, ticks


class BiasPlaces(NamedTuple):
    """The rows of a biases table that a graph has."""

    known: Array
    """A mask of the rows."""
    epoch: Array
    vertex: Array
    """One entry for each known row."""


@dataclass(frozen=True, eq=False)
class Layout:
    """Turns arrays on the arcs, and on (epochs, vertices), into tables and back."""

    signal: str
    graph: Graph
    receivers: pd.Index
    satellites: pd.Index
    starts: Array
    ends: Array
    """The first and last tick of each epoch's span."""
    timed: bool
    arcs: pd.DataFrame
    """signal, receiver, satellite, arc, start, end: one row an arc, in the graph's order."""
    steady: SteadySide | None = None
    parameters: pd.DataFrame | None = None
    """What a narrow lane's other spanning unknowns stand for: see `SlowUnknowns`."""

    def arc_table(self, **columns: Array) -> pd.DataFrame:
        """Return an ambiguities table with these columns. It names the model of which its marks speak."""
        table = self.arcs.assign(**columns)
        return table.assign(**{MODEL_COLUMN: str(self.steady)}) if self.steady else table

    def bias_table(self, **columns: Array) -> pd.DataFrame:
        """Return a biases table with these columns, each given as (epochs, vertices)."""
        present = self.graph.root >= 0
        epoch, vertex = np.nonzero(present)
        name_codes, names = pd.factorize(self.receivers.append(self.satellites), sort=True)
        is_satellite = vertex >= len(self.receivers)
        return pd.DataFrame(
            {
                "signal": pd.Categorical.from_codes(np.zeros(len(epoch), np.int8), [self.signal]),
                "epoch": labels(self.starts[epoch], self.timed),
                "end": labels(self.ends[epoch], self.timed),
                "kind": pd.Categorical.from_codes(is_satellite.view(np.int8), ["receiver", "satellite"]),
                "name": pd.Categorical.from_codes(name_codes[vertex], names),
                **{name: values[present] for name, values in columns.items()},
                "part": self.graph.part[present],
                "stretch": self.graph.node[present],
            }
        )

    def bias_places(self, biases: pd.DataFrame) -> BiasPlaces:
        """Return where the rows of a biases table stand in the graph."""
        vertex = self._vertices(biases)
        epoch = pd.Index(self.starts).get_indexer(ticks(biases["epoch"]))
        known = (vertex >= 0) & (epoch >= 0) & (self.graph.root[epoch, vertex] >= 0)
        return BiasPlaces(known, epoch[known], vertex[known])

    def at_every_epoch(self, biases: pd.DataFrame) -> pd.DataFrame:
        """Return a biases table with each row that lasts for several epochs repeated for those that have it.

        None of such a bias's error averages out, so its `sigma_arcs` is its `sigma` unless it is given.
        """
        low = np.searchsorted(self.ends, ticks(biases["epoch"]))
        high = np.searchsorted(self.starts, ticks(biases["end"]), "right")
        vertex = self._vertices(biases)
        starts_early = ticks(biases["epoch"]) < self.starts[np.minimum(low, len(self.starts) - 1)]
        earliest = (
            self.starts[0] // DAY * DAY if self.timed else self.starts[0]
        )  # a day's row opens at midnight
        lasting = (vertex >= 0) & (high - low > 1 - starts_early) & (ticks(biases["epoch"]) >= earliest)
        if not lasting.any():
            return biases
        sizes = np.where(lasting, high - low, 1)
        row, epoch = np.repeat(np.arange(len(biases)), sizes), ranges(np.where(lasting, low, 0), sizes)
        kept = ~lasting[row] | (self.graph.root[epoch, vertex[row]] >= 0)
        if "sigma" in biases and "sigma_arcs" not in biases:
            biases = biases.assign(sigma_arcs=biases["sigma"].where(lasting))
        start = np.where(lasting[row], self.starts[epoch], ticks(biases["epoch"])[row])
        repeated = biases.iloc[row].assign(epoch=labels(start, self.timed))[kept]
        # Where a longer row meets a shorter one, as at a span's last instant, the later start counts.
        repeated = repeated.iloc[np.argsort(ticks(biases["epoch"])[row][kept], kind="stable")]
        repeated = repeated.drop_duplicates(["epoch", "kind", "name"], keep="last")
        return repeated.sort_values(["epoch", "kind", "name"], ignore_index=True)

    def _vertices(self, biases: pd.DataFrame) -> Array:
        """Return each row's vertex, or -1 for a name that the graph does not have."""
        names, codes = biases["name"].cat.categories, biases["name"].cat.codes.to_numpy()
        as_receiver = self.receivers.get_indexer(names)[codes]
        as_satellite = self.satellites.get_indexer(names)[codes]
        as_satellite[as_satellite >= 0] += len(self.receivers)
        vertices: Array = np.where(biases["kind"] == "receiver", as_receiver, as_satellite)
        return vertices

    def bias_array(self, biases: pd.DataFrame, column: str = "value") -> Array:
        """Return a column of a biases table as (epochs, vertices), with NaN where it has no row."""
        values = np.full(self.graph.root.shape, np.nan)
        if len(biases):
            places = self.bias_places(biases)
            values[places.epoch, places.vertex] = biases[column].to_numpy()[places.known]
        return values

    @cached_property
    def tracks(self) -> pd.DataFrame:
        """The arcs' unbroken stretches; empty if their starts and ends alone give the same closures."""
        if not self._gaps_matter():
            return pd.DataFrame()
        arc, first, last = self.graph.tracks()
        rows = self.arcs.iloc[arc].reset_index(drop=True)
        return rows.assign(
            start=labels(np.maximum(self.starts[first], ticks(rows["start"])), self.timed),
            end=labels(np.minimum(self.ends[last], ticks(rows["end"])), self.timed),
        )

    def _gaps_matter(self) -> bool:
        """Say whether a reader who took every arc as unbroken would get another graph."""
        graph = self.graph
        if len(graph.cell_arc) == (graph.arc_last - graph.arc_first + 1).sum():
            return False
        arcs = (
            np.arange(graph.n_arcs),
            graph.arc_first,
            graph.arc_last,
            graph.arc_receiver,
            graph.arc_satellite,
        )
        unbroken, _ = graph_of_tracks(*arcs)
        if graph.steady:  # a reader may take the marks in either model
            if unbroken.rank_defect != graph.per_epoch.rank_defect:
                return True
            unbroken, _ = graph_of_tracks(
                *arcs, graph.steady.side, np.flatnonzero(run_starts(graph.steady.span))[1:]
            )
        return unbroken.rank_defect != graph.rank_defect or bool(overlapping(self.arcs).any())


def overlapping(arcs: pd.DataFrame) -> Array:
    """Return a mask of the rows whose time overlaps that of another row of the same pair."""
    pair = ["receiver", "satellite"]
    rows = arcs[pair].reset_index(drop=True).assign(start=ticks(arcs["start"]), end=ticks(arcs["end"]))
    rows = rows.sort_values([*pair, "start"])
    by_pair = rows.groupby(pair, observed=True)
    start, end = rows["start"].to_numpy(), rows["end"].to_numpy()
    latest_end = by_pair["end"].cummax().to_numpy()

    # Each of these compares a row with the one before it.
    same_pair = np.diff(by_pair.ngroup().to_numpy()) == 0
    meets_an_earlier = same_pair & (start[1:] <= latest_end[:-1])
    meets_the_last = same_pair & (start[1:] <= end[:-1])
    mask = np.zeros(len(rows), bool)
    mask[rows.index] = np.append(False, meets_an_earlier) | np.append(meets_the_last, False)
    return mask
