"""Which satellites' biases differ between two solutions, and which could not have shown it."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import chdtri

from phasebias.circular import lie_anywhere, robust_offset, without_offsets
from phasebias.numerics import Array, joint_codes, wrap
from phasebias.verdict.answers import FAULT
from phasebias.verdict.scanning.levels import ALARM, INCOHERENT, SIGMAS
from phasebias.verdict.scanning.scan import Scan, scan
from phasebias.verdict.scanning.traces import Traces, without_shared_errors
from phasebias.verdict.series import CodedSeries, offset_groups
from phasebias.verdict.whole_span import plain_residuals, whole_span_biases

JUDGEABLE = FAULT / SIGMAS
"""Cycles. A larger sigma could hide a fault."""
_WRAPS = 0.15
"""Cycles. With more noise in a row, an epoch's common offset cannot be found modulo one cycle. Even values
that are all random then seem to cluster about it."""
_SWINGING = 0.13
"""Cycles. Hourly means that scatter more, with no sigma to say so, may be swings of a whole fault."""
_UNKNOWN = 3.0
"""Cycles. A value with a larger sigma says nothing of its fraction."""
_LEAST_FIRM = 3
_MARGIN = 3.0
"""Sigmas. A difference must stay so far below `FAULT` to rule a fault out."""
_LEANING = 2.5
"""Sigmas. A satellite that is too noisy to judge still counts if it lies so far towards a fault."""
_COLUMNS = [
    "mean",
    "sigma",
    "blur",
    "unseen",
    "size",
    "start",
    "end",
    "flagged",
    "doubted",
    "scattered",
    "open",
    "judged",
]


@dataclass(frozen=True)
class BiasCheck:
    """The outcome for the satellite biases. By default, nothing was compared."""

    traces: Traces | None = None
    """b minus a, without each epoch's common offset."""
    satellites: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_COLUMNS, dtype=bool))
    """`Scan.members`, and two masks. `judged`: its noise is small enough to show a fault. `open`: its
    difference is too large to rule one out, or to pass it over."""
    scatter: float = 0.0
    """The usual sigma of one difference, as seen, in cycles."""
    together: bool = False
    """The flagged satellites are beyond their sigmas only when all are taken together."""

    def those(self, column: str) -> list[str]:
        """Return the satellites that are `flagged`, `judged` or the like, the largest difference first."""
        order = np.argsort(-np.abs(self.satellites["size"].to_numpy(float)), kind="stable")
        return list(self.satellites.index[order[self.satellites[column].to_numpy()[order]]])


def check_biases(rows: pd.DataFrame, tolerance: float, stated: bool, timed: bool) -> BiasCheck:
    """Judge the `rows` of `fine_differences`. `stated` says that both sides give sigmas."""
    if not len(rows):
        return BiasCheck()
    rows = rows.sort_values(["name", "start"], ignore_index=True)
    traces = _traces(rows, stated, timed)
    check = judge(traces, tolerance)
    if check.scatter <= _WRAPS:
        return check
    # Where most satellites are wrong, the epochs' offsets jump about, and that passes for noise.
    levelled = judge(replace(traces, value=_about_levels(rows)), tolerance)
    if levelled.scatter <= _WRAPS and levelled.those("flagged"):
        return levelled
    if unwrapped := _judged_unwrapped(rows, check, tolerance):
        return unwrapped
    if not check.those("flagged") and lie_anywhere(
        rows["value"].to_numpy(), _variances(rows), offset_groups(rows)
    ):
        return replace(
            check, satellites=_as_scattered(check.satellites, traces, np.ones(len(traces.names), bool))
        )
    return check


def _judged_unwrapped(rows: pd.DataFrame, wrapped: BiasCheck, tolerance: float) -> BiasCheck | None:
    """Return the check of very noisy rows as plain numbers, if that can be trusted.

    What agrees without wrapping agrees modulo one cycle too. What does not may only have stepped by
    whole cycles, and counts only if it shows modulo one cycle as well, now that the offsets are known.
    """
    traces = wrapped.traces
    assert traces
    plain = _unwrapped(rows, traces)
    unwrapped = judge(plain, tolerance)
    if not (found := _suspected(unwrapped)):
        swings = wrapped.satellites["doubted"] & wrapped.satellites["scattered"]
        return None if swings.any() else unwrapped
    if wrapped.those("flagged"):
        return None
    if np.abs(plain.value).max() > 0.5 + SIGMAS * np.sqrt(traces.white.max() + wrapped.scatter**2):
        return None  # such values are steps, and they have spoiled the offsets too
    again = judge(replace(plain, value=wrap(plain.value), cyclic=True), tolerance)
    # Modulo one cycle less can be seen, never more: if more is, steps have spoiled the offsets.
    return unwrapped if set(again.those("flagged")) <= found <= _suspected(again) else None


def _variances(rows: pd.DataFrame) -> Array:
    variances: Array = (rows["white"] + rows["steady"]).to_numpy()
    return variances


def _about_levels(rows: pd.DataFrame) -> Array:
    """Return the differences without offsets that are taken about each satellite's whole-span level."""
    levels = whole_span_biases(rows).set_index("satellite")
    centred = pd.Series(without_offsets(levels["value"].to_numpy(), levels["part"].to_numpy()), levels.index)
    level = rows["name"].map(centred).to_numpy()
    value: Array = wrap(level + without_offsets(rows["value"].to_numpy() - level, offset_groups(rows)))
    return value


def _as_scattered(table: pd.DataFrame, traces: Traces, which: Array) -> pd.DataFrame:
    """Put the satellites of a mask in doubt, with their RMS as the size, unless they are suspected."""
    which = which & ~table["flagged"] & ~table["doubted"]
    rms = np.sqrt(traces.means(traces.value**2))
    marks = {column: table[column] | which for column in ("doubted", "scattered")}
    return table.assign(**marks, size=np.where(which, rms, table["size"]))


def _suspected(check: BiasCheck) -> set[str]:
    return {*check.those("flagged"), *check.those("doubted")}


def _traces(rows: pd.DataFrame, stated: bool, timed: bool) -> Traces:
    """Return the differences without the offsets. One taken from n rows adds (their variances) / n^2."""
    member, names = pd.factorize(rows["name"])
    group, value = offset_groups(rows), rows["value"].to_numpy()
    firm = _firm_rows(rows["white"].to_numpy(), rows["steady"].to_numpy(), group)
    traces = Traces(
        names=names,
        member=member,
        start=rows["start"].to_numpy(),
        end=rows["end"].to_numpy(),
        value=wrap(value - robust_offset(value[firm], group[firm])[group]),
        white=rows["white"].to_numpy(),
        steady=rows["steady"].to_numpy(),
        passes=rows["passes"].to_numpy(),
        cyclic=True,
        stated=stated,
        timed=timed,
    )
    traces = without_shared_errors(traces, rows["alike"].to_numpy())

    def with_offset(variances: Array) -> Array:
        of_offset = np.bincount(group, variances * firm) / np.bincount(group, firm) ** 2
        return np.asarray(variances + of_offset[group])

    return replace(traces, white=with_offset(traces.white), steady=with_offset(traces.steady))


def _firm_rows(white: Array, steady: Array, group: Array) -> Array:
    """Return a mask of the rows from which their group's offset is taken.

    Biases that hang on a float closure can lie anywhere in the cycle, and many of them together. They
    would draw the offset away from the good ones, so they have a say only where those are too few.
    So it is with a bias that is as good as unknown, whose variance would blur every other satellite.
    """
    firm = (steady <= _WRAPS**2) & (white <= _UNKNOWN**2)
    mask: Array = firm | (np.bincount(group, firm) < _LEAST_FIRM)[group]
    return mask


def _unwrapped(rows: pd.DataFrame, traces: Traces) -> Traces:
    """Return the traces with whole cycles taken from each unbroken stretch, and not from each row."""
    coded = CodedSeries.of(rows.assign(white=traces.white + JUDGEABLE**2))
    residual = plain_residuals(coded, joint_codes(coded.satellite, rows["stretch"].to_numpy()))
    level = wrap(without_offsets(coded.value - residual, coded.group))
    return replace(traces, value=level + residual, cyclic=False)


def judge(traces: Traces, tolerance: float) -> BiasCheck:
    """Return which satellites of these traces are flagged, in doubt, and judged."""
    found = scan(traces, tolerance)
    table = found.members
    judged = (table["blur"] <= JUDGEABLE) & (not traces.cyclic or found.scatter <= _WRAPS)
    judged &= found.noise.lasting <= _SWINGING**2
    beyond = table["mean"].abs() > tolerance
    apart = _from_the_far_half(table["mean"].to_numpy(), judged.to_numpy())
    not_ruled_out = beyond & (apart + _MARGIN * table["sigma"] > FAULT)
    leans = ~judged & (apart > max(tolerance, FAULT / 2)) & (table["in_sigmas"] > _LEANING)
    table = _as_scattered(table, traces, judged & (table["coherence"] < INCOHERENT))
    together = not table["flagged"].any() and _differ_together(found, tolerance)
    flagged = beyond if together else table["flagged"]
    table = table.assign(
        judged=judged,
        flagged=flagged,
        doubted=table["doubted"] & ~flagged,
        open=(judged & not_ruled_out) | leans,
    )
    return BiasCheck(traces, table[_COLUMNS], found.scatter, together)


def _from_the_far_half(mean: Array, judged: Array) -> Array:
    """Return how far each mean is from the half of the judged ones that lies farthest from it, in cycles.

    Wrong satellites draw the common offset their way. Two among five, each off by 0.25, show as 0.15.
    """
    ordered = np.sort(mean[judged])
    if len(ordered) < 2:
        return np.asarray(np.abs(mean))
    half = (len(ordered) + 1) // 2
    lower, upper = np.median(ordered[:half]), np.median(ordered[-half:])
    return np.asarray(np.maximum(np.abs(mean), np.where(mean > 0, mean - lower, upper - mean)))


def _differ_together(found: Scan, tolerance: float) -> bool:
    """Say whether the satellites' means have an RMS beyond the tolerance, and fail a chi-square test.

    Sigmas that are taken from the scatter may be too small by chance, and the test allows for that.
    """
    table = found.members
    if len(table) < 2 or (table["mean"] ** 2).mean() <= tolerance**2:
        return False
    squares = (table["in_sigmas"] ** 2).clip(upper=SIGMAS**2)
    factor, freedom = found.noise.levels[-1]
    uncertainty = freedom / chdtri(freedom, 0.99) if factor > 0 and np.isfinite(freedom) else 1.0
    margin = max(1.0, min(factor, 1.0) * uncertainty)
    return bool(squares.sum() > margin * chdtri(len(table), ALARM))
