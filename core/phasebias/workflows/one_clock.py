"""Bring two narrow lanes of different clock products onto one, before the verdict sees them."""

from dataclasses import dataclass, field, replace

import pandas as pd

from phasebias.formats.product_names import (
    files_of_product,
    has_own_clocks,
    may_be_one_product,
    model_name,
    orbits_of,
)
from phasebias.formats.roles import CLOCKS, PRECISE_ORBITS
from phasebias.messages import count, located, log, some
from phasebias.observations.input_files import InputFiles
from phasebias.observations.phase_columns import antenna_model_of, clock_product_of
from phasebias.observations.products.product_choice import ProductFile
from phasebias.observations.recognised import Recognised
from phasebias.signals import wide_lane_of
from phasebias.solutions.clock_change import ClockedBiases, on_other_clocks
from phasebias.solutions.named_products import GivenProducts, NamedProduct
from phasebias.storage.frames import stacked
from phasebias.times import Span, ticks
from phasebias.verdict.clock_products import Meeting
from phasebias.verdict.sides import Side

_WIDE_LANES_ALONE = "compare the wide lanes alone, with --signal"


def products_among(files: Recognised) -> Recognised:
    """Return the files of precise orbits and of clocks."""
    return Recognised(tuple(files.serving(PRECISE_ORBITS, CLOCKS)))


def without_products(files: Recognised) -> Recognised:
    """Return all the other inputs."""
    products = products_among(files).paths
    return replace(files, files=tuple(file for file in files.files if file.path not in products))


@dataclass(frozen=True)
class _Lane:
    """A side, and what the user gave of its product."""

    side: Side
    name: str
    product: NamedProduct
    needs_orbits: bool

    @property
    def needs_clocks(self) -> bool:
        return not _has_clocks(self.side)

    @property
    def files(self) -> list[ProductFile]:
        """Those that count."""
        files = self.product.orbit_files if self.needs_orbits else []
        files = files + self.product.clock_files if self.needs_clocks else files
        return self.product.current(list(dict.fromkeys(files)))

    @property
    def lacks(self) -> str:
        """The file to give, or nothing."""
        if self.needs_clocks and not self.product.clock_files:
            return files_of_product(self.name, self.product.span.first)
        if self.needs_orbits and not self.product.orbit_files:
            return files_of_product(orbits_of(self.name), self.product.span.first)
        return ""

    @property
    def generations(self) -> set[str]:
        stated = model_name(antenna_model_of(self.side.solution.biases)).generation
        return {stated} if stated else self.product.generations

    def clocked(self) -> ClockedBiases:
        clocks = self.product.clocks if self.needs_clocks else None
        orbits = self.product.orbits if self.needs_orbits else None
        integer_clocks = bool(self.side.solution.info.get("integer_clocks"))
        return ClockedBiases(_satellite_rows(self.side), clocks, orbits, integer_clocks)


@dataclass
class OneClock:
    """Arranges each pair's meeting, from the orbits and clocks that the user gave."""

    given: GivenProducts
    _used: set[ProductFile] = field(default_factory=set)

    @classmethod
    def of(cls, extras: Recognised, inputs: Recognised | None = None) -> "OneClock":
        """Take the products among the `extras`, where a faulty file is an error, and among the `inputs`."""
        source = InputFiles(products_among(extras), strict=True)
        source.read_each(PRECISE_ORBITS)  # now, so that a fault shows before the strategies have run
        source.read_each(CLOCKS)
        return cls(GivenProducts([source, InputFiles(inputs or Recognised(), strict=False)]))

    def meet(self, a: Side, b: Side) -> Meeting:
        """Return two sides on one clock product; or as they are, with what that would take."""
        lane, span = wide_lane_of(a.signal), _of_other_clocks(a, b) and _common_span(a, b)
        if not lane or not span or not a.clocks or not b.clocks:
            return Meeting(a, b)
        needs_orbits = not may_be_one_product(orbits_of(a.clocks), orbits_of(b.clocks))
        lanes = [
            _Lane(side, name, self.given.named(name, span), needs_orbits)
            for side, name in ((a, a.clocks), (b, b.clocks))
        ]
        self._used |= {file for one in lanes for file in one.files}
        if obstacle := _obstacle(*lanes):
            return Meeting(a, b, next_step=obstacle)
        kept, moved = lanes[::-1] if _claim_to_stay(b) > _claim_to_stay(a) else lanes
        biases = on_other_clocks(moved.clocked(), kept.clocked(), lane.narrow_wavelength)
        common = set(a.series["name"]) & set(b.series["name"])
        lost = sorted(common - set(biases["name"]))
        if 2 * len(lost) >= len(common):
            remedy = "Give orbits and clocks that have their satellites, sampled at their epochs, with --with"
            return Meeting(a, b, next_step=f"{remedy}; or {_WIDE_LANES_ALONE}.")
        side, note = _with_biases(moved.side, biases, kept.name), _note(moved, kept, biases)
        if lost:
            note += f" Not compared, for want of those: {some(lost)}."
        return Meeting(a, side, note) if moved.side is b else Meeting(side, b, note)

    def warn_of_the_unused(self, extras: Recognised) -> None:
        """Name the orbits and clocks among the `extras` if no pair had a use for any."""
        if not self._used:
            for path in products_among(extras).paths:
                note = "passed over: no two narrow lanes need it to be brought onto one clock product."
                log.warning(located(note, path))


def _satellite_rows(side: Side) -> pd.DataFrame:
    biases = side.solution.biases
    return biases[biases["kind"] == "satellite"]


def _has_clocks(side: Side) -> bool:
    biases = side.solution.biases
    return "clock" in biases and bool(biases["clock"].notna().any())


def _of_other_clocks(a: Side, b: Side) -> bool:
    """Say whether two sides name different clocks. Exported clocks differ even if they have one name."""
    if not a.clocks or not b.clocks or (a.own_data and b.own_data):
        return False
    if has_own_clocks(a.clocks) and _has_clocks(a) and _has_clocks(b):
        return True
    return not may_be_one_product(a.clocks, b.clocks)


def _common_span(a: Side, b: Side) -> Span | None:
    """Return the time in which both have satellite biases that can be compared."""
    if not (a.timed and b.timed and len(a.series) and len(b.series)):
        return None
    first = max(int(side.series["start"].min()) for side in (a, b))
    last = min(int(side.series["end"].max()) for side in (a, b))
    return Span(first, last) if first <= last else None


def _obstacle(a: _Lane, b: _Lane) -> str:
    """Return the next step, if the two cannot be brought together."""
    if lacking := [one.lacks for one in (a, b) if one.lacks]:
        return f"Give {' and '.join(lacking)} with --with, or {_WIDE_LANES_ALONE}."
    if a.needs_orbits and (shared := [file for file in a.files if file in b.files]):
        return (
            f"{shared[0].path.name} may be of {a.name} or of {b.name}. "
            "Give both products' files with --with, under their published names."
        )
    if a.generations and b.generations and a.generations != b.generations:
        models = " and ".join(sorted(a.generations | b.generations))
        return (
            f"Their antenna models differ too ({models}), which no clock makes up for: {_WIDE_LANES_ALONE}."
        )
    return ""


def _claim_to_stay(side: Side) -> tuple[bool, bool, bool]:
    """A side that is moved is no longer held against the observations, so one that can be stays."""
    observed = clock_product_of(side.observations) if side.observations is not None else None
    return side.own_data, side.clocks == observed, side.has_integers


def _with_biases(side: Side, satellites: pd.DataFrame, clocks: str) -> Side:
    """Return a side with its satellites on other `clocks`, which have another reference too.

    Its receivers' biases stay only if they count from code clocks, and so are not compared anyway. Integers
    that its biases imply stay too: they are the same with any clocks.
    """
    biases = side.solution.biases
    receivers = biases[(biases["kind"] == "receiver") & side.has_receiver_clocks]
    info = side.solution.info | {"clocks": clocks}
    solution = replace(side.solution, biases=stacked([receivers, satellites]), info=info)
    return replace(side, solution=solution, observations=None)


def _note(moved: _Lane, kept: _Lane, biases: pd.DataFrame) -> str:
    what = "the clocks and the radial orbits" if moved.needs_orbits else "the clocks"
    files = list(dict.fromkeys(file.path.name for file in moved.files + kept.files))
    source = f" (from {some(files)})" if files else ""
    epochs = len(pd.unique(ticks(biases["epoch"])))
    return (
        f"{moved.side.name} ({moved.name}) was brought onto the clocks of {kept.side.name} ({kept.name}) "
        f"by the difference of {what}{source}, at {count(epochs, 'epoch')} at which both are known well."
    )
