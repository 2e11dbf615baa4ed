"""The one table of frequencies and tracking codes, and the lanes that are formed from them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

LIGHT = 299_792_458.0
"""In metres a second."""


@dataclass(frozen=True)
class Band:
    """A carrier, with its RINEX 3 tracking attributes in order of preference.

    Satellite biases refer to the first code; code bias files move the others onto it.
    """

    hertz: float
    codes: str
    phases: str


BANDS = {
    "G1": Band(1575.42e6, "WPYCLXS", "CWPYLXS"),
    "G2": Band(1227.60e6, "WPYDLXSC", "WPYDLXSC"),
    "G5": Band(1176.45e6, "QXI", "QXI"),
    "E1": Band(1575.42e6, "CXB", "CXB"),
    "E5": Band(1176.45e6, "QXI", "QXI"),
    "E7": Band(1207.14e6, "QXI", "QXI"),
    "C2": Band(1561.098e6, "IXQ", "IXQ"),
    "C6": Band(1268.52e6, "IXQ", "IXQ"),
    "C7": Band(1207.14e6, "IXQDZP", "IXQDZP"),
    "J1": Band(1575.42e6, "CLXS", "CLXS"),
    "J2": Band(1227.60e6, "LXS", "LXS"),
    "J5": Band(1176.45e6, "QXI", "QXI"),
}
LANES = {
    "G:WL": ("G1", "G2"),
    "G:EWL": ("G2", "G5"),
    "E:WL": ("E1", "E5"),
    "E:EWL": ("E7", "E5"),
    "C:WL": ("C2", "C6"),
    "C:EWL": ("C6", "C7"),
    "J:WL": ("J1", "J2"),
    "J:EWL": ("J2", "J5"),
}
"""The two bands of each wide and extra-wide lane, the higher first."""


@dataclass(frozen=True)
class Observable:
    """The code or the phase of one band."""

    names: tuple[str, ...]
    """The RINEX 3 names under which it may be tracked, such as "C1W", in order of preference."""
    hertz: float

    @property
    def is_phase(self) -> bool:
        """Whether it is a phase, and not a code."""
        return self.names[0].startswith("L")


@dataclass(frozen=True)
class Lane:
    """The wide lane of two bands, the higher first, and the narrow lane that goes with it.

    One band alone, as in the signal `G:L1`, stands in both places.
    """

    name: str
    digits: tuple[str, str]
    """The bands' numbers in RINEX."""
    bands: tuple[Band, Band]
    has_second_code: bool = True
    """If not, the first band's code stands in both places."""

    @property
    def is_one_band(self) -> bool:
        """Whether it is a band alone."""
        return self.digits[0] == self.digits[1]

    @property
    def system(self) -> str:
        """The letter of the satellite system."""
        return self.name[0]

    @property
    def band_names(self) -> list[str]:
        """The names of the two bands, such as "G1" and "G2"."""
        return [self.system + digit for digit in self.digits]

    @property
    def narrow_name(self) -> str:
        """The name of the narrow lane: `G:NL` for `G:WL`."""
        return self.name.replace("WL", "NL")

    @property
    def codes(self) -> list[Observable]:
        """The codes of the two bands."""
        first, second = (
            Observable(tuple(f"C{digit}{attribute}" for attribute in band.codes), band.hertz)
            for digit, band in zip(self.digits, self.bands, strict=True)
        )
        return [first, second if self.has_second_code else first]

    @property
    def phases(self) -> list[Observable]:
        """The phases of the two bands."""
        return [
            Observable(tuple(f"L{digit}{attribute}" for attribute in band.phases), band.hertz)
            for digit, band in zip(self.digits, self.bands, strict=True)
        ]

    @property
    def hertz(self) -> tuple[float, float]:
        """The two frequencies."""
        return self.bands[0].hertz, self.bands[1].hertz

    @property
    def narrow_wavelength(self) -> float:
        """The narrow lane's, in metres; or that of a band alone."""
        return LIGHT / (self.hertz[0] if self.is_one_band else sum(self.hertz))

    @property
    def coupling(self) -> float:
        """The narrow-lane cycles by which one wide-lane cycle moves the narrow lane."""
        return 0.0 if self.is_one_band else self.hertz[1] / (self.hertz[0] - self.hertz[1])


def ionosphere_free_weights(f1: float, f2: float) -> tuple[float, float]:
    """Return the two bands' weights in the ionosphere-free combination: (f1^2, -f2^2) / (f1^2 - f2^2)."""
    first = f1**2 / (f1**2 - f2**2)
    return first, 1 - first


def lanes_of(bands: Mapping[str, Band], pairs: Mapping[str, tuple[str, str]]) -> dict[str, Lane]:
    """Return the lanes by name, from tables like BANDS and LANES."""
    return {
        name: Lane(name, (high[1], low[1]), (bands[high], bands[low])) for name, (high, low) in pairs.items()
    }


def lanes() -> dict[str, Lane]:
    """Return the built-in wide and extra-wide lanes by name."""
    return lanes_of(BANDS, LANES)


def wide_lane_of(signal: str) -> Lane | None:
    """Return the wide lane on which a narrow lane such as `G:NL` rests; None for any other signal."""
    return lanes().get(signal.removesuffix("NL") + "WL") if signal.endswith(":NL") else None


def band_signal(band: str) -> str:
    """Return the signal that is a band's own phase: `G:L1` for "G1"."""
    return f"{band[0]}:L{band[1]}"


def band_of(signal: str) -> str | None:
    """Return "G1" for `G:L1`; None for a signal that is no band's own phase."""
    return next((band for band in BANDS if band_signal(band) == signal), None)


def lane_of_set(names: Sequence[str], bands: Mapping[str, Band] = BANDS) -> Lane:
    """Return the lane that stands for one band, or for two, uncombined: `G:L1` or `G:L1+L2`."""
    first, last = names[0], names[-1]
    name = band_signal(first) + (f"+L{last[1]}" if last != first else "")
    return Lane(name, (first[1], last[1]), (bands[first], bands[last]))


def wavelength_of(signal: str) -> float:
    """Return a signal's wavelength in metres; NaN for one that is only a label."""
    return LIGHT / (cycles_per_second(signal) or math.nan)


def cycles_per_second(signal: str) -> float | None:
    """Return the frequency of a lane or a band, or None for a signal that is only a label."""
    bands = [band_of(signal[:2] + part) for part in signal[2:].split("+")]
    if all(bands):  # two bands together stand for their ionosphere-free combination
        return sum(BANDS[band].hertz for band in bands if band)
    if wide := wide_lane_of(signal):
        return sum(wide.hertz)
    lane = lanes().get(signal)
    return lane.hertz[0] - lane.hertz[1] if lane else None


def by_importance(signals: Iterable[str]) -> list[str]:
    """Return the distinct signals with the most used first: GPS before the rest, extra-wide lanes last."""

    def rank(signal: str) -> tuple[bool, int, int, str]:
        system, _, lane = signal.partition(":")
        systems, first_lanes = list(dict.fromkeys(band[0] for band in BANDS)), ["WL", "NL"]
        return (
            lane == "EWL",
            systems.index(system) if system in systems else len(systems),
            first_lanes.index(lane) if lane in first_lanes else len(first_lanes),
            signal,
        )

    return sorted(set(signals), key=rank)
