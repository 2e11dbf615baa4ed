"""Several files of one format, joined end to end as `cat` joins them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from phasebias.formats.fields import LABEL_COLUMN
from phasebias.numerics import Array

_RINEX_LABEL = "RINEX VERSION / TYPE"
_LATEST_LABEL_COLUMN = 66


class Part(NamedTuple):
    """One of the files."""

    text: str
    first_line: int

    def line_at(self, position: int) -> int:
        """Return the number, in the joined file, of the line that holds a position of this part's text."""
        return self.first_line + self.text.count("\n", 0, position)

    @property
    def last_line(self) -> int:
        """The number of the last line that has any text."""
        return self.line_at(len(self.text.rstrip()))


def split_at(text: str, starts: Iterable[int]) -> list[Part]:
    """Cut a text where each file after the first `starts`.

    That may be within a line, if the file before has no line end.
    """
    ends = [*starts, len(text)]
    parts, line = [], 1
    for start, end in zip([0, *ends], ends, strict=False):
        own = text[start:end]
        if own and not own.isspace():
            parts.append(Part(own, line))
        if end < len(text):
            line += own.count("\n")
    return parts or [Part(text, 1)]


def places_of(mark: str, text: str) -> list[int]:
    """Return each position at which `mark` stands."""
    places, position = [], -1
    while (position := text.find(mark, position + 1)) >= 0:
        places.append(position)
    return places


def rinex_parts(text: str) -> list[Part]:
    """Cut a text at the first line of each RINEX header."""
    starts = []
    for label in places_of(_RINEX_LABEL, text):
        line_start = text.rfind("\n", 0, label) + 1
        has_own_line = label - line_start <= _LATEST_LABEL_COLUMN
        starts.append(line_start if has_own_line else label - LABEL_COLUMN)
    return split_at(text, starts)


def joined_samples(pieces: Sequence[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Join pieces of one series, each as rising times and their values.

    Of two samples at one time the earlier piece's counts, unless that piece ends there: a day's sample
    at 24:00 has that day's datum, and must not open the next.
    """
    if len(pieces) == 1:
        return pieces[0]
    times, values = (np.concatenate(column) for column in zip(*pieces, strict=True))
    is_last = np.concatenate([own == own[-1] for own, _ in pieces])
    order = np.lexsort((is_last, times))
    distinct, first = np.unique(times[order], return_index=True)
    return distinct, values[order[first]]
