"""What the readers of bias products share: from lines to rows, and from rows to a product.

Our sign is: value = N + receiver bias - satellite bias. docs/cross-validation.md has each product's.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields
from operator import attrgetter
from pathlib import Path

import pandas as pd

from phasebias.formats.records import Product
from phasebias.messages import InputError, located, log, some
from phasebias.times import DAY, SECOND, Span, labels


@dataclass(slots=True)
class BiasRow:
    """One satellite's bias, in cycles and in our sign, from the tick `epoch` to the tick `end`."""

    signal: str
    epoch: int
    end: int
    name: str
    value: float
    sigma: float = math.nan


def whole_day(time: int) -> Span:
    """Return the first and the last second of the day that `time` lies in."""
    midnight = time // DAY * DAY
    return Span(midnight, midnight + DAY - SECOND)


def signal_with_b2i(lane: str, satellite: str) -> str:
    """Return the signal of a lane such as "WL", for a product that forms BeiDou's from B1I and B2I.

    Ours are from B1I and B3I, so theirs get another name and are never compared with them.
    """
    system = satellite[0]
    if system == "C" and lane != "EWL":
        return f"C:{lane}-B2I"
    return f"{system}:{lane}"


def bias_table(rows: Iterable[BiasRow]) -> pd.DataFrame:
    """Return rows as a table. Each is let go at once: many live records keep the garbage collector busy."""
    columns = [field.name for field in fields(BiasRow)]
    return pd.DataFrame(list(map(attrgetter(*columns), rows)), columns=columns)


def parse_lines(path: Path, lines: list[str], parse: Callable[[str], list[BiasRow]]) -> pd.DataFrame:
    """Return the table of what `parse` finds. Only the last line, which may be cut off, may make it fail."""

    def rows() -> Iterator[BiasRow]:
        for line_number, line in enumerate(lines, 1):
            try:
                yield from parse(line)
            except (ValueError, IndexError, OverflowError):
                if line_number < len(lines):
                    cause = f"this row cannot be read: '{line.strip()[:60]}'. Mend it."
                    raise InputError(cause, path, line_number) from None

    return bias_table(rows())


def product_of(path: Path, frame: pd.DataFrame, format_name: str) -> Product:
    """Return the rows of a `bias_table` that have a value, each once. A sigma of zero means none."""
    if unreadable := sorted(set(frame["name"][frame["value"].isna()])):
        log.warning(located(f"a bias is no number. Left out such rows of {some(unreadable)}.", path))
    frame = frame.dropna(subset="value").drop_duplicates(["signal", "epoch", "name"])
    if not len(frame):
        raise InputError(
            f"the {format_name} file has no phase biases that phasebias can use. "
            "Code biases go after --with.",
            path,
        )
    biases = frame.assign(
        epoch=labels(frame["epoch"], True),
        end=labels(frame["end"], True),
        kind="satellite",
        sigma=frame["sigma"].where(frame["sigma"] > 0),
    )
    return Product(biases)
