"""The satellites' differences between two solutions, as the verdict tested them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from phasebias.names import shortened
from phasebias.numerics import Array, wrap
from phasebias.plots import canvas as drawing

_BAND = "#DCEDF8"
_MOST_PAIRS_APART = 6
"""More pairs than this could not be told apart by their colours."""
_FLAGS = "XP^"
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
    scattered = differences["scattered"].to_numpy()
    axes.vlines(x[scattered], -y[scattered], y[scattered], drawing.BLACK, linewidth=1, linestyles="dotted")
    for words, (own, style) in _groups(state, pair, pairs).items():
        twice = own & scattered
        places, sizes = np.append(x[own], x[twice]), np.append(y[own], -y[twice])
        (entries[words],) = axes.plot(places, sizes, linestyle="", **style)
    reach = 1.15 * max(tolerance, float(np.nanmax(np.abs(y), initial=0.01)))
    axes.set(ylabel="B minus A (cycle)", ylim=(-reach, reach))
    drawing.rules(axes, np.zeros(1))
    drawing.names_across(axes, list(names), list(differences["satellite"][differences["flagged"]]))
    drawing.legend(figure, entries)
    return figure


def _groups(state: Array, pair: Array, pairs: pd.MultiIndex) -> dict[str, tuple[Array, dict[str, Any]]]:
    """Return the legend's entries, each with its mask and style. A few flagged pairs are told apart."""
    groups = {words: (state == code, style) for code, (words, style) in enumerate(_STATES.items())}
    flagged, style = groups["flagged"]
    if len(pairs) > 1 and len(at_fault := np.unique(pair[flagged])) <= len(_FLAGS):
        del groups["flagged"]
        short = shortened([name for both in pairs for name in both], _LONGEST_NAME)
        for place, marker in zip(at_fault, _FLAGS, strict=False):
            a, b = pairs[place]
            groups[f"flagged: {short[b]} minus {short[a]}"] = (
                flagged & (pair == place),
                style | {"marker": marker},
            )
    return {words: group for words, group in groups.items() if group[0].any()}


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
                _trace(axes, rows, found[_is_of(found, a, b, satellite)], colour)
    drawing.time_axis(panels.flat[-1], traces["start"])
    drawing.legend(figure, entries | {"the stretch that decided": drawing.line(drawing.RED, 2.5)})
    return figure


def _trace(axes: Axes, rows: pd.DataFrame, decided: pd.DataFrame, colour: str) -> None:
    """Draw one pair's differences in one piece with zero and with what `decided`: a stretch, or a scatter."""
    is_scatter, value = decided["scattered"].iloc[0], rows["difference"]
    middle = 0.0 if is_scatter else decided["difference"].iloc[0] / 2
    whole = value.where(value.abs() > 0.5, middle + wrap(value - middle))
    _spans(axes, rows.assign(difference=whole), color=colour, linewidth=1.2, marker=".", markersize=2)
    for sign in (1, -1) if is_scatter else (1,):
        level = decided.assign(difference=sign * decided["difference"])
        _spans(
            axes,
            level,
            color=drawing.RED,
            linewidth=2.5,
            linestyle=":" if is_scatter else "-",
            marker="|",
            zorder=3,
        )


def _is_of(rows: pd.DataFrame, a: str, b: str, satellite: str) -> pd.Series:
    return (rows["a"] == a) & (rows["b"] == b) & (rows["satellite"] == satellite)


def _band(axes: Axes, tolerance: float) -> Patch:
    return axes.axhspan(-tolerance, tolerance, color=_BAND, linewidth=0, zorder=0)


def _spans(axes: Axes, rows: pd.DataFrame, **style: Any) -> None:
    """Draw each row's difference from its start to its end."""
    start, end = drawing.on_time_axis(rows["start"]), drawing.on_time_axis(rows["end"])
    x = np.column_stack([start, end, np.full(len(rows), np.nan)])
    axes.plot(x.ravel(), np.repeat(rows["difference"].to_numpy(), 3), **style)
