"""The command `prepare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import phasebias
from phasebias.cli import flags
from phasebias.cli.terminal import say, say_json, say_table

if TYPE_CHECKING:
    import pandas as pd


def prepare(
    *,
    inputs: flags.Inputs,
    out: Annotated[
        Path, Option("--out", "-o", metavar="FILE", help="The table to write: Parquet, or CSV by its name.")
    ],
    signal: flags.Signal = None,
    reading: flags.Reading,
    as_json: flags.Json = False,
) -> None:
    """Turn RINEX files and products into an observations table."""
    table = phasebias.prepare(inputs, out, **flags.keywords(signal, reading))
    sizes = _sizes(table)
    if as_json:
        say_json({"signals": sizes})
    else:
        say_table(sizes, {name: name for name in sizes})
        if "phase_residual" in table:
            for name, size in table["signal"][table["phase_residual"].notna()].value_counts().items():
                if size:
                    say(f"{size:,} of the rows of {name} carry its narrow lane.")
        say(f"Observations: {out}")


def _sizes(table: "pd.DataFrame") -> "pd.DataFrame":
    """Return each signal's numbers of observations, receivers, satellites and arcs."""
    sizes = table.groupby("signal", observed=True).agg(
        observations=("value", "size"), receivers=("receiver", "nunique"), satellites=("satellite", "nunique")
    )
    arcs = table.drop_duplicates(["signal", "receiver", "satellite", "arc"])
    return sizes.assign(arcs=arcs.groupby("signal", observed=True).size()).reset_index()
