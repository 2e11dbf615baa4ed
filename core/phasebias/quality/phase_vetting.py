"""Weigh and screen the narrow lane that a wide lane's rows carry, and try the positions that were given.

All of it is done on the float solution, which needs no wide-lane integer, and so once for all strategies.
The stations are free in it, so that a wrong position shows as such, and not as noise or as slips.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from phasebias.messages import log, some
from phasebias.network.build import float_network
from phasebias.network.modelling import ModelOptions
from phasebias.network.network import Network, layout_of
from phasebias.network.slow_unknowns import AXES, CONSTRAINED
from phasebias.numerics import Array
from phasebias.observations.narrow_rows import narrow_lane_rows
from phasebias.observations.phase_columns import RESIDUAL, stations_of
from phasebias.quality.phase_weights import phase_sigmas
from phasebias.quality.screening import screen
from phasebias.signals import Lane, lanes
from phasebias.solutions.parameters import float_parameters

_MISPLACED, _MISPLACED_SIGMAS = 0.03, 4.0
"""A given position is wrong if a coordinate is off by this many metres, and this many sigmas."""
_STUB = pd.Timedelta(hours=1)


@dataclass(frozen=True)
class PhaseVetting:
    """The steps, each from a wide lane's rows to the same with other phase columns."""

    lane: Lane
    options: ModelOptions

    @property
    def _floating(self) -> ModelOptions:
        return replace(self.options, coordinates="free")

    def _rows(self, wide: pd.DataFrame) -> pd.DataFrame:
        return narrow_lane_rows(wide, np.zeros(len(wide)), self.lane, self.options.holds_clocks)

    def _network(self, wide: pd.DataFrame) -> Network:
        return float_network(self._rows(wide), self._floating)

    def _trial(self, wide: pd.DataFrame, of_one_station: Array) -> Network:
        """Return a network that shows wrong positions. With free clocks it would shift as a whole.

        So it takes the product's clocks; or where those do not serve, it holds one station.
        """
        if self.lane.name in lanes():
            return replace(self, options=ModelOptions())._network(wide)
        rows = self._rows(wide.assign(marker_given=of_one_station.astype(float)))
        return float_network(rows, replace(self._floating, coordinates="constrained"))

    def weighed(self, wide: pd.DataFrame) -> pd.DataFrame:
        """Fill in `phase_sigma`."""
        carrying = wide[wide[RESIDUAL].notna()]
        sigmas = phase_sigmas(carrying, lambda sigmas: self._network(carrying.assign(phase_sigma=sigmas)))
        return wide.assign(phase_sigma=pd.Series(sigmas, carrying.index))

    def screened(self, wide: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Drop the phases that are outliers, and cut their arcs at steps. Return those faults too."""
        rows = self._rows(wide)
        kept, faults = screen(rows.assign(row=rows.index, uncut=rows["arc"]), self._floating, any_step=True)
        kept = without_stubs(kept)
        arc = pd.Series(kept["arc"].to_numpy(float), kept["row"]).reindex(wide.index)
        return wide.assign(phase_arc=arc, **{RESIDUAL: wide[RESIDUAL].where(arc.notna())}), faults

    def with_positions_tried(self, wide: pd.DataFrame) -> pd.DataFrame:
        """Warn of given positions that the phases refute. Free them, unless the user chose otherwise."""
        given = (wide["marker_given"] > 0) & wide[RESIDUAL].notna()
        receivers = wide["receiver"].cat
        station = stations_of(receivers.categories)[receivers.codes]
        unplaced = sorted(station[wide[RESIDUAL].notna() & ~given].unique())
        if unplaced and self.options.coordinates in ("fixed", "constrained"):
            log.warning(
                f"{self.lane.narrow_name}: --coordinates {self.options.coordinates} has no position to hold "
                f"for {some(unplaced)}, so those are free. Give positions with the observation files."
            )
        if self.options.coordinates == "free" or not given.any():
            return wide
        distances = _misplaced(self._trial(wide, station == station[given.to_numpy()][0]))
        freeing = self.options.coordinates is None
        for name, distance in distances[distances.index.isin(station[given].unique())].items():
            what = "It is left free." if freeing else f"It stays {self.options.coordinates}, as you asked."
            log.warning(
                f"{self.lane.narrow_name}: the phases put {name} {distance:.2f} m from its given position. "
                f"{what} Check the position, and the antenna's type and height in its header."
            )
        if not freeing:
            return wide
        return wide.assign(marker_given=wide["marker_given"].mask(given & station.isin(distances.index), 0.0))


def without_stubs(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop the short pieces that were cut off an arc, whose label before that is in `uncut`.

    The step is more often the troposphere near the horizon than a slip, and such a piece then gets the
    wrong integer.
    """
    pair = [rows["receiver"], rows["satellite"]]
    times = rows["epoch"].groupby([*pair, rows["arc"]], observed=True)
    length = times.transform("max") - times.transform("min")
    longest = length.groupby([*pair, rows["uncut"]], observed=True).transform("max")
    return rows[(length >= _STUB) | (length == longest)]


def _misplaced(network: Network) -> pd.Series:
    """Return the distance of each station that the float solution puts elsewhere than it started, by name."""
    floats, labelled = float_parameters(network), layout_of(network).parameters
    assert labelled is not None
    axes = floats[floats["kind"].isin(AXES)]
    offset = (axes["value"] - labelled["start"][axes.index]).abs()
    limit: Array = np.maximum(_MISPLACED, _MISPLACED_SIGMAS * np.hypot(axes["sigma"], CONSTRAINED.max()))
    distances = (offset**2).groupby(axes["name"]).sum() ** 0.5
    return distances[(offset > limit).groupby(axes["name"]).any()]
