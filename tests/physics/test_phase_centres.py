import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

from phasebias.physics.antennas import PhaseCentre, combined, pattern_at, satellite_terms

GRIDS = st.tuples(st.sampled_from([0, 5, 10, 45]), st.sampled_from([1, 2, 5]), st.sampled_from([80, 90]))


def made_up(rng, azimuth_step, angle_step, last):
    angles = np.arange(0.0, last + 1, angle_step)
    pattern = rng.normal(0, 0.005, (360 // azimuth_step + 1 if azimuth_step else 1, len(angles)))
    pattern[-1] = pattern[0]
    return PhaseCentre(rng.normal(0, 0.1, 3), angles, pattern)


def by_scipy(antenna, angle, azimuth):
    pattern = antenna.pattern if len(antenna.pattern) > 1 else np.tile(antenna.pattern, (2, 1))
    surface = RegularGridInterpolator((np.linspace(0, 360, len(pattern)), antenna.angles), pattern)
    return surface((azimuth % 360, np.minimum(angle, antenna.angles[-1])))


@given(GRIDS, GRIDS)
def test_the_combined_pattern_is_the_combination_of_the_patterns_on_any_two_grids(one, other):
    rng = np.random.default_rng(0)
    first, second = made_up(rng, *one), made_up(rng, *other)
    angle, azimuth = np.append(rng.uniform(0, 95, 99), 0), np.append(rng.uniform(-360, 360, 99), 360)
    both = combined(first, second, 154, 120)
    expected = 2.545728 * by_scipy(first, angle, azimuth) - 1.545728 * by_scipy(second, angle, azimuth)
    assert pattern_at(both, np.radians(angle), np.radians(azimuth)) == pytest.approx(expected, abs=1e-7)
    assert both.offset == pytest.approx(2.545728 * first.offset - 1.545728 * second.offset, abs=1e-6)


def test_no_antenna_adds_nothing():
    none = combined(PhaseCentre.none(), PhaseCentre.none(), 154, 120)
    assert not np.any(satellite_terms(none, np.array([[0.1, 0.1, 0.99], [0, 0, 1]])))


def test_a_satellites_azimuths_go_from_y_towards_x():
    quarters = PhaseCentre(
        np.zeros(3), np.array([0.0, 20]), np.repeat([[0.0], [1], [2], [3], [0]], 2, axis=1)
    )
    towards = np.array([[0, 0.2, 0.98], [0.2, 0, 0.98], [0, -0.2, 0.98], [-0.2, 0, 0.98]])
    assert satellite_terms(quarters, towards)[1] == pytest.approx([0, 1, 2, 3])
