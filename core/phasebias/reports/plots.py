"""The report's plots, for one signal."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from phasebias.circular import circular_mean, robust_offset
from phasebias.numerics import Array, joint_codes, wrap
from phasebias.reports.html import canvas, legend, look
from phasebias.times import is_timed, labels, ticks

STATES = {"fixed": "#56B4E9", "datum": "#000000", "float": "#E69F00", "suspect": "#D55E00"}
_BINS = 200


def _x(axes: Any, times: Array, timed: bool) -> Array:
    """Label the time axis, and return `times` in its units."""
    axes.set_xlabel("GPS time" if timed else "Epoch")
    if timed:
        axes.xaxis_date()
    return np.asarray(date2num(labels(times, True)) if timed else times, float)  # type: ignore[no-untyped-call]


def _key(figure: Figure, names: list[str], places: list[int], marker: bool = True) -> None:
    hidden: dict[str, Any] = {"linestyle" if marker else "marker": ""}
    handles = [Line2D([], [], **look(i) | hidden) for i in places]
    legend(figure, handles, names)


def satellite_biases(satellites: pd.DataFrame, order: list[str]) -> Figure:
    """One bias a satellite with its sigma; below, each solution minus the first."""
    names, solutions = (
        sorted(set(satellites["satellite"])),
        [s for s in order if s in set(satellites["solution"])],
    )
    figure, (top, low) = canvas(5.6, 2, bottom=0.75, sharex=True, height_ratios=[3, 2])
    tables = [
        satellites[satellites["solution"] == name].set_index("satellite").reindex(names) for name in solutions
    ]
    for i, own in enumerate(tables):
        gap = (own["value"] - tables[0]["value"]).to_numpy()
        known = ~np.isnan(gap)
        offset = robust_offset(gap[known], np.zeros(known.sum(), int))[0] if known.any() else 0.0
        x, style = (
            np.arange(len(names)) + 0.7 * ((i + 0.5) / len(tables) - 0.5),
            look(order.index(solutions[i])),
        )
        top.errorbar(
            x,
            wrap(own["value"] - offset),
            own["sigma"].fillna(0),
            linestyle="",
            markersize=4,
            elinewidth=1,
            **style,
        )
        if i:
            low.plot(x, wrap(gap - offset), linestyle="", markersize=4, **style)
    top.set(ylabel="Bias (cycle)", ylim=(-0.56, 0.56))
    reach = max(0.02, *np.abs(low.get_ylim()))
    low.set(
        ylabel="Minus the first (cycle)",
        xlabel="Satellite",
        ylim=(-reach, reach),
        xlim=(-0.6, len(names) - 0.4),
    )
    every = max(1, len(names) // 60)
    low.set_xticks(
        np.arange(len(names))[::every], [name[:8] for name in names[::every]], rotation=90, fontsize=8
    )
    for axes in (top, low):
        axes.grid(axis="y")
    _key(figure, solutions, [order.index(name) for name in solutions])
    return figure


def bias_series(biases: dict[str, pd.DataFrame], satellites: pd.DataFrame, order: list[str]) -> Figure | None:
    """Each satellite's bias about its own mean, one above the other, without the epochs' common offsets."""
    names = pd.Index(sorted(set(satellites["satellite"])))
    biases = {name: rows for name, rows in biases.items() if rows["epoch"].nunique() > 1}
    if not biases:
        return None
    first, last = (
        min(ticks(r["epoch"]).min() for r in biases.values()),
        max(ticks(r["epoch"]).max() for r in biases.values()),
    )
    figure, axes = canvas(1.4 + 0.24 * len(names))
    for name, rows in biases.items():
        mean = (
            satellites[satellites["solution"] == name]
            .set_index("satellite")["value"]
            .reindex(names)
            .to_numpy()
        )
        satellite = names.get_indexer(rows["name"])
        keep = (satellite >= 0) & ~np.isnan(mean[satellite])
        if not keep.any():
            continue
        rows, satellite = rows[keep], satellite[keep]
        time, change = ticks(rows["epoch"]), rows["value"].to_numpy() - mean[satellite]
        group = joint_codes(time, rows["part"].fillna(0).to_numpy() if "part" in rows else 0 * time)
        slot = pd.factorize(np.rint((time - first) / (last - first) * _BINS), sort=True)[0]
        cell, slots = satellite * (slot.max() + 1) + slot, slot.max() + 1
        level = np.full(len(names) * slots, np.nan)
        level[cell] = wrap(circular_mean(change - circular_mean(change, group)[group], cell))[cell]
        x = _x(axes, pd.Series(time).groupby(slot).min().to_numpy(), is_timed(rows["epoch"]))
        y = np.arange(len(names))[:, None] - 2 * level.reshape(len(names), slots)
        y[:, 1:][np.abs(np.diff(y)) > 1] = np.nan  # no line across a wrap of the cycle
        axes.add_collection(
            LineCollection(
                [np.column_stack([x, own]) for own in y],
                linewidths=0.9,
                colors=look(order.index(name))["color"],
            )
        )
    axes.autoscale(axis="x", tight=True)
    axes.set(ylim=(len(names), -1), ylabel="Satellite (rows are 0.5 cycle apart)")
    axes.set_yticks(np.arange(len(names)), [name[:8] for name in names], fontsize=8)
    axes.grid(axis="y")
    _key(figure, list(biases), [order.index(name) for name in biases], marker=False)
    return figure


def arcs_by_station(arcs: pd.DataFrame, suspects: pd.DataFrame) -> Figure:
    """Each station's arcs along time, a line a satellite, coloured by their state."""
    arcs = pd.concat(
        [arcs, suspects[suspects["receiver"].isin(arcs["receiver"])].assign(state="suspect")],
        ignore_index=True,
    )
    (station, stations), (satellite, satellites) = (
        pd.factorize(arcs[name], sort=True) for name in ("receiver", "satellite")
    )
    height = float(np.clip(9 / len(stations), 0.16, 0.7))
    figure, axes = canvas(1.2 + height * len(stations))
    y = station + 0.86 * ((satellite + 0.5) / len(satellites) - 0.5)
    start, end = (_x(axes, ticks(arcs[name]), is_timed(arcs["start"])) for name in ("start", "end"))
    reach = (end.max() - start.min()) or 1.0
    segments = np.stack(
        [np.column_stack([start, y]), np.column_stack([np.maximum(end, start + reach / 400), y])], axis=1
    )
    widths = {"fixed": 1.0, "datum": 1.0, "float": 1.6, "suspect": 4.0}
    for state, colour in STATES.items():
        axes.add_collection(
            LineCollection(
                list(segments[arcs["state"] == state]),
                colors=colour,
                linewidths=widths[state] * (1 if height > 0.3 or state == "suspect" else 0.6),
            )
        )
    axes.hlines(
        np.arange(1, len(stations)) - 0.5,
        0,
        1,
        "#e4e4e4",
        linewidth=0.6,
        transform=axes.get_yaxis_transform(),
    )
    axes.set(xlim=(start.min(), start.min() + reach), ylim=(len(stations) - 0.5, -0.5), yticks=[])
    axes.set_ylabel("Station", labelpad=56)
    for index, name in enumerate(stations):  # ticks cost far more than text, with hundreds of stations
        axes.text(
            -0.005, index, name[:9], fontsize=8, ha="right", va="center", transform=axes.get_yaxis_transform()
        )
    legend(
        figure,
        [Line2D([], [], color=colour, linewidth=1 + widths[state]) for state, colour in STATES.items()],
        list(STATES),
    )
    return figure


def closure_histogram(arcs: pd.DataFrame) -> Figure:
    """How far the closures lie from integers, by what became of them."""
    figure, axes = canvas(3.0)
    edges, below = np.linspace(-0.5, 0.5, 52), np.zeros(51)
    handles = []
    for state in ("fixed", "float"):
        above = below + np.histogram(arcs["distance"][arcs["state"] == state].dropna(), edges)[0]
        handles.append(axes.stairs(above, edges, baseline=below, fill=True, color=STATES[state]))
        below = above
    axes.set(xlabel="Distance from the nearest integer (cycle)", ylabel="Closures", xlim=(-0.5, 0.5))
    legend(figure, handles, ["fixed", "float"])
    return figure
