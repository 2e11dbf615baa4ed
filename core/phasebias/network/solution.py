"""What a strategy or another program found."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from html import escape
from typing import Any, Literal

import pandas as pd

from phasebias.messages import one_of, some
from phasebias.plots import Figure
from phasebias.signals import by_importance
from phasebias.storage.frames import stacked

TABLES = ("ambiguities", "biases", "differences", "tracks")
"""Those in cycles, each with an `end`."""
STORED = (*TABLES, "parameters")


PlotKind = Literal["satellites", "series", "receivers", "arcs", "delays", "coordinates"]
_ROWS_SHOWN = 5
_DEFAULT = "default"


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """Tables in cycles, any of which may be empty. docs/tables.md gives their columns."""

    ambiguities: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each arc: receiver, satellite, start, end, value, and whether it is fixed."""
    biases: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each receiver or satellite and epoch: epoch, kind, name and value."""
    differences: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """Fixed double differences, from programs that have no undifferenced ambiguities."""
    tracks: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """The unbroken stretches of the arcs, where their gaps change the closures."""
    info: dict[str, Any] = field(default_factory=dict, kw_only=True)
    """A strategy may give `message`, `failure_probability` and `observations_used`."""
    parameters: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """A narrow lane's coordinates and delays, in metres. The core makes it from a strategy's integers."""

    def __post_init__(self) -> None:
        for name in STORED:
            if getattr(self, name) is None:
                object.__setattr__(self, name, pd.DataFrame())

    def __repr__(self) -> str:
        sizes = [f"{len(table):,} {name}" for name, table in tables_of(self, STORED).items()]
        signals = f" of {some(names)}" if (names := _named_signals(self)) else ""
        return f"<Solution{signals}: {', '.join(sizes) or 'empty'}>"

    def _repr_html_(self) -> str:
        tables = [
            f"<details><summary>{name}</summary>{table.head(_ROWS_SHOWN).to_html(index=False)}</details>"
            for name, table in tables_of(self, STORED).items()
        ]
        sizes = self.overview().to_html(index=False)
        return f"<p><b>{escape(repr(self).strip('<>'))}</b></p>{sizes}{''.join(tables)}"

    def overview(self) -> pd.DataFrame:
        """Return a row for each signal: its numbers of stations, satellites, arcs and fixed arcs."""
        rows = [(signal, *_sizes(self._tables(signal))) for signal in _named_signals(self) or [_DEFAULT]]
        return pd.DataFrame(rows, columns=["signal", "stations", "satellites", "arcs", "fixed"])

    def plot(self, kind: PlotKind | None = None, signal: str | None = None) -> Figure:
        """Return a plot, as a matplotlib figure.

        Args:
            kind: `satellites` (one bias each), `series` (those along the time), `receivers`, `arcs`,
                `delays` or `coordinates`. By default, the first that there is.
            signal: By default, the first of the overview.
        """
        from phasebias.plots.choosing import draw  # matplotlib is slow to load
        from phasebias.plots.solution_plots import PLOTS

        return draw(PLOTS, kind, self._tables(one_of("signal", signal, _named_signals(self) or [_DEFAULT])))

    def _tables(self, signal: str) -> dict[str, pd.DataFrame]:
        """Return every table's rows of a signal. One that a user made may name none."""
        tables = {name: getattr(self, name) for name in STORED}
        return {
            name: rows[rows["signal"] == signal] if "signal" in rows else rows
            for name, rows in tables.items()
        }


def _named_signals(solution: Solution) -> list[str]:
    tables = [table for table in tables_of(solution, STORED).values() if "signal" in table]
    return by_importance(str(signal) for table in tables for signal in table["signal"].dropna().unique())


def _sizes(tables: Mapping[str, pd.DataFrame]) -> tuple[int, int, int, int]:
    """Return the numbers of stations, satellites, arcs and fixed arcs."""
    arcs = tables["ambiguities"].reindex(columns=["receiver", "satellite", "value", "fixed"])
    biases = tables["biases"].reindex(columns=["kind", "name"])
    stations, satellites = (
        len({*arcs[kind].dropna().unique(), *biases["name"][biases["kind"] == kind].unique()})
        for kind in ("receiver", "satellite")
    )
    fixed = (
        arcs["fixed"] if "fixed" in tables["ambiguities"] else pd.to_numeric(arcs["value"], "coerce") % 1 == 0
    )
    return stations, satellites, len(arcs), int(fixed.isin([True]).sum())


def tables_of(solution: Solution, names: Iterable[str] = TABLES) -> dict[str, pd.DataFrame]:
    """Return those of the tables that have rows, by name."""
    return {name: getattr(solution, name) for name in names if len(getattr(solution, name))}


def signals_of(solution: Solution) -> list[str]:
    """Return the signals of a solution whose `signal` columns are filled in."""
    tables = tables_of(solution).values()
    return sorted({str(signal) for table in tables for signal in table["signal"].unique()})


def one_signal(solution: Solution, signal: str) -> Solution:
    """Return the rows of one signal."""
    tables = {
        name: table[table["signal"] == signal].reset_index(drop=True)
        for name, table in tables_of(solution, STORED).items()
    }
    return Solution(**tables, info=solution.info)


def joined(solutions: Iterable[Solution]) -> Solution:
    """Return one solution with the rows of all."""
    parts = list(solutions)
    tables = {name: stacked(getattr(part, name) for part in parts) for name in STORED}
    return Solution(**tables, info={key: value for part in parts for key, value in part.info.items()})
