"""The options that several commands share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from phasebias.messages import InputError

Inputs = Annotated[
    list[Path],
    Argument(metavar="INPUT...", help="Tables, RINEX files, orbits and code biases, or folders of them."),
]
Strategies = Annotated[
    list[str] | None,
    Option(
        "--strategy",
        "-s",
        metavar="NAME[:KEY=VALUE,...]",
        help="A strategy; repeat for several. By default, all.",
    ),
]
Out = Annotated[Path | None, Option("--out", "-o", metavar="DIR", help="The folder to write.")]
NeededOut = Annotated[Path, Option("--out", "-o", metavar="DIR", help="The folder to write.")]
Json = Annotated[bool, Option("--json", help="Print the summary as JSON.")]
Signal = Annotated[
    list[str] | None,
    Option("--signal", metavar="NAME", help="A signal, such as G:WL; repeat for several. By default, all."),
]
Interval = Annotated[
    str, Option(metavar="SPAN", help="How long biases stay constant: epoch, all, or such as 15min.")
]
ArcSigma = Annotated[
    str, Option(metavar="CYCLES", help="The deviation of each arc's constant error, or auto.")
]
Reference = Annotated[
    str | None, Option(metavar="NAME", help="The receiver whose bias is zero. By default, the first by name.")
]
MaxGap = Annotated[
    str | None,
    Option(metavar="SPAN", help="A longer gap starts a new arc. By default, the receiver's usual step."),
]
Mask = Annotated[float, Option(metavar="DEGREES", help="The elevation mask for RINEX.")]
MinArc = Annotated[str, Option(metavar="SPAN", help="The shortest arc kept from RINEX.")]
SignalTable = Annotated[
    Path | None,
    Option(metavar="FILE", help="A TOML file that changes frequencies or the order of tracking codes."),
]
Strict = Annotated[bool, Option("--strict", help="Refuse an unreadable file, and do not skip it.")]
Screen = Annotated[
    bool | None,
    Option("--screen/--no-screen", help="Test for outliers and slips. By default, for RINEX only."),
]
Tolerance = Annotated[float, Option(metavar="CYCLES", help="How far a satellite's biases may differ.")]
Timeout = Annotated[float | None, Option(metavar="SECONDS", help="Stop a strategy that runs longer.")]
Extras = Annotated[
    list[Path] | None,
    Option("--with", metavar="FILE", help="Code biases, or other inputs that go with the solutions."),
]
Columns = Annotated[
    list[str] | None,
    Option(metavar="OURS=THEIRS,...", help="Other names for a table's columns, such as receiver=site."),
]
Sign = Annotated[
    list[str] | None,
    Option(metavar="[NAME=]-1", help="A solution has the opposite sign. Without NAME: the last plain table."),
]
Unit = Annotated[
    list[str] | None,
    Option(metavar="[NAME=]UNIT", help="A solution is in m or ns. Without NAME: the last plain table."),
]

_MODELLING = (
    "signal",
    "interval",
    "arc_sigma",
    "reference",
    "max_gap",
    "mask",
    "min_arc",
    "signal_table",
    "strict",
    "screen",
)


def modelling(arguments: Mapping[str, Any]) -> Any:
    """Return those of a command's arguments that say how inputs are read and modelled."""
    return {name: arguments[name] for name in _MODELLING if name in arguments}


def outside(arguments: Mapping[str, Any]) -> Any:
    """Return those that say how other programs' solutions are read."""
    pairs = [item.partition("=") for text in arguments["columns"] or [] for item in text.split(",")]
    if not all(ours and theirs for ours, _, theirs in pairs):
        raise InputError("--columns takes pairs of names, like receiver=site,satellite=prn.")
    columns = {ours: theirs for ours, _, theirs in pairs}
    return {
        "extras": arguments["extras"] or (),
        "columns": columns,
        "sign": arguments["sign"],
        "unit": arguments["unit"],
    }
