"""`solve`: one strategy's solution."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Unpack

import pandas as pd

from phasebias.hosting.choices import StrategySpec, choose
from phasebias.messages import InputError, StrategyError, collected_warnings, log
from phasebias.network.network import Network, rows_of
from phasebias.network.solution import Solution
from phasebias.numerics import one_blas_thread, side_by_side
from phasebias.observations.recognised import recognise
from phasebias.solutions.counting import count_closures
from phasebias.solutions.entry import Entry
from phasebias.solutions.tables import write_solution
from phasebias.storage.frames import records
from phasebias.storage.whole import whole_folder
from phasebias.verdict.answers import Rules
from phasebias.verdict.fit.misfit import misfit_of, say_misfit
from phasebias.verdict.sides import sides_of
from phasebias.workflows.arguments import Inputs, PathLike
from phasebias.workflows.destination import SOLUTION_FILES, check_out, claiming, write_named_tables
from phasebias.workflows.keywords import showing_options
from phasebias.workflows.loading import Loaded, load
from phasebias.workflows.metadata import about
from phasebias.workflows.running import run_all
from phasebias.workflows.settings import Options, Settings


@showing_options
@claiming("out")
def solve(
    network: Network | Inputs,
    strategy: StrategySpec = "caa",
    *,
    out: PathLike | None = None,
    timeout: float | None = None,
    **options: Unpack[Options],
) -> Solution:
    """Solve a network by one strategy. If that fails, RuntimeError is raised.

    Args:
        network: One of `networks`; or inputs as for `compare`, whose signals are all solved.
        strategy: 'NAME[:KEY=VALUE,...]', a class or an instance.
        out: The folder to write. Without it, nothing is saved.
        timeout: The seconds after which a strategy is stopped.
        **options: How inputs are read and modelled, like `signal` and `exclude`.

    Returns:
        The solution. `info["runs"]` has each signal's closures, those fixed, and seconds. For inputs,
        `info["stations"]` has the rows of stations.parquet, and `info["code_biases"]` what became of each
        tracking code.
    """
    settings, choice = Settings.of(options), choose(strategy)
    if isinstance(network, Network) and options:
        raise TypeError("a Network is already modelled: give the options to phasebias.networks")
    check_out(out, SOLUTION_FILES)
    with collected_warnings() as warnings, one_blas_thread():
        loaded = _loaded(network, settings)
        solved = run_all([choice], loaded.networks, settings, timeout, isolate=False, pairs=loaded.pairs)
        loaded, (entry,) = loaded.with_narrow_lanes(solved.stations, solved.losses), solved.entries
        solution = loaded.with_code_biases(_with_its_runs(entry))
        _warn_of_misfits(entry)
    if "stations" in loaded.findings:
        solution.info["stations"] = records(loaded.findings["stations"])
    if out is not None:
        used = {"strategy": strategy if isinstance(strategy, str) else choice.name}
        metadata = about(settings.plain() | used, loaded.files, warnings, code_biases=loaded.code_biases)
        _write(solution, loaded.tables, Path(out), metadata)
    return solution


def _loaded(network: Network | Inputs, settings: Settings) -> Loaded:
    if isinstance(network, Network):
        return Loaded({network.signal: network})
    return load(recognise(network), settings)


def _with_its_runs(entry: Entry) -> Solution:
    """Return the entry's solution, with an account of each signal in `info["runs"]`. Raise if one failed."""
    if not entry.runs:
        signal, reason = next(iter(entry.stood_aside.items()))
        raise InputError(f"{entry.name} cannot solve {signal}: {reason}.")
    for signal, reason in entry.stood_aside.items():
        log.warning(f"{entry.name} stood aside on {signal}: {reason}.")
    runs = []
    for signal, run in entry.runs.items():
        if run["status"] != "ok":
            raise StrategyError(f"{entry.name} failed on {signal}: {run['message']}")
        arcs = entry.solution.ambiguities
        fixed = arcs["fixed"][arcs["signal"] == signal].to_numpy()
        counts = count_closures(entry.networks[signal].graph, fixed)
        if not counts.closures:
            log.warning(
                f"{signal} has no closure (no loop of arcs): "
                "its biases merely repeat the data, and nothing checks them."
            )
        runs.append({"solution": entry.name, "signal": signal} | asdict(counts) | run)
    return replace(entry.solution, info=entry.solution.info | {"runs": runs})


def _warn_of_misfits(entry: Entry) -> None:
    sides = list(sides_of(entry).values())
    rows = sum(len(rows_of(network)) for network in entry.networks.values())
    misfits = side_by_side(lambda side: misfit_of(side, Rules(), for_a_report=False), sides, rows)
    for side, misfit in zip(sides, misfits, strict=True):
        if blame := misfit.blame:
            log.warning(f"{side.signal}: {say_misfit(side, blame)} Do not use this solution.")


def _write(
    solution: Solution, findings: Mapping[str, pd.DataFrame], out: Path, metadata: Mapping[str, object]
) -> None:
    with whole_folder(out) as folder:
        write_solution(solution, folder, metadata)
        write_named_tables(findings, folder, metadata)
