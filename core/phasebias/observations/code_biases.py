"""Satellite code biases, as differences between two codes, and their share in the GPS wide lane."""

import math
from collections import defaultdict
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.formats.records import CodeBias
from phasebias.messages import InputError, located, log
from phasebias.signals import lanes
from phasebias.times import DAY, is_timed, show_span, ticks

_P1 = "C1W"
_OTHER_CODE = {"P1-P2": "C2W", "P1-C1": "C1C"}
_MONTH = 28
"""A file that spans this many days is a mean over them, and may serve for other days as well."""
_REACH = 62
"""The most days by which such a file may miss. Code biases are steady until a satellite is replaced."""


class _Link(NamedTuple):
    """The bias of `first` minus that of `second`, in nanoseconds."""

    first: str
    second: str
    value: float


_Pair = tuple[str, frozenset[str]]
"""A system's letter, and two of its codes."""


class _Differences(NamedTuple):
    """One difference of codes on one day."""

    by_satellite: dict[str, float]
    borrowed: frozenset[str]
    """The systems for which it is that of another month."""


@dataclass(frozen=True)
class _File:
    """One file's biases. Days are counted from 1970."""

    name: str
    rows: pd.DataFrame
    first_day: int
    last_day: int
    pairs: frozenset[_Pair]
    """The differences that it can give."""
    _links: dict[int, dict[str, list[_Link]]] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, rows: pd.DataFrame) -> "_File":
        pairs = set()
        for system, own in rows.groupby(rows["satellite"].str[0]):
            codes = {*own["first"], *own["second"]} - {name}  # an absolute bias has its file as `second`
            pairs |= {(system, frozenset(two)) for two in combinations(codes, 2)}
        return cls(name, rows, rows["start"].min() // DAY, rows["end"].max() // DAY, frozenset(pairs))

    def nearest_day(self, day: int) -> int:
        return min(max(day, self.first_day), self.last_day)

    def misses_by(self, day: int) -> int:
        return abs(day - self.nearest_day(day))

    def reaches(self, day: int) -> bool:
        is_monthly = self.last_day - self.first_day + 1 >= _MONTH
        return self.misses_by(day) <= (_REACH if is_monthly else 0)

    def links(self, day: int) -> dict[str, list[_Link]]:
        """Return each satellite's differences, in both directions, on the file's day that is nearest."""
        day = self.nearest_day(day)
        if day not in self._links:
            valid = self.rows[(self.rows["start"] < (day + 1) * DAY) & (self.rows["end"] >= day * DAY)]
            links = self._links[day] = defaultdict(list)
            for row in valid.itertuples(index=False):
                links[row.satellite].append(_Link(row.first, row.second, row.value))
                links[row.satellite].append(_Link(row.second, row.first, -row.value))
        return self._links[day]

    @property
    def covered(self) -> str:
        return show_span(self.rows["start"].min(), self.rows["end"].max())


class CodeBiases:
    """The code biases of all files. `rows` has the fields of `CodeBias` as its columns."""

    def __init__(self, biases: Iterable[CodeBias] = ()):
        self._spare: CodeBiases | None = None
        self.rows = pd.DataFrame(list(biases), columns=list(CodeBias.__annotations__))
        by_file = self.rows.groupby("file", sort=False) if len(self.rows) else ()
        self._files = [_File.of(str(name), rows) for name, rows in by_file]
        self._answers: dict[tuple[str, str, int], _Differences] = {}
        """By pair of codes and day."""

    def or_else(self, spare: "CodeBiases | None") -> "CodeBiases":
        """Return these, with the `spare` ones giving a `difference` for the systems that these lack."""
        both = copy(self)
        both._spare = spare
        return both

    def gives(self, term: str) -> bool:
        """Say whether any file states a difference such as "P1-P2" directly."""
        return bool((self.rows["second"] == _OTHER_CODE[term]).any())

    def check_span(self, first: int, last: int, what: str) -> None:
        """Warn of a monthly file that stands in for another month of the time from `first` to `last`.

        A file that cannot serve then is refused, unless others give all that it could.
        """
        days = range(first // DAY, last // DAY + 1)
        serving = [(file, day) for day in days for file in self._serving(day)]
        given = {pair for file, _ in serving for pair in file.pairs}
        for file in self._files:
            spans = f"the code biases cover {file.covered}, and {what} {show_span(first, last)}."
            misses = [file.misses_by(day) for other, day in serving if other is file]
            if not misses and not (given and file.pairs <= given):
                raise InputError(f"{spans} Give the file of that time.", file.name)
            if any(misses):
                risk = "They were used all the same, and are wrong for a satellite that was replaced between."
                log.warning(located(f"{spans} {risk}", file.name))

    def _serving(self, day: int) -> list[_File]:
        """Return the files of a day, and then the nearest monthly ones that have what those lack."""
        near = sorted(
            (file for file in self._files if file.reaches(day)), key=lambda file: file.misses_by(day)
        )
        serving: list[_File] = []
        given: set[_Pair] = set()
        for file in near:
            if not file.misses_by(day) or not file.pairs <= given:
                serving.append(file)
                given |= file.pairs
        return serving

    def is_borrowed(self, system: str, first: str, second: str, time: int) -> bool:
        """Say whether the difference of two codes, on the day of `time`, is that of another month."""
        return system in self._answer(first, second, time // DAY).borrowed

    def difference(self, first: str, second: str, time: int) -> dict[str, float]:
        """Return the bias of one code minus that of another in ns, by satellite, on the day of `time`.

        Differences are chained where no row gives this one.
        """
        own = self._answer(first, second, time // DAY).by_satellite
        if self._spare is None:
            return own
        return own | _of_other_systems(self._spare.difference(first, second, time), own)

    def _answer(self, first: str, second: str, day: int) -> _Differences:
        """Ask the day's own files; and those of other months only for a system of which they say nothing."""
        if (first, second, day) not in self._answers:
            serving = self._serving(day)
            own = _chained([file for file in serving if not file.misses_by(day)], first, second, day)
            others = (
                _chained(serving, first, second, day) if any(file.misses_by(day) for file in serving) else {}
            )
            borrowed = _of_other_systems(others, own)
            borrowing = frozenset(satellite[0] for satellite in borrowed)
            self._answers[first, second, day] = _Differences(own | borrowed, borrowing)
        return self._answers[first, second, day]


def _of_other_systems(values: dict[str, float], own: dict[str, float]) -> dict[str, float]:
    """Return the `values` of the systems that `own` lacks. Within a system, two sources' datums differ."""
    systems = {satellite[0] for satellite in own}
    return {satellite: value for satellite, value in values.items() if satellite[0] not in systems}


def _chained(files: list[_File], first: str, second: str, day: int) -> dict[str, float]:
    """Return `first` minus `second` for each satellite for which the `files` link the two."""
    links: dict[str, list[_Link]] = defaultdict(list)
    for file in files:
        for satellite, own in file.links(day).items():
            links[satellite] += own
    chained = {satellite: _chain(own, first, second) for satellite, own in links.items()}
    return {satellite: value for satellite, value in chained.items() if not math.isnan(value)}


def _chain(links: list[_Link], first: str, second: str) -> float:
    """Return `first` minus `second` along the fewest links, or NaN. Of equal ways, the earliest counts."""
    reached = {first: 0.0}
    while second not in reached:
        further: dict[str, float] = {}
        for link in links:
            if link.first in reached and link.second not in reached:
                further.setdefault(link.second, reached[link.first] + link.value)
        if not further:
            return math.nan
        reached |= further
    return reached[second]


def per_nanosecond(signal: str, code: str) -> float:
    """Return the wide-lane cycles that a nanosecond of a `P1-P2` or `P1-C1` bias is worth.

    P1-P2: f1 f2 / (f1 + f2), or 0.690 for GPS.    P1-C1: f1 (f1 - f2) / (f1 + f2), or 0.195.
    """
    f1, f2 = lanes()[signal].hertz
    numerator = f1 * f2 if code == "P1-P2" else f1 * (f1 - f2)
    return 1e-9 * numerator / (f1 + f2)


def code_term(biases: pd.DataFrame, code_biases: CodeBiases, code: str) -> pd.Series:
    """Return a code bias in GPS wide-lane cycles for each row of a biases table; NaN where it is unknown."""
    second, known = _OTHER_CODE[code], code_biases.rows
    nanoseconds = pd.Series(np.nan, biases.index)
    if len(known) and is_timed(biases["epoch"]):
        day, names = ticks(biases["epoch"]) // DAY, biases["name"].astype(str)
        for today in np.unique(day).tolist():
            if by_satellite := code_biases.difference(_P1, second, today * DAY):
                nanoseconds[day == today] = names[day == today].map(by_satellite).astype(float)
    return nanoseconds * per_nanosecond("G:WL", code)
