"""What the writers write is in its format's columns, and reads back."""

import numpy as np
import pytest

import phasebias
from phasebias.formats.model_records import ClockFile, ClockSamples, ModelName, Origin
from phasebias.formats.rinex_clock import read_clocks
from phasebias.formats.writers.clock_file import clock_text
from phasebias.times import SECOND, calendar

START = calendar(2020, 6, 25)
ORIGIN = Origin("SIM", "SIM", antenna_model=ModelName("IGS20", 2295))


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
    assert phasebias.read_solution(saved(text, tmp_path / "a.clk")).biases["value"].tolist() == [-1.103]
