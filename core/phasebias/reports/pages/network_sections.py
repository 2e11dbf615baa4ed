"""What the page says of all signals together: the stations, and the observations that were lost."""

import pandas as pd

from phasebias.messages import some
from phasebias.names import station_of
from phasebias.reports.by_signal import SignalPart
from phasebias.reports.overview import station_states
from phasebias.reports.pages.html import fold, paragraph, table
from phasebias.reports.pages.signal_section import picture
from phasebias.reports.report import Report
from phasebias.signals import by_importance

_STATIONS = {
    "station": "Station",
    "state": "State",
    "signals": "Signals",
    "observations": "Observations",
    "arcs": "Arcs",
    "reason": "Reason",
}
_LOSSES = {
    "reason": "Reason",
    "observations": "Observations",
    "share": "Share",
    "stations": "Most at",
    "satellites": "Most of",
}
_MOST_STATIONS = 1000
_NAMED = 3


def stations_section(report: Report) -> str:
    """Return the map and a row for each station. Solutions that came without observations have neither."""
    if report.stations is None or not (states := station_states(report)):
        return ""
    judged = report.stations[report.stations["receiver"] != ""]
    reasons = (judged["signal"].astype(str) + ": " + judged["reason"]).where(judged["reason"] != "", "")
    sums = (
        judged.assign(reason=reasons)
        .groupby(judged["receiver"].map(station_of))
        .agg(
            signals=("signal", lambda signals: " ".join(by_importance(signals))),
            observations=("observations", "sum"),
            arcs=("arcs", "sum"),
            reason=("reason", lambda own: "; ".join(filter(None, own))),
        )
    )
    rows = pd.DataFrame({"station": list(states), "state": list(states.values())}).join(sums, "station")
    rows = rows.sort_values("state", key=lambda state: state == "used", kind="stable")
    return fold(
        "Stations",
        [picture(SignalPart(report, ""), "map"), table(rows, _STATIONS, _MOST_STATIONS)],
        "stations",
    )


def losses_section(report: Report) -> str:
    """Return, for each signal, how many observations were dropped for each reason, and whose."""
    if report.losses is None or not len(report.losses):
        return ""
    parts = [
        paragraph("Each record of the files was used, or is counted here. losses.parquet has the details.")
    ]
    for signal in by_importance(report.losses["signal"]):
        part = SignalPart(report, signal)
        lost, stations = part.table("losses"), part.table("stations")
        used = (
            int(
                stations["observations"][
                    (stations["receiver"] != "") & (stations["state"] != "excluded")
                ].sum()
            )
            if len(stations)
            else 0
        )
        total = int(lost["observations"].sum())
        title = f"{signal}: {total:,} dropped, {used:,} used"
        parts.append(fold(title, [table(_by_reason(lost, total + used), _LOSSES)]))
    return fold("Losses", parts, "losses")


def _by_reason(lost: pd.DataFrame, records: int) -> pd.DataFrame:
    def most(rows: pd.DataFrame, column: str) -> str:
        return some(
            list(rows.groupby(column)["observations"].sum().sort_values(ascending=False).index), _NAMED
        )

    rows = [
        (reason, int(own["observations"].sum()), most(own, "receiver"), most(own, "satellite"))
        for reason, own in lost.groupby("reason")
    ]
    frame = pd.DataFrame(rows, columns=["reason", "observations", "stations", "satellites"])
    frame = frame.sort_values("observations", ascending=False)
    return frame.assign(share=(frame["observations"] / records).map("{:.1%}".format))
