"""report.html, drawn from a report's tables alone."""

from html import escape

import pandas as pd

from phasebias.hosting.spreading import spread
from phasebias.messages import count
from phasebias.network.solution import Solution
from phasebias.reports import plots
from phasebias.reports.html import (
    bullets,
    document,
    heading,
    image,
    paragraph,
    plotting,
    provenance_section,
    table,
)
from phasebias.reports.pair_cells import say_tolerance, with_answers, with_shares
from phasebias.reports.report import Report, next_step_of, signal_lines
from phasebias.signals import wide_lane_of
from phasebias.times import is_timed
from phasebias.verdict.series import satellite_series
from phasebias.verdict.whole_span import summed_up

_RUNS = {
    "solution": "Solution",
    "status": "Status",
    "arcs": "Arcs",
    "closures": "Closures",
    "closures_fixed": "Fixed",
    "risk": "Risk of a wrong closure",
    "residual_rms": "Residual RMS (cycle)",
    "observations_used": "Observations used",
    "seconds": "Time (s)",
}
_MODEL = {
    "observations": "Observations",
    "rank_defect": "Rank defect",
    "arc_sigma": "Arc sigma (cycle)",
    "variance_factor": "Variance factor",
    "model_test": "Overall model test",
    "model_test_critical": "Its critical value",
    "adop": "ADOP (cycle)",
}
_STATIONS = {
    "name": "Name",
    "state": "State",
    "observations": "Observations",
    "arcs": "Arcs",
    "residual_rms": "Residual RMS (cycle)",
    "reason": "Reason",
}
_PAIRS = {
    "a": "A",
    "b": "B",
    "verdict": "Verdict",
    "integers": "Integers",
    "biases": "Biases",
    "fit": "Fit",
    "closures_compared": "Closures fixed in both",
    "satellites_compared": "Satellites",
    "bias_rms": "Bias RMS (cycle)",
    "arc_shares": "Share of A's, B's arcs",
    "bias_shares": "Share of A's, B's biases",
}
_EVIDENCE = {
    "a": "A",
    "b": "B",
    "integers_evidence": "Integers",
    "biases_evidence": "Biases",
    "fit_evidence": "Fit",
}
_SUSPECTS = {
    "a": "A",
    "b": "B",
    "group": "Group",
    "receiver": "Receiver",
    "satellite": "Satellite",
    "start": "Start",
    "end": "End",
    "cycles": "B minus A (cycle)",
    "loop": "Shortest loop that shows it",
}


def _deciding_figure(pair: pd.Series) -> str:
    """Return the figure on which a pair's verdict rests. A report of format 1 has only the RMS."""
    if pair["suspects"]:
        return count(pair["suspects"], "suspect")
    if "integers" not in pair:
        return f"{pair['bias_rms']:.3f} cycle" if pair["satellites_compared"] else ""
    if pair["verdict"] == "inconclusive":
        return ""
    if pair["biases"] == pair["verdict"]:
        return f"biases {pair['bias_difference']:.3f} cycle"
    if pair["fit"] == "disagree":
        return f"fit {pair['fit_difference']:.3f} cycle"
    return count(pair["closures_compared"] + pair["closures_as_floats"], "closure")


def _pair_tables(report: Report, pairs: pd.DataFrame) -> list[str]:
    """Return the pairs' findings, their answers, and the evidence for those. Agreeing pairs come last."""
    pairs = pairs.sort_values("verdict", key=lambda verdict: verdict == "agree", kind="stable")
    findings = bullets([f"{row.a} and {row.b}: {row.message}" for row in pairs.itertuples() if row.message])
    answers = table(
        with_answers(with_shares(pairs)),
        {key: title for key, title in _PAIRS.items() if key in pairs or "shares" in key},
    )
    if "integers" not in pairs:
        return [findings, answers]
    tolerance = paragraph(say_tolerance(report.about.get("options", {}).get("tolerance", 0.1)))
    summary = "<summary>The evidence, and what it could not have seen</summary>"
    return [findings, answers, tolerance, f"<details>{summary}{table(pairs, _EVIDENCE)}</details>"]


def _matrix(pairs: pd.DataFrame, names: list[str]) -> str:
    cells = {}
    for _, row in pairs.iterrows():
        detail = _deciding_figure(row)
        cells[row.a, row.b] = cells[row.b, row.a] = (
            f'<td class="{escape(row.verdict)}">{escape(row.verdict)}<small>{detail}</small></td>'
        )
    head = "".join(f"<th>{escape(name)}</th>" for name in names)
    rows = "".join(
        f"<tr><th>{escape(a)}</th>{''.join(cells.get((a, b), '<td></td>') for b in names)}</tr>"
        for a in names
    )
    return f'<div class="scroll"><table class="matrix"><tr><th></th>{head}</tr>{rows}</table></div>'


def _of(frame: pd.DataFrame, signal: str) -> pd.DataFrame:
    return frame[frame["signal"] == signal] if len(frame) else frame


def _with_risk(runs: pd.DataFrame) -> pd.DataFrame:
    """Add the risk that allows for the data's tails. A report of format 1 has only the formal one."""
    return runs.assign(risk=runs.get("failure_probability_with_tails", runs["failure_probability"]))


def _poor_members(report: Report, signal: str) -> list[str]:
    if report.stations is None:
        return []
    poor = _of(report.stations, signal).query("state != 'used'")
    if not len(poor):
        return []
    named = poor.assign(name=poor["receiver"] + poor["satellite"])
    return [heading("Weighed down or left out", 3), table(named, _STATIONS)]


def _bias_plots(report: Report, signal: str, order: list[str]) -> list[str]:
    satellites = _of(report.satellites, signal)
    if not len(satellites):
        return []
    caption = (
        "One bias a satellite for the whole span, modulo one cycle, with its sigma. Each solution's "
        "common offset is removed."
    )
    parts = [heading("Satellite biases", 3), image(plots.satellite_biases(satellites, order), caption)]
    series = {
        name: _of(report.reference[name].biases, signal)
        for name in order
        if name in set(satellites["solution"]) & set(report.reference)
    }
    series = {name: rows[rows["kind"] == "satellite"] for name, rows in series.items() if len(rows)}
    if series:
        series = {
            name: rows
            for name, rows in series.items()
            if is_timed(rows["epoch"]) == is_timed(next(iter(series.values()))["epoch"])
        }
        first, last = (
            max(rows["epoch"].min() for rows in series.values()),
            min(rows["end"].max() for rows in series.values()),
        )
        series = {
            name: rows[(rows["end"] >= first) & (rows["epoch"] <= last)] for name, rows in series.items()
        }
    means = _in_their_own_gauges(series) if wide_lane_of(signal) and series else satellites
    if figure := plots.bias_series(series, means, order):
        parts.append(
            image(
                figure,
                "The biases along time, each about its own mean and without each epoch's common offset.",
            )
        )
    return parts


def _in_their_own_gauges(series: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return narrow lanes' means like satellites.parquet, but each on its reference solution's wide lane."""
    means = [
        summed_up(satellite_series(Solution(biases=rows))).assign(solution=name)
        for name, rows in series.items()
        if len(rows)
    ]
    return pd.concat(means) if means else pd.DataFrame(columns=["solution", "satellite", "value"])


def _signal_section(report: Report, signal: str, order: list[str]) -> list[str]:
    pairs, runs, suspects, arcs = (
        _of(frame, signal) for frame in (report.pairs, report.runs, report.suspects, report.arcs)
    )
    parts = [heading(f"Signal {signal}")]
    if len(pairs):
        names = [name for name in order if name in {*pairs["a"], *pairs["b"]}]
        parts += [heading("Pairs", 3), _matrix(pairs, names), *_pair_tables(report, pairs)]
    if len(suspects):
        note = (
            "The fewest arcs whose change would make the pair agree. The data cannot tell apart the "
            "arcs of one group."
        )
        parts += [heading("Suspects", 3), paragraph(note), table(suspects, _SUSPECTS)]
    parts += [
        heading("Solutions", 3),
        table(_with_risk(runs), _RUNS),
        bullets([f"{r.solution}: {r.message}" for r in runs.itertuples() if r.message]),
    ]
    if len(modelled := runs.dropna(subset="observations")):
        parts.append(table(modelled.drop_duplicates(list(_MODEL)), _MODEL))
    if report.faults is not None:
        kinds = list(_of(report.faults, signal)["kind"])
        parts.append(
            paragraph(
                f"Screening dropped {count(kinds.count('outlier'), 'outlier')} and split arcs at "
                f"{count(kinds.count('slip'), 'slip')}."
            )
        )
    parts += _poor_members(report, signal)
    parts += _bias_plots(report, signal, order)
    if len(arcs):
        name = (
            report.odd_ones.get(signal)
            if report.odd_ones.get(signal) in set(arcs["solution"])
            else arcs["solution"].iloc[0]
        )
        own = arcs[arcs["solution"] == name]
        parts += [
            heading("Arcs and closures", 3),
            image(
                plots.arcs_by_station(own, suspects),
                f"The arcs of {name}, a line for each satellite, with the suspects of all pairs.",
            ),
            image(
                plots.closure_histogram(own),
                f"The closures of {name}, on a tree of its longest fixed arcs: before fixing where "
                "the observations are at hand.",
            ),
        ]
    return parts


def report_page(report: Report) -> str:
    """Return the page. Signals with a disagreement come first, then those that were compared."""
    order, compared = list(report.runs["solution"].unique()), set(report.pairs["signal"])
    against = set(report.pairs["signal"][report.pairs["verdict"] == "disagree"])
    signals = sorted(
        set(report.runs["signal"]), key=lambda signal: (signal not in against, signal not in compared, signal)
    )
    alone = report.runs[~report.runs["signal"].isin(compared)] if compared else report.runs[:0]
    shown = [signal for signal in signals if signal not in set(alone["signal"])]
    rows = sum(len(solution.biases) for solution in report.reference.values())
    with plotting():
        sections = spread(lambda signal: _signal_section(report, signal, order), shown, rows)
    parts = [part for section in sections for part in section]
    if len(alone):
        parts += [
            heading("Signals that only one solution has"),
            table(_with_risk(alone), {"signal": "Signal"} | _RUNS | {"message": "Note"}),
        ]
    opening = [bullets(signal_lines(report))]
    if step := next_step_of(report):
        opening.append(paragraph(f"Next: {step}"))
    return document(
        f"phasebias: {report.verdict}",
        report.sentence,
        report.verdict,
        [*opening, *parts, bullets(report.about.get("stood_aside", [])), *provenance_section(report.about)],
    )
