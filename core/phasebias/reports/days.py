"""Many days' reports in one: satellite biases along the days, and summary.html."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from phasebias.circular import robust_offset
from phasebias.messages import count
from phasebias.numerics import wrap
from phasebias.reports.html import (
    COLOURS,
    canvas,
    document,
    heading,
    image,
    legend,
    plotting,
    provenance_section,
    table,
)

ALIGNED_COLUMNS = [
    "day",
    "solution",
    "signal",
    "satellite",
    "value",
    "sigma",
    "step",
    "jump",
    "repeatability",
]
_JUMP, _SIGMAS = 0.1, 4.0
_VERDICTS = {"agree": COLOURS[0], "disagree": COLOURS[5], "inconclusive": COLOURS[7], "failed": COLOURS[6]}


def aligned(satellites: pd.DataFrame) -> pd.DataFrame:
    """Take each day's common offset and whole cycles out of satellite biases whose `day`s are in order.

    A jump is a step of over 0.1 cycle and four sigmas. Repeatability is the RMS of the other steps,
    over root 2.
    """
    frames = []
    for _, series in satellites.groupby(["solution", "signal"], sort=False) if len(satellites) else ():
        last: dict[str, float] = {}
        for _, day in series.groupby("day", sort=False):
            before = day["satellite"].map(last).astype(float)
            change = (day["value"] - before).dropna().to_numpy()
            value = day["value"] - (
                robust_offset(change, np.zeros(len(change), int))[0] if len(change) else 0.0
            )
            frames.append(
                day.assign(
                    value=(before + wrap(value - before)).fillna(wrap(value)), step=wrap(value - before)
                )
            )
            last |= dict(zip(day["satellite"], frames[-1]["value"], strict=True))
    if not frames:
        return pd.DataFrame(columns=ALIGNED_COLUMNS)
    frame = pd.concat(frames, ignore_index=True)
    keys, variance = (
        [frame[name] for name in ("solution", "signal", "satellite")],
        frame["sigma"].fillna(0.0) ** 2,
    )
    jump = frame["step"].abs() > np.maximum(
        _JUMP, _SIGMAS * np.sqrt(variance + variance.groupby(keys).shift())
    )
    return frame.assign(
        jump=jump, repeatability=np.sqrt((frame["step"] ** 2).mask(jump).groupby(keys).transform("mean") / 2)
    )[ALIGNED_COLUMNS]


def _day_axis(axes: Any, days: list[str]) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: days[int(x)][:16] if 0 <= x < len(days) else "")
    )
    axes.set(xlabel="Day", xlim=(-0.5, len(days) - 0.5))


def _verdict_strip(summary: pd.DataFrame) -> Figure:
    figure, axes = canvas(1.6)
    axes.bar(
        np.arange(len(summary)),
        1,
        0.9 if len(summary) < 100 else 1.0,
        color=[_VERDICTS[v] for v in summary["verdict"]],
    )
    axes.set_yticks([])
    _day_axis(axes, list(summary["day"]))
    legend(figure, [Patch(color=colour) for colour in _VERDICTS.values()], list(_VERDICTS))
    return figure


def _along_days(rows: pd.DataFrame, days: list[str]) -> Figure:
    names = sorted(set(rows["satellite"]))
    figure, axes = canvas(1.4 + 0.24 * len(names))
    for level, (_, own) in enumerate(rows.groupby("satellite")):
        x, y = pd.Index(days).get_indexer(own["day"]), level - 2 * (own["value"] - own["value"].median())
        axes.plot(x, y, color=COLOURS[0], linewidth=0.9, marker="." if len(days) < 100 else "")
        axes.plot(x[own["jump"]], y[own["jump"]], "X", color=COLOURS[5])
    axes.set_yticks(np.arange(len(names)), [name[:8] for name in names], fontsize=8)
    axes.set(ylim=(len(names), -1), ylabel="Satellite (rows are 0.5 cycle apart)")
    axes.grid(axis="y")
    _day_axis(axes, days)
    legend(
        figure,
        [Line2D([], [], color=COLOURS[0]), Line2D([], [], color=COLOURS[5], marker="X", linestyle="")],
        ["bias", "jump"],
    )
    return figure


def days_sentence(summary: pd.DataFrame) -> str:
    """Return how many days had each verdict."""
    verdicts = list(summary["verdict"])
    return (
        f"{count(len(verdicts), 'day')}: "
        + ", ".join(f"{verdicts.count(v)} {v}" for v in _VERDICTS if v in verdicts)
        + "."
    )


def days_page(summary: pd.DataFrame, satellites: pd.DataFrame, about: Mapping[str, Any]) -> str:
    """Return the page."""
    worst_first = summary.sort_values("verdict", key=lambda verdict: verdict == "agree", kind="stable")
    with plotting():
        parts = [
            heading("Verdicts by day"),
            image(_verdict_strip(summary), "The verdict of each day."),
            table(worst_first, {"day": "Day", "verdict": "Verdict", "message": "Finding"}),
        ]
        for signal, rows in satellites.groupby("signal"):
            name = rows["solution"].iloc[0]
            rows = rows[rows["solution"] == name]
            each = (
                rows.groupby("satellite")
                .agg(days=("day", "size"), repeatability=("repeatability", "first"), jumps=("jump", "sum"))
                .reset_index()
            )
            parts += [
                heading(f"Signal {signal}"),
                image(
                    _along_days(rows, list(summary["day"])),
                    f"The satellite biases of {name} along the days, with whole cycles and each "
                    "day's common offset removed.",
                ),
            ]
            if rows["jump"].any():
                parts += [
                    heading("Jumps", 3),
                    table(
                        rows[rows["jump"]], {"day": "Day", "satellite": "Satellite", "step": "Step (cycle)"}
                    ),
                ]
            parts += [
                heading("Repeatability", 3),
                table(
                    each,
                    {
                        "satellite": "Satellite",
                        "days": "Days",
                        "repeatability": "Repeatability (cycle)",
                        "jumps": "Jumps",
                    },
                ),
            ]
    tone = (
        "disagree"
        if "disagree" in set(summary["verdict"])
        else "agree"
        if set(summary["verdict"]) == {"agree"}
        else "inconclusive"
    )
    return document("phasebias: days", days_sentence(summary), tone, parts + provenance_section(about))
