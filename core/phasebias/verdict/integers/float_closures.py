"""Compare the closures that are not fixed in both solutions, as real numbers.

On every piece, b minus a is a gauge plus noise: none where both are fixed. The gauges that the fixed
pieces leave free are fitted to the others by least squares. A piece's *misclosure* is then its distance
from what all the other pieces give for it, and the worst are taken out one by one.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.special import ndtri

from phasebias.network.solution import Solution
from phasebias.numerics import Array, robust_sigma, wrap
from phasebias.verdict.integers.misclosures import DECIMALS, SUSPECT_COLUMNS, FixedInBoth, no_suspects
from phasebias.verdict.overlaps import float_variances
from phasebias.verdict.scanning.levels import ALARM, DOUBT

_PRECISE = 0.15
"""Cycles. With this sigma, half a cycle is over three sigmas both from zero and from one."""
_HALF, _QUARTER = 0.5, 0.25
_FRACTIONS_BLURRED = 0.25
"""Cycles. Fractions that scatter so much are nearly uniform, and tell nothing of the noise."""
_LEAST_SIGMA, _MOST_SIGMA = 1e-3, 1e3
_MOST_SUSPECTS = 50
_PASSES = 3
_IN_A_LOOP = 1e-6
"""A piece with a smaller share of redundancy lies in no loop."""


@dataclass(frozen=True)
class FloatCheck:
    """The outcome for the float closures. By default, there are none."""

    closures: int = 0
    """Those precise enough to show one cycle."""
    suspects: pd.DataFrame = field(default_factory=no_suspects)
    doubted: int = 0
    """Precise pieces that are neither suspects nor the same: over half a cycle off but within their sigmas,
    or over a quarter and beyond them. And noisier ones that lie nearer to a cycle, as noise seldom would."""


class _Misclosures(NamedTuple):
    """(float pieces,), in cycles. A piece in no loop has 0, with an infinite sigma."""

    cycles: Array
    sigmas: Array


def check_floats(a: Solution, b: Solution, both: FixedInBoth) -> FloatCheck:
    """Return what the pieces that are float in either solution show. The fixed ones must agree."""
    table, floats = both.pieces.table, np.flatnonzero(~both.mask)
    if not len(floats):
        return FloatCheck()
    stated_a, stated_b = (
        float_variances(s.ambiguities)[table[row]][floats] for s, row in ((a, "row_a"), (b, "row_b"))
    )
    free = np.flatnonzero(~both.mask[both.tree.datum])
    gauges = csr_array(both.tree.gauges[floats][:, free])
    values = both.tree.transform(both.b - both.a)[floats]
    stated = np.nan_to_num(stated_a, posinf=np.inf) + np.nan_to_num(stated_b, posinf=np.inf)
    unstated = np.isnan(stated_a + stated_b)

    seen = _seen_sigma(gauges, values, np.isfinite(stated), closes=~np.isin(floats, both.tree.datum))
    sigmas = np.sqrt(np.where(unstated, np.maximum(stated, seen**2), stated)).clip(_LEAST_SIGMA, _MOST_SIGMA)
    critical = -ndtri(ALARM / len(floats) / 2)
    # A program leaves its poorest arcs float, so without sigmas any of them may be far worse than the rest.
    least = np.where(unstated, _PRECISE, min(seen, _PRECISE))
    found, last = _snoop(gauges, values, sigmas, least, critical)

    noise, size = _widened_to_the_scatter(last), np.abs(last.cycles)
    precise = noise <= _PRECISE
    imprecise = max(int((~precise & (noise < _HALF)).sum()), 1)
    leans = (noise < _HALF) & (size > np.maximum(_HALF, -ndtri(DOUBT / imprecise / 2) * noise))
    compared = both.mask.copy()
    compared[floats[precise]] = True
    suspects = table.iloc[floats[list(found)]].assign(
        cycles=np.round(list(found.values()), DECIMALS), group=np.arange(len(found)) + 1, loop=""
    )
    return FloatCheck(
        closures=both.pieces.graph.closures_among(compared) - both.closures,
        suspects=suspects[SUSPECT_COLUMNS],
        doubted=int(np.where(precise, size > np.clip(critical * noise, _QUARTER, _HALF), leans).sum()),
    )


def _widened_to_the_scatter(misclosures: _Misclosures) -> Array:
    """Return the sigmas, enlarged until they fit. Many programs state formal ones, ten times too small."""
    known = misclosures.sigmas < _MOST_SIGMA
    if not known.any():
        return misclosures.sigmas
    factor = robust_sigma(misclosures.cycles[known] / misclosures.sigmas[known])
    return misclosures.sigmas * max(factor, 1.0)


def _seen_sigma(gauges: csr_array, values: Array, usable: Array, closes: Array) -> float:
    """Return the usual sigma of a float piece, in cycles, as its loops show it.

    Whole cycles are what is sought, and must not pass for noise, so the fractions tell. Only if those are
    blurred does the whole misclosure. The mask `closes` has the pieces off the tree.
    """
    loop_sizes = 1 + abs(gauges).sum(axis=1)
    closes = closes & usable
    if not closes.any():
        return 0.0
    fractions = np.abs(wrap(values[closes]))
    if robust_sigma(fractions) < _FRACTIONS_BLURRED:
        return robust_sigma(fractions / np.sqrt(loop_sizes[closes]))
    equal = _misclosures(gauges, values, np.where(usable, 1.0, _MOST_SIGMA))
    in_loops = usable & np.isfinite(equal.sigmas)
    return robust_sigma((equal.cycles / equal.sigmas)[in_loops])


def _misclosures(gauges: csr_array, values: Array, sigmas: Array) -> _Misclosures:
    """Fit values = G x with the weights W. With the residuals e, and r = 1 - diag(G (G^T W G)^-1 G^T W):

    misclosure = e / r,    its sigma = sigma / sqrt(r)
    """
    whitened = csr_array(gauges / sigmas[:, None])
    inverse = np.linalg.inv((whitened.T @ whitened).toarray())
    said = values
    for _ in range(_PASSES):  # an unknown value may be millions of cycles off, and must not pull the others
        fitted = gauges @ (inverse @ (whitened.T @ (said / sigmas)))
        said = np.where(sigmas < _MOST_SIGMA, values, fitted)
    residuals = values - fitted
    redundancy = 1 - np.asarray(whitened.multiply(whitened @ inverse).sum(axis=1)).ravel()
    redundancy = np.where(redundancy > _IN_A_LOOP, redundancy, 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return _Misclosures(
            np.where(redundancy > 0, residuals / redundancy, 0.0), sigmas / np.sqrt(redundancy)
        )


def _snoop(
    gauges: csr_array, values: Array, sigmas: Array, least: Array, critical: float
) -> tuple[dict[int, float], _Misclosures]:
    """Return the misclosures of the suspects, by their place, and those of all pieces once these are out."""
    found: dict[int, float] = {}
    sigmas = sigmas.copy()
    while True:
        now = _misclosures(gauges, values, sigmas)
        size = np.abs(now.cycles)
        fails = (size > _HALF) & (size > critical * np.maximum(now.sigmas, least))
        fails &= sigmas < _MOST_SIGMA
        if not fails.any() or len(found) == _MOST_SUSPECTS:
            return found, now
        worst = int(np.argmax(np.where(fails, size / now.sigmas, 0.0)))
        found[worst], sigmas[worst] = float(now.cycles[worst]), _MOST_SIGMA
