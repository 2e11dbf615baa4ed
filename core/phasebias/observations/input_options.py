"""The options that say how input files become observations."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from phasebias.constellations import BEIDOU_BLOCKS
from phasebias.messages import InputError
from phasebias.names import satellite_name, signal_name
from phasebias.signals import wide_lane_of


@dataclass(frozen=True)
class InputOptions:
    """How input files become observations. docs/commands.md describes each option."""

    signals: Sequence[str] = ()
    """None at all means every signal. An entry may list several, with commas."""
    max_gap: str | float | None = None
    mask: float = 10.0
    min_arc: str | float = "10min"
    signal_table: Path | None = None
    strict: bool = False
    sampling: str | float | None = "5min"
    """The time between a narrow lane's epochs; None, for work that has no use for one."""
    beidou: Sequence[str] = ()
    """Blocks that the user states, such as "C11=3M". An entry may list several, with commas."""

    def __post_init__(self) -> None:
        if not -90 <= self.mask < 90:
            raise InputError(f"--mask {self.mask}: give an elevation below 90 degrees.")
        lists = [self.signals] if isinstance(self.signals, str) else self.signals
        names = tuple(signal_name(name.strip()) for text in lists for name in text.split(","))
        object.__setattr__(self, "signals", names)
        lists = [self.beidou] if isinstance(self.beidou, str) else self.beidou or ()
        object.__setattr__(
            self, "beidou", tuple(_stated_block(pair) for text in lists for pair in text.split(","))
        )

    @property
    def blocks(self) -> list[tuple[str, str]]:
        """The satellites of `beidou`, each with its block."""
        return [(pair[:3], pair[4:]) for pair in self.beidou]

    def wants(self, signal: str) -> bool:
        """Say whether a signal is needed: a narrow lane needs its wide lane."""
        if not self.signals or signal in self.signals:
            return True
        return any(lane.name == signal for lane in map(wide_lane_of, self.signals) if lane)


def _stated_block(text: str) -> str:
    satellite, _, block = (part.strip().upper() for part in text.partition("="))
    satellite = satellite_name(satellite)
    if not re.fullmatch(r"C\d\d", satellite) or block not in BEIDOU_BLOCKS:
        raise InputError(
            f"--beidou {text}: write it like C11=3M, with the generation (2 or 3) and the orbit (G, I or M)."
        )
    return f"{satellite}={block}"
