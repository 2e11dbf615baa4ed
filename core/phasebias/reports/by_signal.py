"""One signal's part of a report."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from phasebias.names import shortened
from phasebias.network.solution import Solution, one_signal
from phasebias.reports.sentences import counted
from phasebias.signals import by_importance

if TYPE_CHECKING:
    from phasebias.reports.report import Report

_LONGEST_NAME = 16
_URGENCY = ("disagree", "inconclusive", "agree", "set aside", "alone")


@dataclass(frozen=True)
class SignalPart:
    """A report's tables, as far as they speak of one signal."""

    report: "Report"
    signal: str
    chosen: str | None = None
    """The solution whose own plots are wanted."""

    def table(self, name: str) -> pd.DataFrame:
        """Return this signal's rows of a table; none if the report lacks it."""
        rows = getattr(self.report, name)
        if rows is None or not len(rows):
            return pd.DataFrame() if rows is None else rows
        return rows[rows["signal"] == self.signal]

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Its rows of pairs.parquet."""
        return self.table("pairs")

    @property
    def risks(self) -> pd.Series:
        """Each run's risk of a wrong closure, with the data's tails. Format 1 has only the formal one."""
        runs = self.table("runs")
        return runs.get("failure_probability_with_tails", runs["failure_probability"])

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Its rows of differences.parquet. Format 1 tested the means, and of all satellites."""
        rows = self.table("differences")
        defaults = {
            "difference": rows["mean"],
            "sigma": 0.0,
            "judged": True,
            "doubted": False,
            "scattered": False,
        }
        return rows.assign(**{name: value for name, value in defaults.items() if name not in rows})

    @property
    def verdict(self) -> str:
        """That of its pairs; `set aside` if it was too weak to count, and `alone` if one solution has it."""
        runs, verdicts = self.table("runs"), set(counted(self.pairs)["verdict"])
        if "disagree" in verdicts:
            return "disagree"
        if "inconclusive" in verdicts or (runs["status"] != "ok").any():
            return "inconclusive"
        if verdicts:
            return "agree"
        return "set aside" if len(self.pairs) else "alone"

    @property
    def order(self) -> list[str]:
        """All the report's solutions, so that each has one colour throughout."""
        return list(self.report.runs["solution"].unique())

    @cached_property
    def short(self) -> dict[str, str]:
        """The solutions' names as tables show them."""
        return shortened(self.order, _LONGEST_NAME)

    @property
    def tolerance(self) -> float:
        """In cycles."""
        return float(self.report.about.get("options", {}).get("tolerance", 0.1))

    @cached_property
    def solutions(self) -> dict[str, Solution]:
        """The reference solutions that have it, by name."""
        names, reference = self.table("runs")["solution"], self.report.reference
        return {name: one_signal(reference[name], self.signal) for name in names if name in reference}

    @cached_property
    def shown(self) -> str | None:
        """The solution whose arcs and residuals are drawn: the odd one out, else the first that has arcs."""
        with_arcs = list(self.table("arcs")["solution"].unique())
        odd = self.report.odd_ones.get(self.signal)
        return self.chosen or (odd if odd in with_arcs else next(iter(with_arcs), None))

    def own(self, name: str) -> pd.DataFrame:
        """Return the shown solution's rows of a table."""
        rows = self.table(name)
        return rows[rows["solution"] == self.shown] if len(rows) else rows

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """The shown solution's coordinates and delays."""
        raw = self.report.raw.get(self.shown or "", Solution()).parameters
        return raw[raw["signal"] == self.signal] if len(raw) else raw


def parts_of(report: "Report") -> list[SignalPart]:
    """Return the signals: those that disagree first, then the open ones; among equals, the most used."""
    parts = [SignalPart(report, signal) for signal in by_importance(report.runs["signal"].unique())]
    return sorted(parts, key=lambda part: _URGENCY.index(part.verdict))
