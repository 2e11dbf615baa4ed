"""Print phasebias's speed as ratios beside peers, measured in one run, with peak memory.

    python benchmarks/run.py [--rinex FILE] [PART...]

Commands are timed whole, from start to exit, with warm kernels. The baseline is timed without its
imports and its reading. Needs Linux, for the memory figures.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import timeit
from functools import cache
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from peers import rtklib_reader, rtklib_search

import phasebias
from phasebias.formats.rinex_observations import read_rinex
from phasebias.signals import BANDS
from phasebias.storage.source import read_source
from phasebias.toolkit import integer_least_squares

HERE = Path(__file__).parent
SCRATCH = tempfile.TemporaryDirectory()
WORK = Path(SCRATCH.name)
# A child's peak memory starts from its parent's, so a small process stands between the two.
LAUNCH = (
    "import os,subprocess,sys;"
    "s=os.wait4(subprocess.Popen(sys.argv[1:],stdout=subprocess.DEVNULL).pid,0);"
    "print(os.waitstatus_to_exitcode(s[1]),s[2].ru_maxrss)"
)


def measure(*arguments):
    """Run a program; return its seconds, its peak memory in GB, and its standard error."""
    began = time.perf_counter()
    result = subprocess.run(
        [sys.executable, "-c", LAUNCH, *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=HERE,
    )
    code, kilobytes = map(int, result.stdout.split())
    assert code in (0, 1) and "Traceback" not in result.stderr, result.stderr
    return time.perf_counter() - began, kilobytes * 1024 / 1e9, result.stderr


def command(*arguments, repeats=1):
    return min(measure(sys.executable, "-m", "phasebias", *arguments)[:2] for _ in range(repeats))


@cache
def network(stations, hours=24):
    command(
        "simulate",
        "--stations",
        stations,
        "--hours",
        hours,
        "--out",
        folder := WORK / f"net-{stations}-{hours}",
    )
    return folder / "observations.parquet"


@cache
def solve(stations, hours=24, strategy="caa"):
    out = WORK / f"{strategy}-{stations}-{hours}"
    return command(
        "solve",
        network(stations, hours),
        "-s",
        strategy,
        "--out",
        out,
        repeats=2 if stations * hours <= 2400 else 1,
    )


def row(work, ours, beside, theirs, ratio):
    memory = f"{ours[1]:.2f} GB" if ours[1] else ""
    print(
        f"| {work} | {seconds(ours[0])} | {memory} | {beside} | {seconds(theirs) if theirs else ''} "
        f"| {ratio} |",
        flush=True,
    )


def seconds(value):
    return f"{value:.1f} s" if value >= 1 else f"{value * 1e3:.3g} ms"


def baseline(_):
    code = (
        "import sys,time,pandas,peers;t=pandas.read_parquet(sys.argv[1]);b=time.time();"
        "peers.network_baseline(t);print(time.time()-b,file=sys.stderr)"
    )
    for stations in (30, 100):
        _, memory, printed = measure(sys.executable, "-c", code, network(stations))
        theirs, ours = float(printed), solve(stations)
        row(
            f"`solve -s caa`, {stations} stations",
            ours,
            f"the baseline ({memory:.1f} GB)",
            theirs,
            f"{theirs / ours[0]:.1f} times as fast",
        )


def strategies(_):
    for name in ("blewitt", "collins", "loyer", "dd"):
        ours, caa = solve(100, strategy=name), solve(100)[0]
        row(f"`solve -s {name}`, 100 stations", ours, "`caa`", caa, f"{ours[0] / caa:.1f} times its time")


def scale(_):
    row("`solve -s caa`, 300 stations", solve(300), "", 0, "")
    ten, one = solve(30, 240), solve(30)
    row(
        "`solve -s caa`, 30 stations, 10 days",
        ten,
        "1 day",
        one[0],
        f"{ten[0] / one[0]:.1f} times the time, {ten[1] / one[1]:.1f} the memory",
    )


def steady(_):
    def solved(stations):
        options = ("--satellite-interval", "1d", "--out", WORK / f"steady-{stations}")
        return command("solve", network(stations), *options, repeats=2)

    hundred, papers = solved(100), solve(100)
    ratio = f"{hundred[0] / papers[0]:.2f} times the time, {hundred[1] / papers[1]:.2f} the memory"
    row("steady satellites, 100 stations", hundred, "the papers' model", papers[0], ratio)
    for stations in (200, 400):
        ours = solved(stations)
        ratio = f"{ours[0] / hundred[0]:.1f} times the time, {ours[1] / hundred[1]:.1f} the memory"
        row(f"steady satellites, {stations} stations", ours, "100 stations", hundred[0], ratio)


def fcb(_):
    def solved(stations, strategy="fcb"):
        options = (
            "-s",
            strategy,
            "--satellite-interval",
            "1d",
            "--out",
            WORK / f"{strategy}-steady-{stations}",
        )
        return command("solve", network(stations), *options)

    hundred, caa, twice = solved(100), solved(100, "caa"), solved(200)
    row("`solve -s fcb`, 100 stations", hundred, "`caa`", caa[0], f"{hundred[0] / caa[0]:.1f} times its time")
    ratio = f"{twice[0] / hundred[0]:.1f} times the time, {twice[1] / hundred[1]:.1f} the memory"
    row("`solve -s fcb`, 200 stations", twice, "100 stations", hundred[0], ratio)


def diff(_):
    caa = solve(100)[0]
    solution = phasebias.read_solution(WORK / "caa-100-24")
    arcs, wrong = solution.ambiguities, WORK / "wrong"
    wrong.mkdir()
    arcs.loc[np.random.default_rng(0).choice(arcs.index[arcs["fixed"]], 50, replace=False), "value"] += 1
    arcs.to_parquet(wrong / "ambiguities.parquet")
    solution.biases.to_parquet(wrong / "biases.parquet")
    for words, more in (("", ()), (", with its report", ("--out", WORK / "report"))):
        ours = command("diff", WORK / "caa-100-24", wrong, *more, repeats=2)
        row(
            f"`diff`, 50 wrong arcs, 100 stations{words}",
            ours,
            "`solve -s caa`",
            caa,
            f"{ours[0] / caa:.2f} times its time",
        )


def rinex(options):
    if not options.rinex:
        return print("| reading RINEX | not measured: give --rinex with a daily RINEX 3 file | | | | |")
    (plain := WORK / "plain.rnx").write_bytes(read_source(options.rinex).data)
    ours, theirs = (
        min(timeit.repeat(read, number=1, repeat=5))
        for read in (lambda: read_rinex(plain, BANDS), rtklib_reader(plain))
    )
    return row(
        "reading a daily RINEX 3 file",
        (ours, 0),
        "pyrtklib `readrnx`",
        theirs,
        f"{theirs / ours:.1f} times as fast",
    )


def search(_):
    for n, scale in ((30, 0.05), (60, 0.05), (100, 0.05), (100, 0.1)):
        times, given_up = [], 0
        for seed in range(20):
            rng = np.random.default_rng(seed)
            common = rng.normal(size=(n, 3))
            covariance = scale**2 * (np.diag(rng.uniform(0.3, 3, n)) + 1) + 0.25 * common @ common.T
            mean = rng.integers(-50, 50, n) + np.linalg.cholesky(covariance) @ rng.normal(size=n)
            peer, norms = rtklib_search(mean, covariance), integer_least_squares(mean, covariance, 2).norms
            if (found := peer()) is None:
                given_up += 1
                continue
            assert np.allclose(found, norms)
            times.append(
                [
                    min(timeit.repeat(f, number=3, repeat=5)) / 3
                    for f in (lambda m=mean, q=covariance: integer_least_squares(m, q, 2), peer)
                ]
            )
        ours, theirs = np.median(times, axis=0)
        more = f"; solves the {given_up} of 20 that it gives up on" if given_up else ""
        row(
            f"integer least squares, n = {n}, sigma {scale}",
            (ours, 0),
            "pyrtklib `lambda`",
            theirs,
            f"{theirs / ours:.1f} times as fast{more}",
        )


def stream(_):
    ours = command("stream", network(100, 2))
    row("`stream`, 100 stations, 2 hours", ours, "real time", 7200, f"{7200 / ours[0]:.0f} times as fast")
    days = []
    for hours in (24, 240):
        command("simulate", "--stations", 10, "--hours", hours, "--step", 120, "--out", WORK / "days")
        days.append(command("stream", WORK / "days" / "observations.parquet", "--out", WORK / "streamed"))
    row(
        "`stream --out`, 10 stations, 10 days",
        days[1],
        f"1 day ({days[0][1]:.2f} GB)",
        days[0][0],
        f"{days[1][1] / days[0][1]:.2f} times the memory",
    )


PARTS = {
    part.__name__: part for part in (baseline, strategies, scale, steady, fcb, diff, rinex, search, stream)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default, all"
    )
    parser.add_argument("--rinex", type=Path, help="a daily RINEX 3 observation file, not Hatanaka")
    options = parser.parse_args()
    command("compare")  # compiles the kernels
    command("stream", network(3, 1))
    print("| work | time | peak memory | beside | its time | ratio |\n|---|---|---|---|---|---|")
    for name in options.parts or PARTS:
        PARTS[name](options)
