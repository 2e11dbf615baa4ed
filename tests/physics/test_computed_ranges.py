from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasebias.physics.antennas import PhaseCentre
from phasebias.physics.geometry import local_axes
from phasebias.physics.ranges import Site, computed_ranges
from phasebias.physics.troposphere import gradient_mapping
from physics.kepler_scenes import CONSTELLATION, C, Orbit, on_earth, rows_seen, ticks

pytestmark = pytest.mark.filterwarnings("error")

STATION = on_earth(48, 11)
CRAFTS = [orbit.craft() for orbit in CONSTELLATION]
CRAFT, SECONDS = rows_seen(STATION, CONSTELLATION, np.arange(0, 86_400, 900.0))


def modelled(station=STATION, crafts=CRAFTS, craft=CRAFT, seconds=SECONDS, clock=0.0, **site):
    return computed_ranges(Site(station, **site), crafts, craft, ticks(seconds), clock + 0 * seconds, 0.107)


@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(-0.1, 0.1))
def test_light_time_sagnac_clock_and_relativity_add_up_to_the_range_by_brute_force(
    latitude, longitude, clock
):
    station = on_earth(latitude, longitude)
    for orbit in (Orbit(), Orbit(axis=27_978e3, eccentricity=0.166, drift=1e-9)):
        craft, seconds = rows_seen(station, [orbit], np.arange(0, 86_400, 777.0))
        terms = modelled(station, [orbit.craft()], craft, seconds, clock).terms
        found = terms.distance + terms.sagnac + terms.satellite_clock + terms.relativity + C * clock
        assert found == pytest.approx(orbit.vacuum_code(station, seconds, clock), abs=1e-4)


def test_the_order_of_the_rows_does_not_matter():
    order = np.random.default_rng(0).permutation(len(CRAFT))
    assert modelled(craft=CRAFT[order], seconds=SECONDS[order]).phase == pytest.approx(
        modelled().phase[order], abs=1e-7
    )


@pytest.mark.parametrize("latitude", [0, 48, -65, 89])
def test_wind_up_is_the_same_to_the_cycle_at_any_sampling(latitude):
    station = on_earth(latitude, 11)
    craft, seconds = rows_seen(station, CONSTELLATION, np.arange(0, 86_400, 60.0))
    dense, some = modelled(station, CRAFTS, craft, seconds), seconds % 900 == 0
    apart = (dense.wind_up[some] - modelled(station, CRAFTS, craft[some], seconds[some]).wind_up) / 0.107
    along_a_pass = (np.diff(seconds[some]) == 900) & (np.diff(craft[some]) == 0)
    assert np.abs(np.diff(apart)[along_a_pass]).max() < 1e-9
    assert np.abs(np.diff(dense.wind_up)[np.diff(seconds) == 60]).max() < 0.107 / 2
    if abs(latitude) < 50:
        assert np.abs(apart).max() < 1e-9


def test_an_eccentricity_is_as_good_as_moving_the_marker():
    eccentricity = np.array([0.3, -0.5, 0.4])
    moved = modelled(STATION + eccentricity @ local_axes(STATION))
    here = modelled(eccentricity=eccentricity)
    in_air = [ranges.terms.hydrostatic + ranges.terms.wet for ranges in (here, moved)]
    assert here.phase - in_air[0] == pytest.approx(moved.phase - in_air[1], abs=1e-5)


def test_a_receivers_pattern_goes_by_azimuth_from_north_through_east():
    to_the_east = np.outer(np.sin(np.radians(np.arange(361))), [0.01, 0.01])
    ranges = modelled(antenna=PhaseCentre(np.zeros(3), np.array([0.0, 90]), to_the_east))
    east, north, _ = local_axes(STATION) @ ranges.sight.T
    assert ranges.code - modelled().code == pytest.approx(0.01 * east / np.hypot(east, north), abs=1e-6)


def test_rows_without_an_orbit_or_a_clock_are_marked_and_spoil_no_others():
    nothing, crafts = np.zeros(0, np.int64), list(CRAFTS)
    crafts[0] = replace(crafts[0], orbit_times=nothing, positions=np.zeros((0, 3)))
    crafts[1] = replace(crafts[1], clock_times=nothing, clock_seconds=np.zeros(0))
    ranges = modelled(crafts=crafts, clock=np.where(SECONDS == 9000, np.nan, 0))
    assert ranges.covered.tolist() == ((CRAFT > 1) & (SECONDS != 9000)).tolist()
    assert np.isnan(ranges.phase[~ranges.covered]).all()
    assert not ranges.steered[CRAFT == 0].any()
    assert ranges.phase[ranges.covered] == pytest.approx(modelled().phase[ranges.covered], abs=1e-7)


def test_no_rows_give_no_ranges():
    assert modelled(craft=CRAFT[:0], seconds=SECONDS[:0]).phase.shape == (0,)


def test_a_satellite_below_the_horizon_has_a_finite_range():
    ranges = modelled(craft=np.zeros(96, int), seconds=np.arange(96) * 900.0)
    assert ranges.elevation.min() < -0.5
    assert ranges.covered.all()


def test_the_gradient_mapping_has_the_sizes_of_a_tilted_atmosphere():
    """Well above the horizon it is cot e / sin e; at the horizon it stays finite."""
    assert gradient_mapping(np.radians([90, 45, 30])) == pytest.approx(
        [0, 2**0.5, 12**0.5], rel=0.012, abs=1e-9
    )
    assert gradient_mapping(np.zeros(1)) == pytest.approx(312.5)


def test_the_gradient_mapping_refuses_degrees():
    with pytest.raises(ValueError, match="radians"):
        gradient_mapping(np.array([10.0, 45.0]))


def test_a_clock_is_not_carried_across_a_change_of_datum():
    craft, noon = CRAFTS[0], int(ticks(43_200))
    stepped = craft.clock_seconds + 1e-6 * (craft.clock_times >= noon)
    rows = {"craft": np.zeros(4, int), "seconds": np.array([42_300.0, 42_600, 43_200, 43_500])}
    ranges = modelled(crafts=[replace(craft, clock_seconds=stepped, clock_breaks=(noon,))], **rows)
    assert ranges.clock - modelled(**rows).clock == pytest.approx(
        [0, np.nan, 1e-6, 1e-6], abs=1e-15, nan_ok=True
    )
