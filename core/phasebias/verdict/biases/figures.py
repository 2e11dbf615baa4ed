"""The RMS of two solutions' satellite biases, for people to read. No verdict rests on it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from phasebias.circular import circular_mean, without_offsets
from phasebias.numerics import wrap
from phasebias.times import Span
from phasebias.verdict.biases.pairing import difference_series
from phasebias.verdict.series import LEAST_VARIANCE, CodedSeries, holding, middles


@dataclass(frozen=True)
class BiasFigures:
    """Two series compared on the longer of their spans. By default, nothing was compared."""

    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The series of b minus a."""
    satellites: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["epochs", "rms", "mean"]))
    """By satellite, modulo one cycle and without the common offsets."""

    @property
    def rms(self) -> float:
        """The RMS over the satellites, in cycles; NaN without any."""
        return float(np.sqrt((self.satellites["rms"].astype(float) ** 2).mean()))

    @property
    def worst_rms(self) -> float:
        """The largest RMS of one satellite, in cycles; NaN without any."""
        return float(self.satellites["rms"].astype(float).max())

    @property
    def span(self) -> Span | None:
        """When biases were compared, if they were."""
        if not len(self.rows):
            return None
        return Span(int(self.rows["start"].min()), int(self.rows["end"].max()))

    def share_of(self, series: pd.DataFrame) -> float:
        """Return the share of the rows of one side's series that took part."""
        if not len(series) or not len(self.rows):
            return 0.0
        row = holding(
            self.rows[["name", "start", "end"]].sort_values("start", kind="stable"),
            series["name"],
            middles(series),
        )
        return float((row >= 0).mean())


def bias_figures(a: pd.DataFrame, b: pd.DataFrame, coupling: float = 0.0) -> BiasFigures:
    """Return the figures of two series. A narrow lane's have a `wide` column, and a `coupling` to it."""
    return figures_of(difference_series(a, b, coupling))


def figures_of(rows: pd.DataFrame) -> BiasFigures:
    """Return the figures of a series of differences."""
    if not len(rows):
        return BiasFigures()
    coded = CodedSeries.of(rows)
    value = wrap(without_offsets(coded.value, coded.group))
    of_offset = np.bincount(coded.group, coded.white) / np.bincount(coded.group) ** 2
    variance = coded.white + coded.steady + of_offset[coded.group] + LEAST_VARIANCE
    columns = {
        "epochs": coded.epochs,
        "rms": np.sqrt(coded.satellite_means(value**2)),
        "mean": wrap(circular_mean(value, coded.satellite, 1 / variance)),
    }
    return BiasFigures(rows, pd.DataFrame(columns, list(coded.names)))
