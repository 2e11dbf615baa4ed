"""Run strategies on bands: two together where a strategy can, and else one after the other."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from phasebias.hosting.choices import Choice
from phasebias.hosting.runner import Job, Run, run_strategies
from phasebias.hosting.together import JointRun, fix_together
from phasebias.messages import NOTE, log, some
from phasebias.network.band_pair import BandPair
from phasebias.network.network import Network
from phasebias.solutions.both_bands import second_band, solutions_of
from phasebias.solutions.narrow_lane import NarrowLane

_BAND_BY_BAND = "solved band by band"


def run_on_bands(
    choices: Sequence[Choice],
    bands: Mapping[str, Network],
    pairs: Sequence[BandPair],
    timeout: float | None,
    isolate: bool,
) -> Iterator[tuple[Run, Network]]:
    """Return each strategy's run on each band, with the observations that it should fit."""
    runs: dict[tuple[str, str], tuple[Run, Network]] = {}
    for pair in pairs:
        log.info(f"Fixing {pair.signal}")
        together = fix_together(choices, pair.floats, timeout, isolate)
        done = [(run, run.network) for name, joint in together.items() for run in _runs_of(name, joint, pair)]
        apart = [choice for choice in choices if choice.name not in together]
        done += _band_by_band(apart, pair, bands, timeout, isolate)
        runs |= {(run.name, observed.signal): (run, observed) for run, observed in done}
    paired = {signal for pair in pairs for signal in pair.signals}
    jobs = [Job(choice, band) for signal, band in bands.items() if signal not in paired for choice in choices]
    runs |= {(run.name, observed.signal): (run, observed) for run, observed in _alone(jobs, timeout, isolate)}
    return (runs[choice.name, signal] for signal in bands for choice in choices)


def _alone(jobs: Sequence[Job], timeout: float | None, isolate: bool) -> list[tuple[Run, Network]]:
    """Return the runs on single bands, each with its own coordinates and delays."""
    if not jobs:
        return []
    lanes = {network: NarrowLane(network) for network in {job.network for job in jobs}}
    runs = []
    for job, run in zip(jobs, run_strategies(jobs, timeout, isolate), strict=True):
        solution = run.solution and lanes[job.network].completed(run.solution, run.network, None)
        runs.append((replace(run, solution=solution), job.network))
    return runs


def _band_by_band(
    choices: Sequence[Choice],
    pair: BandPair,
    bands: Mapping[str, Network],
    timeout: float | None,
    isolate: bool,
) -> list[tuple[Run, Network]]:
    """Solve the first band less the ionosphere's float estimate; then the second, given those integers."""
    first, second = (bands[signal] for signal in pair.signals)
    firsts = _alone([Job(choice, first) for choice in choices], timeout, isolate)
    jobs = [
        Job(choice, second_band(pair, run.solution) if run.solution else second)
        for choice, (run, _) in zip(choices, firsts, strict=True)
    ]
    if names := [run.name for run, _ in firsts if run.solution]:
        log.log(NOTE, f"{pair.signal}: {some(names)} cannot fix two bands together, and went band by band.")
    return [
        (
            replace(run, message="; ".join(filter(None, [_BAND_BY_BAND, run.message])))
            if run.solution
            else run,
            observed,
        )
        for run, observed in firsts + _alone(jobs, timeout, isolate)
    ]


def _runs_of(name: str, joint: JointRun, pair: BandPair) -> list[Run]:
    """Return one run for each band. They share the time."""
    if joint.fix is None:
        return [Run(name, network, None, joint.message, joint.seconds / 2) for network in pair.networks]
    return [
        Run(
            name,
            observed,
            NarrowLane(observed).labelled(solution),
            solution.info["message"],
            joint.seconds / 2,
        )
        for solution, observed in solutions_of(pair, joint.fix)
    ]
