"""The way from a solved wide lane to the narrow lane that follows from it.

An arc's ionosphere-free phase and its wide-lane integer give its narrow lane. Those integers are known only
up to a gauge, and the narrow lane's biases move with that gauge. So the narrow lane is formed from the wide
lane's reference solution, which is the same whichever strategy found it; and its solution is then moved to
the strategy's own gauge, so that the two lanes of a stored solution belong together.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from phasebias.estimation.holding import HeldArcs
from phasebias.network.build import rebuild
from phasebias.network.modelling import ModelOptions
from phasebias.network.network import Network, layout_of, row_arcs, row_cells, rows_of
from phasebias.network.solution import Solution
from phasebias.network.views import drift_of
from phasebias.numerics import Array
from phasebias.observations.narrow_rows import carries_narrow_lane, narrow_lane_rows
from phasebias.observations.phase_columns import (
    ANTENNA_MODEL,
    METHOD,
    antenna_model_of,
    clock_product_of,
    has_phases,
    method_of,
)
from phasebias.signals import LIGHT, cycles_per_second, lanes
from phasebias.solutions.parameters import fixed_parameters, float_parameters
from phasebias.solutions.reference import follow_wide_lane, reference_form
from phasebias.storage.frames import constant
from phasebias.times import ticks


@dataclass(frozen=True, eq=False)
class FixedWideLane:
    """A wide lane's solution in the two gauges."""

    reference: Solution
    raw: Solution
    """As the strategy gave it."""

    @classmethod
    def of(cls, wide: Network, solution: Solution) -> "FixedWideLane":
        """Return that of a solution whose rows follow the network's arcs."""
        return cls(reference_form(solution, {wide.signal: layout_of(wide)}), solution)

    @property
    def integers(self) -> Array:
        """Those that go into the narrow lane, (arcs,); NaN at a float arc."""
        arcs = self.reference.ambiguities
        integers: Array = np.rint(arcs["value"].where(arcs["fixed"]).to_numpy())
        return integers


@dataclass(frozen=True, eq=False)
class NarrowLane:
    """A narrow lane to solve; or a band, which has the same unknowns."""

    network: Network

    @cached_property
    def floats(self) -> pd.DataFrame:
        """Its parameters with no arc fixed."""
        return float_parameters(self.network)

    def spanning_given(self, solution: Solution) -> Array:
        """Return the spanning unknowns' values, with a solution's fixed arcs held."""
        arcs = solution.ambiguities
        held = HeldArcs(self.network.model, arcs["value"].to_numpy(), np.where(arcs["fixed"], 0.0, np.inf))
        return held.real[len(arcs) :]

    def completed(
        self, solution: Solution, solved: Network, wide: FixedWideLane | None, held_at: Array | None = None
    ) -> Solution:
        """Return a strategy's solution with its parameters and clocks, and in the gauge of its wide lane.

        A strategy that `solved` a simpler view of the network had the spanning unknowns `held_at` some
        values; by default, at the float ones.
        """
        parameters, biases = self.floats, solution.biases
        if solved is self.network or held_at is not None:
            parameters = fixed_parameters(self.network, parameters, solution.ambiguities)
        if solved is not self.network and solved.graph.steady:
            biases = self._with_drift(
                solution, self.network.model.fit.spanning if held_at is None else held_at
            )
        solution = self.labelled(replace(solution, biases=biases, parameters=parameters))
        return follow_wide_lane(solution, self.network.signal, wide.reference, wide.raw) if wide else solution

    def labelled(self, solution: Solution) -> Solution:
        """Return a solution whose biases say what they count from."""
        return with_method(replace(solution, biases=self._with_clocks(solution.biases)), self.network)

    def _with_drift(self, solution: Solution, held_at: Array) -> pd.DataFrame:
        """Return constant biases with the drift put back that was taken out, and its error in their sigmas.

        That error is seen in how the drift changes once the solution's integers are held.
        """
        biases = solution.biases
        _, epoch, vertex = layout_of(self.network).bias_places(biases)
        taken_out, fixed = (
            drift_of(self.network, own)[epoch, vertex] for own in (held_at, self.spanning_given(solution))
        )
        change = pd.Series(fixed - taken_out, biases.index).where(biases["kind"] == "satellite")
        for group in (epoch, vertex):  # the receivers and the constants take up the means
            change -= change.groupby(group).transform("mean")
        error = np.sqrt((change**2).groupby(vertex).transform("mean").fillna(0.0))
        sigmas = {name: np.hypot(biases[name], error) for name in ("sigma", "sigma_arcs") if name in biases}
        return biases.assign(value=biases["value"] + taken_out, **sigmas)

    def _with_clocks(self, biases: pd.DataFrame) -> pd.DataFrame:
        """Add to each satellite's bias the product's clock, from which it counts.

        What the model does not follow of that clock's errors is an error of the bias, and `clock_sigma`.
        """
        rows, graph = rows_of(self.network), self.network.graph
        if not (product := clock_product_of(rows)):
            return biases
        cells, (_, epoch, vertex) = row_cells(self.network), layout_of(self.network).bias_places(biases)

        def of_satellites(column: str, of_receivers: float) -> Array:
            values = np.full(graph.root.shape, of_receivers)
            values[graph.cell_epoch[cells], graph.arc_head[graph.cell_arc[cells]]] = rows[column]
            return np.asarray(values[epoch, vertex])

        cycles = of_satellites("shared_sigma", np.nan) if "shared_sigma" in rows else np.zeros(len(biases))
        if "sigma" in biases:
            biases = biases.assign(sigma=np.hypot(biases["sigma"], np.nan_to_num(cycles)))
        metres = LIGHT * cycles / (cycles_per_second(self.network.signal) or np.nan)
        names = {"clock_product": product, ANTENNA_MODEL: antenna_model_of(rows)}
        first = np.zeros(len(biases), np.int8)
        named = {column: pd.Categorical.from_codes(first, [name]) for column, name in names.items() if name}
        return biases.assign(clock=of_satellites("clock", np.nan), clock_sigma=metres, **named)


def with_method(solution: Solution, network: Network) -> Solution:
    """Return a solution whose biases name the method of the network's rows, if those have one."""
    if not (method := method_of(rows_of(network))):
        return solution
    return replace(
        solution, biases=solution.biases.assign(**{METHOD: constant(method, len(solution.biases))})
    )


def stored_clocks(biases: pd.DataFrame) -> pd.DataFrame:
    """Return name, start (in ticks), clock and clock_sigma, for one signal's biases that have a clock."""
    if "clock" not in biases:
        return pd.DataFrame()
    rows = biases[(biases["kind"] == "satellite") & biases["clock"].notna()]
    sigma = rows["clock_sigma"].fillna(0.0) if "clock_sigma" in rows else 0.0
    times = {"name": rows["name"].astype(str), "start": ticks(rows["epoch"])}
    return pd.DataFrame(times | {"clock": rows["clock"], "clock_sigma": sigma})


def narrow_signal(wide: Network, chosen: Sequence[str] = ()) -> str | None:
    """Return the name of the narrow lane that can follow from this network, or None.

    That takes a known wide lane with ionosphere-free data. If signals are `chosen`, it must be one.
    """
    if (
        not wide.signal.endswith(":WL")
        or wide.signal not in lanes()
        or not carries_narrow_lane(rows_of(wide))
    ):
        return None
    signal = wide.signal.replace("WL", "NL")
    return signal if not chosen or signal in chosen else None


def narrow_options(wide: Network, options: ModelOptions) -> ModelOptions:
    """Return the options for the narrow lane of a wide lane as it was solved.

    A wide-lane bias that is free at every epoch steps by whole cycles between passes, and the narrow
    lane's with it. The clocks must then be free too.
    """
    per_epoch = not wide.graph.steady and len(rows_of(wide)) == len(wide.graph.cell_arc)
    return replace(options, clocks="free") if per_epoch and has_phases(rows_of(wide)) else options


def narrow_network(wide: Network, integers: Array, options: ModelOptions) -> Network | None:
    """Return the narrow lane of the arcs that have a wide-lane integer; None if there are none.

    `integers` is (arcs,), in the order of `wide.arcs`, with NaN for the arcs to leave out.
    """
    rows = narrow_lane_rows(
        rows_of(wide), integers[row_arcs(wide)], lanes()[wide.signal], options.holds_clocks
    )
    return rebuild(wide, rows, options) if len(rows) else None
