"""The readers of clocks, antennas and loading on published files, against RTKLIB's and cssrlib's."""

import numpy as np
import pytest

from phasebias.formats.antex import read_antex
from phasebias.formats.blq import read_blq
from phasebias.formats.rinex_clock import read_clocks
from phasebias.formats.sp3 import read_sp3
from phasebias.times import SECOND

rtklib = pytest.importorskip("pyrtklib")


def by_time(epochs, size, field, satellite):
    """RTKLIB's clocks of a satellite, by tick. It has zero for those that are missing."""
    index = rtklib.satid2no(satellite) - 1
    values = {epochs[k].time.time * SECOND: field(epochs[k], index) for k in range(size)}
    return {time: value for time, value in values.items() if value}


def as_dict(clock):
    return dict(zip(clock.times.tolist(), clock.seconds, strict=True))


@pytest.mark.parametrize("name", ["COD20352.CLK", "igr21101_truncated_300.clk"])
def test_rinex_clocks_are_rtklibs(shared, name):
    path, theirs = shared / "data/formats/clk" / name, rtklib.nav_t()
    assert rtklib.readrnxc(str(path), theirs)
    for satellite, clock in read_clocks(path).clocks.items():
        assert as_dict(clock) == by_time(theirs.pclk, theirs.nc, lambda one, i: one.clk[i, 0], satellite)


def test_sp3_clocks_are_rtklibs(shared):
    path, theirs = shared / "data/iberia-2008-148/products/igs14811.sp3", rtklib.nav_t()
    rtklib.readsp3(str(path), theirs, 0)
    ours = read_sp3(path)
    assert (len(ours), ours.origin.name, str(ours.origin.antenna_model)) == (31, "igs", "IGS05_1480")
    for satellite, clock in ours.clocks.items():
        expected = by_time(theirs.peph, theirs.ne, lambda one, i: one.pos[i, 3], satellite)
        assert as_dict(clock) == pytest.approx(expected, abs=1e-18)


def test_the_example_of_version_3_04_is_read(shared):
    file = read_clocks(shared / "data/formats/clk/Exple_analysis_1_304.clk")
    assert (list(file.clocks), list(file.clocks["G16"].seconds)) == (["G16"], [-0.123456789012])
    assert (file.origin.centre, file.origin.frame, str(file.origin.antenna_model)) == (
        "USN",
        "ITRF96",
        "IGS05",
    )


def test_satellite_antennas_are_rtklibs(shared):
    path, theirs = shared / "data/net-2016-005/products/leo16.atx", rtklib.pcvs_t()
    assert rtklib.readpcv(str(path), theirs)
    entries = [entry for entry in read_antex(path) if entry.serial.startswith("G")]
    assert len(entries) == 88
    for index, entry in enumerate(entries):
        expected, band = theirs.pcv[index], entry.read().bands["G1"]
        assert (rtklib.satid2no(entry.serial), entry.valid.first) == (expected.sat, expected.ts.time * SECOND)
        assert band.offset == pytest.approx([expected.off[0, axis] for axis in range(3)])
        assert band.pattern[0] == pytest.approx([expected.var[0, k] for k in range(len(band.angles))])


def test_receiver_antennas_are_cssrlibs(shared):
    """It keeps only the pattern without azimuths, which files put within 0.1 mm of the others' mean."""
    peph = pytest.importorskip("cssrlib.peph")
    path, theirs = shared / "data/formats/antex/igs20-small.atx", peph.atxdec()
    theirs.readpcv(str(path))
    ours = [entry.read() for entry in read_antex(path) if not entry.is_satellite]
    assert len(ours) == 3
    for antenna, expected in zip(ours, theirs.pcvr, strict=True):
        for name, band in antenna.bands.items():
            signal = peph.rSigRnx(f"{name[0]}L{name[1]}")
            east, north, up = expected.off[signal]
            assert band.offset * 1e3 == pytest.approx([north, east, up])
            slack = 0.1 if len(band.pattern) > 1 else 1e-9
            assert band.pattern.mean(axis=0) * 1e3 == pytest.approx(expected.var[signal], abs=slack)


def test_loading_is_rtklibs(shared):
    path, theirs = shared / "data/iberia-2008-148/products/OCEAN-GOT00.dat", rtklib.Arr1Ddouble(66)
    sites = {site.name: site.loading for site in read_blq(path)}
    for name in ("MBAR", "ASPA"):  # RTKLIB needs names to be indented by two
        assert rtklib.readblq(str(path), name, theirs)
        expected = np.reshape([theirs[k] for k in range(66)], (11, 6)).T
        assert np.array_equal(np.vstack([sites[name].amplitudes, sites[name].phases]), expected)
    assert len(sites) == 96
