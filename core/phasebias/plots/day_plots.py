"""Many days: their verdicts, and the satellite biases and the coordinates along them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from phasebias.names import shortened
from phasebias.plots import canvas as drawing

_VERDICTS = {
    "agree": drawing.BLUE,
    "disagree": drawing.RED,
    "inconclusive": drawing.GREY,
    "failed": drawing.BLACK,
}
_MANY_DAYS = 100
_MOST_NAMED = 5


def verdict_strip(summary: pd.DataFrame) -> Figure:
    """A bar for each day, in the colour of its verdict."""
    figure, axes = drawing.canvas(1.5)
    colours = [_VERDICTS[verdict] for verdict in summary["verdict"]]
    axes.bar(np.arange(len(summary)), 1, 0.9 if len(summary) < _MANY_DAYS else 1.0, color=colours)
    axes.set_yticks([])
    _day_axis(axes, list(summary["day"]))
    drawing.legend(figure, {verdict: drawing.line(colour, 8) for verdict, colour in _VERDICTS.items()})
    return figure


def along_days(rows: pd.DataFrame, days: list[str]) -> Figure:
    """Each satellite's bias about its median, one above the other, with its jumps."""
    names = sorted(set(rows["satellite"]))
    figure, axes = drawing.canvas(max(3.8, 1.4 + 0.24 * len(names)))
    for level, (_, own) in enumerate(rows.groupby("satellite")):
        x, y = pd.Index(days).get_indexer(own["day"]), level - 2 * (own["value"] - own["value"].median())
        axes.plot(x, y, color=drawing.BLUE, linewidth=0.9, marker="." if len(days) < _MANY_DAYS else "")
        axes.plot(x[own["jump"]], y[own["jump"]], "X", color=drawing.RED)
    axes.set_ylim(len(names), -1)
    axes.set_ylabel("Satellite (rows are 0.5 cycle apart)", labelpad=56)
    drawing.rules(axes, np.arange(len(names)))
    drawing.names_down(axes, names, np.arange(len(names)))
    _day_axis(axes, days)
    drawing.legend(
        figure, {"bias": drawing.line(drawing.BLUE), "jump": drawing.point(color=drawing.RED, marker="X")}
    )
    return figure


def stations_along_days(rows: pd.DataFrame, days: list[str]) -> Figure:
    """Each station's east, north and up about its median. The first that jump are named."""
    figure, panels = drawing.canvas(5.4, 3, sharex=True)
    moving = list(rows[rows["jump"]].sort_values("step", ascending=False)["station"].unique())
    colours = dict(zip(moving, drawing.COLOURS[:_MOST_NAMED], strict=False))
    for axes, axis in zip(panels, ("east", "north", "up"), strict=True):
        for station, own in rows.groupby("station"):
            axes.plot(
                pd.Index(days).get_indexer(own["day"]),
                1000 * own[axis],
                color=colours.get(str(station), drawing.GREY),
                linewidth=1.5 if station in colours else 0.7,
                marker="." if len(days) < _MANY_DAYS else "",
                zorder=3 if station in colours else 2,
            )
        axes.set_ylabel(f"{axis.capitalize()} (mm)")
    _day_axis(panels[-1], days)
    named = {station: drawing.line(colour) for station, colour in colours.items()}
    drawing.legend(figure, named | {"other stations" if named else "a station": drawing.line(drawing.GREY)})
    return figure


def _day_axis(axes: Axes, days: list[str]) -> None:
    short = shortened(days, 16)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: short[days[int(x)]] if 0 <= x < len(days) else "")
    )
    axes.set(xlabel="Day", xlim=(-0.5, len(days) - 0.5))
