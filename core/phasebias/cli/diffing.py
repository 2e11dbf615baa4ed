"""The command `diff`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import phasebias
from phasebias.cli import flags
from phasebias.cli.conclusion import conclude


def diff(
    *,
    solutions: Annotated[
        list[Path],
        Argument(metavar="SOLUTION SOLUTION...", help="Solution folders, tables or bias products."),
    ],
    extras: flags.Extras = None,
    out: flags.Out = None,
    signal: flags.Signal = None,
    tolerance: flags.Tolerance = 0.1,
    reference: flags.Reference = None,
    conventions: flags.Conventions,
    allow_wrapping: flags.AllowWrapping = False,
    as_json: flags.Json = False,
) -> int:
    """Compare two or more solutions, from any programs."""
    report = phasebias.diff(
        solutions,
        out=out,
        tolerance=tolerance,
        signal=signal or (),
        reference=reference,
        extras=extras or (),
        columns=conventions.column_names(),
        sign=conventions.sign,
        unit=conventions.unit,
        antenna_offsets=conventions.antenna_offsets or (),
        allow_wrapping=allow_wrapping,
    )
    return conclude(report, out, as_json, all_pairs=True)
