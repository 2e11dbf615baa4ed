"""The integers that satellite biases imply for a network's arcs: those that each station's user would fix."""

import numpy as np
import pandas as pd

from phasebias.network.build import rebuild
from phasebias.network.modelling import ModelOptions
from phasebias.network.network import Network, layout_of, row_arcs, row_cells, rows_of
from phasebias.network.solution import Solution
from phasebias.numerics import Array
from phasebias.times import ticks
from phasebias.verdict.products import product_series
from phasebias.verdict.series import holding
from phasebias.verdict.sides import Side
from phasebias.verdict.user.lone_station import FIXABLE
from phasebias.verdict.user.narrow_product import NarrowProduct
from phasebias.verdict.user.point_positioning import position_stations, user_rows
from phasebias.verdict.user.rounding import apply_biases

_FIXABLE_SIGMA = 0.12
"""Cycles. With a smaller sigma, half a cycle is over four sigmas."""
_POOR_ARC_ERROR = 0.25
"""Cycles. The deviation of the error of an arc which could not be fixed."""
_NOT_KNOWN = 1e3
"""Cycles. The sigma of an arc of which the biases say nothing."""


def implied_integers(network: Network, series: pd.DataFrame) -> Solution:
    """Return the integers that satellite biases imply, fixed where an arc lies safely near one."""
    arcs = apply_biases(network, series)
    fixed = (arcs["residual"].abs() < FIXABLE) & (arcs["sigma"] < _FIXABLE_SIGMA)
    fraction = arcs["residual"].fillna(0.0).where(~fixed, 0.0)
    value = arcs["integer"].fillna(0.0) + fraction
    sigma = np.hypot(arcs["sigma"], _POOR_ARC_ERROR).fillna(_NOT_KNOWN).where(~fixed, 0.0)
    return _solution(network, value.to_numpy(), fixed.to_numpy(), sigma.to_numpy())


def implied_narrow_lane(wide: Network, side: Side) -> tuple[Network, Solution] | None:
    """Return the narrow lane of the wide-lane arcs that a product fixes, and the integers that it implies.

    They are claimed in the papers' model, since a bias may step by whole cycles between two passes.
    Nothing is claimed of a float arc. None is returned if no arc is fixed, or the clocks are other ones.
    """
    assert side.wide
    product = NarrowProduct.of(side)
    if product.other_clocks(rows_of(wide)):
        return None
    rows = user_rows(wide, apply_biases(wide, product_series(side.wide), fixing=True), product)
    found = position_stations(rows, product.biases).arcs
    if not len(found) or not found["fixed"].any():
        return None
    rows = rows[rows["wide_is_fixed"]].drop(columns=["wide_is_near", "wide_is_fixed"])
    network = rebuild(wide, rows, ModelOptions("epoch", arc_sigma=0.0))
    keys = ["receiver", "satellite", "arc"]
    safe = found[found["fixed"] & (found["sigma"] < _FIXABLE_SIGMA)]
    integers = network.arcs[keys].merge(safe.drop_duplicates(keys), "left", keys)["integer"].to_numpy(float)
    fixed = ~np.isnan(integers) & _in_one_stretch(network, product.biases)
    if not fixed.any():
        return None
    return network, _solution(
        network, np.where(fixed, integers, 0.0), fixed, np.where(fixed, 0.0, _NOT_KNOWN)
    )


def _in_one_stretch(network: Network, biases: pd.DataFrame) -> Array:
    """Return a mask of the arcs that lie in the main stretch of the bias during their satellite's pass.

    The network's arcs tie a whole pass together, and the integers of two stretches do not go together.
    """
    rows, graph, arc = rows_of(network), network.graph, row_arcs(network)
    row = holding(biases, rows["satellite"], ticks(rows["epoch"]))
    node = graph.node[graph.cell_epoch[row_cells(network)], graph.arc_head[arc]][row >= 0]
    stretch = pd.Series(biases["stretch"].to_numpy()[row[row >= 0]])
    main = stretch.groupby(node).transform(lambda own: own.mode()[0])
    inside: Array = np.bincount(arc[row >= 0], stretch != main, graph.n_arcs) == 0
    return inside


def _solution(network: Network, value: Array, fixed: Array, sigma: Array) -> Solution:
    layout = layout_of(network)
    return Solution(layout.arc_table(value=value, fixed=fixed, sigma=sigma), tracks=layout.tracks)
