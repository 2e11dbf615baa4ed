import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from phasebias.formats.sp3 import read_sp3
from phasebias.physics.precise_clock import PreciseClock
from phasebias.physics.precise_orbit import PreciseOrbit
from physics.kepler_scenes import GM, SPIN, C, Orbit, spun, ticks

QUARTERS = np.arange(96) * 900.0


def covered(samples, seconds):
    """Where the orbit and the clock are known, from samples at these seconds."""
    samples = np.asarray(samples, float)
    positions = Orbit().position(samples) if len(samples) else np.zeros((0, 3))
    motion = PreciseOrbit(ticks(samples), positions).motion(ticks(seconds))
    clock = PreciseClock(ticks(samples), Orbit().clock(samples)).reading(ticks(seconds))
    return np.isfinite(motion.position).all(axis=1).tolist(), np.isfinite(clock.seconds).tolist()


def flattened_earth(_, state):
    position, radius = state[:3], np.linalg.norm(state[:3])
    oblateness = 1.5 * 1.08263e-3 * (6_378_137 / radius) ** 2 * ([1, 1, 3] - 5 * (position[2:] / radius) ** 2)
    return np.append(state[3:], -GM * position / radius**3 * (1 + oblateness))


@pytest.mark.parametrize(
    "orbit",
    [
        Orbit(eccentricity=0.025),
        Orbit(axis=27_978e3, eccentricity=0.166),
        Orbit(axis=42_164e3, eccentricity=0.075),
    ],
    ids=["GPS", "eccentric Galileo", "QZSS"],
)
def test_an_integrated_orbit_is_interpolated_to_a_millimetre(orbit):
    seconds, zero = np.arange(0, 86_400.0, 100), np.zeros(1)
    start = np.append(orbit.position(zero), orbit.velocity(zero))
    true = solve_ivp(flattened_earth, (0, 86_400), start, "DOP853", seconds, rtol=1e-13, atol=1e-9).y.T
    position, velocity = spun(true[:, :3], -SPIN * seconds), spun(true[:, 3:], -SPIN * seconds)
    motion = PreciseOrbit(ticks(seconds[::9]), position[::9]).motion(ticks(seconds[36:-45]))
    assert np.abs(motion.position - position[36:-45]).max() < 1e-3
    assert np.abs(motion.velocity - velocity[36:-45]).max() < 1e-5


def test_a_real_orbit_thinned_to_15_minutes_gives_back_what_was_left_out(shared):
    orbits = read_sp3(shared / "data/net-2016-005/products/gbm18782.sp3").values()
    whole = [orbit for orbit in orbits if len(orbit.times) == 288]
    found = [
        PreciseOrbit(orbit.times[::3], orbit.positions[::3]).motion(orbit.times).position for orbit in whole
    ]
    error = np.linalg.norm(np.array(found) - [orbit.positions for orbit in whole], axis=-1)
    assert np.sqrt((error[:, 15:-17] ** 2).mean()) < 0.001
    assert np.sqrt((error[:, [1, 2, 283, 284]] ** 2).mean()) < 0.01


def test_a_product_serves_for_a_second_past_its_ends_and_no_more():
    expected = [False, True, True, True, True, False]
    assert covered(QUARTERS, [-30, -0.5, 0, 85_500, 85_500.5, 85_530]) == (expected, expected)


def test_nothing_is_interpolated_across_a_missing_sample():
    expected = [True, True, False, False, False, True, True]
    seconds = [35_000, 35_100, 35_130, 36_000, 36_870, 36_900, 37_000]
    assert covered(np.delete(QUARTERS, 40), seconds) == (expected, expected)


def test_a_manoeuvre_in_a_gap_spoils_neither_side():
    samples, seconds = np.delete(QUARTERS, 40), np.array([34_700.0, 37_300.0])
    positions = np.vstack([Orbit().position(samples[:40]), Orbit(anomaly=0.01).position(samples[40:])])
    true = np.vstack([Orbit().position(seconds[:1]), Orbit(anomaly=0.01).position(seconds[1:])])
    assert PreciseOrbit(ticks(samples), positions).motion(ticks(seconds)).position == pytest.approx(
        true, abs=0.005
    )


def test_files_of_two_rates_are_joined_without_a_gap():
    samples, seconds = np.append(QUARTERS, 86_400 + 300 * np.arange(30)), np.arange(80_000, 90_000, 100.0)
    assert np.all(covered(samples, seconds))
    found = PreciseOrbit(ticks(samples), Orbit().position(samples)).motion(ticks(seconds)).position
    assert found == pytest.approx(Orbit().position(seconds), abs=0.001)


@pytest.mark.parametrize(
    ("count", "orbit", "clock"), [(0, 0, 0), (1, 0, 0), (2, 0, 0), (9, 0, 1), (10, 1, 1)]
)
def test_too_few_samples_cover_nothing(count, orbit, clock):
    assert covered(QUARTERS[:count], [0]) == ([orbit], [clock])


def test_samples_an_hour_apart_cover_nothing():
    assert covered(QUARTERS[::4], [40_000]) == ([False], [False])


@given(st.sets(st.integers(0, 95), max_size=12))
def test_whatever_is_covered_is_right(missing):
    samples, seconds = np.delete(QUARTERS, list(missing)), np.arange(-900, 87_000, 150.0)
    found = PreciseOrbit(ticks(samples), Orbit().position(samples)).motion(ticks(seconds)).position
    error = np.abs(found - Orbit().position(seconds)).max(axis=1)
    assert not (error > 0.005).any()
    assert np.isnan(error[np.isin(seconds, QUARTERS[list(missing)])]).all()


def wandering_clock(walk, seconds):
    return Orbit().clock(seconds) + np.random.default_rng(1).normal(0, walk / C, len(seconds)).cumsum()


@pytest.mark.parametrize("walk", [0.001, 0.02])
def test_the_clocks_sigma_fits_its_errors_all_along_a_step(walk):
    seconds = np.arange(20_001) * 30.0
    true = wandering_clock(walk, seconds)
    reading = PreciseClock(ticks(seconds[::10]), true[::10]).reading(ticks(seconds[:-1]))
    error, sigma = (C * (reading.seconds - true[:-1])).reshape(-1, 10), reading.sigma.reshape(-1, 10)
    assert not error[:, 0].any()
    assert not sigma[:, 0].any()
    assert (error[:, 1:] / sigma[:, 1:]).std(axis=0) == pytest.approx(np.ones(9), abs=0.1)


def test_a_clocks_jump_widens_the_sigma_of_its_own_step_alone():
    samples = wandering_clock(0.02, QUARTERS) + np.where(QUARTERS > 36_000, 30 / C, 0)
    sigma = PreciseClock(ticks(QUARTERS), samples).reading(ticks(QUARTERS[:-1] + 450)).sigma
    assert sigma[40] == pytest.approx(15, abs=0.1)
    assert np.delete(sigma, 40) == pytest.approx(np.full(94, 0.01), rel=0.3)
