"""The residuals of a lane that holds no geometry, so that each arc can be rounded on its own."""

from dataclasses import replace

import numpy as np
import pandas as pd

from phasebias.circular import circular_mean
from phasebias.estimation.adjustment import adjust
from phasebias.network.network import Network, row_arcs, rows_of
from phasebias.numerics import Array, wrap
from phasebias.times import ticks
from phasebias.verdict.products import unwrapped
from phasebias.verdict.series import holding
from phasebias.verdict.user.lone_station import (
    FIXABLE,
    FloatArcs,
    in_largest_parts,
    pieces_of,
    station_network,
)

_ARC_ERROR = 0.05
"""Cycles. The deviation of an arc's constant error, by which the arcs are weighed."""
_HANDOVER = 0.02
"""Cycles. A code's error differs between the ends of an arc, so each arc passes about this on to the next.
Along a day's chain of arcs that adds up, as a random walk."""
_ROUNDS = 3
"""The most times that arcs are moved to the integers which the other arcs give them."""
_RESULT_COLUMNS = ["integer", "residual", "sigma"]


def apply_biases(
    network: Network, series: pd.DataFrame, receivers: list[str] | None = None, fixing: bool = False
) -> pd.DataFrame:
    """Return the network's arcs with integer, residual and sigma; NaN where the biases do not reach.

    All three are in cycles. With `receivers`, only their arcs get them. With `fixing`, the column `fixed`
    marks the integers that are safe.
    """
    stations = []
    if len(series):
        corrected = _corrected(network, unwrapped(series), receivers)
        for _, rows in corrected.groupby("receiver", observed=True):
            stations.append(_round_station(in_largest_parts(rows), fixing))
    found = pd.concat(stations) if stations else pd.DataFrame(columns=_RESULT_COLUMNS, dtype=float)
    arcs = network.arcs.join(found)
    return arcs.assign(fixed=arcs["fixed"].eq(True) if "fixed" in arcs else False)


def _corrected(network: Network, series: pd.DataFrame, receivers: list[str] | None) -> pd.DataFrame:
    """Return the observations that have a satellite bias, with it added, and with its `part`.

    `arc` is the arc's place in the network.
    """
    table = rows_of(network)
    row = holding(series, table["satellite"], ticks(table["epoch"]))
    wanted = row >= 0
    if receivers is not None:
        wanted &= table["receiver"].isin(receivers).to_numpy()
    corrected = table[["epoch", "receiver", "satellite", "value", "sigma", "signal"]].assign(
        arc=row_arcs(network),
        value=table["value"] + series["value"].to_numpy()[row],
        part=series["part"].to_numpy()[row],
    )
    return corrected[wanted]


def _round_station(rows: pd.DataFrame, fixing: bool) -> pd.DataFrame:
    """Round one station's between-satellite ambiguities, with its own bias free at every epoch.

    The result's index is `rows["arc"]`. An arc's residual is its distance from its integer as the
    other arcs give it, so it cannot flatter itself.
    """
    station = station_network(rows, _ARC_ERROR)
    integers = _rounded(station)
    for _ in range(_ROUNDS):
        residual = adjust(station.model, integers, np.zeros(len(integers))).misfits
        moves = np.rint(np.nan_to_num(residual))
        # Two arcs that see only each other would both move, so each piece's first arc stays.
        moves[station.graph.tree.datum] = 0.0
        if not moves.any():
            break
        integers += moves
    columns = {"integer": integers, "residual": wrap(residual), "sigma": station.model.arc_weight**-0.5}
    if fixing:
        columns["fixed"] = _confirmed(FloatArcs.of(station, rows), integers) & (abs(wrap(residual)) < FIXABLE)
    return pd.DataFrame(columns, station.arcs["arc"].to_numpy())


def _rounded(station: Network) -> Array:
    """Return the nearest integers, (arcs,), once the fraction that each piece's floats share is gone."""
    model, piece = station.model, pieces_of(station)
    floats = model.origin + model.fit.arcs
    variance = 1 / model.arc_weight + _ARC_ERROR**2
    integers: Array = np.rint(floats - circular_mean(floats, piece, 1 / variance)[piece])
    return integers


def _confirmed(floats: FloatArcs, integers: Array) -> Array:
    """Return a mask of the arcs that are safe to fix, at these `integers` but for their piece's gauge."""
    place = np.arange(len(integers))
    drifting = replace(floats, covariance=floats.covariance + _HANDOVER**2 * np.minimum.outer(place, place))
    gauge = pd.Series(drifting.fixed(np.ones(len(integers), bool)).integers - integers)
    same: Array = (gauge == gauge.groupby(floats.piece).transform("median")).to_numpy()
    return same
