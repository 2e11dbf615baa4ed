"""The satellites' differences between two solutions, as the verdict tested them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from phasebias.names import shortened
from phasebias.plots import canvas as drawing

_BAND = "#DCEDF8"
_MOST_PAIRS_APART = 6
"""More pairs than this could not be told apart by their colours."""
_MOST_PANELS = 6
_LONGEST_NAME = 16
_STATES: dict[str, dict[str, Any]] = {
    "within the tolerance, or its noise": {"marker": "o", "color": drawing.BLUE, "markersize": 4},
    "not judged": {"marker": "o", "color": drawing.GREY, "markerfacecolor": "white", "markersize": 5},
    "in doubt": {"marker": "D", "color": drawing.ORANGE, "markersize": 6},
    "flagged": {"marker": "X", "color": drawing.RED, "markersize": 8},
}
"""In rising order of concern."""


def tested(differences: pd.DataFrame, tolerance: float) -> Figure:
    """A mark for each pair and satellite, by what the verdict made of it."""
    names = pd.Index(sorted(set(differences["satellite"])))
    pair, pairs = pd.factorize(pd.MultiIndex.from_frame(differences[["a", "b"]]))
    x = names.get_indexer(differences["satellite"]) + 0.7 * ((pair + 0.5) / len(pairs) - 0.5)
    y, sigma = differences["difference"].to_numpy(), differences["sigma"].fillna(0).to_numpy()
    state = np.select([differences["flagged"], differences["doubted"], ~differences["judged"]], [3, 2, 1], 0)

    figure, axes = drawing.canvas(3.6, bottom=0.55)
    entries: dict[str, Artist] = {f"tolerance, {tolerance:g}": _band(axes, tolerance)}
    has_bar = (state > 0) | (np.abs(y) > tolerance) | (len(pairs) <= _MOST_PAIRS_APART)
    axes.vlines(x[has_bar], (y - sigma)[has_bar], (y + sigma)[has_bar], drawing.GREY, linewidth=0.6)
    for code, (words, style) in enumerate(_STATES.items()):
        if (state == code).any():
            (entries[words],) = axes.plot(x[state == code], y[state == code], linestyle="", **style)
    reach = 1.15 * max(tolerance, float(np.nanmax(np.abs(y), initial=0.01)))
    axes.set(ylabel="B minus A (cycle)", ylim=(-reach, reach))
    drawing.rules(axes, np.zeros(1))
    drawing.names_across(axes, list(names), list(differences["satellite"][differences["flagged"]]))
    drawing.legend(figure, entries)
    return figure


def traced(traces: pd.DataFrame, differences: pd.DataFrame, tolerance: float) -> Figure:
    """A panel for each satellite that stood out most: its differences, with the stretch that decided."""
    key = ["a", "b", "satellite"]
    found = differences.merge(traces[key].drop_duplicates(), on=key)
    found = found.iloc[np.lexsort((-found["difference"].abs(), ~found["flagged"]))]
    satellites = list(found["satellite"].unique()[:_MOST_PANELS])
    found = found[found["satellite"].isin(satellites)]
    pairs = list(dict.fromkeys(zip(found["a"], found["b"], strict=True)))[:_MOST_PAIRS_APART]
    satellites = [name for name in satellites if any(_is_of(found, *pair, name).any() for pair in pairs)]

    figure, panels = drawing.canvas(1.6 + 1.1 * len(satellites), len(satellites), sharex=True, squeeze=False)
    entries: dict[str, Artist] = {}
    short = shortened([name for pair in pairs for name in pair], _LONGEST_NAME)
    for axes, satellite in zip(panels.flat, satellites, strict=True):
        _band(axes, tolerance)
        axes.set_ylabel(f"{satellite[:9]} (cycle)")
        for index, (a, b) in enumerate(pairs):
            colour = drawing.look(index)["color"]
            entries[f"{short[b]} minus {short[a]}"] = drawing.line(colour)
            if len(rows := traces[_is_of(traces, a, b, satellite)]):
                _spans(axes, rows, color=colour, linewidth=1.2, marker=".", markersize=2)
                _spans(
                    axes,
                    found[_is_of(found, a, b, satellite)],
                    color=drawing.RED,
                    linewidth=2.5,
                    marker="|",
                    zorder=3,
                )
    drawing.time_axis(panels.flat[-1], traces["start"])
    drawing.legend(figure, entries | {"the stretch that decided": drawing.line(drawing.RED, 2.5)})
    return figure


def _is_of(rows: pd.DataFrame, a: str, b: str, satellite: str) -> pd.Series:
    return (rows["a"] == a) & (rows["b"] == b) & (rows["satellite"] == satellite)


def _band(axes: Axes, tolerance: float) -> Patch:
    return axes.axhspan(-tolerance, tolerance, color=_BAND, linewidth=0, zorder=0)


def _spans(axes: Axes, rows: pd.DataFrame, **style: Any) -> None:
    """Draw each row's difference from its start to its end."""
    start, end = drawing.on_time_axis(rows["start"]), drawing.on_time_axis(rows["end"])
    x = np.column_stack([start, end, np.full(len(rows), np.nan)])
    axes.plot(x.ravel(), np.repeat(rows["difference"].to_numpy(), 3), **style)
