"""What to simulate."""

from dataclasses import dataclass
from numbers import Integral

from phasebias.messages import InputError

SYSTEMS = "GE"

_MOST_STATIONS, _LARGEST_EXTENT = 2000, 40_000
_MOST_RAW_HOURS, _MOST_RAW_EPOCHS, _LONGEST_RAW_STEP = 168, 100_000, 86_400
_MOST_OBSERVATIONS = 200_000_000
_SATELLITES_IN_VIEW = 10
_WEATHER_SYSTEM = 200
"""Kilometres."""
_LARGEST_ERROR = 100
"""In cycles."""
_FEWEST_FREEDOMS, _MOST_FREEDOMS = 1, 1000
"""Student's t is Cauchy's distribution at the one end, and as good as normal at the other."""


@dataclass(frozen=True)
class Scenario:
    """What to simulate. Rates are per hour: of an arc for slips, of a station for outages."""

    stations: int = 8
    hours: float = 3.0
    seed: int = 0
    step: float = 30.0
    """In seconds."""
    noise: float = 0.08
    """The sigma at the zenith, in cycles. It grows as 1 / sin(elevation), down to the mask of 10 degrees."""
    arc_sigma: float = 0.02
    """The sigma of an error that is constant over an arc, in cycles. With `tails`, its scale."""
    slips: float = 0.03
    outages: float = 0.01
    narrow_lane: bool = False
    drift: float = 0.1
    """How far each receiver's bias swings to either side, in cycles."""
    satellite_drift: float = 0.02
    """The same for the satellites."""
    multipath: float = 0.0
    """The sigma at the zenith, in cycles, of an error that changes over tens of minutes."""
    tails: float | None = None
    """The degrees of freedom of the arc errors, as Student's t. With None they are normal."""
    type_bias: float = 0.0
    """The RMS difference between two makes of receiver in a satellite's bias, in cycles."""
    bad_stations: int = 0
    """The number of stations whose arc errors lie anywhere in the cycle."""
    rinex: bool = False
    """Whether to make codes and phases, with the products that go with them."""
    systems: str = "G"
    """Their letters, in the order of SYSTEMS. They may be given in any order, and with commas."""
    extent: float | None = None
    """The network's diameter in kilometres. By default it grows with the number of stations."""

    def __post_init__(self) -> None:
        self._check_network()
        self._check_errors()
        self._settle_systems()
        if self.rinex:
            self._check_raw()

    @property
    def epochs(self) -> int:
        """Their number."""
        return max(1, round(self.hours * 3600 / self.step))

    @property
    def unlikeness(self) -> float:
        """From 0 to 1: how far the stations differ in weather and height. Near ones share them."""
        return 1.0 if self.extent is None else min(1.0, self.extent / _WEATHER_SYSTEM)

    def _settle_systems(self) -> None:
        given = "".join(self.systems)
        letters = set(given.upper()) - set(", ")
        if not letters or not letters <= set(SYSTEMS):
            raise InputError(f"--systems {given}: give G for GPS, E for Galileo, or G,E.")
        if letters != {"G"} and not self.rinex:
            raise InputError(f"--systems {given}: a simulated table has GPS alone. Add --rinex.")
        object.__setattr__(self, "systems", "".join(letter for letter in SYSTEMS if letter in letters))

    def _check_raw(self) -> None:
        if self.narrow_lane:
            raise InputError(
                "--narrow-lane writes float ambiguities, and --rinex codes and phases, which give both "
                "lanes anyway. Leave out one of the two."
            )
        if self.step % 1 != 0 or self.step > _LONGEST_RAW_STEP:
            raise InputError(
                f"--step {self.step:g}: with --rinex, give a whole number of seconds, up to a day."
            )
        if self.hours > _MOST_RAW_HOURS or self.epochs > _MOST_RAW_EPOCHS:
            raise InputError(
                f"--rinex makes up to {_MOST_RAW_HOURS} hours and {_MOST_RAW_EPOCHS:,} epochs. "
                "Give fewer --hours, or a longer --step."
            )
        if max(self.noise, self.arc_sigma) > _LARGEST_ERROR:
            raise InputError(f"With --rinex, give --noise and --arc-sigma up to {_LARGEST_ERROR} cycles.")

    def _check_network(self) -> None:
        """Refuse what makes no sense. The generous upper limits are there to catch infinity and NaN."""
        has_size = 1 <= self.stations <= _MOST_STATIONS and self.hours > 0 and self.step >= 0.01
        if not (has_size and 0 < self.noise < 1e6):
            raise InputError(
                f"A simulation needs 1 to {_MOST_STATIONS} stations, and hours, step and noise above zero."
            )
        if self.extent is not None and not 0 < self.extent <= _LARGEST_EXTENT:
            raise InputError(
                f"--extent {self.extent:g}: give over 0 and up to {_LARGEST_EXTENT:,} kilometres."
            )
        none_negative = all(0 <= value < 1e19 for value in (self.seed, self.arc_sigma, self.slips))
        if not (none_negative and 0 <= self.outages <= 100):
            raise InputError("The seed, arc sigma, slip rate and outage rate must be zero or more.")
        if self.stations * _SATELLITES_IN_VIEW * self.hours * 3600 / self.step > _MOST_OBSERVATIONS:
            raise InputError(
                f"That would be over {_MOST_OBSERVATIONS:,} observations. Simulate fewer stations or hours."
            )

    def _check_errors(self) -> None:
        for name in ("drift", "satellite_drift", "multipath", "type_bias"):
            if not 0 <= (size := getattr(self, name)) <= _LARGEST_ERROR:
                raise InputError(f"--{name.replace('_', '-')} {size:g}: give 0 to {_LARGEST_ERROR} cycles.")
        if self.tails is not None and not _FEWEST_FREEDOMS <= self.tails <= _MOST_FREEDOMS:
            raise InputError(
                f"--tails {self.tails:g}: give {_FEWEST_FREEDOMS} to {_MOST_FREEDOMS} degrees of freedom, "
                "such as 3. For normal errors, leave it out."
            )
        if not (isinstance(self.bad_stations, Integral) and 0 <= self.bad_stations <= self.stations):
            raise InputError(
                f"--bad-stations {self.bad_stations:g}: give a whole number from 0 to {self.stations}, "
                "the number of stations."
            )
        usual_drifts = self.drift in (0, Scenario.drift) and self.satellite_drift in (
            0,
            Scenario.satellite_drift,
        )
        if self.narrow_lane and not usual_drifts:
            raise InputError(
                "--narrow-lane gives one value an arc, so its biases are constant. "
                "Leave out --drift and --satellite-drift."
            )
