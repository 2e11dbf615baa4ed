"""A narrow lane's second run, for a strategy that takes steady biases and no other spanning unknown.

Its first run had the float delays, coordinates and drift taken out of the values, and their errors lie in
its biases. The second has those taken out that the first one's integers give.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phasebias.estimation.risk import WITH_TAILS
from phasebias.hosting.choices import Choice
from phasebias.hosting.models import models_of, view_for
from phasebias.hosting.runner import Job, Run, run_strategies
from phasebias.network.solution import Solution
from phasebias.network.views import only_steady
from phasebias.numerics import Array, cores
from phasebias.solutions.narrow_lane import NarrowLane


class LastRun(NamedTuple):
    """A strategy's run that counts."""

    run: Run
    held_at: Array | None = None
    """The spanning unknowns' values in a second run."""


def run_on_lanes(
    choices: Sequence[Choice], lanes: Sequence[NarrowLane], timeout: float | None, isolate: bool
) -> list[LastRun]:
    """Run each strategy on its lane, twice if it needs that. If a second run fails, the first counts.

    Those that need two go first, with as many others as fill the cores, so that no second run goes alone.
    """
    jobs = [Job(choice, lane.network) for choice, lane in zip(choices, lanes, strict=True)]
    twice = [place for place, job in enumerate(jobs) if _needs_two_runs(job)]
    once = [place for place in range(len(jobs)) if place not in twice]
    filling = -len(twice) % cores()
    early, late = twice + once[:filling], once[filling:]

    runs = dict(zip(early, _run([jobs[place] for place in early], timeout, isolate), strict=True))
    held_at = {place: lanes[place].spanning_given(own) for place in twice if (own := runs[place].solution)}
    again = [Job(jobs[place].choice, only_steady(jobs[place].network, at)) for place, at in held_at.items()]
    later = _run(again + [jobs[place] for place in late], timeout, isolate)
    runs.update(zip(late, later[len(again) :], strict=True))

    last = {place: LastRun(run) for place, run in runs.items()}
    for place, second in zip(held_at, later, strict=False):
        first = runs[place]
        if first.solution and second.solution:
            solution, seconds = (
                _no_surer_than(second.solution, first.solution),
                first.seconds + second.seconds,
            )
            last[place] = LastRun(replace(second, solution=solution, seconds=seconds), held_at[place])
    return [last[place] for place in range(len(jobs))]


def _needs_two_runs(job: Job) -> bool:
    strategy = job.choice.strategy
    return strategy is not None and view_for(models_of(strategy), job.network) is only_steady


def _run(jobs: list[Job], timeout: float | None, isolate: bool) -> list[Run]:
    return run_strategies(jobs, timeout, isolate) if jobs else []


def _no_surer_than(second: Solution, first: Solution) -> Solution:
    """Return the second solution with the risks of both, and the larger sigma of each bias.

    Its values were fitted to the first one's integers, so they look better than they are.
    """
    risks = {
        name: min(first.info[name] + second.info[name], 1.0)
        for name in ("failure_probability", WITH_TAILS)
        if name in first.info and name in second.info
    }
    key = ["kind", "name", "epoch"]
    before = second.biases[key].merge(first.biases, "left", key)
    sigmas = {
        name: np.fmax(second.biases[name].to_numpy(), before[name].to_numpy())
        for name in ("sigma", "sigma_arcs")
        if name in second.biases and name in before
    }
    return replace(second, biases=second.biases.assign(**sigmas), info=second.info | risks)
