"""BRUX to G06 at noon on 2016-01-05, with GFZ's orbit: every term, as another program computed it."""

import gzip
from dataclasses import replace

import numpy as np
import pytest

from phasebias.formats.sp3 import read_sp3
from phasebias.physics.antennas import PhaseCentre, combined
from phasebias.physics.geometry import geodetic
from phasebias.physics.ranges import Site, Spacecraft, computed_ranges
from phasebias.physics.troposphere import hydrostatic_mapping, zenith_delays
from phasebias.signals import LIGHT
from phasebias.times import calendar

F1, F2 = 1575.42e6, 1227.60e6
NARROW = LIGHT / (F1 + F2)
MARKER = np.array([4027881.43787, 306998.67992, 4919498.99005])
NOON = np.array([calendar(2016, 1, 5, 12)])


def antenna(text, *marks):
    """The ionosphere-free calibration, without azimuths, of the last entry that holds all `marks`."""
    entry = [entry for entry in text.split("START OF ANTENNA") if all(mark in entry for mark in marks)][-1]
    lines = entry.splitlines()
    first, last, step = next(map(float, line[:20].split()) for line in lines if "ZEN1" in line)
    offsets = [np.array(line[:30].split(), float) / 1000 for line in lines if "NORTH / EAST" in line]
    patterns = [np.array([line.split()[1:]], float) / 1000 for line in lines if line.startswith("   NOAZI")]
    angles = np.arange(first, last + step, step)
    return combined(*(PhaseCentre(offsets[band], angles, patterns[band]) for band in (0, 1)), F1, F2)


@pytest.fixture(scope="module")
def ranges(shared):
    products, models = shared / "data/net-2016-005/products", shared / "data/models"
    orbit = read_sp3(products / "gbm18782.sp3")["G06"]
    lines = (products / "gbm18782.sp3").read_text().splitlines()
    clock = np.array([float(line[46:60]) * 1e-6 for line in lines if line.startswith("PG06")])
    satellites = gzip.decompress((models / "igs08_2016.atx.gz").read_bytes()).decode("latin-1")
    receivers = gzip.decompress((products / "igs08_1648.atx.tar.gz").read_bytes()).decode("latin-1")
    loading = gzip.decompress((models / "FES2004.BLQ.gz").read_bytes()).decode("latin-1")
    table = np.loadtxt(loading.split("\n  BRUX")[1].splitlines()[4:10])
    sender = antenna(satellites, "BLOCK IIF           G06")
    craft = Spacecraft(orbit.times, orbit.positions, orbit.times, clock, sender, "BLOCK IIF")
    site = Site(
        MARKER, (0, 0.001, 0.4689), antenna(receivers, "\nJAVRINGANT_DM   NONE"), table[:3], table[3:]
    )
    site = replace(site, pole=(0.043313, 0.260995))
    return computed_ranges(site, [craft], np.zeros(1, int), NOON, np.array([151.245e-9]), NARROW)


@pytest.mark.parametrize(
    ("names", "millimetres"),
    [
        ("distance eccentricity", 20_822_710_605.6),
        ("sagnac", 9_994.6),
        ("satellite_clock", -37_199_691.2),
        ("relativity", -149.5),
        ("satellite_offset", -1_593.1),
        ("satellite_pattern", -3.6),
        ("receiver_offset", -35.9),
        ("receiver_pattern", -10.3),
        ("solid_tide", 102.2),
        ("ocean_loading", 3.6),
        ("shapiro", 13.2),
        ("pole_tide", -3.0),
    ],
)
def test_a_term_is_within_a_millimetre_of_the_checkpoint(ranges, names, millimetres):
    found = sum(getattr(ranges.terms, name)[0] for name in names.split())
    assert 1000 * found == pytest.approx(millimetres, abs=1)


def test_the_wind_up_is_the_checkpoints_but_for_whole_cycles(ranges):
    cycles = (ranges.wind_up[0] + 0.0524) / NARROW
    assert abs(cycles - round(cycles)) * NARROW < 0.001


def test_the_direction_and_the_troposphere_are_the_checkpoints(ranges):
    assert np.degrees([ranges.elevation[0], ranges.azimuth[0]]) == pytest.approx(
        [60.7534, 270.9947], abs=1e-3
    )
    assert zenith_delays(geodetic(MARKER)).hydrostatic == pytest.approx(2.2629, abs=0.001)
    assert hydrostatic_mapping(geodetic(MARKER), NOON, ranges.elevation) == pytest.approx(1.145670, abs=1e-5)
    assert ranges.terms.hydrostatic == pytest.approx(2.2629 * 1.145670, abs=0.001)
    assert ranges.covered.all()
    assert ranges.steered.all()
