"""Print the time of an analysis centre's day as ratios beside peers, measured in one run, with peak memory.

    python benchmarks/centre_day.py DATA --release OTHER/bin/python [PART...]

OTHER is an environment with the first release, 580c9c1. RTKLIB's `rnx2rtkp` must be on the path.
Commands are timed whole, with warm kernels. Needs Linux, for the memory figures.
"""

import argparse
import sys
from functools import cache, partial
from pathlib import Path

from run import WORK, baseline, command, measure, network, row

from phasebias.storage.source import read_source

DAY = "net-2016-005"
GPS_LANES = ("--signal", "G:WL", "--signal", "G:NL")
"""What RTKLIB is asked for, too."""
FLOAT_PPP = """\
pos1-posmode=ppp-static
pos1-frequency=l1+l2
pos1-navsys=1
pos1-elmask=10
pos1-sateph=precise
pos1-ionoopt=dual-freq
pos1-tropopt=est-ztdgrad
pos1-tidecorr=on
pos1-posopt1=on
pos1-posopt2=on
pos1-posopt3=on
pos2-armode=off
ant1-anttype=*
file-satantfile={antennas}
file-rcvantfile={antennas}
file-dcbfile={code_biases}
"""
PRECISE_SOLUTION = "6"
"""The quality flag of PPP in RTKLIB's output."""
LEAST_EPOCHS = 50


def beside(work, ours, peer, theirs):
    row(work, ours, peer, theirs, f"{theirs / ours[0]:.2f} times as fast")


def against_own(work, ours, other, theirs):
    ratio = f"{ours[0] / theirs[0]:.2f} times the time, {ours[1] / theirs[1]:.2f} the memory"
    row(work, ours, other, theirs[0], ratio)


def in_turns(rounds, *runs):
    """Return the best of each run. They take turns, so that a busy spell of the machine hits all alike."""
    return [min(results) for results in zip(*([run() for run in runs] for _ in range(rounds)), strict=True)]


def wide_lanes(options):
    products = options.data / DAY / "products"
    inputs = (options.data / DAY / "obs", products / "igs18782.sp3", products / "P1C11601.DCB")
    released = (options.release, "-P", "-m", "phasebias", "solve", *inputs, "--out", WORK / "released")
    ours, theirs = in_turns(
        5, lambda: command("solve", *inputs, "--out", WORK / "wide"), lambda: measure(*released)
    )
    beside("`solve`, wide lanes, 12 real stations", ours, "580c9c1", theirs[0])


def unpacked(path, folder):
    folder.mkdir(exist_ok=True)
    (plain := folder / path.stem).write_bytes(read_source(path).data)
    return plain


@cache
def real_day(data):
    """Return the unpacked observation files, and the products: orbits, code biases, positions, antennas."""
    stations = [unpacked(path, WORK / "obs") for path in sorted((data / DAY / "obs").iterdir())]
    products = [
        data / DAY / "products" / name for name in ("gbm18782.sp3", "P1C11601.DCB", "igs16P18782.ssc")
    ]
    return stations, [*products, unpacked(data / "models" / "igs08_2016.atx.gz", WORK / "models")]


def on_real_day(data, name):
    stations, products = real_day(data)
    return command(name, *stations, *products, *GPS_LANES, "--out", WORK / f"real-{name}")


def float_ppp(data):
    """Return RTKLIB's seconds for all the stations, one after the other, at 5 minutes."""
    stations, (orbits, code_biases, _, antennas) = real_day(data)
    (settings := WORK / "ppp.conf").write_text(FLOAT_PPP.format(antennas=antennas, code_biases=code_biases))
    broadcast = data / DAY / "products" / "brst0050.16n"
    seconds = 0.0
    for station in stations:
        flags = ("-k", settings, "-ti", 300, "-o", f"{station}.pos")
        seconds += measure("rnx2rtkp", *flags, station, broadcast, orbits)[0]
        lines = [line for line in Path(f"{station}.pos").read_text().splitlines() if line[:1] != "%"]
        solved = sum(line.split()[5] == PRECISE_SOLUTION for line in lines)
        if solved < LEAST_EPOCHS:
            print(f"RTKLIB solved only {solved} epochs of {station.name}.", file=sys.stderr)
    return seconds


def both_lanes(options):
    ours, theirs = in_turns(3, lambda: on_real_day(options.data, "solve"), lambda: float_ppp(options.data))
    beside("`solve`, both GPS lanes, fixed, unpacked", ours, "RTKLIB's float PPP", theirs)


def all_strategies(options):
    ours, one = in_turns(3, *(partial(on_real_day, options.data, name) for name in ("compare", "solve")))
    against_own("`compare`, all strategies, both GPS lanes, with the report", ours, "`solve`", one)


def steady_table(_):
    hundred, ours = (
        command("solve", network(stations), "--satellite-interval", "1d", "--out", WORK / "steady")
        for stations in (100, 500)
    )
    against_own("wide lanes, steady satellites, 500 stations from a table", ours, "100 stations", hundred)


@cache
def from_rinex(stations):
    folder = WORK / f"rinex-{stations}"
    command("simulate", "--rinex", "--stations", stations, "--hours", 24, "--out", folder)
    return command("solve", folder / "inputs", "--out", WORK / f"lanes-{stations}")


def rinex_100(_):
    against_own("both lanes, 100 stations from RINEX", from_rinex(100), "12 stations", from_rinex(12))


def rinex_300(_):
    against_own("both lanes, 300 stations from RINEX", from_rinex(300), "12 stations", from_rinex(12))


def other_models(_):
    choices = (("-s", "caa"), ("-s", "dd"), ("--interval", "all"))
    runs = (
        partial(command, "solve", network(100), *flags, "--out", WORK / "models-100") for flags in choices
    )
    caa, dd, constant = in_turns(3, *runs)
    against_own("`dd`, 100 stations", dd, "`caa`", caa)
    against_own("`--interval all`, 100 stations", constant, "the papers' model", caa)


PARTS = {
    part.__name__: part
    for part in (
        wide_lanes,
        both_lanes,
        all_strategies,
        steady_table,
        rinex_100,
        rinex_300,
        baseline,
        other_models,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=lambda text: Path(text).resolve(), metavar="DATA")
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default, all"
    )
    parser.add_argument("--release", type=lambda text: Path(text).absolute(), required=True, metavar="PYTHON")
    options = parser.parse_intermixed_args()
    command("compare")  # compiles the kernels
    print("| work | time | peak memory | beside | its time | ratio |\n|---|---|---|---|---|---|")
    for name in options.parts or PARTS:
        PARTS[name](options)
