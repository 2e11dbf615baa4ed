"""What the writers write is in its format's columns, and reads back."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import phasebias
from phasebias.formats.antex import read_antex
from phasebias.formats.model_records import (
    Antenna,
    BandCalibration,
    ClockFile,
    ClockSamples,
    ModelName,
    Mounting,
    Origin,
    StationSolution,
)
from phasebias.formats.records import FOREVER, OrbitSamples, PreciseOrbits, Records
from phasebias.formats.rinex_clock import read_clocks
from phasebias.formats.rinex_observations import FORMAT as OBSERVATIONS
from phasebias.formats.roles import RAW_OBSERVATIONS
from phasebias.formats.sinex_coordinates import read_coordinates
from phasebias.formats.sp3 import read_sp3
from phasebias.formats.writers.antenna_file import antenna_text
from phasebias.formats.writers.clock_file import clock_text
from phasebias.formats.writers.coordinate_file import coordinate_text
from phasebias.formats.writers.observation_file import observation_bytes
from phasebias.formats.writers.orbit_file import orbit_text
from phasebias.times import DAY, SECOND, Span, calendar

START = calendar(2020, 6, 25)
ORIGIN = Origin("SIM", "SIM", antenna_model=ModelName("IGS20", 2295))
BRUX = (4027881.4379, 306998.6799, 4919498.9901)


def saved(text, path):
    path.write_text(text)
    return path


@pytest.fixture
def clocks():
    times = START + 30 * SECOND * np.arange(4)
    return {
        "G01": ClockSamples(times, np.array([-8.84707516318e-4, 1e-9, np.nan, 2.5e-4])),
        "E02": ClockSamples(times[1:], np.full(3, 1.42763415563e-4)),
    }


def test_clocks_read_back_without_their_gaps(clocks, tmp_path):
    read = read_clocks(saved(clock_text(ClockFile(ORIGIN, clocks)), tmp_path / "a.clk"))
    assert read.origin == ORIGIN
    for name, clock in clocks.items():
        known = np.isfinite(clock.seconds)
        assert read.clocks[name].times.tolist() == clock.times[known].tolist()
        assert read.clocks[name].seconds.tolist() == clock.seconds[known].tolist()


def test_a_clock_row_has_the_columns_of_a_published_one(clocks):
    published = "AS G01  2020  6 25  0  0  0.000000  2   -0.884707516318E-03"
    first = clock_text(ClockFile(ORIGIN, clocks)).split("END OF HEADER\n")[1].splitlines()[0]
    assert (first[:34], first[34:37], len(first)) == (published[:34], "  1", len(published))
    assert float(first[40:]) == float(published[40:])


def test_comments_keep_their_columns_and_long_ones_are_broken(clocks, tmp_path):
    wide_lane = "WL G01  2020  6 25 12  0  0.000000  1   -0.110300E+01  0102"
    text = clock_text(ClockFile(ORIGIN, clocks), [wide_lane, "word " * 20])
    comments = [line[:60].rstrip() for line in text.splitlines() if line[60:] == "COMMENT"]
    assert comments == [wide_lane, " ".join(["word"] * 12), " ".join(["word"] * 8)]
    biases = phasebias.read_solution(saved(text, tmp_path / "a.clk")).biases
    assert biases["value"].tolist() == [-1.103, 0, 0, 0]


@pytest.fixture
def orbits(clocks):
    times = clocks["G01"].times
    positions = np.array([15_000e3, -20_000e3, 8_000e3]) + 1234.567 * np.arange(12).reshape(4, 3)
    samples = {"G01": OrbitSamples(times, positions), "E02": OrbitSamples(times[:3], -positions[:3])}
    return PreciseOrbits(samples, {"E02": clocks["E02"]}, ORIGIN)


def test_orbits_read_back_without_their_gaps(orbits, tmp_path):
    read = read_sp3(saved(orbit_text(orbits), tmp_path / "a.sp3"))
    assert read.origin == ORIGIN
    for name, orbit in orbits.items():
        assert read[name].times.tolist() == orbit.times.tolist()
        assert read[name].positions == pytest.approx(orbit.positions, abs=5e-4)
    assert list(read.clocks) == ["E02"]
    assert read.clocks["E02"].seconds == pytest.approx([1.42763415563e-4] * 2, abs=5e-13)


def test_the_orbits_header_gives_the_week_and_the_day_as_published_files_do(orbits):
    second_line = orbit_text(orbits).splitlines()[1]
    assert second_line == "## 2111 345600.00000000    30.00000000 59025 0.0000000000000"


@pytest.fixture
def antennas():
    pattern = 1e-3 * np.tile([[0, 1.25, -3], [0, 2, -5.5], [0, 1.25, -3]], 3)
    level = BandCalibration(np.array([0.001, -0.002, 0.09]), 10.0 * np.arange(9), pattern)
    sending = BandCalibration(np.array([0.394, 0, 1.5]), 2.0 * np.arange(9), pattern[:1])
    return [
        Antenna("BLOCK IIIA", "", "G04", Span(START, START + DAY), {"G1": sending, "G2": sending}),
        Antenna("SIM_PATCH", "NONE", "", Span(0, FOREVER), {"G1": level, "E5": level}),
    ]


def test_antennas_read_back_and_block_iiia_needs_no_vehicle_number(antennas, tmp_path):
    entries = read_antex(saved(antenna_text(antennas, ORIGIN.antenna_model), tmp_path / "a.atx"))
    assert [(entry.is_satellite, entry.model) for entry in entries] == [
        (True, ORIGIN.antenna_model),
        (False, ORIGIN.antenna_model),
    ]
    for entry, antenna in zip(entries, antennas, strict=True):
        read = entry.read()
        assert vars(read) | {"bands": list(read.bands)} == vars(antenna) | {"bands": list(antenna.bands)}
        for name, band in antenna.bands.items():
            for field, values in vars(band).items():
                assert getattr(read.bands[name], field) == pytest.approx(values)


def test_coordinates_read_back_and_stand_in_the_formats_columns(tmp_path):
    solution = StationSolution(
        "BRUX", Span(START, START + DAY - SECOND), START + DAY // 2, np.array(BRUX), None
    )
    text = coordinate_text([solution], "SIM", 0.004)
    (read,) = read_coordinates(saved(text, tmp_path / "a.snx"))
    assert (read.station, read.data, read.epoch) == ("BRUX", solution.data, solution.epoch)
    assert read.position.tolist() == list(BRUX)
    row = next(line for line in text.splitlines() if "STAY" in line)
    assert (row[7:11], row[14:18], row[27:39], len(row)) == ("STAY", "BRUX", "20:177:43200", 80)
    assert float(row[47:68]) == BRUX[1]


def records_of(system, numbers, seconds, values, flags=None):
    mounting = Mounting("SIM_PATCH", "NONE", "17", (0.01, -0.02, 0.4689))
    times = START + np.rint(SECOND * np.array(seconds)).astype(np.int64)
    values, flags = ({name: np.array(row) for name, row in one.items()} for one in (values, flags or {}))
    return Records("BRUX", BRUX, system, times, np.array(numbers), values, flags, mounting)


@pytest.fixture
def systems():
    gps = {"C1W": [2.1e7, 2.2e7, 2.3e7], "L1W": [1.1e8 + 0.123, np.nan, -5.5]}
    return [
        records_of("G", [3, 3, 12], [0, 30.5, 0], gps, {"L1W": [0, 0, 1]}),
        records_of("E", [7], [30.5], {"C5Q": [2.4e7], "L5Q": [9.4e7], "C1C": [2.5e7]}),
    ]


def test_observations_read_back(systems, tmp_path):
    (path := tmp_path / "a.rnx").write_bytes(observation_bytes(systems, "SIM"))
    stretches = OBSERVATIONS.readers[RAW_OBSERVATIONS].read(path, {"G1", "E1", "E5"}).stretches
    for written in systems:
        (read,) = (records for records in stretches if records.system == written.system)
        order = np.argsort(written.time, kind="stable")
        assert (read.station, read.position, read.mounting) == ("BRUX", BRUX, written.mounting)
        assert (read.time.tolist(), read.number.tolist()) == (
            written.time[order].tolist(),
            written.number[order].tolist(),
        )
        for name, values in written.values.items():
            assert read.values[name] == pytest.approx(values[order], abs=1e-6, nan_ok=True)
        for name, flags in written.flags.items():
            assert read.flags[name].tolist() == flags[order].tolist()


@given(st.lists(st.integers(-999_999_999_999, 9_999_999_999_999), min_size=1, max_size=20))
@example([0, 1, -1, 999, -999, 1000, -1000, -999_999_999_999, 9_999_999_999_999])
def test_an_observation_is_written_as_python_writes_it(thousandths):
    values = [value / 1000 for value in thousandths]
    records = records_of("G", [5] * len(values), range(len(values)), {"L1W": values})
    rows = observation_bytes([records], "").decode().split("END OF HEADER\n")[1].splitlines()[1::2]
    assert rows == [f"G05{value:14.3f}" for value in values]


def test_an_observation_that_is_too_wide_is_not_cut():
    with pytest.raises(ValueError, match="14 columns"):
        observation_bytes([records_of("G", [5], [0], {"L1W": [-1e9]})], "")


def test_rtklib_reads_the_same(systems, orbits, clocks, antennas, tmp_path):
    rtklib = pytest.importorskip("pyrtklib")
    products, observed, station, calibrations = (
        rtklib.nav_t(),
        rtklib.obs_t(),
        rtklib.sta_t(),
        rtklib.pcvs_t(),
    )
    g01, e02 = (rtklib.satid2no(name) - 1 for name in ("G01", "E02"))

    rtklib.readsp3(str(saved(orbit_text(orbits), tmp_path / "a.sp3")), products, 0)
    assert (products.ne, products.peph[1].time.time * SECOND) == (4, START + 30 * SECOND)
    assert [products.peph[1].pos[g01, axis] for axis in range(3)] == pytest.approx(orbits["G01"].positions[1])
    assert products.peph[1].pos[e02, 3] == pytest.approx(1.42763415563e-4, abs=1e-12)

    assert rtklib.readrnxc(str(saved(clock_text(ClockFile(ORIGIN, clocks)), tmp_path / "a.clk")), products)
    assert (products.nc, products.pclk[0].clk[g01, 0]) == (4, -8.84707516318e-4)

    assert rtklib.readpcv(str(saved(antenna_text(antennas, ModelName()), tmp_path / "a.atx")), calibrations)
    assert [calibrations.pcv[0].off[0, axis] for axis in range(3)] == pytest.approx([0.394, 0, 1.5])
    assert [calibrations.pcv[1].var[0, k] for k in range(3)] == pytest.approx(
        [0, 0.001625, -0.00425], abs=1e-5
    )

    (path := tmp_path / "a.rnx").write_bytes(observation_bytes(systems, "SIM"))
    assert rtklib.readrnx(str(path), 1, "", observed, products, station)
    first, second = observed.data[0], observed.data[1]
    assert (observed.n, first.sat, first.P[0], first.L[0]) == (4, 3, 2.1e7, 1.1e8 + 0.123)
    assert (second.sat, second.L[0], second.LLI[0], station.pos[2]) == (12, -5.5, 1, BRUX[2])
