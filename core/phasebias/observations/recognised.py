"""A command's inputs, recognised once, and asked for by their roles from then on."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from phasebias.formats import catalogue
from phasebias.formats.recognition import Found, find_inputs
from phasebias.formats.roles import (
    CODE_BIASES,
    OBSERVATION_TABLE,
    RAW_OBSERVATIONS,
    SOURCES_OF_OBSERVATIONS,
    Role,
)
from phasebias.observations.code_biases import CodeBiases

Input: TypeAlias = str | os.PathLike[str] | pd.DataFrame
"""A file, a folder or a data frame."""


@dataclass(frozen=True)
class Recognised:
    """A command's inputs. Each file has been looked at once, and is not sniffed again."""

    files: tuple[Found, ...] = ()
    frames: tuple[pd.DataFrame, ...] = ()
    clock_product: str | None = None
    """The only orbits and clocks among them that will do, since some given biases go with those."""
    spare_codes: CodeBiases | None = None
    """Code biases that serve where the files give none."""

    def __add__(self, other: "Recognised") -> "Recognised":
        """Return the inputs of both, each file once."""
        files: dict[Path, Found] = {}
        for file in self.files + other.files:
            files.setdefault(file.path.resolve(), file)
        clock_product = self.clock_product or other.clock_product
        spare_codes = self.spare_codes or other.spare_codes
        return Recognised(tuple(files.values()), self.frames + other.frames, clock_product, spare_codes)

    @property
    def paths(self) -> list[Path]:
        """The files' paths."""
        return [file.path for file in self.files]

    def by_format(self) -> list[Found]:
        """Return the files that have a format, in the catalogue's order, and within a format as given."""
        return [file for entry in catalogue.FORMATS for file in self.files if file.format is entry]

    def serving(self, *roles: Role[object]) -> list[Found]:
        """Return the files that have any of these roles, in the order in which to read them."""
        return [file for file in self.by_format() if file.format.serves(*roles)]

    @property
    def has_observations(self) -> bool:
        """Whether anything here can give observations."""
        return bool(self.frames or self.serving(*SOURCES_OF_OBSERVATIONS))

    @property
    def has_raw_observations(self) -> bool:
        """Whether there are codes and phases, to which orbits and code biases apply."""
        return bool(self.serving(RAW_OBSERVATIONS))

    @property
    def lone_table(self) -> Found | None:
        """The only input, if that is an observations table."""
        if len(self.files) == 1 and not self.frames and self.files[0].format.serves(OBSERVATION_TABLE):
            return self.files[0]
        return None

    def code_biases(self) -> "Recognised":
        """Return the files that hold code biases."""
        return Recognised(tuple(file for file in self.files if file.format.serves(CODE_BIASES)))

    def pure_code_biases(self) -> "Recognised":
        """Return the files that can hold nothing but code biases, and so no product of phase biases."""
        return Recognised(tuple(file for file in self.code_biases().files if not file.format.product))

    def read_code_biases(self) -> CodeBiases:
        """Return the code biases of all files that have any. A faulty file is an error."""
        files = self.serving(CODE_BIASES)
        biases = (bias for file in files for bias in file.format.reader(CODE_BIASES, file.head)(file.path))
        return CodeBiases(biases).or_else(self.spare_codes)

    def caveats(self, term: str) -> list[str]:
        """Return what to tell a user who takes a code bias `term` out of a product, while these keep it."""
        caveats = (file.format.caveats[term] for file in self.files if term in file.format.caveats)
        return list(dict.fromkeys(caveats))


def recognise(inputs: "Input | Iterable[Input] | Recognised") -> Recognised:
    """Tell apart the files among the inputs, and those in their folders."""
    if isinstance(inputs, Recognised):
        return inputs
    given = as_list(inputs)
    files = find_inputs(Path(item) for item in given if not isinstance(item, pd.DataFrame))
    return Recognised(tuple(files), tuple(item for item in given if isinstance(item, pd.DataFrame)))


def as_list(inputs: Input | Iterable[Input]) -> list[Input]:
    """Return one input, or several, as a list."""
    return [inputs] if isinstance(inputs, str | os.PathLike | pd.DataFrame) else list(inputs)
