"""Orbits, clocks, antennas, coordinates, loading and code biases: damage costs the record that it touches."""

import bz2
import gzip
import io
import re
import zipfile
from collections.abc import Callable
from typing import NamedTuple

import ncompress
import numpy as np
import pytest

from damage import damages, outcome_of
from navigation_writer import ephemeris, glonass, navigation_lines, place
from phasebias.formats.antex import read_antex
from phasebias.formats.blq import read_blq
from phasebias.formats.dcb import read_dcb
from phasebias.formats.rinex_clock import read_clocks
from phasebias.formats.rinex_navigation import read_navigation
from phasebias.formats.sinex_coordinates import read_coordinates
from phasebias.formats.sp3 import read_sp3
from phasebias.messages import InputError, log
from phasebias.observations.code_biases import CodeBiases
from phasebias.observations.recognised import recognise
from phasebias.times import DAY, SECOND, calendar
from product_writer import (
    BRUSSELS,
    antenna,
    antex_lines,
    clock_lines,
    clock_value,
    coordinate_lines,
    loading_lines,
    orbit_lines,
    site,
    solution,
)
from rinex_writer import write

MIDNIGHT = calendar(2020, 3, 1)
SATELLITES = ("G01", "G05", "G12")


def flying_orbit_lines(epochs=4, time_system="GPS"):
    """Every 15 minutes, with the header's second line %c."""
    lines = orbit_lines(satellites=SATELLITES, step=900, end=900 * (epochs - 1), time_system=time_system)
    for index in range(3, len(lines) - 1):
        if lines[index].startswith("P"):
            kilometres = place(lines[index][1:4], (index - 3) // 4 * 900) / 1e3
            lines[index] = lines[index][:4] + "".join(f"{x:14.6f}" for x in kilometres) + lines[index][46:]
    return [*lines[:2], "%c cc cc ccc ccc", *lines[2:]]


def dcb_lines(kind="P1-C1", month=3, shift=0.0):
    return [
        f"CODE'S MONTHLY GPS {kind} DCB SOLUTION, YEAR 2020, MONTH {month:02}       04-APR-20 06:45",
        "-" * 80,
        f"DIFFERENTIAL ({kind}) CODE BIASES FOR SATELLITES AND RECEIVERS:",
        "PRN / STATION NAME        VALUE (NS)  RMS (NS)",
        *(f"{name:26}{int(name[1:]) - 2.875 + shift:9.3f}{0.01:12.3f}" for name in SATELLITES),
        f"{'G     ZIMM 14001M004':26}{-2.218:9.3f}{0.01:12.3f}",
    ]


# Each of these gives a file's records: their values, by what they belong to.


def orbit_records(path):
    file = read_sp3(path)
    return {
        (name, time): tuple(position)
        for name, orbit in file.items()
        for time, position in zip(orbit.times, orbit.positions, strict=True)
    } | {(*key, "clock"): value for key, value in _samples(file.clocks).items()}


def _samples(clocks):
    return {(name, t): x for name, one in clocks.items() for t, x in zip(one.times, one.seconds, strict=True)}


def clock_records(path):
    return _samples(read_clocks(path).clocks)


def navigation_records(path):
    return {
        (name, time): [column[index] for column in one.elements.values()]
        for name, one in read_navigation(path).items()
        for index, time in enumerate(one.times)
    }


def antenna_records(path):
    """Like a run, this warns of an antenna whose numbers turn out to be damaged, and goes on."""
    records = {}
    for entry in read_antex(path):
        try:
            bands = entry.read().bands
        except InputError as error:
            log.warning(str(error))
        else:
            numbers = {name: (band.offset.tolist(), band.pattern.tolist()) for name, band in bands.items()}
            records[entry.kind, entry.serial] = numbers, entry.model
            if entry.valid.first:
                records[entry.kind, entry.serial, "from"] = entry.valid.first
    return records


def coordinate_records(path):
    records = {}
    for one in read_coordinates(path):
        key = one.station, round(one.position[0])
        records[key] = (
            one.epoch,
            one.position.tolist(),
            None if one.velocity is None else one.velocity.tolist(),
        )
        if one.data.first < one.data.last:
            records[(*key, "data")] = one.data
    return records


def loading_records(path):
    sites = read_blq(path)
    records = {one.name: (one.loading.amplitudes.tolist(), one.loading.phases.tolist()) for one in sites}
    return records | {(one.name, "place"): one.place for one in sites if one.place}


def bias_records(path):
    return {(bias.satellite, bias.first, bias.second): bias.value for bias in read_dcb(path)}


class Sample(NamedTuple):
    lines: list[str]
    records: Callable
    most_lost: int
    """The entries of `records` that one line can carry."""
    untellable: Callable = lambda damage: False
    """Whether a damage leaves a file that could be whole."""


def is_gone(damage):
    return damage.kind == "dropped" or (damage.kind == "cut" and not damage.kept.strip())


def of_version(version, **header):
    records = [ephemeris(name, hour, version) for hour in (0, 2) for name in ("G01", "G05")]
    if version >= 3:
        records.insert(2, glonass(version))
    if version >= 4:
        records[1:1] = [ephemeris("G05", 1, 4, "CNAV"), ephemeris("C21", 1, 4, "CNV1")]
    return navigation_lines(*records, version=version, **header)


MOVING = {"velocity": (0.0123, 0.02, -0.03), "epoch": "10:001:00000"}
SAMPLES = {
    "sp3": Sample(flying_orbit_lines(), orbit_records, 6),
    "clocks": Sample(
        clock_lines(satellites=SATELLITES, end=10_800, time_system="UTC"),
        clock_records,
        1,
        # Clocks have gaps, and the time system need not be stated.
        lambda damage: is_gone(damage) and damage.line.startswith(("AS ", "   UTC")),
    ),
    "navigation 2": Sample(of_version(2.11, kind="N: GPS NAV DATA"), navigation_records, 1),
    "navigation 3": Sample(of_version(3.04), navigation_records, 1),
    "navigation 4": Sample(of_version(4), navigation_records, 1),
    "antex": Sample(
        antex_lines(
            antenna("BLOCK IIF", "G01", valid=["  2011     7    16     0     0    0.0000000"]),
            antenna("ANY", azimuths=True, up=50, bands=["G01"]),
            antenna("OTHER", up=70),
        ),
        antenna_records,
        2,
        lambda damage: is_gone(damage) and "VALID FROM" in damage.line,
    ),
    "sinex": Sample(
        coordinate_lines(
            solution("BRUX", data="00:001:00000 12:001:00000", **MOVING),
            solution("BRUX", BRUSSELS + 1, data="12:001:00000 21:001:00000", **MOVING),
            solution("NICO", BRUSSELS + 1000.125),
        ),
        coordinate_records,
        2,
    ),
    "blq": Sample(
        loading_lines(
            site("BRUX"), site("NICO", (33.3964, 35.141), 0.02), site("YAR2", (115.347, -29.0466), 0.03)
        ),
        loading_records,
        2,
        lambda damage: "lon/lat" in damage.line and "lon/lat" not in damage.kept,  # the place is optional
    ),
    "dcb": Sample(dcb_lines(), bias_records, 1, lambda damage: is_gone(damage) and damage.line[0] == "G"),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_line_dropped_doubled_or_cut_costs_its_record_and_is_named(name, tmp_path):
    sample, path = SAMPLES[name], tmp_path / "x"
    clean, _, warnings = outcome_of(sample.records, write(path, sample.lines))
    assert clean and not warnings
    text, costly = path.read_text(), 0
    for damage in {damage for seed in range(4) for damage in damages(text, seed)}:
        path.write_text(damage.text)
        outcome = outcome_of(sample.records, path)
        if outcome.refusal:
            assert outcome.names_a_line and damage.index < 3, (str(damage), outcome.refusal)
        elif outcome.result == clean:
            assert not outcome.warnings or outcome.names_a_line, (str(damage), outcome.warnings)
        elif not (sample.untellable(damage) and "UTC" in damage.line):
            costly += 1
            assert outcome.names_a_line or sample.untellable(damage), (str(damage), outcome.warnings)
            if "UTC" not in damage.line:
                assert all(clean.get(key) == value for key, value in outcome.result.items()), str(damage)
                assert len(clean) - len(outcome.result) <= sample.most_lost, (str(damage), outcome.warnings)
                for line in re.findall(r"x, line (\d+)", "".join(outcome.warnings)):
                    assert abs(int(line) - damage.index) <= 25, (str(damage), outcome.warnings)
    assert costly


def zipped(data):
    with zipfile.ZipFile(archive := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packing:
        packing.writestr("x", data)
    return archive.getvalue()


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_that_is_cut_off_says_so_however_it_was_packed(name, tmp_path):
    sample, path = SAMPLES[name], tmp_path / "x"
    clean = sample.records(write(path, sample.lines))
    data = path.read_bytes()
    within_a_row = data[: data.rindex(b".", 0, len(data) - 100) + 2]
    files = [within_a_row, ncompress.compress(within_a_row), gzip.compress(within_a_row)]
    for pack in (gzip.compress, bz2.compress, zipped):
        files += [pack(data)[: int(share * len(pack(data)))] for share in (0.1, 0.7, 0.9)]
    for number, content in enumerate(files):
        path.write_bytes(content)
        kept, refusal, warnings = outcome_of(sample.records, path)
        assert len(warnings) == (not refusal) and "ends early" in refusal + "".join(warnings), number
        assert all(clean[key] == value for key, value in (kept or {}).items()), number


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("joint", ["\n", ""])
def test_a_file_joined_to_itself_reads_as_itself(name, joint, tmp_path):
    sample, path = SAMPLES[name], tmp_path / "x"
    clean = sample.records(write(path, sample.lines))
    path.write_text(path.read_text().rstrip("\n") + joint + path.read_text())
    assert outcome_of(sample.records, path) == (clean, "", [])


def outcome(read, lines, tmp_path):
    result, refusal, warnings = outcome_of(read, write(tmp_path / "x", lines))
    assert len(warnings) <= 1
    return result, refusal + "".join(warnings)


def test_the_warning_tells_of_a_cut_after_other_damage(tmp_path):
    lines = flying_orbit_lines()
    _, said = outcome(read_sp3, [*lines[:6], lines[6][:30], *lines[7:-2]], tmp_path)
    assert "line 7: the position of G05 cannot be read" in said and "ends early, at line 19" in said


# Orbits and clocks


def test_joined_days_keep_their_own_time_systems_and_midnight_opens_the_later_day(tmp_path):
    days = orbit_lines(end=86_400) + orbit_lines(day=1, datum=1e-9) + orbit_lines(day=2, time_system="UTC")
    file, said = outcome(read_sp3, days, tmp_path)
    clock = file.clocks["G01"]
    assert (clock.times[12], clock.times[24], said) == (MIDNIGHT + DAY, MIDNIGHT + 2 * DAY + 18 * SECOND, "")
    assert clock.seconds[12] == pytest.approx(clock_value("G01", 86_400, 1e-9), abs=1e-12)


def test_joined_orbits_of_two_centres_are_warned_of(tmp_path):
    _, said = outcome(read_sp3, orbit_lines("GFZ") + orbit_lines("ESOC", day=1), tmp_path)
    assert "line 41: orbits of ESOC follow those of GFZ" in said


def test_an_unknown_time_system_is_refused(tmp_path):
    for read, lines, line in ((read_sp3, orbit_lines, 2), (read_clocks, clock_lines, 3)):
        file, said = outcome(read, lines(time_system="TDB"), tmp_path)
        assert file is None and f"line {line}: the time system 'TDB' is not known" in said


def test_orbits_that_have_lost_their_time_system_say_what_was_assumed(tmp_path):
    lines = flying_orbit_lines(time_system="UTC")
    assert (
        "line 2: the header has lost its time system"
        in outcome(read_sp3, [lines[0], *lines[2:]], tmp_path)[1]
    )


@pytest.mark.parametrize("epoch", [0, 1, 2, 20, 38, 39])
def test_a_position_off_its_orbit_is_left_out(epoch, tmp_path):
    lines, index = flying_orbit_lines(40), 6 + 4 * epoch
    clean = orbit_records(write(tmp_path / "clean", lines))
    lines[index] = f"PG05{float(lines[index][4:18]) + 1000:14.6f}{lines[index][18:]}"
    kept, said = outcome(orbit_records, lines, tmp_path)
    time = MIDNIGHT + epoch * 900 * SECOND
    assert clean.keys() - kept.keys() == {("G05", time), ("G05", time, "clock")}
    assert f"line {index + 1}: this position is off the orbit of G05" in said


@pytest.mark.parametrize(
    ("index", "text", "words", "lost"),
    [
        (10, f"PG05{16.8:14.6f}{1.28:14.6f}{20.52:14.6f}{50:14.6f}", "this row puts G05 27 km from", 2),
        (10, f"PG05{16800:14.6f}{1280:14.6f}{20520:14.6f}{950:14.6f}", "the clock 950.000000 is far", 1),
        (8, "*  2021  3  1  0 15  0.00000000", "this epoch does not fit", 6),
        (8, "*  2020 13  1  0 15  0.00000000", "the epoch '2020 13  1", 6),
    ],
)
def test_an_impossible_value_in_an_sp3_is_named(index, text, words, lost, tmp_path):
    lines = flying_orbit_lines()
    lines[index] = text
    kept, said = outcome(orbit_records, lines, tmp_path)
    assert f"line {index + 1}: {words}" in said and len(kept) == 24 - lost


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("E-05", "E-03", "the clock 1.003600000000E-03 is far from G01's others"),
        ("E-05", "E+05", "1.003600000000E+05 s is too much"),
        ("2020", "2030", "this epoch does not fit G01's others"),
    ],
)
def test_an_impossible_clock_is_named(old, new, words, tmp_path):
    lines = clock_lines()
    lines[13] = lines[13].replace(old, new)
    kept, said = outcome(clock_records, lines, tmp_path)
    assert f"line 14: {words}" in said and len(kept) == 47


def test_a_clock_that_is_reset_is_kept(tmp_path):
    kept, said = outcome(clock_records, clock_lines(end=40_000) + clock_lines(datum=1e-4)[55:], tmp_path)
    assert (len(kept), said) == (48, "")


def test_clocks_that_stop_within_an_epoch_end_early(tmp_path):
    assert "line 102: the file ends early" in outcome(read_clocks, clock_lines()[:-1], tmp_path)[1]


# Coordinates and code biases


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"position": BRUSSELS / 1e3}, "(4027.8814, 306.9987, 4919.499) seems to be in kilometres"),
        ({"position": (50.8, 4.4, 158.1)}, "seems to be latitude, longitude and height"),
        ({"position": (0, 0, 0)}, "(0, 0, 0) is the Earth's centre"),
        ({"velocity": (-13, 17, 11)}, "(-13, 17, 11) cannot be in metres a year"),
        ({"epoch": "20:400:00000"}, "20:400:00000 is no date"),
    ],
)
def test_an_impossible_solution_is_left_out_and_named(wrong, words, tmp_path):
    kept, said = outcome(
        read_coordinates, coordinate_lines(solution("BRUX", **wrong), solution("NICO")), tmp_path
    )
    assert [one.station for one in kept] == ["NICO"]
    assert "line 12: left out this solution of BRUX" in said and words in said


def test_joined_code_biases_keep_their_own_kinds_and_months(tmp_path):
    lines = dcb_lines(month=2, shift=1) + dcb_lines() + dcb_lines("P1-P2", shift=5)
    biases = CodeBiases(read_dcb(write(tmp_path / "x", lines)))
    asked = [("C1C", MIDNIGHT - DAY), ("C1C", MIDNIGHT), ("C2W", MIDNIGHT)]
    assert [biases.difference("C1W", code, time)["G05"] for code, time in asked] == [3.125, 2.125, 7.125]


@pytest.mark.parametrize(("months", "value", "is_warned"), [((2, 3, 4), 5.125, False), ((1, 2), 4.125, True)])
def test_a_neighbouring_months_biases_serve_only_for_lack_of_the_right_ones(
    months, value, is_warned, tmp_path, caplog
):
    files = [write(tmp_path / str(month), dcb_lines(month=month, shift=month)) for month in months]
    biases = recognise(files).read_code_biases()
    biases.check_span(MIDNIGHT, MIDNIGHT + DAY - 1, "the observations")
    assert (biases.difference("C1W", "C1C", MIDNIGHT)["G05"], len(caplog.records)) == (value, is_warned)


def test_code_biases_are_read_out_of_their_columns_and_under_an_old_title(tmp_path):
    lines = [" ".join(line.split()) for line in dcb_lines()]
    lines[0] = lines[0].replace("YEAR 2020, MONTH 03", "YEAR-MONTH 03-12")
    biases, said = outcome(read_dcb, lines, tmp_path)
    assert ([bias.value for bias in biases], said) == ([-1.875, 2.125, 9.125], "")
    assert (biases[0].start, biases[0].end) == (calendar(2003, 12, 1), calendar(2004, 1, 1) - SECOND)


def test_code_biases_that_lost_their_heading_are_known_by_their_title(tmp_path):
    path = write(tmp_path / "x", [line for line in dcb_lines() if "DIFFERENTIAL" not in line])
    assert recognise([path]).read_code_biases().rows["value"].tolist() == [-1.875, 2.125, 9.125]


def test_code_biases_without_a_date_or_of_an_impossible_size_are_warned_of(tmp_path):
    assert "line 1: the title states no month or day" in outcome(read_dcb, dcb_lines()[1:], tmp_path)[1]
    biases, said = outcome(read_dcb, dcb_lines(shift=95), tmp_path)
    assert len(biases) == 2 and "line 7: 104.125 ns is too much for the bias of G12" in said


def test_no_real_file_is_taken_for_damaged_unless_it_is(shared, caplog):
    data = shared / "data"
    for path in [*data.glob("formats/nav/*"), *data.glob("*/*_MN.rnx.gz"), *data.glob("*/*/*.1[68]n")]:
        read_navigation(path)
    for path in data.glob("products-2020-001/*.DCB*"):
        read_dcb(path)
    orbits = read_sp3(next(data.glob("grg-2020-177/*.SP3.gz")))  # with Galileo's two eccentric orbits
    assert not caplog.text and np.all([len(orbit.times) == 96 for orbit in orbits.values()])
