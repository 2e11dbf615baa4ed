"""A product as its user holds it: the biases of both lanes, and the clocks that they go with."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from phasebias.formats.model_records import ClockSamples
from phasebias.formats.product_names import may_be_one_product, orbits_of
from phasebias.observations.phase_columns import RESIDUAL, clock_product_of, has_phases
from phasebias.physics.precise_clock import PreciseClock
from phasebias.signals import LIGHT
from phasebias.times import DAY, ticks
from phasebias.verdict.products import product_series, unwrapped
from phasebias.verdict.series import holding
from phasebias.verdict.sides import Side
from phasebias.verdict.user.continuity import continuous


@dataclass(frozen=True)
class NarrowProduct:
    """One system's narrow lane."""

    biases: pd.DataFrame
    """As `continuous` gives them. They go with the wide-lane integers of `apply_biases`."""
    clock_product: str | None = None
    clocks: Mapping[str, ClockSamples] | None = None
    """Integer clocks, which hold the biases themselves."""

    @classmethod
    def of(cls, side: Side) -> "NarrowProduct":
        """Return that of a narrow lane's biases.

        `apply_biases` takes whole steps out of the wide lane's biases, and the narrow lane's must follow.
        """
        if side.solution.info.get("integer_clocks") and side.wide and "clock" in side.solution.biases:
            return cls._of_integer_clocks(side, side.wide)
        series = product_series(side)
        if not len(series) or not side.wide:
            return cls(series[:0], side.clocks)
        wide = unwrapped(product_series(side.wide))
        row = holding(wide, series["name"], series["start"].to_numpy())
        moved = np.rint(wide["value"].to_numpy()[row] - series["wide"])
        series = series.assign(value=series["value"] + side.coupling * moved)[row >= 0]
        return cls(continuous(series) if len(series) else series, side.clocks)

    @classmethod
    def _of_integer_clocks(cls, side: Side, wide: Side) -> "NarrowProduct":
        """Return biases of zero wherever there is a `wide` lane. Each day's clocks count cycles anew."""
        series = product_series(wide)
        value = side.coupling * (unwrapped(series)["value"] - series["value"])
        biases = series.assign(value=value, steady=0.0, stretch=series["start"] // DAY)
        rows = side.solution.biases.dropna(subset="clock").sort_values("epoch")
        clocks = {}
        for name, own in rows.groupby("name", observed=True):
            times = ticks(own["epoch"])
            midnights = times[1:][np.diff(times // DAY) > 0]
            clocks[str(name)] = ClockSamples(times, own["clock"].to_numpy(), tuple(midnights.tolist()))
        return cls(biases, side.clocks, clocks)

    def other_clocks(self, wide: pd.DataFrame) -> str | None:
        """Return the clock product of a wide lane's phases, if it is known not to be this product's.

        Integer clocks take the place of any others, so only their orbits must be the same.
        """
        theirs = clock_product_of(wide)
        if not theirs or not self.clock_product:
            return None
        own, used = self.clock_product.split("+"), theirs.split("+")
        if self.clocks is not None:
            own, used = list(map(orbits_of, own)), list(map(orbits_of, used))
        fits = all(any(may_be_one_product(name, one) for one in own) for name in used)
        return None if fits else theirs

    def on_own_clocks(self, wide: pd.DataFrame) -> pd.DataFrame:
        """Return a wide lane's rows with the integer clocks in their phases, and no phase without one.

        Orbit files and prepared tables bring clocks of the same name, which need not be the integer ones.
        A computed range holds -c * clock.
        """
        if self.clocks is None or not has_phases(wide):
            return wide
        seconds, sigma = np.full((2, len(wide)), np.nan)
        times, carrying = ticks(wide["epoch"]), wide[RESIDUAL].notna().to_numpy()
        for name, rows in wide.groupby("satellite", observed=True).indices.items():
            if clock := self.clocks.get(name):
                own = rows[carrying[rows]]
                reading = PreciseClock(clock.times, clock.seconds, clock.breaks).reading(times[own])
                seconds[own], sigma[own] = reading.seconds, reading.sigma
        residual = wide[RESIDUAL] + LIGHT * (seconds - wide["clock"])
        return wide.assign(clock=seconds, clock_sigma=sigma, **{RESIDUAL: residual})
