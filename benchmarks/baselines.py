"""Judge the wide lanes without codes by baseline length, against the Melbourne-Wuebbena integers.

    python benchmarks/baselines.py DATA

DATA is a folder with the days' folders and models/. Each network is solved whole. A baseline's closures
are those among the arcs of its two stations.
"""

import argparse
import logging
import os
import tempfile
from itertools import combinations
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd

import phasebias

EUROPE = ["brst", "brux", "m0se", "myva", "nico", "roap", "zimj"]
NETWORKS = {
    "iberia": ["iberia-2008-148/obs", "iberia-2008-148/products/*", "models/igs05*", "models/*.snx.gz"],
    "europe": [
        *(f"net-2016-005/obs/{station}*" for station in EUROPE),
        *(f"net-2016-005/products/{name}" for name in ("igs18782.sp3", "P1C1*", "*.ssc")),
        "models/igs08_2016.atx.gz",
    ],
}
METHODS = ["blewitt", "gamit"]
KILOMETRES = [0, 100, 250, 500, 1000, 2000, 6000]


def positions_of(table):
    return table.groupby("receiver", observed=True)[["marker_x", "marker_y", "marker_z"]].first()


def held_against(solution, known, stations):
    """Return how the wide lanes of some stations compare."""
    sides = [
        phasebias.Solution(arcs[(arcs["signal"] == "G:WL") & arcs["receiver"].isin(stations)])
        for arcs in (solution.ambiguities, known.ambiguities)
    ]
    return phasebias.diff(sides)


def rows_of(name, inputs, known):
    """Yield one row for each method and baseline, and print each method's total."""
    for method in METHODS:
        table = phasebias.prepare(inputs, signal="G:WL", wide_lane=method)
        solution, positions = phasebias.solve(table, signal="G:WL"), positions_of(table)
        report = held_against(solution, known, positions.index)
        whole, integers = report.pairs.iloc[0], (report.suspects["cycles"] % 1 == 0).sum()
        print(
            f"{name}, {method}: {whole['closures_compared']} of {whole['closures_possible']} closures are "
            f"fixed in both; {integers} fixed arcs and {whole['suspects'] - integers} float ones differ"
        )
        for stations in combinations(positions.index, 2):
            pair = held_against(solution, known, stations).pairs.iloc[0]
            length = np.linalg.norm(np.subtract(*positions.loc[list(stations)].to_numpy())) / 1000
            yield name, method, length, pair["closures_compared"], pair["closures_possible"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    logging.getLogger("phasebias").setLevel(logging.ERROR)
    rows = []
    for name, patterns in NETWORKS.items():
        inputs = [path for pattern in patterns for path in sorted(data.glob(pattern))]
        rows += rows_of(name, inputs, phasebias.solve(inputs, signal="G:WL"))
    with tempfile.TemporaryDirectory() as folder:
        network = phasebias.simulate(8, 12, 1, step=60, rinex=True, extent=300, out=folder)
        rows += rows_of("simulated", network.inputs, network.truth)
    table = pd.DataFrame(rows, columns=["network", "method", "length", "fixed", "closures"])
    classes = table.groupby(["network", pd.cut(table["length"], KILOMETRES), "method"], observed=True)
    shares = (classes["fixed"].sum() / classes["closures"].sum()).unstack()
    print(shares.round(2).assign(baselines=classes.size().unstack()[METHODS[0]]))


if __name__ == "__main__":
    main()
