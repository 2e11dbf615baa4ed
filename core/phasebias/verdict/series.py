"""A solution's satellite biases in the form in which they are compared.

A *series* is a table with one row for each satellite and span, sorted by `start`:

    name        the satellite
    start, end  the first and last tick for which the bias holds
    value       the bias, in cycles
    part        the connected part. Biases of one start and part share an unknown offset
    stretch     while this stays the same, the satellite's bias cannot step by whole cycles
    white       the variance that averages out from epoch to epoch, in cycles^2; 0 if unknown
    steady      the variance that lasts as long as an arc, in cycles^2; 0 if unknown
    passes      how many times the steady error is drawn anew over the satellite's series
    wide        only in a narrow lane's series: the wide-lane bias on which the value rests
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from phasebias.constellations import of_beidou_2
from phasebias.network.solution import Solution
from phasebias.network.timescales import SteadySide
from phasebias.numerics import Array, joint_codes, order_of_codes
from phasebias.solutions.inferred import inferred_layout
from phasebias.times import ticks

LEAST_VARIANCE = 1e-12
"""Cycles^2. It keeps weights finite where a solution states no sigma."""
_HANGING = 4
"""A steady variance this many times the median (twice the sigma) marks a bias on a float closure."""


@dataclass(frozen=True)
class CodedSeries:
    """A series as arrays, each (rows,), with integer codes in place of its names and times."""

    names: pd.Index
    """The satellites, sorted: (satellites,)."""
    satellite: Array
    """Each row's place in `names`."""
    group: Array
    """Rows with the same code share an offset."""
    value: Array
    white: Array
    steady: Array
    passes: Array

    @classmethod
    def of(cls, series: pd.DataFrame) -> "CodedSeries":
        """Return the arrays of a series that has rows."""
        satellite, names = pd.factorize(series["name"], sort=True)
        return cls(
            names=names,
            satellite=satellite,
            group=offset_groups(series),
            value=series["value"].to_numpy(),
            white=series["white"].to_numpy(),
            steady=series["steady"].to_numpy(),
            passes=series["passes"].to_numpy(),
        )

    @property
    def epochs(self) -> Array:
        """The number of rows of each satellite, (satellites,)."""
        return np.bincount(self.satellite)

    def satellite_means(self, values: Array) -> Array:
        """Return the plain mean of `values`, (rows,), over each satellite's rows: (satellites,)."""
        return np.bincount(self.satellite, values) / self.epochs


def offset_groups(series: pd.DataFrame) -> Array:
    """Return a code, (rows,), that is the same for the rows which share an offset."""
    return joint_codes(series["start"].to_numpy(), series["part"].to_numpy())


def middles(series: pd.DataFrame) -> Array:
    """Return the tick in the middle of each row's span."""
    middle: Array = (series["start"] + (series["end"] - series["start"]) // 2).to_numpy()
    return middle


def typical_span(series: pd.DataFrame) -> float:
    """Return for how many ticks a bias usually holds; 0 if it holds for an instant."""
    return float((series["end"] - series["start"]).median())


def one_row_each(series: pd.DataFrame) -> bool:
    """Say whether no satellite has more than one row, so that there is nothing to average."""
    return not series["name"].duplicated().any()


def holding(series: pd.DataFrame, satellites: pd.Series, times: Array) -> Array:
    """Return the row of `series` that holds for each of these satellites and times, or -1."""
    found = np.full(len(times), -1)
    start, end = series["start"].to_numpy(), series["end"].to_numpy()
    rows_by_name = _places_by_name(series["name"])
    for name, asked in _places_by_name(satellites).items():
        rows = rows_by_name.get(name)
        if rows is None:
            continue
        when = times[asked]
        latest = rows[np.maximum(np.searchsorted(start[rows], when, "right") - 1, 0)]
        found[asked] = np.where((start[latest] <= when) & (when <= end[latest]), latest, -1)
    return found


def _places_by_name(names: pd.Series) -> dict[str, Array]:
    """Return the places at which each name stands, rising. A `groupby` takes several times as long."""
    code, distinct = pd.factorize(names)
    order = order_of_codes(code, len(distinct))
    bounds = np.searchsorted(code[order], np.arange(len(distinct) + 1))
    return {name: order[bounds[place] : bounds[place + 1]] for place, name in enumerate(distinct)}


def satellite_series(solution: Solution) -> pd.DataFrame:
    """Return the series of one signal's satellite biases; an empty table if it has no biases."""
    if not len(solution.biases):
        return pd.DataFrame()
    rows = solution.biases[solution.biases["kind"] == "satellite"]
    total, steady = _variances(rows, "sigma"), _variances(rows, "sigma_arcs")
    series = pd.DataFrame(
        {
            "name": rows["name"].astype(str).array,
            "start": ticks(rows["epoch"]),
            "end": ticks(rows["end"]),
            "value": rows["value"].to_numpy(),
            "part": _parts(solution, rows),
            "stretch": rows["stretch"].fillna(0).to_numpy() if "stretch" in rows else 0,
            "white": np.maximum(total - steady, 0.0),
            "steady": np.minimum(steady, total),
        }
    ).sort_values("start", kind="stable", ignore_index=True)
    # A bias that hangs on a float closure shows it in its variance, and that error outlasts the arcs.
    hanging = series["steady"] > _HANGING * series["steady"].median()
    return series.assign(passes=np.where(hanging, 1.0, _passes(series, solution.ambiguities)))


def _variances(rows: pd.DataFrame, column: str) -> Array:
    """Return the squares of a column of sigmas, with 0 for those that are not given."""
    if column not in rows:
        return np.zeros(len(rows))
    squares: Array = rows[column].fillna(0.0).to_numpy() ** 2
    return squares


def _parts(solution: Solution, rows: pd.DataFrame) -> Array:
    """Return the connected part of each satellite row: as stated, else as the arcs show.

    Where neither tells, BeiDou-2 is one part and all the rest another. Those two get negative codes,
    which no part of a graph has.
    """
    if "part" in rows and rows["part"].notna().all():
        return np.asarray(rows["part"], np.int64)
    parts = -1 - of_beidou_2(rows["name"], ticks(rows["epoch"])).astype(np.int64)
    if not len(solution.ambiguities) or not (solution.biases["kind"] == "receiver").any():
        return parts
    if layout := inferred_layout(solution):
        known, epoch, vertex = layout.bias_places(rows)
        parts[known] = layout.graph.part[epoch, vertex]
    return parts


def _passes(series: pd.DataFrame, arcs: pd.DataFrame) -> Array:
    """Return, (rows,), how many typical arcs fit in the time that the row's satellite covers; at least 1.

    The typical length of a satellite's arcs is that of the arc met at a random moment, sum L^2 / sum L.
    A steady satellite's error is drawn anew only with each of its spans.
    """
    if not len(arcs) or not len(series):
        return np.ones(len(series))
    if (steady := SteadySide.of_table(arcs)) and steady.side == "satellites":
        spans: Array = series.groupby("name")["stretch"].transform("nunique").to_numpy(float)
        return spans
    durations = (ticks(arcs["end"]) - ticks(arcs["start"])).astype(float)
    length = pd.Series(durations, index=arcs["satellite"].astype(str).to_numpy())
    typical = (length**2).groupby(level=0).sum() / length.groupby(level=0).sum().clip(lower=1)
    starts = series["start"].unique()
    step = float(np.median(np.diff(starts))) if len(starts) > 1 else 0.0
    covered = (series["end"] - series["start"]).clip(lower=step).groupby(series["name"]).sum()
    by_satellite = covered / typical.clip(lower=1)
    passes: Array = series["name"].map(by_satellite).fillna(1.0).clip(lower=1).to_numpy()
    return passes
