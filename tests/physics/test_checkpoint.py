"""BRUX to G06 at noon on 2016-01-05, with GFZ's orbit: every term, as another program computed it."""

import numpy as np
import pytest

from phasebias.formats.antex import read_antex
from phasebias.formats.blq import read_blq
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
POLE = (0.043313, 0.260995)
NOON = np.array([calendar(2016, 1, 5, 12)])


def antenna(path, **marks):
    """The ionosphere-free calibration that is valid at noon; without azimuths, as the checkpoint has it."""
    (entry,) = (
        entry
        for entry in read_antex(path)
        if entry.valid.first <= NOON[0] <= entry.valid.last and marks.items() <= vars(entry).items()
    )
    bands = [entry.read().bands[name] for name in ("G1", "G2")]
    centres = [PhaseCentre(band.offset, band.angles, band.pattern.mean(axis=0)[None]) for band in bands]
    return combined(*centres, F1, F2)


@pytest.fixture(scope="module")
def ranges(shared):
    products, models = shared / "data/net-2016-005/products", shared / "data/models"
    product = read_sp3(products / "gbm18782.sp3")
    orbit, clock = product["G06"], product.clocks["G06"]
    sender = antenna(models / "igs08_2016.atx.gz", serial="G06")
    craft = Spacecraft(orbit.times, orbit.positions, clock.times, clock.seconds, sender, "BLOCK IIF")
    receiver = antenna(products / "igs08_1648.atx.tar.gz", kind="JAVRINGANT_DM", radome="NONE")
    loading = next(site.loading for site in read_blq(models / "FES2004.BLQ.gz") if site.name == "BRUX")
    site = Site(MARKER, (0, 0.001, 0.4689), receiver, loading.amplitudes, loading.phases, POLE)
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
