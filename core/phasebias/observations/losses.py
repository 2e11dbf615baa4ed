"""The account of the observations that were dropped. With those kept, they are the files' records."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.numerics import Array
from phasebias.observations.phase_columns import RESIDUAL
from phasebias.observations.table import LABELS, label_codes

COLUMNS = {"signal": str, "receiver": str, "satellite": str, "reason": str, "observations": np.int64}


class Reason(Enum):
    """Why observations are dropped, as losses.parquet gives it. docs/inputs.md says more of each."""

    DAMAGED = "damaged"
    UNUSED_SYSTEM = "system not used"
    NOT_TRACKED = "signal not tracked"
    DUPLICATE = "duplicate"
    INCOMPLETE = "incomplete"
    HALF_CYCLE = "half cycle"
    GEOSTATIONARY = "geostationary"
    NO_ORBIT = "no orbit"
    BELOW_HORIZON = "below the horizon"
    BELOW_MASK = "below the mask"
    IMPLAUSIBLE = "code and phase disagree"
    LOST_LOCK = "loss of lock"
    SHORT_ARC = "short arc"
    OUTLIER = "outlier"
    NO_CODE_BIAS = "no code bias"
    THINNED = "faster than the others"
    EXCLUDED = "excluded by the user"
    SCREENED = "screened out"
    BAD = "bad station or satellite"
    NO_CLOSURE = "no closure"
    NOT_SAMPLED = "between samples"
    NO_SITE = "no position or antenna"
    NO_PRECISE_PRODUCT = "no precise product"
    NO_ATTITUDE = "no attitude"
    FLOAT_WIDE_LANE = "wide lane not fixed"


class Link(NamedTuple):
    """What observations are counted by."""

    signal: str
    receiver: str
    satellite: str


def narrow_name(signal: str) -> str:
    """Return the narrow lane that the rows of a wide lane may carry."""
    return signal.removesuffix("WL") + "NL"


def counts_of(frame: pd.DataFrame) -> Counter[Link]:
    """Count a table's rows. One that carries a narrow lane counts for that signal as well."""
    if not len(frame):
        return Counter()
    codes, counts = label_codes(frame, *LABELS), Counter[Link]()
    names = [list(frame[label].cat.categories) for label in LABELS]
    tables: list[tuple[Array, Callable[[str], str]]] = [(codes, str)]
    if RESIDUAL in frame:
        tables.append((codes[frame[RESIDUAL].notna().to_numpy()], narrow_name))
    for own, signal_of in tables:
        sizes = np.bincount(own)
        present = np.flatnonzero(sizes)
        places = np.unravel_index(present, [len(labels) for labels in names])
        for signal, receiver, satellite, size in zip(*places, sizes[present].tolist(), strict=True):
            counts[Link(signal_of(names[0][signal]), names[1][receiver], names[2][satellite])] += size
    return counts


class Losses:
    """Numbers of observations, by link and reason."""

    def __init__(self, dropped: Counter[tuple[Link, Reason]] | None = None) -> None:
        self.dropped: Counter[tuple[Link, Reason]] = Counter(dropped)

    def __add__(self, other: "Losses") -> "Losses":
        return Losses(self.dropped + other.dropped)

    @classmethod
    def of(cls, counts: Counter[Link], reason: Reason) -> "Losses":
        """Return the account of these observations, all lost for one reason."""
        return cls(Counter({(link, reason): size for link, size in counts.items()}))

    @classmethod
    def between(cls, before: pd.DataFrame, after: pd.DataFrame, reason: Reason) -> "Losses":
        """Return what one step has dropped of a table."""
        return cls() if after is before else cls.of(counts_of(before) - counts_of(after), reason)

    def merge(self, other: "Losses") -> None:
        """Add another account to this one."""
        self.dropped.update(other.dropped)

    def where(self, wanted: Callable[[Link, Reason], bool]) -> "Losses":
        """Return a part of the account."""
        return Losses(Counter({key: size for key, size in self.dropped.items() if wanted(*key)}))

    def for_narrow_lane(self, wide: str) -> "Losses":
        """Return a wide lane's losses as those of its narrow lane, which lacks whatever that does."""
        own = self.where(lambda link, _: link.signal == wide).dropped.items()
        return Losses(Counter({(link._replace(signal=narrow_name(wide)), why): n for (link, why), n in own}))

    def renamed(self, signals: Mapping[str, Collection[str]]) -> "Losses":
        """Return the account with some signals' losses under each of their new names, if they have any."""
        renamed = Losses()
        for (link, why), size in self.dropped.items():
            for signal in signals.get(link.signal, [link.signal]):
                renamed.dropped[link._replace(signal=signal), why] += size
        return renamed

    def table(self) -> pd.DataFrame:
        """Return losses.parquet."""
        rows = sorted((*link, reason.value, size) for (link, reason), size in self.dropped.items())
        return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)


@dataclass(frozen=True)
class Tally:
    """Where one receiver's losses of one signal are entered."""

    losses: Losses
    signal: str
    receiver: str

    def add(self, reason: Reason, numbers: Array) -> None:
        """Count one dropped observation for each entry of `numbers`, the satellites within the system."""
        sizes = np.bincount(numbers)
        for number in np.flatnonzero(sizes).tolist():
            link = Link(self.signal, self.receiver, f"{self.signal[0]}{number:02}")
            self.losses.dropped[link, reason] += int(sizes[number])
