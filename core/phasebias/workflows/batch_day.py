"""One day of a batch, as a dask worker runs it: `compare`, unless that day's report is there already."""

import hashlib
import json
import logging
import threading
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from phasebias.hosting.choices import installed
from phasebias.memory import OUT_OF_MEMORY, is_out_of_memory
from phasebias.messages import InputError, collected_warnings, log
from phasebias.observations.products.day_by_day import Archive
from phasebias.observations.recognised import Recognised, recognise
from phasebias.reports.day_coordinates import coordinates_in
from phasebias.reports.report import Report, read_table
from phasebias.storage.claims import claimed
from phasebias.storage.parquet import provenance, read_provenance
from phasebias.times import ticks
from phasebias.workflows.comparing import compare
from phasebias.workflows.reporting import PAGE, write_report
from phasebias.workflows.settings import Options, Settings

_VERDICT_TABLES = ("runs", "pairs", "suspects", "satellites", "differences", "arcs")
"""All that the summary needs of a finished report. Its observations and solutions are large, and stay put."""
_NO_VERDICT = 3
"""The exit code of a day that failed."""
_ONE_AT_A_TIME = threading.Lock()
"""Warnings and plots are gathered for the whole process, so a worker's threads take turns."""
_UNSPOKEN = logging.NullHandler()
"""It keeps a worker from printing warnings itself: they go back with the result, to be told by day."""


@dataclass(frozen=True)
class Recipe:
    """What is done to every day. Paths are absolute, since a worker has a folder of its own."""

    extras: list[Path]
    strategies: list[str]
    tolerance: float
    options: Options
    archive: Archive = field(default_factory=Archive)
    """The files of the `extras`, with their times."""


@dataclass(frozen=True)
class DayResult:
    """What the summary keeps of a day."""

    status: str
    """`ok`, `skipped` or `failed`."""
    verdict: str
    exit_code: int
    message: str
    start: int | None = None
    """The tick at which its first arc begins."""
    satellites: pd.DataFrame = field(default_factory=pd.DataFrame)
    coordinates: pd.DataFrame = field(default_factory=pd.DataFrame)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, report: Report, status: str, coordinates: pd.DataFrame) -> "DayResult":
        """Return the result of a day that has a report."""
        start = int(ticks(report.arcs["start"]).min()) if len(report.arcs) else None
        return cls(
            status, report.verdict, report.exit_code, report.sentence, start, report.satellites, coordinates
        )

    @classmethod
    def failed(cls, message: str) -> "DayResult":
        """Return the result of a day that has none."""
        return cls("failed", "failed", _NO_VERDICT, message)


def run_day(day: Path, out: Path, recipe: Recipe) -> DayResult:
    """Compare the inputs in `day`, and write the report to `out`. An error becomes the day's result."""
    with _ONE_AT_A_TIME, collected_warnings() as warnings:
        log.addHandler(_UNSPOKEN)
        try:
            return replace(_result_of(day, out, recipe), warnings=warnings)
        finally:
            log.removeHandler(_UNSPOKEN)


def _result_of(day: Path, out: Path, recipe: Recipe) -> DayResult:
    try:
        inputs = _inputs_of(day, recipe)
        key = _key(inputs, recipe)
        with claimed(out):
            report, status = _finished_report(out, key), "skipped"
            if report is None:
                report, status = _new_report(inputs, recipe, out, key), "ok"
            return DayResult.of(report, status, _coordinates(report, out))
    except InputError as error:
        return DayResult.failed(str(error))
    except Exception as error:
        if is_out_of_memory(error):
            return DayResult.failed(OUT_OF_MEMORY)
        return DayResult.failed(f"{type(error).__name__}: {error}")


def _coordinates(report: Report, folder: Path) -> pd.DataFrame:
    """Return the coordinates of the first solution that has any, from the report in `folder`."""
    for name in report.runs["solution"].unique():
        if (path := folder / "raw" / name / "parameters.parquet").exists():
            return coordinates_in(read_table(path), name)
    return pd.DataFrame()


def _inputs_of(day: Path, recipe: Recipe) -> Recognised:
    """Return the day's own files, and those of the extras that are not of other days."""
    own = recognise(day)
    others = recipe.archive.others_than(own)
    return own + recognise(
        [path for path in recipe.archive.paths if path not in others] if others else recipe.extras
    )


def _key(inputs: Recognised, recipe: Recipe) -> str:
    """Return a digest of all that a report depends on: the files' contents, the options, and our version."""
    settings = Settings.of(recipe.options)
    files = inputs.paths
    if settings.reading.signal_table is not None:
        files = [*files, settings.reading.signal_table]
    strategies = recipe.strategies or [choice.name for choice in installed()]
    origin = provenance(settings.plain() | {"strategies": strategies, "tolerance": recipe.tolerance}, files)
    return hashlib.sha256(json.dumps(origin, sort_keys=True).encode()).hexdigest()


def _finished_report(folder: Path, key: str) -> Report | None:
    """Return the report in `folder`, if it is whole and was made under this key."""
    if read_provenance(folder / "runs.parquet").get("batch_key") != key or not (folder / PAGE).exists():
        return None
    try:
        return Report(**{name: read_table(folder / f"{name}.parquet") for name in _VERDICT_TABLES})
    except InputError:
        return None


def _new_report(inputs: Recognised, recipe: Recipe, folder: Path, key: str) -> Report:
    report = compare(inputs, recipe.strategies, tolerance=recipe.tolerance, **recipe.options)
    report = replace(report, about=report.about | {"batch_key": key})
    write_report(report, folder)
    return report
