"""A report: its tables, its verdict, and its folder."""

import os
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from textwrap import shorten
from typing import Any, Literal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from phasebias.messages import InputError, count, one_of, some
from phasebias.network.solution import STORED, Solution, tables_of
from phasebias.numerics import threaded
from phasebias.plots import Figure
from phasebias.reports.by_signal import SignalPart, parts_of
from phasebias.reports.overview import overview, span_in_words
from phasebias.reports.sentences import (
    counted,
    say_agreement,
    say_disagreement,
    say_finding,
    say_flagged,
    say_inconclusive,
    say_suspects,
)
from phasebias.reports.signal_lines import next_step, signal_line
from phasebias.storage.frames import records
from phasebias.storage.parquet import TOO_LARGE, check_format, read_provenance, write_table

PlotKind = Literal[
    "differences",
    "traces",
    "satellites",
    "series",
    "receivers",
    "arcs",
    "integers",
    "residuals",
    "delays",
    "coordinates",
    "map",
]
REPEAT = "repeat.toml"
"""The file with which `--config` repeats a report."""
_REQUIRED = ("runs", "pairs", "suspects", "satellites", "differences", "arcs")
_OPTIONAL = ("observations", "faults", "stations", "losses", "traces", "residuals")
_EXIT_CODES = {"agree": 0, "disagree": 1, "inconclusive": 3}
_LONGEST_REPR = 300


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """What `compare` and `diff` found. docs/tables.md gives the tables' columns."""

    runs: pd.DataFrame
    """How each solution fared on each signal."""
    pairs: pd.DataFrame
    """The verdict on each two solutions and signal, with its three answers and their evidence."""
    suspects: pd.DataFrame
    """The fewest arcs whose change would make a pair's integers agree."""
    satellites: pd.DataFrame
    """Each solution's bias of each satellite over the whole span, modulo one cycle."""
    differences: pd.DataFrame
    """Each pair's difference on each satellite, and whether that was flagged."""
    arcs: pd.DataFrame
    """Each solution's arcs: datum, fixed or float."""
    observations: pd.DataFrame | None = None
    """What the strategies were given. Only `compare` has this, `faults`, `stations` and `losses`."""
    faults: pd.DataFrame | None = None
    """The outliers and slips that screening found."""
    raw: dict[str, Solution] = field(default_factory=dict)
    """The solutions as they came, by name."""
    reference: dict[str, Solution] = field(default_factory=dict)
    """The same in the reference form, in which right solutions look alike."""
    about: dict[str, Any] = field(default_factory=dict)
    """The versions, options, inputs and warnings."""
    stations: pd.DataFrame | None = None
    """Whether each station was used, weighed down or left out, and why."""
    losses: pd.DataFrame | None = None
    """The observations that were dropped, by reason."""
    traces: pd.DataFrame | None = None
    """The differences along the time, of the satellites that stood out."""
    residuals: pd.DataFrame | None = None
    """Each solution's RMS residual, by station and elevation."""

    def __repr__(self) -> str:
        solutions = list(self.runs["solution"].unique())
        facts = [f"{count(len(solutions), 'solution')} ({some(solutions)})", span_in_words(self)]
        head = f"<Report: {self.verdict}; {'; '.join(filter(None, facts))}>"
        return f"{head}\n{shorten(self.sentence, _LONGEST_REPR)}"

    def _repr_html_(self) -> str:
        rows = self.overview().to_html(index=False, na_rep="", float_format="{:.3f}".format)
        return f"<p>{escape(span_in_words(self))}</p><p><b>{escape(self.sentence)}</b></p>{rows}"

    def overview(self) -> pd.DataFrame:
        """Return a row for each signal: its verdict, the share of closures fixed, bias RMS and doubts."""
        return overview(self)

    def plot(
        self, kind: PlotKind | None = None, signal: str | None = None, solution: str | None = None
    ) -> Figure:
        """Return one of the page's plots, as a matplotlib figure.

        Args:
            kind: Of all solutions: `differences` (what the verdict tested), `traces` (those along the time),
                `satellites`, `series` (their biases along the time) or `map`. Of one: `receivers`, `arcs`,
                `integers`, `residuals`, `delays` or `coordinates`. By default, the first that there is.
            signal: By default, the first of the overview.
            solution: For the plots of one. By default, the odd one out, or else the first.
        """
        from phasebias.plots.choosing import draw  # matplotlib is slow to load
        from phasebias.reports.report_plots import PLOTS

        signal = one_of("signal", signal, [part.signal for part in parts_of(self)])
        if solution is not None:
            one_of("solution", solution, list(self.runs["solution"][self.runs["signal"] == signal]))
        return draw(PLOTS, kind, SignalPart(self, signal, solution))

    @property
    def verdict(self) -> str:
        """`disagree` if any pair does; `agree` if all that count do, and none failed; else `inconclusive`."""
        verdicts = set(counted(self.pairs)["verdict"])
        if "disagree" in verdicts:
            return "disagree"
        if verdicts == {"agree"} and not self._failed():
            return "agree"
        return "inconclusive"

    @property
    def exit_code(self) -> int:
        """0, 1 or 3, for agree, disagree and inconclusive."""
        return _EXIT_CODES[self.verdict]

    @property
    def odd_ones(self) -> dict[str, str]:
        """By signal: the solution that is in every disagreement, while the others agree."""
        found = {signal: _odd_one(pairs) for signal, pairs in self.pairs.groupby("signal")}
        return {signal: name for signal, name in found.items() if name is not None}

    @property
    def sentence(self) -> str:
        """The verdict in plain words."""
        pairs, failed = counted(self.pairs), self._failed()
        verdicts = set(pairs["verdict"])
        if "disagree" in verdicts:
            sentences = say_disagreement(self.pairs, self.odd_ones)
            sentences += say_suspects(self.suspects)
            sentences += say_finding(pairs, self.runs) or say_flagged(self.differences)
        elif "inconclusive" in verdicts or not verdicts:
            sentences = say_inconclusive(pairs)
        else:
            sentences = say_agreement(self.pairs, some_failed=bool(failed))
        if failed:
            sentences.append(f"Failed: {some(failed)}.")
        return " ".join(sentences)

    def summary(self) -> dict[str, Any]:
        """Return the verdict and the small tables as plain data, as `--json` prints them."""
        return {
            "verdict": self.verdict,
            "exit_code": self.exit_code,
            "message": self.sentence,
            "signals": signal_lines(self),
            "next_step": next_step_of(self),
            "odd_one_out": self.odd_ones,
            "runs": records(self.runs),
            "pairs": records(self.pairs),
            "suspects": records(self.suspects),
            "warnings": self.about.get("warnings", []),
        }

    def _failed(self) -> list[str]:
        """Return the strategies that failed on some signal."""
        return list(self.runs["solution"][self.runs["status"] != "ok"].unique())


def _odd_one(pairs: pd.DataFrame) -> str | None:
    """Return the solution without which one signal's pairs would agree. One disagreement names nobody."""
    against = pairs[pairs["verdict"] == "disagree"]
    if len(against) < 2:
        return None
    for name in sorted(set(against["a"]) | set(against["b"])):
        among_others = set(pairs["verdict"][(pairs["a"] != name) & (pairs["b"] != name)])
        if "disagree" not in among_others and "agree" in among_others:
            return str(name)
    return None


def signal_lines(report: Report) -> list[str]:
    """Return one line for each signal that was compared. A report of format 1 lacks what they need."""
    lines = [line_of(report, signal) for signal in sorted(report.pairs["signal"].unique())]
    return [line for line in lines if line]


def line_of(report: Report, signal: str) -> str:
    """Return one signal's line; nothing if it was not compared."""
    part = SignalPart(report, signal)
    if "integers" not in report.pairs or not len(part.pairs):
        return ""
    runs, suspects, stations = (part.table(name) for name in ("runs", "suspects", "stations"))
    return signal_line(signal, part.pairs, runs, suspects, stations, _odd_one(part.pairs))


def next_step_of(report: Report) -> str:
    """Return what the user should do next; nothing for a report of format 1."""
    if "integers" not in report.pairs:
        return ""
    return next_step(report.pairs, report.runs, report.suspects)


def write_tables(report: Report, folder: Path) -> None:
    """Write a report's tables into `folder`, and its solutions into raw/NAME and reference/NAME there."""
    files = {}
    for name in _REQUIRED + _OPTIONAL:
        if (table := getattr(report, name)) is not None:
            files[folder / f"{name}.parquet"] = table
    for form, solutions in (("raw", report.raw), ("reference", report.reference)):
        for name, solution in solutions.items():
            for kind, table in tables_of(solution, STORED).items():
                files[folder / form / name / f"{kind}.parquet"] = table
    for _ in threaded(lambda path: write_table(files[path], path, report.about), files):
        pass


def read_table(path: Path) -> pd.DataFrame:
    """Return one of our own tables."""
    try:
        check_format(pq.read_schema(path), path)
        return pq.ParquetFile(path).read().to_pandas()
    except MemoryError:
        raise InputError(TOO_LARGE, path) from None
    except (pa.ArrowException, OSError) as error:
        problem = f"this table is missing or damaged ({error}). Make the report again."
        raise InputError(problem, path) from None


def read_report(folder: str | os.PathLike[str]) -> Report:
    """Return a report that was saved.

    Args:
        folder: The `out` of `compare` or `diff`.
    """
    folder = Path(folder)
    if not (folder / "runs.parquet").is_file():
        problem = "this is no report: it has no runs.parquet. Give the --out folder of compare or diff."
        raise InputError(problem, folder)
    tables = {name: read_table(folder / f"{name}.parquet") for name in _REQUIRED}
    tables |= _read_those_present(folder, _OPTIONAL)
    names = list(tables["runs"]["solution"].unique())
    return Report(
        **tables,
        raw=_read_solutions(folder / "raw", names),
        reference=_read_solutions(folder / "reference", names),
        about=read_provenance(folder / "runs.parquet"),
    )


def _read_solutions(folder: Path, names: list[str]) -> dict[str, Solution]:
    """Return the solutions in `folder`, by name. A strategy that failed throughout has none."""
    return {
        name: Solution(**_read_those_present(folder / name, STORED))
        for name in names
        if (folder / name).is_dir()
    }


def _read_those_present(folder: Path, names: tuple[str, ...]) -> dict[str, pd.DataFrame]:
    paths = {name: folder / f"{name}.parquet" for name in names}
    return {name: read_table(path) for name, path in paths.items() if path.exists()}
