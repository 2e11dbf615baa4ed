"""Fix a wide lane that was made without codes, by Blewitt's ionospheric approach or by GAMIT's step 2."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from phasebias.estimation.risk import WITH_TAILS
from phasebias.estimation.spanning import together
from phasebias.estimation.uncombined import Measure, UncombinedModel
from phasebias.estimation.windows import resolved_arcs
from phasebias.graph.differences import DifferenceOperator, Differences, difference_variances
from phasebias.integers.conditioning import Fix
from phasebias.integers.fallbacks import SecondOpinion, fix_by_decision
from phasebias.integers.sequential import fix_sequentially
from phasebias.network.delay_weights import DelayWeights
from phasebias.network.network import Network, rows_of
from phasebias.network.solution import Solution
from phasebias.numerics import Array
from phasebias.observations.phase_columns import GEOMETRY_SIGMA, MELBOURNE, method_of
from phasebias.signals import lanes
from phasebias.solutions.without_codes import PHASE_NOISE, cycles_of_a_delay, delay_weights

ARC_SIGMA = 0.02
"""Cycles. It is what errors that the geometry does not know leave in an arc."""
_BLEWITTS_RISK = 0.005
"""The wide lane's half of his 0.01."""
_TAILS = 2.0
"""The arcs that stay float are those with the worst ionosphere. Their sigmas are raised so many times."""
_CODE_ARC_SIGMA = 0.05
"""Cycles. That of a Melbourne-Wuebbena mean, beside its noise."""


def fix_wide_lane(network: Network) -> Solution:
    """Return the solution by the method that the network's rows name."""
    rows, graph, lane = rows_of(network), network.graph, lanes()[network.signal]
    candidates = Differences(graph).rows
    fix = Fix(network.model.origin, np.arange(1.0, graph.n_arcs + 1) ** 3)
    if len(candidates):
        weights = delay_weights(rows, graph, lane)
        method = _blewitt if method_of(rows) == "blewitt" else _gamit
        fix = method(network, candidates, weights, cycles_of_a_delay(lane))
    fixed = resolved_arcs(graph.tree.gauges.toarray(), fix, network.model.arc_quality)
    info: dict[str, Any] = {"failure_probability": fix.failure, WITH_TAILS: fix.failure, "message": fix.note}
    solution = network.solution(fix.integers, fixed, **info)
    arcs = solution.ambiguities
    return replace(solution, ambiguities=arcs.assign(sigma=_TAILS * arcs["sigma"]))


def _blewitt(network: Network, candidates: Array, weights: DelayWeights, cycles: float) -> Fix:
    """Blewitt (1989), Eqs. 19 to 22: each single difference is taken when the ionosphere is least.

    The ionosphere's part of a double difference's sigma is s l / sin(elevation), for the lower satellite.
    Here l is the root of `difference_variance`, which is the baseline's length at 100 km.
    """
    graph, rows = network.graph, rows_of(network)
    value, sine = np.full((2, graph.n_arcs, graph.n_epochs), np.nan)
    value[graph.cell_arc, graph.cell_epoch] = rows["value"]
    sine[graph.cell_arc, graph.cell_epoch] = np.sin(np.radians(rows["elevation"].clip(lower=3)))

    candidates = _by_satellite(candidates, graph.arc_satellite)
    singles, of_candidates = np.unique(
        np.vstack([candidates[:, [0, 2]], candidates[:, [1, 3]]]), axis=0, return_inverse=True
    )
    one, other = singles.T
    least = np.array([np.nanargmin(value[a] + value[b]) for a, b in singles.tolist()])
    difference = value[one, least] - value[other, least]
    spread = np.sqrt(weights.variances[graph.arc_receiver[one], graph.arc_receiver[other]])
    slant = cycles * weights.gradient * spread / np.minimum(sine[one, least], sine[other, least])

    first, second = of_candidates.reshape(2, -1)
    of_arcs = (_arc_variances(network) + PHASE_NOISE**2)[candidates].sum(axis=1)
    variances = np.maximum(slant[first], slant[second]) ** 2 + of_arcs
    order = np.argsort(variances, kind="stable")
    d = DifferenceOperator(candidates[order], graph.n_arcs)
    chosen = order[d.chosen]
    mean = difference[first[chosen]] - difference[second[chosen]]
    fix = fix_sequentially(mean, np.diag(variances[chosen]), _BLEWITTS_RISK, "probability", "likely")
    return d.undo(replace(fix, note="fixed by Blewitt's ionospheric approach"), network.model.origin)


def _arc_variances(network: Network) -> Array:
    """Return what the ionosphere-free ambiguity's error leaves in each arc, in cycles squared."""
    rows = rows_of(network)
    stated = rows[GEOMETRY_SIGMA] if GEOMETRY_SIGMA in rows else pd.Series(0.0, rows.index)
    variances: Array = stated.groupby(network.graph.cell_arc).max().fillna(0.0).to_numpy() ** 2 + ARC_SIGMA**2
    return variances


def _by_satellite(candidates: Array, satellite: Array) -> Array:
    """Return the same double differences, with one satellite's arcs in the columns 0 and 2."""
    is_so = satellite[candidates[:, 0]] == satellite[candidates[:, 2]]
    return np.where(is_so[:, None], candidates, candidates[:, [0, 2, 1, 3]])


def _gamit(network: Network, candidates: Array, weights: DelayWeights, cycles: float) -> Fix:
    """de Jonge (1998), 6.3, step 2: the geometry is held, and the delays are weighted by Eq. 6.3."""
    graph, rows = network.graph, rows_of(network)
    measure = Measure(rows["value"].to_numpy(), np.full(len(rows), PHASE_NOISE), cycles, wavelength=1.0)
    floats = UncombinedModel(graph, [measure], together([], len(rows)), weights).floats
    covariance = floats.covariance + np.diag(_arc_variances(network))
    variances = difference_variances(candidates, covariance)
    d = DifferenceOperator(candidates[np.argsort(variances, kind="stable")], graph.n_arcs)
    of_codes = _melbourne_wuebbena(rows, graph.cell_arc)
    second = SecondOpinion(d.differences @ of_codes.mean, abs(d.differences) @ of_codes.variances)
    fix, ways = fix_by_decision(
        d.differences @ floats.arcs[0], d.differences @ (d.differences @ covariance).T, second
    )
    note = (
        f"GAMIT's way fixed {ways['decision']} double differences by the decision function, {ways['second']} "
        f"by the codes and {ways['search']} by a search"
    )
    return d.undo(replace(fix, note=note), floats.arcs[0])


def _melbourne_wuebbena(rows: pd.DataFrame, arc: Array) -> SecondOpinion:
    """Return each arc's mean, with a variance from its own scatter. Under four values give none."""
    values = rows[MELBOURNE] if MELBOURNE in rows else pd.Series(np.nan, rows.index)
    arcs = values.groupby(arc).agg(["mean", "var", "count"])
    variances = arcs["var"] / arcs["count"] + _CODE_ARC_SIGMA**2
    return SecondOpinion(arcs["mean"].where(arcs["count"] >= 4).to_numpy(), variances.fillna(1.0).to_numpy())
