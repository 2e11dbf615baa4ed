"""Biases: one for each satellite, and each satellite's or receiver's along the time."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from phasebias.circular import circular_mean, in_line_with
from phasebias.names import shortened
from phasebias.numerics import Array, joint_codes, wrap
from phasebias.plots import canvas as drawing
from phasebias.times import ticks

_SLOTS = 200
"""A series is averaged over so many equal spans."""
_ROWS_A_CYCLE = 2
_ROUNDS = 5
"""Each round reaches the satellites that share an epoch with those reached before."""
_LONGEST_NAME = 24


def in_one_piece(satellites: pd.DataFrame) -> pd.DataFrame:
    """Return whole-span biases with each solution on the offset, and the whole cycles, of those before it.

    So 0.49 and -0.49 become 0.49 and 0.51. The table has solution, satellite and value.
    """
    levels, parts = pd.Series(dtype=float), []
    for _, own in satellites.groupby("solution", sort=False):
        before = own["satellite"].map(levels).astype(float)
        parts.append(own.assign(value=in_line_with(own["value"].to_numpy(), before.to_numpy())))
        levels = levels.combine_first(parts[-1].set_index("satellite")["value"])
    return pd.concat(parts) if parts else satellites


def whole_span(satellites: pd.DataFrame, order: Sequence[str], marked: Sequence[str] = ()) -> Figure:
    """Each solution's bias of each satellite, with its sigma. `order` gives the solutions their colours."""
    names = pd.Index(sorted(set(satellites["satellite"])))
    figure, axes = drawing.canvas(4.0, bottom=0.55)
    solutions, short, entries = in_one_piece(satellites).groupby("solution", sort=False), _short(order), {}
    for index, (name, own) in enumerate(solutions):
        x = drawing.side_by_side(names.get_indexer(own["satellite"]), index, len(solutions))
        style, sigma = drawing.look(order.index(name)), own["sigma"].fillna(0).clip(upper=0.5)
        axes.vlines(x, own["value"] - sigma, own["value"] + sigma, style["color"], linewidth=0.8)
        (entries[short[name]],) = axes.plot(x, own["value"], linestyle="", markersize=4, **style)
    axes.set_ylabel("Bias (cycle)")
    axes.grid(axis="y")
    drawing.names_across(axes, list(names), marked)
    drawing.legend(figure, entries)
    return figure


def along_time(biases: Mapping[str, pd.DataFrame], order: Sequence[str]) -> Figure:
    """Each bias about its own mean, one above the other. The tables, by solution, hold one kind of bias."""
    every = pd.concat([rows[["name", "kind", "epoch"]] for rows in biases.values()])
    names, kind = pd.Index(sorted(every["name"].unique())), str(every["kind"].iloc[0])
    times = drawing.on_time_axis(every["epoch"])
    first, slot_length = times.min(), (np.ptp(times) or 1.0) / _SLOTS
    figure, axes = drawing.canvas(max(3.8, 1.4 + min(0.26, 16 / len(names)) * len(names)))
    for solution, rows in biases.items():
        member = names.get_indexer(rows["name"])
        slots, slot = np.unique(
            np.rint((drawing.on_time_axis(rows["epoch"]) - first) / slot_length), return_inverse=True
        )
        course = _courses(_about_means(rows, member, kind == "satellite"), member, slot, len(names))
        x, y = first + slots * slot_length, np.arange(len(names))[:, None] - _ROWS_A_CYCLE * course
        colour = drawing.look(order.index(solution))["color"]
        axes.add_collection(
            LineCollection([np.column_stack([x, own]) for own in y], linewidths=0.9, colors=colour)
        )
    axes.set(xlim=(first, first + _SLOTS * slot_length), ylim=(len(names) + 0.2, -1.2))
    axes.set_ylabel(f"{kind.capitalize()} (rows are 0.5 cycle apart)", labelpad=56)
    drawing.time_axis(axes, every["epoch"])
    drawing.rules(axes, np.arange(len(names)))
    drawing.names_down(axes, list(names), np.arange(len(names)))
    short = _short(order)
    drawing.legend(
        figure, {short[name]: drawing.line(drawing.look(order.index(name))["color"]) for name in biases}
    )
    return figure


def _short(solutions: Sequence[str]) -> dict[str, str]:
    return shortened(solutions, _LONGEST_NAME)


def _about_means(rows: pd.DataFrame, member: Array, has_offsets: bool) -> Array:
    """Return the values less each member's level, modulo one cycle; and less each epoch's offset, if any."""
    value = rows["value"].to_numpy()
    if has_offsets:
        value = value - _offsets(rows, member)
    return np.asarray(wrap(value - circular_mean(value, member)[member]))


def levels_of(rows: pd.DataFrame) -> pd.DataFrame:
    """Return satellite, value and sigma: the mean of each satellite's biases, without the epochs' offsets."""
    member, names = pd.factorize(rows["name"].astype(str), sort=True)
    value = wrap(circular_mean(rows["value"].to_numpy() - _offsets(rows, member), member))
    sigma = rows["sigma"].groupby(member).median().to_numpy() if "sigma" in rows else np.nan
    return pd.DataFrame({"satellite": names, "value": value, "sigma": sigma})


def _offsets(rows: pd.DataFrame, member: Array) -> Array:
    """Return the common offset of each row's epoch, against the epoch that has the most satellites."""
    value = rows["value"].to_numpy()
    part = rows["part"].fillna(0).to_numpy() if "part" in rows else np.zeros(len(rows))
    group = joint_codes(ticks(rows["epoch"]), part)
    has_offset, offset = group == np.bincount(group).argmax(), np.zeros(len(rows))
    for _ in range(_ROUNDS):
        level = circular_mean(value - offset, member, has_offset)[member]
        has_level = (np.bincount(member, has_offset) > 0)[member]
        offset = circular_mean(value - level, group, has_level)[group]
        has_offset = (np.bincount(group, has_level) > 0)[group]
    return offset


def _courses(change: Array, member: Array, slot: Array, members: int) -> Array:
    """Return the mean changes, (members, slots), NaN where there is none, unbroken across half a cycle."""
    course = np.full((members, slot.max() + 1), np.nan)
    cell = member * course.shape[1] + slot
    course.ravel()[cell] = wrap(circular_mean(change, cell))[cell]
    for own in course:
        known = np.flatnonzero(np.isfinite(own))
        for piece in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
            if len(piece):
                unbroken = np.unwrap(own[piece], period=1)
                own[piece] = unbroken - np.rint(np.median(unbroken))
    return course
