"""Apply satellite biases to each station alone, as its user would (Lannes and Prieur 2013, Remark 7.2)."""

import numpy as np
import pandas as pd

from phasebias.files.times import ticks
from phasebias.network.build import ModelOptions, build_network
from phasebias.network.network import Network
from phasebias.numerics import Array, joint_codes, wrap
from phasebias.solution import Solution
from phasebias.verdict.biases import holding
from phasebias.verdict.offsets import circular_mean
from phasebias.verdict.products import unwrapped

FIXABLE = 0.25
_ARC_ERROR = 0.05


def row_arcs(network: Network) -> Array:
    """Return the arc of each of a network's observations."""
    arcs: Array = network.graph.cell_arc[network._row_cell]
    return arcs


def _station(rows: pd.DataFrame) -> pd.DataFrame:
    """Return each arc's integer and residual against the station's other arcs, with its bias free at every epoch."""
    alone = build_network(
        rows.assign(satellite=pd.Categorical(["any"] * len(rows))), ModelOptions(arc_sigma=0.0)
    )
    model, tree = alone.model, alone.graph.tree
    floats, piece = model.origin + model.fit.arcs, np.asarray(abs(tree.gauges).argmax(axis=1)).ravel()
    weight = 1 / (1 / model.arc_weight + _ARC_ERROR**2)
    residual = wrap(floats - circular_mean(floats, piece, weight)[piece])
    integer, others = (
        np.rint(floats - residual - circular_mean(floats, piece, weight)[piece]),
        np.bincount(piece, weight)[piece] - weight,
    )
    # Left out of the offset, an arc cannot flatter itself.
    residual = np.where(
        np.bincount(piece)[piece] > 1, wrap(residual * (others + weight) / np.maximum(others, 1e-300)), np.nan
    )
    return pd.DataFrame(
        {"integer": integer, "residual": residual, "sigma": model.arc_weight**-0.5},
        alone.arcs["arc"].to_numpy(),
    )


def apply_biases(network: Network, series: pd.DataFrame, receiver: str | None = None) -> pd.DataFrame:
    """Return the network's arcs with integer, residual and sigma; NaN where the biases do not reach."""
    table, results = network._observations, []
    rows = table[["epoch", "receiver", "value", "sigma", "signal"]].assign(arc=row_arcs(network))
    if len(series):
        series = unwrapped(series)
        found = holding(series, table["satellite"], ticks(table["epoch"]))
        wanted = (found >= 0) & (receiver is None or (table["receiver"] == receiver).to_numpy())
        rows = rows.assign(
            value=rows["value"] + series["value"].to_numpy()[found], part=series["part"].to_numpy()[found]
        )[wanted]
        for _, own in rows.groupby("receiver", observed=True):
            # Satellites of different parts share no datum, so each epoch uses its largest part.
            moment = joint_codes(ticks(own["epoch"]))
            group = joint_codes(moment, own["part"].to_numpy())
            rank = np.bincount(group)[group] + group / (group.max() + 1)
            results.append(
                _station(
                    own[rank == pd.Series(rank).groupby(moment).transform("max").to_numpy()].reset_index(
                        drop=True
                    )
                )
            )
    return network.arcs.join(
        pd.concat(results) if results else pd.DataFrame(columns=["integer", "residual", "sigma"], dtype=float)
    )


def implied_integers(network: Network, series: pd.DataFrame) -> Solution:
    """Return the integers that satellite biases imply, fixed where an arc lies safely near one."""
    arcs = apply_biases(network, series)
    fixed = (arcs["residual"].abs() < FIXABLE) & (arcs["sigma"] < 0.12)
    value = arcs["integer"].fillna(0.0) + arcs["residual"].fillna(0.0).where(~fixed, 0.0)
    return Solution(network.arcs.assign(value=value, fixed=fixed), tracks=network._layout.tracks)
