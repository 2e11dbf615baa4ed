"""N + receiver - satellite, in b minus that in a, on every arc that both have and at every time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from phasebias.numerics import Array, joint_codes, ranges, robust_sigma, wrap
from phasebias.times import ticks
from phasebias.verdict.circular import without_offsets
from phasebias.verdict.fit.bias_grid import BiasGrid, has_biases
from phasebias.verdict.fit.cells import ARC_ERROR, KINDS, Cells, Kind, coded, whole_ambiguities
from phasebias.verdict.overlaps import float_variances, overlaps_of
from phasebias.verdict.scanning.traces import Traces, are_alike, without_shared_errors
from phasebias.verdict.sides import Side


@dataclass(frozen=True)
class FitDifference:
    """The differences, and what is known of their noise. Arrays are (arcs,), the arcs of `cells`."""

    cells: Cells
    grids: dict[Kind, tuple[BiasGrid, BiasGrid]]
    """The biases of a and of b."""
    ambiguities: Array
    """b's minus a's."""
    floats: Array
    """On how many sides each arc is float: 0, 1 or 2."""
    stated: Array
    """The variance of `ambiguities`; NaN if a float has no sigma."""
    timed: bool

    @cached_property
    def _arc_sizes(self) -> Array:
        return np.maximum(np.bincount(self.cells.arc, minlength=self.cells.n_arcs), 1)

    def arc_means(self, values: Array) -> Array:
        """Return the mean of `values`, (cells,), on each arc."""
        means: Array = np.bincount(self.cells.arc, values, self.cells.n_arcs) / self._arc_sizes
        return means

    @cached_property
    def allowance(self) -> Array:
        """The variance that float arcs add to each arc's difference.

        A float takes in its arc's error, and an integer leaves it out. A solution with fewer integers also
        leans more on those that it has, so that their errors, of the size seen, pass into its biases.
        """
        is_float = self.floats > 0
        seen = min(
            robust_sigma(self.arc_means(self.cells.value)[is_float]),
            robust_sigma(wrap(self.ambiguities[is_float])),
        )
        own = np.where(
            np.isnan(self.stated), max(seen, ARC_ERROR) ** 2 * self.floats, np.maximum(self.stated, seen**2)
        )
        return np.where(is_float, own + ARC_ERROR**2 * (self.floats == 1), min(seen, ARC_ERROR) ** 2)

    def bias_variances(self, kind: Kind, part: str) -> Array:
        """Return, for each cell, the `white` or `steady` variance of its receiver's or satellite's biases."""
        a, b = self.grids[kind]
        variances: Array = (getattr(a, part) + getattr(b, part)).ravel()[self.cells.places(kind)]
        return variances

    def of_satellite(self, satellite: str, start: int, end: int) -> Array:
        """Return the mean difference over one satellite's arcs, at each time between two ticks."""
        cells = self.cells
        own = (cells.names["satellite"] == satellite)[cells.of_arc["satellite"]][cells.arc]
        time, value = cells.time[own], cells.value[own]
        within = (cells.times[time] >= start) & (cells.times[time] <= end)
        if within.any():  # if not, its bias's span starts before the others'
            time, value = time[within], value[within]
        sizes = np.bincount(time)
        means: Array = np.bincount(time, value)[sizes > 0] / sizes[sizes > 0]
        return means

    def traces(self, kind: Kind) -> Traces:
        """Return, for each receiver or satellite and time, the mean over its n arcs.

        Its own variance stays whole in that; those of the arcs and their other ends are divided by n^2.
        """
        cells, (a, b) = self.cells, self.grids[kind]
        other, places = KINDS[kind == "receiver"], cells.places(kind)
        sizes = np.bincount(places, minlength=a.value.size).reshape(a.value.shape)
        member, time = np.nonzero(sizes.T)

        def mean(values: Array, power: int = 1) -> Array:
            sums = np.bincount(places, values, sizes.size).reshape(sizes.shape)
            return np.asarray(sums[time, member] / sizes[time, member] ** power)

        own_a, own_b = ((grid.white + grid.steady)[time, member] for grid in (a, b))
        present, codes = np.unique(member, return_inverse=True)
        traces = Traces(
            names=cells.names[kind][present],
            member=codes,
            start=cells.times[time],
            end=np.minimum(a.end, b.end)[time, member].clip(
                max=np.append(cells.times[1:] - 1, a.end.max())[time]
            ),
            value=mean(cells.value),
            white=(a.white + b.white)[time, member] + mean(self.bias_variances(other, "white"), 2),
            steady=(a.steady + b.steady)[time, member] + mean(self.bias_variances(other, "steady"), 2),
            passes=np.ones(len(time)),
            stated=all(grid.is_stated for grids in self.grids.values() for grid in grids),
            timed=self.timed,
        )
        alike = are_alike(own_a, own_b) | (not a.is_stated) | (not b.is_stated)
        traces = without_shared_errors(traces, alike)
        return replace(traces, steady=traces.steady + mean(self.allowance[cells.arc], 2))


def fit_difference(a: Side, b: Side) -> FitDifference | None:
    """Return the differences of two sides with arcs and satellite biases; None if they never meet.

    If one lacks receiver biases, each station's common part is taken out, modulo one cycle, instead.
    """
    arcs = overlaps_of(a.solution, b.solution)
    ambiguities = whole_ambiguities(b)[arcs["row_b"]] - whole_ambiguities(a)[arcs["row_a"]]
    arcs, ambiguities = arcs[np.isfinite(ambiguities)], ambiguities[np.isfinite(ambiguities)]
    if not len(arcs):
        return None
    tables = (a.solution.biases, b.solution.biases)
    times = np.union1d(*(pd.unique(ticks(table["epoch"])) for table in tables))
    names, of_arc = coded(arcs)
    grids = {
        kind: (
            BiasGrid.of(tables[0], kind, names[kind], times),
            BiasGrid.of(tables[1], kind, names[kind], times),
        )
        for kind in KINDS
    }
    arc, time = _arcs_at_times(arcs, times)
    cells = Cells(times, names, of_arc, arc, time, ambiguities[arc])
    with_receivers = all(has_biases(table, "receiver") for table in tables)
    cells = _with_biases(cells, grids, arcs["start"].to_numpy(), with_receivers)
    if not len(cells.value):
        return None
    own = [side.solution.ambiguities.iloc[arcs[row]] for side, row in ((a, "row_a"), (b, "row_b"))]
    floats = sum((~rows["fixed"]).to_numpy(int) for rows in own)
    stated = sum(float_variances(rows) for rows in own)
    return FitDifference(cells, grids, ambiguities, np.asarray(floats), np.asarray(stated), a.timed)


def _arcs_at_times(arcs: pd.DataFrame, times: Array) -> tuple[Array, Array]:
    """Return the arc and the time of each cell: the times within an arc, and the last before it."""
    low = np.maximum(np.searchsorted(times, arcs["start"], "right") - 1, 0)
    sizes = np.maximum(np.searchsorted(times, arcs["end"], "right") - low, 0)
    return np.repeat(np.arange(len(arcs)), sizes), ranges(low, sizes)


def _with_biases(
    cells: Cells, grids: dict[Kind, tuple[BiasGrid, BiasGrid]], arc_starts: Array, with_receivers: bool
) -> Cells:
    """Add receiver minus satellite to the cells, and keep those for which both sides give that."""
    value, kept = cells.value, np.ones(len(cells.value), bool)
    places = {kind: cells.places(kind) for kind in KINDS}
    for kind in KINDS if with_receivers else KINDS[1:]:
        (a, b), sign = grids[kind], 1 if kind == "receiver" else -1
        value = value + sign * (b.value - a.value).ravel()[places[kind]]
        kept &= np.minimum(a.end, b.end).ravel()[places[kind]] >= arc_starts[cells.arc]
    # In a gap of an arc, its two ends may lie in parts of the network that share no datum.
    for receivers, satellites in zip(grids["receiver"], grids["satellite"], strict=True):
        if len(pd.unique(satellites.part[np.isfinite(satellites.part)])) > 1:
            apart = receivers.part.ravel()[places["receiver"]] - satellites.part.ravel()[places["satellite"]]
            kept &= ~(np.abs(apart) > 0)
    cells = replace(cells, value=value).only(kept & np.isfinite(value))
    if with_receivers or not len(cells.value):
        return cells
    return replace(cells, value=wrap(without_offsets(cells.value, joint_codes(cells.places("receiver")))))
