"""N + receiver - satellite, in b minus that in a, on every arc that both have and at every time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from phasebias.constellations import BEIDOU_2, of_beidou_2
from phasebias.numerics import Array, joint_codes, ranges, robust_sigma, wrap
from phasebias.signals import wavelength_of
from phasebias.times import ticks
from phasebias.verdict.fit.bias_grid import BiasGrid, has_biases
from phasebias.verdict.fit.cells import ARC_ERROR, KINDS, Cells, Kind, coded, whole_ambiguities
from phasebias.verdict.fit.delays import differing_by
from phasebias.verdict.overlaps import float_variances, overlaps_of
from phasebias.verdict.scanning.traces import Traces, are_alike, without_shared_errors
from phasebias.verdict.sides import Side

_LINKS = 8
"""Without arcs, a receiver is held against at least so many satellites."""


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
    of_parameters: Array
    """The variance by which other coordinates and delays may move each arc."""
    wrapped: bool = False
    """Whole cycles were taken out, so that values which lie anywhere average to zero too."""

    def without_whole_cycles(self, in_each_cell: bool) -> "FitDifference":
        """Return this less the whole cycles of each cell, or else of each arc."""
        return replace(self, cells=self.cells.without_whole_cycles(in_each_cell), wrapped=True)

    def on_fixed_arcs(self) -> "FitDifference | None":
        """Return this for sides without receiver biases, whose floats may have taken in any bias."""
        cells = self.cells.only(self.floats[self.cells.arc] == 0)
        if not len(cells.value):
            return None
        return replace(self, cells=cells.without_receivers(_parts(cells, self.grids["satellite"])))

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
        of_floats = np.where(is_float, own + ARC_ERROR**2 * (self.floats == 1), min(seen, ARC_ERROR) ** 2)
        allowance: Array = of_floats + self.of_parameters
        return allowance

    @property
    def is_stated(self) -> bool:
        """Whether both sides give the sigmas of their biases."""
        return all(grid.is_stated for grids in self.grids.values() for grid in grids)

    def bias_variances(self, kind: Kind, part: str) -> Array:
        """Return, for each cell, the `white` or `steady` variance of its receiver's or satellite's biases."""
        a, b = self.grids[kind]
        variances: Array = (getattr(a, part) + getattr(b, part)).ravel()[self.cells.places(kind)]
        return variances

    def of_satellite(self, satellite: str, start: int, end: int) -> Array:
        """Return the mean difference over one satellite's arcs, at each time that holds between two ticks."""
        cells = self.cells
        own = (cells.names["satellite"] == satellite)[cells.of_arc["satellite"]][cells.arc]
        first, last = np.searchsorted(cells.times, [start, end], "right") - 1
        own &= (cells.time >= first) & (cells.time <= last)
        sizes = np.bincount(cells.time[own])
        means: Array = np.bincount(cells.time[own], cells.value[own])[sizes > 0] / sizes[sizes > 0]
        return means

    def variances(self) -> Array:
        """Return all that is stated of each cell's noise."""
        of_biases = (self.bias_variances(kind, part) for kind in KINDS for part in ("white", "steady"))
        return np.asarray(sum(of_biases))

    def traces(self, kind: Kind, seen: pd.Series | None = None) -> Traces:
        """Return, for each receiver or satellite and time, the mean over its n arcs.

        Its own variance stays whole in that; those of the arcs and their other ends are divided by n^2.
        `seen`, by name, is the white variance of those other ends, where they state none.
        """
        cells, (a, b) = self.cells, self.grids[kind]
        other, places = KINDS[kind == "receiver"], cells.places(kind)
        sizes = np.bincount(places, minlength=a.value.size).reshape(a.value.shape)
        member, time = np.nonzero(sizes.T)
        filled = time * len(cells.names[kind]) + member

        def mean(values: Array, power: int = 1) -> Array:
            return np.asarray(
                np.bincount(places, values, sizes.size)[filled] / sizes.ravel()[filled] ** power
            )

        others = self.bias_variances(other, "white")
        if seen is not None:
            others = np.maximum(
                others, seen.reindex(cells.names[other]).to_numpy()[cells.of_arc[other][cells.arc]]
            )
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
            white=(a.white + b.white)[time, member] + mean(others, 2),
            steady=(a.steady + b.steady)[time, member] + mean(self.bias_variances(other, "steady"), 2),
            passes=np.ones(len(time)),
            stated=self.is_stated,
            timed=self.timed,
        )
        alike = are_alike(own_a, own_b) | (not a.is_stated) | (not b.is_stated)
        traces = without_shared_errors(traces, alike)
        return replace(traces, steady=traces.steady + mean(self.allowance[cells.arc], 2))


class _Links(NamedTuple):
    """What joins the receivers to the satellites. Arrays are as in `FitDifference`."""

    arcs: pd.DataFrame
    """receiver, satellite, start and end"""
    ambiguities: Array
    floats: Array
    stated: Array


class _Asked(NamedTuple):
    names: pd.Index
    times: Array
    grid: BiasGrid


_LAST_GRIDS: WeakKeyDictionary[Side, dict[Kind, _Asked]] = WeakKeyDictionary()
_LARGEST_KEPT = 300_000


def fit_difference(a: Side, b: Side) -> FitDifference | None:
    """Return the differences of two sides with satellite biases; None if they never meet.

    If one lacks receiver biases, each station's common part is taken out instead. If one lacks arcs,
    receiver - satellite is compared, modulo one cycle.
    """
    tables = (a.solution.biases, b.solution.biases)
    with_receivers = all(has_biases(table, "receiver") for table in tables)
    with_arcs = all(len(side.solution.ambiguities) and not side.derived for side in (a, b))
    if not with_arcs and (not with_receivers or a.coupling or b.coupling):
        return None
    links = _common_arcs(a, b) if with_arcs else _any_links(*tables)
    if not len(links.arcs):
        return None
    times = np.union1d(*(pd.unique(ticks(table["epoch"])) for table in tables))
    names, of_arc = coded(links.arcs)
    grids = {kind: (_grid(a, kind, names[kind], times), _grid(b, kind, names[kind], times)) for kind in KINDS}
    arc, time = _arcs_at_times(links.arcs, times)
    cells = Cells(times, names, of_arc, arc, time, links.ambiguities[arc])
    cells = _with_biases(cells, grids, links.arcs["start"].to_numpy(), with_receivers)
    if not len(cells.value):
        return None
    if not with_receivers or of_other_runs(a, b):
        cells = cells.without_receivers(_parts(cells, grids["satellite"]))
    of_parameters = _of_parameters(a, b, names["receiver"])[of_arc["receiver"]]
    difference = FitDifference(
        cells, grids, links.ambiguities, links.floats, links.stated, a.timed, of_parameters
    )
    return difference if with_arcs else difference.without_whole_cycles(in_each_cell=True)


def _grid(side: Side, kind: Kind, names: pd.Index, times: Array) -> BiasGrid:
    """Return a side's grid. A small one is kept, since the side's next pair mostly asks for the same."""
    last = _LAST_GRIDS.setdefault(side, {}).get(kind)
    if last and last.names.equals(names) and np.array_equal(last.times, times):
        return last.grid
    grid = BiasGrid.of(side.solution.biases, kind, names, times)
    if grid.value.size <= _LARGEST_KEPT:
        _LAST_GRIDS[side][kind] = _Asked(names, times, grid)
    return grid


def of_other_runs(a: Side, b: Side) -> bool:
    """Say whether two narrow lanes' receivers count from other clocks, and so cannot be compared."""
    return (a.has_receiver_clocks or b.has_receiver_clocks) and not (a.own_data and b.own_data)


def _of_parameters(a: Side, b: Side, receivers: pd.Index) -> Array:
    metres = differing_by(a.solution.parameters, b.solution.parameters, receivers)
    return np.nan_to_num(metres / wavelength_of(a.signal)) ** 2


def _common_arcs(a: Side, b: Side) -> _Links:
    arcs = overlaps_of(a.solution, b.solution)
    ambiguities = whole_ambiguities(b)[arcs["row_b"]] - whole_ambiguities(a)[arcs["row_a"]]
    arcs, ambiguities = arcs[np.isfinite(ambiguities)], ambiguities[np.isfinite(ambiguities)]
    own = [side.solution.ambiguities.iloc[arcs[row]] for side, row in ((a, "row_a"), (b, "row_b"))]
    floats = sum((~rows["fixed"]).to_numpy(int) for rows in own)
    stated = sum(float_variances(rows) for rows in own)
    return _Links(arcs, ambiguities, np.asarray(floats), np.asarray(stated))


def _any_links(a: pd.DataFrame, b: pd.DataFrame) -> _Links:
    """Join each receiver that two tables of biases have in common to some of their satellites, throughout."""
    receivers, satellites = (
        np.intersect1d(*(table["name"][table["kind"] == kind].unique().astype(str) for table in (a, b)))
        for kind in KINDS
    )
    receiver, satellite = np.indices((len(receivers), len(satellites))).reshape(2, -1)
    kept = (receiver + satellite) % max(len(satellites) // _LINKS, 1) == 0
    names = {"receiver": receivers[receiver[kept]], "satellite": satellites[satellite[kept]]}
    arcs = pd.DataFrame(names).assign(start=ticks(a["epoch"]).min(), end=ticks(a["end"]).max())
    arcs = arcs[
        of_beidou_2(arcs["satellite"], arcs["start"].to_numpy()) == arcs["receiver"].str.endswith(BEIDOU_2)
    ]
    return _Links(arcs, np.zeros(len(arcs)), np.zeros(len(arcs), int), np.zeros(len(arcs)))


def _parts(cells: Cells, satellites: tuple[BiasGrid, BiasGrid]) -> Array:
    """Return a code, (cells,), that the satellites have in common which share a datum on both sides."""
    generation = of_beidou_2(cells.names["satellite"], cells.times[-1])[cells.of_arc["satellite"][cells.arc]]
    stated = (np.nan_to_num(grid.part.ravel()[cells.places("satellite")]) for grid in satellites)
    return joint_codes(generation, *stated)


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
    return replace(cells, value=value).only(kept & np.isfinite(value))
