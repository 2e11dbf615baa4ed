"""What bands are modelled with. Between near stations the satellites' errors cancel: any orbits do."""

from collections.abc import Collection
from dataclasses import dataclass
from logging import WARNING
from pathlib import Path

import numpy as np

from phasebias.formats import catalogue
from phasebias.formats.model_records import Antenna, BandCalibration, ClockSamples, Mounting
from phasebias.formats.records import FOREVER, Ephemerides, OrbitSamples
from phasebias.formats.roles import ANTENNAS, CLOCKS, OCEAN_LOADING, ORBITS, PRECISE_ORBITS
from phasebias.messages import InputError, some
from phasebias.observations.input_files import InputFiles
from phasebias.observations.orbits import broadcast_clock, sampled
from phasebias.observations.products.antenna_choice import Antennas, is_of, usual_model
from phasebias.observations.products.loading_sites import LoadingSites
from phasebias.observations.products.mismatches import generation_for, tell_of_choice, why_no_antennas
from phasebias.observations.products.once import Once
from phasebias.observations.products.precise import PreciseProducts, orbits_and_clocks
from phasebias.observations.products.product_choice import product_files, ranked_products
from phasebias.times import Span

BROADCAST = "broadcast"
_NO_ANTENNAS = " without antennas"
_NO_CALIBRATION = BandCalibration(np.zeros(3), np.zeros(1), np.zeros((1, 1)))


@dataclass(frozen=True)
class RoughProducts(PreciseProducts):
    """An antenna without a calibration counts as a point."""

    @property
    def needs_attitude(self) -> bool:
        """Whether its ranges are good enough for a satellite's turn to matter."""
        return is_precise(self.clock_product)

    def satellite_antenna(self, satellite: str, time: int, bands: Collection[str] = ()) -> Antenna:
        """Return a satellite's calibration. Broadcast orbits are of the antenna already."""
        is_known = is_precise(self.clock_product) and self._antennas.has_satellite(satellite, time)
        return (is_known and super().satellite_antenna(satellite, time, bands)) or _point(bands)

    def receiver_antenna(self, mounting: Mounting, time: int, bands: Collection[str] = ()) -> Antenna | None:
        """Return a station's calibration; None only if its header does not say where the antenna is."""
        if np.isnan(mounting.eccentricity).any():
            return super().receiver_antenna(mounting, time, bands)
        if not self._antennas:
            note = (
                f"No antenna file ({catalogue.names_for(ANTENNAS)}) was given, so the bands' coordinates are "
                "of the phase centres. Unlike antennas put heights off by centimetres."
            )
            self._once.say(WARNING, note)
            return _point(bands)
        return super().receiver_antenna(mounting, time, bands) or _point(bands)


def _point(bands: Collection[str]) -> Antenna:
    return Antenna("", "", "", Span(0, FOREVER), dict.fromkeys(bands, _NO_CALIBRATION))


def is_precise(clock_product: str) -> bool:
    """Say whether bands that were modelled with this product are good for a narrow lane."""
    return clock_product != BROADCAST and not clock_product.endswith(_NO_ANTENNAS)


def read_rough_products(files: InputFiles, observed: Span) -> RoughProducts:
    """Return the best precise product for the `observed` time; failing that, the broadcast one."""
    antenna_files = files.read_each(ANTENNAS)
    entries = [entry for of_file in antenna_files.values() for entry in of_file]
    generation = usual_model(entries).generation
    given = product_files(files.read_each(PRECISE_ORBITS), files.read_each(CLOCKS))
    if candidates := ranked_products(given, observed):
        chosen = candidates[0]
        tell_of_choice(chosen, given)
        (orbits, clocks), name = orbits_and_clocks(chosen), chosen.origin.name
        if why_no_antennas(chosen, antenna_files):
            name += _NO_ANTENNAS
        else:
            generation = generation_for(chosen, antenna_files)
    else:
        (orbits, clocks), name = _broadcast(files, [file.path for file in given]), BROADCAST
    sites = [site for of_file in files.read_each(OCEAN_LOADING).values() for site in of_file]
    return RoughProducts(
        orbits,
        clocks,
        name,
        str(usual_model(entry for entry in entries if is_of(entry, generation))),
        Antennas(entries, generation, orbits.keys(), files.strict),
        LoadingSites(sites),
        Once(),
    )


def _broadcast(
    files: InputFiles, passed_over: list[Path]
) -> tuple[dict[str, OrbitSamples], dict[str, ClockSamples]]:
    parts: dict[str, list[Ephemerides]] = {}
    for of_file in files.read_each(ORBITS).values():
        for satellite, orbit in of_file.items():
            if isinstance(orbit, Ephemerides):
                parts.setdefault(satellite, []).append(orbit)
    if not parts:
        names = some([path.name for path in passed_over])
        lacking = f"They are not in {names}. " if passed_over else ""
        raise InputError(
            "Bands, and wide lanes without codes, take orbits with clocks for the time of the observations. "
            f"{lacking}Add an {catalogue.names_for(ORBITS)} file of that day."
        )
    joined = {
        satellite: Ephemerides(
            np.concatenate([part.times for part in own]),
            {name: np.concatenate([part.elements[name] for part in own]) for name in own[0].elements},
            np.concatenate([part.clocks for part in own]),
        )
        for satellite, own in parts.items()
    }
    return sampled(joined), {satellite: broadcast_clock(own) for satellite, own in joined.items()}
