"""Put a report's tables together, from the solutions that enter it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from phasebias.circular import without_offsets
from phasebias.messages import log, some
from phasebias.network.network import layout_of
from phasebias.network.solution import Solution
from phasebias.numerics import threaded
from phasebias.parallel.forking import is_worth_processes, meanwhile
from phasebias.reports import schemas
from phasebias.reports.pair_rows import PairRows, pair_rows
from phasebias.reports.report import Report
from phasebias.reports.run_rows import run_rows
from phasebias.reports.schemas import table_of_parts, table_of_rows
from phasebias.solutions.entry import Entry
from phasebias.solutions.reference import reference_form
from phasebias.verdict.all_pairs import compare_all
from phasebias.verdict.answers import Rules
from phasebias.verdict.clock_products import Meet, Meeting
from phasebias.verdict.decision import Examiner
from phasebias.verdict.series import offset_groups
from phasebias.verdict.sides import Side, sides_of
from phasebias.verdict.whole_span import summed_up


def assemble(
    entries: Sequence[Entry], rules: Rules, asked: Sequence[str], reference: str | None, meet: Meet = Meeting
) -> Report:
    """Return the report on these solutions: each is scored, and every two are compared.

    `asked` are the signals that the user named, and `reference` is the receiver whose bias is zero in
    the reference solutions. `meet` may bring two narrow lanes onto one clock product.
    """
    log.info("Comparing the solutions")
    sides = [sides_of(entry) for entry in entries]
    examiner = Examiner(rules)
    pairs = compare_all(sides, examiner, meet, PairRows.of)
    if pairs and (lacking := [signal for signal in asked if signal not in {rows.signal for rows in pairs}]):
        log.warning(f"Not compared: {some(lacking)}, since no two solutions have that. Check --signal.")

    solved = [entry for entry, signals in zip(entries, sides, strict=True) if signals]
    every_side = [side for signals in sides for side in signals.values()]
    is_apart = is_worth_processes(sum(len(side.solution.biases) for side in every_side))
    with meanwhile(partial(_satellites, every_side), [pairs], is_apart) as summed_up_satellites:
        runs, references = run_rows(entries, sides, examiner), _reference_solutions(solved, reference)
        (satellites,) = summed_up_satellites()
    timed = every_side[0].timed if every_side else True
    return Report(
        runs=table_of_rows([rows.run for rows in runs], schemas.RUNS),
        pairs=table_of_rows(pair_rows(pairs, asked), schemas.PAIRS),
        suspects=table_of_parts((rows.suspects for rows in pairs), schemas.SUSPECTS, timed),
        satellites=table_of_parts(satellites, schemas.SATELLITES, timed),
        differences=table_of_parts((rows.satellites for rows in pairs), schemas.DIFFERENCES, timed),
        arcs=table_of_parts([rows.arcs for rows in runs], schemas.ARCS, timed),
        traces=table_of_parts((rows.traces for rows in pairs), schemas.TRACES, timed),
        residuals=table_of_parts((rows.residuals for rows in runs), schemas.RESIDUALS, timed),
        raw={entry.name: entry.solution for entry in solved},
        reference=references,
    )


def _satellites(sides: list[Side], pairs: list[PairRows]) -> list[pd.DataFrame]:
    """Return each side's rows of satellites.parquet: one bias for each satellite.

    Narrow lanes go with the first wide lane in that table, so that those which agree look alike.
    """
    tables: list[pd.DataFrame] = []
    first: dict[str, pd.Series] = {}
    for side in sides:
        if not len(series := _compared_series(side, pairs)):
            continue
        if side.wide and side.wide.signal in first:
            apart = series["name"].map(first[side.wide.signal]) - series["wide"]
            known = apart.notna()
            cycles = np.zeros(len(series))
            if known.any():
                cycles[known] = np.rint(
                    without_offsets(apart[known].to_numpy(), offset_groups(series[known]))
                )
            series = series.assign(value=series["value"] + side.coupling * cycles)
        table = summed_up(series).assign(solution=side.name, signal=side.signal).sort_values("satellite")
        first.setdefault(side.signal, table.set_index("satellite")["value"])
        tables.append(table)
    return tables


def _compared_series(side: Side, pairs: Sequence[PairRows]) -> pd.DataFrame:
    """Return a side's series; of a product, which may hold many days, the span that `pairs` compared."""
    series = side.series
    spans = [
        rows.span for rows in pairs if rows.span and rows.signal == side.signal and side.name in rows.names
    ]
    if side.own_data or not spans or not len(series):
        return series
    first, last = min(span.first for span in spans), max(span.last for span in spans)
    return series[(series["end"] >= first) & (series["start"] <= last)]


def _reference_solutions(entries: list[Entry], reference: str | None) -> dict[str, Solution]:
    """Return each entry's reference solution, by name, as tables alone."""

    def in_reference_form(entry: Entry) -> Solution:
        layouts = {signal: layout_of(network) for signal, network in entry.networks.items()}
        return replace(reference_form(entry.solution, layouts, reference), info={})

    names = [entry.name for entry in entries]
    return dict(zip(names, threaded(in_reference_form, entries), strict=True))
