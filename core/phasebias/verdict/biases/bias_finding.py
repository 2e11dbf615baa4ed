"""The answer to the second question: do two sides' satellite biases differ?"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from phasebias.messages import count, some
from phasebias.times import DAY
from phasebias.verdict.answers import FAULT, Finding
from phasebias.verdict.biases.bias_check import BiasCheck, check_biases
from phasebias.verdict.biases.figures import BiasFigures, bias_figures, figures_of
from phasebias.verdict.biases.pairing import fine_differences, pair_rows
from phasebias.verdict.scanning.levels import SIGMAS
from phasebias.verdict.series import typical_span
from phasebias.verdict.sides import Side
from phasebias.verdict.wording import stretches_in_words, when

LEAST_SATELLITES = 4
"""Among fewer, a wrong one moves the common offset, and half of its fault goes unseen."""

Excuse = Callable[[pd.DataFrame], list[str]]
"""Given rows of `BiasCheck.satellites`, returns those whose difference only follows from float arcs."""


@dataclass(frozen=True, kw_only=True)
class BiasFinding(Finding):
    """The evidence of the satellite biases. By default, nothing was compared."""

    check: BiasCheck = field(default_factory=BiasCheck)
    sides: tuple[Side, Side] | None = None
    rows: pd.DataFrame | None = None
    """The differences that were checked, if the figures are of the same spans."""

    @cached_property
    def figures(self) -> BiasFigures:
        """The RMS differences."""
        if not self.sides:
            return BiasFigures()
        a, b = self.sides
        return bias_figures(a.series, b.series, a.coupling) if self.rows is None else figures_of(self.rows)

    @property
    def deciding(self) -> float:
        """The largest difference that counted, in cycles: of the flagged, doubted or judged satellites."""
        for column in ("flagged", "doubted", "open", "judged"):
            if names := self.check.those(column):
                return abs(float(self.check.satellites["size"][names[0]]))
        return np.nan


def compare_biases(a: Side, b: Side, tolerance: float, excuse: Excuse) -> BiasFinding:
    """Compare two sides' satellite biases, and say which differ and when."""
    pairing = pair_rows(a.series, b.series)
    if not pairing or not len(rows := fine_differences(pairing, a.coupling)):
        return BiasFinding(evidence=_why_nothing(a, b))
    check = check_biases(rows, tolerance, _scatter_is_stated(a, b) and _scatter_is_stated(b, a), a.timed)
    table = check.satellites
    excused = excuse(table[table["flagged"] | table["doubted"] | table["open"]])
    counted = ~table.index.isin(excused)
    marks = {column: table[column] & counted for column in ("flagged", "doubted", "open", "judged")}
    check = replace(check, satellites=table.assign(**marks))
    finding = _answer(check, tolerance, _poorer_side(a, b, rows), a.timed)
    notes = finding.notes
    if finding.answer == "agree" and (note := _only_an_instant(a, b)):
        finding, notes = replace(finding, evidence=f"{finding.evidence} {note}"), [*notes, note]
    if excused:
        notes = [*notes, f"The biases of {some(excused)} differ only because some arcs are left float."]
    return replace(finding, notes=notes, check=check, sides=(a, b), rows=None if pairing.repeats else rows)


def _only_an_instant(a: Side, b: Side) -> str:
    """Say so if one side holds for one instant of the other's series, as a daily table without `end` does."""
    for side, other in ((a, b), (b, a)):
        first, last = side.series["start"].min(), side.series["end"].max()
        if first == last and other.series["start"].nunique() > 1:
            remedy = f"If those of {side.name} last longer, give their `end`."
            return f"Biases were compared only {when(first, last, side.timed)}. {remedy}"
    return ""


def _scatter_is_stated(side: Side, other: Side) -> bool:
    """Say whether a side gives sigmas, or cannot scatter, since one bias of it spans the other's."""
    if typical_span(side.series) >= DAY // 2 > typical_span(other.series) and side.timed:
        return bool((other.series["white"] + other.series["steady"]).any())
    return bool((side.series["white"] + side.series["steady"] > 0).mean() > 0.5)


def _poorer_side(a: Side, b: Side, rows: pd.DataFrame) -> int:
    """Return the number of satellites that the side with fewer has, in the span of the `rows`."""
    first, last = rows["start"].min(), rows["end"].max()
    return min(
        int(s["name"][(s["end"] >= first) & (s["start"] <= last)].nunique()) for s in (a.series, b.series)
    )


def _why_nothing(a: Side, b: Side) -> str:
    for side in (a, b):
        if side.of_bands:
            return f"{side.name} has bands, whose biases hold the clocks and are no lane's."
        if not len(side.solution.biases):
            return f"{side.name} has no biases."
        if side.coupling and not side.wide:
            return f"A narrow lane means nothing without its wide lane, and {side.name} has none."
    return "No two satellite biases are in common."


def _answer(check: BiasCheck, tolerance: float, poorer: int, timed: bool) -> BiasFinding:
    """Return the answer, with its words."""
    table, judged = check.satellites, check.those("judged")
    if flagged := check.those("flagged"):
        how = ", taken together" if check.together else ""
        which = stretches_in_words(table.loc[flagged], timed)
        note = f"The biases of {which} differ by over {tolerance:g} cycle{how}."
        evidence = (
            f"{len(flagged)} of {count(len(table), 'satellite')} differ beyond the tolerance and the noise."
        )
        return BiasFinding(answer="disagree", evidence=evidence, notes=[note])
    if doubted := check.those("doubted"):
        which = stretches_in_words(table.loc[doubted], timed)
        note = f"The biases of {which} may differ: noise is unlikely to explain it."
        return BiasFinding(evidence=note, notes=[note], doubtful=True)
    if still_open := check.those("open"):
        which = stretches_in_words(table.loc[still_open], timed)
        return BiasFinding(
            evidence=f"The biases of {which} are within their noise, but so is a fault of {FAULT:g} cycle."
        )
    needed = max(LEAST_SATELLITES, -(-poorer // 2))
    if len(table) < needed:
        common = count(len(table), "satellite")
        return BiasFinding(evidence=f"They have only {common} in common, and it takes {needed}.")
    if len(judged) < needed:
        return BiasFinding(
            evidence=f"Only {len(judged)} of {count(len(table), 'satellite')} can be judged, and it takes "
            f"{needed}: the others' noise could hide {FAULT:g} cycle."
        )
    return BiasFinding(answer="agree", evidence=_what_was_seen(table, judged, tolerance))


def _what_was_seen(table: pd.DataFrame, judged: list[str], tolerance: float) -> str:
    largest = abs(table["size"][judged[0]])
    blind = max(tolerance, SIGMAS * table["sigma"][judged].max())
    evidence = (
        f"{count(len(judged), 'satellite')} differ by at most {largest:.3f} cycle. "
        f"A lasting fault under {blind:.2f} cycle could have gone unseen"
    )
    if (at_one_epoch := table["unseen"][judged].median()) > 1.2 * blind:
        evidence += f", and at one epoch {'any' if at_one_epoch > 0.5 else f'one under {at_one_epoch:.2f}'}"
    if others := sorted(set(table.index) - set(judged)):
        return f"{evidence}. Not judged: {some(others)}."
    return f"{evidence}."
