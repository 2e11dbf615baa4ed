"""A wide lane from two bands' phases alone: its observations.

The float ambiguity B of the ionosphere-free phase IF comes from an adjustment of the geometry: step 1
of de Jonge (1998), 6.3. With it, Blewitt (1989), Eq. 19, reads in cycles:

    L1 - L2 - (IF - B) / lambda_WL  =  N_WL + (f1 / f2) I / lambda_WL + biases
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from phasebias.estimation.uncombined import arc_shares
from phasebias.graph.graph import Graph
from phasebias.network.build import build_network
from phasebias.network.delay_weights import DelayWeights
from phasebias.network.modelling import ModelOptions
from phasebias.network.network import Network, row_arcs
from phasebias.numerics import Array
from phasebias.observations.narrow_rows import narrow_lane_rows
from phasebias.observations.phase_columns import (
    CODE,
    GEOMETRY_SIGMA,
    MELBOURNE,
    METHOD,
    RESIDUAL,
    clock_product_of,
)
from phasebias.observations.products.rough import is_precise
from phasebias.signals import LIGHT, Lane
from phasebias.storage.frames import constant

PHASE_NOISE = 0.02
"""Cycles of the wide lane."""
_REAL_OVER_FORMAL = 2.0
"""Of the float geometry's errors: those that last do not show in the residuals."""


def cycles_of_a_delay(lane: Lane) -> float:
    """Return what a metre of delay on the first band adds to such a wide lane."""
    f1, f2 = lane.hertz
    return f1 / f2 * (f1 - f2) / LIGHT


def wide_lane_rows(
    bands: Sequence[pd.DataFrame], free_phase: pd.DataFrame, lane: Lane, method: str, options: ModelOptions
) -> pd.DataFrame:
    """Return the wide lane of two bands' rows. `free_phase` has the same rows, carrying their IF.

    It carries the narrow lane too, if the ranges were computed from precise products.
    """
    f1, f2 = lane.hertz
    floating = replace(options, clocks="free", arc_sigma=0.0)
    geometry = build_network(narrow_lane_rows(free_phase, np.zeros(len(free_phase)), lane, False), floating)
    ambiguity = (geometry.model.origin + geometry.model.fit.arcs)[row_arcs(geometry)] * lane.narrow_wavelength
    difference = (bands[0]["value"] - bands[1]["value"]).to_numpy()
    value = difference - (free_phase[RESIDUAL].to_numpy() - ambiguity) * (f1 - f2) / LIGHT
    rows = free_phase.drop(columns=CODE, errors="ignore").assign(
        signal=constant(lane.name, len(value)), value=value, **{METHOD: constant(method, len(value))}
    )
    if all(CODE in own for own in bands):
        codes = (f1 * bands[0][CODE] + f2 * bands[1][CODE]) / (f1 + f2)
        rows[MELBOURNE] = difference - codes * (f1 - f2) / LIGHT
    rows[GEOMETRY_SIGMA] = _ambiguity_sigmas(geometry)[row_arcs(geometry)] * (f1 - f2) / (f1 + f2)
    weights = delay_weights(rows, geometry.graph, lane)
    rows["sigma"] = np.hypot(_sigmas(weights, lane), rows[GEOMETRY_SIGMA] * np.sqrt(weights.repeats))
    if is_precise(clock_product_of(rows) or ""):
        return rows
    return rows.drop(columns=[RESIDUAL, "phase_arc", "phase_sigma"])


def _ambiguity_sigmas(geometry: Network) -> Array:
    """Return each arc's share in sigma_B of Blewitt's Eq. 21, in cycles of the narrow lane."""
    model, arcs = geometry.model, geometry.graph.n_arcs
    covariance = model.fit.factor.solve(np.eye(model.n_unknowns, arcs))[:arcs]
    sigmas: Array = _REAL_OVER_FORMAL * np.sqrt(arc_shares(covariance, geometry.graph.tree.gauges.toarray()))
    return sigmas


def delay_weights(rows: pd.DataFrame, graph: Graph, lane: Lane) -> DelayWeights:
    """Return the weights of the ionosphere that is left in such a wide lane."""
    cycles = cycles_of_a_delay(lane)
    return DelayWeights.of(
        rows, graph, rows["value"].to_numpy() / cycles, np.full(len(rows), PHASE_NOISE / cycles)
    )


def _sigmas(weights: DelayWeights, lane: Lane) -> Array:
    """Return sigmas for which an arc's mean is as uncertain as its delay against the nearest station's."""
    others = np.where(np.eye(len(weights.variances), dtype=bool), np.inf, weights.variances)
    vertical = weights.gradient * np.sqrt(others.min(axis=1) / 2)[weights.receiver]
    sigmas: Array = np.hypot(
        PHASE_NOISE, cycles_of_a_delay(lane) * vertical * weights.factor * np.sqrt(weights.repeats)
    )
    return sigmas
