"""Two bands of one network, adjusted together: both phases and both codes, uncombined."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.sparse import csr_array

from phasebias.estimation.spanning import together
from phasebias.estimation.spanning_model import SpanningModel
from phasebias.estimation.uncombined import FREE, Estimate, Ionosphere, Measure, UncombinedModel, arc_shares
from phasebias.graph.graph import Graph
from phasebias.network.build import rebuild
from phasebias.network.delay_weights import DelayWeights
from phasebias.network.modelling import ModelOptions
from phasebias.network.near_stations import distances
from phasebias.network.network import Network, rows_of
from phasebias.numerics import Array
from phasebias.observations.phase_columns import CODE, METHOD, markers_of
from phasebias.signals import LIGHT, wavelength_of
from phasebias.storage.frames import constant

_ARC_ERROR = 0.002
"""Metres. Each phase's, where the ionosphere hides it from the estimate of the arc sigma."""
_CODE_ARC_ERROR, _LEAST_CODE_NOISE, _NO_CODE = 0.1, 0.05, 1e3
"""Metres. The first is what receivers of different makes and multipath leave in an arc's mean."""
_NO_IONOSPHERE = 3e3
"""Metres. In a network no larger than this it is left out by default."""


def ionosphere_for(bands: Sequence[pd.DataFrame], options: ModelOptions) -> str:
    """Return how the rows of one band, or of two, treat the ionosphere."""
    if len(bands) == 1:
        return "none"
    is_small = distances(markers_of(bands[0]).to_numpy()).max() <= _NO_IONOSPHERE
    return options.ionosphere or ("none" if is_small else "weighted")


@dataclass(frozen=True)
class BothBands:
    """The float ambiguities of two bands that have the same arcs: first all of one, then all of the other."""

    graph: Graph
    """That of either band."""
    hertz: tuple[float, float]
    """The two bands' frequencies."""
    mean: Array
    """(2 arcs,), in cycles. Only its closures mean anything."""
    covariance: Array
    """Of `mean` about the integers, with the arc errors."""
    weight: Array
    """(arcs,): a measure of each arc's quality."""

    @cached_property
    def gauges(self) -> Array:
        """Those of both bands, (2 arcs, 2 rank defect)."""
        of_one = self.graph.tree.gauges.toarray()
        gauges: Array = block_diag(of_one, of_one)
        return gauges


@dataclass(frozen=True, eq=False)
class BandPair:
    """The two bands' networks as they were observed, and the model that joins them."""

    networks: tuple[Network, Network]
    """They have the same rows, but for their values and sigmas. The higher band comes first."""
    ionosphere: str
    options: ModelOptions

    @classmethod
    def of(cls, networks: tuple[Network, Network], ionosphere: str, options: ModelOptions) -> "BandPair":
        """Return the pair of two bands, with the ionosphere "none", "weighted" or "free"."""
        pair = cls(networks, ionosphere, options)
        for network in networks if pair.assumes_arc_error else ():
            network.model.arc_sigma = _ARC_ERROR / wavelength_of(network.signal)
        return pair

    @property
    def assumes_arc_error(self) -> bool:
        """Whether the arc sigma is a caution in fixing, and no estimate. Coordinates then go without it."""
        return self.ionosphere != "none" and self.options.arc_sigma == "auto"

    @property
    def signals(self) -> list[str]:
        """The two bands' names."""
        return [network.signal for network in self.networks]

    @property
    def signal(self) -> str:
        """The name of both together, such as `G:L1+L2`."""
        return f"{self.signals[0]}+{self.signals[1].partition(':')[2]}"

    @cached_property
    def wavelengths(self) -> Array:
        """In metres."""
        return np.array([wavelength_of(signal) for signal in self.signals])

    @property
    def delays(self) -> Array:
        """What a metre of delay on the first band adds to each band's code, and takes from its phase."""
        delays: Array = (self.wavelengths / self.wavelengths[0]) ** 2
        return delays

    @cached_property
    def model(self) -> UncombinedModel:
        """Its spanning unknowns are those of either network."""
        first, rows = self.networks[0], [rows_of(network) for network in self.networks]
        phases = [
            Measure(own["value"].to_numpy() * length, own["sigma"].to_numpy() * length, -delay, length)
            for own, length, delay in zip(rows, self.wavelengths, self.delays, strict=True)
        ]
        gamma = self.delays[1]
        slant = (phases[0].metres - phases[1].metres) / (gamma - 1)
        codes = [
            _code(own[CODE].to_numpy(), phase, slant, first.graph)
            for own, phase in zip(rows, phases, strict=True)
            if CODE in own and own[CODE].notna().any()
        ]
        ionosphere: Ionosphere = FREE if self.ionosphere == "free" else None
        if self.ionosphere == "weighted":
            noise = np.hypot(phases[0].sigmas, phases[1].sigmas) / (gamma - 1)
            ionosphere = DelayWeights.of(rows[0], first.graph, slant, noise)
        assert isinstance(first.model, SpanningModel)
        slow = together(first.model.others, len(slant))
        in_metres = replace(slow, design=csr_array(slow.design * self.wavelengths[0]))
        return UncombinedModel(first.graph, [*phases, *codes], in_metres, ionosphere)

    @property
    def arc_variances(self) -> Array:
        """Those of the arc errors, (2, arcs), in cycles squared."""
        return np.array([network.model.arc_variances for network in self.networks])

    @cached_property
    def floats(self) -> BothBands:
        """What a strategy is given."""
        estimate, size, first = self.model.floats, self.model.n_integers, self.networks[0]
        f1, f2 = (LIGHT / self.wavelengths).tolist()
        covariance = estimate.covariance[:size, :size] + np.diag(self.arc_variances.ravel())
        return BothBands(first.graph, (f1, f2), estimate.arcs.ravel(), covariance, first.model.arc_quality)

    def corrected(self, estimate: Estimate, is_open: Array) -> list[Network]:
        """Return each band's network less the delays that go with an `estimate`.

        On an arc that `is_open`, their level is uncertain, and that is an error of the arc. Each phase then
        has the noise of the ionosphere-free combination.
        """
        if self.ionosphere == "none":
            return list(self.networks)
        slant, gamma = self.model.slant_delays(estimate), self.delays[1]
        level, networks = self._level_variances * is_open, []
        for network, delay in zip(self.networks, self.delays / self.wavelengths, strict=True):
            rows = rows_of(network)
            rows = rows.assign(
                value=rows["value"] + delay * slant,
                sigma=rows["sigma"] * np.hypot(gamma, 1) / (gamma - 1),
                **{METHOD: constant(f"ionosphere {self.ionosphere}", len(rows))},
            )
            networks.append(rebuild(network, rows, replace(self.options, arc_sigma=network.arc_sigma)))
            networks[-1].model.arc_excess = delay**2 * level
        return networks

    @cached_property
    def _level_variances(self) -> Array:
        """The variance of each arc's mean delay in the float solution, in m^2, as far as closures show it.

        That mean goes with (lambda1 N1 - lambda2 N2) / (gamma - 1).
        """
        graph, size = self.networks[0].graph, self.model.n_integers
        level = np.kron(self.wavelengths * [1, -1] / (self.delays[1] - 1), np.eye(graph.n_arcs))
        covariance = level @ self.model.floats.covariance[:size, :size] @ level.T
        return arc_shares(covariance, graph.tree.gauges.toarray())


def _code(metres: Array, phase: Measure, slant: Array, graph: Graph) -> Measure:
    """Return a band's code, weighted by its scatter about the phase, and so that an arc's error counts."""
    known, arc = np.isfinite(metres), graph.cell_arc
    error = pd.Series(metres - phase.metres + 2 * phase.delay * slant)
    steps = error.groupby(arc).diff().abs() / phase.sigmas / np.sqrt(2)
    ratio = steps.groupby(graph.arc_receiver[arc]).transform("median").fillna(0.0).to_numpy() / 0.6745
    noise = np.maximum(ratio * phase.sigmas, _LEAST_CODE_NOISE)
    sigmas = np.hypot(noise, _CODE_ARC_ERROR * np.sqrt(np.bincount(arc)[arc]))
    return Measure(np.where(known, metres, 0.0), np.where(known, sigmas, _NO_CODE), -phase.delay)
