"""Run strategies over all signals and both lanes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from phasebias.hosting.choices import Choice
from phasebias.hosting.runner import Job, Run, run_strategies
from phasebias.messages import log, some
from phasebias.network.network import Network, rows_of
from phasebias.network.solution import joined
from phasebias.observations.phase_columns import has_geometry
from phasebias.quality.judging import Member, Record, judge
from phasebias.quality.stations_table import warn_of
from phasebias.solutions.entry import Entry
from phasebias.solutions.narrow_lane import (
    FixedWideLane,
    NarrowLane,
    narrow_network,
    narrow_options,
    narrow_signal,
)
from phasebias.solutions.parameters import undetermined
from phasebias.times import show
from phasebias.workflows.second_run import run_again
from phasebias.workflows.settings import Settings


@dataclass(frozen=True)
class Solved:
    """What the strategies gave."""

    entries: list[Entry]
    """One for each strategy, with all its signals."""
    stations: dict[str, dict[Member, Record]]
    """By signal: what became of the stations in the first strategy's narrow lane."""


def run_all(
    choices: Sequence[Choice],
    networks: Mapping[str, Network],
    settings: Settings,
    timeout: float | None,
    isolate: bool,
) -> Solved:
    """Run each strategy on each network; then on the narrow lane of the wide-lane arcs that it fixed.

    A failed run is recorded in its entry, and not raised. So is the reason why a strategy stood aside.
    """
    entries = {choice.name: Entry(choice.name, own_data=True) for choice in choices}
    jobs = [Job(choice, network) for network in networks.values() for choice in choices]
    lanes = _NarrowLanes(settings)
    for job, run in zip(jobs, run_strategies(jobs, timeout, isolate), strict=True):
        _record(entries[run.name], run)
        signal = narrow_signal(run.network, settings.signals)
        if signal is not None and signal not in networks:
            lanes.follow(job.choice, run)
    for run, lane in lanes.run(timeout, isolate):
        entry = entries[run.name]
        _record(entry, run)
        entry.observed = {**entry.observed, lane.network.signal: lane.network}
    return Solved(list(entries.values()), lanes.stations)


@dataclass
class _NarrowLanes:
    """The narrow lanes that are to be solved. Strategies with the same wide-lane integers share one."""

    settings: Settings
    stations: dict[str, dict[Member, Record]] = field(default_factory=dict)
    _made: dict[tuple[Network, bytes], NarrowLane | None] = field(default_factory=dict)
    _waiting: list[tuple[Choice, NarrowLane, FixedWideLane]] = field(default_factory=list)

    def follow(self, choice: Choice, run: Run) -> None:
        """Add the narrow lane of one run on a wide lane."""
        if run.solution is None:
            return
        wide = FixedWideLane.of(run.network, run.solution)
        key = (run.network, (wide.integers + 0.0).tobytes())
        if key not in self._made:
            self._made[key] = self._lane(run.network, wide)
        if lane := self._made[key]:
            self._waiting.append((choice, lane, wide))
        else:
            log.warning(f"{run.name} fixed no arc of {run.network.signal}, so it has no narrow lane.")

    def _lane(self, network: Network, wide: FixedWideLane) -> NarrowLane | None:
        options = narrow_options(network, self.settings.model)
        narrow = narrow_network(network, wide.integers, options)
        if narrow is None:
            return None
        if not has_geometry(rows_of(narrow)):
            return NarrowLane(narrow)
        log.info(f"Judging the stations of {narrow.signal}")
        judged = judge(narrow, options, self.settings.vetting.keep_all)
        lane = NarrowLane(judged.network)
        if narrow.signal not in self.stations:
            self.stations[narrow.signal] = judged.records
            warn_of(narrow.signal, judged.records)
            _warn_of_undetermined(lane)
            _warn_of_restarts(lane.network)
        return lane

    def run(self, timeout: float | None, isolate: bool) -> Iterator[tuple[Run, NarrowLane]]:
        """Yield each strategy's run on its own narrow lane, in the gauge of its own wide lane."""
        jobs = [Job(choice, lane.network) for choice, lane, _ in self._waiting]
        runs = run_strategies(jobs, timeout, isolate) if jobs else []
        for run, (choice, lane, wide) in zip(runs, self._waiting, strict=True):
            held_at = None
            if run.solution and run.network is not lane.network and run.network.graph.steady:
                run, held_at = run_again(choice, run, lane, timeout, isolate)
            solution = run.solution and lane.completed(run.solution, run.network, wide, held_at)
            yield replace(run, solution=solution), lane


def _warn_of_undetermined(lane: NarrowLane) -> None:
    if names := undetermined(lane.network, lane.floats):
        log.warning(
            f"{lane.network.signal}: the phases do not determine {some(names)}, so loose priors stand in. "
            "Add hours or distant stations, give coordinates, or take --clocks product."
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
