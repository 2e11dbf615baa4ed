"""What the user is told of products that are missing, do not go together, or were set aside."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from phasebias.formats import catalogue
from phasebias.formats.model_records import AntennaEntry
from phasebias.formats.product_names import product_called
from phasebias.formats.roles import ANTENNAS, CLOCKS, PRECISE_ORBITS
from phasebias.messages import NOTE, count, located, log, some
from phasebias.observations.products.antenna_choice import is_of, usual_model
from phasebias.observations.products.product_choice import Candidate, ProductFile
from phasebias.times import DAY, GPS_START, SECOND, Span, show_span

AntennaFiles = Mapping[Path, list[AntennaEntry]]

_WEEK = 7 * DAY
_OUTDATED_WEEKS = 52
"""Hardly a year passes in which no satellite takes over another's number."""


@dataclass(frozen=True)
class Missing:
    """Why the inputs allow no narrow lane."""

    what: str
    """What it would take: a phrase such as "an antenna file (ANTEX)"."""
    why: str = ""
    """If such files were given, but the wrong ones: a sentence on what is wrong with them."""


def why_no_product(files: list[ProductFile], observed: Span, product: str | None) -> Missing:
    """Explain why no orbits and clocks, of `product` if one is asked for, serve the observations."""
    needed = f"precise orbits ({catalogue.names_for(PRECISE_ORBITS)})"
    orbits = [file for file in files if file.orbits]
    current = [file for file in orbits if file.overlap(observed)]
    if not orbits:
        return Missing(needed, "No file of them could be read.")
    if not current:
        cover = f"{orbits[0].path.name} covers {show_span(*orbits[0].span)}"
        return Missing(f"{needed} of the observations' time", f"{cover}, and they {show_span(*observed)}.")
    if product and not any(file.origin.goes_with(product_called(product)) for file in current):
        return Missing(f"{needed} of {product}", f"The orbits are those of {_listed(current)}.")
    clocks = [file for file in files if not file.orbits and file.overlap(observed)]
    if foreign := [one for one in clocks if not any(one.origin.goes_with(own.origin) for own in current)]:
        return Missing(
            "orbits and clocks of one product",
            f"The orbits are those of {_listed(current)}, and the clocks those of {_listed(foreign)}. "
            "Clocks hold only with the orbits that they were made with.",
        )
    return Missing(
        f"satellite clocks (a {catalogue.names_for(CLOCKS)} file) of the observations' time",
        f"There are none for the GPS, Galileo, BeiDou or QZSS orbits in {_listed(current)}.",
    )


def generation_for(candidate: Candidate, antenna_files: AntennaFiles) -> str:
    """Return the generation of antennas that a product states; or else that of the last satellites given."""
    stated = [file.origin.antenna_model.generation for file in candidate.current]
    given = [usual_model(entries).generation for entries in reversed(list(antenna_files.values()))]
    return next((generation for generation in stated + given if generation), "")


def why_no_antennas(candidate: Candidate, antenna_files: AntennaFiles) -> Missing | None:
    """Return what is wrong, unless there are satellite and receiver antennas of a product's generation."""
    needed = f"an antenna file ({catalogue.names_for(ANTENNAS)})"
    if not antenna_files:
        return Missing(needed, "None could be read.")
    stating = {file.origin.antenna_model.generation: file for file in candidate.current}
    stating.pop("", None)
    if len(stating) > 1:
        each = ", and ".join(f"{file.path.name} with {name}" for name, file in stating.items())
        return Missing("orbits and clocks of one antenna model", f"They differ: {each}.")
    generation = generation_for(candidate, antenna_files)
    for is_satellite, whose in ((True, "satellite"), (False, "receiver")):
        entries = {
            path: [entry for entry in of_file if entry.is_satellite == is_satellite]
            for path, of_file in antenna_files.items()
        }
        if any(is_of(entry, generation) for of_file in entries.values() for entry in of_file):
            continue
        others = [
            f"{path.name} are {of_file[0].model.generation}" for path, of_file in entries.items() if of_file
        ]
        if not others:
            names = some([path.name for path in antenna_files])
            return Missing(f"{needed} with {whose} antennas", f"There are none in {names}.")
        made = f"{stating[generation].path.name} was made with" if stating else "The satellite antennas are"
        return Missing(
            f"{needed} of the model {generation}",
            f"{made} {generation}, and the {whose} antennas of {some(others)}. "
            "Another generation shifts the biases, and nothing in the results would show it.",
        )
    return None


def tell_of_choice(chosen: Candidate, files: list[ProductFile]) -> None:
    """Say which orbits and clocks count, and warn of other products for the same time."""
    orbits = [file.path.name for file in chosen.current if file.orbits]
    clock_files = [file.path.name for file in chosen.current if not file.orbits]
    taken = f"the orbits and clocks of {chosen.origin.name or 'an unnamed centre'}"
    taken += f" ({some(orbits + clock_files)}; clocks every {chosen.clock_step / SECOND:g} s)"
    others = [file for file in files if file.overlap(chosen.observed) and file not in chosen.current]
    if others:
        log.warning(
            f"The range model takes {taken}, and nothing from {_listed(others)}: two products are never "
            "blended, and clocks hold only with their own orbits. To take another, give its files alone."
        )
    else:
        log.log(NOTE, f"The range model takes {taken}.")
    for file in chosen.current:
        if not file.origin.centre and len(chosen.current) > 1:
            note = "it names no analysis centre. Make sure that the orbits and clocks are of one product."
            log.warning(located(note, file.path))
        if file.manoeuvring:
            note = f"no narrow lane for {some(sorted(file.manoeuvring))}, for which it marks a manoeuvre."
            log.warning(located(note, file.path))


def tell_of_antennas(chosen: Candidate, antenna_files: AntennaFiles) -> None:
    """Warn of antenna files that are of no use, that cannot be checked, or that are out of date."""
    generation = generation_for(chosen, antenna_files)
    for path, entries in antenna_files.items():
        if not any(is_of(entry, generation) for entry in entries):
            own = entries[0].model.generation
            note = f"passed over: it is of {own}, and the narrow lane takes {generation}."
            log.warning(located(note, path))
    given = usual_model(
        one for entries in antenna_files.values() for one in entries if is_of(one, generation)
    )
    stated = [file.origin.antenna_model for file in chosen.current if file.origin.antenna_model.generation]
    if not stated or not given.generation:
        silent = "antenna files" if stated else "orbits and clocks"
        log.warning(
            f"The {silent} do not name their antenna model. Make sure that the antennas are those that the "
            "orbits were made with: another generation shifts the biases, and nothing would show it."
        )
    observed_week = (chosen.observed.first - GPS_START) // _WEEK
    needed_week = min([observed_week, *(model.week for model in stated if model.week)])
    age = needed_week - given.week if given.week else 0
    if age > 0:
        note = (
            f"The satellite antennas are of {given}, {count(age, 'week')} older than the products. "
            "A satellite that took over a number since then gets its forerunner's antenna: "
            f"a later release of {generation} is safer."
        )
        if age > _OUTDATED_WEEKS:
            log.warning(note)
        else:
            log.log(NOTE, note)


def _listed(files: Iterable[ProductFile]) -> str:
    return some([str(file) for file in files])
