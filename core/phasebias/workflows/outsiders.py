"""Make other programs' solutions ready to meet ours: the same signals, and integers where they lack any."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from phasebias.formats.records import APPLIED_PRODUCT
from phasebias.formats.roles import ANTENNAS, PRECISE_ORBITS
from phasebias.messages import log
from phasebias.network.build import rebuild
from phasebias.network.modelling import ModelOptions
from phasebias.network.network import Network, layout_of, rows_of
from phasebias.network.solution import Solution, joined, one_signal, signals_of, tables_of
from phasebias.network.views import per_epoch
from phasebias.observations.recognised import Recognised
from phasebias.signals import wide_lane_of
from phasebias.solutions.entry import Entry
from phasebias.solutions.narrow_lane import narrow_signal
from phasebias.solutions.outside import Outside
from phasebias.times import ticks
from phasebias.verdict.lanes_of_bands import bands_of
from phasebias.verdict.products import product_series
from phasebias.verdict.sides import Side, sides_of
from phasebias.verdict.user.implied import implied_integers, implied_narrow_lane

_UNNAMED = "default"
"""The signal of a table that names none."""


def outside_entries(
    outside: Sequence[Outside], networks: Mapping[str, Network], chosen: Sequence[str]
) -> list[Entry]:
    """Return an entry for each solution, with the `chosen` signals alone, if any are chosen.

    Where one has biases alone, and there is a network of that signal, it gets the integers that they imply.
    """
    known = set(networks) or {signal for item in outside for signal in signals_of(item.solution)}
    entries = []
    for item in outside:
        solution = _named_like_the_others(item, networks, known)
        entry = Entry(item.name, _chosen_signals(solution, chosen, item.name), observed=networks)
        _add_implied_integers(entry, networks)
        entries.append(entry)
    return entries


def files_of(outside: Sequence[Outside]) -> list[Path]:
    """Return the files that these solutions were read from."""
    return [file for item in outside for file in item.files]


def without_idle_antennas(inputs: Recognised) -> Recognised:
    """Return the inputs less their antenna files, if those are there for outside wide lanes alone."""
    if inputs.has_raw_observations and inputs.serving(PRECISE_ORBITS):
        return inputs
    return replace(inputs, files=tuple(file for file in inputs.files if not file.format.serves(ANTENNAS)))


def corrected_receivers(network: Network) -> list[str]:
    """Return the receivers from whose values another program has taken a product's biases already."""
    rows = rows_of(network)
    if APPLIED_PRODUCT not in rows:
        return []
    return sorted(set(rows["receiver"][rows[APPLIED_PRODUCT].notna()]))


def with_known_signal(item: Outside, known: set[str]) -> Solution:
    """Return the solution. If it names no signal, and just one is `known`, it is taken to hold that one."""
    named = known - {_UNNAMED}
    if signals_of(item.solution) != [_UNNAMED] or len(named) != 1:
        return item.solution
    (signal,) = named
    log.warning(f"{item.name} names no signal, and was taken as {signal}.")
    return _renamed(item.solution, signal)


def _named_like_the_others(item: Outside, networks: Mapping[str, Network], known: set[str]) -> Solution:
    """Return the solution, so that it meets the other side when one of the two names no signal."""
    if _UNNAMED not in networks:
        return with_known_signal(item, known)
    if len(networks) == 1 and len(signals_of(item.solution)) == 1:
        return _renamed(item.solution, _UNNAMED)
    return item.solution


def _renamed(solution: Solution, signal: str) -> Solution:
    tables = {name: table.assign(signal=signal) for name, table in tables_of(solution).items()}
    return Solution(**tables, info=solution.info)


def _chosen_signals(solution: Solution, chosen: Sequence[str], name: str) -> Solution:
    """Return the chosen signals, each narrow lane with its wide lane. A solution with none stays whole."""
    if not chosen:
        return solution
    wide_lanes = [lane.name for signal in chosen if (lane := wide_lane_of(signal))]
    present = signals_of(solution)
    bands = [band for signal in chosen if signal not in present for band in bands_of(signal)]
    kept = [signal for signal in present if signal in (*chosen, *wide_lanes, *bands)]
    if not kept:
        log.warning(f"{name} has none of the chosen signals, only {', '.join(signals_of(solution))}.")
        return solution
    return joined(one_signal(solution, signal) for signal in kept)


def _add_implied_integers(entry: Entry, networks: Mapping[str, Network]) -> None:
    """Give each signal that has biases alone the integers that a user of those biases would fix."""
    for signal, side in sides_of(entry).items():
        observed = networks.get(side.wide.signal if side.wide else signal)
        if side.has_integers or (observed and corrected_receivers(observed)):
            continue
        if signal in networks:
            found = _of_its_own_network(side, networks[signal])
        elif side.wide and side.wide.signal in networks:
            found = _by_way_of_the_wide_lane(side, networks[side.wide.signal])
        else:
            continue
        if found:
            entry.networks[signal], implied = found
            entry.solution = joined([entry.solution, implied])
            entry.derived.add(signal)
            entry.runs[signal] = {"message": "integers derived from its biases and the observations"}


def _of_its_own_network(side: Side, network: Network) -> tuple[Network, Solution] | None:
    """Return the model in which the implied integers can be claimed, and those; None if none is fixed."""
    if layout_of(network).timed != side.timed:
        return None
    series = product_series(side)
    if len(rows_of(network)) > len(network.graph.cell_arc):
        # A user's receiver is free at every epoch, so these integers cannot claim what longer spans tie.
        network = rebuild(network, rows_of(network), ModelOptions(arc_sigma=network.arc_sigma))
    elif not _is_steady_enough(series, network):
        network = per_epoch(network)
    implied = implied_integers(network, series)
    return (network, implied) if implied.ambiguities["fixed"].any() else None


def _by_way_of_the_wide_lane(side: Side, wide: Network) -> tuple[Network, Solution] | None:
    """Return the same for a narrow lane, if the wide lane's rows carry one."""
    if layout_of(wide).timed != side.timed or narrow_signal(wide) != side.signal:
        return None
    return implied_narrow_lane(wide, side)


def _is_steady_enough(series: pd.DataFrame, network: Network) -> bool:
    """Say whether the integers that these biases imply can claim all of a steady network's closures.

    They cannot if a bias changes within one of its spans, since it may step by whole cycles between passes.
    """
    steady = network.graph.steady
    if not steady or not layout_of(network).steady or not len(series):
        return True
    if steady.side != "satellites":
        return False
    starts = ticks(network.satellite_epochs)
    within = series[(series["end"] >= starts[0]) & (series["start"] <= layout_of(network).ends[-1])]
    first_span = np.searchsorted(starts, np.maximum(within["start"], starts[0]), "right")
    last_span = np.searchsorted(starts, within["end"], "right")
    before = pd.Series(last_span, within.index).groupby(within["name"]).shift().to_numpy()
    changed = within.groupby("name")["value"].diff().fillna(0.0).to_numpy() != 0
    return not (changed & (before == first_span)).any()
