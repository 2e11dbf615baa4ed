"""Apply satellite biases to a network's stations, in both lanes, as the biases' user would."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from phasebias.formats.product_names import orbits_of
from phasebias.hosting.choices import Choice
from phasebias.messages import NOTE, InputError, StrategyError, log, some
from phasebias.network.build import rebuild
from phasebias.network.network import Network, layout_of, rows_of
from phasebias.observations.phase_columns import clock_product_of, has_phases
from phasebias.progress import Progress
from phasebias.quality.judging import judge
from phasebias.solutions.narrow_lane import narrow_network, narrow_signal
from phasebias.verdict.products import product_series
from phasebias.verdict.sides import Side, sides_of
from phasebias.verdict.user.lone_station import FIXABLE
from phasebias.verdict.user.narrow_product import NarrowProduct
from phasebias.verdict.user.point_positioning import position_stations, user_rows
from phasebias.verdict.user.rounding import apply_biases
from phasebias.workflows.running import run_all
from phasebias.workflows.settings import Settings


@dataclass
class Applied:
    """What the stations' users get."""

    arcs: list[pd.DataFrame] = field(default_factory=list)
    """The arcs that the biases reach, with `fixed`, and with `residual` and `sigma` in cycles, or NaN."""
    positions: list[pd.DataFrame] = field(default_factory=list)

    def add(self, other: "Applied") -> None:
        """Add the results of other stations or signals."""
        self.arcs += other.arcs
        self.positions += other.positions


@dataclass(frozen=True)
class User:
    """Applies one product."""

    sides: Mapping[str, Side]
    """Its biases, by signal."""
    settings: Settings

    def applied(self, network: Network, receivers: list[str] | None = None) -> Applied:
        """Return the results of all receivers, or of some; in the narrow lane too, if it can follow."""
        side = self.sides.get(network.signal)
        if side is None or side.timed != layout_of(network).timed:
            return Applied()
        arcs = apply_biases(network, product_series(side), receivers, fixing=True)
        applied = Applied([arcs.dropna(subset="integer")])
        signal = narrow_signal(network, self.settings.signals)
        if signal is None or not len(applied.arcs[0]):
            return applied
        if has_phases(rows_of(network)):
            if product := self._narrow_product(side, signal, rows_of(network)):
                applied.add(self._positioned(network, arcs, product, receivers))
        elif signal in self.sides:
            applied.add(self._from_float_ambiguities(network, arcs, self.sides[signal], receivers))
        return applied

    def _narrow_product(self, wide: Side, signal: str, rows: pd.DataFrame) -> NarrowProduct | None:
        """Return the narrow lane for a wide lane's `rows`; or say why the product has none for them."""
        if signal not in self.sides:
            log.log(NOTE, f"{signal} is not scored: {wide.name} has no biases of it.")
            return None
        product = NarrowProduct.of(self.sides[signal])
        if other := product.other_clocks(rows):
            own = str(product.clock_product)
            message = (
                f"{signal} is not scored: {wide.name} holds with the clocks of {own} alone, and the "
                f"observations were prepared with those of {other}. "
                f"Prepare them again, with the orbits of {orbits_of(own)}."
            )
            if signal in self.settings.signals:
                raise InputError(message)
            log.warning(message)
            return None
        if not product.clock_product:
            log.warning(
                f"{wide.name} does not name its clock product, and {signal} takes {clock_product_of(rows)}. "
                "With other orbits and clocks than its own, a good product scores like a useless one."
            )
        return product

    def _positioned(
        self, wide: Network, wide_arcs: pd.DataFrame, product: NarrowProduct, receivers: list[str] | None
    ) -> Applied:
        rows = user_rows(wide, wide_arcs, product)
        if receivers is not None:
            rows = rows[rows["receiver"].isin(receivers)]
        found = position_stations(rows, product.biases, self.settings.model.coordinates or "free")
        signal = narrow_signal(wide)
        if receivers is None and not len(found.arcs):
            log.warning(f"{signal} is not scored: the product covers none of its satellites at their times.")
        if found.undetermined:
            log.warning(
                f"{signal}: the phases do not determine {some(found.undetermined)}, so loose priors stand "
                "in. Add hours, or give the position and --coordinates constrained."
            )
        return Applied([found.arcs], [found.positions])

    def _from_float_ambiguities(
        self, wide: Network, wide_arcs: pd.DataFrame, side: Side, receivers: list[str] | None
    ) -> Applied:
        """Return the narrow lane of another program's float ambiguities, which hold no geometry."""
        integers = wide_arcs["integer"].where(wide_arcs["residual"].abs() < FIXABLE).to_numpy()
        narrow = narrow_network(wide, integers, self.settings.without_arc_errors().model)
        if narrow is None:
            return Applied()
        arcs = apply_biases(narrow, product_series(side), receivers, fixing=True).dropna(subset="integer")
        keys = ["receiver", "satellite", "arc"]
        on_fixed = arcs[keys].merge(wide_arcs, "left", keys)["fixed"].to_numpy(bool)
        return Applied([arcs.assign(fixed=arcs["fixed"] & on_fixed)])


def applied_by_strategy(
    strategy: Choice, network: Network, settings: Settings, leave_one_out: bool
) -> Applied:
    """Return the results under the biases that a strategy finds in the network itself.

    With `leave_one_out`, each station is judged by the solution of all the others.
    """
    if not leave_one_out:
        return User(_solved(strategy, network, settings), settings).applied(network)
    stations, applied = _receivers_by_station(network), Applied()
    if len(stations) < 2:
        return applied
    progress = Progress(len(stations))
    for number, (station, receivers) in enumerate(stations.items(), 1):
        counted = f"{number} of {len(stations)}{progress.left(number - 1)}"
        log.info(f"{network.signal}: solving without {station} ({counted})")
        sides = _solved(strategy, _without(network, receivers, settings), settings)
        applied.add(User(sides, settings).applied(network, receivers))
    return applied


def _receivers_by_station(network: Network) -> dict[str, list[str]]:
    """Return each station's receivers, in the stations' order by name. STATION/PART is one of STATION's."""
    stations = defaultdict(list)
    for receiver in network.receivers:
        stations[receiver.split("/")[0]].append(receiver)
    return dict(sorted(stations.items()))


def _without(network: Network, receivers: list[str], settings: Settings) -> Network:
    observations = rows_of(network)
    return rebuild(network, observations[~observations["receiver"].isin(receivers)], settings.model)


def _solved(strategy: Choice, network: Network, settings: Settings) -> dict[str, Side]:
    """Return the strategy's solution by signal, or raise StrategyError if either lane fails.

    A bad station is left out of the solution, as in `solve`, but is still scored.
    """
    network = judge(network, settings.model, settings.vetting.keep_all).network
    (entry,) = run_all([strategy], {network.signal: network}, settings, timeout=None, isolate=False).entries
    if reason := entry.stood_aside.get(network.signal):
        raise InputError(f"{strategy.name} cannot solve {network.signal}: {reason}.")
    for run in entry.runs.values():
        if run["status"] != "ok":
            raise StrategyError(f"{strategy.name} failed on {network.signal}: {run['message']}")
    return sides_of(entry)
