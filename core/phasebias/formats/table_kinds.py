"""The kinds of plain table, told apart by their columns. docs/tables.md describes each."""

from pathlib import Path

import numpy as np
import pandas as pd

from phasebias.formats.description import AsExport, Exported, Format
from phasebias.formats.ground import shown, why_not_on_the_ground
from phasebias.formats.plain_table import Table
from phasebias.formats.records import FloatAmbiguities
from phasebias.formats.roles import FLOAT_AMBIGUITIES, OBSERVATION_TABLE, POSITIONS, SOLUTION_TABLE
from phasebias.names import satellite_name
from phasebias.numerics import Array
from phasebias.storage.delimited import csv_text
from phasebias.times import is_timed, ticks

OBSERVATION_COLUMNS = ("epoch", "receiver", "satellite", "value")
_AXES = ("x", "y", "z")


def _are_observations(columns: set[str]) -> bool:
    """Two of the four columns are enough, so that the user is told which ones are missing."""
    return len(columns.intersection(OBSERVATION_COLUMNS)) >= 2


def _are_float_ambiguities(columns: set[str]) -> bool:
    return columns >= {"wide_lane", "satellite"} and len(columns) > 3


def _are_positions(columns: set[str]) -> bool:
    return columns >= {"x", "y", "z"} and "satellite" not in columns


def _are_a_solution(columns: set[str]) -> bool:
    of_arcs = "epoch" not in columns and ("start" in columns or "receiver_a" in columns)
    of_biases = columns >= {"kind", "name"}
    return (of_arcs or of_biases) and len(columns) > 2


def _are_findings(columns: set[str]) -> bool:
    """Know the tables of losses and faults that `prepare` writes beside its observations."""
    of_losses, of_faults = {"reason", "observations"}, {"kind", "statistic", "alternatives"}
    return "value" not in columns and (columns >= of_losses or columns >= of_faults)


def float_ambiguities_in(table: Table) -> FloatAmbiguities:
    """Return the checked rows of a table that has one row an arc, or one row an epoch."""
    by_epoch = "epoch" in table
    times = ("epoch",) if by_epoch else ("start", "end")
    table.require("float ambiguities", "receiver", "satellite", *times, "wide_lane", "ionosphere_free")
    names = {"receiver": table.names("receiver"), "satellite": table.names("satellite", satellite_name)}
    rows = pd.DataFrame(names).astype(str)
    for column in times:
        rows[column] = _timestamp_ticks(table, column)
    for column in ("wide_lane", "ionosphere_free"):
        rows[column] = table.numbers(column)
    for column in ("sigma", "ionosphere_free_sigma"):
        rows[column] = table.numbers(column, optional=True) if column in table else np.nan
    table.refuse(rows["sigma"] < 0, "sigma", "is negative. Give the wide lane's deviation")
    repeated = rows.duplicated(["receiver", "satellite", times[0]])
    if repeated.any():
        table.fail(int(np.argmax(repeated)), "a duplicate of an earlier row. Remove one")
    if not by_epoch:
        table.refuse(rows["end"] < rows["start"], "end", "is before the start. Swap them")
    elif table.filled("arc"):
        rows["arc"] = table.arc_labels()
    return FloatAmbiguities(rows)


def _timestamp_ticks(table: Table, column: str) -> Array:
    epochs = table.epochs(column)
    counted = np.array([not is_timed(epochs)])
    table.refuse(counted, column, "is no timestamp. Write it like 2016-01-05 12:00:30")
    return ticks(epochs)


def read_float_ambiguities(path: Path, *, is_parquet: bool) -> FloatAmbiguities:
    """Return the checked rows of a file of float ambiguities."""
    return float_ambiguities_in(Table(path, is_parquet=is_parquet))


def read_positions(path: Path, *, is_parquet: bool) -> dict[str, Array]:
    """Return each station's x, y and z. The column of stations is `receiver`, or else `name`."""
    table = Table(path, is_parquet=is_parquet)
    column = "name" if "name" in table and "receiver" not in table else "receiver"
    table.require("positions", column, "x", "y", "z")
    stations = table.names(column)
    coordinates = np.column_stack([table.numbers(axis, alike=_AXES) for axis in _AXES])
    first_rows: dict[str, int] = {}
    for row, (station, position) in enumerate(zip(stations, coordinates.tolist(), strict=True)):
        if why := why_not_on_the_ground(position):
            remedy = "Give earth-fixed x, y and z in metres, or remove the row"
            table.fail(row, f"the position of {station}, {shown(position)}, {why}. {remedy}")
        first = first_rows.setdefault(station, row)
        if position != coordinates[first].tolist():
            table.fail(row, f"{station} has another position in {table.where(first)}. Remove one")
    return {station: coordinates[row] for station, row in first_rows.items()}


def write_csv(solution: Exported) -> str:
    """Return the biases table; or the ambiguities, if the file's name starts so or there are no biases."""
    table = solution.table("biases")
    if solution.path.name.lower().startswith("ambiguities") or not len(table):
        table = solution.table("ambiguities")
    return csv_text(table) if len(table) else ""


FINDINGS = Format("findings", has_columns=_are_findings, passed_over_as="an account of an earlier run")
FLOAT_TABLE = Format(
    "float-table",
    has_columns=_are_float_ambiguities,
    readers={FLOAT_AMBIGUITIES: read_float_ambiguities},
)
POSITION_TABLE = Format("position-table", has_columns=_are_positions, readers={POSITIONS: read_positions})
SOLUTION = Format(
    "solution-table",
    has_columns=_are_a_solution,
    readers={SOLUTION_TABLE: Table},
    suffixes=("csv", "tsv", "txt", "parquet"),
    passed_over_as="a solution, not observations",
)
OBSERVATIONS = Format(
    "observation-table",
    has_columns=_are_observations,
    readers={OBSERVATION_TABLE: Table, SOLUTION_TABLE: Table},
)
"""A table of biases by epoch and satellite has such columns too."""
CSV_EXPORT = Format("csv", export=AsExport("csv", write_csv, "*.csv", suffixes=("csv",), needs=""))
