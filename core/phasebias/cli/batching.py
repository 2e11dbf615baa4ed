"""The command `batch`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import phasebias
from phasebias.cli import flags
from phasebias.cli.exit_codes import DISAGREEMENT, DONE
from phasebias.cli.terminal import say, say_json, say_table

if TYPE_CHECKING:
    import pandas as pd

_MOST_DAYS_EXPLAINED = 20
"""Of the days that do not agree. The summary's page has them all."""


def batch(
    *,
    days: Annotated[list[Path], Argument(metavar="DAY...", help="Folders, each with one day's inputs.")],
    out: flags.NeededOut,
    strategy: flags.Strategies = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A running dask scheduler. By default, a local cluster.")
    ] = None,
    workers: Annotated[
        int | None, Option(metavar="COUNT", help="The size of the local cluster. By default, one a core.")
    ] = None,
    extras: Annotated[
        list[Path] | None,
        Option(
            "--with", metavar="FILE", help="An input for all days. Each takes the products of its own time."
        ),
    ] = None,
    signal: flags.Signal = None,
    modelling: flags.Modelling,
    reference: flags.Reference = None,
    tolerance: flags.Tolerance = 0.1,
    reading: flags.Reading,
    as_json: flags.Json = False,
) -> int:
    """Run compare on many days, and sum them up."""
    tables = phasebias.batch(
        days,
        out,
        strategy,
        scheduler=scheduler,
        workers=workers,
        extras=extras or (),
        tolerance=tolerance,
        **flags.keywords(signal, reading, modelling, reference),
    )
    summary = tables["summary"]
    if as_json:
        say_json({"days": summary})
    else:
        _say_days(summary, tables["satellites"], tables.get("coordinates"))
        say(f"Summary: {out / 'summary.html'}")
    return _exit_code(set(summary["exit_code"]))


def _say_days(
    summary: "pd.DataFrame", satellites: "pd.DataFrame", coordinates: "pd.DataFrame | None"
) -> None:
    from phasebias.reports.days import days_sentence

    say_table(summary, {"day": "day", "status": "status", "verdict": "verdict"})
    for day in summary[summary["exit_code"] != DONE].head(_MOST_DAYS_EXPLAINED).itertuples():
        say(f"{day.day}: {day.message}")
    say(days_sentence(summary, satellites, coordinates))


def _exit_code(of_days: set[int]) -> int:
    """A disagreement on one day counts for more than a failure on another."""
    return DISAGREEMENT if DISAGREEMENT in of_days else int(max(of_days))
