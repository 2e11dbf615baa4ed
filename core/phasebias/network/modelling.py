"""How the observations are modelled."""

from dataclasses import dataclass, replace

import pandas as pd

from phasebias.messages import InputError
from phasebias.observations.phase_columns import has_geometry, is_band, method_of
from phasebias.observations.table import made_from_rinex

_LARGEST_ARC_SIGMA = 100
DAILY = "1d"


@dataclass(frozen=True)
class ModelOptions:
    """The same for every strategy."""

    interval: str | int | None = None
    """How long biases are constant: "epoch", "all" or a duration."""
    arc_sigma: float | str = "auto"
    reference: str | None = None
    satellite_interval: str | int | None = None
    """The same for the satellites alone."""
    clocks: str | None = None
    """For narrow lanes from phases: satellite clocks near the "product"'s, or "free" at every epoch."""
    coordinates: str | None = None
    """How they hold the positions that were given: "fixed", "constrained" or "free"."""
    ionosphere: str | None = None
    """For two bands together: "none", "weighted" or "free". By default, by the size of the network."""

    def __post_init__(self) -> None:
        try:
            valid = self.arc_sigma == "auto" or 0 <= float(self.arc_sigma) <= _LARGEST_ARC_SIGMA
        except ValueError:
            valid = False
        if not valid:
            raise InputError(f"--arc-sigma {self.arc_sigma}: give 'auto', or zero or more cycles.")
        if self.clocks not in (None, "product", "free"):
            raise InputError(f"--clocks {self.clocks}: give product or free.")
        if self.coordinates not in (None, "fixed", "constrained", "free"):
            raise InputError(f"--coordinates {self.coordinates}: give fixed, constrained or free.")
        if self.ionosphere not in (None, "none", "weighted", "free"):
            raise InputError(f"--ionosphere {self.ionosphere}: give none, weighted or free.")
        if self.clocks == "product" and not self.holds_clocks:
            raise InputError(
                "--clocks product needs satellite biases that last, and these are free at every epoch. "
                "Add --satellite-interval 1d, or take --clocks free."
            )

    @property
    def _lasting(self) -> str | int:
        """How long a satellite's bias lasts in data from RINEX."""
        given = self.interval if self.satellite_interval is None else self.satellite_interval
        return DAILY if given is None else given

    @property
    def holds_clocks(self) -> bool:
        """Whether a narrow lane's satellites stay near the product's clocks."""
        return self.clocks != "free" and self._lasting != "epoch"

    def for_table(self, frame: pd.DataFrame) -> "ModelOptions":
        """Return these options with both intervals filled in, for one signal's rows.

        With neither given, wide lanes from RINEX have a receiver bias at every epoch and one satellite
        bias a day. Anything else has the papers' model. A narrow lane from phases has the receivers'
        clocks in it, which are always free. So are satellites' biases that take up the ionosphere.
        """
        if is_band(frame) or method_of(frame):
            return replace(self, interval="epoch", satellite_interval="epoch")
        if has_geometry(frame):
            return replace(
                self, interval="epoch", satellite_interval=self._lasting if self.holds_clocks else "epoch"
            )
        interval = "epoch" if self.interval is None else self.interval
        if self.satellite_interval is not None:
            return replace(self, interval=interval)
        if self.interval is None and made_from_rinex(frame):
            return replace(self, interval=interval, satellite_interval=DAILY)
        return replace(self, interval=interval, satellite_interval=interval)
