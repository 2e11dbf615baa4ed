"""study.html."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from phasebias.messages import count
from phasebias.plots.canvas import plotting
from phasebias.plots.study_plots import FIGURES, study_plot
from phasebias.reports.pages.html import document, fold, image, paragraph, table
from phasebias.reports.pages.provenance import making_section, warnings_section
from phasebias.reports.ranking import RANKING_RULE, say_ranking

_RANKING = {
    "rank": "Rank",
    "strategy": "Strategy",
    "score": "Score",
    "runs": "Runs",
    "wrong": "With a wrong fix",
    "failed": "Failed",
} | {name: title for name, title in FIGURES.items() if name != "share_wrong"}
_RISKS = {
    "runs": "Runs",
    "wrong": "Runs with a wrong fix",
    "risks_with_tails": "Sum of the risks, with tails",
    "formal_risks": "Sum of the formal risks",
}


def _sentence(summary: pd.DataFrame) -> str:
    runs, wrong, failed = (int(summary[column].sum()) for column in ("runs", "wrong", "failed"))
    sentence = f"{wrong} of {count(runs, 'run')} had a wrong fix."
    if runs:
        sentence += f" The stated risks add up to {summary['risks_with_tails'].sum():,.2f}."
    if failed:
        sentence += f" Another {failed} failed."
    return sentence


def study_page(summary: pd.DataFrame, ranking: pd.DataFrame, label: str, about: Mapping[str, Any]) -> str:
    """Return the page."""
    with plotting():
        picture = image(
            study_plot(summary, label),
            "Each strategy against the truth, with 95% confidence intervals. Points are set slightly apart. "
            "The dotted lines are the mean stated risk, with tails.",
        )
    rows = {"value": label, "strategy": "Strategy"}
    means = rows | {"runs": "Runs", "failed": "Failed"} | FIGURES
    if summary["stations_left_out"].any():
        means["stations_left_out"] = "Stations left out"
    honesty = (
        "Honest risks add up to about the number of runs with a wrong fix. The formal risk takes the "
        "model as true. The other allows for the tails that the data show."
    )
    parts = [
        table(ranking, _RANKING),
        paragraph(RANKING_RULE),
        picture,
        fold("Means", [table(summary, means)]),
        fold("Stated risks", [paragraph(honesty), table(summary, rows | _RISKS)]),
        warnings_section(about),
        making_section(about),
    ]
    sentence = f"{say_ranking(ranking)} {_sentence(summary)}"
    return document("phasebias: study", sentence, "plain", parts, f"phasebias study \N{MIDDLE DOT} {label}")
