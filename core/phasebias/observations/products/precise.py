"""One centre's orbits and clocks, with the antennas and the loading that go with them."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from logging import WARNING

import numpy as np

from phasebias.formats import catalogue
from phasebias.formats.model_records import Antenna, ClockSamples, Mounting, OceanLoading, Origin
from phasebias.formats.product_names import has_own_clocks, may_be_one_product, product_called
from phasebias.formats.records import OrbitSamples
from phasebias.formats.roles import ANTENNAS, CLOCKS, OCEAN_LOADING, PRECISE_ORBITS, RAW_OBSERVATIONS
from phasebias.messages import InputError
from phasebias.numerics import Array
from phasebias.observations.input_files import InputFiles
from phasebias.observations.products.antenna_choice import Antennas, is_of, usual_model
from phasebias.observations.products.joining import joined_clocks, joined_orbits
from phasebias.observations.products.loading_sites import LoadingSites
from phasebias.observations.products.mismatches import (
    AntennaFiles,
    Missing,
    generation_for,
    tell_of_antennas,
    tell_of_choice,
    why_no_antennas,
    why_no_product,
)
from phasebias.observations.products.once import Once
from phasebias.observations.products.product_choice import Candidate, product_files, ranked_products
from phasebias.times import Span, campaigns, whole_span

__all__ = ["Missing", "PreciseProducts", "observed_span", "read_products"]


@dataclass(frozen=True)
class PreciseProducts:
    """All that the range to a satellite is computed from. Any thread may ask; each lack is warned of once."""

    orbits: dict[str, OrbitSamples]
    """Of the centres of mass."""
    clocks: dict[str, ClockSamples]
    clock_product: str
    """Such as "gbm" or "GRG0MGXFIN"; the centre alone, such as "GFZ", if the files were renamed."""
    antenna_model: str
    """Such as "IGS08_1854"; empty if the antenna files do not say."""
    _antennas: Antennas
    _loading: LoadingSites
    _once: Once

    def satellite_antenna(self, satellite: str, time: int, bands: Collection[str] = ()) -> Antenna | None:
        """Return the calibration of the satellite that has this number then, if there is one with `bands`."""
        return self._antennas.of_satellite(satellite, time, bands)

    def receiver_antenna(self, mounting: Mounting, time: int, bands: Collection[str] = ()) -> Antenna | None:
        """Return a station's calibration, if it has `bands` or GPS bands that can stand in for them."""
        if np.isnan(mounting.eccentricity).any():
            message = (
                f"A header with the antenna {mounting.kind} has no numbers in ANTENNA: DELTA H/E/N. Mend it."
            )
            self._once.say(WARNING, message)
            return None
        return self._antennas.of_receiver(mounting, time, bands)

    @property
    def needs_attitude(self) -> bool:
        """Whether a satellite is left out while its attitude is unknown."""
        return True

    @property
    def has_loading(self) -> bool:
        """Whether any ocean loading was given."""
        return bool(self._loading)

    def loading(self, station: str, position: Array) -> OceanLoading | None:
        """Return the ocean loading of a station at about this earth-fixed position, if a file has it."""
        return self._loading.of(station, position)


def observed_span(files: InputFiles) -> Span | None:
    """Return the time of the codes and phases, from the files' heads alone; None if no file tells.

    A file that states no end is taken to run to midnight. That only steers the choice among products.
    """
    spans = []
    for file in files.inputs.serving(RAW_OBSERVATIONS):
        span_of = file.format.reader(RAW_OBSERVATIONS, file.head).span_of
        with suppress(InputError):  # reading the file will report it
            spans += [span_of(file.path, file.head.text)] if span_of else []
    if not spans:
        return None
    longest = max(reversed(campaigns(spans)), key=len)  # a misdated file does not count
    return whole_span(longest)


def read_products(
    files: InputFiles, observed: Span | None = None, product: str | None = None
) -> PreciseProducts | Missing:
    """Return the best product for the `observed` time, or what the inputs lack.

    That time is by default `observed_span`. A `product` such as "gbm" or "GRG" allows no other.
    Wrong products are a `Missing` too: only a faulty file under `--strict` raises InputError.
    """
    if absent := _absent(files):
        return Missing(absent)
    observed = observed or observed_span(files)
    if observed is None:
        return Missing("observation files that say when they start")
    given = product_files(files.read_each(PRECISE_ORBITS), files.read_each(CLOCKS))
    allowed = [file for file in given if not product or _serves(file.origin, product)]
    candidates = ranked_products(allowed, observed)
    if not candidates:
        return why_no_product(given, observed, product)
    antenna_files = files.read_each(ANTENNAS)
    lacks = [why_no_antennas(candidate, antenna_files) for candidate in candidates]
    for candidate, lack in zip(candidates, lacks, strict=True):
        if lack is None:
            tell_of_choice(candidate, allowed)
            tell_of_antennas(candidate, antenna_files)
            return _assembled(candidate, antenna_files, files)
    return next(lack for lack in lacks if lack)


def _serves(origin: Origin, product: str) -> bool:
    """Say whether a file may be a product's. Another maker's clocks on its orbits are not."""
    if has_own_clocks(origin.name):
        return may_be_one_product(origin.name, product)
    return origin.goes_with(product_called(product))


def _absent(files: InputFiles) -> str:
    """Name the kinds of file that are not among the inputs at all, without reading any."""
    needed = {PRECISE_ORBITS: "precise orbits", ANTENNAS: "an antenna file"}
    absent = [role for role in needed if not files.inputs.serving(role)]
    return " and ".join(f"{needed[role]} ({catalogue.names_for(role)})" for role in absent)


def orbits_and_clocks(chosen: Candidate) -> tuple[dict[str, OrbitSamples], dict[str, ClockSamples]]:
    """Return a product's files joined, without the orbits of satellites that manoeuvre."""
    smooth = [
        {name: orbit for name, orbit in file.orbits.items() if name not in file.manoeuvring}
        for file in chosen.orbit_files
    ]
    clocks = joined_clocks((file.clocks for file in chosen.clock_files), chosen.observed.first)
    return joined_orbits(smooth), clocks


def _assembled(chosen: Candidate, antenna_files: AntennaFiles, files: InputFiles) -> PreciseProducts:
    orbits, clocks = orbits_and_clocks(chosen)
    entries = [entry for of_file in antenna_files.values() for entry in of_file]
    generation = generation_for(chosen, antenna_files)
    sites = [site for of_file in files.read_each(OCEAN_LOADING).values() for site in of_file]
    return PreciseProducts(
        orbits,
        clocks,
        chosen.origin.name,
        str(usual_model(entry for entry in entries if is_of(entry, generation))),
        Antennas(entries, generation, orbits.keys() & clocks.keys(), files.strict),
        LoadingSites(sites),
        Once(),
    )
