"""A solution's tables, checked and in one form, whoever wrote them.

Each `clean_` function raises an InputError that names the first bad row. Its `signal` is that of the
rows if the table has no such column.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from phasebias.formats.plain_table import Table
from phasebias.messages import InputError
from phasebias.names import satellite_name, signal_name
from phasebias.network.solution import STORED, Solution, tables_of
from phasebias.network.timescales import MODEL_COLUMN
from phasebias.numerics import Array
from phasebias.observations.phase_columns import METHOD, METHODS
from phasebias.storage.parquet import write_table
from phasebias.times import is_timed, labels, ticks

PAIR = ["signal", "receiver", "satellite"]
_ARC_COLUMNS = [*PAIR, "arc", "start", "end"]
_WHOLE = 1e-6
"""Cycles. A value this near to an integer was written as one."""
_NO_TICK = -(2**62)
"""A tick that no epoch has."""

_Columns = dict[str, Array | pd.Categorical]


def clean_table(table: Table, signal: str, kind: str | None = None) -> Solution:
    """Return a solution of one table. Its columns tell which it is, unless `kind` does."""
    cleaners = {
        "ambiguities": clean_ambiguities,
        "biases": clean_biases,
        "differences": clean_differences,
        "tracks": clean_tracks,
        "parameters": clean_parameters,
    }
    if kind is None:
        kind = _kind_of(table)
    return Solution(**{kind: cleaners[kind](table, signal)}, info={})


def _kind_of(table: Table) -> str:
    """Return which table of a solution has such columns. Tracks are never guessed."""
    if "receiver_a" in table:
        return "differences"
    if "float_value" in table and "kind" in table:
        return "parameters"
    if "kind" in table or "name" in table:
        return "biases"
    if "epoch" in table and "receiver" not in table:
        return "biases"
    return "ambiguities"


def clean_ambiguities(table: Table, signal: str) -> pd.DataFrame:
    """Return an ambiguities table. Without a `fixed` column, that one is left for `mark_fixed`."""
    table.require("ambiguities", "receiver", "satellite", "start", "end", "value")
    arcs = _arcs(table, signal).assign(**_values(table))
    _refuse_duplicates(table, arcs, [*PAIR, "arc"])
    arcs["end"] = _ends_before_next_start(arcs)
    if table.filled("fixed"):
        arcs.insert(arcs.columns.get_loc("value") + 1, "fixed", table.flags("fixed"))
    if table.filled(MODEL_COLUMN):
        arcs = _with_model(arcs, table)
    return arcs


def _with_model(arcs: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Keep the cells that name a steady side. Another program's column of that name means nothing here."""
    text = table.frame[MODEL_COLUMN].astype(str).str.strip()
    names_a_side = text.str.fullmatch(r"(satellites|receivers):\S+( \S+)?").fillna(False).to_numpy(bool)
    return arcs.assign(**{MODEL_COLUMN: text.where(names_a_side).to_numpy()}) if names_a_side.any() else arcs


def clean_tracks(table: Table, signal: str) -> pd.DataFrame:
    """Return a tracks table: the unbroken stretches of the arcs."""
    table.require("tracks", "receiver", "satellite", "arc", "start", "end")
    return _arcs(table, signal)


def clean_biases(table: Table, signal: str) -> pd.DataFrame:
    """Return a biases table. One with a `satellite` column in place of `kind` and `name` is taken too."""
    if "name" not in table and "satellite" in table:
        table.frame = table.frame.assign(kind="satellite", name=table.frame["satellite"])
    table.require("biases", "epoch", "kind", "name", "value")
    owners = _kinds_and_names(table)
    biases = pd.DataFrame(_signal_and_span(table, "epoch", signal) | owners | _values(table))
    _refuse_duplicates(table, biases, ["signal", "epoch", "kind", "name"])
    for column in ("part", "stretch"):
        if table.filled(column):
            biases[column] = table.numbers(column, optional=True)
    if table.filled("clock_product"):
        biases = biases.assign(**_products(table))
    if table.filled(METHOD):
        biases[METHOD] = pd.Categorical(table.frame[METHOD].astype(object), METHODS)
    return biases


def _products(table: Table) -> _Columns:
    """Return those columns that the table fills, of the clocks and antennas that its biases go with."""
    columns: _Columns = {}
    for column in filter(table.filled, ("clock", "clock_sigma")):
        columns[column] = table.numbers(column, optional=True)
    for column in filter(table.filled, ("clock_product", "antenna_model")):
        names = table.frame[column]
        columns[column] = pd.Categorical(names.where(names != "")).rename_categories(str)
    return columns


def clean_parameters(table: Table, signal: str) -> pd.DataFrame:
    """Return a table of coordinates and delays."""
    table.require("parameters", "kind", "name", "epoch", "value")
    names = {"signal": table.names("signal", signal_name, signal), "kind": table.names("kind", str.lower)}
    rows = pd.DataFrame(names | {"name": table.names("name")}).astype(str)
    rows = rows.assign(epoch=table.epochs("epoch"), value=table.numbers("value"))
    _refuse_duplicates(table, rows, ["signal", "kind", "name", "epoch"])
    for column in ("sigma", "float_value", "float_sigma"):
        rows[column] = table.numbers(column, optional=True) if table.filled(column) else np.nan
    return rows


def clean_differences(table: Table, signal: str) -> pd.DataFrame:
    """Return a table of double differences: (a, a) - (a, b) - (b, a) + (b, b), receiver first."""
    receivers, satellites = ["receiver_a", "receiver_b"], ["satellite_a", "satellite_b"]
    table.require("double differences", *receivers, *satellites, "start", "end", "value")
    names = {column: table.names(column) for column in receivers}
    names |= {column: table.names(column, satellite_name) for column in satellites}
    rows = pd.DataFrame(_signal_and_span(table, "start", signal) | names)
    rows = rows.astype(dict.fromkeys(["signal", *names], str))
    for first, second in (receivers, satellites):
        table.refuse(rows[first] == rows[second], second, "is differenced with itself. Mend the row")
    rows = rows.assign(**_values(table))
    if table.filled("fixed"):
        rows["fixed"] = table.flags("fixed")
    return rows


def _signal_and_span(table: Table, start_column: str, signal: str) -> _Columns:
    """Return the columns signal, `start_column` and end. A table without ends holds instants."""
    start = table.epochs(start_column)
    end = table.epochs("end") if table.filled("end") else start
    mixed = np.array([is_timed(start) != is_timed(end)])
    table.refuse(mixed, "end", f"is not of the same kind as {start_column}. Use timestamps in both")
    table.refuse(end < start, "end", f"is before the {start_column}. Swap them")
    return {"signal": table.names("signal", signal_name, signal), start_column: start, "end": end}


def _values(table: Table) -> _Columns:
    """Return the column value, and sigma and sigma_arcs if the table fills them."""
    columns = {"value": table.numbers("value")}
    for name in ("sigma", "sigma_arcs"):
        if table.filled(name):
            columns[name] = table.numbers(name, optional=True)
            table.refuse(columns[name] < 0, name, "is negative. Give a deviation, or leave it empty")
    return columns


def _kinds_and_names(table: Table) -> _Columns:
    """Return a biases table's kind and name: satellites' names in our spelling, receivers' as given."""
    kind = table.names("kind", str.lower)
    as_given = table.names("name")
    as_satellite = table.names("name", satellite_name)
    is_satellite = kind == "satellite"
    unknown = ~is_satellite & (kind != "receiver")
    table.refuse(unknown, "kind", "is neither receiver nor satellite. Write one of those")
    # Choose between the two spellings in their codes: a table may have millions of rows.
    spellings = as_given.categories.append(as_satellite.categories)
    satellite_spelling = as_satellite.codes.astype(int) + len(as_given.categories)
    spelling = np.where(is_satellite, satellite_spelling, as_given.codes)
    used = np.flatnonzero(np.bincount(spelling))
    codes = np.zeros(len(spellings), int)
    codes[used], names = pd.factorize(spellings.take(used), sort=True)
    name = pd.Categorical.from_codes(codes[spelling], names, validate=False)
    return {"kind": kind, "name": name}


def _arcs(table: Table, signal: str) -> pd.DataFrame:
    """Return signal, receiver, satellite, arc, start, end. Unlabelled arcs are counted within their pair."""
    names = {"receiver": table.names("receiver"), "satellite": table.names("satellite", satellite_name)}
    arcs = pd.DataFrame(_signal_and_span(table, "start", signal) | names).astype(dict.fromkeys(PAIR, str))
    _refuse_duplicates(table, arcs, [*PAIR, "start"])
    if table.filled("arc"):
        given = table.arc_labels()
        arcs["arc"] = given.astype(str) if isinstance(given, pd.Categorical) else given
    else:
        arcs["arc"] = arcs.sort_values("start").groupby(PAIR).cumcount()
    return arcs[_ARC_COLUMNS]


def _ends_before_next_start(arcs: pd.DataFrame) -> Array:
    """Return the arcs' ends, a tick earlier where a program ends an arc at the first epoch of the next."""
    by_start = arcs.assign(tick=ticks(arcs["start"])).sort_values("start")
    next_start = by_start.groupby(PAIR)["tick"].shift(-1, fill_value=_NO_TICK).sort_index().to_numpy()
    end = ticks(arcs["end"])
    return labels(np.where(end == next_start, end - 1, end), is_timed(arcs["end"]))


def _refuse_duplicates(table: Table, rows: pd.DataFrame, key: list[str]) -> None:
    """Raise for the first of a table's cleaned `rows` whose `key` an earlier one has."""
    repeated = rows.duplicated(key)
    if repeated.any():
        problem = f"a duplicate: an earlier row has the same {', '.join(key)}. Remove one"
        table.fail(int(np.argmax(repeated)), problem)


def mark_fixed(solution: Solution) -> Solution:
    """Return the solution with every `fixed` mark filled in: where a table is silent, whole numbers are.

    It raises if the tables do not all have the same kind of epoch.
    """
    tables = tables_of(solution)
    for name in ("ambiguities", "differences"):
        if name in tables:
            tables[name] = tables[name].assign(fixed=_marks(tables[name]))
    if len({is_timed(table["end"]) for table in tables.values()}) > 1:
        raise InputError(
            "One table of the solution has timestamps, and another counts its epochs. Use one kind."
        )
    return replace(solution, **tables)


def _marks(rows: pd.DataFrame) -> pd.Series:
    whole = (rows["value"] - rows["value"].round()).abs() < _WHOLE
    if "fixed" not in rows:
        return whole
    return rows["fixed"].where(rows["fixed"].notna(), whole).astype(bool)


def write_solution(solution: Solution, folder: Path, about: Mapping[str, object]) -> None:
    """Write a solution's tables into `folder`, each with `about` as its provenance."""
    for name, table in tables_of(solution, STORED).items():
        write_table(table, folder / f"{name}.parquet", about)
