"""The orbits and clocks of one product's files, as one series for each satellite.

At any time, one file speaks for a whole system. Orbits run on from day to day: they meet within
centimetres, and a polynomial needs samples on both sides. Clocks do not. Each day's solution has its own
reference clock, and takes each satellite's level from that day's codes or integers, so every satellite
steps by its own amount at midnight. `ClockSamples.breaks` marks those places.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from phasebias.formats.model_records import ClockSamples
from phasebias.formats.records import OrbitSamples
from phasebias.numerics import Array
from phasebias.times import DAY, Span

Series = Mapping[str, OrbitSamples | ClockSamples]


class _Piece(NamedTuple):
    """A satellite's clock under one datum."""

    times: Array
    seconds: Array


def span_of(samples: Series) -> Span:
    """Return the first and the last time of any satellite."""
    series = samples.values()
    return Span(int(min(one.times[0] for one in series)), int(max(one.times[-1] for one in series)))


def usual_step(samples: Series) -> int:
    """Return the median time between a satellite's samples; a day if none has two."""
    steps = np.concatenate([np.diff(one.times) for one in samples.values()])
    return int(np.median(steps)) if len(steps) else DAY


def joined_orbits(files: Iterable[Mapping[str, OrbitSamples]]) -> dict[str, OrbitSamples]:
    """Return the orbits of `files`. Each counts only outside the times of those before it."""
    taken: dict[str, list[Span]] = defaultdict(list)
    parts: dict[str, list[OrbitSamples]] = defaultdict(list)
    for orbits in files:
        for satellite, orbit in orbits.items():
            free = _outside(orbit.times, taken[satellite[0]])
            if free.any():
                parts[satellite].append(OrbitSamples(orbit.times[free], orbit.positions[free]))
        _take(orbits, taken)
    joined = {}
    for satellite, own in sorted(parts.items()):
        times = np.concatenate([part.times for part in own])
        order = np.argsort(times)
        joined[satellite] = OrbitSamples(
            times[order], np.concatenate([part.positions for part in own])[order]
        )
    return joined


def joined_clocks(files: Iterable[Mapping[str, ClockSamples]], since: int) -> dict[str, ClockSamples]:
    """Return the clocks of `files`. Each counts only outside the times of those before it.

    The days that are over by the time `since` are left out.
    """
    taken: dict[str, list[Span]] = defaultdict(list)
    pieces: dict[str, list[_Piece]] = defaultdict(list)
    for clocks in map(_ending_before_midnight, files):
        for satellite, clock in clocks.items():
            pieces[satellite] += _pieces(clock, taken[satellite[0]])
        _take(clocks, taken)
    joined = {}
    for satellite, own in sorted(pieces.items()):
        kept = sorted((piece for piece in own if piece.times[-1] >= since), key=lambda piece: piece.times[0])
        if kept:
            times, seconds = (np.concatenate(column) for column in zip(*kept, strict=True))
            breaks = tuple(int(piece.times[0]) for piece in kept[1:])
            joined[satellite] = ClockSamples(times, seconds, breaks)
    return joined


def _ending_before_midnight(clocks: Mapping[str, ClockSamples]) -> Mapping[str, ClockSamples]:
    """Move a file's closing samples at 24:00 a nanosecond back, into the day whose datum they have."""
    last = span_of(clocks).last
    if last % DAY:
        return clocks
    return {name: ClockSamples(one.times - (one.times == last), one.seconds) for name, one in clocks.items()}


def _pieces(clock: ClockSamples, taken: list[Span]) -> list[_Piece]:
    """Cut a clock at midnights, which joined files hide, and around the spans that other files have."""
    free = _outside(clock.times, taken)
    times, seconds = clock.times[free], clock.seconds[free]
    spans_passed = np.searchsorted(sorted(span.first for span in taken), times)
    cuts = 1 + np.flatnonzero(np.diff(times // DAY) | np.diff(spans_passed))
    pieces = map(_Piece, np.split(times, cuts), np.split(seconds, cuts))
    return [piece for piece in pieces if len(piece.times) > 1]


def _outside(times: Array, spans: list[Span]) -> Array:
    free = np.ones(len(times), bool)
    for span in spans:
        free &= (times < span.first) | (times > span.last)
    return free


def _take(samples: Series, taken: dict[str, list[Span]]) -> None:
    """Enter the time that a file covers, for each of its systems."""
    for system in {satellite[0] for satellite in samples}:
        taken[system].append(span_of({name: one for name, one in samples.items() if name[0] == system}))
