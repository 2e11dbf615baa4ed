"""The command `stream`."""

import io
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import phasebias
from phasebias.cli import flags
from phasebias.cli.terminal import NOTHING_SAVED, say, say_json, warn_at_once
from phasebias.messages import count


def stream(
    inputs: Annotated[
        list[Path] | None,
        Argument(metavar="[INPUT...]", help="Files to replay. By default, CSV rows from standard input."),
    ] = None,
    out: flags.Out = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Save the state here after each epoch, and resume from it.")
    ] = None,
    signal: flags.Signal = None,
    arc_sigma: Annotated[
        float, Option(metavar="CYCLES", help="The deviation of each arc's constant error.")
    ] = 0.07,
    sigma: Annotated[float, Option(metavar="CYCLES", help="The sigma of rows that have none.")] = 0.2,
    risk: Annotated[
        float, Option(metavar="CHANCE", help="The chance of error that each fixed closure may have.")
    ] = 1e-5,
    max_gap: flags.MaxGap = None,
    reference: flags.Reference = None,
    interval: Annotated[
        str | None,
        Option(
            metavar="epoch", help="The papers' model, with every bias new at every epoch, also for RINEX."
        ),
    ] = None,
    satellite_interval: Annotated[
        str | None,
        Option(
            metavar="SPAN",
            help="How long the satellites' biases stay constant, such as 1d or all. "
            "By default, an epoch; and for wide lanes from RINEX, a day.",
        ),
    ] = None,
    exclude: flags.Exclude = None,
) -> None:
    """Estimate satellite biases epoch by epoch, and write them at once as JSON lines."""
    files = [] if inputs == [Path("-")] else inputs
    if not files:
        warn_at_once()
    account = phasebias.stream(
        files or _standard_input(),
        say_json,
        out=out,
        checkpoint=checkpoint,
        signal=signal or (),
        arc_sigma=arc_sigma,
        sigma=sigma,
        risk=risk,
        max_gap=max_gap,
        reference=reference,
        interval=interval,
        satellite_interval=satellite_interval,
        exclude=exclude or (),
    )
    taken = f"{count(account['epochs'], 'epoch')} of {count(account['rows'], 'row')}"
    skipped = f"{count(account['late'], 'late row')} and {count(account['malformed'], 'malformed row')}"
    say(f"{taken}; skipped {skipped}.", sys.stderr)
    _say_beginnings(account["first_epoch"], account["first_fix"])
    if not (out or checkpoint):
        say(NOTHING_SAVED, sys.stderr)


def _standard_input() -> io.BufferedIOBase:
    """Return its bytes, since their encoding is the table's own and not the terminal's."""
    source = getattr(sys.stdin, "buffer", None)
    return source if isinstance(source, io.BufferedIOBase) else io.BytesIO()


def _say_beginnings(first_epoch: Mapping[str, object], first_fix: Mapping[str, object]) -> None:
    for signal, began in first_epoch.items():
        fixed = f"at {first_fix[signal]}" if signal in first_fix else "never"
        say(f"{signal}: began at {began}; first fix {fixed}.", sys.stderr)
