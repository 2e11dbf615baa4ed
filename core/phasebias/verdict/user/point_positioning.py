"""Precise point positioning with ambiguity resolution: a narrow lane, for each station alone.

The receiver's clock is free at every epoch. Coordinates, zenith delays and gradients are the spanning
unknowns that a network has too. The satellites have none: their biases are the product's.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.network.network import Network, layout_of, row_arcs, rows_of
from phasebias.network.slow_unknowns import AXES
from phasebias.numerics import Array, joint_codes
from phasebias.observations.narrow_rows import narrow_lane_rows
from phasebias.observations.phase_columns import MARKER, has_geometry, stations_of
from phasebias.physics.geometry import local_axes
from phasebias.signals import lanes
from phasebias.solutions.parameters import fixed_parameters, float_parameters, undetermined
from phasebias.storage.frames import stacked
from phasebias.times import ticks
from phasebias.verdict.series import holding
from phasebias.verdict.user.lone_station import FIXABLE, FloatArcs, in_largest_parts, station_network
from phasebias.verdict.user.narrow_product import NarrowProduct

_LOCAL = ("east", "north", "up")
_SIGMAS = tuple(f"sigma_{axis}" for axis in AXES)
POSITION_COLUMNS = ["signal", "station", "solution", "arcs_fixed", *AXES, *_SIGMAS, *_LOCAL]


class Positioned(NamedTuple):
    """What the stations' users get."""

    arcs: pd.DataFrame
    """signal, receiver, satellite, arc, start, end; the bias's `stretch`; and, in cycles, `integer` if it
    is `fixed`, and `residual` and `sigma` if its wide lane is near an integer. An arc is cut where its
    satellite's stretch changes."""
    positions: pd.DataFrame
    """A `float` row for each station, and a `fixed` one if it has fixed arcs. In metres."""
    undetermined: list[str]
    """The unknowns that only a loose prior determines."""


def user_rows(wide: Network, wide_arcs: pd.DataFrame, product: NarrowProduct) -> pd.DataFrame:
    """Return the narrow lane of all the rows, given what `apply_biases` made of the wide lane's arcs.

    An arc without a wide-lane integer has no narrow-lane one, but as a float it still helps the position.
    """
    arc, is_near = row_arcs(wide), (wide_arcs["residual"].abs() < FIXABLE).to_numpy()
    integers = np.where(is_near, wide_arcs["integer"], 0.0)[arc]
    wide_rows = product.on_own_clocks(rows_of(wide)).reset_index(drop=True)
    rows = narrow_lane_rows(wide_rows, integers, lanes()[wide.signal], holds_clocks=True)
    arc = arc[rows.index]
    marked = rows.assign(wide_is_near=is_near[arc], wide_is_fixed=wide_arcs["fixed"].to_numpy(bool)[arc])
    return marked.reset_index(drop=True)


def position_stations(rows: pd.DataFrame, biases: pd.DataFrame, coordinates: str = "free") -> Positioned:
    """Position each station of some `user_rows` alone, with the `biases` of a `NarrowProduct`."""
    row = holding(biases, rows["satellite"], ticks(rows["epoch"])) if len(biases) else np.full(len(rows), -1)
    if not (row >= 0).any():
        return Positioned(pd.DataFrame(), pd.DataFrame(), [])
    rows, own = rows[row >= 0], biases.iloc[row[row >= 0]]
    corrected = rows.assign(
        value=rows["value"] + own["value"].to_numpy(),
        part=own["part"].to_numpy(),
        stretch=own["stretch"].to_numpy(),
        bias_variance=own["steady"].to_numpy(),
    )
    receivers = corrected["receiver"].cat
    by_station = corrected.groupby(stations_of(receivers.categories).to_numpy()[receivers.codes])
    stations = [_position(in_largest_parts(of_station), coordinates) for _, of_station in by_station]
    return Positioned(
        stacked(station.arcs for station in stations),
        stacked(station.positions for station in stations),
        [name for station in stations for name in station.undetermined],
    )


def _position(rows: pd.DataFrame, coordinates: str) -> Positioned:
    keys = ["receiver", "satellite", "arc", "stretch"]
    station = station_network(
        rows.assign(arc=joint_codes(*(rows[key].to_numpy() for key in keys))), 0.0, coordinates
    )
    first = rows.iloc[np.unique(row_arcs(station), return_index=True)[1]]
    floats = FloatArcs.of(station, rows)
    fix = floats.fixed(first["wide_is_fixed"].to_numpy())
    residuals = floats.residuals(fix, first["wide_is_near"].to_numpy())
    arcs = station.arcs.assign(
        satellite=first["satellite"].to_numpy(str),
        arc=first["arc"].to_numpy(),
        stretch=first["stretch"].to_numpy(),
        integer=fix.integers,
        fixed=~np.isnan(fix.integers),
        residual=residuals.distances,
        sigma=residuals.sigmas,
    )
    if not has_geometry(rows):
        return Positioned(arcs, pd.DataFrame(), [])

    station.model.arc_excess = fix.arc_variances
    given = first[list(MARKER)].to_numpy()[0] if first["marker_given"].iloc[0] > 0 else None
    parameters = float_parameters(station)
    positions = [_coordinates(station, parameters, given) | {"solution": "float", "arcs_fixed": 0}]
    if arcs_fixed := int(arcs["fixed"].sum()):
        held = fixed_parameters(station, parameters, arcs.assign(value=fix.integers))
        positions.append(_coordinates(station, held, given) | {"solution": "fixed", "arcs_fixed": arcs_fixed})
    return Positioned(arcs, pd.DataFrame(positions)[POSITION_COLUMNS], undetermined(station, parameters))


def _coordinates(station: Network, parameters: pd.DataFrame, given: Array | None) -> dict[str, object]:
    """Return the marker in a table of `parameters`, and how far it is from the `given` one."""
    axes = parameters.set_index("kind").loc[list(AXES)]
    marker = axes["value"].to_numpy()
    local = np.full(3, np.nan) if given is None else local_axes(given) @ (marker - given)
    numbers = zip((*AXES, *_SIGMAS, *_LOCAL), (*marker, *axes["sigma"], *local), strict=True)
    return {"signal": layout_of(station).signal, "station": axes["name"].iloc[0], **dict(numbers)}
