"""`batch`: `compare` on many days, on dask.distributed."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Unpack

import pandas as pd

from phasebias.hosting.choices import choose
from phasebias.messages import InputError, log
from phasebias.numerics import cores
from phasebias.observations.products.day_by_day import Archive
from phasebias.observations.recognised import recognise
from phasebias.parallel.processes import Lost
from phasebias.progress import Progress
from phasebias.quality.excluding import IfPresent, listed_names
from phasebias.reports.day_coordinates import along_the_days
from phasebias.reports.days import aligned
from phasebias.solutions.naming import unique_names
from phasebias.storage.frames import stacked
from phasebias.storage.parquet import read_provenance, write_table
from phasebias.storage.whole import check_destination, whole_file
from phasebias.verdict.all_pairs import check_tolerance
from phasebias.workflows.arguments import PathLike, many
from phasebias.workflows.batch_day import DayResult, Recipe, run_day
from phasebias.workflows.cluster import connected, on_cluster
from phasebias.workflows.destination import claiming
from phasebias.workflows.keywords import showing_options
from phasebias.workflows.metadata import about
from phasebias.workflows.settings import Options, Settings

_OWN_FILES = ("summary.parquet", "satellites.parquet", "coordinates.parquet", "summary.html")


@showing_options
@claiming("out")
def batch(
    days: Sequence[PathLike],
    out: PathLike,
    strategies: str | Sequence[str] | None = None,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    extras: Sequence[PathLike] = (),
    tolerance: float = 0.1,
    **options: Unpack[Options],
) -> dict[str, pd.DataFrame]:
    """Run `compare` on many days, but for those that are done already, and sum them up.

    Args:
        days: Folders, each with one day's inputs.
        out: The folder for summary.html, the tables, and a report for each day.
        strategies: Each is 'NAME[:KEY=VALUE,...]'. By default, all that are installed.
        scheduler: A running dask scheduler's address. By default, a local cluster.
        workers: The size of the local cluster. By default, one a core.
        extras: Inputs for every day. Of orbits, clocks and coordinates, each day takes those of its time.
        tolerance: How far one satellite may differ from the rest, in cycles.
        **options: How inputs are read and modelled, like `signal` and `exclude`.

    Returns:
        The tables `summary` and `satellites`; and `coordinates`, if some day has any.
    """
    settings, folder = Settings.of(options), Path(out).absolute()
    recipe = _recipe(many(strategies), many(extras), tolerance, options)
    paths = list(dict.fromkeys(Path(os.path.abspath(day)) for day in many(days)))
    if not paths or (workers is not None and workers < 1):
        raise InputError("batch needs at least one day, and at least one worker.")
    named_days = _named(paths)
    _check_destination(folder, named_days)

    results = _run_days(named_days, folder, recipe, scheduler, workers or min(cores(), len(paths)))
    summary = _summary(results)
    tables = {"summary": summary, "satellites": _satellites(results, summary["day"])}
    if len(coordinates := stacked(results[name].coordinates.assign(day=name) for name in summary["day"])):
        tables["coordinates"] = along_the_days(coordinates)
    used = {"strategies": recipe.strategies, "tolerance": tolerance}
    _write(tables, folder, about(settings.plain() | used, recipe.extras))
    return tables


def _recipe(strategies: list[str], extras: Sequence[PathLike], tolerance: float, options: Options) -> Recipe:
    """Return what to do to every day. A mistake in it is raised here, once, and not by each day."""
    check_tolerance(tolerance)
    for spec in strategies:
        choose(spec)
    portable = options.copy()
    portable["exclude"] = [IfPresent(name) for name in listed_names(options.get("exclude"))]
    if signal_table := options.get("signal_table"):
        portable["signal_table"] = Path(signal_table).absolute()
    paths = [Path(extra).absolute() for extra in extras]
    return Recipe(paths, strategies, tolerance, portable, Archive.of(recognise(paths)))


def _named(paths: list[Path]) -> dict[str, Path]:
    """Return the days by the names of their reports: a folder's own, after its parent's if two share it."""
    own_names = [path.name for path in paths]
    wanted = [
        f"{path.parent.name}-{path.name}" if own_names.count(path.name) > 1 else path.name for path in paths
    ]
    return dict(zip(unique_names(wanted, _OWN_FILES), paths, strict=True))


def _check_destination(folder: Path, days: Mapping[str, Path]) -> None:
    """Raise if the results would replace files that no batch wrote, or would land among a day's inputs."""
    holds_a_batch = bool(read_provenance(folder / "summary.parquet"))
    check_destination(folder, () if holds_a_batch else _OWN_FILES)
    for name, day in days.items():
        if (folder / name).resolve() == day.resolve() or folder.resolve().is_relative_to(day.resolve()):
            raise InputError(
                "the reports would be written into this day's own folder. Choose another --out.", day
            )


def _run_days(
    days: Mapping[str, Path], folder: Path, recipe: Recipe, scheduler: str | None, workers: int
) -> dict[str, DayResult]:
    """Return each day's result, in the order of `days`."""
    jobs = {name: partial(run_day, day, folder / name, recipe) for name, day in days.items()}
    results = {}
    with connected(scheduler, workers) as client:
        progress = Progress(len(days))
        for name, result in on_cluster(client, jobs):
            results[name] = DayResult.failed(str(result)) if isinstance(result, Lost) else result
            for warning in results[name].warnings:
                log.warning(f"{name}: {warning}")
            if results[name].status == "skipped":
                progress.skip()
            left = progress.left(len(results))
            log.info(f"{name}: {results[name].verdict} ({len(results)} of {len(days)}{left})")
    return {name: results[name] for name in days}


def _summary(results: Mapping[str, DayResult]) -> pd.DataFrame:
    """Return a row for each day, in time order. A day with no time stays behind the one given before it."""
    summary = pd.DataFrame(
        {
            "day": name,
            "status": result.status,
            "verdict": result.verdict,
            "exit_code": result.exit_code,
            "message": result.message,
            "start": result.start,
        }
        for name, result in results.items()
    )
    summary["start"] = summary["start"].astype(float).ffill()
    in_order = summary.sort_values("start", kind="stable", na_position="first")
    return in_order.drop(columns="start").reset_index(drop=True)


def _satellites(results: Mapping[str, DayResult], in_order: Sequence[str]) -> pd.DataFrame:
    """Return the satellite biases of all days, each day's aligned with those before it."""
    return aligned(stacked(results[name].satellites.assign(day=name) for name in in_order))


def _write(tables: Mapping[str, pd.DataFrame], folder: Path, metadata: dict[str, object]) -> None:
    """Replace the summary's files one by one: the folder also holds the days' reports, which must stay."""
    from phasebias.reports.pages.days_page import days_page  # matplotlib is slow to load

    for name, table in tables.items():
        with whole_file(folder / f"{name}.parquet") as scratch:
            write_table(table, scratch, metadata)
    if "coordinates" not in tables and read_provenance(earlier := folder / "coordinates.parquet"):
        earlier.unlink()  # it is of other days
    page = days_page(tables["summary"], tables["satellites"], metadata, tables.get("coordinates"))
    with whole_file(folder / "summary.html") as scratch:
        scratch.write_text(page, "utf-8", "replace")
