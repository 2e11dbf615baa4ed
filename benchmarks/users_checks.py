"""Print what a user's own checks give on real days: `validate`, `stream`, and a short baseline.

    python benchmarks/users_checks.py DATA

DATA is a folder with the days' folders, cnes-wsb/ and models/.
"""

import argparse
import logging
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from narrow_days import DAYS, coordinates, files, prepared

import phasebias

SCORES = ["arcs", "within_015", "within_025", "rms"]
WIDE_LANES = ("net-2016-005/obs", "net-2016-005/products/igs18782.sp3", "net-2016-005/products/P1C1*")
PUBLISHED = {"CNES/CLS": "cnes-wsb/*.wsb", "SGG": "net-2016-005/products/sgg18782_cod.fcb"}
LEFT_OUT = ("BRUX", "NICO", "YAR2")
ESBC = ("grg-2020-177/*crx.gz", "grg-2020-177/*SP3.gz", "day-2020-177/products/*SP3.gz", "models/igs14*")
HERS = (
    "hers-2018-001/obs",
    "hers-2018-001/products/P1C1*",
    "hers-2018-001/products/brdc*",
    "models/igs14_1958*",
)
RTKLIB_BASELINE = np.array([-9.1833, -135.0868, 16.9441])
"""HERT minus HERS, in metres, by the SOURCE.md beside their files."""


def scores(product, inputs, **options):
    return phasebias.validate(product, inputs, **options)["summary"].set_index("signal")[SCORES]


def show(title, tables):
    print(f"\n{title}\n{pd.concat(tables).round(3).to_string()}", flush=True)


def wide_lanes(data, rows):
    products = {name: scores(*files(data, pattern), rows) for name, pattern in PUBLISHED.items()}
    show("Wide lanes of 2016-005", {"caa": scores("caa", rows, leave_one_out=True)} | products)


def streamed(rows):
    with tempfile.TemporaryDirectory() as folder:
        account = phasebias.stream(rows, out=folder)
        report = phasebias.diff([folder, phasebias.solve(rows)])
    fixed, first = report.runs["closures_fixed"][0], account["first_fix"]["G:WL"]
    print(f"\n`stream` fixes {fixed} closures, the first at {first}; against `caa`: {report.verdict}")


def narrow_lanes(data):
    found = {}
    for name in ("2016-gbm", "2016-igs"):
        rows, (published,) = prepared(data, DAYS[name]), files(data, DAYS[name].published)
        for station in LEFT_OUT:
            for whose, product in (("ours", phasebias.solve(rows, exclude=station)), ("SGG", published)):
                found[name, whose, station] = scores(product, rows[rows["receiver"] == station]).loc[["G:NL"]]
    (clocks,) = files(data, "day-2020-177/products/*CLK.gz")
    found["2020-177", "CNES/CLS", "ESBC"] = scores(clocks, files(data, *ESBC), signal="G:NL,E:NL")
    show("Narrow lanes", found)


def short_baseline(data):
    report = phasebias.compare(files(data, *HERS), signal="G:L1+L2", ionosphere="none", coordinates="free")
    print(f"\nHERS to HERT: {report.verdict}")
    print(report.runs[["solution", "signal", "closures", "closures_fixed"]].to_string(index=False))
    positions = coordinates(report.raw["caa"].parameters.query("signal == 'G:L1'"))
    apart = np.linalg.norm(positions.loc["HERT"] - positions.loc["HERS"] - RTKLIB_BASELINE)
    print(f"`caa`'s baseline is {1000 * apart:.1f} mm from RTKLIB's")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    logging.getLogger("phasebias").setLevel(logging.ERROR)
    day = phasebias.prepare(files(data, *WIDE_LANES), signal="G:WL")
    wide_lanes(data, day)
    streamed(day)
    narrow_lanes(data)
    short_baseline(data)
