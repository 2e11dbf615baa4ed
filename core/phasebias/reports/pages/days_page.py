"""summary.html: a batch's days, with links to their reports, and the biases and coordinates along them."""

from collections.abc import Mapping
from html import escape
from typing import Any

import pandas as pd

from phasebias.plots.canvas import plotting
from phasebias.plots.day_plots import along_days, stations_along_days, verdict_strip
from phasebias.reports.day_coordinates import LOCAL, followed_stations, moves_in
from phasebias.reports.days import days_sentence, followed, jumps_in
from phasebias.reports.pages.html import badge, document, fold, heading, image, link, marked_up, table
from phasebias.reports.pages.provenance import making_section, warnings_section
from phasebias.signals import by_importance, wide_lane_of

_DAYS = {"day": "Day", "verdict": "Verdict", "message": "Finding"}
_JUMPS = {"day": "Day", "signal": "Signal", "satellite": "Satellite", "step": "Step (cycle)"}
_SATELLITES = {
    "satellite": "Satellite",
    "days": "Days",
    "repeatability": "Repeatability (cycle)",
    "jumps": "Jumps",
}
_MOVES = {"day": "Day", "station": "Station", "step": "Step (m)"}
_STATIONS = {"station": "Station", "days": "Days"} | {axis: f"RMS {axis} (mm)" for axis in LOCAL}
_FEW_DAYS = 15
"""So many fit the first screen."""


def days_page(
    summary: pd.DataFrame,
    satellites: pd.DataFrame,
    about: Mapping[str, Any],
    coordinates: pd.DataFrame | None = None,
) -> str:
    """Return the page."""
    days, verdicts = list(summary["day"]), set(summary["verdict"])
    is_routine = (summary["verdict"] == "agree") & (len(summary) > _FEW_DAYS)
    shown, jumps = followed(satellites), jumps_in(satellites)
    with plotting():
        parts = [
            image(verdict_strip(summary), "The verdict of each day."),
            _days_table(summary[~is_routine]),
            fold("The days that agree", [_days_table(summary[is_routine])]),
        ]
        if len(jumps):
            parts += [heading("Jumps"), table(jumps.assign(day=_links(jumps["day"])), _JUMPS)]
        parts.append(heading("Satellite biases along the days") if len(shown) else "")
        for place, signal in enumerate(by_importance(shown["signal"])):
            parts.append(
                fold(signal, _signal_parts(shown[shown["signal"] == signal], days), is_open=not place)
            )
        if coordinates is not None:
            parts += _coordinate_parts(coordinates, days)
    parts += [heading("Making"), warnings_section(about), making_section(about)]
    tone = "agree" if verdicts == {"agree"} else "inconclusive"
    tone = "disagree" if "disagree" in verdicts else tone
    above = f"phasebias batch \N{MIDDLE DOT} {' to '.join(dict.fromkeys([days[0], days[-1]]))}"
    return document("phasebias: days", days_sentence(summary, satellites, coordinates), tone, parts, above)


def _links(days: pd.Series) -> pd.Series:
    return marked_up((link(day, path=f"{day}/report.html") for day in days), days.index)


def _days_table(days: pd.DataFrame) -> str:
    """A day that failed has no report to link to."""
    names = [
        escape(day) if status == "failed" else linked
        for day, status, linked in zip(days["day"], days["status"], _links(days["day"]), strict=True)
    ]
    rows = days.assign(
        day=marked_up(names, days.index), verdict=marked_up(map(badge, days["verdict"]), days.index)
    )
    return table(rows, _DAYS, most=len(rows))


def _signal_parts(rows: pd.DataFrame, days: list[str]) -> list[str]:
    each = rows.groupby("satellite").agg(
        days=("day", "size"), repeatability=("repeatability", "first"), jumps=("jump", "sum")
    )
    caption = (
        f"The satellite biases of {rows['solution'].iloc[0]} along the days, with whole cycles and each "
        "day's common offset removed."
    )
    if wide_lane_of(rows["signal"].iloc[0]):
        caption += " They count from each day's own clocks, and so hold the steps of those at midnight."
    return [
        image(along_days(rows, days), caption),
        fold("Repeatability", [table(each.reset_index(), _SATELLITES)]),
    ]


def _coordinate_parts(coordinates: pd.DataFrame, days: list[str]) -> list[str]:
    rows, moves = followed_stations(coordinates), moves_in(coordinates)
    squares = (rows[LOCAL] ** 2).groupby(rows["station"])
    each = (1000 * squares.mean() ** 0.5).map("{:.1f}".format).assign(days=squares.size())
    caption = (
        f"The coordinates of {rows['solution'].iloc[0]} about each station's median. Where positions were "
        "given they are held near those, unless --coordinates free is set."
    )
    return [
        heading("Coordinates along the days"),
        table(moves.assign(day=_links(moves["day"])), _MOVES) if len(moves) else "",
        image(stations_along_days(rows, days), caption),
        fold("Repeatability", [table(each.reset_index(), _STATIONS, most=len(each))]),
    ]
