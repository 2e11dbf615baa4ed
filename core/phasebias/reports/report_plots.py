"""The plots of a report: which rows each one shows, and the words that go with it."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from phasebias.names import station_of
from phasebias.observations.phase_columns import MARKER
from phasebias.plots import arc_plots, bias_plots, difference_plots, station_plots
from phasebias.plots.solution_plots import of_kind
from phasebias.reports.by_signal import SignalPart
from phasebias.reports.overview import station_states
from phasebias.signals import band_of, wavelength_of
from phasebias.times import is_timed, ticks

_ARC = ["receiver", "satellite"]


def _differences(part: SignalPart) -> Figure | None:
    return difference_plots.tested(part.differences, part.tolerance) if len(part.differences) else None


def _traces(part: SignalPart) -> Figure | None:
    traces = part.table("traces")
    if not len(traces) or not traces.duplicated(["a", "b", "satellite"]).any():
        return None
    return difference_plots.traced(traces, part.differences, part.tolerance)


def whole_span_biases(part: SignalPart) -> pd.DataFrame:
    """Return the rows of satellites.parquet. A band's biases hold clocks, and their means say nothing."""
    rows = part.table("satellites")
    return rows[:0] if band_of(part.signal) else rows


def _satellites(part: SignalPart) -> Figure | None:
    if not len(rows := whole_span_biases(part)):
        return None
    return bias_plots.whole_span(
        rows, part.order, list(part.differences["satellite"][part.differences["flagged"]])
    )


def _series(part: SignalPart) -> Figure | None:
    """Draw the solutions whose satellite biases change, within the time that all the solutions cover."""
    series = {name: of_kind(solution.biases, "satellite") for name, solution in part.solutions.items()}
    series = {name: rows for name, rows in series.items() if len(rows)}
    if not series or band_of(part.signal):
        return None
    timed = is_timed(next(iter(series.values()))["epoch"])
    series = {name: rows for name, rows in series.items() if is_timed(rows["epoch"]) == timed}
    first = max(rows["epoch"].min() for rows in series.values())
    last = min(rows["end"].max() for rows in series.values())
    series = {name: rows[(rows["end"] >= first) & (rows["epoch"] <= last)] for name, rows in series.items()}
    changing = {name: rows for name, rows in series.items() if _changes(rows)}
    return bias_plots.along_time(changing, part.order) if changing else None


def _changes(biases: pd.DataFrame) -> bool:
    return bool(len(biases)) and biases["value"].round(6).nunique() > biases["name"].nunique()


def _receivers(part: SignalPart) -> Figure | None:
    """A narrow lane's and a band's hold the receivers' clocks, and go round the cycle at every epoch."""
    if part.shown not in part.solutions or len(part.parameters):
        return None
    rows = of_kind(part.solutions[part.shown].biases, "receiver")
    return bias_plots.along_time({part.shown: rows}, part.order) if _changes(rows) else None


def arcs_with_suspects(part: SignalPart) -> pd.DataFrame:
    """Return the shown solution's arcs. One that meets a suspect of any pair has the state `suspect`."""
    arcs, suspects = part.own("arcs").reset_index(drop=True), part.table("suspects")
    met = arcs.reset_index().merge(suspects[[*_ARC, "start", "end"]], on=_ARC, suffixes=("", "_suspect"))
    is_met = (ticks(met["start"]) <= ticks(met["end_suspect"])) & (
        ticks(met["end"]) >= ticks(met["start_suspect"])
    )
    return arcs.assign(state=arcs["state"].mask(arcs.index.isin(met["index"][is_met]), "suspect"))


def _arcs(part: SignalPart) -> Figure | None:
    return arc_plots.by_station(arcs_with_suspects(part)) if len(part.own("arcs")) else None


def _integers(part: SignalPart) -> Figure | None:
    arcs = part.own("arcs")
    return (
        arc_plots.residual_histogram(arcs) if "residual" in arcs and arcs["residual"].notna().any() else None
    )


def _residuals(part: SignalPart) -> Figure | None:
    if not len(rows := part.own("residuals")):
        return None
    if len(part.parameters):
        return station_plots.by_elevation(
            rows.assign(rms=1000 * wavelength_of(part.signal) * rows["rms"]), "mm"
        )
    return station_plots.by_elevation(rows, "cycle")


def _delays(part: SignalPart) -> Figure | None:
    has_any = len(of_kind(part.parameters, "zenith_delay"))
    return station_plots.zenith_delays(part.parameters) if has_any else None


def _coordinates(part: SignalPart) -> Figure | None:
    if not len(of_kind(part.parameters, "x")):
        return None
    given, rows = pd.DataFrame(columns=station_plots.AXES, dtype=float), part.report.observations
    if rows is not None and "marker_given" in rows:
        markers = rows.loc[rows["marker_given"] == 1, ["receiver", *MARKER]].drop_duplicates("receiver")
        given = markers.set_index(markers["receiver"].astype(str))[list(MARKER)].set_axis(
            station_plots.AXES, axis=1
        )
    return station_plots.coordinates(part.parameters, given)


def _map(part: SignalPart) -> Figure | None:
    states = station_states(part.report)
    known = {station_of(name): np.array(at) for name, at in part.report.about.get("positions", {}).items()}
    positions = {name: known[name] for name in states if name in known}
    return station_plots.station_map(positions, states) if positions else None


PLOTS: dict[str, Callable[[SignalPart], Figure | None]] = {
    "differences": _differences,
    "traces": _traces,
    "satellites": _satellites,
    "series": _series,
    "receivers": _receivers,
    "arcs": _arcs,
    "integers": _integers,
    "residuals": _residuals,
    "delays": _delays,
    "coordinates": _coordinates,
    "map": _map,
}
"""Each gives None if the report lacks what it shows."""
CAPTIONS = {
    "differences": "What the verdict tested: for each pair and satellite, the mean difference, or that of "
    "its clearest stretch if it stood out. Bars are one sigma; two marks on a dotted line are a scatter. "
    "A satellite is not judged if its noise could hide a fault, or if it differs only because arcs are "
    "left float.",
    "traces": "The satellites that stood out most, along the time, without each epoch's common offset.",
    "satellites": "One bias a satellite for the whole span, with its sigma. Each solution is moved onto the "
    "common offset and the whole cycles of the first. Names in red were flagged.",
    "series": "The satellites' biases along the time, each about its mean, without the common offsets.",
    "receivers": "The receivers' biases of {shown}, each about its mean.",
    "arcs": "The arcs of {shown}. The suspects are those of all pairs.",
    "integers": "How far the data put each arc of {shown} from its integer, given the biases.",
    "residuals": "The weighted RMS residuals of {shown}, by station. The three noisiest are named.",
    "delays": "The total zenith delays of {shown}, each about its mean.",
    "coordinates": "The positions of {shown}, less the given ones. Where none was given, less the fixed one.",
    "map": "The stations, each by its worst state on any signal.",
}
