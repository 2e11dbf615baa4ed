"""The spanning unknowns of narrow lanes and bands, in metres. docs/narrow-lane.md explains their priors.

With the line of sight s, at the elevation e and the azimuth A, they add to a range:

    -s . marker + wet_mapping(e) zenith_delay + gradient_mapping(e) (north cos A + east sin A) - drift
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import block_diag, csr_array, vstack

from phasebias.estimation.knots import Knots, Process
from phasebias.estimation.spanning import Label, Spanning
from phasebias.network.layout import Layout
from phasebias.network.near_stations import SMALL, delay_ties, distances
from phasebias.numerics import Array
from phasebias.observations.phase_columns import MARKER, stations_of
from phasebias.physics.geometry import local_axes
from phasebias.physics.troposphere import gradient_mapping
from phasebias.signals import wavelength_of
from phasebias.times import SECOND, labels

_HOUR = 3600 * SECOND
ZENITH_DELAY = Process(_HOUR, sigma=0.2, step_sigma=0.008)
GRADIENT = Process(2 * _HOUR, sigma=0.001, step_sigma=0.00085)
DRIFT = Process(2 * _HOUR, sigma=0.02, step_sigma=0.002)
"""Of a satellite's bias about its constant."""
_GRADIENT_TO_DELAY = 0.1
"""The ratio of the two in their differences between near stations."""
_STEP_SIGMA = 0.1
"""About a cycle, so that no integer is fixed across a step."""
CONSTRAINED = np.array([0.003, 0.003, 0.006])
"""The sigmas of a given position: east, north and up."""
FREE = np.full(3, 10.0)
"""Those of a position from the codes. They settle what the phases leave open, and move nothing else."""
AXES = ("x", "y", "z")


class SlowUnknowns(NamedTuple):
    """The unknowns, and what the stations' stand for."""

    groups: list[Spanning]
    parameters: pd.DataFrame
    """signal, kind, name, epoch, and then `start`, the value to which the `unknown` of that number in
    `groups` adds, and `prior_sigma`. A fixed coordinate has the number -1."""


class _Sky(NamedTuple):
    """A narrow lane's cells, with what all their unknowns need."""

    rows: pd.DataFrame
    layout: Layout
    station: Array
    """Each cell's station, as the first of its receivers."""
    cycles: float
    """In a metre."""

    def knots(self, process: Process, owner: Array) -> Knots:
        return Knots.of(process, owner, self.layout.starts[self.layout.graph.cell_epoch])

    def of_stations(self, columns: str | list[str], stations: Array) -> Array:
        """Return columns that are the same for all of a station's cells."""
        any_cell = np.zeros(self.layout.graph.n_receivers, np.int64)
        any_cell[self.station] = np.arange(len(self.station))
        values: Array = self.rows[columns].to_numpy()[any_cell[stations]]
        return values

    def places(self) -> tuple[Array, Array]:
        """Return the stations, and their markers."""
        stations = np.unique(self.station)
        return stations, self.of_stations(list(MARKER), stations)

    def datum(self) -> int | None:
        """Return the station from which a small network's unknowns count, if its satellites are free."""
        _, markers = self.places()
        graph = self.layout.graph
        if graph.steady or len(markers) == 1 or distances(markers).max() > SMALL:
            return None
        return int(self.station[np.argmax(graph.arc_receiver[graph.cell_arc] == graph.reference)])

    def table(
        self, kind: str | Array, stations: Array, time: Array, **columns: Array | float
    ) -> pd.DataFrame:
        name = stations_of(self.layout.receivers)[stations]
        names = {"signal": self.layout.signal, "kind": kind, "name": name, "epoch": labels(time, True)}
        return pd.DataFrame(names | columns)


def slow_unknowns(rows: pd.DataFrame, layout: Layout, coordinates: str | None) -> SlowUnknowns:
    """Return the unknowns of a narrow lane whose rows are the graph's cells."""
    graph = layout.graph
    assert len(rows) == len(graph.cell_arc)
    _, first_receiver, station = np.unique(
        stations_of(layout.receivers), return_index=True, return_inverse=True
    )
    cell_station = first_receiver[station][graph.arc_receiver[graph.cell_arc]]
    sky = _Sky(rows, layout, cell_station, 1 / wavelength_of(layout.signal))

    groups, tables, numbered = [], [], 0
    for group, table in (_coordinates(sky, coordinates), *_troposphere(sky)):
        unknown = table["prior_sigma"].to_numpy() > 0
        tables.append(table.assign(unknown=np.where(unknown, numbered + np.cumsum(unknown) - 1, -1)))
        groups += [group] if len(group) else []
        numbered += len(group)
    if graph.steady:
        groups += [group for group in (_drift(sky), _steps(sky)) if len(group)]
    return SlowUnknowns(groups, pd.concat(tables, ignore_index=True))


def _troposphere(sky: _Sky) -> list[tuple[Spanning, pd.DataFrame]]:
    azimuth = np.radians(sky.rows["azimuth"].to_numpy())
    slant = gradient_mapping(np.radians(sky.rows["elevation"].to_numpy()))
    delays, gradients = (sky.knots(process, sky.station) for process in (ZENITH_DELAY, GRADIENT))

    def unknowns(
        kind: str, knots: Knots, mapping: Array, start: Array | float
    ) -> tuple[Spanning, pd.DataFrame]:
        table = sky.table(kind, knots.owner, knots.time, start=start, prior_sigma=knots.process.sigma)
        group = knots.spanning(kind, sky.cycles * mapping, sky.layout.graph.cell_epoch)
        if sky.layout.graph.steady:
            return group, table
        ties = delay_ties(knots, *sky.places(), sky.datum(), 1.0 if knots is delays else _GRADIENT_TO_DELAY)
        return replace(group, prior=csr_array(vstack([group.prior, ties]))), table

    modelled = sky.of_stations("zenith_delay", delays.owner)
    return [
        unknowns("zenith_delay", delays, sky.rows["wet_mapping"].to_numpy(), modelled),
        unknowns("gradient_north", gradients, slant * np.cos(azimuth), 0.0),
        unknowns("gradient_east", gradients, slant * np.sin(azimuth), 0.0),
    ]


def _drift(sky: _Sky) -> Spanning:
    graph = sky.layout.graph
    knots = sky.knots(DRIFT, graph.arc_head[graph.cell_arc])
    drift = knots.spanning("satellite_drift", np.full(len(sky.rows), -sky.cycles), graph.cell_epoch)
    return Spanning(drift.labels, drift.design, drift.prior, is_drift=True)


def _steps(sky: _Sky) -> Spanning:
    """Return the step of a satellite's bias at each restart. Only its prior tells it from the arcs."""
    graph, restarts = sky.layout.graph, sky.rows["restarts"].to_numpy()
    cells = np.flatnonzero(restarts)
    vertex = graph.arc_head[graph.cell_arc[cells]]
    _, first, step = np.unique([vertex, restarts[cells]], return_index=True, return_inverse=True, axis=1)
    design = csr_array((np.full(len(cells), -sky.cycles), (cells, step.ravel())), (len(restarts), len(first)))
    names = [Label("satellite_step", int(vertex[own]), int(graph.cell_epoch[cells[own]])) for own in first]
    return Spanning(names, design, csr_array(np.eye(len(first)) / _STEP_SIGMA), is_drift=True)


def _coordinates(sky: _Sky, coordinates: str | None) -> tuple[Spanning, pd.DataFrame]:
    """Return x, y and z of each marker. Only a position that was given can be constrained, or fixed."""
    stations, station = np.unique(sky.station, return_inverse=True)
    markers = sky.of_stations(list(MARKER), stations)
    given = (sky.of_stations("marker_given", stations) > 0) & (coordinates != "free")
    moving = ~given if coordinates == "fixed" else np.ones(len(stations), bool)
    if not given.any():
        moving &= stations != sky.datum()
    sigmas = np.where(given[:, None], CONSTRAINED, FREE)  # (stations, 3)
    axes = np.array([local_axes(marker) for marker in markers])  # (stations, east north up, x y z)

    azimuth, elevation = (np.radians(sky.rows[name].to_numpy()) for name in ("azimuth", "elevation"))
    local = [np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth), np.sin(elevation)]
    sight = np.einsum("lc,clx->cx", np.array(local), axes[station])
    columns = 3 * station[:, None] + np.arange(3)
    entries = (-sky.cycles * sight.ravel(), columns.ravel(), 3 * np.arange(len(station) + 1))
    design = csr_array(entries, (len(station), 3 * len(stations)))
    prior = csr_array(block_diag(list(axes / sigmas[..., None])))

    kept = np.flatnonzero(np.repeat(moving, 3))
    names = [Label(axis, int(vertex), 0) for vertex in stations[moving] for axis in AXES]
    table = sky.table(
        np.tile(AXES, len(stations)),
        np.repeat(stations, 3),
        np.full(3 * len(stations), sky.layout.starts[0]),
        start=markers.ravel(),
        prior_sigma=np.repeat(np.where(moving, sigmas.max(axis=1), 0.0), 3),
    )
    return Spanning(names, design[:, kept], prior[kept][:, kept]), table
