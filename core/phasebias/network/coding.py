"""From names and times to integer codes: the arcs, the epochs and the graph of an observations table."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.estimation.normals import WHOLE
from phasebias.graph.graph import Graph
from phasebias.graph.steady import Steady
from phasebias.messages import InputError
from phasebias.names import receiver_called
from phasebias.network.layout import Layout
from phasebias.network.modelling import ModelOptions
from phasebias.network.timescales import Timescales, span_numbers
from phasebias.numerics import Array, joint_codes, kernel, run_starts
from phasebias.storage.frames import used_labels
from phasebias.times import is_timed, labels, ticks

MAX_SATELLITES = 500
MAX_RECEIVERS = 2000
_CROWDED = 2 * WHOLE
"""With more arcs at one epoch, the fronts of a solution that goes through time become slow."""


class Coded(NamedTuple):
    """A table's layout, and the cell of the graph to which each of its rows belongs."""

    layout: Layout
    row_cell: Array


class _Names(NamedTuple):
    """The names that a column uses, sorted, and each row's position among them."""

    of_row: Array
    names: pd.Index


class _Arcs(NamedTuple):
    """Arcs, numbered in the order of their first rows."""

    of_row: Array
    first_row: Array
    last_row: Array


class _Epochs(NamedTuple):
    """The spans over which biases are constant, with the first and last tick observed in each."""

    of_row: Array
    starts: Array
    ends: Array


def _names(column: pd.Series) -> _Names:
    return _Names(*used_labels(column.array))


def _check_size(receivers: int, satellites: int) -> None:
    if satellites > MAX_SATELLITES or receivers > MAX_RECEIVERS:
        raise InputError(
            f"{receivers:,} receivers and {satellites:,} satellites in one signal are beyond the limits "
            f"of {MAX_RECEIVERS:,} and {MAX_SATELLITES}. Check the columns, or split the network."
        )


def _arcs(label: pd.Series, receivers: _Names, satellites: _Names) -> _Arcs:
    code = label.to_numpy() if label.dtype == np.int64 else pd.factorize(label)[0]
    arc = joint_codes(code, receivers.of_row, satellites.of_row)
    first, last = np.full((2, arc.max() + 1), -1)
    _find_ends(arc, first, last)
    return _Arcs(arc, first, last)


@kernel
def _find_ends(arc: Array, first: Array, last: Array) -> None:
    """Fill in each arc's first and last row. They come as -1."""
    for row in range(len(arc)):
        if first[arc[row]] < 0:
            first[arc[row]] = row
        last[arc[row]] = row


def arc_numbers(frame: pd.DataFrame) -> Array:
    """Return each row's arc, as its graph would number it."""
    return _arcs(frame["arc"], _names(frame["receiver"]), _names(frame["satellite"])).of_row


def _epochs(times: Array, spans: Array) -> _Epochs:
    opens = run_starts(spans)
    bounds = np.append(np.flatnonzero(opens), len(times))
    return _Epochs(np.cumsum(opens, dtype=np.int32) - np.int32(1), times[bounds[:-1]], times[bounds[1:] - 1])


def _steady(scales: Timescales, epochs: _Epochs, timed: bool) -> Steady | None:
    """Return the graph's steady side. One whose spans hold an epoch each is none."""
    if not scales.steady:
        return None
    steady = scales.steady.on_epochs(epochs.starts, int(epochs.ends[-1]), timed)
    return steady if steady.span[-1] + 1 < len(steady.span) else None


def _for_long_epochs(cell_epoch: Array, satellites: int) -> Steady | None:
    """Return satellites that are steady for one epoch each, if the epochs are few and crowded with arcs.

    That is the same model. But it keeps those biases as unknowns, and is solved station by station.
    """
    arcs = np.bincount(cell_epoch)
    if arcs.max() > max(_CROWDED, 4 * satellites * len(arcs)):
        return Steady("satellites", np.arange(len(arcs)))
    return None


def _arc_table(frame: pd.DataFrame, arcs: _Arcs, times: Array, timed: bool) -> pd.DataFrame:
    def first_cells(name: str) -> object:
        cells = frame[name].array.take(arcs.first_row)
        return cells.categories.astype(str).take(cells.codes) if isinstance(cells, pd.Categorical) else cells

    names = {name: first_cells(name) for name in ("signal", "receiver", "satellite", "arc")}
    span = {"start": labels(times[arcs.first_row], timed), "end": labels(times[arcs.last_row], timed)}
    return pd.DataFrame(names | span)


def code_table(frame: pd.DataFrame, options: ModelOptions) -> Coded:
    """Return the graph of one signal's rows, which are sorted by epoch."""
    times, timed = ticks(frame["epoch"]), is_timed(frame["epoch"])
    receivers, satellites = _names(frame["receiver"]), _names(frame["satellite"])
    _check_size(len(receivers.names), len(satellites.names))
    arcs = _arcs(frame["arc"], receivers, satellites)
    options = options.for_table(frame)
    assert options.interval is not None and options.satellite_interval is not None
    scales = Timescales.of(options.interval, options.satellite_interval, timed)
    epochs = _epochs(times, span_numbers(times, timed, scales.epoch))

    if scales.epoch == "epoch":
        cell_epoch, cell_arc, row_cell = epochs.of_row, arcs.of_row, np.arange(len(frame))
    else:
        size = len(arcs.first_row)
        row_cell, cells = pd.factorize(epochs.of_row.astype(np.int64) * size + arcs.of_row, sort=True)
        cell_epoch, cell_arc = np.divmod(cells, size)

    steady = stated = _steady(scales, epochs, timed)
    if not stated and scales.epoch != "epoch":
        steady = _for_long_epochs(cell_epoch, len(satellites.names))
    graph = Graph(
        cell_epoch,
        cell_arc,
        arc_receiver=receivers.of_row[arcs.first_row],
        arc_satellite=satellites.of_row[arcs.first_row],
        shape=(len(epochs.starts), len(receivers.names), len(satellites.names)),
        reference=receivers.names.get_loc(
            receiver_called(options.reference, receivers.names) or receivers.names[0]
        ),
        steady=steady,
    )
    table = _arc_table(frame, arcs, times, timed)
    signal = table["signal"][0]
    layout = Layout(
        signal,
        graph,
        receivers.names,
        satellites.names,
        epochs.starts,
        epochs.ends,
        timed,
        table,
        scales.steady if stated else None,
    )
    return Coded(layout, row_cell)
