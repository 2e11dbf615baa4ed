"""The graph of a solution that came without its observations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from phasebias.graph.graph import Graph
from phasebias.names import receiver_called
from phasebias.network.layout import Layout
from phasebias.network.solution import Solution
from phasebias.network.timescales import SteadySide
from phasebias.numerics import Array, ranges
from phasebias.solutions.changes import Changes
from phasebias.times import is_timed, ticks

_KEY = ["receiver", "satellite", "arc"]


@dataclass(frozen=True)
class _Epochs:
    """The first and last tick of each span of constant biases, (epochs,). They are sorted and apart."""

    starts: Array
    ends: Array


@dataclass(frozen=True)
class _Cells:
    """Which arc is present at which epoch, (cells,), sorted by epoch and then by arc."""

    epoch: Array
    arc: Array


def stretches(solution: Solution) -> pd.DataFrame:
    """Return when each arc is observed without a gap: its row in the ambiguities, start and end in ticks.

    An arc that the solution's tracks do not list is one stretch.
    """
    arcs = solution.ambiguities.assign(row=np.arange(len(solution.ambiguities)))
    if len(solution.tracks):
        rows = arcs[[*_KEY, "row"]].astype({"arc": str})
        tracked = solution.tracks.astype({"arc": str}).merge(rows, on=_KEY)
        arcs = pd.concat([tracked, arcs[~arcs["row"].isin(tracked["row"])]])
    return pd.DataFrame(
        {"row": arcs["row"].to_numpy(), "start": ticks(arcs["start"]), "end": ticks(arcs["end"])}
    )


def graph_of_arcs(solution: Solution) -> Graph:
    """Return a graph with the gauges of one signal's ambiguities, in the model that they name."""
    tracks, arcs = stretches(solution), solution.ambiguities
    receiver, _ = pd.factorize(arcs["receiver"], sort=True)
    satellite, _ = pd.factorize(arcs["satellite"], sort=True)
    rows, first, last = (tracks[name].to_numpy() for name in ("row", "start", "end"))
    return Changes.of_arcs(arcs).graph(rows, first, last, receiver, satellite)


def inferred_layout(solution: Solution, reference: str | None = None) -> Layout | None:
    """Return one signal's arcs at the epochs of its receiver biases; None if some arc meets none.

    `reference` names the receiver whose bias is zero. If it is not there, the first by name serves.
    """
    arcs = solution.ambiguities
    biases = solution.biases[solution.biases["kind"] == "receiver"]
    epochs = _epochs_of(biases)
    cells = _cells_of(solution, epochs)
    receiver, receivers = pd.factorize(arcs["receiver"].astype(str), sort=True)
    satellite, satellites = pd.factorize(arcs["satellite"].astype(str), sort=True)
    # An arc counts only at the epochs at which its receiver has a bias: rates may differ.
    seen = _has_bias(biases, epochs, receivers)[cells.epoch, receiver[cells.arc]]
    if not np.bincount(cells.arc[seen], minlength=len(arcs)).all():
        return None
    seen = _within_satellite_rows(solution, epochs, cells, seen, satellites)
    shape = (len(epochs.starts), len(receivers), len(satellites))
    reference_code = receivers.get_loc(receiver_called(reference, receivers) or receivers[0])
    timed, side = is_timed(arcs["start"]), SteadySide.of_table(arcs)
    steady = side.on_epochs(epochs.starts, int(epochs.ends[-1]), timed) if side else None
    return Layout(
        signal=str(arcs["signal"].iloc[0]),
        graph=Graph(cells.epoch[seen], cells.arc[seen], receiver, satellite, shape, reference_code, steady),
        receivers=receivers,
        satellites=satellites,
        starts=epochs.starts,
        ends=epochs.ends,
        timed=timed,
        arcs=arcs,
        steady=side,
    )


def _within_satellite_rows(
    solution: Solution, epochs: _Epochs, cells: _Cells, seen: Array, satellites: pd.Index
) -> Array:
    """Take from the mask `seen` the cells whose satellite has no bias: those are gaps in their arcs.

    That holds only if the satellites' rows are at the receivers' epochs, and every arc meets one.
    """
    rows = solution.biases[solution.biases["kind"] == "satellite"]
    if not np.isin(ticks(rows["epoch"]), epochs.starts).all():
        return seen
    satellite = satellites.get_indexer(solution.ambiguities["satellite"].astype(str))
    narrowed: Array = seen & _has_bias(rows, epochs, satellites)[cells.epoch, satellite[cells.arc]]
    return narrowed if np.bincount(cells.arc[narrowed], minlength=len(satellite)).all() else seen


def _epochs_of(biases: pd.DataFrame) -> _Epochs:
    """Return one epoch for each start in a biases table. It ends before the next one starts."""
    latest_end = pd.Series(ticks(biases["end"])).groupby(ticks(biases["epoch"])).max()
    starts, ends = latest_end.index.to_numpy(), latest_end.to_numpy()
    before_next = np.append(starts[1:] - 1, ends[-1:])
    return _Epochs(starts, np.minimum(ends, before_next))


def _cells_of(solution: Solution, epochs: _Epochs) -> _Cells:
    """Return each arc at every epoch that one of its stretches touches, once."""
    tracks, n_arcs = stretches(solution), len(solution.ambiguities)
    first = np.searchsorted(epochs.ends, tracks["start"])
    after_last = np.searchsorted(epochs.starts, tracks["end"], "right")
    touched = np.maximum(after_last - first, 0)
    # One number, epoch * arcs + arc, stands for a cell, so that one sort orders them and finds repeats.
    codes = np.sort(ranges(first, touched) * n_arcs + np.repeat(tracks["row"].to_numpy(), touched))
    distinct = codes[np.diff(codes, prepend=-1) > 0]
    epoch, arc = np.divmod(distinct, n_arcs)
    return _Cells(epoch, arc)


def _has_bias(biases: pd.DataFrame, epochs: _Epochs, names: pd.Index) -> Array:
    """Return a mask, (epochs, names), of where a table of one kind of biases has a row."""
    epoch = np.searchsorted(epochs.starts, ticks(biases["epoch"]))
    code = names.get_indexer(biases["name"].cat.categories)[biases["name"].cat.codes]
    # A name without arcs has the code -1, and lands in a spare last column.
    mask = np.zeros((len(epochs.starts), len(names) + 1), bool)
    mask[epoch, code] = True
    return mask[:, :-1]
