"""compare, diff, solve, validate and report."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import phasebias
from phasebias.cli import options as o
from phasebias.cli.terminal import say, say_json, say_table

_RUNS = {
    "solution": "solution",
    "signal": "signal",
    "status": "status",
    "closures": "closures",
    "closures_fixed": "fixed",
    "seconds": "seconds",
}
_PAIRS = {
    "a": "a",
    "b": "b",
    "signal": "signal",
    "verdict": "verdict",
    "closures_compared": "closures",
    "suspects": "suspects",
    "satellites_compared": "satellites",
    "bias_rms": "bias RMS",
    "arcs": "arcs compared",
    "biases": "biases compared",
}
_SCORES = {"arcs": "arcs", "within_015": "within 0.15", "within_025": "within 0.25", "rms": "RMS (cycle)"}
_MOST_FINDINGS = 8


def _conclude(report: "phasebias.Report", out: Path | None, as_json: bool, all_pairs: bool) -> int:
    if as_json:
        say_json(report.summary())
        return report.exit_code
    from phasebias.reports.report import with_shares

    runs = report.runs[(report.runs["closures"] > 0) | report.runs["seconds"].notna()]
    if len(runs):
        say_table(runs, _RUNS)
    pairs = report.pairs if all_pairs else report.pairs[report.pairs["verdict"] == "disagree"]
    if len(pairs):
        say_table(with_shares(pairs), _PAIRS)
    notes = [
        f"{row.solution} on {row.signal}: {row.message}" for row in report.runs.itertuples() if row.message
    ]
    findings = [
        f"{row.a} and {row.b} on {row.signal}: {row.message}"
        for row in pairs.itertuples()
        if row.message and row.message not in report.sentence
    ]
    for line in notes + findings[:_MOST_FINDINGS]:
        say(line)
    say(("\n" if notes or findings else "") + report.sentence)
    if out:
        say(f"Report: {out / 'report.html'}")
    return report.exit_code


def compare(
    inputs: Annotated[
        list[Path] | None,
        Argument(
            metavar="[INPUT...]",
            help=(
                "Tables, RINEX files, orbits and code biases, or folders of them. By default, a "
                "built-in network."
            ),
        ),
    ] = None,
    strategy: o.Strategies = None,
    against: Annotated[
        list[Path] | None, Option(metavar="SOLUTION", help="Another program's solution; repeat for several.")
    ] = None,
    out: o.Out = None,
    signal: o.Signal = None,
    interval: o.Interval = "epoch",
    arc_sigma: o.ArcSigma = "auto",
    reference: o.Reference = None,
    tolerance: o.Tolerance = 0.1,
    timeout: o.Timeout = None,
    screen: o.Screen = None,
    max_gap: o.MaxGap = None,
    mask: o.Mask = 10.0,
    min_arc: o.MinArc = "10min",
    signal_table: o.SignalTable = None,
    strict: o.Strict = False,
    extras: o.Extras = None,
    columns: o.Columns = None,
    sign: o.Sign = None,
    unit: o.Unit = None,
    as_json: o.Json = False,
) -> int:
    """Solve a network by several strategies, and say whether they agree."""
    keywords = o.modelling(locals()) | o.outside(locals())
    report = phasebias.compare(
        inputs or None, strategy, against=against, out=out, tolerance=tolerance, timeout=timeout, **keywords
    )
    return _conclude(report, out, as_json, all_pairs=bool(against))


def diff(
    solutions: Annotated[
        list[Path],
        Argument(metavar="SOLUTION SOLUTION...", help="Solution folders, tables or bias products."),
    ],
    extras: o.Extras = None,
    out: o.Out = None,
    signal: o.Signal = None,
    tolerance: o.Tolerance = 0.1,
    reference: o.Reference = None,
    columns: o.Columns = None,
    sign: o.Sign = None,
    unit: o.Unit = None,
    as_json: o.Json = False,
) -> int:
    """Compare two or more solutions, from any programs."""
    keywords = o.modelling(locals()) | o.outside(locals())
    return _conclude(
        phasebias.diff(solutions, out=out, tolerance=tolerance, **keywords), out, as_json, all_pairs=True
    )


def solve(
    inputs: o.Inputs,
    out: o.NeededOut,
    strategy: Annotated[
        str, Option("--strategy", "-s", metavar="NAME[:KEY=VALUE,...]", help="The strategy.")
    ] = "caa",
    signal: o.Signal = None,
    interval: o.Interval = "epoch",
    arc_sigma: o.ArcSigma = "auto",
    reference: o.Reference = None,
    timeout: o.Timeout = None,
    screen: o.Screen = None,
    max_gap: o.MaxGap = None,
    mask: o.Mask = 10.0,
    min_arc: o.MinArc = "10min",
    signal_table: o.SignalTable = None,
    strict: o.Strict = False,
    as_json: o.Json = False,
) -> None:
    """Solve a network by one strategy."""
    runs = phasebias.solve(inputs, strategy, out=out, timeout=timeout, **o.modelling(locals())).info["runs"]
    if as_json:
        return say_json({"runs": runs})
    for run in runs:
        note = f" ({run['message']})" if run["message"] else ""
        say(
            f"{run['solution']} on {run['signal']}: fixed {run['closures_fixed']} of "
            f"{run['closures']} closures in {run['seconds']:.1f} s{note}."
        )
    return say(f"Solution: {out}")


def validate(
    product: Annotated[str, Argument(help="A solution or bias product; or a strategy's name.")],
    inputs: o.Inputs,
    leave_one_out: Annotated[
        bool, Option("--leave-one-out", help="Judge each station by a solution made without it.")
    ] = False,
    out: o.Out = None,
    signal: o.Signal = None,
    interval: o.Interval = "epoch",
    arc_sigma: o.ArcSigma = "auto",
    screen: o.Screen = None,
    max_gap: o.MaxGap = None,
    mask: o.Mask = 10.0,
    min_arc: o.MinArc = "10min",
    signal_table: o.SignalTable = None,
    strict: o.Strict = False,
    extras: o.Extras = None,
    columns: o.Columns = None,
    sign: o.Sign = None,
    unit: o.Unit = None,
    as_json: o.Json = False,
) -> int:
    """Apply satellite biases to stations, and score how near to integers their arcs come."""
    keywords = o.modelling(locals()) | o.outside(locals())
    tables: dict[str, Any] = phasebias.validate(
        product, inputs, leave_one_out=leave_one_out, out=out, **keywords
    )
    if as_json:
        say_json({name: tables[name] for name in ("summary", "stations", "satellites")})
    elif len(tables["arcs"]):
        for name in ("satellites", "stations", "summary"):
            say_table(
                tables[name], {"signal": "signal", "receiver": "station", "satellite": "satellite"} | _SCORES
            )
    return 0 if len(tables["arcs"]) else 3


def report(folder: Annotated[Path, Argument(metavar="DIR", help="A report from compare or diff.")]) -> None:
    """Draw a report's page again, from its tables."""
    say(f"Report: {phasebias.render_report(folder)}")
