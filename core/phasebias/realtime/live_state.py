"""What a filter knows: its unknowns, their normal equations, their gauges and the integers that it holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from phasebias.estimation.arc_filter import ArcFilter
from phasebias.memory import check_memory
from phasebias.numerics import Array
from phasebias.realtime.live_arcs import LiveArc
from phasebias.realtime.live_gauges import LiveGauges

_NO_WEIGHT = 1e-12
"""A weight below this share of the largest is a rounding error."""


@dataclass
class SteadyBias:
    """A satellite's bias during one span."""

    satellite: str
    part: int
    """Biases with the same number share a datum."""
    since: int
    """The tick at which its span opened."""
    settled: bool = False
    """Its link to the span before stands: it has been known well, or an arc of that link has left."""
    closed: bool = False
    """One of its arcs has been in a validated closure."""


class LiveState:
    """Every array here is (unknowns,), in the order of `unknowns`; a position in it is a *place*."""

    def __init__(self, arc_sigma: float):
        self.unknowns: list[LiveArc | SteadyBias] = []
        self.normals = ArcFilter(arc_sigma)
        self.gauges = LiveGauges()

    @property
    def arcs(self) -> dict[int, LiveArc]:
        """By place."""
        return {place: own for place, own in enumerate(self.unknowns) if isinstance(own, LiveArc)}

    @property
    def steady_biases(self) -> dict[int, SteadyBias]:
        """By place."""
        return {place: own for place, own in enumerate(self.unknowns) if isinstance(own, SteadyBias)}

    @property
    def held(self) -> Array:
        """A mask of the arcs that are held at an integer: fixed, or a datum."""
        mask: Array = ~np.isnan(self.normals.held)
        return mask

    @property
    def arc_variances(self) -> Array:
        """The variance of each arc's constant error, in cycles^2."""
        variances: Array = self.normals.arc_sigma**2 + self.normals.excess
        return variances

    def mask(self, places: Sequence[int] | Array) -> Array:
        """Return a mask that is set at these places."""
        mask = np.zeros(len(self.unknowns), bool)
        mask[np.asarray(places, np.int64)] = True
        return mask

    def add(self, unknowns: Sequence[LiveArc | SteadyBias]) -> Array:
        """Append unknowns, and return their places."""
        size = len(unknowns)
        places = len(self.unknowns) + np.arange(size)
        if size:
            _check_size(len(self.unknowns), len(self.unknowns) + size)
            self.unknowns += unknowns
            self.normals.observe(places, np.zeros((size, size)), np.zeros(size))
            self.normals.excess = np.pad(self.normals.excess, (0, size))
            self.gauges.grow(size)
        return places

    def drop(self, gone: Array) -> None:
        """Marginalise the unknowns in the mask `gone`. The holds among them become final."""
        self.gauges.drop(gone, self.held)
        self.normals.drop(gone)
        self.unknowns = [own for own, leaves in zip(self.unknowns, gone, strict=True) if not leaves]
        self.normals.arcs, self.normals.excess = np.arange(len(self.unknowns)), self.normals.excess[~gone]

    def forget(self, direction: Array) -> None:
        """Make a change of the unknowns a gauge, by marginalising it: M - M g g^T M / (g^T M g)."""
        normals = self.normals
        coupling = normals.matrix @ direction
        weight = direction @ coupling
        if weight > _NO_WEIGHT * np.diag(normals.matrix).max():
            normals.vector -= coupling * (direction @ normals.vector) / weight
            normals.matrix -= np.outer(coupling, coupling) / weight
        self.gauges.loosen(direction)

    def weigh(self, sigmas: Mapping[str, float]) -> None:
        """Give the arcs of these receivers their own arc sigma, and all others the common one."""
        for place, arc in self.arcs.items():
            excess = sigmas.get(arc.receiver, 0.0) ** 2 - self.normals.arc_sigma**2
            self.normals.excess[place] = max(excess, 0.0)

    def release(self, places: Sequence[int]) -> None:
        """Set arcs free. Where one was a datum, another held arc takes its part, if there is one."""
        arcs = self.arcs
        for place in places:
            self.normals.held[place], arcs[place].datum = np.nan, False
            self.gauges.unpin(place)
        self.choose_datum(np.flatnonzero(self.held).tolist())

    def choose_datum(self, candidates: Sequence[int]) -> list[int]:
        """Pin the loose gauges with the first of these arcs that can. Return those, which are now held."""
        undetermined, arcs = self.gauges.undetermined(), self.arcs
        chosen = [place for place in candidates if undetermined[place] and self.gauges.pin(place)]
        for place in chosen:
            if np.isnan(self.normals.held[place]):
                self.normals.held[place] = np.rint(self.normals.mean[place])
            arcs[place].datum = True
        return chosen

    def best_first(self, among: Array) -> list[int]:
        """Return the places of the arcs in a mask: the soundest station's first, then the best observed."""
        arcs = {place: arc for place, arc in self.arcs.items() if among[place]}
        return sorted(arcs, key=lambda place: (self.normals.excess[place], -arcs[place].gathered))


def _check_size(before: int, after: int) -> None:
    """An estimate holds the normal matrix, a sorted copy and its factor. The matrix so far is let go."""
    check_memory(
        8 * (3 * after**2 - before**2),
        f"A stream with {after:,} unknowns under way at once",
        "Take fewer stations, or one signal at a time with --signal.",
    )
