"""Find the stations and satellites that would spoil a solution, and weigh them down or leave them out.

Two faults are looked for, each against the rest of the network: observations far noisier than their
sigmas say, and arcs that do not lie near integers. docs/quality.md gives the rules.
"""

from copy import copy
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from phasebias.estimation.arc_sigma import estimate_arc_sigma
from phasebias.estimation.model import Model
from phasebias.estimation.pilot import pilot_figures, rough_distances
from phasebias.estimation.residuals import float_residuals
from phasebias.network.build import rebuild
from phasebias.network.modelling import ModelOptions
from phasebias.network.network import Network, row_arcs, row_cells, rows_of
from phasebias.numerics import Array
from phasebias.quality.scatter import Scatter

_NOISY = 2.0
"""Residuals this many times their sigmas, and this many times the usual station's, are far too noisy."""
_LEAST_OBSERVATIONS = 30
_TOLERATED_SIGMA = 0.08
"""Cycles. Arc errors up to this are usual in real wide lanes, and are never held against a station."""
_WORSE = 1.5
"""Nor are those up to this many times the usual station's, unless they are hopeless."""
_EVIDENCE = 5.0
"""The gain in log likelihood that makes larger errors certain enough: a one-sided test at 0.001."""
_HOPELESS_SIGMA = 0.2
"""Cycles. With such errors one arc in a hundred rounds wrongly, and hardly any can be fixed."""
_LEAST_STATIONS = 3
"""Between two stations, the data cannot say whose the errors are."""
_ROUNDS = 6

Kind = Literal["receiver", "satellite"]
State = Literal["used", "downweighted", "excluded"]


class Member(NamedTuple):
    """A receiver or a satellite."""

    kind: Kind
    name: str


@dataclass
class Record:
    """What a member brought, and what became of it."""

    observations: int
    arcs: int
    residual_rms: float = np.nan
    """Of the float solution, weighted, in cycles."""
    state: State = "used"
    reasons: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Judged:
    """A network that strategies can be given, and the record of each member of the one that was judged."""

    network: Network
    records: dict[Member, Record]

    def without_the_excluded(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return those of the judged network's rows that this one still has."""
        return _less(rows, _excluded(self.records))


def judge(network: Network, options: ModelOptions, keep_all: bool = False) -> Judged:
    """Return the network with its poor members weighed down; the hopeless left out, unless `keep_all`."""
    court = _Court(network, options, keep_all)
    for _ in range(_ROUNDS):
        if not court.weigh_down_noise():
            break
    for _ in range(_ROUNDS):
        if not court.weigh_down_arcs():
            break
    return Judged(court.network, court.records)


def as_they_are(network: Network) -> dict[Member, Record]:
    """Return the record of each member of a network that is not to be judged."""
    return _Court(network, ModelOptions(), keep_all=True).records


def _members(network: Network) -> list[Member]:
    """Return the members in the order of the graph's vertices."""
    receivers = [Member("receiver", name) for name in network.receivers]
    return receivers + [Member("satellite", name) for name in network.satellites]


def _vertex_sums(network: Network, on_arcs: Array) -> Array:
    """Add up values on the arcs for each receiver and each satellite."""
    graph = network.graph
    return np.bincount(np.append(graph.arc_receiver, graph.arc_head), np.tile(on_arcs, 2), graph.n_vertices)


def _worst(network: Network, score: Array) -> Array:
    """Return the vertices of one kind whose positive `score` is at least half the highest.

    A bad member's errors echo in all that it meets, so lesser ones must wait until it is dealt with.
    """
    is_receiver = np.arange(len(score)) < network.graph.n_receivers
    same_kind = is_receiver == is_receiver[score.argmax()]
    return np.flatnonzero(same_kind & (score > 0) & (score >= score.max() / 2))


def _evidence_of_poor_arcs(scatter: Scatter, usual: float, n_receivers: int) -> Array:
    """Return, for each vertex, the log likelihood that is gained by allowing it larger arc errors.

    A hopeless station need only be worse than the `usual` one. In a small network its errors echo in
    that, and distances wrap at half a cycle, so it could hardly be shown to be far worse. Satellites
    keep the margin: they are many, with so few arcs each that two strays would condemn one.
    """
    far_worse = scatter.evidence_above(max(_TOLERATED_SIGMA, _WORSE * usual))
    worse = scatter.evidence_above(max(_TOLERATED_SIGMA, usual))
    is_receiver = np.arange(len(worse)) < n_receivers
    return np.where(is_receiver & (scatter.sigmas >= _HOPELESS_SIGMA), worse, far_worse)


def _excluded(records: dict[Member, Record]) -> list[Member]:
    return [member for member, record in records.items() if record.state == "excluded"]


def _less(rows: pd.DataFrame, members: list[Member]) -> pd.DataFrame:
    for member in members:
        rows = rows[rows[member.kind] != member.name]
    return rows


class _Court:
    """The network as it stands, and the findings so far."""

    def __init__(self, network: Network, options: ModelOptions, keep_all: bool):
        self.network, self._options, self._keep_all = network, options, keep_all
        self._arc_sigmas: dict[Member, float] = {}
        self._noise_scales: dict[Member, float] = {}
        observations = _vertex_sums(network, np.bincount(row_arcs(network)))
        arcs = _vertex_sums(network, np.ones(network.graph.n_arcs))
        self.records = {
            member: Record(int(observations[vertex]), int(arcs[vertex]))
            for vertex, member in enumerate(_members(network))
        }

    def _noise_ratios(self) -> Array:
        """Return each vertex's RMS of residuals over sigmas, NaN if they are few. Record that in cycles."""
        network, model = self.network, self.network.model
        residuals, weight, arc = float_residuals(model), model.weight, network.graph.cell_arc
        if len(rows := rows_of(network)) > len(arc):  # the cells are means, about which their rows scatter
            fitted = (model.value - residuals + model.origin[arc])[row_cells(network)]
            residuals, weight, arc = (
                rows["value"].to_numpy() - fitted,
                rows["sigma"].to_numpy() ** -2,
                row_arcs(network),
            )
        squares = _vertex_sums(network, np.bincount(arc, weight * residuals**2))
        rms = np.sqrt(squares / _vertex_sums(network, network.model.arc_weight))
        sizes = np.empty(len(rms))
        for vertex, member in enumerate(_members(network)):
            self.records[member].residual_rms = float(rms[vertex])
            sizes[vertex] = self.records[member].observations
        return np.where(sizes >= _LEAST_OBSERVATIONS, np.sqrt(squares / sizes), np.nan)

    def weigh_down_noise(self) -> bool:
        """Raise the sigmas of the members that are far noisier than stated. Say whether there were any."""
        ratios, members = self._noise_ratios(), _members(self.network)
        stations = ratios[: self.network.graph.n_receivers]
        stations = stations[np.isfinite(stations)]
        if len(stations) < _LEAST_STATIONS:
            return False
        excess = ratios / max(1.0, float(np.median(stations)))
        noisy = _worst(self.network, np.where(excess > _NOISY, excess**2, 0.0))
        if not len(noisy):
            return False
        rows = rows_of(self.network)
        sigma = rows["sigma"].to_numpy().copy()
        for vertex in noisy:
            member = members[vertex]
            sigma[(rows[member.kind] == member.name).to_numpy()] *= ratios[vertex]
            scale = self._noise_scales[member] = self._noise_scales.get(member, 1.0) * ratios[vertex]
            self.records[member].state = "downweighted"
            self.records[member].reasons = [f"it is {scale:.1f} times as noisy as its sigmas say"]
        self._rebuild(rows.assign(sigma=sigma))
        return True

    def _all_near_integers(self) -> bool:
        """A quick look, which spares a clean network the pilot solution."""
        model = self.network.model
        weight = 1 / (1 / model.arc_weight + _TOLERATED_SIGMA**2)
        squares = _vertex_sums(self.network, weight * rough_distances(model) ** 2)
        return bool((squares < _TOLERATED_SIGMA**2 * _vertex_sums(self.network, weight)).all())

    def weigh_down_arcs(self) -> bool:
        """Deal with the members whose arcs are furthest from integers. Say whether there were any."""
        graph, members = self.network.graph, _members(self.network)
        if graph.n_receivers < _LEAST_STATIONS or not graph.closures or self._all_near_integers():
            return False
        model = self._strict_model()
        figures = pilot_figures(model)
        distances = np.where(self._own_sigmas() > 0, np.nan, figures.misfits)  # those are dealt with
        variances = np.maximum(figures.misfit_sigmas**2 - model.arc_variances, 0.0)
        ends = np.append(graph.arc_receiver, graph.arc_head)
        scatter = Scatter.of(np.tile(distances, 2), np.tile(variances, 2), ends, graph.n_vertices)
        witnessed = _vertex_sums(self.network, np.isfinite(distances))[: graph.n_receivers] > 0
        if witnessed.sum() < _LEAST_STATIONS:
            return False
        usual = float(np.median(scatter.sigmas[: graph.n_receivers][witnessed]))
        evidence = _evidence_of_poor_arcs(scatter, usual, graph.n_receivers)
        poor = _worst(self.network, np.where(evidence > _EVIDENCE, evidence, 0.0))
        for vertex in poor:
            self._sentence(members[vertex], float(scatter.sigmas[vertex]), usual)
        if len(poor):
            self._rebuild(rows_of(self.network))
        return len(poor) > 0

    def _strict_model(self) -> Model:
        """Return the model with no larger an arc sigma than the data ask for.

        A larger one is meant as a caution, and must not hide a bad station.
        """
        if self._options.arc_sigma == "auto":
            return self.network.model
        model = copy(self.network.model)
        model.arc_sigma = min(model.arc_sigma, estimate_arc_sigma(model))
        self._set_excess(model)
        return model

    def _sentence(self, member: Member, sigma: float, usual: float) -> None:
        record = self.records[member]
        record.state = "excluded" if sigma >= _HOPELESS_SIGMA and not self._keep_all else "downweighted"
        scatter = "anywhere" if sigma > 0.3 else f"about {sigma:.2f} cycle off"
        record.reasons.append(f"its arcs do not lie near integers ({scatter}, against {usual:.2f} elsewhere)")
        self._arc_sigmas[member] = sigma

    def _rebuild(self, rows: pd.DataFrame) -> None:
        """Model these rows afresh, less the excluded; and give the poor members' arcs their own deviation."""
        rows, options = _less(rows, _excluded(self.records)), self._options
        sound = _less(rows, list(self._arc_sigmas))
        if options.arc_sigma == "auto" and 0 < len(sound) < len(rows):  # the poor must not raise the others'
            options = replace(options, arc_sigma=rebuild(self.network, sound, options).arc_sigma)
        self.network = rebuild(self.network, rows, options)
        self._set_excess(self.network.model)

    def _own_sigmas(self) -> Array:
        """Return each arc's deviation if its receiver or satellite is poor, and else zero."""
        sigmas = np.array([self._arc_sigmas.get(member, 0.0) for member in _members(self.network)])
        own: Array = np.maximum(sigmas[self.network.graph.arc_receiver], sigmas[self.network.graph.arc_head])
        return own

    def _set_excess(self, model: Model) -> None:
        model.arc_excess = np.maximum(self._own_sigmas() ** 2 - model.arc_sigma**2, 0.0)
        model.arc_excess.flags.writeable = False
