"""Run strategies on networks, so that the failure of one costs only its own run."""

import sys
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from phasebias.hosting.choices import Choice
from phasebias.hosting.models import MODELS, models_in, models_of, view_for
from phasebias.hosting.standard_form import Malformed, checked
from phasebias.hosting.warming import warm_up
from phasebias.messages import NotApplicable, log, some
from phasebias.network.network import Network, layout_of
from phasebias.network.solution import Solution
from phasebias.numerics import one_blas_thread
from phasebias.parallel.processes import (
    Lost,
    can_fork,
    check_timeout,
    in_processes,
    in_this_process,
    may_have_children,
)
from phasebias.progress import Progress
from phasebias.solutions.honest_risk import with_honest_risk

T = TypeVar("T")


@dataclass(frozen=True)
class Job:
    """One strategy to run on one network."""

    choice: Choice
    network: Network


@dataclass(frozen=True)
class Run:
    """One strategy on one network: a solution whose rows follow the network's arcs, or why there is none."""

    name: str
    network: Network
    solution: Solution | None
    message: str
    seconds: float
    stood_aside: bool = False
    """It has no solution because it is not made for this network. That is no failure."""


@dataclass(frozen=True)
class _Outcome:
    """The part of a run that a child process sends back: all but the network, which its parent has."""

    solution: Solution | None
    message: str
    seconds: float
    stood_aside: bool = False


def run_strategies(jobs: Sequence[Job], timeout: float | None = None, isolate: bool = True) -> list[Run]:
    """Return the run of each job, in order. A failure is recorded, and the others go on.

    With `isolate`, each job has a process of its own where that is cheap; with a `timeout`, always.
    """
    if timeout is not None:
        check_timeout(timeout)
    jobs = _in_their_models(jobs)
    outcomes = {
        place: _Outcome(None, job.choice.error, 0.0) for place, job in enumerate(jobs) if job.choice.error
    }
    runnable = [place for place in range(len(jobs)) if place not in outcomes]
    with one_blas_thread():
        attempts = _attempts([jobs[place] for place in runnable], timeout, isolate)
        log.info(f"Solving by {some(list(dict.fromkeys(job.choice.name for job in jobs)))}")
        progress = Progress(len(runnable))
        for done, (index, outcome) in enumerate(attempts, 1):
            place = runnable[index]
            if isinstance(outcome, Lost):
                outcome = _Outcome(None, str(outcome), outcome.seconds)
            outcomes[place], job = outcome, jobs[place]
            counted = f"{len(outcomes)} of {len(jobs)}{progress.left(done)}"
            log.info(f"Solved {job.network.signal} by {job.choice.name} ({counted})")
    return [_run(job, outcomes[place]) for place, job in enumerate(jobs)]


def _in_their_models(jobs: Sequence[Job]) -> list[Job]:
    """Give a strategy that cannot take its network's model a simpler one, if it can take that."""
    viewed: dict[tuple[object, Network], Network] = {}
    fitting = []
    for job in jobs:
        if job.choice.strategy and (view := view_for(models_of(job.choice.strategy), job.network)):
            if (view, job.network) not in viewed:
                viewed[view, job.network] = view(job.network)
            job = Job(job.choice, viewed[view, job.network])
        fitting.append(job)
    return fitting


def explain(error: BaseException) -> str:
    """Return one line on an exception from a plugin, with where it was raised."""
    if isinstance(error, Malformed):
        return f"malformed solution: {error}"
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"


def _attempts(
    jobs: Sequence[Job], timeout: float | None, isolate: bool
) -> Iterator[tuple[int, _Outcome | Lost]]:
    """Return an iterator that runs the jobs, and gives each one's index and outcome as it ends."""
    for job in jobs:
        _compute_shared_parts(job.network)
    return attempted([partial(_attempt, job) for job in jobs], timeout, isolate)


def attempted(
    calls: Sequence[Callable[[], T]], timeout: float | None, isolate: bool
) -> Iterator[tuple[int, T | Lost]]:
    """Return an iterator that makes the calls, perhaps in processes, and gives each result with its index."""
    if timeout and not may_have_children():
        log.warning("The timeout is not kept: this is a worker's process, which may start no others.")
    elif calls and (timeout or (isolate and can_fork())):
        warm_up()
        return in_processes(calls, timeout)
    return in_this_process(calls)


def _compute_shared_parts(network: Network) -> None:
    """Fill the caches that every strategy needs, so that processes inherit them and need not each do it."""
    _ = network.model.normals, layout_of(network).tracks


def _attempt(job: Job) -> _Outcome:
    """Solve, and check the result. The time of a good run is the strategy's alone."""
    assert job.choice.strategy is not None, "a choice without an error has a strategy"
    began, models = time.perf_counter(), models_of(job.choice.strategy)
    if not models_in(job.network).issubset(models):
        return _Outcome(
            None, f"it needs {' or '.join(MODELS[name] for name in models)}", 0.0, stood_aside=True
        )
    try:
        with redirect_stdout(sys.stderr):  # standard output is the summary's
            result = job.choice.strategy.solve(job.network)
        seconds = time.perf_counter() - began
        solution = with_honest_risk(job.network, checked(job.network, result))
        return _Outcome(solution, solution.info.get("message", ""), seconds)
    except NotApplicable as reason:
        return _Outcome(None, str(reason), 0.0, stood_aside=True)
    except (Exception, SystemExit) as error:
        return _Outcome(None, explain(error), time.perf_counter() - began)


def _run(job: Job, outcome: _Outcome) -> Run:
    return Run(
        job.choice.name, job.network, outcome.solution, outcome.message, outcome.seconds, outcome.stood_aside
    )
