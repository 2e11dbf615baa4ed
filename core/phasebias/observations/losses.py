"""The account of the observations that were dropped, told once for the whole network."""

from collections import Counter, defaultdict
from enum import Enum
from logging import WARNING

import numpy as np

from phasebias.messages import NOTE, count, log, some
from phasebias.numerics import Array


class Reason(Enum):
    """Why observations are dropped. Each value goes on from "Dropped 60 observations"."""

    NO_ORBIT = "that the orbits do not cover"
    NO_CODE_BIAS = "that the code biases, given or estimated, do not cover"
    GEOSTATIONARY = "of geostationary satellites, whose multipath never averages out"
    NO_PRECISE_PRODUCT = "of the narrow lane that the precise orbits, clocks or antennas do not cover"
    NO_ATTITUDE = "of the narrow lane, of satellites in eclipse or in a turn"


class Losses:
    """Numbers of observations, by reason and satellite."""

    def __init__(self) -> None:
        self._dropped: dict[Reason, Counter[str]] = defaultdict(Counter)

    def add(self, reason: Reason, system: str, numbers: Array) -> None:
        """Count one dropped observation for each entry of `numbers`, the satellites within `system`."""
        for number, size in zip(*np.unique(numbers, return_counts=True), strict=True):
            self._dropped[reason][f"{system}{number:02}"] += int(size)

    def merge(self, other: "Losses") -> None:
        """Add another account to this one."""
        for reason, by_satellite in other._dropped.items():
            self._dropped[reason] += by_satellite

    def warn(self) -> None:
        """Warn once of each reason that occurred. Eclipses and turns come every day, and get a note."""
        for reason in Reason:
            if dropped := self._dropped.get(reason):
                log.log(
                    NOTE if reason is Reason.NO_ATTITUDE else WARNING,
                    f"Dropped {count(dropped.total(), 'observation')} {reason.value}: "
                    f"{count(len(dropped), 'satellite')} ({some(sorted(dropped))}).",
                )
