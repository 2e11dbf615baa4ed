"""The folder `out` that a workflow writes to, if it is given one."""

import os
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from inspect import signature
from pathlib import Path
from typing import ParamSpec, TypeVar

import pandas as pd

from phasebias.storage.claims import claimed
from phasebias.storage.parquet import write_table
from phasebias.storage.whole import check_destination
from phasebias.workflows.arguments import PathLike

SOLUTION_FILES = ("ambiguities.parquet", "biases.parquet")

P = ParamSpec("P")
R = TypeVar("R")


def claiming(argument: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Make a workflow hold the path in this argument from its start, so that a second run is told at once."""

    def decorate(workflow: Callable[P, R]) -> Callable[P, R]:
        @wraps(workflow)
        def holding(*positional: P.args, **keywords: P.kwargs) -> R:
            by_position = dict(zip(signature(workflow).parameters, positional, strict=False))
            path = (by_position | keywords).get(argument)
            if not isinstance(path, str | os.PathLike):
                return workflow(*positional, **keywords)
            with claimed(Path(path)):
                return workflow(*positional, **keywords)

        return holding

    return decorate


def check_out(out: PathLike | None, names: Iterable[str]) -> None:
    """Raise before the work, and not after it, if `out` cannot take files of these names."""
    if out is not None:
        check_destination(Path(out), names)


def write_named_tables(
    tables: Mapping[str, pd.DataFrame], folder: Path, metadata: Mapping[str, object]
) -> None:
    """Write each table to `folder`/NAME.parquet."""
    for name, table in tables.items():
        write_table(table, folder / f"{name}.parquet", metadata)
