"""The plots of one solution, from its tables of one signal."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from phasebias.plots import arc_plots, bias_plots, station_plots

Tables = Mapping[str, pd.DataFrame]
_NAME = "solution"


def of_kind(table: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Return the rows of one kind of bias or parameter."""
    return table[table["kind"] == kind] if len(table) else table


def _satellites(tables: Tables) -> Figure | None:
    rows = of_kind(tables["biases"], "satellite")
    if not len(rows):
        return None
    return bias_plots.whole_span(bias_plots.levels_of(rows).assign(solution=_NAME), [_NAME])


def _series(tables: Tables, kind: str) -> Figure | None:
    rows = of_kind(tables["biases"], kind)
    return bias_plots.along_time({_NAME: rows}, [_NAME]) if len(rows) else None


def _arcs(tables: Tables) -> Figure | None:
    arcs = tables["ambiguities"]
    if not len(arcs):
        return None
    fixed = arcs["fixed"] if "fixed" in arcs else arcs["value"] == arcs["value"].round()
    return arc_plots.by_station(arcs.assign(state=np.where(fixed, "fixed", "float")))


def _delays(tables: Tables) -> Figure | None:
    has_any = len(of_kind(tables["parameters"], "zenith_delay"))
    return station_plots.zenith_delays(tables["parameters"]) if has_any else None


def _coordinates(tables: Tables) -> Figure | None:
    if not len(of_kind(tables["parameters"], "x")):
        return None
    return station_plots.coordinates(
        tables["parameters"], pd.DataFrame(columns=station_plots.AXES, dtype=float)
    )


PLOTS: dict[str, Callable[[Tables], Figure | None]] = {
    "satellites": _satellites,
    "series": lambda tables: _series(tables, "satellite"),
    "receivers": lambda tables: _series(tables, "receiver"),
    "arcs": _arcs,
    "delays": _delays,
    "coordinates": _coordinates,
}
"""Each gives None if the tables lack what it shows."""
