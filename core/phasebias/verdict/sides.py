"""One signal of one solution: what stands on either side of a comparison."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from phasebias.network.layout import Layout
from phasebias.network.network import layout_of, rows_of
from phasebias.network.solution import Solution, one_signal, signals_of, tables_of
from phasebias.network.timescales import SteadySide
from phasebias.observations.narrow_rows import carries_narrow_lane, narrow_lane_rows
from phasebias.observations.phase_columns import clock_product_of, method_of
from phasebias.signals import wide_lane_of
from phasebias.solutions.entry import Entry
from phasebias.solutions.reference import wide_lanes_first
from phasebias.times import is_timed, show_span, ticks
from phasebias.verdict.series import holding, satellite_series
from phasebias.verdict.station_match import renamed
from phasebias.verdict.whole_span import without_noise


@dataclass(frozen=True, eq=False)
class Side:
    """One signal of one solution."""

    name: str
    signal: str
    solution: Solution
    layout: Layout | None = None
    """The network's, if the solution's rows are that network's arcs."""
    wide: "Side | None" = None
    """The wide lane on which a narrow lane rests."""
    own_data: bool = False
    """It was made from this run's observations, so only its integers can bear witness for it."""
    derived: bool = False
    """Its ambiguities are not its own: they are what its biases imply for the observations."""
    observations: pd.DataFrame | None = None
    """What it should fit. A narrow lane that rests on a wide lane has the ionosphere-free values."""
    coupling: float = 0.0
    """By how many cycles it moves with one cycle of its wide lane; 0 if it rests on none."""
    of_bands: bool = False
    """Its arcs were formed from those of bands, whose biases give it none."""

    @cached_property
    def series(self) -> pd.DataFrame:
        """The satellite biases; a narrow lane's only where its wide lane is known, with that as `wide`."""
        series = satellite_series(self.solution)
        if not self.coupling or not len(series):
            return series
        if not self.wide or not len(self.wide.series):
            return series[:0]
        wide = self.wide.series
        row = holding(wide, series["name"], series["start"].to_numpy())
        return series.assign(wide=without_noise(wide)[row])[row >= 0].reset_index(drop=True)

    @property
    def timed(self) -> bool:
        """Whether its epochs are timestamps."""
        any_table = next(iter(tables_of(self.solution).values()))
        return is_timed(any_table["end"])

    @property
    def hint(self) -> str | None:
        """What its reader knows that may explain biases which differ, worded to follow its name."""
        hints = self.solution.info.get("hints", {})
        if self.signal not in hints:
            return None
        return str(hints[self.signal]).replace("--sign NAME", f"--sign {self.name}")

    @property
    def clocks(self) -> str | None:
        """The clock product that its narrow lanes go with, if its file or its table says."""
        name = self.solution.info.get("clocks") or clock_product_of(self.solution.biases)
        return str(name) if name else None

    @property
    def method(self) -> str:
        """How its biases came about, if that gives them another meaning than the usual one."""
        return method_of(self.solution.biases)

    @property
    def is_wide_lane_without_codes(self) -> bool:
        """Whether it is a wide lane whose biases hold the ionosphere."""
        return bool(self.method) and self.signal.endswith("WL")

    @property
    def causal(self) -> bool:
        """Whether each bias is as it was known at its epoch, before later data settled the arcs' gauge."""
        return bool(self.solution.info.get("causal"))

    @property
    def has_receiver_clocks(self) -> bool:
        """Whether its receivers' biases count from their code clocks, which differ from run to run."""
        return len(self.solution.parameters) > 0

    @property
    def has_integers(self) -> bool:
        """Whether it has ambiguities, fixed or float, as arcs or as double differences."""
        return len(self.solution.ambiguities) > 0 or len(self.solution.differences) > 0

    def with_solution(self, solution: Solution) -> "Side":
        """Return the side with changed tables. Integers that were derived from the old ones go."""
        if self.derived:
            solution = Solution(biases=solution.biases, info=solution.info)
        same_arcs = len(solution.ambiguities) == len(self.solution.ambiguities)
        return replace(self, solution=solution, derived=False, layout=self.layout if same_arcs else None)

    def with_stations_renamed(self, names: Mapping[str, str]) -> "Side":
        """Return the side with other `names` for some stations."""
        if not names:
            return self
        wide = self.wide.with_stations_renamed(names) if self.wide else None
        return replace(self, solution=renamed(self.solution, names), layout=None, wide=wide)

    def without_satellites(self, names: list[str]) -> "Side":
        """Return the side as if it had no biases of these satellites."""
        biases = self.solution.biases
        kept = biases[(biases["kind"] != "satellite") | ~biases["name"].isin(names)]
        return self.with_solution(replace(self.solution, biases=kept))

    @cached_property
    def satellites(self) -> set[str]:
        """The names of all its satellites."""
        names: set[str] = set()
        for table in tables_of(self.solution).values():
            for column in {"satellite", "satellite_a", "satellite_b"} & set(table):
                names |= set(table[column].unique())
        return names | set(self.series["name"].unique() if len(self.series) else ())

    def coverage(self) -> str:
        """Return its signal and span, in words."""
        tables = tables_of(self.solution).values()
        starts = [table["epoch"] if "epoch" in table else table["start"] for table in tables]
        first = min(int(ticks(column).min()) for column in starts)
        last = max(int(ticks(table["end"]).max()) for table in tables)
        return f"{self.signal} from {show_span(first, last, self.timed)}"


def sides_of(entry: Entry) -> dict[str, Side]:
    """Return an entry's signals by name, each narrow lane tied to its wide lane."""
    sides: dict[str, Side] = {}
    for signal in wide_lanes_first(signals_of(entry.solution)):
        lane, network = wide_lane_of(signal), entry.networks.get(signal)
        observed = entry.observed.get(signal, network)
        rows = rows_of(observed) if observed else None
        wide = sides.get(lane.name) if lane else None
        solution = one_signal(entry.solution, signal)
        if lane and wide and rows is not None and "wide_lane" in rows:
            rows = rows.assign(value=rows["value"] + lane.coupling * rows["wide_lane"])
        elif lane and wide and wide.observations is not None and carries_narrow_lane(wide.observations):
            holds_clocks = SteadySide.of_table(solution.ambiguities) is not None
            rows = narrow_lane_rows(wide.observations, np.zeros(len(wide.observations)), lane, holds_clocks)
        elif lane and network and entry.own_data:  # its observations were given as they are
            lane = wide = None
        elif lane:
            rows = None
        sides[signal] = Side(
            name=entry.name,
            signal=signal,
            solution=solution,
            layout=layout_of(network) if network else None,
            wide=wide,
            own_data=entry.own_data,
            derived=signal in entry.derived,
            observations=rows,
            coupling=lane.coupling if lane else 0.0,
        )
    return sides
