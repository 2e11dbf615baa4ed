"""Fields that many of the text formats share: Fortran numbers, labelled records, columns of numbers."""

import math
from collections.abc import Iterable, Sequence

LABEL_COLUMN = 60
"""A header record in RINEX's style has its content before this column, and its label from it on."""
ABSURD = 1e12


def number(text: str) -> float:
    """Return a Fortran number, such as 1.5D-3; NaN if it is none, or absurdly large."""
    if "D" in text or "d" in text:
        text = text.upper().replace("D", "E")
    try:
        value = float(text)
    except ValueError:
        return math.nan
    return value if abs(value) < ABSURD else math.nan


def numbers(texts: Sequence[str]) -> list[float]:
    """Return the `number` of each of many texts."""
    try:
        values = list(map(float, texts))
    except ValueError:
        return list(map(number, texts))
    return values if sum(map(abs, values)) < ABSURD else list(map(number, texts))


def decimals(word: str) -> int:
    """Return the digits after a number's point; -1 if it has no point. A cut number has too few."""
    return len(word) - word.index(".") - 1 if "." in word else -1


def label_of(record: str) -> str:
    """Return the label of a header record, such as "END OF HEADER"."""
    return record[LABEL_COLUMN:].strip()


def labelled(records: Iterable[str]) -> dict[str, str]:
    """Return the contents of header records by their labels."""
    return {label_of(record): record[:LABEL_COLUMN].strip() for record in records}


def antenna_and_radome(field: str) -> tuple[str, str]:
    """Split the 20 columns of a receiver antenna's type. The radome belongs in the last four."""
    words = field.upper().split()
    if len(words) == 2 and len(words[1]) == 4:  # also where it was typed too far to the left
        return words[0], words[1]
    return field[:16].strip().upper(), field[16:20].strip().upper()


def with_newlines(text: str) -> str:
    """Return a text with Unix line ends and plain blanks, less the padding of archives and old editors."""
    if not text.isascii():
        text = text.replace("\u00a0", " ")  # as web pages keep columns
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x00\x1a")


def line_at(text: str, position: int) -> int:
    """Return the number of the line that holds a position of `text`."""
    return text.count("\n", 0, position) + 1
