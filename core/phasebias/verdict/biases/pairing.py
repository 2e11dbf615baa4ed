"""The difference of two series, whose spans, rates and satellites need not be the same."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from phasebias.circular import without_offsets
from phasebias.numerics import joint_codes
from phasebias.verdict.scanning.traces import are_alike
from phasebias.verdict.series import holding, middles, offset_groups, typical_span
from phasebias.verdict.whole_span import whole_span_biases


@dataclass(frozen=True)
class Pairing:
    """Two series side by side: row i of `coarse` holds in the middle of row i of `fine`."""

    fine: pd.DataFrame
    """The rows of the series with the shorter spans, as far as the other covers them."""
    coarse: pd.DataFrame
    """The other's rows. One comes again for each fine row that it covers."""
    sign: int
    """1 if `fine` is solution a's, else -1: b minus a is `sign` times coarse minus fine."""
    repeats: bool
    """Whether some coarse row covers several fine ones."""


def fine_differences(pairing: Pairing, coupling: float = 0.0) -> pd.DataFrame:
    """Return b minus a as a series, on the shorter of their spans, with the variances of both.

    It is empty if nothing can be compared. The common offsets are still in it. The column `alike` says
    that the two sides do not state different variances. `coupling` is a narrow lane's, to its wide lane.
    """
    coarse = _as_repeated(pairing.coarse) if pairing.repeats else pairing.coarse
    return _in_company(_with_both_variances(_subtracted(pairing, coupling), coarse))


def difference_series(a: pd.DataFrame, b: pd.DataFrame, coupling: float = 0.0) -> pd.DataFrame:
    """Return the same on the longer of their spans, over which the finer series is averaged."""
    if not (pairing := pair_rows(a, b)):
        return pd.DataFrame()
    combine = _averaged_over_spans if pairing.repeats else _with_both_variances
    return _in_company(combine(_subtracted(pairing, coupling), pairing.coarse))


def _in_company(rows: pd.DataFrame) -> pd.DataFrame:
    """Leave out each satellite that is alone in its part, since its difference is all offset."""
    group = offset_groups(rows)
    return rows[np.bincount(group)[group] > 1].reset_index(drop=True)


def _as_repeated(coarse: pd.DataFrame) -> pd.DataFrame:
    """Return coarse rows whose white errors count as steady: they last for all the rows that repeat them."""
    spans = coarse.groupby("name")["start"].transform("nunique")
    total = coarse["white"] + coarse["steady"]
    passes = total / (coarse["white"] / spans + coarse["steady"] / coarse["passes"])
    return coarse.assign(white=0.0, steady=total, passes=passes.fillna(1.0))


def pair_rows(a: pd.DataFrame, b: pd.DataFrame) -> Pairing | None:
    """Return each row of the finer series beside the coarser one's that holds in its middle, if any does."""
    if not len(a) or not len(b):
        return None
    if typical_span(a) <= typical_span(b):
        fine, coarse, sign = a, b, 1
    else:
        fine, coarse, sign = b, a, -1
    row = holding(coarse, fine["name"], middles(fine))
    covered = row >= 0
    if not covered.any():
        return None
    return Pairing(
        fine=fine[covered].reset_index(drop=True),
        coarse=coarse.iloc[row[covered]].reset_index(drop=True),
        sign=sign,
        repeats=bool(np.bincount(row[covered]).max() > 1),
    )


def _subtracted(pairing: Pairing, coupling: float) -> pd.DataFrame:
    """Return the fine rows with b minus a as `value`, and with a `part` that is one part on both sides.

    Each whole cycle between two wide lanes moves their narrow lanes apart by `coupling`, so:

        value = (coarse - fine) - coupling * round(coarse wide - fine wide - their common offset)
    """
    fine, coarse = pairing.fine, pairing.coarse
    part = joint_codes(fine["part"].to_numpy(), coarse["part"].to_numpy())
    value = (coarse["value"] - fine["value"]).to_numpy()
    if coupling:
        wide = (coarse["wide"] - fine["wide"]).to_numpy()
        group = joint_codes(fine["start"].to_numpy(), part)
        value = value - coupling * np.rint(without_offsets(wide, group))
    stretch = joint_codes(fine["stretch"].to_numpy(), coarse["stretch"].to_numpy())
    return fine.assign(value=pairing.sign * value, part=part, stretch=stretch)


def _with_both_variances(rows: pd.DataFrame, coarse: pd.DataFrame) -> pd.DataFrame:
    """Add the coarse side's variances to differences that have one coarse row each.

    `passes` is chosen so that steady / passes, the steady variance of a mean, is the sum of both sides'.
    """
    steady = rows["steady"] + coarse["steady"]
    passes = steady / (rows["steady"] / rows["passes"] + coarse["steady"] / coarse["passes"])
    one, other = rows["white"] + rows["steady"], coarse["white"] + coarse["steady"]
    alike = are_alike(one.to_numpy(), other.to_numpy()) | (not one.any()) | (not other.any())
    return rows.assign(
        white=rows["white"] + coarse["white"], steady=steady, passes=passes.fillna(1.0), alike=alike
    )


def _averaged_over_spans(rows: pd.DataFrame, coarse: pd.DataFrame) -> pd.DataFrame:
    """Reduce the differences to one for each coarse row."""
    epochs = rows.groupby("name")["name"].transform("size")
    spans = []
    for index in coarse.groupby("start").indices.values():
        inside = rows.iloc[index]
        # A span that has some of a satellite's epochs has that share of its passes.
        share = inside.groupby("name")["name"].transform("size") / epochs.iloc[index]
        inside = inside.assign(passes=(inside["passes"] * share).clip(lower=1))
        spans.append(_averaged(inside, coarse.iloc[index].drop_duplicates("name")))
    return pd.concat(spans, ignore_index=True)


def _averaged(inside: pd.DataFrame, span: pd.DataFrame) -> pd.DataFrame:
    """Return the coarse rows of one `span`, with the mean of the differences `inside` it as `value`.

    The mean's variance is split into its steady and white shares, and added to the span's own.
    """
    mean = whole_span_biases(inside).set_index("satellite")
    variance = mean["sigma"].fillna(0.0) ** 2
    steady = (inside["steady"] / inside["passes"]).groupby(inside["name"]).median().clip(upper=variance)
    white = variance - steady
    span = span.set_index("name")
    return span.assign(
        value=mean["value"], part=mean["part"], white=span["white"] + white, steady=span["steady"] + steady
    ).reset_index()
