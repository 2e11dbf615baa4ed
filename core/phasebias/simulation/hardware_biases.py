"""The delays of codes and phases in satellites and receivers, and what the two lanes make of them."""

from dataclasses import dataclass

import numpy as np

from phasebias.numerics import Array
from phasebias.signals import LIGHT, Lane
from phasebias.simulation.random_series import swings

_CODE_SIGMA = 1.0
"""In metres."""


@dataclass(frozen=True)
class HardwareBiases:
    """A receiver's are added to its observations, and a satellite's are subtracted."""

    lane: Lane
    phases: Array
    """In cycles, (2 bands, owners)."""
    codes: Array
    """In metres, (2 bands, owners)."""
    swing: Array
    """What both codes gain in the course of time, in metres, (owners, epochs)."""

    @classmethod
    def drawn(
        cls, lane: Lane, owners: int, seconds: Array, sway: float, rng: np.random.Generator
    ) -> "HardwareBiases":
        """Return biases whose wide lanes swing by `sway` cycles to either side."""
        phases, codes = rng.uniform(-0.5, 0.5, (2, owners)), rng.normal(0, _CODE_SIGMA, (2, owners))
        return cls(lane, phases, codes, wide_wavelength(lane) * swings(owners, seconds, sway, rng))

    @property
    def wide_lane(self) -> Array:
        """b1 - b2 - (f1 d1 + f2 d2) / ((f1 + f2) lambda_WL), in cycles, (owners, epochs)."""
        (f1, f2), (b1, b2), (d1, d2) = self.lane.hertz, self.phases, self.codes
        code = ((f1 * d1 + f2 * d2) / (f1 + f2))[:, None] + self.swing
        cycles: Array = (b1 - b2)[:, None] - code / wide_wavelength(self.lane)
        return cycles

    @property
    def free_phase(self) -> Array:
        """The ionosphere-free phase's, in metres, (owners,)."""
        (f1, f2), (b1, b2) = self.lane.hertz, self.phases
        metres: Array = LIGHT * (f1 * b1 - f2 * b2) / (f1**2 - f2**2)
        return metres

    @property
    def free_code(self) -> Array:
        """The ionosphere-free code's, without the swing, in metres, (owners,)."""
        (f1, f2), (d1, d2) = self.lane.hertz, self.codes
        metres: Array = (f1**2 * d1 - f2**2 * d2) / (f1**2 - f2**2)
        return metres


def wide_wavelength(lane: Lane) -> float:
    """Return lambda_WL in metres. A delay of both codes by that much lowers the wide lane by one cycle."""
    f1, f2 = lane.hertz
    return LIGHT / (f1 - f2)
