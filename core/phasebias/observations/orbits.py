"""The orbits of all input files, as one source of satellite positions."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from phasebias.formats.model_records import ClockSamples
from phasebias.formats.records import Ephemerides, OrbitSamples
from phasebias.messages import InputError
from phasebias.numerics import Array
from phasebias.physics.interpolation import NODES, interpolate_orbit, usual_step
from phasebias.physics.kepler import KeplerElements, kepler_positions
from phasebias.times import SECOND, Span, show_span

Samples = dict[str, OrbitSamples]
"""One file's orbits, by satellite."""

_STEP = 900 * SECOND
_REACH = 24
"""An ephemeris serves for this many steps either way. After six hours it is still good to a kilometre."""
_LEAST_OVERLAP = 0.3
"""Sharing only an end is no cover: a day's file runs to midnight, and an ephemeris some hours beyond."""


def sampled(orbits: Mapping[str, OrbitSamples | Ephemerides]) -> Samples:
    """Return a file's orbits as positions, whichever way it gives them."""
    return {
        satellite: _from_ephemerides(orbit) if isinstance(orbit, Ephemerides) else orbit
        for satellite, orbit in orbits.items()
    }


def _nodes(ephemerides: Ephemerides) -> tuple[Array, Array, Array]:
    """Return times every 15 minutes; and for each the nearest ephemeris, and the seconds since that."""
    reference = ephemerides.times
    times = np.unique(reference[:, None] // _STEP + np.arange(-_REACH, _REACH + 1)) * _STEP
    nearest = np.abs(times[:, None] - reference).argmin(axis=1)
    return times, nearest, (times - reference[nearest]) / SECOND


def _from_ephemerides(ephemerides: Ephemerides) -> OrbitSamples:
    times, nearest, since = _nodes(ephemerides)
    elements = KeplerElements(**{name: values[nearest] for name, values in ephemerides.elements.items()})
    return OrbitSamples(times, kepler_positions(elements, since))


def broadcast_clock(ephemerides: Ephemerides) -> ClockSamples:
    """Return a satellite's clock at the times of its `sampled` orbit."""
    times, nearest, since = _nodes(ephemerides)
    offset, rate = ephemerides.clocks[nearest].T
    seconds = offset + rate * since
    return ClockSamples(times[np.isfinite(seconds)], seconds[np.isfinite(seconds)])


class Orbits:
    """The samples of several files. Where two give one time, the first file counts."""

    def __init__(self, files: Iterable[Samples]):
        self._samples: Samples = {}
        files = list(files)
        for satellite in {satellite for samples in files for satellite in samples}:
            parts = [samples[satellite] for samples in files if satellite in samples]
            times, first = np.unique(np.concatenate([part.times for part in parts]), return_index=True)
            if len(times) >= NODES:
                positions = np.concatenate([part.positions for part in parts])
                self._samples[satellite] = OrbitSamples(times, positions[first])
        self._steps = {satellite: usual_step(orbit.times) for satellite, orbit in self._samples.items()}

    def __bool__(self) -> bool:
        return bool(self._samples)

    def positions(self, satellite: str, times: Array) -> Array:
        """Return earth-fixed positions in metres, (times, 3); NaN where no file covers the satellite."""
        if satellite not in self._samples:
            return np.full((len(times), 3), np.nan)
        orbit = self._samples[satellite]
        return interpolate_orbit(orbit.times, orbit.positions, times, self._steps[satellite])


def meet(files: Mapping[Path, Samples], observed: Span) -> bool:
    """Say whether some file of orbits meets the observations, or none is given."""
    return not files or any(_covers(_span_of(samples), observed) for samples in files.values())


def check_orbits(files: Mapping[Path, Samples], observed: Span) -> None:
    """Refuse orbits of which no file meets the observations. Another day beside the right one is fine."""
    if meet(files, observed):
        return
    path, samples = next(iter(files.items()))
    span = _span_of(samples)
    raise InputError(
        f"the orbits cover {show_span(*span)}, and the observations {show_span(*observed)}. "
        "Give the orbits of that time.",
        path,
    )


def _span_of(samples: Samples) -> Span:
    orbits = samples.values()
    return Span(min(orbit.times[0] for orbit in orbits), max(orbit.times[-1] for orbit in orbits))


def _covers(orbits: Span, observed: Span) -> bool:
    overlap = min(observed.last, orbits.last) - max(observed.first, orbits.first)
    shorter = min(observed.last - observed.first, orbits.last - orbits.first)
    contained = orbits.first <= observed.first and observed.last < orbits.last
    return contained or overlap > _LEAST_OVERLAP * shorter
