"""Apply satellite biases to a network's stations, in both lanes, as the biases' user would.

Each function returns tables of the network's arcs, with `integer`, `residual` and `sigma` in cycles. They
are NaN where the biases do not reach.
"""

from collections import defaultdict
from collections.abc import Mapping

import pandas as pd

from phasebias.hosting.choices import Choice
from phasebias.messages import InputError, StrategyError, log
from phasebias.network.build import rebuild
from phasebias.network.network import Network, layout_of, rows_of
from phasebias.quality.judging import judge
from phasebias.solutions.narrow_lane import narrow_network, narrow_signal
from phasebias.verdict.products import product_series
from phasebias.verdict.sides import Side, sides_of
from phasebias.verdict.user_side import FIXABLE, apply_biases
from phasebias.workflows.running import run_all
from phasebias.workflows.settings import Settings


def residuals_of_product(
    sides: Mapping[str, Side], network: Network, settings: Settings, receiver: str | None = None
) -> list[pd.DataFrame]:
    """Return the residuals of all receivers, or of one, under a product's biases, which are by signal.

    If product and network both allow a narrow lane, a second table has that of the arcs that fix.
    """
    side = sides.get(network.signal)
    if side is None or side.timed != layout_of(network).timed:
        return []
    arcs = apply_biases(network, product_series(side), receiver)
    signal = narrow_signal(network, settings.signals)
    if signal is None or signal not in sides:
        return [arcs]
    integers = arcs["integer"].where(arcs["residual"].abs() < FIXABLE).to_numpy()
    narrow = narrow_network(network, integers, settings.without_arc_errors().model)
    if narrow is None:
        return [arcs]
    return [arcs, apply_biases(narrow, product_series(sides[signal]), receiver)]


def residuals_of_strategy(
    strategy: Choice, network: Network, settings: Settings, leave_one_out: bool
) -> list[pd.DataFrame]:
    """Return the residuals under the biases that a strategy finds in the network itself.

    With `leave_one_out`, each station is judged by the solution of all the others.
    """
    if not leave_one_out:
        return residuals_of_product(_solved(strategy, network, settings), network, settings)
    stations, residuals = _receivers_by_station(network), []
    if len(stations) < 2:
        return []
    for number, (station, receivers) in enumerate(stations.items(), 1):
        log.info(f"{network.signal}: solving without {station} ({number} of {len(stations)})")
        sides = _solved(strategy, _without(network, receivers, settings), settings)
        for receiver in receivers:
            residuals += residuals_of_product(sides, network, settings, receiver)
    return residuals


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
