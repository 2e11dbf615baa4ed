"""The orbits and clocks that a solution names, found among the files that the user gave."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from pathlib import Path

from phasebias.formats.model_records import ClockSamples
from phasebias.formats.product_names import may_be_one_product, orbits_of
from phasebias.formats.records import OrbitSamples
from phasebias.formats.roles import CLOCKS, PRECISE_ORBITS
from phasebias.observations.input_files import InputFiles
from phasebias.observations.products.joining import joined_clocks, joined_orbits
from phasebias.observations.products.product_choice import ProductFile, product_files
from phasebias.times import Span


@dataclass(frozen=True)
class NamedProduct:
    """What was given of one product. In each list, a file counts before those after it."""

    orbit_files: list[ProductFile]
    clock_files: list[ProductFile]
    span: Span

    @cached_property
    def orbits(self) -> dict[str, OrbitSamples]:
        """Those of the satellites that do not manoeuvre."""
        return joined_orbits(
            {name: orbit for name, orbit in file.orbits.items() if name not in file.manoeuvring}
            for file in self.orbit_files
        )

    @cached_property
    def clocks(self) -> dict[str, ClockSamples]:
        """By satellite."""
        return joined_clocks((file.clocks for file in self.clock_files), self.span.first)

    @property
    def generations(self) -> set[str]:
        """The antenna models that its files state."""
        files = self.current(self.orbit_files + self.clock_files)
        return {file.origin.antenna_model.generation for file in files} - {""}

    def current(self, files: list[ProductFile]) -> list[ProductFile]:
        """Return those of its files that meet the span."""
        return [file for file in files if file.overlap(self.span)]


@dataclass(frozen=True)
class GivenProducts:
    """The orbits and clocks among a command's files. They are read when they are first needed."""

    sources: Sequence[InputFiles]

    @cached_property
    def files(self) -> list[ProductFile]:
        """Each of them once."""
        by_path: dict[Path, ProductFile] = {}
        for source in self.sources:
            for file in product_files(source.read_each(PRECISE_ORBITS), source.read_each(CLOCKS)):
                by_path.setdefault(file.path.resolve(), file)
        return list(by_path.values())

    def named(self, name: str, span: Span) -> NamedProduct:
        """Return the files of a product such as "gbm". A list is empty if none of it meets the span."""
        orbit_files = self._of(orbits_of(name), [file for file in self.files if file.orbits], span)
        clock_files = self._of(name, [file for file in self.files if file.clocks], span)
        clock_files.sort(key=lambda file: (bool(file.orbits), file.step))
        return NamedProduct(orbit_files, clock_files, span)

    @staticmethod
    def _of(name: str, files: list[ProductFile], span: Span) -> list[ProductFile]:
        """A name of a centre alone, such as "COD", finds nothing among several of that centre's products."""
        own = [file for file in files if file.origin.centre and may_be_one_product(file.origin.name, name)]
        current = [file for file in own if file.overlap(span)]
        if not current or not all(a.origin.goes_with(b.origin) for a, b in combinations(current, 2)):
            return []
        others = [file for file in own if file not in current]
        return current + [
            file for file in others if all(file.origin.goes_with(one.origin) for one in current)
        ]
