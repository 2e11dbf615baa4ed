"""Stations on different codes, from RINEX files with planted code biases."""

import logging

import numpy as np
import pandas as pd
import pytest

import phasebias
from helpers import run
from phasebias.formats.dcb import read_dcb
from phasebias.formats.rinex_observations import read_rinex
from phasebias.formats.rinex_true_codes import cross_correlates
from phasebias.messages import NOTE
from phasebias.observations.code_differences import CodePair, network_estimates, station_differences
from phasebias.storage.parquet import read_provenance
from preparing import preparer
from rinex_writer import LIGHT, body, dcb, header, record, sinex, sinex_row, wide_lane, write

NUMBERS = (2, 5, 12, 17, 24, 31)
GPS = tuple(f"G{number:02}" for number in NUMBERS)
P1_C1 = dict(zip(GPS, (-2.4, 1.9, 0.3, -1.1, 2.2, -0.9), strict=True))
OTHER = dict(zip(GPS, (1.5, 0.8, -2.0, 2.4, -1.3, -1.4), strict=True))
"""Both have a mean of zero."""
DELAYS = {"C1C": P1_C1, "C2D": P1_C1, "C2L": OTHER, "C1L": OTHER, "C1X": OTHER}
"""By code: the band's first code minus this one, in ns."""
CYCLES_PER_NS_ON_L1 = 0.1955


def station(
    name, *codes, satellites=GPS, version=3.04, records=(), delays=DELAYS, lacks=None, epochs=range(24)
):
    """A file in which every code has its satellite biases. `lacks(satellite, code)` blanks a field."""
    system = satellites[0][0]
    types = (*codes, "L1C", "L2W" if system == "G" else "L5Q")

    def change(epoch, satellite, code):
        if lacks and lacks(satellite, code):
            return None
        return -delays[code]["G" + satellite[1:]] * 1e-9 * LIGHT if code in delays else 0

    *top, end = header(name, types, version, system)
    return [*top, *records, end, *body(epochs, types, version, satellites, change=change)]


def receiver(kind):
    return [record(f"{'1234':20}{kind:20}7.32", "REC # / TYPE / VERS")]


def errors(table):
    """The wide lanes less the truth, (receivers, satellites)."""
    error = table["value"] - table["satellite"].map(wide_lane)
    return error.groupby([table["receiver"], table["satellite"]]).mean().unstack()


def worst(table):
    """The largest error that a receiver's own bias does not take up. The noise leaves about 0.02."""
    error = errors(table)
    return error.sub(error.mean(axis=1), axis=0).abs().max(axis=None)


@pytest.fixture
def read(tmp_path, caplog):
    caplog.set_level(NOTE, "phasebias")
    return preparer(tmp_path)


def told(caplog, level):
    """What was said at this level, other than of the products that no test here gives."""
    messages = [record.getMessage() for record in caplog.records if record.levelno == level]
    return [message for message in messages if not message.startswith(("No orbits", "No narrow lane"))]


BOTH, CIVIL, PRECISE = (
    station("BOTH", "C1C", "C1W", "C2W"),
    station("CIVI", "C1C", "C2W"),
    station("PREC", "C1W", "C2W"),
)


def test_p1_c1_comes_from_a_station_that_tracks_both(read, caplog, tmp_path):
    table = read(BOTH, CIVIL, out=tmp_path / "table.parquet")
    assert errors(table).shape == (2, 6) and errors(table).abs().max(axis=None) < 0.03
    assert told(caplog, NOTE) == ["Code biases: G C1W-C1C of 6 satellites estimated from BOTH, for CIVI."]
    assert not told(caplog, logging.WARNING)

    phasebias.solve(tmp_path / "table.parquet", out=tmp_path / "solution")
    for path in (tmp_path / "table.parquet", tmp_path / "solution" / "biases.parquet"):
        (moved,) = (entry for entry in read_provenance(path)["code_biases"] if entry["source"] != "none")
        assert moved == {
            "band": "G1",
            "code": "C1C",
            "receivers": ["CIVI"],
            "refers_to": "C1W",
            "source": "network",
            "measured_at": ["BOTH"],
            "nanoseconds": pytest.approx(P1_C1, abs=0.01),
        }


def test_the_terminal_shows_the_note(tmp_path):
    done = run("prepare", write(tmp_path / "a", BOTH), write(tmp_path / "b", CIVIL), "--out", tmp_path / "t")
    assert done.returncode == 0 and "note: Code biases: G C1W-C1C" in done.stderr


def test_l2c_is_moved_onto_p2(read):
    assert worst(read(station("BOTH", "C1W", "C2W", "C2L"), station("CIVI", "C1W", "C2L"))) < 0.03


def test_galileo_codes_are_moved_as_well(read, caplog):
    galileo = {"satellites": tuple(f"E{number:02}" for number in NUMBERS), "delays": {"C1X": OTHER}}
    pilot, joint = station("PILO", "C1C", "C5Q", **galileo), station("JOIN", "C1X", "C5Q", **galileo)
    assert worst(read(joint, station("BOTH", "C1C", "C1X", "C5Q", **galileo))) < 0.03
    assert not told(caplog, logging.WARNING)
    assert worst(read(joint, pilot)) > 0.3
    assert "Mixed codes remain: E C1C at PILO against C1X at JOIN" in caplog.text


def test_a_third_code_links_two_that_no_station_tracks_together(read, caplog):
    table = read(station("PREC", "C1W", "C1L", "C2W"), station("CIVI", "C1C", "C1L", "C2W"))
    assert worst(table) < 0.03 and not told(caplog, logging.WARNING)


def test_all_go_on_a_common_code_if_the_estimate_lacks_many_satellites(read, caplog):
    error = errors(read(station("BOTH", "C1C", "C1W", "C2W", satellites=GPS[:3]), CIVIL))
    on_c1 = pd.Series(P1_C1) * CYCLES_PER_NS_ON_L1
    assert error.count(axis=1).to_dict() == {"BOTH": 3, "CIVI": 6}
    assert (error - on_c1).std(axis=1).max() < 0.02
    assert "all stations are on G C1C" in told(caplog, NOTE)[0] and not told(caplog, logging.WARNING)


def test_one_code_everywhere_is_noted_and_mixed_codes_are_warned_of(read, caplog):
    read(CIVIL, station("ALSO", "C1C", "C2W"))
    assert "all stations are on G C1C" in told(caplog, NOTE)[0] and not told(caplog, logging.WARNING)
    assert worst(read(CIVIL, PRECISE)) > 0.4
    (warning,) = told(caplog, logging.WARNING)
    assert "C1W at PREC against C1C at CIVI" in warning and "P1C1" in warning and "0.5 cycle" in warning


def test_a_satellite_that_the_estimate_lacks_is_dropped_with_a_count(read, caplog):
    witnesses = [station(f"BOT{index}", "C1C", "C1W", "C2W", satellites=GPS[1:]) for index in range(4)]
    table = read(*witnesses, CIVIL)
    assert set(table["satellite"]) == set(GPS[1:]) and worst(table) < 0.03
    assert "Dropped 24 observations that the code biases" in caplog.text and "(G02)" in caplog.text


def test_the_network_fills_what_a_file_lacks_in_the_files_datum(read, caplog, tmp_path):
    file = dcb(tmp_path / "dcb", {name: P1_C1[name] + 7 for name in GPS[1:]})
    table = read(BOTH, CIVIL, station("L2CS", "C1W", "C2L"), station("L2BO", "C1W", "C2W", "C2L"), file)
    assert errors(table).notna().all(axis=None) and worst(table) < 0.03
    assert errors(table).loc["CIVI"].mean() == pytest.approx(-7 * CYCLES_PER_NS_ON_L1, abs=0.02)
    assert "C1W-C1C of G02, which the files lack" in caplog.text and "C2W-C2L of 6 satellites" in caplog.text


def test_a_file_goes_before_the_network(read, caplog, tmp_path):
    error = errors(read(BOTH, CIVIL, dcb(tmp_path / "dcb", P1_C1 | {"G05": P1_C1["G05"] + 3})))
    assert error.loc["CIVI", "G05"] == pytest.approx(-3 * CYCLES_PER_NS_ON_L1, abs=0.03)
    assert not told(caplog, NOTE)


# Cross-correlation


def old_receiver(kind, *codes, **options):
    """A RINEX 2 file whose P2 is C1 + (P2 - P1)."""
    options = {"delays": DELAYS | {"C2W": P1_C1}, "records": receiver(kind)} | options
    return station("CROS", "C1C", "C2W", *codes, version=2.11, **options)


@pytest.mark.parametrize(
    "kind",
    ["ROGUE SNR-8000", "Rogue SNR-12 RM", "TurboRogue", "AOA ICS-4000Z", "TRIMBLE 4000SSE", "TOPCON GP-DX1"],
)
def test_cross_correlating_types(kind):
    assert cross_correlates(kind)


@pytest.mark.parametrize(
    "kind",
    ["AOA ICS-4000Z ACT", "AOA SNR-8000 ACT", "ROGUE SNR-12 ACT", "TRIMBLE 4700", "ASHTECH Z-XII3", ""],
)
def test_other_types(kind):
    assert not cross_correlates(kind)


@pytest.mark.parametrize(
    "crossed",
    [
        old_receiver("TRIMBLE 4000SSI"),
        old_receiver("TRIMBLE 4000SSI", "C1W", lacks=lambda satellite, code: code == "C1W"),
        old_receiver("ROGUE SNR-8000", "C1W", delays=dict.fromkeys(("C1C", "C1W", "C2W"), P1_C1)),
        old_receiver(
            "ROGUE SNR-8000",
            "C1W",
            delays={"C1C": P1_C1, "C2W": P1_C1 | {"G02": 0}},
            lacks=lambda satellite, code: code == "C1W" and satellite != "G02",
        ),
        station("CROS", "C1C", "C2D"),
    ],
    ids=["by type", "blank P1", "C1 copied to P1", "one satellite without anti-spoofing", "C2D"],
)
def test_both_codes_of_a_cross_correlating_receiver_get_p1_c1(read, caplog, tmp_path, crossed):
    for source in (BOTH, dcb(tmp_path / "dcb", P1_C1)):
        table = read(crossed, source)
        assert errors(table).loc["CROS"].count() == 6 and worst(table) < 0.03
    assert caplog.text.count("on L2 of CROS (cross-correlation)") == 2 and not told(caplog, logging.WARNING)


def test_the_l2_code_of_another_type_is_left_alone(read):
    assert worst(read(old_receiver("AOA ICS-4000Z ACT"), BOTH)) > 0.3


def test_cross_correlation_beside_c1_and_p2_asks_for_p1_c1(read, caplog):
    read(old_receiver("TRIMBLE 4000SSI"), CIVIL)
    (warning,) = told(caplog, logging.WARNING)
    assert "C2W at CIVI against C2D at CROS" in warning and "P1C1" in warning


@pytest.mark.parametrize(
    "mark",
    [
        record("CC2nonCC executed 20200302", "COMMENT"),
        record("G CC2NONCC          p1c1bias.hist", "SYS / DCBS APPLIED"),
    ],
)
def test_a_file_that_is_corrected_already_is_not_corrected_again(read, tmp_path, mark):
    corrected = old_receiver("", delays={}, records=[*receiver("TRIMBLE 4000SSI"), mark])
    assert worst(read(corrected, dcb(tmp_path / "dcb", P1_C1))) < 0.03


# Files of other times


@pytest.mark.parametrize("month", [1, 2, 4])
def test_a_nearby_month_is_used_with_a_warning(read, caplog, tmp_path, month):
    assert worst(read(CIVIL, dcb(tmp_path / "dcb", P1_C1, month=month))) < 0.03
    (warning,) = told(caplog, logging.WARNING)
    assert f"cover 2020-{month:02}-01" in warning and "used all the same" in warning


def test_a_far_month_and_another_days_file_are_refused(read, tmp_path):
    rows = [sinex_row(name, "C1W", 1.0, second="C1C", span="2020:060:00000 2020:061:00000") for name in GPS]
    of_another_kind = dcb(tmp_path / "p1p2", OTHER, "P1-P2")
    for file in (dcb(tmp_path / "dcb", P1_C1, month=6), sinex(tmp_path / "daily", rows)):
        with pytest.raises(phasebias.InputError, match="Give the file of that time"):
            read(CIVIL, file, of_another_kind)


@pytest.mark.parametrize(("best", "others"), [(3, (2, 4, 9)), (2, (1, 4, 9))])
@pytest.mark.parametrize("order", [1, -1])
def test_the_nearest_of_several_months_wins(read, caplog, tmp_path, best, others, order):
    files = [dcb(tmp_path / f"{month}", OTHER, month=month) for month in others]
    files.append(dcb(tmp_path / "best", P1_C1, month=best))
    assert worst(read(CIVIL, *files[::order])) < 0.03
    assert len(told(caplog, logging.WARNING)) == (best != 3)


def test_the_days_absolute_biases_go_before_another_months_differences(read, tmp_path):
    rows = [sinex_row(name, code, OTHER[name] * (code == "C2W")) for name in GPS for code in ("C2W", "C2L")]
    files = dcb(tmp_path / "dcb", P1_C1, "P2-C2", month=2), sinex(tmp_path / "osb", rows)
    assert worst(read(station("CIVI", "C1W", "C2L"), *files)) < 0.03


def test_the_network_overrules_another_month_on_a_replaced_satellite(read, caplog, tmp_path):
    file = dcb(tmp_path / "dcb", P1_C1 | {"G12": -3.0}, month=2)
    assert worst(read(BOTH, CIVIL, file)) < 0.03 and "C1W-C1C of G12, which" in caplog.text


def test_each_day_takes_its_own_month(read, tmp_path):
    first = 31 * 2880
    april = station("CIVI", "C1C", "C2W", delays={"C1C": OTHER}, epochs=range(first, first + 24))
    table = read(april, CIVIL, dcb(tmp_path / "4", OTHER, month=4), dcb(tmp_path / "3", P1_C1))
    assert [worst(day) < 0.03 for _, day in table.groupby(table["epoch"].dt.month)] == [True, True]


# Real days


@pytest.mark.parametrize("day", ["net-2016-005", "net-2015-121"])
def test_the_networks_p1_c1_is_close_to_codes(shared, day):
    folder = shared / "data" / day
    measured = {
        path.name: station_differences(read_rinex(path, {"G1"}).stretches)
        for path in (folder / "obs").iterdir()
    }
    ours = network_estimates(measured)[CodePair("G", "C1W", "C1C")].nanoseconds
    published = read_dcb(next(folder.glob("products/P1C1*")))
    apart = np.array([ours[int(bias.satellite[1:])] - bias.value for bias in published])
    assert np.isfinite(apart).sum() >= 31 and np.nanstd(apart) < 0.3


def test_a_day_without_a_code_bias_file_is_fixed_and_agreed_on(shared):
    folder = shared / "data" / "iberia-2008-148"
    report = phasebias.compare([folder / "obs", folder / "products" / "igs14812.sp3"], ["caa", "loyer"])
    assert (
        report.verdict == "agree" and (report.runs["closures_fixed"] >= 0.9 * report.runs["closures"]).all()
    )
    assert {entry["code"]: entry["receivers"] for entry in report.about["code_biases"]}["C2D"] == ["TLSE"]


@pytest.mark.parametrize("kept", ["in memory", "in a folder", "in a report"])
def test_measured_code_biases_go_with_the_solution_to_its_export_and_its_user(tmp_path, caplog, kept):
    network = [write(tmp_path / "a", BOTH), write(tmp_path / "b", CIVIL)]
    if kept == "in a report":
        solution = phasebias.compare(network, ["caa", "dd"]).raw["caa"]
    else:
        solved = phasebias.solve(network, out=tmp_path / "ours")
        solution = solved if kept == "in memory" else tmp_path / "ours"
    exported = phasebias.export(solution, tmp_path / "ours.bia", wide_lane_only=True)
    rows = [line.split() for line in exported.read_text().splitlines() if " C1C " in line]
    assert {row[2]: -float(row[-2]) for row in rows} == pytest.approx(P1_C1, abs=0.01)
    assert "no bias of GPS's C1C" not in caplog.text

    user = write(tmp_path / "user", station("USER", "C1C", "C2W"))
    for product in (solution, exported):
        arcs = phasebias.validate(product, user)["arcs"]
        assert len(arcs) == 6 and arcs["residual"].abs().max() < 0.05


def test_a_given_file_goes_before_the_measured_code_biases(tmp_path):
    solution = phasebias.solve([write(tmp_path / "a", BOTH), write(tmp_path / "b", CIVIL)])
    given = dcb(tmp_path / "P1C1.DCB", {name: OTHER[name] for name in GPS[:5]})
    exported = phasebias.export(solution, tmp_path / "ours.bia", wide_lane_only=True, extras=[given])
    rows = [line.split() for line in exported.read_text().splitlines() if " C1C " in line]
    assert {row[2]: -float(row[-2]) for row in rows} == pytest.approx({name: OTHER[name] for name in GPS[:5]})
