"""What the readers of bias products share: from rows to a product.

Our sign is: value = N + receiver bias - satellite bias. docs/products.md has each product's.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd

from phasebias.formats.damage import Damage
from phasebias.formats.records import Product
from phasebias.formats.text_rows import EARLIEST, LATEST, TextRows
from phasebias.messages import some
from phasebias.numerics import Array
from phasebias.storage.frames import constant
from phasebias.times import DAY, SECOND, Span, labels

FEW_CYCLES = 50.0
"""Published fractional biases are within a few cycles of zero. A far larger value marks a missing one."""
_KEY = ["signal", "epoch", "name"]


@dataclass(slots=True)
class BiasRow:
    """One satellite's bias, in cycles and in our sign, from the tick `epoch` to the tick `end`."""

    signal: str
    epoch: int
    end: int
    name: str
    value: float
    sigma: float = math.nan
    line: int = 1


def whole_day(time: int) -> Span:
    """Return the first and the last second of the day that `time` lies in."""
    midnight = time // DAY * DAY
    return Span(midnight, midnight + DAY - SECOND)


def bias_table(rows: Iterable[BiasRow]) -> pd.DataFrame:
    """Return rows as a table. Each is let go at once: many live records keep the garbage collector busy."""
    columns = [field.name for field in fields(BiasRow)]
    return pd.DataFrame(list(map(attrgetter(*columns), rows)), columns=columns)


def bias_columns(
    signal: Array | pd.Categorical,
    spans: Array,
    name: Array | pd.Categorical,
    value: Array,
    sigma: Array | float,
    line: Array,
) -> pd.DataFrame:
    """Return the same table from whole columns. `spans` is (rows, 2): each row's first and last tick."""
    epoch, end = spans.T
    labelled = {"signal": signal, "epoch": epoch, "end": end, "name": name}
    return pd.DataFrame(labelled | {"value": value, "sigma": sigma, "line": line})


def plausible(frame: pd.DataFrame, damage: Damage, largest: float = math.inf) -> pd.DataFrame:
    """Return the rows of a `bias_table` with a possible date, and a value of at most `largest` cycles."""
    if not len(frame):
        return frame
    value, epoch = frame["value"].to_numpy(), frame["epoch"].to_numpy()
    no_number, too_large = np.isnan(value), np.abs(value) > largest
    misdated = (epoch < EARLIEST) | (epoch > LATEST)
    if not (no_number | too_large | misdated).any():
        return frame
    names = some(sorted(set(frame["name"][no_number])))
    for line in frame["line"][no_number]:
        damage.add(line, f"a bias is no number. Left out such rows of {names}")
    for row in frame[too_large].itertuples():
        damage.add(
            row.line, f"{row.name}'s bias of {abs(row.value):g} cycles is not plausible, and was left out"
        )
    for row in frame[misdated].itertuples():
        damage.add(
            row.line, f"the date {pd.Timestamp(row.epoch):%Y-%m-%d} is not plausible. Left out its rows"
        )
    return frame[~(no_number | too_large | misdated)]


def product_of(file: Path | TextRows, frame: pd.DataFrame, format_name: str) -> Product:
    """Return the rows of a `bias_table`, each once, and warn of the file's damage. A sigma of 0 is none."""
    text = file if isinstance(file, TextRows) else TextRows(file, "", Damage(file))
    if (repeated := frame.duplicated(_KEY)).any():
        for row in frame[repeated].itertuples():
            text.damage.add(row.line, f"{row.name} has a bias for this time already. Kept the first")
        frame = frame[~repeated]
    if not len(frame):
        cause = f"the {format_name} file has no phase biases that phasebias can use"
        raise text.damage.refusal(
            cause, "Get a whole copy" if text.is_damaged else "Code biases go after --with"
        )
    text.damage.warn()
    sigma = frame["sigma"].to_numpy()
    biases = frame.assign(
        epoch=labels(frame["epoch"], True),
        end=labels(frame["end"], True),
        kind=constant("satellite", len(frame)),
        sigma=np.where(sigma > 0, sigma, np.nan),
    )
    del biases["line"]
    return Product(biases)
