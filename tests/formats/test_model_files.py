"""The readers of clocks, antennas, coordinates and loading, on files with known values."""

import dataclasses
import gzip
import tarfile
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import phasebias
from phasebias.formats.antex import read_antex
from phasebias.formats.blq import read_blq
from phasebias.formats.model_records import ModelName, Mounting
from phasebias.formats.product_names import may_be_one_product, model_name
from phasebias.formats.records import FOREVER
from phasebias.formats.rinex_clock import read_clocks
from phasebias.formats.rinex_observations import read_rinex
from phasebias.formats.sinex_coordinates import read_coordinates
from phasebias.formats.sp3 import read_sp3
from phasebias.messages import InputError
from phasebias.observations.recognised import recognise
from phasebias.times import DAY, SECOND, calendar
from product_writer import (
    BRUSSELS,
    BRUSSELS_PLACE,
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
from rinex_writer import body, header, record, sinex, write

MIDNIGHT = calendar(2020, 3, 1)
SPEED = (0.01, 0.02, -0.03)


def antennas_in(path):
    return [entry.read() for entry in read_antex(path)]


def rows_of(clocks):
    return [(name, *row) for name, one in clocks.items() for row in zip(one.times, one.seconds, strict=True)]


SAMPLES = {
    "sp3": (orbit_lines(end=14_400), lambda path: rows_of(read_sp3(path).clocks)),
    "rinex-clock": (clock_lines(end=7200), lambda path: rows_of(read_clocks(path).clocks)),
    "antex": (antex_lines(antenna("BLOCK IIF", "G01"), antenna("ANY", azimuths=True)), antennas_in),
    "sinex-coordinates": (
        coordinate_lines(solution("BRUX", velocity=SPEED), solution("NICO", velocity=SPEED)),
        read_coordinates,
    ),
    "blq": (loading_lines(site("BRUX"), site("NICO")), read_blq),
}
"""By format: a file's lines, and a reader that lists what the file holds."""
SAVED_AS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "packed": lambda text: gzip.compress(text.encode()),
    "no last newline": lambda text: text.rstrip().encode(),
    "padded": lambda text: text.replace("\n", "   \n").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "from a web page": lambda text: text.replace(" ", "\u00a0").encode(),
    "end-of-file mark": lambda text: text.encode() + b"\x1a",
}


def plain(value):
    """A record as nested lists, so that two can be compared."""
    if dataclasses.is_dataclass(value):
        return plain(vars(value))
    if isinstance(value, Mapping):
        return plain(list(value.items()))
    return [plain(item) for item in value] if isinstance(value, list | tuple | np.ndarray) else value


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_reads_the_same_however_it_was_saved(name, tmp_path, caplog):
    lines, read = SAMPLES[name]
    path = write(tmp_path / "x", lines)
    text, clean = path.read_text(), plain(read(path))
    for way, save in SAVED_AS.items():
        path.write_bytes(save(text))
        assert recognise(path).files[0].format.name == name, way
        assert plain(read(path)) == clean, way
    assert clean and not caplog.text


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_cut_anywhere_gives_nothing_that_the_whole_one_lacks(name, tmp_path):
    lines, read = SAMPLES[name]
    path = write(tmp_path / "x", lines)
    data, whole, sizes = path.read_bytes(), plain(read(path)), set()
    for size in range(0, len(data), 1 + len(data) // 700):
        path.write_bytes(data[:size])
        with suppress(InputError):
            kept = plain(read(path))
            assert all(item in whole for item in kept), size
            sizes.add(len(kept))
    assert sizes - {0, len(whole)}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_cut_within_a_row_says_so(name, tmp_path, caplog):
    lines, read = SAMPLES[name]
    path = tmp_path / "x"
    path.write_text("\n".join(lines[:-2])[:-6])
    assert read(path) and "ends early" in caplog.text


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=120)
@given(
    share=st.floats(0, 1),
    size=st.sampled_from([0, 1, 4, 30]),
    splice=st.sampled_from(["", " ", "\n", "9", "-", ".", "\0", "é", "nan", "1e999", "9" * 20]),
)
def test_a_damaged_file_gives_finite_numbers_or_a_message(name, share, size, splice, tmp_path):
    lines, read = SAMPLES[name]
    text = "\n".join(lines) + "\n"
    at = int(share * len(text))
    (tmp_path / "x").write_bytes((text[:at] + splice + text[at + size :]).encode())
    try:
        numbers = repr(plain(read(tmp_path / "x")))
    except InputError as error:
        assert str(error).startswith(str(tmp_path / "x"))
    else:
        assert "(nan)" not in numbers and "inf)" not in numbers


# Clocks


@pytest.mark.parametrize("version", [2.0, 3.0, 3.04])
def test_clock_files_give_satellites_only_in_every_version(version, tmp_path):
    file = read_clocks(write(tmp_path / "x", clock_lines(version=version, agency="GRG")))
    seconds = np.arange(0, 86_400, 3600)
    assert list(file.clocks) == ["G01", "G05"]
    assert np.array_equal(file.clocks["G05"].times, MIDNIGHT + seconds * SECOND)
    assert file.clocks["G05"].seconds == pytest.approx(clock_value("G05", seconds), abs=1e-17)
    assert (file.origin.centre, file.origin.antenna_model) == ("GRG", ModelName("IGS14", 2094))


@pytest.mark.parametrize(("system", "lag"), [("UTC", 18), ("BDT", 14), ("GAL", 0)])
def test_the_epochs_of_clocks_are_moved_to_gps_time(system, lag, tmp_path):
    rinex = read_clocks(write(tmp_path / "a", clock_lines(time_system=system)))
    sp3 = read_sp3(write(tmp_path / "b", orbit_lines(time_system=system)))
    assert rinex.clocks["G01"].times[0] == sp3.clocks["G01"].times[0] == MIDNIGHT + lag * SECOND


def test_an_unreadable_clock_row_is_left_out_and_named(tmp_path, caplog):
    lines = clock_lines()
    lines[9] = lines[9].replace("E-05", "E-O5")
    assert len(read_clocks(write(tmp_path / "x", lines)).clocks["G01"].times) == 23
    assert "line 10: this clock cannot be read" in caplog.text


def test_a_clock_file_with_wide_lanes_is_both_clocks_and_a_bias_product(tmp_path):
    row = "WL G01  2020  3  1 12  0  0.000000  1   -0.676000E+00  0102"
    path = write(tmp_path / "x", clock_lines(comment=row))
    assert list(phasebias.read_solution(path).biases["value"]) == [-0.676] + [0.0] * 24
    assert recognise(path).files[0].format.name == "rinex-clock" and len(read_clocks(path).clocks) == 2


@pytest.mark.parametrize("field", [" 999999.999999", "      0.000000", "", f"{12.0:14.6f}{'P':>16}"])
def test_an_sp3_clock_of_nines_zeros_blanks_or_a_prediction_is_missing(field, tmp_path):
    lines = orbit_lines()
    lines[4] = lines[4][:46] + field
    file = read_sp3(write(tmp_path / "x", lines))
    assert (len(file["G01"].times), len(file.clocks["G01"].times)) == (12, 11)
    assert file.clocks["G01"].seconds[0] == pytest.approx(clock_value("G01", 7200), abs=1e-13)


@pytest.mark.parametrize(
    ("name", "agency", "product"),
    [
        ("gbm20950.sp3", "GFZ", "gbm"),
        ("COD20950.EPH", "AIUB", "cod"),
        ("GRG0MGXFIN_20200610000_01D_15M_ORB.SP3", "GRGS", "GRG0MGXFIN"),
        ("orbits", "ESOC", "ESA"),
        ("igs20950.sp3", "GFZ", "GFZ"),
        ("igr20950.sp3", "", "igr"),
    ],
)
def test_a_files_name_tells_the_product_unless_the_header_contradicts_it(name, agency, product, tmp_path):
    assert read_sp3(write(tmp_path / name, orbit_lines(agency))).origin.name == product


def test_short_long_and_bare_names_of_one_product_may_be_the_same():
    same = [
        ("gbm", "GFZ0MGXRAP"),
        ("gbm", "GFZ"),
        ("igs", "IGS0OPSFIN"),
        ("COD", "COD0MGXFIN"),
        ("abc", "ABC"),
    ]
    different = [
        ("gbm", "gfz"),
        ("igs", "igr"),
        ("igs", "IGS0OPSRAP"),
        ("cod", "cof"),
        ("GFZ", "COD"),
        ("GBM", "gfz"),
    ]
    assert all(may_be_one_product(*pair) for pair in same)
    assert not any(may_be_one_product(*pair) for pair in different)


def test_antenna_models_are_known_in_each_spelling():
    names = {"IGS08_1879": "IGS08_1879", "igs14_2108.atx": "IGS14_2108", "IGb08": "IGS08", "IGc20": "IGS20"}
    names |= {"M14.ATX": "IGS14", "igsR3_2077": "IGSR3_2077", "UNDEF": "", "ITRF2": "", "igs20950.sp3": ""}
    assert {text: str(model_name(text)) for text in names} == names


# Antennas


def test_antennas_have_offsets_and_patterns_in_metres(tmp_path):
    valid = ("  2011     7    16     0     0    0.0000000",)
    lines = antex_lines(
        antenna("BLOCK IIIA", "G04", valid=valid), antenna("LEIAR25.R4      LEIT", azimuths=True)
    )
    satellite, receiver = antennas_in(write(tmp_path / "x", lines))
    assert (satellite.kind, satellite.serial) == ("BLOCK IIIA", "G04")
    assert satellite.valid == (calendar(2011, 7, 16), FOREVER)
    assert satellite.bands["G1"].pattern == pytest.approx(np.array([[0, 0.0045, 0.009]]))
    band = receiver.bands["G2"]
    assert (receiver.kind, receiver.radome, list(band.angles)) == ("LEIAR25.R4", "LEIT", [0, 45, 90])
    assert band.offset == pytest.approx([0.001, 0.002, 0.101])
    assert band.pattern[:, 1] == pytest.approx([0.0045, 0.00462, 0.00474, 0.00486])


def test_an_antenna_file_is_read_out_of_a_tar_archive(tmp_path):
    path = write(tmp_path / "x", SAMPLES["antex"][0])
    with tarfile.open(tmp_path / "packed", "w:gz", format=tarfile.USTAR_FORMAT) as archive:
        archive.add(path, "x")
    assert recognise(tmp_path / "packed").files[0].format.name == "antex"
    assert plain(antennas_in(tmp_path / "packed")) == plain(antennas_in(path))


def test_a_damaged_pattern_matters_only_when_it_is_asked_for(tmp_path):
    lines = antex_lines(antenna("BAD", azimuths=True), antenna("GOOD"))
    lines[14] = lines[14][:-8]
    bad, good = read_antex(write(tmp_path / "x", lines))
    assert good.read().bands
    with pytest.raises(InputError, match="line 15: 4 numbers should stand here"):
        bad.read()


def test_a_pattern_may_be_padded_with_zeros_and_with_nothing_else(tmp_path):
    def padded(value):
        lines = [line + value * ("NOAZI" in line) for line in antex_lines(antenna("ANY"))]
        return antennas_in(write(tmp_path / "x", lines))

    assert plain(padded("    0.00")) == plain(padded(""))
    with pytest.raises(InputError, match="3 numbers should stand here"):
        padded("    1.00")


def test_relative_calibrations_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 2: .* relative"):
        read_antex(write(tmp_path / "x", antex_lines(antenna("ANY"), kind="R")))


def mounting_records(kind, height):
    return [
        record(f"{'00464':20}{kind}", "ANT # / TYPE"),
        record(f"{height:>14}{-0.38:14.4f}{0.001:14.4f}", "ANTENNA: DELTA H/E/N"),
    ]


def test_an_event_that_changes_the_antenna_starts_a_stretch_with_the_new_one(tmp_path):
    *top, end = header()
    event = [f">{'':30}4  2", *mounting_records("LEIAR25.R4 LEIT", "1.5000")]
    lines = [
        *top,
        *mounting_records("JAVRINGANT_DM   NONE", ".4689"),
        end,
        *body(range(3)),
        *event,
        *body([3]),
    ]
    before, after = read_rinex(write(tmp_path / "x", lines), {"G1"}).stretches
    assert before.mounting == Mounting("JAVRINGANT_DM", "NONE", "00464", (-0.38, 0.001, 0.4689))
    assert after.mounting == Mounting("LEIAR25.R4", "LEIT", "00464", (-0.38, 0.001, 1.5))
    assert after.time.min() == MIDNIGHT + 90 * SECOND


def test_an_unreadable_antenna_height_is_no_zero_and_leaves_the_observations(tmp_path):
    *top, end = header()
    lines = [*top, *mounting_records("ANY", "unknown"), end, *body(range(3))]
    (records,) = read_rinex(write(tmp_path / "x", lines), {"G1"}).stretches
    assert np.isnan(records.mounting.eccentricity[2]) and len(records.time) == 12


# Coordinates and loading


def test_coordinates_are_the_estimates_with_their_velocities_and_times(tmp_path):
    lines = coordinate_lines(
        solution("BRUX", data="94:001:00000 00:000:00000", velocity=SPEED), solution("nico")
    )
    moving, still = read_coordinates(write(tmp_path / "x", lines[:-1]))
    assert (moving.data, moving.epoch) == ((calendar(1994, 1, 1), FOREVER), MIDNIGHT + DAY // 2)
    assert (list(moving.position), tuple(moving.velocity)) == (list(BRUSSELS), SPEED)
    assert (still.station, still.velocity) == ("NICO", None)


def test_solutions_that_nothing_tells_apart_are_left_out(tmp_path, caplog):
    lines = coordinate_lines(solution("BRUX", data=""), solution("BRUX", data=""), solution("NICO", data=""))
    assert [one.station for one in read_coordinates(write(tmp_path / "x", lines))] == ["NICO"]
    assert "left out this solution of BRUX: SOLUTION/EPOCHS does not tell it" in caplog.text


def test_other_kinds_of_sinex_are_no_coordinates(tmp_path):
    troposphere = write(tmp_path / "a", ["%=TRO 1.00 JPL", *coordinate_lines(solution("BRUX"))[1:]])
    files = recognise([troposphere, sinex(tmp_path / "b", [])]).files
    assert [file.format.name for file in files] == ["unknown", "bias-sinex"]


def test_a_loading_site_needs_no_title_above_it(tmp_path):
    path = write(tmp_path / "x", site("BRUX") + site("1234", place=None))
    first, second = read_blq(path)
    assert recognise(path).files[0].format.name == "blq"
    assert (first.name, first.place, second.name, second.place) == ("BRUX", BRUSSELS_PLACE, "1234", None)
    assert list(first.loading.amplitudes[:, 0]) == [0.01, 0.005, 0.00333]
    assert first.loading.phases[2, 10] == -130


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (loading_lines(site("BRUX")[:-1]), "line 3: BRUX has 5 rows"),
        (loading_lines(site("BRUX", amplitude=9.0)), "no displacements in metres"),
        (["$$ COLUMN ORDER: S2 M2", *site("BRUX")], "line 1: the tides are not M2 S2"),
    ],
)
def test_loading_that_would_be_misread_is_refused(lines, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read_blq(write(tmp_path / "x", lines))
