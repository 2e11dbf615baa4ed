"""study.html."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from phasebias.messages import count
from phasebias.reports.html import (
    canvas,
    document,
    heading,
    image,
    legend,
    look,
    plotting,
    provenance_section,
    table,
)

_FIGURES = {
    "share_fixed": "Share of closures fixed",
    "share_wrong": "Share of runs with a wrong fix",
    "bias_error": "Error of mean biases (cycle)",
    "seconds": "Time (s)",
}


def study_plot(summary: pd.DataFrame, label: str) -> Figure:
    """The four figures against the swept parameter."""
    figure, grid = canvas(6.4, 2, 2, sharex=True)
    names, handles = list(summary["strategy"].unique()), list[Any]()
    width = (summary["value"].max() - summary["value"].min()) or 1.0
    for axes, (column, title) in zip(grid.flat, _FIGURES.items(), strict=True):
        handles = []
        for i, name in enumerate(names):
            own = summary[summary["strategy"] == name].sort_values("value")
            bars = [
                (own[column] - own[f"{column}_low"]).fillna(0).clip(0),
                (own[f"{column}_high"] - own[column]).fillna(0).clip(0),
            ]
            x = own["value"] + 0.008 * width * (i - (len(names) - 1) / 2)
            handles.append(axes.errorbar(x, own[column], bars, markersize=4, linewidth=1, **look(i)))
        axes.set(ylabel=title, ylim=(0, None))
        axes.grid()
    for axes in grid[1]:
        axes.set_xlabel(label)
    legend(figure, handles, names)
    return figure


def study_page(summary: pd.DataFrame, label: str, about: Mapping[str, Any]) -> str:
    """Return the page."""
    wrong, failed = round((summary["share_wrong"] * summary["runs"]).sum()), int(summary["failed"].sum())
    sentence = f"{wrong} of {count(int(summary['runs'].sum()), 'run')} had a wrong fix." + (
        f" Another {failed} failed." if failed else ""
    )
    with plotting():
        picture = image(
            study_plot(summary, label),
            "Each strategy against the truth, with 95% confidence intervals. Points are set slightly apart.",
        )
    titles = {"value": label, "strategy": "Strategy", "runs": "Runs", "failed": "Failed"} | _FIGURES
    return document(
        "phasebias: study",
        sentence,
        "plain",
        [picture, heading("Means"), table(summary, titles), *provenance_section(about)],
    )
