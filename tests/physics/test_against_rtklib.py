"""Each term against RTKLIB's, and the wind-up against cssrlib's, at many places and times."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from phasebias.physics.antennas import PhaseCentre, combined
from phasebias.physics.geometry import geodetic, local_axes
from phasebias.physics.ocean_loading import ocean_loading
from phasebias.physics.pole_tide import pole_tide
from phasebias.physics.ranges import Site, computed_ranges
from phasebias.physics.solid_tide import solid_tide
from phasebias.physics.sun_and_moon import doodson_arguments, sun_and_moon
from phasebias.physics.troposphere import hydrostatic_mapping, wet_mapping, zenith_delays
from phasebias.times import SECOND, calendar
from physics.kepler_scenes import CONSTELLATION, C, on_earth, rows_seen, ticks

rtk = pytest.importorskip("pyrtklib")

F1, F2 = 1575.42e6, 1227.60e6
PLACES = st.builds(on_earth, st.floats(-89, 89), st.floats(-180, 180), st.floats(1, 4000))
STATIONS = [on_earth(51, 4), on_earth(-29, 115), on_earth(2, -53, 2500), on_earth(79, 12), on_earth(-78, 167)]


def moments(first, last):
    seconds = st.integers(calendar(first, 1, 1) // SECOND, calendar(last, 1, 1) // SECOND)
    return seconds.map(lambda second: np.array([second * SECOND]))


def array(values):
    held = rtk.Arr1Ddouble(len(values))
    for index, value in enumerate(values):
        held[index] = float(value)
    return held


def listed(held, count=3):
    return np.array([held[index] for index in range(count)])


def gtime(tick, later=0.0):
    return rtk.timeadd(rtk.timeadd(rtk.epoch2time(array([1970, 1, 1, 0, 0, 0])), int(tick) / SECOND), later)


def their_tide(station, times, option, loading=(0,) * 66, erp=None):
    found = array([0] * 3)
    rtk.tidedisp(
        rtk.gpst2utc(gtime(times[0])), array(station), option, erp or rtk.erp_t(), array(loading), found
    )
    return listed(found)


@given(PLACES)
def test_geodetic_coordinates_and_local_axes(station):
    place, axes = array([0] * 3), array([0] * 9)
    rtk.ecef2pos(array(station), place)
    rtk.xyz2enu(place, axes)
    assert geodetic(station)[:2] == pytest.approx(listed(place, 2), abs=1e-10)
    assert geodetic(station).height == pytest.approx(place[2], abs=1e-3)
    assert local_axes(station) == pytest.approx(listed(axes, 9).reshape(3, 3).T, abs=1e-10)


@given(PLACES, moments(1995, 2035), st.floats(3, 90))
@example(on_earth(-75, 0), np.array([calendar(2012, 9, 2, 6)]), 3.0)  # a leap year's season shows most here
def test_the_troposphere(station, times, degrees):
    place, elevation, wet = geodetic(station), np.radians([degrees]), array([0])
    dry = rtk.tropmapf(gtime(times[0]), array(place), array([0, *elevation]), wet)
    delays, zenith = zenith_delays(place), array([0, np.pi / 2])
    assert delays.hydrostatic == pytest.approx(rtk.tropmodel(gtime(0), array(place), zenith, 0), abs=1e-5)
    assert sum(delays) == pytest.approx(rtk.tropmodel(gtime(0), array(place), zenith, 0.5), abs=1e-4)
    assert hydrostatic_mapping(place, times, elevation)[0] == pytest.approx(dry, abs=1e-9)
    assert wet_mapping(place, elevation)[0] == pytest.approx(wet[0], abs=1e-9)


@given(moments(1995, 2035))
def test_the_sun_and_the_moon_are_within_the_error_of_rtklibs_short_series(times):
    sun, moon = array([0] * 3), array([0] * 3)
    rtk.sunmoonpos(rtk.gpst2utc(gtime(times[0])), array([0] * 5), sun, moon, array([0]))
    bodies = sun_and_moon(times)
    assert np.linalg.norm(bodies.sun[0] - listed(sun)) < 0.01 * 1.5e11
    assert np.linalg.norm(bodies.moon[0] - listed(moon)) < 0.015 * 3.8e8


def test_the_solid_tide_but_for_the_small_terms_that_rtklib_lacks():
    """Of step 2 it has only K1, in height; and its Sun and Moon drift off by 50 seconds of arc a year."""
    rng, differences = np.random.default_rng(0), []
    for _ in range(300):
        station = on_earth(rng.uniform(-89, 89), rng.uniform(-180, 180))
        times = calendar(1995, 1, 1) + rng.integers(0, 10**9, 1) * SECOND
        found = solid_tide(station, sun_and_moon(times), doodson_arguments(times))[0]
        differences.append(found - their_tide(station, times, 1))
    assert np.sqrt(np.mean(np.square(differences))) < 0.001
    assert np.abs(differences).max() < 0.005


@given(PLACES, moments(1995, 2035), st.integers(0, 99))
def test_ocean_loading_but_for_the_nodal_modulation_that_rtklib_lacks(station, times, seed):
    rng = np.random.default_rng(seed)
    amplitudes, phases = rng.uniform(0, 0.02, (3, 11)), rng.uniform(-180, 180, (3, 11))
    arguments = doodson_arguments(times)
    nodes = [arguments._replace(negative_node=np.array([node])) for node in np.arange(8) * np.pi / 4]
    found = np.mean([ocean_loading(amplitudes, phases, at)[0] for at in nodes], axis=0) @ local_axes(station)
    loading = np.vstack([amplitudes, phases]).T.ravel()
    assert found == pytest.approx(their_tide(station, times, 2, loading), abs=0.0003)


@given(PLACES, moments(1995, 2022), st.floats(-0.3, 0.3), st.floats(0.1, 0.6))
def test_the_pole_tide(station, times, x, y):
    erp, days = rtk.erp_t(), rtk.Arr1Derpd_t(1)
    days[0].mjd, days[0].xp, days[0].yp = 50_000, np.radians(x / 3600), np.radians(y / 3600)
    erp.data, erp.n = days, 1
    found = pole_tide(geodetic(station), (x, y), times)[0] @ local_axes(station)
    assert found == pytest.approx(their_tide(station, times, 4, erp=erp), abs=1e-4)


def bands(rng, angles, size):
    """Two bands of a made-up antenna: ours combined, and RTKLIB's."""
    own = [
        PhaseCentre(size * rng.uniform(0.9, 1.1, 3), angles, rng.normal(0, 0.005, (1, 19))) for _ in range(2)
    ]
    theirs = rtk.pcv_t()
    for band, centre in enumerate(own):
        for index, value in enumerate(centre.offset):
            theirs.off[band, index] = value
        for index, value in enumerate(centre.pattern[0]):
            theirs.var[band, index] = value
    return combined(*own, F1, F2), theirs


def free_of_ionosphere(values):
    return (F1**2 * values[0] - F2**2 * values[1]) / (F1**2 - F2**2)


def navigation(craft, antenna):
    """RTKLIB's store, with the craft as satellite 1."""
    nav, samples = rtk.nav_t(), rtk.Arr1Dpeph_t(len(craft.orbit_times))
    for index, tick in enumerate(craft.orbit_times):
        samples[index].time = gtime(tick)
        for axis, value in enumerate([*craft.positions[index], craft.clock_seconds[index]]):
            samples[index].pos[0, axis] = value
    nav.peph, nav.ne = samples, len(craft.orbit_times)
    nav.pcvs[0] = antenna
    return nav, samples


def their_range(nav, station, tick, receiver_clock, to_antenna):
    """The distance with Sagnac's term, the satellite's clock with relativity, and the direction."""
    state, clock, sight, distance = array([0] * 6), array([0] * 2), array([0] * 3), 2e7
    for _ in range(3):
        assert rtk.peph2pos(
            gtime(tick, -receiver_clock - distance / C), 1, nav, to_antenna, state, clock, array([0])
        )
        distance = rtk.geodist(state, array(station), sight)
    return distance, -C * clock[0], sight, listed(state)


@pytest.mark.parametrize("number", range(len(STATIONS)))
def test_the_range_the_clock_and_both_antennas(number):
    rng, station, orbit = np.random.default_rng(number), STATIONS[number], CONSTELLATION[5 * number]
    sender, their_sender = bands(rng, np.arange(19.0), np.array([0.394, -0.1, 1.5]))
    receiver, their_receiver = bands(rng, np.arange(19.0) * 5, np.array([0.01, -0.02, 0.1]))
    for band in range(2):
        their_receiver.off[band, 0], their_receiver.off[band, 1] = (
            their_receiver.off[band, i] for i in (1, 0)
        )
    site, crafts = Site(station, rng.uniform(-2, 2, 3), receiver), [orbit.craft(sender)]
    craft, seconds = rows_seen(station, [orbit], np.arange(0, 86_400, 1234.0))
    clocks = rng.uniform(-2e-3, 2e-3, len(craft))
    ranges = computed_ranges(site, crafts, craft, ticks(seconds), clocks, 0.107)
    terms, (nav, _kept) = ranges.terms, navigation(crafts[0], their_sender)
    assert len(craft) > 5
    for row, tick in enumerate(ticks(seconds)):
        distance, clock, sight, satellite = their_range(nav, station, tick, clocks[row], 0)
        assert terms.distance[row] + terms.sagnac[row] == pytest.approx(distance, abs=0.001)
        assert terms.satellite_clock[row] + terms.relativity[row] == pytest.approx(clock, abs=0.001)
        offset = their_range(nav, station, tick, clocks[row], 1)[0] - distance
        assert terms.satellite_offset[row] == pytest.approx(offset, abs=0.001)

        direction, by_band = array([0, 0]), array([0] * 3)
        rtk.satazel(array(geodetic(station)), sight, direction)
        assert [ranges.azimuth[row], ranges.elevation[row]] == pytest.approx(listed(direction, 2), abs=1e-4)
        rtk.antmodel(their_receiver, array(site.eccentricity), direction, 1, by_band)
        at_station = terms.eccentricity[row] + terms.receiver_offset[row] + terms.receiver_pattern[row]
        assert at_station == pytest.approx(free_of_ionosphere(by_band), abs=1e-4)
        rtk.antmodel_s(
            their_sender, np.arccos(listed(sight) @ satellite / np.linalg.norm(satellite)), by_band
        )
        assert terms.satellite_pattern[row] == pytest.approx(free_of_ionosphere(by_band), abs=1e-4)


@pytest.mark.parametrize("number", range(len(STATIONS)))
def test_wind_up_and_shapiros_delay_are_cssrlibs(number):
    """Its receiver dipole points east and ours north, which is a quarter of a cycle."""
    ppp, gnss = pytest.importorskip("cssrlib.ppp"), pytest.importorskip("cssrlib.gnss")
    station = STATIONS[number]
    craft, seconds = rows_seen(station, CONSTELLATION, np.arange(0, 86_400, 9000.0))
    crafts = [orbit.craft() for orbit in CONSTELLATION]
    ranges = computed_ranges(Site(station), crafts, craft, ticks(seconds), 0 * seconds, 1.0)
    assert ranges.steered.sum() > 50
    for row in np.flatnonzero(ranges.steered):
        satellite = CONSTELLATION[craft[row]].position(seconds[[row]])[0]
        time = gnss.gtime_t(int(ticks(seconds[row])) // SECOND)
        theirs = ppp.windupcorr(time, satellite, None, station, ranges.wind_up[row] + 0.25, full=True)
        assert 0.107 * (ranges.wind_up[row] + 0.25 - theirs) == pytest.approx(0, abs=0.001)
        assert ranges.terms.shapiro[row] == pytest.approx(ppp.shapiro(satellite, station), abs=1e-6)
