"""The command `validate`."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import phasebias
from phasebias.cli import flags
from phasebias.cli.exit_codes import DONE, NO_VERDICT
from phasebias.cli.terminal import say, say_json, say_saved, say_table
from phasebias.messages import count

if TYPE_CHECKING:
    import pandas as pd

_TITLES = {
    "signal": "signal",
    "receiver": "station",
    "satellite": "satellite",
    "arcs": "arcs",
    "within_015": "within 0.15",
    "within_025": "within 0.25",
    "rms": "RMS (cycle)",
    "arcs_tried": "tried",
    "fixed": "fixed",
}
_AXES = {axis: f"{axis} (m)" for axis in "xyz"}
_LOCAL = {axis: f"{axis} (mm)" for axis in ("east", "north", "up")}
_POSITION_TITLES = {"signal": "signal", "station": "station", "solution": "position", **_AXES, **_LOCAL}


def validate(
    *,
    product: Annotated[
        str, Argument(metavar="PRODUCT", help="A solution or bias product; or a strategy's name.")
    ],
    inputs: flags.Inputs,
    leave_one_out: Annotated[
        bool, Option("--leave-one-out", help="Judge each station by a solution made without it.")
    ] = False,
    out: flags.Out = None,
    signal: flags.Signal = None,
    modelling: flags.Modelling,
    reading: flags.Reading,
    extras: flags.Extras = None,
    conventions: flags.Conventions,
    as_json: flags.Json = False,
) -> int:
    """Apply satellite biases to stations, fix their arcs, and score how near to integers those come."""
    tables = phasebias.validate(
        product,
        inputs,
        leave_one_out=leave_one_out,
        out=out,
        extras=extras or (),
        columns=conventions.column_names(),
        sign=conventions.sign,
        unit=conventions.unit,
        antenna_offsets=conventions.antenna_offsets or (),
        **flags.keywords(signal, reading, modelling),
    )
    anything_validated = len(tables["arcs"]) > 0
    if as_json:
        say_json({name: tables[name] for name in ("summary", "stations", "satellites", "positions")})
    elif anything_validated:
        say_table(tables["satellites"], _TITLES)
        say_table(tables["stations"], _TITLES)
        if len(tables["positions"]):
            say_table(_briefly(tables["positions"]), _POSITION_TITLES)
        say_table(tables["summary"], _TITLES)
        for row in tables["summary"].itertuples():
            share = f"{row.within_015:.0%} of {count(row.arcs, 'arc')}"
            say(f"{row.signal}: {share} lie within 0.15 cycle of an integer.")
        say("A good product gets about 90%, and a useless one 30%.")
        say_saved("Tables", out)
    return DONE if anything_validated else NO_VERDICT


def _briefly(positions: "pd.DataFrame") -> "pd.DataFrame":
    """Return each position as millimetres from the given one; or, where none is given, as its coordinates."""
    is_given = positions["up"].notna()
    coordinates = {axis: positions[axis].map("{:.4f}".format).mask(is_given, "") for axis in _AXES}
    return positions.assign(
        **coordinates, **{axis: (1000 * positions[axis]).round() + 0.0 for axis in _LOCAL}
    )
