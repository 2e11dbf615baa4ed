"""The command `export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import phasebias
from phasebias.cli import flags
from phasebias.cli.terminal import say


def export(
    solution: Annotated[Path, Argument(metavar="SOLUTION", help="A solution folder, table or bias product.")],
    file: Annotated[Path, Argument(metavar="FILE", help="The file to write: *.bia, *.clk, upd_* or *.csv.")],
    format: Annotated[
        str | None, Option(metavar="sinex|clock|upd|csv", help="By default, from the file's name.")
    ] = None,
    signal: flags.Signal = None,
    wide_lane_only: Annotated[
        bool, Option("--wide-lane-only", help="Write OSBs that hold in the wide lane alone.")
    ] = False,
    extras: flags.Extras = None,
    *,
    conventions: flags.Conventions,
) -> None:
    """Write a solution's biases as Bias-SINEX, integer clocks, GREAT-UPD or CSV."""
    path = phasebias.export(
        solution,
        file,
        format=format,
        signal=signal or (),
        wide_lane_only=wide_lane_only,
        extras=extras or (),
        columns=conventions.column_names(),
        sign=conventions.sign,
        unit=conventions.unit,
        antenna_offsets=conventions.antenna_offsets or (),
    )
    say(f"Wrote {path}")
