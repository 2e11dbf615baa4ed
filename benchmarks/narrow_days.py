"""Judge the narrow lane on real days against SGG's biases, and the IGS's coordinates and zenith delays.

    python benchmarks/narrow_days.py DATA [--day NAME]... [--strategy NAME]...

DATA is a folder with the days' folders (each has obs/ and products/) and models/.
"""

import argparse
import gzip
import logging
import os
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd

import phasebias

IGS05, IGS08 = "models/igs05_1627.atx.gz", "models/igs08_2016.atx.gz"


class Day(NamedTuple):
    """Patterns of files below DATA."""

    inputs: list[str]
    coordinates: str
    published: str | None = None


def _of_2016(orbits, centre):
    products = "net-2016-005/products/"
    inputs = ["net-2016-005/obs", products + orbits, products + "P1C1*", IGS08]
    return Day(inputs, products + "*.ssc", f"{products}sgg18782_{centre}.fcb")


DAYS = {
    "2016-gbm": _of_2016("gbm18782.sp3", "gbm"),
    "2016-igs": _of_2016("igs18782.sp3", "igs"),
    "2015": Day(
        ["net-2015-121/obs", "net-2015-121/products/*.sp3", "net-2015-121/products/P1C1*", IGS08],
        "net-2015-121/products/*.ssc.gz",
        "net-2015-121/products/*.fcb",
    ),
    "iberia": Day(["iberia-2008-148/obs", "iberia-2008-148/products/*", IGS05], "models/*.snx.gz"),
}


def files(data, *patterns):
    return [path for pattern in patterns for path in sorted(data.glob(pattern))]


def prepared(data, day, with_coordinates=True):
    patterns = [*day.inputs, day.coordinates] if with_coordinates else day.inputs
    return phasebias.prepare(files(data, *patterns), signal="G:NL")


def markers(table):
    """Return x, y and z of the positions that a prepared table assumes, by station."""
    rows = table.groupby("receiver", observed=True)
    return rows[["marker_x", "marker_y", "marker_z"]].first().set_axis(list("xyz"), axis=1)


def given_positions(table):
    """Return the markers of the stations whose positions a prepared table was given."""
    return markers(table[table["marker_given"] == 1])


def coordinates(parameters, column="value"):
    """Return a column of one signal's parameters for the stations' x, y and z, in metres."""
    axes = parameters[parameters["kind"].isin(list("xyz"))]
    return axes.pivot(index="name", columns="kind", values=column)


def distances(solution, given, column="value"):
    """Return each station's distance from its given position, in millimetres."""
    found = coordinates(solution.parameters, column)
    return 1000 * np.sqrt(((found - given) ** 2).sum(axis=1, skipna=False)).dropna()


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def zenith_delay_errors(data):
    """Return ROAP's zenith delays less the IGS's, every five minutes, in millimetres."""
    solution = phasebias.solve(files(data, "roap-2009-181/obs", "roap-2009-181/products/*.sp3.gz", IGS05))
    ours = solution.parameters.query("kind == 'zenith_delay'")
    seconds = (ours["epoch"] - ours["epoch"].iloc[0].normalize()).dt.total_seconds()
    text = gzip.decompress(files(data, "roap-2009-181/products/*zpd.gz")[0].read_bytes()).decode()
    rows = [
        line.split() for line in text.partition("+TROP/SOLUTION")[2].splitlines() if line.startswith(" ROAP")
    ]
    times, theirs = np.array([(row[1][-5:], row[2]) for row in rows], float).T
    return 1000 * np.interp(times, seconds, ours["value"]) - theirs


def judge_day(data, name, strategies):
    day = DAYS[name]
    table = prepared(data, day)
    against = {"sgg": files(data, day.published)[0]} if day.published else None
    report = phasebias.compare(table, strategies, against=against)
    runs = report.runs.query("signal == 'G:NL' and solution != 'sgg'").set_index("solution")
    pairs = report.pairs.query("signal == 'G:NL'")
    with_sgg, ours = pairs.query("b == 'sgg'").set_index("a"), pairs.query("b != 'sgg'")
    figures = {"closures": runs["closures"], "fixed": runs["closures_fixed"] / runs["closures"]}
    figures |= {"risk": runs["failure_probability_with_tails"], "from_sgg": with_sgg["bias_rms"]}
    print(f"\n{name}: {(ours['verdict'] == 'agree').sum()} of {len(ours)} pairs agree")
    print(pd.DataFrame(figures | {"verdict": with_sgg["verdict"], "suspects": with_sgg["suspects"]}).round(4))

    free_clocks = phasebias.solve(table, clocks="free")
    run = next(run for run in free_clocks.info["runs"] if run["signal"] == "G:NL")
    pair = (
        phasebias.diff([next(iter(report.raw.values())), free_clocks]).pairs.set_index("signal").loc["G:NL"]
    )
    print(
        f"free clocks: {run['closures_fixed'] / run['closures']:.1%} fixed; {pair['closures_compared']} "
        f"closures are fixed in both models, with {pair['suspects']} suspects; {pair['verdict']}"
    )

    unaided, given = phasebias.solve(prepared(data, day, with_coordinates=False)), given_positions(table)
    off = {column: distances(unaided, given, column) for column in ("float_value", "value")}
    long = {column: own.drop("KOUG", errors="ignore") for column, own in off.items()}
    print(
        f"without coordinates, mm RMS: float {rms(long['float_value']):.1f}, fixed {rms(long['value']):.1f}"
    )
    print(off["value"].round(1).to_dict(), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--day", action="append", choices=list(DAYS))
    parser.add_argument("--strategy", "-s", action="append")
    given = parser.parse_args()
    logging.getLogger("phasebias").setLevel(logging.ERROR)
    errors = zenith_delay_errors(given.data)
    print(
        f"ROAP's zenith delays: {rms(errors):.1f} mm RMS from the IGS's, with a mean of {errors.mean():.1f}"
    )
    for name in given.day or DAYS:
        judge_day(given.data, name, given.strategy)
