import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasebias.physics.attitude import is_steered, nominal_attitude, yaw_limits
from phasebias.physics.geometry import local_axes
from phasebias.physics.precise_orbit import Motion
from phasebias.physics.wind_up import wind_up
from physics.kepler_scenes import GM, on_earth, ticks

GPS, GALILEO, SYNCHRONOUS = 26_560e3, 29_600e3, 42_164e3


class Revolution:
    """A circular orbit in steps of 10 s, from 90 degrees before midnight, with the Sun `beta` above it."""

    def __init__(self, beta, radius=GPS, inclination=55):
        rate, tilt, beta = np.sqrt(GM / radius**3), np.radians(inclination), np.radians(beta)
        self.seconds = np.arange(0, 2 * np.pi / rate, 10)
        mu = (rate * self.seconds - np.pi / 2)[:, None]
        self.degrees = np.degrees(mu[:, 0])
        midnight, ahead = np.array([1, 0, 0]), np.array([0, np.cos(tilt), np.sin(tilt)])
        self.position = radius * (np.cos(mu) * midnight + np.sin(mu) * ahead)
        velocity = radius * rate * (np.cos(mu) * ahead - np.sin(mu) * midnight)
        self.sun = np.sin(beta) * np.cross(midnight, ahead) - np.cos(beta) * midnight
        self.attitude = nominal_attitude(
            Motion(self.position, velocity), np.tile(1.5e11 * self.sun, (len(mu), 1))
        )

    def steered(self, block):
        return is_steered(self.attitude, yaw_limits(block))

    def shadowed(self, margin=0.0):
        from_axis = np.linalg.norm(np.cross(self.position, self.sun), axis=1)
        return (self.position @ self.sun < 0) & (from_axis < 6_378_137 + margin)

    def lagging(self, rate):
        """Fly it: where a satellite that yaws at most `rate` degrees a second is off the nominal yaw."""
        nominal = np.degrees(self.attitude.yaw)
        actual = nominal.copy()
        for step in range(1, len(actual)):
            actual[step] = actual[step - 1] + min(
                max(nominal[step] - actual[step - 1], -10 * rate), 10 * rate
            )
        return np.abs(actual - nominal) > 1e-6


@given(st.floats(-80, 80).filter(lambda beta: abs(beta) > 0.01))
def test_z_points_at_the_earth_and_the_sun_is_on_the_side_of_x_and_square_to_y(beta):
    turn = Revolution(beta)
    x, y, _ = turn.attitude.in_body_axes(np.tile(turn.sun, (len(turn.seconds), 1))).T
    assert (x > 0).all()
    assert np.abs(y).max() < 1e-12
    assert np.allclose(turn.attitude.in_body_axes(-turn.position / GPS), [0, 0, 1])
    assert np.allclose(np.degrees(turn.attitude.beta), beta)


@pytest.mark.parametrize("beta", [0.01, -0.5, 1.5, 2.3, -4, 4.6, 13, 15])
@pytest.mark.parametrize(("block", "rate"), [("BLOCK IIF", 0.11), ("BLOCK IIR-M", 0.2)])
def test_the_flag_covers_the_shadow_and_the_turns_that_are_too_fast_and_little_else(block, rate, beta):
    turn = Revolution(beta)
    lagging, steered = turn.lagging(rate), turn.steered(block)
    assert not (steered & (lagging | turn.shadowed())).any()
    needless = ~steered & ~lagging & ~turn.shadowed(margin=130e3)
    assert 10 * needless.sum() <= 180


def test_block_iia_gets_over_half_an_hour_to_recover_from_the_shadow():
    turn = Revolution(10)
    since_exit = turn.seconds - turn.seconds[turn.shadowed()].max()
    assert not turn.steered("BLOCK IIA")[(since_exit > 0) & (since_exit <= 1800)].any()
    assert turn.steered("BLOCK IIA")[since_exit > 2400].all()
    assert turn.steered("BLOCK IIF")[since_exit > 90].all()
    assert Revolution(15).steered("BLOCK IIA").all()


@pytest.mark.parametrize(
    ("block", "radius", "beta", "degrees_from_noon"),
    [
        ("GALILEO-1", GALILEO, 1.9, 15),
        ("GALILEO-1", GALILEO, 2.1, 0),
        ("GALILEO-2", GALILEO, -4, 10),
        ("GALILEO-2", GALILEO, 4.2, 0),
        ("BLOCK IIIA", GPS, 5, 15),
        ("BEIDOU-3M-CAST", 27_900e3, 2, 10),
        ("BEIDOU-3M-SECM", 27_900e3, 2, 60),
        ("BEIDOU-2I", SYNCHRONOUS, 3.9, 60),
        ("BEIDOU-2I", SYNCHRONOUS, 6, 0),
        ("QZSS", SYNCHRONOUS, 19, 60),
        ("QZSS-2I", SYNCHRONOUS, 19, 0),
        ("a block of the future", GPS, 5, 60),
        ("a block of the future", GPS, 20, 0),
    ],
)
def test_a_block_is_flagged_where_it_has_a_law_of_its_own(block, radius, beta, degrees_from_noon):
    turn = Revolution(beta, radius)
    from_noon = np.abs(turn.degrees - 180)
    assert from_noon[~turn.steered(block) & (from_noon < 60)].max(initial=0) == pytest.approx(
        degrees_from_noon, abs=0.1
    )


@pytest.mark.parametrize("block", ["BEIDOU-2G", "BEIDOU-3G-CAST", "QZSS-2G", ""])
def test_a_geostationary_satellite_is_never_steered(block):
    assert not Revolution(22, SYNCHRONOUS, inclination=2).steered(block).any()


@pytest.mark.parametrize("beta", [0.001, -0.001, 0.3, -2, 30])
@pytest.mark.parametrize("place", [(0, 180), (40, 150), (-50, 220), (70, 170)])
def test_wind_up_loses_no_cycle_in_a_sharp_turn_between_samples_15_minutes_apart(beta, place):
    """The truth is the textbook's angle between the dipoles, followed in steps of 10 s."""
    turn, station = Revolution(beta), on_earth(*place)
    sight = (turn.position - station) / np.linalg.norm(turn.position - station, axis=1)[:, None]
    east, north, up = axes = local_axes(station)
    y = np.cross(-turn.position, turn.sun)
    x = np.cross(y, -turn.position / GPS)
    sender = x - sight * (sight * x).sum(axis=1)[:, None] + np.cross(sight, y)
    receiver = north - sight * (sight @ north)[:, None] + np.cross(sight, east)
    angle = np.arctan2(-(sight * np.cross(sender, receiver)).sum(axis=1), (sender * receiver).sum(axis=1))
    seen = np.flatnonzero((sight @ up > 0) & (turn.degrees > 45))  # one pass, over noon
    true = np.unwrap(angle[seen])[::90] / (2 * np.pi)

    sparse = np.full_like(sight, np.nan)
    sparse[seen[::90]] = sight[seen[::90]]
    found = wind_up(turn.attitude, axes, sparse, np.zeros(len(sight), int), ticks(turn.seconds))[seen[::90]]
    assert found - round(found[0] - true[0]) == pytest.approx(true, abs=1e-9)
