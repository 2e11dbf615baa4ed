"""The fit takes a narrow lane's parameters out of its observations, by code of its own."""

import numpy as np
import pandas as pd
import pytest

from phasebias.verdict.fit.delays import added_by, differing_by

NOON = pd.Timestamp(2024, 1, 1, 12)
EQUATOR = 6_378_137.0


def parameters(**changes):
    """A station at longitude 0 on the equator, where x is up, y east and z north."""
    values = {
        "x": EQUATOR,
        "y": 0.0,
        "z": 0.0,
        "zenith_delay": 2.4,
        "gradient_north": 0.0,
        "gradient_east": 0.0,
    }
    rows = [(kind, "A", NOON, value + changes.get(kind, 0.0)) for kind, value in values.items()]
    return pd.DataFrame(rows, columns=["kind", "name", "epoch", "value"])


def row(receiver="A/2", epoch=NOON):
    """It looks east, 30 degrees up."""
    columns = {"elevation": 30.0, "azimuth": 90.0, "wet_mapping": 2.0, "zenith_delay": 2.4}
    marker = {"marker_x": EQUATOR, "marker_y": 0.0, "marker_z": 0.0}
    return pd.DataFrame([{"epoch": epoch, "receiver": receiver} | columns | marker])


@pytest.mark.parametrize(
    ("kind", "factor"),
    [
        ("x", -0.5),
        ("y", -0.866),
        ("z", 0),
        ("zenith_delay", 2),
        ("gradient_north", 0),
        ("gradient_east", 3.426),
    ],
)
def test_each_parameter_adds_what_the_geometry_says(kind, factor):
    assert added_by(parameters(**{kind: 1.0}), row()) == pytest.approx([factor], abs=1e-3)


def test_a_delay_is_straight_between_its_knots_and_an_unknown_station_has_none():
    later = (
        parameters(zenith_delay=0.04).query("kind == 'zenith_delay'").assign(epoch=NOON + pd.Timedelta("1h"))
    )
    table = pd.concat([later, parameters()])
    assert added_by(table, row(epoch=NOON + pd.Timedelta("15min"))) == pytest.approx([2 * 0.01])
    assert np.isnan(added_by(table, row("B")))


def test_two_tables_differ_by_the_distance_between_their_markers():
    apart = differing_by(parameters(), parameters(x=0.03, z=0.04), pd.Index(["A", "B"]))
    assert apart == pytest.approx([0.05, 0])
