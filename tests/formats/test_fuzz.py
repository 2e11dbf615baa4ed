"""Damage each kind of file at random: the answer is a result or an InputError, and nothing else."""

import gzip
import zipfile
from contextlib import suppress

import numpy as np
import pytest

import phasebias
from navigation_writer import ephemeris, glonass, navigation_lines
from phasebias.formats.antex import read_antex
from phasebias.formats.blq import read_blq
from phasebias.formats.dcb import read_dcb
from phasebias.formats.rinex_clock import read_clocks
from phasebias.formats.rinex_navigation import read_navigation
from phasebias.formats.signal_table import read_signal_table
from phasebias.formats.sinex_coordinates import read_coordinates
from phasebias.formats.sp3 import read_sp3
from phasebias.formats.table_kinds import read_positions
from phasebias.observations.orbits import sampled
from product_writer import (
    antenna,
    antex_lines,
    clock_lines,
    coordinate_lines,
    loading_lines,
    orbit_lines,
    site,
    solution,
)
from rinex_writer import SATELLITES, body, dcb, header, record, sinex, sinex_row, sp3, write

ELEMENTS = [
    1,
    30,
    4e-9,
    -2,
    0,
    0.02,
    0,
    5153.6,
    0,
    0,
    2.2,
    0,
    0.96,
    200,
    -1.4,
    -8e-9,
    0,
    1,
    2095,
    0,
    2,
    0,
    0,
    1,
    0,
    4,
    0,
    0,
]
NAVIGATION = [
    record("     3.04           N: GNSS NAV DATA    G", "RINEX VERSION / TYPE"),
    record("", "END OF HEADER"),
    "G05 2020 03 01 00 00 00" + f"{0:19.12E}" * 3,
]
NAVIGATION += ["    " + "".join(f"{x:19.12E}" for x in ELEMENTS[i : i + 4]) for i in range(0, 28, 4)]
AMBUPD = [
    f"   58909 {300.0 * k:9.1f} TEST {s} {1.5:18.3f} {7.25:18.3f} {0.02:9.3f}"
    for k in range(4)
    for s in SATELLITES
]
OBSERVATIONS = {
    "rinex 3": header() + body(range(12)),
    "rinex 2": header(version=2.11) + body(range(12), version=2.11),
    "table": ["epoch,receiver,satellite,value,sigma,arc"]
    + [f"2020-03-01 00:0{k}:00,{r},{s},1.5,0.1,1" for k in (0, 1) for r in "AB" for s in SATELLITES],
    "floats": ["receiver,satellite,start,end,wide_lane,ionosphere_free"]
    + [f"A,{s},2020-03-01 00:00,2020-03-01 01:00,1.5,2.5" for s in SATELLITES],
    "ambupd": AMBUPD,
    "pride": [
        f"TEST {s}     2.229353   -23.897906  58909.0000000000  58909.2135416667   0.0076   0.0093  48"
        for s in SATELLITES
    ],
}
AMBFLAG = [
    record("GREAT", "SOFTWARE / DATE"),
    record("TEST", "STATION"),
    record("2020 03 01 00 00 00.00 GPST", "BEGIN TIME"),
    record("300.00", "INTERVAL"),
    record("", "END OF HEADER"),
    "AMB   G05       1       4    RN",
]
SOLUTIONS = {
    "sgg": [
        record("      1.00            FCB DATA", "VERSION / TYPE"),
        record("* 2020  3  1  0  0  0.000000    86400.0", "COMMENT"),
        *(record(f"WL  {s}  2    -0.252     0.000", "COMMENT") for s in SATELLITES),
        "* 2020  3  1  0  0  0.000000",
        "PG01   -0.180   0.009",
    ],
    "upd": [
        "% UPD generated using upd_NL",
        " EPOCH-TIME   58909       0.0",
        *(f" {s}   0.887     0.042    4" for s in SATELLITES),
    ],
    "wsb": ["# Wide Lane GPS Satellite Bias", " 2020  3  1 12 " + " -0.093" * 40],
    "clock": [
        record("     3.00           CLOCK DATA", "RINEX VERSION / TYPE"),
        *(
            record(f"WL {s}  2020  3  1 12  0  0.000000  1   -0.676000E+00  0102", "COMMENT")
            for s in SATELLITES
        ),
    ],
    "ambiguities": ["receiver,satellite,start,end,value,fixed"]
    + [f"{r},{s},0,10,3,true" for r in "AB" for s in SATELLITES],
    "biases": ["epoch,kind,name,value,sigma"] + [f"0,satellite,{s},0.3,0.01" for s in SATELLITES],
    "differences": [
        "receiver_a,receiver_b,satellite_a,satellite_b,start,end,value",
        "A,B,G01,G05,0,10,2",
        "A,B,G01,G12,0,10,2",
    ],
}
SPLICES = [
    b"",
    b" ",
    b"\n",
    b"9",
    b"-",
    b"\x00",
    b"\xff",
    b"nan",
    b"1e999",
    b"99999999999999999999",
    b'"',
    b",",
    b">",
    b".",
]


def damaged(data, seed, trials=60):
    rng = np.random.default_rng(seed)
    for _ in range(trials):
        copy = bytearray(data)
        for _ in range(rng.integers(1, 4)):
            at, splice = rng.integers(len(copy) + 1), SPLICES[rng.integers(len(SPLICES))]
            copy[
                at : at + rng.choice([0, len(splice), len(splice), 30, 10**6], p=[0.2, 0.3, 0.3, 0.1, 0.1])
            ] = splice
        yield bytes(copy)


def survive(path, use, trials=60):
    clean = path.read_bytes()
    assert use() is not None
    for data in (*damaged(clean, len(clean), trials), *damaged(gzip.compress(clean, mtime=0), 0, 6)):
        path.write_bytes(data)
        with suppress(phasebias.InputError):
            use()


@pytest.mark.parametrize("kind", OBSERVATIONS)
def test_observations(kind, tmp_path):
    survive(path := write(tmp_path / "x", OBSERVATIONS[kind]), lambda: phasebias.prepare(path, screen=False))


@pytest.mark.parametrize("kind", ["sp3", "navigation", "dcb", "sinex", "ambflag", "parquet"])
def test_files_that_go_with_observations(kind, tmp_path):
    codes, path = ("C1C", "L1C", "C2W", "L2W"), tmp_path / "x"
    main = write(
        tmp_path / "main", AMBUPD if kind == "ambflag" else header(codes=codes) + body(range(12), codes)
    )
    {
        "sp3": lambda: sp3(path),
        "navigation": lambda: read_navigation(write(path, NAVIGATION))["G05"],
        "dcb": lambda: dcb(path, dict.fromkeys(SATELLITES, 1.0)),
        "sinex": lambda: sinex(path, [sinex_row(s, "C1C", 1.0, second="C1W") for s in SATELLITES]),
        "ambflag": lambda: write(path, AMBFLAG),
        "parquet": lambda: phasebias.prepare(write(path, OBSERVATIONS["table"])).to_parquet(path),
    }[kind]()
    survive(path, lambda: phasebias.prepare([main, path], screen=False, mask=-90))


def ephemerides(version, **options):
    return [ephemeris(name, hour, version, **options) for name in ("G01", "G05") for hour in (0, 2)]


def broadcast_orbits(path):
    return sampled(read_navigation(path))


MODELS = {
    "sp3 with clocks": (orbit_lines(step=900, end=14_400), read_sp3),
    "clocks": (clock_lines(end=10_800), read_clocks),
    "navigation 2": (navigation_lines(*ephemerides(2), version=2), broadcast_orbits),
    "navigation 3": (navigation_lines(glonass(), *ephemerides(3)), broadcast_orbits),
    "navigation 4": (
        navigation_lines(glonass(4), *ephemerides(4, message="CNAV"), version=4),
        broadcast_orbits,
    ),
    "antex": (
        antex_lines(
            antenna("BLOCK IIF", "G01", valid=["  2011 7 16 0 0 0.0"]), antenna("ANY", azimuths=True)
        ),
        lambda path: [entry.read() for entry in read_antex(path)],
    ),
    "blq": (loading_lines(site("BRUX"), site("NICO")), read_blq),
    "coordinates": (
        coordinate_lines(solution("BRUX", velocity=(0.01, 0, 0)), solution("NICO")),
        read_coordinates,
    ),
    "dcb": (
        ["YEAR 2020, MONTH 03", "DIFFERENTIAL (P1-C1) CODE BIASES", "G01  1.250  0.010", "G05  -0.500"],
        read_dcb,
    ),
    "positions": (
        ["receiver;x;y;z", "A;4 027 881,8;306 998,3;4 919 498,7", "B;4027881;306998;4919498"],
        lambda path: read_positions(path, is_parquet=False),
    ),
    "signal table": (
        ["[bands.G2]", "hertz = 1227.6e6", 'codes = "LW"', "[lanes]", '"G:X" = ["G1", "G5"]'],
        read_signal_table,
    ),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", MODELS)
def test_models(kind, tmp_path):
    lines, read = MODELS[kind]
    survive(path := write(tmp_path / "x", lines), lambda: read(path), 40 if kind == "positions" else 150)


def test_a_zip_archive(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "x", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("x"), "\n".join(orbit_lines()), zipfile.ZIP_DEFLATED)
    survive(path, lambda: read_sp3(path))


@pytest.mark.parametrize("kind", [*SOLUTIONS, "sinex"])
def test_solutions(kind, tmp_path):
    rows = [sinex_row(s, code, 0.5) for s in SATELLITES for code in ("L1C", "L2W", "C1W", "C2W")]
    path = sinex(tmp_path / "x", rows) if kind == "sinex" else write(tmp_path / "x", SOLUTIONS[kind])
    clean = phasebias.read_solution(path)
    survive(path, lambda: phasebias.diff([clean, path]))


def test_streamed_rows():
    for data in damaged("\n".join(OBSERVATIONS["table"]).encode(), 0):
        with suppress(phasebias.InputError):
            assert phasebias.stream(iter(data.decode(errors="replace").split("\n")))["epochs"] > 0
