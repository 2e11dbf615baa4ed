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


_Knots = dict[tuple[str, str], tuple[Array, Array]]
"""By station and kind: a parameter's ticks, rising, and its values."""


def _knots_of(parameters: pd.DataFrame) -> _Knots:
    rows = parameters.sort_values("epoch", kind="stable")
    times, values = ticks(rows["epoch"]), rows["value"].to_numpy()
    places = rows.groupby(["name", "kind"], observed=True).indices
    return {key: (times[own], values[own]) for key, own in sorted(places.items())}


def added_by(parameters: pd.DataFrame, rows: pd.DataFrame) -> Array:
    """Return the metres for each of a narrow lane's `rows`; NaN where the table lacks its station."""
    receiver, knots = pd.Categorical(rows["receiver"]), _knots_of(parameters)
    of_receiver, stations = pd.factorize(stations_of(receiver.categories))
    station, added = of_receiver[receiver.codes], np.full(len(rows), np.nan)
    geometry = rows[["epoch", *MARKER, "elevation", "azimuth", "wet_mapping", "zenith_delay"]]
    for code, name in enumerate(stations):
        if len(places := np.flatnonzero(station == code)):
            added[places] = _at_station(knots, name, geometry.iloc[places])
    return added


def _at_station(knots: _Knots, station: str, rows: pd.DataFrame) -> Array:
    times = ticks(rows["epoch"])

    def value_of(kind: str) -> Array:
        return _at_times(knots, (station, kind), times)

    start = rows[list(MARKER)].to_numpy()
    moved = np.column_stack([value_of(axis) for axis in "xyz"]) - start
    east, north, up = local_axes(start[0]) @ moved.T
    elevation, azimuth = np.radians(rows["elevation"].to_numpy()), np.radians(rows["azimuth"].to_numpy())
    nearer = np.cos(elevation) * (east * np.sin(azimuth) + north * np.cos(azimuth)) + np.sin(elevation) * up
    wet = rows["wet_mapping"].to_numpy() * (value_of("zenith_delay") - rows["zenith_delay"].to_numpy())
    tilt = value_of("gradient_north") * np.cos(azimuth) + value_of("gradient_east") * np.sin(azimuth)
    added: Array = wet + gradient_mapping(elevation) * tilt - nearer
    return added


def _at_times(knots: _Knots, key: tuple[str, str], times: Array) -> Array:
    """Return one parameter, linear between its rows; NaN if it has none."""
    if key not in knots:
        return np.full(len(times), np.nan)
    at, values = knots[key]
    between: Array = np.interp(times - times[0], at - times[0], values)
    return between


def differing_by(a: pd.DataFrame, b: pd.DataFrame, receivers: pd.Index) -> Array:
    """Return about how far two tables of parameters put a range apart, in metres, at each receiver."""
    if not len(a) or not len(b):
        return np.zeros(len(receivers))
    squares: dict[str, float] = {}
    others = _knots_of(b)
    for (name, kind), (times, values) in _knots_of(a).items():
        if (name, kind) in others:
            difference = values - _at_times(others, (name, kind), times)
            square = _TYPICAL_MAPPING.get(kind, 1.0) ** 2 * float(np.mean(difference**2))
            squares[name] = squares.get(name, 0.0) + square
    return np.sqrt([squares.get(station, 0.0) for station in stations_of(receivers)])
