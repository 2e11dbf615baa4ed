"""`study`: rank strategies against truth, by seeded Monte Carlo."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from math import nan
from pathlib import Path
from typing import Any, TypeAlias, cast

import pandas as pd

from phasebias.estimation.risk import WITH_TAILS
from phasebias.hosting.choices import Choice, StrategySpec, StrategySpecs, named_choices
from phasebias.hosting.runner import Job, Run, run_strategies
from phasebias.hosting.warming import warm_up
from phasebias.messages import InputError, collected_warnings, count, log
from phasebias.network.timescales import Timescales
from phasebias.numerics import one_blas_thread
from phasebias.observations.recognised import recognise
from phasebias.parallel.processes import Lost, can_fork, in_processes, in_this_process
from phasebias.progress import Progress
from phasebias.quality.judging import judge
from phasebias.quality.truth_scores import Truth, score_against, truth_of
from phasebias.reports.ranking import ranked
from phasebias.reports.study_summary import summarise
from phasebias.simulation.networks import simulate_network
from phasebias.simulation.scenario import Scenario
from phasebias.storage.whole import whole_folder
from phasebias.workflows.arguments import PathLike, many
from phasebias.workflows.destination import check_out, claiming, write_named_tables
from phasebias.workflows.loading import load_as_given
from phasebias.workflows.metadata import about
from phasebias.workflows.settings import Settings

SWEEPS = {
    "noise": "Noise at the zenith (cycle)",
    "hours": "Span (h)",
    "stations": "Stations",
    "slips": "Slips per hour of an arc",
    "arc_sigma": "Arc sigma (cycle)",
    "drift": "Receivers' drift (cycle)",
    "satellite_drift": "Satellites' drift (cycle)",
    "multipath": "Multipath (cycle)",
    "tails": "Degrees of freedom",
    "type_bias": "Type bias (cycle)",
    "bad_stations": "Bad stations",
}
"""The fields of a Scenario that a study can vary, with their titles on its page."""
_ALIASES = {"span": "hours", "size": "stations", "slip_rate": "slips"}
_COUNTS = ("stations", "bad_stations")
_SEED_STRIDE = 1_000_003
"""Run k of a study with seed s has the seed s * this + k, so that studies with other seeds share no run."""
_SETUP_COLUMNS = ["sweep", "value", "strategy", "seed", "status", "message", "closures"]
_SCORE_COLUMNS = [
    "wrong",
    "failure_probability",
    "share_fixed",
    "bias_error",
    "seconds",
    WITH_TAILS,
    "stations_left_out",
]
_STOOD_ASIDE = "stood aside"

_Row: TypeAlias = dict[str, object]


@dataclass(frozen=True)
class _Trial:
    """One network to simulate and to model, and the value that the swept parameter has in it."""

    value: float
    scenario: Scenario
    satellite_interval: str | None


@claiming("out")
def study(
    sweep: str = "noise",
    values: Sequence[float] = (0.1, 0.2, 0.4),
    strategies: StrategySpecs | None = None,
    *,
    runs: int = 20,
    seed: int = 0,
    stations: int = 6,
    hours: float = 0.5,
    noise: float = 0.15,
    arc_sigma: float = 0.02,
    slips: float = 0.5,
    out: PathLike | None = None,
    step: float = 30.0,
    drift: float = 0.1,
    satellite_drift: float = 0.02,
    multipath: float = 0.0,
    tails: float | None = None,
    type_bias: float = 0.0,
    bad_stations: int = 0,
    satellite_interval: str | None = None,
) -> dict[str, pd.DataFrame]:
    """Rank strategies against the truth, on simulated networks.

    Args:
        sweep: The keyword to vary, such as 'noise' or 'stations'.
        values: Its values.
        strategies: Each is 'NAME[:KEY=VALUE,...]', a class or an instance. By default, all that are
            installed.
        runs: The networks for each value.
        seed: The same seed gives the same networks.
        stations: The number of stations. From 30 on they span the globe.
        hours: The span.
        noise: The sigma at the zenith, in cycles.
        arc_sigma: The deviation of each arc's constant error, in cycles.
        slips: Slips in an hour of an arc.
        out: The folder for study.html and the tables. Without it, nothing is saved.
        step: The seconds between epochs.
        drift: How far receivers' biases swing to either side, in cycles. The stated sigmas leave this out,
            and the five errors below.
        satellite_drift: The same for satellites; 0 makes them steady.
        multipath: The sigma at the zenith of errors that last tens of minutes, in cycles.
        tails: Arc errors are `arc_sigma` times Student's t of so many degrees. By default, normal.
        type_bias: How far apart makes of receiver see a satellite's bias, in cycles.
        bad_stations: The number of stations whose arcs lie anywhere in the cycle.
        satellite_interval: Solve with the satellites steady for so long, such as '1d'. By default, in the
            papers' model.

    Returns:
        The tables `ranking`, `summary` and `trials`. A strategy has no row where it stands aside.
    """
    parameter = _swept_parameter(sweep, values, runs)
    check_out(out, ["summary.parquet", "trials.parquet", "ranking.parquet", "study.html"])
    choices = named_choices(cast(list[StrategySpec], many(strategies)))
    base = Scenario(
        stations,
        hours,
        seed,
        step=step,
        noise=noise,
        arc_sigma=arc_sigma,
        slips=slips,
        drift=drift,
        satellite_drift=satellite_drift,
        multipath=multipath,
        tails=tails,
        type_bias=type_bias,
        bad_stations=bad_stations,
    )
    plan = _plan(base, parameter, values, runs, satellite_interval)
    with collected_warnings() as warnings:
        trials = _those_that_took_part(_run_trials(plan, choices, parameter))
    tables = {"summary": summarise(trials), "trials": trials, "ranking": ranked(trials)}
    if out is not None:
        used = asdict(base) | {"sweep": parameter, "values": list(values), "runs": runs}
        used["satellite_interval"] = satellite_interval
        _write(tables, SWEEPS[parameter], Path(out), about(used, warnings=warnings))
    return tables


def _swept_parameter(sweep: str, values: Sequence[float], runs: int) -> str:
    """Return the field of a Scenario that `sweep` names, or raise if there can be no such study."""
    name = sweep.replace("-", "_")
    parameter = _ALIASES.get(name, name)
    if parameter not in SWEEPS or not len(values) or runs < 1:
        raise InputError(
            f"A study needs at least one run, and a sweep like noise=0.1,0.2 of one of: {', '.join(SWEEPS)}."
        )
    if parameter in _COUNTS and not all(float(value).is_integer() for value in values):
        raise InputError(f"--sweep {sweep}: that is a count, so give whole numbers.")
    return parameter


def _plan(
    base: Scenario, parameter: str, values: Sequence[float], runs: int, satellite_interval: str | None
) -> list[_Trial]:
    """Return the trials. Every value has the same seeds, so that its networks differ in that value alone."""
    if satellite_interval is not None:  # a bad one is refused here, and not by every trial
        Timescales.of("epoch", satellite_interval, timed=True)
    trials = []
    for value in dict.fromkeys(values):
        change: dict[str, Any] = {parameter: int(value) if parameter in _COUNTS else value}
        for run in range(runs):
            scenario = replace(base, seed=base.seed * _SEED_STRIDE + run, **change)
            trials.append(_Trial(float(value), scenario, satellite_interval))
    return trials


def _run_trials(plan: Sequence[_Trial], choices: Sequence[Choice], parameter: str) -> pd.DataFrame:
    """Return a row for each trial and strategy, in the plan's order. Trials run side by side if they can."""
    jobs = [partial(_solve_and_score, trial, choices) for trial in plan]
    done: dict[int, list[_Row]] = {}
    with one_blas_thread():
        warm_up()
        progress = Progress(len(jobs))
        for index, rows in in_processes(jobs) if can_fork() else in_this_process(jobs):
            if isinstance(rows, Lost):
                rows = [{"strategy": own.name, "status": "failed", "message": str(rows)} for own in choices]
            setup = {"sweep": parameter, "value": plan[index].value, "seed": plan[index].scenario.seed}
            done[index] = [setup | row for row in rows]
            log.info(f"Solved {len(done)} of {len(jobs)} networks{progress.left(len(done))}")
    in_order = [row for index in sorted(done) for row in done[index]]
    return pd.DataFrame(in_order, columns=_SETUP_COLUMNS + _SCORE_COLUMNS)


def _solve_and_score(trial: _Trial, choices: Sequence[Choice]) -> list[_Row]:
    """Simulate one network, judge its stations, and return each strategy's row."""
    simulation = simulate_network(trial.scenario)
    settings = Settings.of({"satellite_interval": trial.satellite_interval})
    (whole,) = load_as_given(recognise(simulation.observations), settings).networks.values()
    network = judge(whole, settings.model).network  # `load` would warn of every bad station of every trial
    truth = truth_of(network, simulation.truth)
    runs = run_strategies([Job(choice, network) for choice in choices], isolate=False)
    left_out = len(whole.receivers) - len(network.receivers)
    return [_row(run, truth) | {"stations_left_out": left_out} for run in runs]


def _row(run: Run, truth: Truth) -> _Row:
    """Score a run in the model that its strategy was given."""
    row: _Row = {"strategy": run.name, "message": run.message, "closures": run.network.closures}
    if run.solution is None:
        return row | {"status": _STOOD_ASIDE if run.stood_aside else "failed"}
    score = score_against(truth, run.network, run.solution)
    return row | {
        "status": "ok",
        "wrong": float(score.wrong),
        "failure_probability": run.solution.info.get("failure_probability", nan),
        WITH_TAILS: run.solution.info[WITH_TAILS],
        "share_fixed": score.share_fixed,
        "bias_error": score.bias_error,
        "seconds": run.seconds,
    }


def _those_that_took_part(trials: pd.DataFrame) -> pd.DataFrame:
    """Return the trials less those from which a strategy stood aside, and say so. Raise if none is left."""
    aside = trials["status"] == _STOOD_ASIDE
    sentences = [
        f"{name} stood aside on {count(len(own), 'network')}: {own['message'].iloc[0]}."
        for name, own in trials[aside].groupby("strategy", sort=False)
    ]
    if aside.all():
        raise InputError(f"{' '.join(sentences)} Choose another strategy, or another --satellite-interval.")
    for sentence in sentences:
        log.warning(sentence)
    return trials[~aside].reset_index(drop=True)


def _write(tables: Mapping[str, pd.DataFrame], axis: str, out: Path, metadata: dict[str, object]) -> None:
    from phasebias.reports.pages.study_page import study_page  # matplotlib is slow to load

    with whole_folder(out) as folder:
        write_named_tables(tables, folder, metadata)
        (folder / "study.html").write_text(
            study_page(tables["summary"], tables["ranking"], axis, metadata), "utf-8"
        )
