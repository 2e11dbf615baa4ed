"""The options that say how input files become observations."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from phasebias.constellations import BEIDOU_BLOCKS
from phasebias.messages import InputError
from phasebias.names import satellite_name, signal_name
from phasebias.signals import BANDS, Lane, band_of, band_signal, lane_of_set, lanes, wide_lane_of

FROM_CODES, WITHOUT_CODES = "mw", ("blewitt", "gamit")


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
    wide_lane: str = FROM_CODES
    """How wide lanes are made: from the codes, or by one of `WITHOUT_CODES`."""
    pairs: Sequence[str] = field(init=False, default=())
    """The signals such as `G:L1+L2` that were asked for. `signals` has their bands in their place."""

    def __post_init__(self) -> None:
        if not -90 <= self.mask < 90:
            raise InputError(f"--mask {self.mask}: give an elevation below 90 degrees.")
        lists = [self.signals] if isinstance(self.signals, str) else self.signals
        names = tuple(signal_name(name.strip()) for text in lists for name in text.split(","))
        pairs = {name: bands for name in names if (bands := _two_bands(name))}
        single = tuple(name.upper() if band_of(name.upper()) else name for name in names if name not in pairs)
        of_pairs = [band_signal(band) for bands in pairs.values() for band in bands]
        object.__setattr__(self, "signals", tuple(dict.fromkeys([*single, *of_pairs])))
        object.__setattr__(self, "pairs", tuple(lane_of_set(bands).name for bands in pairs.values()))
        if self.wide_lane not in (FROM_CODES, *WITHOUT_CODES):
            raise InputError(f"--wide-lane {self.wide_lane}: give mw, blewitt or gamit.")
        lists = [self.beidou] if isinstance(self.beidou, str) else self.beidou or ()
        object.__setattr__(
            self, "beidou", tuple(_stated_block(pair) for text in lists for pair in text.split(","))
        )

    @property
    def blocks(self) -> list[tuple[str, str]]:
        """The satellites of `beidou`, each with its block."""
        return [(pair[:3], pair[4:]) for pair in self.beidou]

    @property
    def band_pairs(self) -> list[tuple[str, ...]]:
        """The bands of each of the `pairs`, the higher first."""
        return [_two_bands(name) for name in self.pairs]

    @property
    def lanes_without_codes(self) -> list[Lane]:
        """The wide lanes that are to be made from their bands' phases."""
        wanted = [lane for name, lane in lanes().items() if name.endswith(":WL") and self.wants(name)]
        return wanted if self.wide_lane in WITHOUT_CODES else []

    @property
    def band_sets(self) -> list[tuple[str, ...]]:
        """The bands that are to be read uncombined: alone, or two together."""
        pairs = [*self.band_pairs, *(tuple(lane.band_names) for lane in self.lanes_without_codes)]
        paired = [band for pair in dict.fromkeys(pairs) for band in pair]
        if twice := sorted({band_signal(band) for band in paired if paired.count(band) > 1}):
            raise InputError(f"--signal: {twice[0]} is in two pairs of bands. Solve those in two runs.")
        alone = [(band,) for name in self.signals if (band := band_of(name)) and band not in paired]
        return [*dict.fromkeys(pairs), *alone]

    def wants(self, signal: str) -> bool:
        """Say whether a signal is needed: a narrow lane needs its wide lane."""
        if not self.signals or signal in self.signals:
            return True
        return any(lane.name == signal for lane in map(wide_lane_of, self.signals) if lane)


def _two_bands(signal: str) -> tuple[str, ...]:
    """Return the bands of `G:L1+L2`, the higher first; none, for a signal of another form."""
    if not (found := re.fullmatch(r"([A-Z]):L(\d)\+(?:\1:)?L(\d)", signal.upper())):
        return ()
    bands = {found[1] + found[2], found[1] + found[3]}
    if len(bands) < 2 or not bands <= BANDS.keys():
        known = ", ".join(map(band_signal, BANDS))
        raise InputError(f"--signal {signal}: give two bands of one system, like G:L1+L2. They are {known}.")
    return tuple(sorted(bands, key=lambda band: -BANDS[band].hertz))


def _stated_block(text: str) -> str:
    satellite, _, block = (part.strip().upper() for part in text.partition("="))
    satellite = satellite_name(satellite)
    if not re.fullmatch(r"C\d\d", satellite) or block not in BEIDOU_BLOCKS:
        raise InputError(
            f"--beidou {text}: write it like C11=3M, with the generation (2 or 3) and the orbit (G, I or M)."
        )
    return f"{satellite}={block}"
