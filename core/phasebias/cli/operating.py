"""stream, batch and study."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import phasebias
from phasebias.cli import options as o
from phasebias.cli.terminal import say, say_json, say_table
from phasebias.messages import InputError, count


def stream(
    inputs: Annotated[
        list[Path] | None,
        Argument(metavar="[INPUT...]", help="Files to replay. By default, CSV rows from standard input."),
    ] = None,
    out: o.Out = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Save the state here after each epoch, and resume from it.")
    ] = None,
    signal: o.Signal = None,
    arc_sigma: Annotated[
        float, Option(metavar="CYCLES", help="The deviation of each arc's constant error.")
    ] = 0.07,
    sigma: Annotated[float, Option(metavar="CYCLES", help="The sigma of rows that have none.")] = 0.2,
    risk: Annotated[float, Option(help="The chance of error that each fixed closure may have.")] = 1e-5,
    max_gap: o.MaxGap = None,
    reference: o.Reference = None,
) -> None:
    """Estimate satellite biases epoch by epoch, and write them at once as JSON lines."""
    getattr(sys.stdin, "reconfigure", dict)(errors="replace")
    source = inputs if inputs and inputs != [Path("-")] else iter(sys.stdin.readline, "")
    done = phasebias.stream(
        source,
        say_json,
        out=out,
        checkpoint=checkpoint,
        signal=signal or (),
        arc_sigma=arc_sigma,
        sigma=sigma,
        risk=risk,
        max_gap=max_gap,
        reference=reference,
    )
    say(
        f"{count(done['epochs'], 'epoch')} of {count(done['rows'], 'row')}; skipped "
        f"{count(done['late'], 'late row')} and {count(done['malformed'], 'malformed row')}.",
        sys.stderr,
    )
    for name, first in done["first_epoch"].items():
        say(
            f"{name}: began at {first}; first fix "
            f"{'at ' + str(done['first_fix'][name]) if name in done['first_fix'] else 'never'}.",
            sys.stderr,
        )


def batch(
    days: Annotated[list[Path], Argument(metavar="DAY...", help="Folders, each with one day's inputs.")],
    out: o.NeededOut,
    strategy: o.Strategies = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A running dask scheduler. By default, a local cluster.")
    ] = None,
    workers: Annotated[
        int | None, Option(help="The size of the local cluster. By default, one a core.")
    ] = None,
    extras: Annotated[
        list[Path] | None,
        Option("--with", metavar="FILE", help="An input for every day, such as a month's code biases."),
    ] = None,
    signal: o.Signal = None,
    interval: o.Interval = "epoch",
    arc_sigma: o.ArcSigma = "auto",
    reference: o.Reference = None,
    tolerance: o.Tolerance = 0.1,
    screen: o.Screen = None,
    max_gap: o.MaxGap = None,
    mask: o.Mask = 10.0,
    min_arc: o.MinArc = "10min",
    signal_table: o.SignalTable = None,
    strict: o.Strict = False,
    as_json: o.Json = False,
) -> int:
    """Run compare on many days, and sum them up."""
    summary = phasebias.batch(
        days,
        out,
        strategy,
        scheduler=scheduler,
        workers=workers,
        extras=extras or (),
        tolerance=tolerance,
        **o.modelling(locals()),
    )["summary"]
    codes = set(summary["exit_code"])
    if as_json:
        say_json({"days": summary})
    else:
        say_table(summary, {"day": "day", "status": "status", "verdict": "verdict"})
        for row in summary[summary["exit_code"] != 0].head(20).itertuples():
            say(f"{row.day}: {row.message}")
        say(f"Summary: {out / 'summary.html'}")
    return 1 if 1 in codes else int(max(codes))


def study(
    sweep: Annotated[
        str,
        Option(
            metavar="NAME=V,V,...", help="The parameter to vary: noise, hours, stations, slips or arc_sigma."
        ),
    ] = "noise=0.1,0.2,0.4",
    strategy: o.Strategies = None,
    out: o.Out = None,
    runs: Annotated[int, Option(help="Networks for each value.")] = 20,
    seed: Annotated[int, Option(help="The same seed gives the same networks.")] = 0,
    stations: Annotated[int, Option(help="The size of each network.")] = 6,
    hours: Annotated[float, Option(help="Its span.")] = 0.5,
    noise: Annotated[float, Option(metavar="CYCLES", help="Its sigma at the zenith.")] = 0.15,
    arc_sigma: Annotated[float, Option(metavar="CYCLES", help="The deviation of its arc errors.")] = 0.02,
    slips: Annotated[float, Option(metavar="RATE", help="Its slips per hour of an arc.")] = 0.5,
    as_json: o.Json = False,
) -> int:
    """Rank strategies against the truth, on simulated networks."""
    name, _, text = sweep.partition("=")
    try:
        values = [float(value) for value in text.split(",")]
    except ValueError:
        raise InputError(f"--sweep {sweep}: write it like noise=0.1,0.2,0.4.") from None
    summary = phasebias.study(
        name,
        values,
        strategy,
        runs=runs,
        seed=seed,
        stations=stations,
        hours=hours,
        noise=noise,
        arc_sigma=arc_sigma,
        slips=slips,
        out=out,
    )["summary"]
    if as_json:
        say_json({"summary": summary})
    else:
        say_table(
            summary,
            {
                "value": name,
                "strategy": "strategy",
                "runs": "runs",
                "share_fixed": "share fixed",
                "share_wrong": "runs wrong",
                "bias_error": "bias error",
                "seconds": "seconds",
            },
        )
        if out:
            say(f"Study: {out / 'study.html'}")
    return 3 if summary["failed"].any() else 0
