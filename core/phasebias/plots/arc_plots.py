"""A solution's arcs: when they were tracked, and how near to their integers they lie."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from phasebias.numerics import Array
from phasebias.plots import canvas as drawing

STATES = {"fixed": "#B5DDF4", "datum": "#C8C8C8", "float": drawing.ORANGE, "suspect": drawing.RED}
MOST_STATIONS = 16
_LANE = 0.115
"""Inches."""
_MOST_LANES = 260
_LABEL_POINTS = 7
_LEAST_LENGTH = 0.022
"""The room that an arc takes, as a share of the span, so that its label meets no other."""


def most_troubled(arcs: pd.DataFrame) -> list[str]:
    """Return as many stations as a plot can hold: those with suspects first, then those with float arcs."""
    counts = pd.crosstab(arcs["receiver"].astype(str), arcs["state"]).reindex(
        columns=["suspect", "float"], fill_value=0
    )
    return sorted(
        counts.sort_values(["suspect", "float"], ascending=False, kind="stable").index[:MOST_STATIONS]
    )


def by_station(arcs: pd.DataFrame) -> Figure:
    """Each arc as a bar with its satellite's name, coloured by its `state`."""
    stations = most_troubled(arcs)
    arcs = arcs[arcs["receiver"].isin(stations)].sort_values("start", kind="stable")
    start, end = drawing.on_time_axis(arcs["start"]), drawing.on_time_axis(arcs["end"])
    span = (end.max() - start.min()) or 1.0
    lane, bounds = np.zeros(len(arcs)), [0.0]
    for station in stations:
        own = (arcs["receiver"] == station).to_numpy()
        lane[own] = bounds[-1] + 1 + _lanes(start[own], np.maximum(end, start + _LEAST_LENGTH * span)[own])
        bounds.append(lane[own].max() + 1)

    figure, axes = drawing.canvas(1.2 + _LANE * min(bounds[-1], _MOST_LANES))
    bars = np.stack(
        [np.column_stack([start, lane]), np.column_stack([np.maximum(end, start + span / 400), lane])], axis=1
    )
    squeeze = min(1.0, _MOST_LANES / bounds[-1])
    colours = list(arcs["state"].map(STATES))
    axes.add_collection(LineCollection(list(bars), colors=colours, linewidths=7.2 * squeeze))
    _label(axes, list(arcs["satellite"]), np.column_stack([start, lane]), _LABEL_POINTS * squeeze)
    axes.set(xlim=(start.min(), start.min() + (1 + _LEAST_LENGTH) * span), ylim=(bounds[-1], 0))
    axes.hlines(bounds[1:-1], 0, 1, drawing.GREY, linewidth=0.6, transform=axes.get_yaxis_transform())
    drawing.names_down(axes, stations, (np.array(bounds[1:]) + bounds[:-1]) / 2)
    drawing.time_axis(axes, arcs["start"])
    drawing.legend(
        figure, {state: drawing.line(colour, 7) for state, colour in STATES.items() if colour in colours}
    )
    return figure


def _lanes(start: Array, end: Array) -> Array:
    """Return, for spans in order of their starts, the first lane in which each meets no other."""
    busy_until: list[float] = []
    lanes = np.zeros(len(start))
    for row, (first, last) in enumerate(zip(start, end, strict=True)):
        lane = next((lane for lane, until in enumerate(busy_until) if until < first), len(busy_until))
        busy_until[lane : lane + 1] = [last]
        lanes[row] = lane
    return lanes


def _label(axes: Axes, names: list[str], places: Array, points: float) -> None:
    """Write names from these places on. As one collection of outlines, thousands take no time."""
    outlines: dict[str, Path] = {
        name: TextPath((1, -0.36 * points), name[:9].replace("$", r"\$").strip() or "?", size=points)
        for name in set(names)
    }
    labels = PathCollection(
        [outlines[name] for name in names],
        offsets=places,
        offset_transform=axes.transData,
        facecolors="black",
        linewidths=0,
        zorder=3,
    )
    labels.set_transform(Affine2D().scale(1 / 72) + axes.figure.dpi_scale_trans)
    axes.add_collection(labels, autolim=False)


def residual_histogram(arcs: pd.DataFrame) -> Figure:
    """How far the arcs' data lie from their integers, by what became of the arcs."""
    figure, axes = drawing.canvas(3.0)
    edges, below = np.linspace(-0.5, 0.5, 52), np.zeros(51)
    is_float, entries = arcs["state"] == "float", {}
    for state, own, colour in (
        ("fixed", arcs[~is_float], drawing.SKY),
        ("float", arcs[is_float], drawing.ORANGE),
    ):
        above = below + np.histogram(own["residual"].dropna().clip(-0.5, 0.5), edges)[0]
        entries[state] = axes.stairs(above, edges, baseline=below, fill=True, color=colour)
        below = above
    axes.set(xlabel="Mean residual from the integer (cycle)", ylabel="Arcs", xlim=(-0.5, 0.5))
    drawing.legend(figure, entries)
    return figure
