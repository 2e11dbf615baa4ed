"""The commands `strategies`, `check` and `new-plugin`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import phasebias
from phasebias.cli import flags
from phasebias.cli.exit_codes import DISAGREEMENT, DONE
from phasebias.cli.terminal import say, say_json

if TYPE_CHECKING:
    import pandas as pd

_PROPERTY_WIDTH = 17


def strategies(as_json: flags.Json = False) -> None:
    """List the installed strategies with their options, and the plugins that failed to load."""
    listed = phasebias.strategies()
    if as_json:
        say_json(listed)
        return
    for strategy in listed:
        title = f"{strategy['name']} ({strategy['package']})"
        if strategy["error"]:
            say(f"{title} FAILED to load: {strategy['error']}")
        else:
            say(f"{title}\n  {strategy['summary']}\n  Models: {', '.join(strategy['models'])}.")
        for option in strategy["options"]:
            setting = f"{option['name']}={option['default']!s}"
            say(f"    {setting} ({option['accepts']})")
            if option["meaning"]:
                say(f"        {option['meaning']}")
        say()
    say("Set options like this: phasebias compare -s dd:scheme=cycle,risk=1e-4")


def check(
    name: Annotated[str, Argument(metavar="NAME[:KEY=VALUE,...]", help="An installed strategy.")],
    case: Annotated[str | None, Option(metavar="NAME", help="Try only this network.")] = None,
    timeout: Annotated[float, Option(metavar="SECONDS", help="The time allowed for each network.")] = 120.0,
    as_json: flags.Json = False,
) -> int:
    """Try a strategy on networks with known truth, in each model that it declares."""
    outcome = phasebias.check(name, case=case, timeout=timeout)
    if as_json:
        say_json({"passed": outcome.passed, "results": outcome.results})
    else:
        _say_properties(outcome.results)
        _say_stood_aside(outcome.results)
        say()
        say(f"{name} passes every check." if outcome.passed else outcome.describe_failures())
    return DONE if outcome.passed else DISAGREEMENT


def _say_properties(results: "pd.DataFrame") -> None:
    """Print, for each property, on how many cases it passed, failed or went untried."""
    for name, rows in results.groupby("property", sort=False):
        tally = ", ".join(f"{cases} {status}" for status, cases in rows["status"].value_counts().items())
        say(f"{name:{_PROPERTY_WIDTH}}{tally}")


def _say_stood_aside(results: "pd.DataFrame") -> None:
    """Print each case from which the strategy stood aside, with its reason."""
    aside = results[(results["status"] == "untried") & (results["message"] != "")]
    for row in aside.drop_duplicates("case").itertuples():
        say(f"On {row.case} {row.message}")


def new_plugin(
    name: Annotated[str, Argument(metavar="NAME", help="The strategy's name.")],
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="DIR", help="A new or empty folder. By default, phasebias-NAME."),
    ] = None,
) -> None:
    """Write an installable package with a small working strategy."""
    folder = phasebias.new_plugin(name, out or Path(f"phasebias-{name}"))
    as_a_path = folder if folder.is_absolute() else f"./{folder}"  # or pip would look the name up
    say(f"Wrote {folder}. Next:")
    say(f"  pip install -e {as_a_path}")
    say(f"  phasebias check {name}")
    say(f"  phasebias compare -s {name} -s caa --out report")
