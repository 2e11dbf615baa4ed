"""What a narrow lane's coordinates and delays add to its observations, from its table of parameters."""

import numpy as np
import pandas as pd

from phasebias.numerics import Array
from phasebias.observations.phase_columns import MARKER, stations_of
from phasebias.physics.geometry import local_axes
from phasebias.physics.troposphere import gradient_mapping
from phasebias.times import ticks

_TYPICAL_MAPPING = {"zenith_delay": 2.5, "gradient_north": 8.0, "gradient_east": 8.0}
"""What a unit of each adds to the mean range of an arc, at most of them."""


def added_by(parameters: pd.DataFrame, rows: pd.DataFrame) -> Array:
    """Return the metres for each of a narrow lane's `rows`; NaN where the table lacks its station."""
    receiver = pd.Categorical(rows["receiver"])
    station, added = stations_of(receiver.categories)[receiver.codes], np.full(len(rows), np.nan)
    for name, own in parameters.groupby("name"):
        if len(places := np.flatnonzero(station == name)):
            added[places] = _at_station(own, rows.iloc[places])
    return added


def _at_station(parameters: pd.DataFrame, rows: pd.DataFrame) -> Array:
    times = ticks(rows["epoch"])

    def value_of(kind: str) -> Array:
        return _at_times(parameters[parameters["kind"] == kind], times)

    start = rows[list(MARKER)].to_numpy()
    moved = np.column_stack([value_of(axis) for axis in "xyz"]) - start
    east, north, up = local_axes(start[0]) @ moved.T
    elevation, azimuth = np.radians(rows["elevation"].to_numpy()), np.radians(rows["azimuth"].to_numpy())
    nearer = np.cos(elevation) * (east * np.sin(azimuth) + north * np.cos(azimuth)) + np.sin(elevation) * up
    wet = rows["wet_mapping"].to_numpy() * (value_of("zenith_delay") - rows["zenith_delay"].to_numpy())
    tilt = value_of("gradient_north") * np.cos(azimuth) + value_of("gradient_east") * np.sin(azimuth)
    added: Array = wet + gradient_mapping(elevation) * tilt - nearer
    return added


def _at_times(knots: pd.DataFrame, times: Array) -> Array:
    """Return one parameter, linear between its rows; NaN if it has none."""
    if not len(knots):
        return np.full(len(times), np.nan)
    at = ticks(knots["epoch"]) - times[0]
    order = np.argsort(at)
    values: Array = np.interp(times - times[0], at[order], knots["value"].to_numpy()[order])
    return values


def differing_by(a: pd.DataFrame, b: pd.DataFrame, receivers: pd.Index) -> Array:
    """Return about how far two tables of parameters put a range apart, in metres, at each receiver."""
    if not len(a) or not len(b):
        return np.zeros(len(receivers))
    squares: dict[str, float] = {}
    others = dict(iter(b.groupby(["name", "kind"])))
    for (name, kind), own in a.groupby(["name", "kind"]):
        if (name, kind) in others:
            difference = own["value"].to_numpy() - _at_times(others[name, kind], ticks(own["epoch"]))
            square = _TYPICAL_MAPPING.get(kind, 1.0) ** 2 * float(np.mean(difference**2))
            squares[name] = squares.get(name, 0.0) + square
    return np.sqrt([squares.get(station, 0.0) for station in stations_of(receivers)])
