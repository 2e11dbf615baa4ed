"""Satellite code biases from the stations that track two codes of one band.

The two codes share their path, so their difference at station i to satellite j is

    first - second = satellite_bias[j] + station_bias[i] + noise and multipath.

A median over time removes the noise, and a median polish over the stations parts the two biases.
Biases are in nanoseconds, in arrays by the satellite's number, with NaN where there is none.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from phasebias.formats.records import Records
from phasebias.numerics import Array, group_median
from phasebias.signals import LIGHT
from phasebias.times import SECOND

SATELLITE_NUMBERS = 100
_SAMPLING = 30 * SECOND
"""Faster data share their multipath, and say no more."""
_LEAST_SAMPLES = 10
_LARGEST_SIGMA = 0.5
"""In ns: a station's median for a satellite counts if it is this precise. That is 0.1 cycle of P1-C1."""
_SIGMA_OF_A_MEDIAN = 1.2533 * 1.4826
"""For one sample of normal noise, in units of the median absolute deviation."""
_SWEEPS = 10


class CodePair(NamedTuple):
    """Two codes of one system, such as "G", "C1W" and "C1C". Its bias is `first` minus `second`."""

    system: str
    first: str
    second: str


@dataclass(frozen=True)
class Estimate:
    """A pair's satellite biases, with a mean of zero, and the stations that gave them."""

    nanoseconds: Array
    stations: frozenset[str]


def station_differences(stretches: list[Records]) -> dict[CodePair, Array]:
    """Return one station's median difference to each satellite, for every two codes of a band."""
    pieces: dict[CodePair, list[Records]] = defaultdict(list)
    for records in stretches:
        codes = sorted(code for code in records.values if code[0] == "C")
        for first, second in combinations(codes, 2):
            if first[1] == second[1]:
                pieces[CodePair(records.system, first, second)].append(records)
    medians = {pair: _medians(pair, own) for pair, own in pieces.items()}
    return {pair: values for pair, values in medians.items() if np.isfinite(values).any()}


def _medians(pair: CodePair, stretches: list[Records]) -> Array:
    """Return the medians that are precise enough. One code that is a copy of the other gives none."""
    metres = np.concatenate([part.values[pair.first] - part.values[pair.second] for part in stretches])
    both = np.isfinite(metres)
    number = np.concatenate([part.number for part in stretches])[both].astype(np.int64)
    time = np.concatenate([part.time for part in stretches])[both]
    _, sampled = np.unique(time // _SAMPLING * SATELLITE_NUMBERS + number, return_index=True)
    number, nanoseconds = number[sampled], metres[both][sampled] / LIGHT * 1e9
    if not nanoseconds.any():
        return np.full(SATELLITE_NUMBERS, np.nan)

    samples = np.bincount(number, minlength=SATELLITE_NUMBERS)
    median = group_median(nanoseconds, number, SATELLITE_NUMBERS)
    deviation = group_median(np.abs(nanoseconds - median[number]), number, SATELLITE_NUMBERS)
    sigma = _SIGMA_OF_A_MEDIAN * deviation / np.sqrt(np.maximum(samples, 1))
    return np.where((samples >= _LEAST_SAMPLES) & (sigma <= _LARGEST_SIGMA), median, np.nan)


def network_estimates(by_station: Mapping[str, Mapping[CodePair, Array]]) -> dict[CodePair, Estimate]:
    """Return the satellite biases of each pair that some station has measured, in both directions."""
    by_pair: dict[CodePair, dict[str, Array]] = defaultdict(dict)
    for station in sorted(by_station):
        for pair, medians in by_station[station].items():
            by_pair[pair][station] = medians
    estimates = {}
    for pair, measured in by_pair.items():
        estimate = estimates[pair] = _polished(measured)
        estimates[CodePair(pair.system, pair.second, pair.first)] = Estimate(
            -estimate.nanoseconds, estimate.stations
        )
    return estimates


def _polished(measured: Mapping[str, Array]) -> Estimate:
    """Part the satellites' biases from the stations' by alternating medians (Tukey's median polish)."""
    satellite_bias, stations = _largest_connected(measured)
    seen = np.isfinite(satellite_bias)
    table = np.array([measured[station][seen] for station in stations])  # (stations, satellites seen)
    station, satellite = np.nonzero(np.isfinite(table))
    medians = table[station, satellite]
    for _ in range(_SWEEPS):
        station_bias = group_median(medians - satellite_bias[seen][satellite], station, len(stations))
        satellite_bias[seen] = group_median(medians - station_bias[station], satellite, table.shape[1])
    return Estimate(satellite_bias - satellite_bias[seen].mean(), frozenset(stations))


def _largest_connected(measured: Mapping[str, Array]) -> tuple[Array, list[str]]:
    """Return first values for the satellites, and the stations behind them.

    Stations that share no satellite have no common datum, so only the group with most satellites counts.
    """
    waiting = sorted(measured, key=lambda station: -_known(measured[station]))
    groups = []
    while waiting:
        stations = [waiting.pop(0)]
        biases = measured[stations[0]].copy()
        while joining := [station for station in waiting if _known(biases - measured[station])]:
            biases = filled(biases, (measured[station] for station in joining))
            stations += joining
            waiting = [station for station in waiting if station not in joining]
        groups.append((biases, stations))
    return max(groups, key=lambda group: _known(group[0]))


def _known(biases: Array) -> int:
    return int(np.isfinite(biases).sum())


def datum_shift(biases: Array, other: Array) -> float:
    """Return what to add to `other` to bring it to the datum of `biases`; NaN if they share no satellite."""
    apart = biases - other
    return float(np.nanmedian(apart)) if _known(apart) else np.nan


def filled(biases: Array, others: Iterable[Array]) -> Array:
    """Return `biases` with their gaps filled from the first of the `others` that can, in their own datum."""
    for other in others:
        shift = datum_shift(biases, other) if _known(biases) else 0.0
        biases = np.where(np.isnan(biases), other + shift, biases)
    return biases
