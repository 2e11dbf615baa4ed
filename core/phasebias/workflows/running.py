"""Run strategies over all signals and both lanes."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from phasebias.hosting.choices import Choice, after_wide_lane
from phasebias.hosting.runner import Job, Run, run_strategies
from phasebias.messages import log, some
from phasebias.network.band_pair import BandPair
from phasebias.network.network import Network, layout_of, rows_of
from phasebias.network.solution import joined
from phasebias.numerics import Array, side_by_side, threaded
from phasebias.observations.losses import Losses, Reason
from phasebias.observations.phase_columns import has_geometry, is_band, method_of
from phasebias.quality.judging import Member, Record, judge
from phasebias.quality.stations_table import warn_of
from phasebias.solutions.entry import Entry
from phasebias.solutions.ionospheric_fixing import fix_wide_lane
from phasebias.solutions.narrow_lane import (
    FixedWideLane,
    NarrowLane,
    narrow_network,
    narrow_options,
    narrow_signal,
    with_method,
)
from phasebias.solutions.parameters import undetermined
from phasebias.times import show
from phasebias.workflows.band_runs import run_on_bands
from phasebias.workflows.second_run import run_on_lanes
from phasebias.workflows.settings import Settings


@dataclass(frozen=True)
class Solved:
    """What the strategies gave."""

    entries: list[Entry]
    """One for each strategy, with all its signals."""
    stations: dict[str, dict[Member, Record]]
    """By signal: what became of the stations in the first strategy's narrow lane."""
    losses: Losses
    """What those narrow lanes lack of the rows that carried them."""


def run_all(
    choices: Sequence[Choice],
    networks: Mapping[str, Network],
    settings: Settings,
    timeout: float | None,
    isolate: bool,
    pairs: Sequence[BandPair] = (),
) -> Solved:
    """Run each strategy on each network; then on the narrow lane of the wide-lane arcs that it fixed.

    A failed run is recorded in its entry, and not raised. So is the reason why a strategy stood aside.
    `pairs` are those of the networks that are two bands of one adjustment.
    """
    entries = {choice.name: Entry(choice.name, own_data=True) for choice in choices}
    bands = {signal: network for signal, network in networks.items() if is_band(rows_of(network))}
    for run, observed in run_on_bands(choices, bands, pairs, timeout, isolate):
        _record(entries[run.name], run)
        entries[run.name].observed = {**entries[run.name].observed, observed.signal: observed}
    for network in bands.values():
        _warn_of_undetermined(NarrowLane(network))
    followers = []
    others = [network for signal, network in networks.items() if signal not in bands]
    for choice, run in _first_runs(choices, others, timeout, isolate):
        _record(entries[run.name], run)
        signal = narrow_signal(run.network, settings.signals)
        if run.solution is not None and signal is not None and signal not in networks:
            wide = FixedWideLane.of(run.network, run.solution)
            followers.append(_Follower(after_wide_lane(choice, run.solution), run.network, wide))
    lanes, firsts = _narrow_lanes(followers, settings)
    for run, lane in _narrow_runs(lanes, timeout, isolate):
        entry = entries[run.name]
        _record(entry, run)
        entry.observed = {**entry.observed, lane.network.signal: lane.network}
    stations = {signal: first.records or {} for signal, first in firsts.items()}
    return Solved(
        list(entries.values()), stations, sum((first.losses for first in firsts.values()), Losses())
    )


def _first_runs(
    choices: Sequence[Choice], networks: Sequence[Network], timeout: float | None, isolate: bool
) -> Iterator[tuple[Choice, Run]]:
    """Yield each strategy's run on each network. A wide lane without codes is fixed once, for all."""
    jobs = [
        Job(choice, network) for network in networks if not method_of(rows_of(network)) for choice in choices
    ]
    runs = iter(run_strategies(jobs, timeout, isolate) if jobs else [])
    for network in networks:
        if not method_of(rows_of(network)):
            yield from ((choice, next(runs)) for choice in choices)
            continue
        log.info(f"Fixing {network.signal} without codes")
        began = time.perf_counter()
        solution = with_method(replace(fix_wide_lane(network), tracks=layout_of(network).tracks), network)
        run = Run("", network, solution, solution.info["message"], time.perf_counter() - began)
        for choice in choices:
            own = replace(run, solution=None, message=choice.error) if choice.error else run
            yield choice, replace(own, name=choice.name)


@dataclass(frozen=True, eq=False)
class _Follower:
    """A strategy that has solved a wide lane, from which a narrow lane can follow."""

    choice: Choice
    network: Network
    wide: FixedWideLane

    @property
    def key(self) -> tuple[Network, bytes]:
        """The same for all that fixed the same integers, which share one narrow lane."""
        return self.network, (self.wide.integers + 0.0).tobytes()


@dataclass(frozen=True)
class _Judged:
    lane: NarrowLane
    records: dict[Member, Record] | None = None
    """What became of its stations; None for a lane of float ambiguities, which is not judged."""
    losses: Losses = field(default_factory=Losses)


def _narrow_lanes(
    followers: Sequence[_Follower], settings: Settings
) -> tuple[dict[_Follower, NarrowLane], dict[str, _Judged]]:
    """Return the followers' narrow lanes; and, by signal, the first one that was judged."""
    distinct = {follower.key: follower for follower in reversed(followers)}
    made = dict(zip(distinct, threaded(partial(_narrow_lane, settings), distinct.values()), strict=True))
    lanes, firsts = {}, {}
    for follower in followers:
        if not (judged := made[follower.key]):
            name, signal = follower.choice.name, follower.network.signal
            log.warning(f"{name} fixed no arc of {signal}, so it has no narrow lane.")
            continue
        lanes[follower], signal = judged.lane, judged.lane.network.signal
        if judged.records is not None and signal not in firsts:
            firsts[signal] = judged
            warn_of(signal, judged.records)
            _warn_of_undetermined(judged.lane)
            _warn_of_restarts(judged.lane.network)
    return lanes, firsts


def _narrow_lane(settings: Settings, follower: _Follower) -> _Judged | None:
    options = narrow_options(follower.network, settings.model)
    narrow = narrow_network(follower.network, follower.wide.integers, options)
    if narrow is None:
        return None
    if not has_geometry(rows_of(narrow)):
        return _Judged(NarrowLane(narrow))
    log.info(f"Judging the stations of {narrow.signal}")
    judged = judge(narrow, options, settings.vetting.keep_all)
    losses = Losses.between(rows_of(follower.network), rows_of(narrow), Reason.FLOAT_WIDE_LANE)
    losses = losses.where(lambda link, _: link.signal == narrow.signal)
    losses.merge(Losses.between(rows_of(narrow), rows_of(judged.network), Reason.BAD))
    return _Judged(NarrowLane(judged.network), judged.records, losses)


def _narrow_runs(
    lanes: Mapping[_Follower, NarrowLane], timeout: float | None, isolate: bool
) -> Iterator[tuple[Run, NarrowLane]]:
    """Return each strategy's run on its own narrow lane, in the gauge of its own wide lane."""
    runs = run_on_lanes([follower.choice for follower in lanes], list(lanes.values()), timeout, isolate)
    last_runs = [
        partial(_completed, last.run, lane, follower.wide, last.held_at)
        for last, (follower, lane) in zip(runs, lanes.items(), strict=True)
    ]
    rows = sum(len(rows_of(lane.network)) for lane in lanes.values())
    return side_by_side(lambda complete: complete(), last_runs, rows)


def _completed(
    run: Run, lane: NarrowLane, wide: FixedWideLane, held_at: Array | None
) -> tuple[Run, NarrowLane]:
    solution = run.solution and lane.completed(run.solution, run.network, wide, held_at)
    return replace(run, solution=solution), lane


def _warn_of_undetermined(lane: NarrowLane) -> None:
    if names := undetermined(lane.network, lane.floats):
        log.warning(
            f"{lane.network.signal}: the phases do not determine {some(names)}, so loose priors stand in. "
            "Add hours or distant stations, give coordinates, or for a narrow lane take --clocks product."
        )


def _warn_of_restarts(network: Network) -> None:
    rows = rows_of(network)
    first = rows[rows["restarts"] > 0].drop_duplicates("satellite")
    if network.graph.steady and len(first):
        named = some([f"{row.satellite} (back at {show(row.epoch)})" for row in first.itertuples()])
        log.warning(
            f"{network.signal}: all stations lost {named}, whose bias may have stepped. No integer is "
            "fixed across that, so one side of it stays float. --clocks free fixes both."
        )


def _record(entry: Entry, run: Run) -> None:
    """Add one signal's run to its strategy's entry."""
    signal = run.network.signal
    if run.stood_aside:
        entry.stood_aside[signal] = run.message
        return
    entry.networks[signal] = run.network
    account = {"message": run.message, "seconds": run.seconds}
    if run.solution is None:
        entry.runs[signal] = {"status": "failed"} | account
        log.warning(f"{run.name} failed on {signal}: {run.message}")
    else:
        entry.runs[signal] = run.solution.info | {"status": "ok"} | account
        entry.solution = joined([entry.solution, run.solution])
