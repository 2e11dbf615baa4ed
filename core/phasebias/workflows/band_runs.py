"""Run strategies on bands: two together where a strategy can, and else one after the other."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from phasebias.hosting.choices import Choice
from phasebias.hosting.runner import Job, Run, run_strategies
from phasebias.hosting.together import JointRun, fix_together
from phasebias.messages import NOTE, log, some
from phasebias.network.band_pair import BandPair
from phasebias.network.network import Network
from phasebias.solutions.both_bands import solutions_of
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
    together: dict[tuple[str, str], tuple[Run, Network]] = {}
    for pair in pairs:
        log.info(f"Fixing {' and '.join(pair.signals)} together")
        for name, joint in fix_together(choices, pair.floats, timeout, isolate).items():
            together |= {
                (name, run.network.signal): (run, run.network) for run in _runs_of(name, joint, pair)
            }
    jobs = [
        Job(own, band)
        for signal, band in bands.items()
        for own in choices
        if (own.name, signal) not in together
    ]
    lanes = {signal: NarrowLane(network) for signal, network in bands.items()}
    paired, apart = {signal for pair in pairs for signal in pair.signals}, []
    for run in run_strategies(jobs, timeout, isolate) if jobs else []:
        lane = lanes[run.network.signal]
        if run.solution:
            run = replace(run, solution=lane.completed(run.solution, run.network, None))
            if lane.network.signal in paired:
                apart.append(run.name)
                run = replace(run, message="; ".join(filter(None, [_BAND_BY_BAND, run.message])))
        together[run.name, lane.network.signal] = run, lane.network
    if apart:
        log.log(
            NOTE, f"{some(list(dict.fromkeys(apart)))} cannot fix two bands together, and went band by band."
        )
    return (together[choice.name, signal] for signal in bands for choice in choices)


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
