"""Other programs' solutions, in our own terms: named, loaded, and brought into our conventions."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from phasebias.formats import catalogue
from phasebias.formats.roles import ANTENNAS, CODE_BIASES
from phasebias.messages import InputError
from phasebias.names import signal_name
from phasebias.network.solution import Solution, signals_of
from phasebias.observations.code_biases import CodeBiases
from phasebias.observations.recognised import Recognised
from phasebias.solutions.antenna_offsets import AntennaOffsets, with_antenna_offsets
from phasebias.solutions.naming import names_from_paths, unique_names
from phasebias.solutions.outside_files import Loader, SolutionAsWritten
from phasebias.solutions.signs_and_units import (
    check_name,
    in_cycles,
    setting_for,
    signs_for,
    without_code_term,
)
from phasebias.solutions.tables import mark_fixed
from phasebias.storage.parquet import read_provenance

Given = str | os.PathLike[str] | Solution
"""A solution: its folder, table or product file; or the object."""


@dataclass(frozen=True)
class ReadOptions:
    """How to read outside solutions."""

    columns: Mapping[str, str] = field(default_factory=dict)
    sign: Sequence[str | int] = ()
    """Each is "NAME=value" for any solution, or a bare value for the last plain table.

    A sign may be for one lane, such as "NAME:NL=-1" or "G:NL=-1".
    """
    unit: Sequence[str] = ()
    """Like `sign`."""
    default_signal: str = "default"
    readers: Mapping[str, type] = field(default_factory=dict)
    offsets: AntennaOffsets = field(default_factory=AntennaOffsets)
    without_offsets: Sequence[str] = ()
    """The solutions that had antenna offsets applied to their wide lanes, and do not say so."""


@dataclass(frozen=True)
class Outside:
    """A named solution, and the files that it came from."""

    name: str
    solution: Solution
    files: list[Path]


def read_code_biases(extras: Recognised) -> CodeBiases:
    """Return the code biases in the files given with --with. Only a folder may hold other files too."""
    for file in extras.files:
        if file.named and not file.format.serves(CODE_BIASES, ANTENNAS):
            advice = (
                f"--with takes code biases ({catalogue.names_for(CODE_BIASES)}), antennas and observations; "
                "and, to compare narrow lanes, precise orbits and clocks."
            )
            raise file.error or InputError(advice, file.path)
    return extras.read_code_biases()


def read_outside(
    given: Sequence[Given] | Mapping[str, Given],
    options: ReadOptions,
    code_biases: CodeBiases,
    taken: Sequence[str] = (),
) -> list[Outside]:
    """Return the solutions in our own terms, each named by its key, or after its file or folder."""
    items = list(given.values() if isinstance(given, Mapping) else given)
    names = unique_names(_wanted_names(given), taken)
    loader = Loader(options.columns, signal_name(options.default_signal), options.readers)
    loaded = [
        loader.from_memory(item) if isinstance(item, Solution) else loader.from_path(Path(item))
        for item in items
    ]
    bare_target = _target_of_bare_settings(loaded)
    for name in options.without_offsets:
        check_name(name, f"--antenna-offsets {name}", names)
    found = []
    for index, (name, own) in enumerate(zip(names, loaded, strict=True)):
        signs = signs_for(
            name, signals_of(own.solution), options.sign, names, takes_bare=index == bare_target
        )
        unit = setting_for(name, "--unit", options.unit, names, takes_bare=index == bare_target)
        solution = without_code_term(in_cycles(own.solution, signs, unit, name), code_biases, name)
        solution = with_antenna_offsets(solution, options.offsets, name, name in options.without_offsets)
        found.append(Outside(name, mark_fixed(solution), own.files))
    return found


def _wanted_names(given: Sequence[Given] | Mapping[str, Given]) -> list[str]:
    if isinstance(given, Mapping):
        return list(given)
    return names_from_paths([None if isinstance(item, Solution) else Path(item) for item in given])


def _target_of_bare_settings(loaded: list[SolutionAsWritten]) -> int:
    """Return the index of the last plain table, or else of the last solution.

    A bare sign or unit is for one solution only: applied to both sides, it would change nothing.
    """
    plain = [index for index, own in enumerate(loaded) if not _has_known_conventions(own)]
    return plain[-1] if plain else len(loaded) - 1


def _has_known_conventions(loaded: SolutionAsWritten) -> bool:
    """Say whether a solution is a product, or was written by phasebias."""
    if loaded.solution.info.get("product"):
        return True
    return bool(loaded.files) and all(map(read_provenance, loaded.files))
