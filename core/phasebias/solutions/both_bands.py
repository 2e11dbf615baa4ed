"""From a strategy's integers of two bands to the solution of each."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from phasebias.estimation.uncombined import Estimate
from phasebias.estimation.windows import resolved_arcs
from phasebias.integers.conditioning import Fix
from phasebias.messages import count
from phasebias.network.band_pair import BandPair
from phasebias.network.network import Network, layout_of
from phasebias.network.solution import Solution
from phasebias.network.views import without_spanning
from phasebias.numerics import Array
from phasebias.solutions.honest_risk import with_honest_risk
from phasebias.solutions.parameters import parameters_of

_MIX = 1009
"""It joins the two bands' doubts into one, in which neither can cancel the other."""
_FIRMEST = 1e-7
"""Cycles squared. A hold is never tighter, so that what the other arcs say of it survives rounding."""
_ODDS, _MISFIT = 2 * np.log(100), 30.0
"""In chi-square: by how much an arc's integers must beat their rivals, and how much they may misfit."""
_RIVALS = np.array(
    [(first, first + more) for first in range(-12, 13) for more in range(-3, 4) if first or more]
)
_ROUNDS = 12


class BandSolution(NamedTuple):
    """One band's solution, and the observations that it should fit."""

    solution: Solution
    observed: Network


def solutions_of(pair: BandPair, fix: Fix) -> list[BandSolution]:
    """Return both bands' solutions, with the coordinates and delays of the joint adjustment.

    An arc is fixed in both bands or in neither.
    """
    floats, integers = pair.floats, fix.integers.reshape(2, -1)
    of_first, of_second = fix.doubt.reshape(2, -1)
    doubt = replace(fix, doubt=of_first + _MIX * of_second)
    claimed = resolved_arcs(floats.graph.tree.gauges.toarray(), doubt, floats.weight)
    fixed, held = _validated(pair, integers, claimed)
    if pair.assumes_arc_error:
        held = pair.model.held(integers, np.where([fixed, fixed], _FIRMEST, np.inf))
    closures = floats.graph.closures_among(claimed) - floats.graph.closures_among(fixed)
    notes = [
        "both bands were fixed together",
        fix.note,
        closures and f"validation left {count(closures, 'closure')} float",
    ]
    info: dict[str, Any] = {
        "failure_probability": fix.failure,
        "message": "; ".join(note for note in notes if note),
    }

    size, results = pair.model.n_integers, []
    for network, own in zip(pair.corrected(held, ~fixed), integers, strict=True):
        with_sigmas = network.solution(own, fixed, **info)
        with_values = without_spanning(network, held.spanning).solution(own, fixed)
        float_table = parameters_of(
            network, pair.model.floats.spanning, np.diag(pair.model.floats.covariance)[size:]
        )
        parameters = parameters_of(network, held.spanning, np.diag(held.covariance)[size:])
        solution = Solution(
            with_sigmas.ambiguities.assign(value=with_values.ambiguities["value"]),
            with_sigmas.biases.assign(value=with_values.biases["value"]),
            tracks=layout_of(network).tracks,
            info=info,
            parameters=parameters.assign(float_value=float_table["value"], float_sigma=float_table["sigma"]),
        )
        results.append(BandSolution(with_honest_risk(network, solution), network))
    return results


def second_band(pair: BandPair, first: Solution) -> Network:
    """Return the second band's network, less the delays that follow from the first band's integers."""
    if pair.ionosphere == "none":
        return pair.networks[1]
    fixed, values = first.ambiguities["fixed"].to_numpy(), np.rint(pair.model.floats.arcs)
    values[0] = np.rint(first.ambiguities["value"].to_numpy())
    variances = np.where([fixed, np.zeros_like(fixed)], np.maximum(pair.arc_variances, _FIRMEST), np.inf)
    return pair.corrected(pair.model.held(values, variances), ~fixed)[1]


def _validated(pair: BandPair, integers: Array, fixed: Array) -> tuple[Array, Estimate]:
    """Free the arcs whose two integers the other arcs do not bear out, the worst first."""
    fixed, variances = fixed.copy(), np.maximum(pair.arc_variances, _FIRMEST)
    for _ in range(_ROUNDS):
        held = pair.model.held(integers, np.where(fixed, variances, np.inf))
        excess = _excess(held, integers, 1 / variances) * fixed
        if not excess.any():
            return fixed, held
        fixed &= excess < excess.max() / 2
    fixed &= excess == 0
    return fixed, pair.model.held(integers, np.where(fixed, variances, np.inf))


def _excess(held: Estimate, integers: Array, weights: Array) -> Array:
    """Return by how much each held arc fails, in chi-square; 0 if it passes, or lies in no loop.

    Without its own holds W, an arc's two integers are known with the precision P = W - W Q W, and pulled
    by r = W (x - z). So they misfit by r P^-1 r, and a rival d costs d P d - 2 d r.
    """
    arcs = integers.shape[1]
    places = np.arange(2 * arcs).reshape(2, arcs).T  # (arcs, bands)
    own, covariance = weights.T, held.covariance[places[:, :, None], places[:, None, :]]
    precision = own[:, :, None] * (np.eye(2) - covariance * own[:, None, :])
    pull = own * (held.arcs - integers).T
    misfit = np.einsum(
        "ab,ab->a", pull, np.linalg.solve(precision + 1e-3 * np.eye(2), pull[..., None])[..., 0]
    )
    rival = (np.einsum("rb,abc,rc->ar", _RIVALS, precision, _RIVALS) - 2 * pull @ _RIVALS.T).min(axis=1)
    in_a_loop = np.trace(precision, axis1=1, axis2=2) > 1.0
    excess: Array = np.maximum(np.maximum(misfit - _MISFIT, _ODDS - rival), 0.0) * in_a_loop
    return excess
