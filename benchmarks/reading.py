"""Print the time that reading takes, beside another installation, for each kind of file that both read.

    python benchmarks/reading.py DATA --release OTHER/bin/python [KIND...]

Each installation reads in a process of its own, through the public functions. They take turns, and the
best time of each counts. Imports and the loading of kernels are left out.
"""

import argparse
import gc
import logging
import os
import subprocess
import sys
import timeit
from pathlib import Path

ROUNDS, REPEATS = 5, 2
LEAST_SECONDS = 1.0
"""A small file is read again and again for this long, since one busy spell would cover a few readings."""
ITS_TIME = "--time-here"
PRODUCTS = {
    "CNES/CLS clocks, gzip": "day-2020-177/products/GRG0MGXFIN_20201770000_01D_30S_CLK.CLK.gz",
    "CNES/CLS table": "cnes-wsb/Wide_lane_GPS_satellite_biais.wsb",
    "SGG, GPS": "net-2016-005/products/sgg18782_igs.fcb",
    "SGG, four systems": "products-2020-001/sgg20863_COD0MGXFIN.fcb",
    "upd_wl": "products-2020-001/upd_wl_2020001_G",
    "upd_nl": "products-2020-001/upd_nl_2020001_G",
    "Bias-SINEX": "products-2020-001/WUM0MGXRAP_20200010000_01D_01D_ABS.BIA.gz",
}
"""For `read_solution`."""
OBSERVATIONS = {
    "RINEX 3, compress": (
        "net-2016-005/obs",
        "net-2016-005/products/igs18782.sp3",
        "net-2016-005/products/P1C11601.DCB",
    ),
    "RINEX 2, Hatanaka": (
        "net-2015-121/obs",
        "net-2015-121/products/igs18425.sp3",
        "net-2015-121/products/P1C11505.DCB",
    ),
    "RINEX 2, gzip": ("iberia-2008-148/obs", "iberia-2008-148/products/igs14812.sp3"),
    "ambupd": ("great-upd-2020-001",),
}
"""For `prepare`, without its screening."""


def time_here(data, kind):
    """Return the best seconds of the phasebias that this Python has."""
    import phasebias

    def read():
        if kind in PRODUCTS:
            return phasebias.read_solution(data / PRODUCTS[kind])
        return phasebias.prepare([data / name for name in OBSERVATIONS[kind]], screen=False)

    logging.disable()
    read()
    times = []
    while len(times) < REPEATS or sum(times) < LEAST_SECONDS:
        times.append(timeit.timeit(read, gc.enable, number=1))
    return min(times)


def time_by(python, data, kind):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command = [python, "-P", __file__, ITS_TIME, data, kind]
    return float(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("kinds", nargs="*", metavar="KIND", help="the start of a row's name; by default, all")
    parser.add_argument("--release", required=True, metavar="PYTHON")
    options = parser.parse_intermixed_args()
    print("| file | time | the other's | ratio |\n|---|---|---|---|")
    for kind in PRODUCTS | OBSERVATIONS:
        if options.kinds and not kind.startswith(tuple(options.kinds)):
            continue
        pythons = (sys.executable, options.release)
        turns = [[time_by(python, options.data, kind) for python in pythons] for _ in range(ROUNDS)]
        ours, theirs = map(min, zip(*turns, strict=True))
        print(f"| {kind} | {ours * 1e3:.0f} ms | {theirs * 1e3:.0f} ms | {theirs / ours:.2f} times as fast |")


if __name__ == "__main__":
    if sys.argv[1:2] == [ITS_TIME]:
        print(time_here(Path(sys.argv[2]), sys.argv[3]))
    else:
        main()
