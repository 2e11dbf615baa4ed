"""What a reader must see without scrolling: the stations, a row for each signal, the next step, warnings."""

from collections.abc import Mapping
from html import escape

from phasebias.reports.like_warnings import is_routine, merged
from phasebias.reports.overview import overview, stations_in_words
from phasebias.reports.pages.html import badge, link, marked_up, paragraph, table, with_code
from phasebias.reports.report import Report, next_step_of

_TITLES = {
    "signal": "Signal",
    "verdict": "Verdict",
    "fixed": "Closures fixed",
    "bias_rms": "Bias RMS",
    "doubts": "Doubts",
}
_MOST_WARNINGS = 4
_LONGEST_WARNING = 150


def first_screen(report: Report, anchors: Mapping[str, str]) -> list[str]:
    """Return its parts. `anchors` are those of the signals that have a section."""
    step = next_step_of(report)
    return [
        paragraph(stations_in_words(report)),
        signals_table(report, anchors),
        f'<p class="next">Next: {with_code(step)}</p>' if step else "",
        _warnings_that_matter(report.about.get("warnings", [])),
    ]


def signals_table(report: Report, anchors: Mapping[str, str]) -> str:
    """Return the overview, with a link from each signal that has an anchor."""
    rows = overview(report)
    names = (link(name, anchors[name]) if name in anchors else escape(name) for name in rows["signal"])
    shown = rows.assign(
        signal=marked_up(names, rows.index),
        verdict=marked_up(map(badge, rows["verdict"]), rows.index),
        bias_rms=rows["bias_rms"].map("{:.3f}".format).replace("nan", ""),
    )
    return table(shown, _TITLES, style="overview", prose=["doubts"])


def _warnings_that_matter(warnings: list[str]) -> str:
    """Return the start of each that is not routine. Those of the solving come last, and weigh most."""
    lines = merged(warning for warning in warnings if not is_routine(warning))[::-1]
    items = [f"Warning: {escape(_opening(line))}" for line in lines[:_MOST_WARNINGS]]
    if len(lines) > _MOST_WARNINGS:
        items[-1] += f" {link('There are more warnings', 'warnings')}."
    return f'<ul class="warnings">{"".join(f"<li>{item}</li>" for item in items)}</ul>' if items else ""


def _opening(warning: str) -> str:
    if len(warning) <= _LONGEST_WARNING:
        return warning
    start = warning[:_LONGEST_WARNING]
    return f"{start.rpartition('. ')[0]}." if ". " in start else f"{start.rpartition(' ')[0] or start} ..."
