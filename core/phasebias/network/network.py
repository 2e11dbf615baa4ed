"""What a strategy is given."""

from typing import Any

import numpy as np
import pandas as pd

from phasebias.estimation.adjustment import Adjustment, adjust
from phasebias.estimation.evidence import weigh_evidence
from phasebias.estimation.model import Model
from phasebias.estimation.risk import WITH_TAILS, risk_with_tails
from phasebias.graph.graph import Graph
from phasebias.messages import count
from phasebias.network.layout import Layout
from phasebias.network.solution import Solution
from phasebias.numerics import Array, run_starts
from phasebias.observations.narrow_rows import carries_narrow_lane
from phasebias.times import labels


def _freeze_arrays(owner: object) -> None:
    for value in vars(owner).values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False


class Network:
    """One signal's observations with their graph, read-only. `phasebias.networks` makes them."""

    def __init__(
        self, observations: pd.DataFrame, layout: Layout, model: Model, row_cell: Array, positions: Array
    ):
        self._observations = observations
        self._layout = layout
        self._model = model
        self._row_cell = row_cell
        self._positions = positions
        for owner in (self, model, model.graph, layout):
            _freeze_arrays(owner)

    def __repr__(self) -> str:
        sizes = [
            count(len(self.receivers), "receiver"),
            count(len(self.satellites), "satellite"),
            count(self.graph.n_arcs, "arc"),
            count(self.closures, "closure"),
        ]
        return f"<Network {self.signal}: {', '.join(sizes)}>"

    @property
    def signal(self) -> str:
        """The signal's name."""
        return self._layout.signal

    @property
    def observations(self) -> pd.DataFrame:
        """A copy of the observations. Do not rely on the order of the rows."""
        return self._observations.copy()

    @property
    def arcs(self) -> pd.DataFrame:
        """signal, receiver, satellite, arc, start, end. Every array on the arcs is in this order."""
        return self._layout.arcs.copy()

    @property
    def receivers(self) -> list[str]:
        """The receivers' names, sorted."""
        return list(self._layout.receivers)

    @property
    def satellites(self) -> list[str]:
        """The satellites' names, sorted."""
        return list(self._layout.satellites)

    @property
    def epochs(self) -> pd.Index:
        """The first epoch of each span over which all the biases are constant."""
        return pd.Index(labels(self._layout.starts, self._layout.timed))

    @property
    def satellite_epochs(self) -> pd.Index:
        """The first epoch of each span over which the satellites' biases are constant."""
        return self._span_starts("satellites")

    @property
    def receiver_epochs(self) -> pd.Index:
        """The same for the receivers."""
        return self._span_starts("receivers")

    def _span_starts(self, side: str) -> pd.Index:
        steady = self.graph.steady
        return self.epochs[run_starts(steady.span)] if steady and steady.side == side else self.epochs

    @property
    def positions(self) -> Array:
        """The receivers' earth-fixed positions, (receivers, 3), in metres; NaN where unknown."""
        return self._positions

    @property
    def graph(self) -> Graph:
        """The graph, in integer codes."""
        return self._model.graph

    @property
    def model(self) -> Model:
        """The data and their weights, in integer codes."""
        return self._model

    @property
    def rank_defect(self) -> int:
        """The dimension of the gauges."""
        return self.graph.rank_defect

    @property
    def closures(self) -> int:
        """The number of arcs, less the rank defect."""
        return self.graph.closures

    @property
    def arc_sigma(self) -> float:
        """The deviation of the arc errors, in cycles."""
        return self._model.arc_sigma

    @property
    def has_narrow_lane(self) -> bool:
        """Whether it is a wide lane from whose integers a narrow lane can follow."""
        return self.signal.endswith(":WL") and carries_narrow_lane(self._observations)

    def observations_in(self, cells: Array) -> int:
        """Return the number of observations in a mask of the graph's cells."""
        return int(cells[self._row_cell].sum())

    def solution(self, values: Array, fixed: Array, *, validate: bool = False, **info: Any) -> Solution:
        """Return the least-squares solution given the integers `values` on the arcs in the mask `fixed`.

        With `validate`, a cluster that the data put a cycle away is moved, or left float if they are
        not sure; so is an arc that lies over 0.3 cycle from its integer. Other keywords go to
        `Solution.info`.
        """
        values, fixed = np.asarray(values, float), np.asarray(fixed, bool)
        if not values.shape == fixed.shape == (self.graph.n_arcs,):
            raise ValueError(f"values and fixed need one entry for each of the {self.graph.n_arcs} arcs")
        result = adjust(self._model, values, np.where(fixed, 0.0, np.inf), validate)
        if not validate:
            return self.tables(result, **info)
        weighed = weigh_evidence(self._model, values, fixed, result)
        if weighed.moved or weighed.doubted:
            result = adjust(self._model, weighed.values, np.where(weighed.fixed, 0.0, np.inf), validate)
        freed = int((fixed & ~result.fixed).sum())
        if freed or weighed.note:
            notes = (
                info.get("message"),
                weighed.note,
                freed and f"validation left {count(freed, 'arc')} float",
            )
            info["message"] = "; ".join(note for note in notes if note)
        other_risks = info.get("failure_probability", 0.0) + weighed.risk
        info[WITH_TAILS] = risk_with_tails(
            self.graph, result.values, result.fixed, result.figures, other_risks
        )
        return self.tables(result, **info)

    def tables(self, result: Adjustment, **info: Any) -> Solution:
        """Return the arrays of an adjustment as a solution's tables."""
        values = result.values + 0.0  # turns -0.0 into 0.0
        ambiguities = self._layout.arc_table(value=values, fixed=result.fixed, sigma=result.sigmas)
        biases = self._layout.bias_table(
            value=result.biases,
            sigma=np.sqrt(result.white_variances + result.arc_variances),
            sigma_arcs=np.sqrt(result.relative_variances),
        )
        return Solution(ambiguities, biases, info=info)


# The core's own view of a network. These are functions, so that they are no part of the public class.


def layout_of(network: Network) -> Layout:
    """Return the names and times that the network's codes stand for."""
    return network._layout


def rows_of(network: Network) -> pd.DataFrame:
    """Return the observations themselves, not a copy. The caller must not change them."""
    return network._observations


def row_cells(network: Network) -> Array:
    """Return the cell of each row of `rows_of`."""
    return network._row_cell


def row_arcs(network: Network) -> Array:
    """Return the arc of each row of `rows_of`."""
    arcs: Array = network.graph.cell_arc[network._row_cell]
    return arcs


def with_rows(network: Network, rows: pd.DataFrame) -> Network:
    """Return the same network, with rows that differ only in columns which its model does not use."""
    return Network(rows, network._layout, network.model, network._row_cell, network.positions)


def reordered(network: Network, order: Array) -> Network:
    """Return the same network, with its observations listed in another order."""
    rows = network._observations.iloc[order].reset_index(drop=True)
    return Network(rows, network._layout, network.model, network._row_cell[order], network.positions)
