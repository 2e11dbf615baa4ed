"""What a strategy or another program found."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from phasebias.storage.frames import stacked

TABLES = ("ambiguities", "biases", "differences", "tracks")
"""Those in cycles, each with an `end`."""
STORED = (*TABLES, "parameters")


@dataclass(frozen=True, eq=False)
class Solution:
    """Tables in cycles, any of which may be empty. docs/tables.md gives their columns."""

    ambiguities: pd.DataFrame = field(default_factory=pd.DataFrame)
    biases: pd.DataFrame = field(default_factory=pd.DataFrame)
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
