"""The command `inspect`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import phasebias
from phasebias.cli import flags
from phasebias.cli.terminal import say, say_json, say_saved, say_table
from phasebias.messages import cell_text, some

if TYPE_CHECKING:
    import pandas as pd

_MOST_WEAK_NAMED = 12
_LABEL_WIDTH = 26
_ALONG_THE_TIME = {
    "span": "span",
    "fixable": "fixable",
    "search_volume": "volume",
    "gain_3": "gain",
    "correlation": "corr.",
    "fixed_mm": "fixed mm",
    "shift_mm": "shift mm",
    "bias_to_noise": "BNR",
}


def inspect(
    *,
    inputs: flags.Inputs,
    out: flags.Out = None,
    signal: flags.Signal = None,
    modelling: flags.Modelling,
    reference: flags.Reference = None,
    reading: flags.Reading,
    as_json: flags.Json = False,
) -> None:
    """Show what a network can deliver, before any fixing."""
    tables = phasebias.inspect(inputs, out=out, **flags.keywords(signal, reading, modelling, reference))
    if as_json:
        say_json(
            {
                name: tables[name]
                for name in ("summary", "methods", "members", "loops", "precision", "conclusions")
            }
        )
        return
    for figures in tables["summary"].to_dict("records"):
        _say_signal(figures, tables)
    for signal, spans in tables["precision"].groupby("signal", sort=False):
        say(f"{signal} along the observing time (span: seconds or epochs; BNR: bias-to-noise ratio)")
        say_table(
            spans, {name: title for name, title in _ALONG_THE_TIME.items() if spans[name].notna().any()}
        )
    say_saved("Tables", out)
    for row in tables["conclusions"].itertuples():
        say(f"{row.signal}: {row.conclusion}")


def _say_signal(figures: Mapping[str, object], tables: Mapping[str, "pd.DataFrame"]) -> None:
    """Print one signal's row of the summary, a figure a line, and then its table of methods."""

    def own_rows(name: str) -> "pd.DataFrame":
        return tables[name][tables[name]["signal"] == figures["signal"]]

    members, methods = own_rows("members"), own_rows("methods")
    loop_lengths = ", ".join(f"{loop.closures} of {loop.length}" for loop in own_rows("loops").itertuples())
    weak = some(list(members["name"][members["weak"]]), _MOST_WEAK_NAMED) or "none"
    for name, value in {**figures, "loop_lengths": loop_lengths, "weak": weak}.items():
        if text := cell_text(value):
            say(name.replace("_", " ").ljust(_LABEL_WIDTH) + text)
    say()
    say_table(methods, {name: name for name in methods if name != "signal"})
