from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasebias.physics.antennas import PhaseCentre
from phasebias.physics.code_position import locate, receiver_clocks
from phasebias.physics.ranges import Site, computed_ranges
from physics.kepler_scenes import CONSTELLATION, C, on_earth, rows_seen, ticks

pytestmark = pytest.mark.filterwarnings("error")

CRAFTS = [
    orbit.craft(PhaseCentre(np.array([0, 0, index % 3]), np.zeros(1), np.zeros((1, 1))))
    for index, orbit in enumerate(CONSTELLATION)
]
STATION = on_earth(-33, 151)


@dataclass
class Tracked:
    craft: np.ndarray
    times: np.ndarray
    code: np.ndarray
    clock: np.ndarray
    degrees: np.ndarray

    def locate(self, rows=slice(None)):
        return locate(CRAFTS, self.craft[rows], self.times[rows], self.code[rows])

    def clocks(self):
        return receiver_clocks(STATION, CRAFTS, self.craft, self.times, self.code)


def tracked(station=STATION, noise=0.5, hours=24, step=900):
    """Codes of a receiver whose clock drifts, and is set back by 5 ms now and then."""
    craft, seconds = rows_seen(station, CONSTELLATION, np.arange(0, hours * 3600.0, step), mask=2)
    clock = seconds * 7e-7 % 5e-3
    ranges = computed_ranges(Site(station), CRAFTS, craft, ticks(seconds), clock, 0.107)
    error = np.random.default_rng(0).normal(0, noise / np.sin(ranges.elevation))
    return Tracked(
        craft, ticks(seconds), ranges.code + C * clock + error, clock, np.degrees(ranges.elevation)
    )


@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(-100, 5000), st.sampled_from([0.01, 2, 24]))
def test_a_station_is_found_anywhere_without_a_first_guess(latitude, longitude, height, hours):
    station = on_earth(latitude, longitude, height)
    seen = tracked(station, noise=0, hours=hours)
    found = seen.locate()
    assert np.linalg.norm(found.position - station) < 0.5
    assert C * np.abs(found.clock - seen.clock).max() < 0.5


@pytest.mark.parametrize("size", [30, 1e3, C / 1000, 2e7, 1e12])
def test_gross_errors_in_a_tenth_of_the_codes_and_in_all_of_one_satellites_do_no_harm(size):
    seen, rng = tracked(), np.random.default_rng(1)
    seen.code += size * ((rng.random(len(seen.code)) < 0.1) | (seen.craft == 3))
    seen.code[::50], seen.code[1::50] = np.nan, 0
    found = seen.locate()
    assert np.linalg.norm(found.position - STATION) < 0.6
    assert np.mean(C * np.abs(found.clock - seen.clock) < 2) > 0.95


@pytest.mark.parametrize(("hours", "noise"), [(24, 0.5), (1, 0.5), (1, 10), (0.01, 1)])
def test_the_sigma_fits_the_error(hours, noise):
    seen, errors = tracked(noise=0, hours=hours), []
    exact, rng = seen.code, np.random.default_rng(2)
    for _ in range(10):
        seen.code = (
            exact + rng.normal(0, noise / np.sin(np.radians(seen.degrees))) + rng.normal(0, 1, 24)[seen.craft]
        )
        found = seen.locate()
        errors.append(np.linalg.norm(found.position - STATION) / found.sigma)
    assert 0.3 < np.sqrt(np.mean(np.square(errors))) < 2


def test_codes_below_ten_degrees_do_not_count():
    seen = tracked()
    before = seen.clocks()
    seen.code += np.where(seen.degrees < 9.99, 5, 0)
    assert np.array_equal(seen.clocks(), before)


def test_the_clocks_of_a_known_position_follow_jumps_of_milliseconds():
    seen = tracked()
    seen.code[seen.craft == 7] += 300
    assert C * np.abs(seen.clocks() - seen.clock).max() < 2


def test_an_epoch_without_codes_or_with_two_that_contradict_has_no_clock():
    seen = tracked()
    empty, torn = seen.times == ticks(900), seen.times == ticks(1800)
    pair = np.flatnonzero(torn & (seen.degrees > 15))[:2]
    contradicting = seen.code[pair] + [0, 1000]
    seen.code[empty | torn] = np.nan
    seen.code[pair] = contradicting
    assert np.isnan(seen.clocks()).tolist() == (empty | torn).tolist()


def test_codes_that_fix_no_position_give_none():
    seen = tracked()
    _, one_an_epoch = np.unique(seen.times, return_index=True)
    assert seen.locate(slice(0)) is None
    assert seen.locate(seen.craft < 3) is None
    assert seen.locate(one_an_epoch) is None
    seen.code[:] = np.nan
    assert seen.locate() is None
    assert np.isnan(seen.clocks()).all()


def test_codes_of_nonsense_give_no_confident_position():
    seen = tracked()
    seen.code = np.random.default_rng(3).uniform(2e7, 2.6e7, len(seen.code))
    found = seen.locate()
    assert found is None or found.sigma > 1e4
