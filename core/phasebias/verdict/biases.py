"""Do two solutions' satellite biases differ by more than the tolerance, and than their sigmas explain?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtri

from phasebias.numerics import Array, joint_codes, wrap
from phasebias.verdict.offsets import circular_mean, robust_offset, whole_span_biases

_LEVEL, _SIGMAS = 1e-4, 3.9
"""The chance that noise alone flags a satellite in one test, and the same as a number of sigmas."""
SATELLITE_COLUMNS = ["satellite", "epochs", "rms", "mean", "flagged"]


@dataclass(frozen=True)
class BiasCheck:
    """`rows` has b minus a, without the common offsets, as `value`; `satellites` sums them up."""

    rows: pd.DataFrame
    satellites: pd.DataFrame

    @property
    def rms(self) -> float:
        """The RMS over the satellites."""
        return float(np.sqrt((self.satellites["rms"] ** 2).mean())) if len(self.satellites) else float("nan")

    @property
    def flagged(self) -> list[str]:
        """The satellites that disagree."""
        return list(self.satellites["satellite"][self.satellites["flagged"].astype(bool)])


def holding(series: pd.DataFrame, name: pd.Series, times: Array) -> Array:
    """Return the row of `series` that holds for each satellite and time, or -1."""
    found = np.full(len(times), -1)
    start, end, own = (
        series["start"].to_numpy(),
        series["end"].to_numpy(),
        series.groupby("name", observed=True).indices,
    )
    for satellite, asked in name.groupby(name, observed=True).indices.items():
        if (rows := own.get(satellite)) is not None:
            row = rows[np.maximum(np.searchsorted(start[rows], times[asked], "right") - 1, 0)]
            found[asked] = np.where((start[row] <= times[asked]) & (times[asked] <= end[row]), row, -1)
    return found


def _paired(
    a: pd.DataFrame, b: pd.DataFrame, coupling: float
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return the finer series' rows that the coarser covers, with b minus a as `value`; and the rows
    of each.
    """
    lengths = [float((side["end"] - side["start"]).median()) for side in (a, b)]
    fine, coarse, sign = (a, b, 1) if lengths[0] <= lengths[1] else (b, a, -1)
    row = holding(coarse, fine["name"], (fine["start"] + (fine["end"] - fine["start"]) // 2).to_numpy())
    fine, coarse = fine[row >= 0].reset_index(drop=True), coarse.iloc[row[row >= 0]].reset_index(drop=True)
    part = joint_codes(fine["part"].to_numpy(), coarse["part"].to_numpy())
    value = (coarse["value"] - fine["value"]).to_numpy()
    if coupling and len(value):
        wide, group = (coarse["wide"] - fine["wide"]).to_numpy(), joint_codes(fine["start"].to_numpy(), part)
        value = value - coupling * np.rint(wide - robust_offset(wide, group)[group])
    return fine.assign(value=sign * value, part=part), fine, coarse


def _on_longer_spans(rows: pd.DataFrame, coarse: pd.DataFrame) -> pd.DataFrame:
    """Reduce the differences to one for each of the coarser series' rows, with both sides' variances."""
    if not pd.DataFrame({"name": coarse["name"], "start": coarse["start"]}).duplicated().any():
        steady = rows["steady"] + coarse["steady"]
        passes = steady / (rows["steady"] / rows["passes"] + coarse["steady"] / coarse["passes"])
        alike = np.isclose(rows["white"] + rows["steady"], coarse["white"] + coarse["steady"], 1e-3, 0)
        return rows.assign(
            white=rows["white"] + coarse["white"], steady=steady, passes=passes.fillna(1.0), alike=alike
        )
    spans = []
    whole = rows.groupby("name")["name"].transform("size")
    for index in coarse.groupby("start").indices.values():
        own, wide = rows.iloc[index], coarse.iloc[index].drop_duplicates("name").set_index("name")
        share = own.groupby("name")["name"].transform("size") / whole.iloc[index]
        mean = whole_span_biases(own.assign(passes=(own["passes"] * share).clip(1))).set_index("satellite")
        steady = (
            (own["steady"] / (own["passes"] * share).clip(1))
            .groupby(own["name"])
            .median()
            .clip(upper=mean["sigma"].fillna(0.0) ** 2)
        )
        white = mean["sigma"].fillna(0.0) ** 2 - steady
        spans.append(
            wide.assign(
                value=mean["value"],
                part=mean["part"],
                white=wide["white"] + white,
                steady=wide["steady"] + steady,
            ).reset_index()
        )
    return pd.concat(spans, ignore_index=True)


def _without_shared_errors(rows: pd.DataFrame, satellite: Array) -> pd.DataFrame:
    """Errors that two solutions share cancel in their difference, and must not excuse it.

    They are shared where the sigmas are equal and most satellites differ by far less than those.
    """
    variance = (rows["white"] + rows["steady"]).to_numpy() + 1e-12
    ratios = np.bincount(satellite, rows["value"].to_numpy() ** 2 / variance) / np.bincount(satellite)
    if "alike" not in rows or np.median(ratios) > 1e-3:
        return rows
    shared = rows["alike"].groupby(satellite).transform("all")
    return rows.assign(white=rows["white"].mask(shared, 0.0), steady=rows["steady"].mask(shared, 0.0))


def _steady_offset(rows: pd.DataFrame, satellite: Array, variance: Array, tolerance: float) -> Array:
    """Flag satellites whose mean difference is significant over the span, or over a half, quarter or
    eighth.
    """
    rank, size = rows.groupby(satellite).cumcount().to_numpy(), np.bincount(satellite)[satellite]
    flagged, value = np.zeros(satellite.max() + 1, bool), rows["value"].to_numpy()
    steady, weight, angle = rows["steady"].to_numpy(), 1 / variance, 2 * np.pi * value
    white = variance - steady
    circular = (1 - np.exp(-8 * np.pi**2 * white)) / (8 * np.pi**2)
    for blocks in (1, 2, 4, 8):
        block = satellite * blocks + rank * blocks // size
        share = weight / np.bincount(block, weight)[block]
        mean = np.abs(wrap(circular_mean(value, block, weight)))
        # Noise that wraps around the cycle shortens the mean phasor, and blurs its direction. The
        # circular variance allows for that exactly, once Rayleigh's test shows a direction at all.
        length = (
            np.bincount(block, share * np.cos(angle)) ** 2 + np.bincount(block, share * np.sin(angle)) ** 2
        )
        directed = length > -np.log(_LEVEL) * np.bincount(block, share**2)
        noise = np.bincount(block, share**2 * np.where(directed[block], circular, white)) / (length + 1e-12)
        lasting = np.bincount(block, share * steady / np.maximum(rows["passes"].to_numpy() / blocks, 1))
        flagged[np.flatnonzero((mean > tolerance) & (mean**2 > _SIGMAS**2 * (noise + lasting))) // blocks] = (
            True
        )
    return flagged


def _too_scattered(rows: pd.DataFrame, satellite: Array, variance: Array) -> Array:
    """A chi-square test, with fewer degrees of freedom where the errors last as long as an arc."""
    size = np.bincount(satellite)

    def mean(values: Array) -> Array:
        return np.bincount(satellite, values) / size

    lasting = mean(rows["steady"].to_numpy() / variance) ** 2
    freedom = np.maximum(1 / (lasting * mean(1 / rows["passes"].to_numpy()) + (1 - lasting) / size), 1)
    # A fifth is added for the noise of the robust offset, which the variances only approximate.
    scattered: Array = (
        mean(rows["value"].to_numpy() ** 2 / variance) > 1.2 * chdtri(freedom, _LEVEL) / freedom
    )
    return scattered


def check_biases(
    a: pd.DataFrame, b: pd.DataFrame, tolerance: float, coupling: float = 0.0, same_claims: bool = False
) -> BiasCheck:
    """Compare two `satellite_series`. A narrow lane's have a `wide` column, and their `coupling` to it.

    `same_claims` says that the solutions are not known to differ in which arcs they fixed.
    """
    nothing = BiasCheck(pd.DataFrame(), pd.DataFrame(columns=SATELLITE_COLUMNS))
    if not len(a) or not len(b) or not len((paired := _paired(a, b, coupling))[0]):
        return nothing
    rows = _on_longer_spans(paired[0], paired[2])
    group = joint_codes(rows["start"].to_numpy(), rows["part"].to_numpy())
    rows = rows[np.bincount(group)[group] > 1]  # a satellite alone in its part is all offset
    if not len(rows):
        return nothing
    group = joint_codes(rows["start"].to_numpy(), rows["part"].to_numpy())
    rows = rows.assign(
        value=wrap(rows["value"].to_numpy() - robust_offset(rows["value"].to_numpy(), group)[group])
    ).reset_index(drop=True)
    satellite, names = pd.factorize(rows["name"], sort=True)
    if same_claims:
        rows = _without_shared_errors(rows, satellite)
    value, white = rows["value"].to_numpy(), rows["white"].to_numpy()
    variance = (
        white
        + rows["steady"].to_numpy()
        + (np.bincount(group, white) / np.bincount(group) ** 2)[group]
        + 1e-12
    )
    rms = np.sqrt(np.bincount(satellite, value**2) / np.bincount(satellite))
    unexplained = _too_scattered(rows, satellite, variance) | _steady_offset(
        rows, satellite, variance, tolerance
    )
    summary = {
        "epochs": np.bincount(satellite),
        "rms": rms,
        "mean": wrap(circular_mean(value, satellite, 1 / variance)),
    }
    return BiasCheck(
        rows, pd.DataFrame({"satellite": list(names), **summary, "flagged": (rms > tolerance) & unexplained})
    )
