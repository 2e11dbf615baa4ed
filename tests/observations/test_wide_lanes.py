import pandas as pd
import pytest

import phasebias
from preparing import CLEAN, arcs, preparer, same
from rinex_writer import (
    CODES,
    LIGHT,
    SATELLITES,
    body,
    dcb,
    header,
    sinex,
    sinex_row,
    sp3,
    wide_lane,
    write,
)


@pytest.fixture
def read(tmp_path):
    return preparer(tmp_path)


def test_the_wide_lane_is_free_of_geometry_and_ionosphere(read):
    table = read(CLEAN)
    assert table.groupby("satellite")["value"].mean().to_dict() == pytest.approx(
        {s: wide_lane(s) for s in SATELLITES}, abs=0.02
    )
    assert (set(table["signal"]), arcs(table), table["epoch"].min()) == (
        {"G:WL"},
        [60],
        pd.Timestamp(2020, 3, 1),
    )
    assert table["sigma"].median() == pytest.approx(0.05 * 0.7126 / 0.8619, rel=0.25)


def test_hourly_and_overlapping_files_join(read):
    same(read(header() + body(range(25, 60)), header("TEST00BEL") + body(range(35))), read(CLEAN))


def test_days_join_at_midnight(read):
    assert arcs(read(header() + body(range(2850, 2880)), header() + body(range(2880, 2910)))) == [60]


@pytest.mark.parametrize("indicator", range(1, 8))
def test_loss_of_lock_cuts_and_a_half_cycle_flag_drops(read, indicator):
    table = read(header() + body(flag=lambda k, s, c: indicator * ((k, s, c) == (30, "G05", "L2W"))))
    assert arcs(table) == ([30, 29] if indicator & 2 else [30, 30] if indicator & 1 else [60])


@pytest.mark.parametrize("slip", [(1, 0), (1, 1), (9, 7), (-77, -60)])
def test_unflagged_slips_are_cut(read, slip):
    table = read(
        header() + body(change=lambda k, s, c: slip[int(c[1]) - 1] * (s == "G05" and k >= 33 and c[0] == "L"))
    )
    assert (arcs(table), arcs(table, "G01")) == ([33, 27], [60])


def test_a_code_outlier_is_dropped_and_cuts_nothing(read):
    assert arcs(read(header() + body(change=lambda k, s, c: 9.0 * ((k, s, c) == (30, "G05", "C1W"))))) == [59]


def test_a_change_of_tracking_codes_starts_a_new_receiver(read):
    other = ("C1W", "L1C", "C2L", "L2L")
    table = read(header() + body(range(35)), header(codes=other) + body(range(35, 60), other))
    assert table.groupby("receiver").size().to_dict() == {"TEST": 140, "TEST/2": 100}


def test_files_at_different_rates_work_together(tmp_path):
    for name, step, epochs in (("FAST", 5, 360), ("SLOW", 60, 30), ("USUA", 30, 60)):
        write(tmp_path / name, header(name) + body(range(epochs), step=step))
    report = phasebias.compare(tmp_path)
    assert (report.verdict, set(report.runs["arcs"]), set(report.runs["closures_fixed"])) == (
        "agree",
        {12},
        {6},
    )


def test_an_unreadable_file_is_skipped_and_reported_unless_strict(tmp_path):
    (folder := tmp_path / "in").mkdir()
    for name in ("AAAA", "BBBB", "CCCC"):
        write(folder / name, header(name) + (body() if name != "CCCC" else ["rubbish"]))
    report = phasebias.compare(folder, out=tmp_path / "out")
    assert report.verdict == "agree" and "CCCC, line" in (tmp_path / "out" / "report.html").read_text()
    with pytest.raises(phasebias.InputError, match=r"CCCC, line \d+"):
        phasebias.compare(folder, strict=True)


def test_beidou_generations_are_apart_and_geostationary_satellites_left_out(read, caplog):
    codes, names = ("C1I", "L1I", "C6I", "L6I", "C7I", "L7I"), ("C01", "C11", "C23", "C60")
    table = read(header(codes=codes, version=3.02, system="C") + body(codes=codes, satellites=names))
    wide = table[table["signal"] == "C:WL"].groupby(["receiver", "satellite"])["value"].mean()
    assert wide.to_dict() == pytest.approx(
        {("TEST", "C23"): wide_lane("C23"), ("TEST/BDS2", "C11"): wide_lane("C11")}, abs=0.02
    )
    assert "C:EWL" in set(table["signal"]) and "geostationary" in caplog.text


@pytest.mark.parametrize(("system", "bands"), [("G", "125"), ("E", "157"), ("J", "125")])
def test_every_lane_that_the_files_allow_is_formed(read, system, bands, caplog):
    codes = tuple(f"{kind}{band}X" for band in bands for kind in "CL")
    table = read(header(codes=codes, system=system) + body(codes=codes, satellites=(f"{system}02", "R07")))
    assert table.groupby("signal")["value"].mean().to_dict() == pytest.approx(
        {f"{system}:WL": 6.25, f"{system}:EWL": 0}, abs=0.02
    )
    assert caplog.text.count("GLONASS") == 1


CIVIL = ("C1C", *CODES[1:])


BIASES = {name: 0.7 * i - 1 for i, name in enumerate(SATELLITES)}


WITH_C1 = header(codes=CIVIL) + body(
    codes=CIVIL, change=lambda k, s, c: -BIASES[s] * 1e-9 * LIGHT * (c == "C1C")
)


def test_code_biases_move_c1_onto_p1(read, tmp_path):
    files = [
        dcb(tmp_path / "dcb", BIASES),
        sinex(tmp_path / "dsb", [sinex_row(s, "C1C", -b, second="C1W") for s, b in BIASES.items()]),
        sinex(
            tmp_path / "osb",
            [
                sinex_row(s, code, round(5 + b * (code == "C1W"), 4))
                for s, b in BIASES.items()
                for code in ("C1C", "C1W")
            ],
        ),
    ]
    for file in files:
        same(read(WITH_C1, file), read(CLEAN))


def test_mixed_receivers_without_code_biases_are_warned_of(read, caplog):
    read(WITH_C1, header("OTHE") + body())
    assert "P1C1" in caplog.text and "0.5 cycle" in caplog.text and caplog.text.count("No orbits") == 1


def test_products_of_the_wrong_day_are_refused_with_both_spans(read, tmp_path):
    for file, span in (
        (sp3(tmp_path / "o", day=2), "2020-03-02"),
        (dcb(tmp_path / "b", BIASES, month=6), "2020-06-30"),
    ):
        with pytest.raises(phasebias.InputError, match=f"{span}.*2020-03-01"):
            read(WITH_C1, file)


def test_a_satellite_that_a_product_lacks_is_dropped_with_a_count(read, tmp_path, caplog):
    table = read(
        WITH_C1, sp3(tmp_path / "o", SATELLITES[1:]), dcb(tmp_path / "b", dict(list(BIASES.items())[:3]))
    )
    assert set(table["satellite"]) == {"G05", "G12"} and table["elevation"].between(80, 90).all()
    assert (
        "60 observations that the orbits" in caplog.text
        and "60 observations that the code biases" in caplog.text
    )
