"""Bring the wide lanes of all stations onto one code a band.

A code bias is constant over a pass, so it changes no arc and no sigma, and can be added after the editing:

    value -= (f1 - f2) / (f1 + f2) * (f1 b1 + f2 b2),    b = bias(common code) - bias(tracked code), in s.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from phasebias.numerics import Array
from phasebias.observations.bands import CODES
from phasebias.observations.code_biases import CodeBiases
from phasebias.observations.code_differences import SATELLITE_NUMBERS, CodePair, Estimate
from phasebias.observations.code_sources import CodeSources, PairBias
from phasebias.observations.losses import Losses, Reason, counts_of
from phasebias.observations.wide_lanes import TrackedLane
from phasebias.signals import LIGHT
from phasebias.times import DAY, ticks

_AFFORDABLE_LOSS = 0.05
"""The share of a band's observations that may go, so that the biases refer to the code that published
ones refer to. That is about one satellite."""


@dataclass(frozen=True)
class CodeInUse:
    """One code of a band, such as "C1C" of "G1", and what became of it."""

    band: str
    code: str
    receivers: list[str]
    reference: str
    """The band's first code."""
    refers_to: str
    """The code that these receivers' values refer to in the end."""
    bias: PairBias | None
    """`refers_to` minus `code`, for the days and satellites observed; None if the two are one code."""
    fleet: str = ""
    """Receivers of two fleets share no satellite, and so need no common code."""


@dataclass(frozen=True)
class Aligned:
    """Observations, one table for each receiver and lane, and the account of their codes."""

    frames: list[pd.DataFrame]
    codes: list[CodeInUse]


@dataclass
class _Band:
    """Who tracks which code of a band, and how much."""

    codes: tuple[str, ...]
    """All that it may have, in order of preference."""
    receivers: dict[str, set[str]]
    observations: dict[str, Array]
    """By code: their number, (days, satellite numbers)."""


def on_common_codes(
    tracked: list[TrackedLane], files: CodeBiases, estimates: Mapping[CodePair, Estimate], losses: Losses
) -> Aligned:
    """Move each receiver onto its bands' common codes. What has no bias for that is entered in `losses`."""
    days = sorted({day for lane in tracked for day in pd.unique(_days_of(lane)).tolist()})
    sources = CodeSources(files, estimates, days)
    bands = _bands(tracked, days)
    uses = [
        replace(use, fleet=fleet)
        for (name, fleet), band in bands.items()
        for use in _align(name, band, sources)
    ]
    biases = {(use.band + use.fleet, use.code): use.bias for use in uses if use.bias is not None}
    return Aligned([_moved(lane, biases, days, losses) for lane in tracked], uses)


def _days_of(lane: TrackedLane) -> Array:
    days: Array = ticks(lane.frame["epoch"]) // DAY
    return days


def _cells(lane: TrackedLane, days: Sequence[int]) -> Array:
    """Return each row's place in a flattened array of (days, satellite numbers)."""
    cells: Array = np.searchsorted(days, _days_of(lane)) * SATELLITE_NUMBERS + lane.numbers
    return cells


def _bands(tracked: list[TrackedLane], days: Sequence[int]) -> dict[tuple[str, str], _Band]:
    """Return the bands by name and fleet."""
    bands: dict[tuple[str, str], _Band] = {}
    for lane in tracked:
        counts = np.bincount(_cells(lane, days), minlength=len(days) * SATELLITE_NUMBERS)
        for name, code, observable in zip(lane.bands, lane.codes, lane.lane.codes, strict=True):
            band = bands.setdefault((name, lane.fleet), _Band(observable.names, defaultdict(set), {}))
            band.receivers[code].add(lane.receiver)
            band.observations[code] = band.observations.get(code, 0) + counts.reshape(len(days), -1)
    return bands


def _align(name: str, band: _Band, sources: CodeSources) -> list[CodeInUse]:
    """Return what becomes of each code. One that nothing links to the common code stays as it is."""
    common, biases = _common_code(name[0], band, sources)
    uses = []
    for code in sorted(band.receivers, key=band.codes.index):
        bias = _where_observed(biases[code], band.observations[code]) if code in biases else None
        refers_to = code if bias is None else common
        uses.append(CodeInUse(name, code, sorted(band.receivers[code]), band.codes[0], refers_to, bias))
    return uses


def _where_observed(bias: PairBias, observations: Array) -> PairBias:
    observed = observations > 0
    return PairBias(np.where(observed, bias.nanoseconds, np.nan), bias.estimated & observed, bias.stations)


def _common_code(system: str, band: _Band, sources: CodeSources) -> tuple[str, dict[str, PairBias]]:
    """Return the code for all receivers, and the biases that move others onto it.

    It is the band's first, if a file leads there or little is lost; else the one that most can reach.
    """
    reference = band.codes[0]
    onto = {reference: _biases_onto(reference, system, band, sources)}
    total = sum(int(counts.sum()) for counts in band.observations.values())
    from_a_file = any(bias.stated.any() for bias in onto[reference].values())
    if from_a_file or _out_of_reach(reference, onto[reference], band) <= _AFFORDABLE_LOSS * total:
        return reference, onto[reference]
    onto |= {code: _biases_onto(code, system, band, sources) for code in band.codes[1:]}
    common = min(onto, key=lambda code: _out_of_reach(code, onto[code], band))
    return common, onto[common]


def _biases_onto(common: str, system: str, band: _Band, sources: CodeSources) -> dict[str, PairBias]:
    """Return `common` minus each other code in use, where any satellite has that bias."""
    others = [code for code in band.observations if code != common]
    biases = {code: sources.bias(CodePair(system, common, code), band.codes) for code in others}
    return {code: bias for code, bias in biases.items() if bias.known.any()}


def _out_of_reach(common: str, biases: Mapping[str, PairBias], band: _Band) -> int:
    """Return the number of observations that the `biases` cannot move onto the code `common`."""
    stranded = 0
    for code, counts in band.observations.items():
        if code in biases:
            stranded += int(counts[~biases[code].known].sum())
        elif code != common:
            stranded += int(counts.sum())
    return stranded


def _moved(
    lane: TrackedLane, biases: Mapping[tuple[str, str], PairBias], days: Sequence[int], losses: Losses
) -> pd.DataFrame:
    """Return a lane's table with the `biases`, by band and code, added; less the rows that lack one."""
    f1, f2 = lane.lane.hertz
    frame = lane.frame
    for band, code, hertz, column in zip(lane.bands, lane.codes, (f1, f2), CODES, strict=True):
        if bias := biases.get((band + lane.fleet, code)):
            seconds = 1e-9 * bias.nanoseconds.ravel()[_cells(lane, days)]
            if column in frame:
                frame = frame.assign(**{column: frame[column] + LIGHT * seconds})
            else:
                frame = frame.assign(value=frame["value"] - (f1 - f2) / (f1 + f2) * hertz * seconds)
    if CODES[0] in frame:  # uncombined phases are of use without their codes
        return frame
    lost = frame["value"].isna().to_numpy()
    if not lost.any():
        return frame
    losses.merge(Losses.of(counts_of(frame[lost]), Reason.NO_CODE_BIAS))
    return frame[~lost]
