"""The forms that the public functions' arguments may take, and the one form that each has inside."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias, TypeVar, cast, overload

from phasebias.observations.recognised import Input, Recognised
from phasebias.solutions.antenna_offsets import AntennaOffsets
from phasebias.solutions.outside import Given, ReadOptions

T = TypeVar("T")

PathLike: TypeAlias = str | os.PathLike[str]
"""A file or a folder."""
Inputs: TypeAlias = Input | Iterable[Input] | Recognised
"""A file, a folder or a data frame, or several; or inputs that a caller has recognised already."""
Solutions: TypeAlias = Given | Sequence[Given] | Mapping[str, Given]
"""A file, a folder or a `Solution`; or several, in a list or by name."""
Setting: TypeAlias = str | int | Sequence[str | int] | None
"""A sign or a unit as the command line takes it, such as -1 or "theirs=ns"; or several."""


@overload
def many(value: Sequence[T] | None) -> list[T]: ...
@overload
def many(value: T | None) -> list[T]: ...
def many(value: object) -> Sequence[object]:
    """Return nothing, one value or several as a list. A string is one value; a mapping gives its keys."""
    if value is None:
        return []
    if isinstance(value, list | tuple | Mapping):
        return list(value)
    return [value]


def many_solutions(solutions: Solutions | None) -> Sequence[Given] | Mapping[str, Given]:
    """Return the solutions as a list, or by name if they came with names."""
    if isinstance(solutions, Mapping):
        return solutions
    return cast(list[Given], many(solutions))


def read_options(
    signals: Sequence[str],
    columns: Mapping[str, str] | None,
    sign: Setting,
    unit: Setting,
    antennas: Recognised | None = None,
    antenna_offsets: str | Sequence[str] = (),
) -> ReadOptions:
    """Return how to read outside solutions. If one signal is chosen, a table without any holds that one.

    `antennas` are any inputs that may have antenna files among them.
    """
    default_signal = signals[0] if len(signals) == 1 else "default"
    signs, units = cast(list[str | int], many(sign)), cast(list[str], many(unit))
    offsets, declared = AntennaOffsets(antennas or Recognised()), cast(list[str], many(antenna_offsets))
    return ReadOptions(columns or {}, signs, units, default_signal, offsets=offsets, without_offsets=declared)
