import erfa
import numpy as np
import pytest

from phasebias.physics.geometry import Geodetic
from phasebias.physics.ocean_loading import ocean_loading
from phasebias.physics.pole_tide import pole_tide
from phasebias.physics.solid_tide import solid_tide
from phasebias.physics.sun_and_moon import Bodies, doodson_arguments, sun_and_moon
from phasebias.times import SECOND, calendar, to_gps

IERS_CASES = [
    (
        (2009, 4, 13),
        [4075578.385, 931852.890, 4801570.154],
        [137859926952.015, 54228127881.4350, 23509422341.6960],
        [-179996231.920342, -312468450.131567, -169288918.592160],
        [0.07700420357, 0.06304056322, 0.05516568153],
    ),
    (
        (2012, 7, 13),
        [1112189.660, -4842955.026, 3985352.284],
        [-54537460436.2357, 130244288385.279, 56463429031.5996],
        [300396716.912, 243238281.451, 120548075.939],
        [-0.02036831480, 0.05658254776, -0.07597679677],
    ),
]
"""The test cases of the IERS's DEHANTTIDEINEL: the date, the station, the Sun, the Moon and the result."""


def utc(*date):
    return to_gps(np.array([calendar(*date)]), "UTC")


@pytest.mark.parametrize(("date", "station", "sun", "moon", "expected"), IERS_CASES)
def test_the_solid_tide_is_that_of_the_iers_test_cases(date, station, sun, moon, expected):
    found = solid_tide(
        np.array(station), Bodies(np.array([sun]), np.array([moon])), doodson_arguments(utc(*date))
    )
    assert found[0] == pytest.approx(expected, abs=1e-4)


def test_the_moons_shadow_falls_on_kentucky_at_the_eclipse_of_2017():
    """The greatest eclipse was at 18:25:32 UT, at 36.97 north and 87.67 west."""
    sun, moon = (body[0] for body in sun_and_moon(utc(2017, 8, 21, 18, 25, 32)))
    place = erfa.gd2gc(1, np.radians(-87.67), np.radians(36.97), 0.0)
    axis = (moon - sun) / np.linalg.norm(moon - sun)
    assert np.linalg.norm(np.cross(place - moon, axis)) < 60e3


TIDES = ["M2", "S2", "N2", "K2", "K1", "O1", "P1", "Q1", "Mf", "Mm"]
SIDE_LINES = {"Mf": 0.05, "Mm": 0.08}
"""The shares of lines beside these tides that the Moon's perigee makes, and that the model leaves out."""


@pytest.mark.parametrize("tide", TIDES)
def test_each_ocean_tide_follows_the_true_pull_of_sun_and_moon_through_the_nodes_cycle(pulls, tide):
    """A constituent's share of the potential stays the same, and in phase, only if f and u are right."""
    column, order = TIDES.index(tide), {"2": 2, "1": 1}.get(tide[1], 0)
    shares = []
    for arguments, potentials in pulls:
        amplitudes = np.zeros((3, 11))
        amplitudes[0, column] = 1
        cosine, sine = (ocean_loading(amplitudes, np.full((3, 11), lag), arguments)[:, 2] for lag in (0, 90))
        window = np.hanning(len(sine))
        shares.append(window @ (potentials[order] * (cosine - 1j * sine)) / (window @ (cosine**2 + sine**2)))
    assert np.abs(shares / np.mean(np.abs(shares)) - 1).max() < SIDE_LINES.get(tide, 0.025)


@pytest.fixture(scope="module")
def pulls():
    """For stretches of two years: the arguments, and the potential's three species at Greenwich."""
    stretches = []
    for year in (2005, 2010, 2015, 2019):
        times = calendar(year, 1, 1) + np.arange(0, 730 * 86_400, 25_000) * SECOND
        potentials = np.zeros((3, len(times)))
        for body, mass in zip(sun_and_moon(times), (332_946, 0.0123), strict=True):
            (x, y, z), distance = body.T, np.linalg.norm(body, axis=1)
            potentials += mass / distance**5 * [distance**2 / 3 - z**2, x * z, x**2 - y**2]
        stretches.append((doodson_arguments(times), potentials))
    return stretches


def test_since_igs20_the_pole_tide_is_counted_from_the_secular_pole():
    place, times = Geodetic(np.radians(45), 0.0, 0.0), np.array([calendar(2025, 1, 1)])
    secular = (0.055 + 25 * 0.001677, 0.3205 + 25 * 0.00346)
    assert pole_tide(place, secular, times)[0] == pytest.approx([0, 0, 0], abs=1e-6)
    assert pole_tide(place, (secular[0] + 0.1, secular[1]), times)[0] == pytest.approx(
        [0, 0, -0.0033], abs=1e-6
    )
