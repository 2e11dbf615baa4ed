"""The command `compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import phasebias
from phasebias.cli import flags
from phasebias.cli.conclusion import conclude


def compare(
    *,
    inputs: Annotated[
        list[Path] | None,
        Argument(
            metavar="[INPUT...]",
            help=(
                "Tables, RINEX files, orbits and code biases, or folders of them. "
                "By default, a built-in network."
            ),
        ),
    ] = None,
    strategy: flags.Strategies = None,
    against: Annotated[
        list[Path] | None, Option(metavar="SOLUTION", help="Another program's solution; repeat for several.")
    ] = None,
    out: flags.Out = None,
    signal: flags.Signal = None,
    modelling: flags.Modelling,
    reference: flags.Reference = None,
    tolerance: flags.Tolerance = 0.1,
    timeout: flags.Timeout = None,
    reading: flags.Reading,
    extras: flags.Extras = None,
    conventions: flags.Conventions,
    allow_wrapping: flags.AllowWrapping = False,
    as_json: flags.Json = False,
) -> int:
    """Solve a network by several strategies, and say whether they agree."""
    report = phasebias.compare(
        inputs or None,
        strategy,
        against=against,
        out=out,
        tolerance=tolerance,
        timeout=timeout,
        extras=extras or (),
        columns=conventions.column_names(),
        sign=conventions.sign,
        unit=conventions.unit,
        antenna_offsets=conventions.antenna_offsets or (),
        allow_wrapping=allow_wrapping,
        **flags.keywords(signal, reading, modelling, reference),
    )
    return conclude(report, out, as_json, all_pairs=bool(against))
