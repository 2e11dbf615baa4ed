"""Sort files of orbits and clocks into products, and rank those. Two products are never blended."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from phasebias.formats.model_records import ClockFile, ClockSamples, Origin
from phasebias.formats.records import OrbitSamples, PreciseOrbits
from phasebias.numerics import Array
from phasebias.observations.products.joining import Series, span_of, usual_step
from phasebias.signals import BANDS
from phasebias.times import Span

_SYSTEMS = frozenset(band[0] for band in BANDS)
_AS_GOOD = 0.95
"""A product that covers this share of what the best one covers is its equal in that."""
_PROBES = 1000
"""Cover is measured at this many times."""


@dataclass(frozen=True, eq=False)
class ProductFile:
    """A file of orbits, with any clocks beside them; or one of clocks alone."""

    path: Path
    origin: Origin
    orbits: Mapping[str, OrbitSamples]
    clocks: Mapping[str, ClockSamples]
    manoeuvring: frozenset[str] = frozenset()

    @cached_property
    def span(self) -> Span:
        """The first and the last sample."""
        return span_of(self._samples)

    @cached_property
    def step(self) -> int:
        """The usual time between samples."""
        return usual_step(self._samples)

    @property
    def _samples(self) -> Series:
        return self.orbits or self.clocks

    def overlap(self, observed: Span) -> int:
        """Return the ticks that it shares with the observations: none, if it ends as they start."""
        if self.span.last <= observed.first:
            return 0
        return max(0, min(self.span.last, observed.last) + 1 - max(self.span.first, observed.first))

    def __str__(self) -> str:
        return f"{self.path.name} ({self.origin.name or 'of no named centre'})"


@dataclass(frozen=True)
class Candidate:
    """The files of one product. In each list, a file counts before those after it."""

    orbit_files: list[ProductFile]
    clock_files: list[ProductFile]
    """Those with clocks during the observations or after them."""
    observed: Span

    @property
    def current(self) -> list[ProductFile]:
        """The files that meet the observations, each once, the clocks' first."""
        files = dict.fromkeys(self.clock_files + self.orbit_files)
        return [file for file in files if file.overlap(self.observed)]

    @property
    def origin(self) -> Origin:
        """That of the first file that names the product, or else the centre."""
        origins = [file.origin for file in self.current]
        return max(origins, key=lambda origin: (bool(origin.series), bool(origin.centre)))

    @property
    def current_clocks(self) -> list[ProductFile]:
        """The files with clocks that meet the observations."""
        return [file for file in self.clock_files if file.overlap(self.observed)]

    @property
    def clock_step(self) -> int:
        """The step of the fastest clocks, among the files that cover at least half as much as any."""
        overlaps = {file: file.overlap(self.observed) for file in self.current_clocks}
        return min(file.step for file, overlap in overlaps.items() if 2 * overlap >= max(overlaps.values()))

    @property
    def systems(self) -> frozenset[str]:
        """The systems with a lane for which there are both orbits and clocks."""
        with_orbits = {name[0] for file in self.current for name in file.orbits}
        return _SYSTEMS & with_orbits & {name[0] for file in self.current_clocks for name in file.clocks}

    @property
    def cover(self) -> float:
        """The share of the observations' time that has both orbits and clocks."""
        probes = np.linspace(*self.observed, _PROBES)
        return float(np.mean(_within(probes, self.orbit_files) & _within(probes, self.clock_files)))


def _within(times: Array, files: list[ProductFile]) -> Array:
    inside = np.zeros(len(times), bool)
    for file in files:
        inside |= (file.span.first <= times) & (times <= file.span.last + file.step)
    return inside


def product_files(
    orbits: Mapping[Path, PreciseOrbits], clocks: Mapping[Path, ClockFile]
) -> list[ProductFile]:
    """Return both kinds of file in one form."""
    files = [
        ProductFile(path, one.origin, one.orbits, one.clocks, one.manoeuvring) for path, one in orbits.items()
    ]
    return files + [ProductFile(path, one.origin, {}, one.clocks) for path, one in clocks.items()]


def ranked_products(files: list[ProductFile], observed: Span) -> list[Candidate]:
    """Return the products with orbits and clocks during the observations, the best first.

    That is the one that covers them best; then the one with most systems; then with the fastest clocks;
    then the one whose orbits were given first.
    """
    seeds = [file for file in files if file.orbits and file.overlap(observed)]
    candidates = [_candidate(seed, files, observed) for seed in seeds]
    candidates = [candidate for candidate in candidates if candidate.systems]
    best_cover = max((candidate.cover for candidate in candidates), default=0.0)

    def rank(candidate: Candidate) -> tuple[float, int, int]:
        shortfall = max(0.0, _AS_GOOD * best_cover - candidate.cover)
        return shortfall, -len(candidate.systems), candidate.clock_step

    return sorted(candidates, key=rank)


def _candidate(seed: ProductFile, files: Iterable[ProductFile], observed: Span) -> Candidate:
    """Gather the files that go with `seed`, and with each other."""
    members = [seed]
    for file in sorted(files, key=lambda file: -file.overlap(observed)):
        if file is not seed and all(file.origin.goes_with(member.origin) for member in members):
            members.append(file)
    clock_files = [file for file in members if file.clocks and file.span.last > observed.first]
    clock_files.sort(key=lambda file: (bool(file.orbits), file.step))
    return Candidate([file for file in members if file.orbits], clock_files, observed)
