"""The command `study`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

from typer import Option

import phasebias
from phasebias.cli import flags
from phasebias.cli.exit_codes import DONE, NO_VERDICT
from phasebias.cli.simulating import Errors
from phasebias.cli.terminal import say, say_json, say_saved, say_table
from phasebias.messages import InputError, count

if TYPE_CHECKING:
    import pandas as pd

_TITLES = {
    "strategy": "strategy",
    "runs": "runs",
    "share_fixed": "share fixed",
    "wrong": "runs wrong",
    "risks_with_tails": "sum of risks",
    "formal_risks": "formal",
    "bias_error": "bias error",
    "seconds": "seconds",
}


def study(
    *,
    sweep: Annotated[
        str,
        Option(
            metavar="NAME=V,V,...",
            help="The parameter to vary: noise, hours, stations, slips, arc_sigma, drift, satellite_drift, "
            "multipath, tails, type_bias or bad_stations.",
        ),
    ] = "noise=0.1,0.2,0.4",
    strategy: flags.Strategies = None,
    out: flags.Out = None,
    runs: Annotated[int, Option(metavar="COUNT", help="Networks for each value.")] = 20,
    seed: Annotated[int, Option(metavar="NUMBER", help="The same seed gives the same networks.")] = 0,
    stations: Annotated[int, Option(metavar="COUNT", help="The size of each network.")] = 6,
    hours: Annotated[float, Option(metavar="HOURS", help="Its span.")] = 0.5,
    noise: Annotated[float, Option(metavar="CYCLES", help="Its sigma at the zenith.")] = 0.15,
    arc_sigma: Annotated[float, Option(metavar="CYCLES", help="The deviation of its arc errors.")] = 0.02,
    slips: Annotated[float, Option(metavar="RATE", help="Its slips per hour of an arc.")] = 0.5,
    step: Annotated[float, Option(metavar="SECONDS", help="The time between its epochs.")] = 30.0,
    errors: Errors,
    satellite_interval: Annotated[
        str | None,
        Option(metavar="SPAN", help="Solve with the satellites steady for so long, such as 1d or all."),
    ] = None,
    as_json: flags.Json = False,
) -> int:
    """Rank strategies against the truth, on simulated networks."""
    parameter, values = _parse_sweep(sweep)
    tables = phasebias.study(
        parameter,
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
        step=step,
        satellite_interval=satellite_interval,
        **asdict(errors),
    )
    summary = tables["summary"]
    if as_json:
        say_json({"summary": summary, "ranking": tables["ranking"]})
    else:
        say_table(summary, {"value": parameter} | _TITLES)
        if left_out := int(tables["trials"].drop_duplicates(["value", "seed"])["stations_left_out"].sum()):
            say(f"Left out as bad, in all the networks together: {count(left_out, 'station')}.")
        _say_ranking(tables["ranking"])
        say_saved("Study", out and out / "study.html")
    return NO_VERDICT if summary["failed"].any() else DONE


def _say_ranking(ranking: "pd.DataFrame") -> None:
    from phasebias.reports.ranking import RANKING_RULE, say_ranking

    say_table(ranking, {name: name for name in ("rank", "strategy", "score", "runs", "wrong", "failed")})
    say(RANKING_RULE)
    say(say_ranking(ranking))


def _parse_sweep(sweep: str) -> tuple[str, list[float]]:
    """Return the parameter and its values in "noise=0.1,0.2"."""
    parameter, _, values = sweep.partition("=")
    try:
        return parameter, [float(value) for value in values.split(",")]
    except ValueError:
        raise InputError(f"--sweep {sweep}: write it like noise=0.1,0.2,0.4.") from None
