"""The stations: where they are, and their residuals, zenith delays and coordinates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from phasebias.numerics import Array
from phasebias.physics.geometry import geodetic, local_axes
from phasebias.plots import canvas as drawing

STATES: dict[str, dict[str, Any]] = {
    "used": {"marker": "o", "color": drawing.BLUE},
    "weighed down": {"marker": "D", "color": drawing.ORANGE},
    "left out": {"marker": "X", "color": drawing.RED, "markersize": 9},
    "gave nothing": {"marker": "o", "color": drawing.GREY, "markerfacecolor": "white"},
}
_MOST_NAMED = 40
"""On a fuller map, only the stations that were not simply used are named."""
_GLOBAL = 180
"""Degrees of longitude. A wider network gets the whole world."""
_LABEL = np.array([20, 10])
_SIDES = np.array([[24, 0], [-24, 0], [0, 12], [0, -12], [22, 11], [-22, 11], [22, -11], [-22, -11]])
"""In pixels: how far a name's middle must be from anything else, and where it may stand."""
_WORST = 3
_DELAY_STEP = 0.1
"""Metres between two stations' rows."""
AXES = ["x", "y", "z"]


def station_map(positions: Mapping[str, Array], states: Mapping[str, str]) -> Figure:
    """The stations by longitude and latitude, marked by their `states`."""
    names = np.array(list(positions))
    latitude, longitude = np.degrees([geodetic(position)[:2] for position in positions.values()]).T
    state = np.array([states[name] for name in names])
    figure, axes = drawing.canvas(5.6)
    if np.ptp(together := _across_the_date_line(longitude)) > _GLOBAL:
        axes.set(
            xlim=(-180, 180), ylim=(-90, 90), xticks=range(-180, 181, 30), yticks=range(-90, 91, 30), aspect=1
        )
    else:
        longitude = together
        axes.margins(0.15)
        axes.set_aspect(1 / max(np.cos(np.radians(latitude.mean())), 0.2), "datalim")
        axes.ticklabel_format(useOffset=False)
    entries: dict[str, Artist] = {}
    for words, style in STATES.items():
        if (own := state == words).any():
            (entries[f"{words} ({own.sum()})"],) = axes.plot(
                longitude[own], latitude[own], linestyle="", **style
            )
    named = (state != "used") | (len(names) <= _MOST_NAMED)
    _name_points(axes, names, np.column_stack([longitude, latitude]), named)
    axes.set(xlabel="Longitude (degrees east)", ylabel="Latitude (degrees north)")
    axes.grid()
    drawing.legend(figure, entries)
    return figure


def _name_points(axes: Axes, names: Array, places: Array, named: Array) -> None:
    """Write the `named` points' names, each on the side where it meets the fewest points and names."""
    axes.apply_aspect()
    pixels = axes.transData.transform(places)
    taken = list(pixels)
    for name, place, pixel in zip(names[named], places[named], pixels[named], strict=True):
        crowding = [(np.abs(pixel + side - np.array(taken)) < _LABEL).all(axis=1).sum() for side in _SIDES]
        side = _SIDES[np.argmin(crowding)]
        taken += [pixel + side + (shift, 0) for shift in (-_LABEL[0] / 2, _LABEL[0] / 2)]
        axes.annotate(
            name[:12], place, 0.72 * side, textcoords="offset points", size=8, ha="center", va="center"
        )


def _across_the_date_line(longitude: Array) -> Array:
    """Return the longitudes counted from 0 to 360, if that brings them closer together."""
    return longitude % 360 if np.ptp(longitude % 360) < np.ptp(longitude) - 1e-6 else longitude


def by_elevation(residuals: pd.DataFrame, unit: str) -> Figure:
    """Each station's RMS residual against the elevation, with the noisiest named, and that of all."""
    figure, axes = drawing.canvas(3.6)
    squares = residuals.assign(squares=residuals["observations"] * residuals["rms"] ** 2)

    def rms_by(column: str) -> pd.Series:
        sums = squares.groupby(column)[["squares", "observations"]].sum()
        return np.sqrt(sums["squares"] / sums["observations"])

    curves = {name: own[["elevation", "rms"]].to_numpy() for name, own in residuals.groupby("receiver")}
    axes.add_collection(LineCollection(list(curves.values()), colors="#C8C8C8", linewidths=0.8))
    entries: dict[str, Artist] = {}
    (entries["all stations"],) = axes.plot(rms_by("elevation"), color=drawing.BLACK, linewidth=2.2, zorder=3)
    for index, name in enumerate(rms_by("receiver").nlargest(_WORST).index):
        (entries[name[:12]],) = axes.plot(*curves[name].T, linewidth=1.2, markersize=3, **drawing.look(index))
    axes.set(xlabel="Elevation (degrees)", ylabel=f"RMS residual ({unit})", xlim=(0, 90))
    axes.set_ylim(0, 1.05 * residuals["rms"].max() or None)
    axes.grid(axis="y")
    drawing.legend(figure, entries)
    return figure


def zenith_delays(parameters: pd.DataFrame) -> Figure:
    """Each station's total zenith delay about its own mean, one above the other, float and fixed."""
    delays = parameters[parameters["kind"] == "zenith_delay"]
    stations = delays.groupby(delays["name"].astype(str))
    means = stations["value"].mean()
    figure, axes = drawing.canvas(max(3.6, 1.4 + min(0.4, 16 / len(means)) * len(means)))
    entries = {"float": drawing.line(drawing.ORANGE), "fixed": drawing.line(drawing.BLUE)}
    for column, colour in (("float_value", drawing.ORANGE), ("value", drawing.BLUE)):
        curves = [
            np.column_stack(
                [drawing.on_time_axis(own["epoch"]), row - (own[column] - means[name]) / _DELAY_STEP]
            )
            for row, (name, own) in enumerate(stations)
        ]
        axes.add_collection(LineCollection(curves, colors=colour, linewidths=1.0))
    axes.autoscale(axis="x", tight=True)
    axes.set_ylim(len(means), -1)
    axes.set_ylabel(f"Station (rows are {1000 * _DELAY_STEP:.0f} mm apart)", labelpad=56)
    drawing.rules(axes, np.arange(len(means)))
    drawing.names_down(axes, list(means.index), np.arange(len(means)))
    drawing.time_axis(axes, delays["epoch"])
    drawing.legend(figure, entries)
    return figure


def positions_in(parameters: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return one column of the coordinates among `parameters` as x, y and z, by station."""
    rows = parameters[parameters["kind"].isin(AXES)].astype({"name": str, "kind": str})
    return rows.pivot_table(column, "name", "kind", dropna=False).reindex(columns=AXES)


def coordinates(parameters: pd.DataFrame, given: pd.DataFrame) -> Figure:
    """The float and fixed positions, east, north and up of those `given`; or else of the fixed ones."""
    fixed = positions_in(parameters, "value")
    origin = given.reindex(fixed.index).fillna(fixed)
    to_local = np.stack([local_axes(position) for position in origin.to_numpy()])  # (stations, 3, 3)
    figure, panels = drawing.canvas(5.0, 3, bottom=0.75, sharex=True)
    entries: dict[str, Artist] = {}
    for index, (words, prefix, colour) in enumerate(
        [("float", "float_", drawing.ORANGE), ("fixed", "", drawing.BLUE)]
    ):
        moved = (positions_in(parameters, f"{prefix}value") - origin).to_numpy()
        millimetres = 1000 * np.einsum("sij,sj->is", to_local, moved)
        x = drawing.side_by_side(np.arange(len(fixed)), index, 2)
        for axes, values in zip(panels, millimetres, strict=True):
            (entries[words],) = axes.plot(x, values, "o", color=colour, markersize=4)
    for axes, direction in zip(panels, ("East", "North", "Up"), strict=True):
        reach = max(5.0, *np.abs(axes.get_ylim()))
        axes.set(ylabel=f"{direction} (mm)", ylim=(-reach, reach))
        axes.grid(axis="y")
    drawing.names_across(panels[-1], list(fixed.index))
    drawing.legend(figure, entries)
    return figure
