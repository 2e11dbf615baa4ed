"""prepare, simulate, inspect and export."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import phasebias
from phasebias.cli import options as o
from phasebias.cli.terminal import say, say_json, say_table
from phasebias.messages import cell_text, count, some


def prepare(
    inputs: o.Inputs,
    out: Annotated[
        Path, Option("--out", "-o", metavar="FILE", help="The table to write: Parquet, or CSV by its name.")
    ],
    signal: o.Signal = None,
    screen: o.Screen = None,
    max_gap: o.MaxGap = None,
    mask: o.Mask = 10.0,
    min_arc: o.MinArc = "10min",
    signal_table: o.SignalTable = None,
    strict: o.Strict = False,
    as_json: o.Json = False,
) -> None:
    """Turn RINEX files and products into an observations table."""
    table = phasebias.prepare(inputs, out, **o.modelling(locals()))
    groups = table.groupby("signal", observed=True)
    sizes = groups.agg(
        observations=("value", "size"), receivers=("receiver", "nunique"), satellites=("satellite", "nunique")
    )
    sizes = sizes.assign(
        arcs=table.drop_duplicates(["signal", "receiver", "satellite", "arc"])
        .groupby("signal", observed=True)
        .size()
    ).reset_index()
    if as_json:
        return say_json({"signals": sizes})
    say_table(sizes, {name: name for name in sizes})
    return say(f"Observations: {out}")


def simulate(
    out: o.NeededOut,
    stations: Annotated[int, Option(help="The network is global from 30 on.")] = 8,
    hours: Annotated[float, Option(help="The span.")] = 3.0,
    seed: Annotated[int, Option(help="The same seed gives the same network.")] = 0,
    step: Annotated[float, Option(metavar="SECONDS", help="The time between epochs.")] = 30.0,
    noise: Annotated[float, Option(metavar="CYCLES", help="The sigma at the zenith.")] = 0.08,
    arc_sigma: Annotated[
        float, Option(metavar="CYCLES", help="The deviation of each arc's constant error.")
    ] = 0.02,
    slips: Annotated[float, Option(metavar="RATE", help="Slips per hour of an arc.")] = 0.03,
    outages: Annotated[float, Option(metavar="RATE", help="Outages per hour of a station.")] = 0.01,
    narrow_lane: Annotated[
        bool, Option("--narrow-lane", help="Write float ambiguities, with both lanes in the truth.")
    ] = False,
    as_json: o.Json = False,
) -> None:
    """Make a network with known truth."""
    rates = {"step": step, "noise": noise, "arc_sigma": arc_sigma, "slips": slips, "outages": outages}
    rows = len(
        phasebias.simulate(stations, hours, seed, narrow_lane=narrow_lane, out=out, **rates).observations
    )
    if as_json:
        return say_json({"rows": rows, "observations": out / "observations.parquet", "truth": out / "truth"})
    return say(
        f"Wrote {count(rows, 'row')} to {out / 'observations.parquet'}, and the truth to {out / 'truth'}."
    )


def inspect(
    inputs: o.Inputs,
    out: o.Out = None,
    signal: o.Signal = None,
    interval: o.Interval = "epoch",
    arc_sigma: o.ArcSigma = "auto",
    reference: o.Reference = None,
    screen: o.Screen = None,
    max_gap: o.MaxGap = None,
    mask: o.Mask = 10.0,
    min_arc: o.MinArc = "10min",
    signal_table: o.SignalTable = None,
    strict: o.Strict = False,
    as_json: o.Json = False,
) -> None:
    """Show what a network can deliver, before any fixing."""
    tables = phasebias.inspect(inputs, out=out, **o.modelling(locals()))
    if as_json:
        return say_json({name: tables[name] for name in ("summary", "methods", "members", "loops")})
    for row in tables["summary"].to_dict("records"):
        members, loops, methods = (
            tables[name][tables[name]["signal"] == row["signal"]] for name in ("members", "loops", "methods")
        )
        row["loop_lengths"] = ", ".join(
            f"{size} of {length}" for length, size in zip(loops["length"], loops["closures"], strict=True)
        )
        row["weak"] = some(list(members["name"][members["weak"]]), 12) or "none"
        say(
            "\n".join(
                f"{name.replace('_', ' '):26}{cell_text(value)}"
                for name, value in row.items()
                if cell_text(value)
            )
            + "\n"
        )
        say_table(methods, {name: name for name in methods if name != "signal"})
    return say(f"Tables: {out}") if out else None


def export(
    solution: Annotated[Path, Argument(help="A solution folder, table or bias product.")],
    file: Annotated[Path, Argument(help="The file to write: *.bia, upd_* or *.csv.")],
    format: Annotated[
        str | None, Option(metavar="sinex|upd|csv", help="By default, from the file's name.")
    ] = None,
    signal: o.Signal = None,
    wide_lane_only: Annotated[
        bool, Option("--wide-lane-only", help="Write OSBs that hold in the wide lane alone.")
    ] = False,
    extras: o.Extras = None,
) -> None:
    """Write a solution's biases as Bias-SINEX, GREAT-UPD or CSV."""
    path = phasebias.export(
        solution, file, format=format, signal=signal or (), wide_lane_only=wide_lane_only, extras=extras or ()
    )
    say(f"Wrote {path}")
