"""A report at a glance: when and where its data are from, and one row for each signal."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from phasebias.messages import count, some
from phasebias.names import station_of
from phasebias.observations.losses import Reason
from phasebias.reports.by_signal import SignalPart, parts_of
from phasebias.reports.sentences import with_caveats
from phasebias.reports.signal_lines import poor_members, who_fixed_little
from phasebias.times import DAY, is_timed, ticks

if TYPE_CHECKING:
    from phasebias.reports.report import Report

_WORTH_A_WORD = 0.05
"""A smaller risk of a wrong closure is no doubt."""
_NAMED = 4
_NEARLY_A_DAY = 0.98 * DAY


def overview(report: "Report") -> pd.DataFrame:
    """Return signal, verdict, fixed (the range of the shares), bias_rms (the largest) and doubts."""
    rows = [
        (part.signal, part.verdict, _fixed(part.table("runs")), part.pairs["bias_rms"].max(), _doubts(part))
        for part in parts_of(report)
    ]
    return pd.DataFrame(rows, columns=["signal", "verdict", "fixed", "bias_rms", "doubts"])


def _fixed(runs: pd.DataFrame) -> str:
    solved = runs[(runs["status"] == "ok") & (runs["closures"] > 0)]
    if not len(solved):
        return ""
    return _range_of(100 * solved["closures_fixed"] // solved["closures"])


def _range_of(percents: pd.Series) -> str:
    least, most = int(percents.min()), int(percents.max())
    return f"{most}%" if least == most else f"{least} to {most}%"


def _doubts(part: SignalPart) -> str:
    """Return all that should make a reader look closer, the weightiest first."""
    runs, pairs, differences = part.table("runs"), part.pairs, part.differences
    suspects = part.table("suspects").drop_duplicates(["receiver", "satellite", "start"])
    by_size = differences.sort_values("difference", key=abs, ascending=False)
    lists = {
        "Failed": runs["solution"][runs["status"] != "ok"],
        "Odd one out": [name for signal, name in part.report.odd_ones.items() if signal == part.signal],
        "Suspect arcs": [f"{arc.receiver} {arc.satellite}" for arc in suspects.itertuples()],
        "Biases differ": by_size["satellite"][by_size["flagged"]].unique(),
        "In doubt": by_size["satellite"][by_size["doubted"]].unique(),
        "Misfit": runs["solution"][runs["misfit"] != ""] if "misfit" in runs else [],
    }
    sentences = [f"{words}: {some(list(names), _NAMED)}." for words, names in lists.items() if len(names)]
    if not sentences and "fit" in pairs and (pairs["fit"] == "disagree").any():
        sentences.append("The fit differs.")
    if len(with_caveats(pairs)):
        sentences.append("Some arcs differ, if both hold their biases steady.")
    sentences += [_what_is_open(pairs), who_fixed_little(runs), *poor_members(part.table("stations"))]
    if (risks := part.risks).max() > _WORTH_A_WORD:
        sentences.append(f"Risk of a wrong closure: {_range_of(np.rint(100 * risks.dropna()))}.")
    return " ".join(filter(None, sentences))


def _what_is_open(pairs: pd.DataFrame) -> str:
    if not len(pairs):
        return "Only one solution has it."
    still_open = pairs[pairs["verdict"] == "inconclusive"]
    if len(still_open):
        reason = still_open["message"].iloc[0].partition(". ")[0].partition(": ")[0].rstrip(".")
        return (
            f"{reason}."
            if len(still_open) == len(pairs)
            else f"{len(still_open)} of {len(pairs)} pairs stay open."
        )
    if "biases" in pairs and (unjudged := int((pairs["biases"] == "unknown").sum())):
        return f"Biases not judged in {unjudged} of {count(len(pairs), 'pair')}."
    return ""


def span_in_words(report: "Report") -> str:
    """Return when the data are from: "2016-01-05 (day 005)", with the hours if it is less than a day."""
    if not len(times := _times(report)):
        return ""
    first, last = times.min(), times.max()
    if not is_timed(times):
        return f"Epochs {first} to {last}"
    if first.date() != (last - pd.Timedelta(seconds=1)).date() and first != last:
        return f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"
    hours = "" if np.ptp(ticks(times)) > _NEARLY_A_DAY else f", {first:%H:%M} to {last:%H:%M}"
    return f"{first:%Y-%m-%d} (day {first:%j}){hours}"


def _times(report: "Report") -> pd.Series:
    """Return epochs that span the arcs; or else the biases of the solution with the shortest span."""
    if len(report.arcs):
        return pd.concat([report.arcs["start"], report.arcs["end"]])
    tables = [
        (own.biases, "epoch") if len(own.biases) else (own.differences, "start")
        for own in report.raw.values()
    ]
    spans = [pd.Series([rows[start].min(), rows["end"].max()]) for rows, start in tables if len(rows)]
    return min(spans, key=lambda span: np.ptp(ticks(span)), default=pd.Series())


def station_states(report: "Report") -> dict[str, str]:
    """Return each station's worst state on any signal: used, weighed down, left out, or gave nothing."""
    judged = report.stations if report.stations is not None else pd.DataFrame(columns=["receiver", "state"])
    in_rising_order = {
        "gave nothing": report.losses["receiver"] if report.losses is not None else (),
        "used": judged["receiver"] if len(judged) else _of_the_largest(report.arcs),
        "weighed down": judged["receiver"][judged["state"] == "downweighted"],
        "left out": judged["receiver"][judged["state"] == "excluded"],
    }
    states = {
        station_of(name): state for state, names in in_rising_order.items() for name in set(names) if name
    }
    if report.losses is not None:
        excluded = report.losses["receiver"][report.losses["reason"] == Reason.EXCLUDED.value]
        states |= {
            name: "left out" for name in map(station_of, set(excluded)) if states.get(name) == "gave nothing"
        }
    return dict(sorted(states.items()))


def _of_the_largest(arcs: pd.DataFrame) -> pd.Series:
    """Return the receivers of the solution that has the most. Another may spell the same ones otherwise."""
    sizes = arcs.groupby("solution", sort=False)["receiver"].nunique()
    return arcs["receiver"][arcs["solution"] == sizes.idxmax()] if len(arcs) else arcs["receiver"]


def stations_in_words(report: "Report") -> str:
    """Return "12 stations: BRST, BRUX and 10 more. Left out: CLAR."; nothing for solutions without any."""
    if not (states := station_states(report)):
        return ""
    sentences = [f"{count(len(states), 'station')}: {some(list(states), 12)}."]
    for state in ("left out", "gave nothing"):
        if names := [name for name, own in states.items() if own == state]:
            sentences.append(f"{state.capitalize()}: {some(names)}.")
    return " ".join(sentences)
