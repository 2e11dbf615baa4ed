"""What kind of satellite has a number on a day: BeiDou's generations, and the geostationary ones.

A *block* here is a generation and an orbit: `2G`, `2I` and `2M` for BeiDou-2's geostationary, inclined and
medium orbits, and `3G`, `3I` and `3M` for BeiDou-3's. QZSS's geostationary satellites are `G`.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.numerics import Array

BEIDOU_BLOCKS = ("2G", "2I", "2M", "3G", "3I", "3M")
BEIDOU_2 = "/BDS2"
"""Receivers delay the two generations differently, so BeiDou-2 has a receiver of its own, named with this."""


class Term(NamedTuple):
    """From the tick `start` on, a number belongs to a satellite of this block."""

    satellite: str
    start: int
    block: str


def _terms(day: str, block: str, satellites: str) -> list[Term]:
    start = int(np.datetime64(day, "ns").astype(np.int64))
    return [Term(satellite, start, block) for satellite in satellites.split()]


_KNOWN = (
    *_terms("1970-01-01", "G", "J07 J08 J09"),
    *_terms("1970-01-01", "2G", "C01 C02 C03 C04 C05 C17"),
    *_terms("1970-01-01", "2I", "C06 C07 C08 C09 C10 C15 C16"),
    *_terms("1970-01-01", "2M", "C11 C12 C13 C14"),
    *_terms("1970-01-01", "3I", "C18"),
    *_terms("1970-01-01", "3G", "C59 C60 C61 C62 C63"),
    *_terms("2016-10-11", "2I", "C13"),
    *_terms("2018-04-24", "3I", "C16"),
    *_terms("2018-07-11", "2I", "C16"),
    *_terms("2019-05-17", "2G", "C18"),
    *_terms("2026-04-10", "3I", "C06"),
    *_terms("2026-04-17", "3I", "C07 C08"),
    *_terms("2026-04-17", "3G", "C02"),
    *_terms("2026-04-20", "3M", "C12"),
    *_terms("2026-04-21", "3G", "C04"),
)
"""From the IGS's antenna files, and its mails of April 2026. Any other BeiDou satellite is of BeiDou-3."""
RENUMBERING = int(np.datetime64("2026-04-10", "ns").astype(np.int64))
"""From this tick on, more of BeiDou-2's numbers may have gone to BeiDou-3 than are listed here."""


class Blocks:
    """The blocks by date. Of the terms that have begun, the latest counts; a `stated` block always does."""

    def __init__(self, terms: Iterable[Term] = (), stated: Iterable[tuple[str, str]] = ()):
        self._terms: dict[str, list[Term]] = defaultdict(list)
        for term in sorted([*_KNOWN, *terms], key=lambda term: term.start):
            self._terms[term.satellite].append(term)
        self._terms.update({satellite: [Term(satellite, 0, block)] for satellite, block in stated})

    def at(self, satellite: str, time: int) -> str:
        """Return one satellite's block; an empty text if none is listed."""
        terms = self._terms.get(satellite, [])
        begun = [term for term in terms if term.start <= time] or terms[:1]
        return begun[-1].block if begun else ""

    def of(self, satellites: pd.Series | pd.Categorical, times: Array | int) -> Array:
        """Return the block of each satellite at its time; an empty text where none is listed."""
        codes, names = pd.factorize(satellites)
        blocks, times = np.full(len(codes), "", "U2"), np.broadcast_to(times, len(codes))
        for code, name in enumerate(names):
            if terms := self._terms.get(name):
                own = np.flatnonzero(codes == code)
                begun = np.searchsorted([term.start for term in terms], times[own], "right")
                blocks[own] = np.array([terms[0].block, *(term.block for term in terms)])[begun]
        return blocks


def is_geostationary(blocks: Array) -> Array:
    """Return a mask of the blocks that stand still in the sky."""
    return np.isin(blocks, ("G", "2G", "3G"))


def is_second_generation(blocks: Array) -> Array:
    """Return a mask of BeiDou-2's blocks."""
    return np.isin(blocks, BEIDOU_BLOCKS[:3])


def of_beidou_2(satellites: pd.Series | pd.Categorical, times: Array | int) -> Array:
    """Return a mask of the satellites that are of BeiDou-2 at their times, by the built-in dates."""
    return is_second_generation(Blocks().of(satellites, times))
