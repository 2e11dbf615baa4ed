"""One station's arcs, once the satellites' biases are gone: their floats, safe integers and residuals.

A *piece* is a chain of arcs that overlap in time. Its arcs share one real offset, the receiver's bias, so
only their differences are integers.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.circular import circular_mean
from phasebias.estimation.windows import resolved_arcs
from phasebias.graph.closures import Closures
from phasebias.integers.conditioning import Fix
from phasebias.integers.joint import fix_jointly
from phasebias.integers.reduction import decorrelate
from phasebias.integers.search import conditional_errors
from phasebias.network.build import build_network
from phasebias.network.modelling import ModelOptions
from phasebias.network.network import Network, row_arcs
from phasebias.numerics import Array, joint_codes, wrap
from phasebias.times import ticks

RISK = 1e-3
"""For each station and lane: of a wrong integer, and of fixing anything with biases that are random."""
FIXABLE = 0.25
"""Cycles. An arc that the others put further than this from an integer is not fixed."""
_ARC_SIGMAS = np.array([0.03, 0.045, 0.065, 0.09, 0.12, 0.16, 0.2])
"""Cycles. The deviations of an arc's error, the product's and the station's together, that are tried."""
_PLAUSIBLE = 2.0
"""A deviation whose log likelihood is within this of the best one's may be the true one."""
_ALIASES = np.arange(-3, 4)[:, None]
_FLAT = 0.5
"""Cycles squared. With a larger variance, a distance from an integer is uniform."""


def in_largest_parts(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep, at each epoch, a receiver's satellites of the largest `part`: other parts share no datum."""
    epoch = joint_codes(ticks(rows["epoch"]), pd.factorize(rows["receiver"])[0])
    group = joint_codes(epoch, rows["part"].to_numpy())
    tie_breaker = group / (group.max() + 1)
    size = np.bincount(group)[group] + tie_breaker
    largest = pd.Series(size).groupby(epoch).transform("max").to_numpy()
    return rows[size == largest].reset_index(drop=True)


def station_network(rows: pd.DataFrame, arc_sigma: float, coordinates: str | None = None) -> Network:
    """Return the network of one station's rows, in which every arc has an `arc` label of its own."""
    # The satellites' biases are gone, so all the arcs lead to one and the same satellite.
    one_satellite = pd.Categorical.from_codes(np.zeros(len(rows), np.int8), ["any"])
    options = ModelOptions("epoch", arc_sigma, coordinates=coordinates)
    return build_network(rows.assign(satellite=one_satellite), options)


def pieces_of(station: Network) -> Array:
    """Return each arc's piece. One gauge moves it, and nothing else."""
    return np.asarray(abs(station.graph.tree.gauges).argmax(axis=1)).ravel()


class StationFix(NamedTuple):
    """What is safe to fix."""

    integers: Array
    """NaN at a float arc."""
    arc_variances: Array
    """Of the arcs' errors, as they were taken."""


class Residuals(NamedTuple):
    """How far the other satellites put each arc from an integer, in cycles; NaN if none shares its piece."""

    distances: Array
    sigmas: Array
    """What the station's own noise adds to a distance."""


@dataclass(frozen=True)
class FloatArcs:
    """One station's float ambiguities, in cycles, with its other unknowns marginalised."""

    mean: Array
    covariance: Array
    """Of the noise alone, (arcs, arcs)."""
    piece: Array
    satellite: Array
    weight: Array
    stated_variances: Array
    """What the product itself says of the error that its biases give an arc."""

    @classmethod
    def of(cls, station: Network, rows: pd.DataFrame) -> "FloatArcs":
        """Return those of the network that `station_network` made of `rows`, with any `bias_variance`."""
        model, arcs, arc = station.model, station.graph.n_arcs, row_arcs(station)
        covariance = model.fit.factor.solve(np.eye(model.n_unknowns, arcs))[:arcs]
        satellite, stated = np.empty(arcs, np.int64), np.zeros(arcs)
        satellite[arc] = pd.factorize(rows["satellite"])[0]
        if "bias_variance" in rows:
            stated = np.bincount(arc, rows["bias_variance"]) / np.bincount(arc)
        mean = model.origin + model.fit.arcs
        return cls(mean, covariance, pieces_of(station), satellite, model.arc_weight, stated)

    def fixed(self, eligible: Array) -> StationFix:
        """Fix as many of the arcs in the mask `eligible` as is safe, by integer least squares.

        An arc that the others then put far from its integer is set aside, and the rest are fixed again.
        """
        arc_sigma = self._arc_sigma(np.flatnonzero(eligible))
        if arc_sigma is None:
            return StationFix(np.full(len(self.mean), np.nan), _ARC_SIGMAS[-1] ** 2 + self.stated_variances)
        variances, eligible = arc_sigma**2 + self.stated_variances, eligible.copy()
        while True:
            fix = StationFix(self._integers(np.flatnonzero(eligible), variances), variances)
            held = ~np.isnan(fix.integers)
            misfit = np.nan_to_num(np.abs(self._from_others(fix, held).distances), nan=np.inf)
            if not (misfit[held] > FIXABLE).any():
                return fix
            eligible[np.argmax(np.where(held, misfit, 0.0))] = False

    def residuals(self, fix: StationFix, usable: Array) -> Residuals:
        """Return the residuals of the arcs in the mask `usable`.

        No arc of a satellite has a say in the residuals of that satellite, so none can flatter itself.
        """
        distances, sigmas = self._from_others(fix, usable)
        return Residuals(wrap(distances), sigmas)

    def _gauges(self, arcs: Array) -> Array:
        """Return, (arcs, their pieces), ones where an arc is in a piece."""
        gauges: Array = (self.piece[arcs, None] == np.unique(self.piece[arcs])).astype(float)
        return gauges

    def _closures(self, arcs: Array) -> Closures:
        """Return the differences of some arcs from the best one of their piece."""
        return Closures.of(self._gauges(arcs), np.argsort(-self.weight[arcs], kind="stable"))

    def _about_integers(self, arcs: Array, variances: Array) -> Array:
        covariance: Array = self.covariance[np.ix_(arcs, arcs)] + np.diag(variances[arcs])
        return covariance

    def _has_closures(self, arcs: Array) -> bool:
        return len(arcs) > len(np.unique(self.piece[arcs]))

    def _arc_sigma(self, arcs: Array) -> float | None:
        """Return the largest plausible arc sigma; None unless the floats show that they are near integers.

        An integer estimator takes for granted that they are, and so finds "safe" integers among any
        floats. Floats that lie anywhere have the density 1 modulo one cycle, and give any other density
        a value over 1 / RISK with a chance below RISK (Markov's inequality). A satellite's arcs share
        its bias, so together they count as one witness.
        """
        if not self._has_closures(arcs):
            return None
        closures, logs = self._closures(arcs), np.empty(len(_ARC_SIGMAS))
        for index, sigma in enumerate(_ARC_SIGMAS):
            covariance = self._about_integers(arcs, sigma**2 + self.stated_variances)
            logs[index] = _log_density(closures.values(self.mean[arcs]), closures.covariance(covariance))
        logs *= len(np.unique(self.satellite[arcs])) / len(arcs)
        if np.logaddexp.reduce(logs) - np.log(len(logs)) < -np.log(RISK):
            return None
        return float(_ARC_SIGMAS[logs > logs.max() - _PLAUSIBLE].max())

    def _integers(self, arcs: Array, variances: Array) -> Array:
        """Return the integers of those `arcs` whose differences are all resolved, and NaN elsewhere."""
        integers = np.full(len(self.mean), np.nan)
        if not self._has_closures(arcs):
            return integers
        closures = self._closures(arcs)
        covariance = closures.covariance(self._about_integers(arcs, variances))
        fix = fix_jointly(closures.values(self.mean[arcs]), covariance, RISK)
        values, doubt = closures.basis @ np.rint(self.mean[arcs][closures.tree]), np.zeros(len(arcs))
        values[closures.off] += fix.integers
        doubt[closures.off] = fix.doubt
        resolved = resolved_arcs(self._gauges(arcs), Fix(values, doubt), self.weight[arcs])
        integers[arcs[resolved]] = np.rint(values[resolved])
        return integers

    def _from_others(self, fix: StationFix, usable: Array) -> Residuals:
        """Return the residuals, with a fixed arc's counted from its own integer.

        An arc's piece has the offset of the other satellites' fixed arcs; if there are none, of their floats.
        """
        distances, sigmas = np.full((2, len(self.mean)), np.nan)
        is_fixed = ~np.isnan(fix.integers)
        for satellite in np.unique(self.satellite[usable]):
            others = usable & (self.satellite != satellite)
            mean, covariance = self._given(fix, np.flatnonzero(others & is_fixed))
            mean = mean - np.nan_to_num(fix.integers)
            for arc in np.flatnonzero(usable & ~others):
                beside = others & (self.piece == self.piece[arc])
                witnesses = np.flatnonzero(beside & is_fixed if (beside & is_fixed).any() else beside)
                if not len(witnesses):
                    continue
                weights = 1 / (fix.arc_variances[witnesses] + 1 / self.weight[witnesses])
                shares = weights / weights.sum()
                if is_fixed[witnesses[0]]:
                    offset = shares @ mean[witnesses]
                else:
                    offset = circular_mean(mean[witnesses], np.zeros(len(witnesses), np.int64), shares)[0]
                contrast, places = np.append(1.0, -shares), np.append(arc, witnesses)
                distances[arc] = mean[arc] - offset
                sigmas[arc] = np.sqrt(max(contrast @ covariance[np.ix_(places, places)] @ contrast, 0.0))
        return Residuals(distances, sigmas)

    def _given(self, fix: StationFix, held: Array) -> tuple[Array, Array]:
        """Return the floats a and their covariance Q, given the closures C of the integers z of some arcs.

        With S the arc errors' variances and K = Q C^T (C (Q + S) C^T)^-1:   a - K C (a - z),   Q - K C Q
        """
        if not self._has_closures(held):
            return self.mean, self.covariance
        closures = self._closures(held)
        cross = closures.values(self.covariance[held])  # C Q, (closures, arcs)
        gain = np.linalg.solve(closures.covariance(self._about_integers(held, fix.arc_variances)), cross).T
        misclosures = closures.values((self.mean - fix.integers)[held])
        return self.mean - gain @ misclosures, self.covariance - gain @ cross


def _log_density(mean: Array, covariance: Array) -> float:
    """Return the log density, modulo one cycle, of floats that scatter about integers.

    Each decorrelated float is conditioned on the roundings before it, as in bootstrapping.
    """
    basis = decorrelate(covariance)
    errors = conditional_errors(basis.forward @ wrap(mean), basis.lower, np.empty(len(mean)), True)
    telling = basis.variances < _FLAT
    errors, variances = errors[telling], basis.variances[telling]
    logs = np.logaddexp.reduce(-((errors - _ALIASES) ** 2) / (2 * variances), axis=0)
    return float(np.sum(logs - np.log(2 * np.pi * variances) / 2))
