"""A study's scores against its swept parameter."""

import pandas as pd
from matplotlib.figure import Figure

from phasebias.plots.canvas import canvas, legend, look

FIGURES = {
    "share_fixed": "Share of closures fixed",
    "share_wrong": "Share of runs with a wrong fix",
    "bias_error": "Error of mean biases (cycle)",
    "seconds": "Time (s)",
}
_APART = 0.008
"""How far the strategies' points are set apart, as a share of the axis."""


def study_plot(summary: pd.DataFrame, label: str) -> Figure:
    """The four figures against the swept parameter, and the stated risk beside the share that is wrong."""
    figure, grid = canvas(6.4, 2, 2, sharex=True)
    panels = dict(zip(FIGURES, grid.flat, strict=True))
    names, handles = list(summary["strategy"].unique()), []
    width = (summary["value"].max() - summary["value"].min()) or 1.0
    for place, name in enumerate(names):
        own = summary[summary["strategy"] == name].sort_values("value")
        x = own["value"] + _APART * width * (place - (len(names) - 1) / 2)
        for column, axes in panels.items():
            points = axes.errorbar(
                x, own[column], _bars(own, column), markersize=4, linewidth=1, **look(place)
            )
        handles.append(points)
        stated = own["risks_with_tails"] / own["runs"]
        panels["share_wrong"].plot(x, stated, ":", color=look(place)["color"], linewidth=1.5)
    for column, axes in panels.items():
        axes.set(ylabel=FIGURES[column], ylim=(0, None))
        axes.grid()
    for axes in grid[1]:
        axes.set_xlabel(label)
    legend(figure, dict(zip(names, handles, strict=True)))
    return figure


def _bars(summary: pd.DataFrame, column: str) -> list[pd.Series]:
    """Return how far a score's confidence interval reaches below it, and above."""
    below, above = summary[column] - summary[f"{column}_low"], summary[f"{column}_high"] - summary[column]
    return [below.fillna(0).clip(0), above.fillna(0).clip(0)]
