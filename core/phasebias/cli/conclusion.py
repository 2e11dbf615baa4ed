"""The verdict of `compare` and `diff`, as the terminal shows it."""

from pathlib import Path
from typing import TYPE_CHECKING

from phasebias.cli.terminal import say, say_json, say_saved, say_table

if TYPE_CHECKING:
    import pandas as pd

    from phasebias.reports.report import Report

_RUN_TITLES = {
    "solution": "solution",
    "signal": "signal",
    "status": "status",
    "closures": "closures",
    "closures_fixed": "fixed",
    "failure_probability_with_tails": "risk",
    "seconds": "seconds",
}
_PAIR_TITLES = {
    "a": "a",
    "b": "b",
    "signal": "signal",
    "verdict": "verdict",
    "integers": "integers",
    "biases": "biases",
    "fit": "fit",
    "bias_rms": "bias RMS",
}
_QUESTIONS = ("integers", "biases", "fit")
_MOST_PAIRS = 30
"""Of more, those that agree are left to their signal's line."""
_MOST_FINDINGS = 8
"""More would push the tables off the screen. The report has them all."""


def conclude(report: "Report", out: Path | None, as_json: bool, all_pairs: bool) -> int:
    """Print a report, and return its exit code. Without `all_pairs`, only those that disagree are shown."""
    from phasebias.reports.report import next_step_of, signal_lines

    if as_json:
        say_json(report.summary())
        return report.exit_code
    pairs = report.pairs if all_pairs else report.pairs[report.pairs["verdict"] == "disagree"]
    if len(pairs) > _MOST_PAIRS:
        pairs = pairs[pairs["verdict"] != "agree"]
    _say_tables(report, pairs)
    _say_remarks(report, pairs)
    for line in signal_lines(report):
        say(line)
    say()
    say(report.sentence)
    say(f"Next: {next_step_of(report)}")
    say_saved("Report", out and out / "report.html")
    return report.exit_code


def _say_tables(report: "Report", pairs: "pd.DataFrame") -> None:
    """Print the runs and the pairs. A solution of biases alone has no figures, and so no row."""
    from phasebias.reports.pair_cells import say_tolerance, with_answers

    runs = report.runs
    with_figures = runs[(runs["closures"] > 0) | runs["seconds"].notna()]
    if len(with_figures):
        say_table(with_figures, _RUN_TITLES)
    if len(pairs):
        unasked = [question for question in _QUESTIONS if (pairs[question] == "unknown").all()]
        say_table(with_answers(pairs).drop(columns=unasked), _PAIR_TITLES)
        say(say_tolerance(report.about["options"]["tolerance"]))
        say()


def _say_remarks(report: "Report", pairs: "pd.DataFrame") -> None:
    """Print what the runs said, and what was found in the pairs beyond the verdict's own sentence."""
    notes = [
        f"{run.solution} on {run.signal}: {run.message}" for run in report.runs.itertuples() if run.message
    ]
    if len(notes) > _MOST_FINDINGS:
        failed = report.runs[report.runs["status"] != "ok"]
        notes = [f"{run.solution} on {run.signal}: {run.message}" for run in failed.itertuples()]
    notes += report.about.get("stood_aside", [])
    findings = [
        f"{pair.a} and {pair.b} on {pair.signal}: {pair.message}"
        for pair in pairs.itertuples()
        if pair.message and pair.message not in report.sentence and not pair.set_aside
    ]
    if len(pairs) == 1:
        findings += _evidence(pairs.iloc[0], report.sentence)
    if len(findings) > _MOST_FINDINGS:
        findings[_MOST_FINDINGS:] = [f"The report has the findings of {len(findings) - _MOST_FINDINGS} more."]
    for line in notes + findings:
        say(line)
    if notes or findings:
        say()


def _evidence(pair: "pd.Series", said: str) -> list[str]:
    """Return what a pair's answers rest on, where that has not been `said` and is no finding."""
    texts = {name: pair[f"{name}_evidence"] for name in _QUESTIONS if pair[name] != "disagree"}
    return [f"{name.capitalize()}: {text}" for name, text in texts.items() if text not in said]
