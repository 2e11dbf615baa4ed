"""report.html, drawn from a report's tables alone."""

from phasebias.parallel.forking import spread
from phasebias.plots.canvas import plotting
from phasebias.reports.by_signal import SignalPart, parts_of
from phasebias.reports.overview import span_in_words
from phasebias.reports.pages.first_screen import first_screen
from phasebias.reports.pages.html import bullets, document, heading, link
from phasebias.reports.pages.network_sections import losses_section, stations_section
from phasebias.reports.pages.provenance import making_section, warnings_section
from phasebias.reports.pages.signal_section import signal_section
from phasebias.reports.report import Report, line_of


def report_page(report: Report) -> str:
    """Return the page: one screen that says it all, and the folded detail."""
    parts = parts_of(report)
    anchors = {part.signal: f"signal-{place}" for place, part in enumerate(parts, 1)}

    def section(part: SignalPart) -> str:
        is_open = part is parts[0] and (part.verdict != "agree" or len(parts) == 1)
        return signal_section(part, line_of(report, part.signal), anchors[part.signal], is_open)

    with plotting():
        rows = sum(len(solution.biases) for solution in report.reference.values())
        signals = spread(section, parts, rows, "Drawing the report")
        others = {
            ("Stations", "stations"): stations_section(report),
            ("Losses", "losses"): losses_section(report),
            ("Warnings", "warnings"): warnings_section(report.about),
            ("Inputs and options", "making"): making_section(report.about),
        }
    menu = "".join(link(*target) for target, content in others.items() if content)
    body = [
        *first_screen(report, anchors),
        f"<nav>{menu}</nav>",
        heading("Signals"),
        *signals,
        bullets(report.about.get("stood_aside", [])),
        heading("Data and making"),
        *others.values(),
    ]
    span = span_in_words(report)
    above = " \N{MIDDLE DOT} ".join(filter(None, ["phasebias report", span]))
    return document(f"phasebias: {report.verdict}", report.sentence, report.verdict, body, above)
