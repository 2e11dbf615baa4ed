"""Ge et al. (2008), J. Geod. 82; the way of GREAT-UPD and SGG."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phasebias import Network, NotApplicable, Solution
from phasebias_fcb.arithmetic import Array
from phasebias_fcb.averaging import Remainders, average_fractional_parts
from phasebias_fcb.differences import Differences, between_satellites
from phasebias_fcb.joining import join_spans
from phasebias_fcb.recovery import SolvedSpan, recover
from phasebias_fcb.rounding import Rounded, round_station
from phasebias_fcb.scatter import arc_variances_seen
from phasebias_fcb.stations import Station, stations_by_span
from phasebias_fcb.tables import as_solution

_MOST_ROUNDS = 6


@dataclass(frozen=True)
class FractionalCycleBiases:
    """Fractional parts of between-satellite differences, averaged over the stations; rounding; and again."""

    name = "fcb"
    models = ("steady",)

    risk: float = 1e-3
    """The largest chance allowed that any fixed closure of a signal is wrong."""

    def __post_init__(self) -> None:
        if not 0 < self.risk < 1:
            raise ValueError(f"risk must lie between 0 and 1, not {self.risk}")

    def solve(self, network: Network) -> Solution:
        """Difference between satellites, average over the stations and round, one span at a time."""
        _require_steady_satellites(network)
        spans = stations_by_span(network)
        risk = self.risk / _decisions(spans, len(network.arcs))
        solved = []
        for stations in spans:
            differences = [between_satellites(station, len(network.satellites)) for station in stations]
            solved.append(average_and_round(differences, network.arc_sigma, risk))
        return as_solution(network, solved, join_spans(solved, risk))


def average_and_round(stations: Sequence[Differences], arc_sigma: float, risk_per_arc: float) -> SolvedSpan:
    """Average the fractional parts, and round. Then average what is left and round again, until it stands."""
    biases = average_fractional_parts(stations, arc_sigma)
    rounded = [
        round_station(station, biases, np.full(len(station.levels), arc_sigma**2), risk_per_arc)
        for station in stations
    ]
    for _ in range(_MOST_ROUNDS):
        before, arc_variances = rounded, arc_variances_seen(stations, rounded, arc_sigma)
        rounded, remainders = _round_again(stations, before, arc_variances, risk_per_arc)
        if all(np.array_equal(old.fixed, new.fixed) for old, new in zip(before, rounded, strict=True)):
            break
    return recover(stations, rounded, remainders.average())


def _round_again(
    stations: Sequence[Differences],
    before: Sequence[Rounded],
    arc_variances: list[Array],
    risk_per_arc: float,
) -> tuple[list[Rounded], Remainders]:
    """Round each station in turn against the average of the others, so that none vouches for itself."""
    shares = [
        Remainders.of(station, old.integers, old.fixed, variances)
        for station, old, variances in zip(stations, before, arc_variances, strict=True)
    ]
    total, rounded = sum(shares[1:], shares[0]), []
    for station, share, variances in zip(stations, shares, arc_variances, strict=True):
        others = total - share
        new = round_station(station, others.average(), variances, risk_per_arc)
        total = others + Remainders.of(station, new.integers, new.fixed, variances)
        rounded.append(new)
    return rounded, total


def _decisions(spans: Sequence[Sequence[Station]], arcs: int) -> int:
    """Count what shares the risk: an arc's integer in each of its spans, and each link between those."""
    pieces = sum(len(station.arcs) for stations in spans for station in stations)
    return pieces + (pieces - arcs)


def _require_steady_satellites(network: Network) -> None:
    if len(network.satellite_epochs) == len(network.epochs) > 1:
        raise NotApplicable("it needs steady satellites; give --satellite-interval 1d, if they are")
