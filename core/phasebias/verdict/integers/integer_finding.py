"""The answer to the first question, whether the integers come as arcs or as double differences."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from phasebias.messages import count
from phasebias.network.solution import Solution
from phasebias.numerics import wrap
from phasebias.verdict.answers import Finding
from phasebias.verdict.integers.coverage import closures_possible
from phasebias.verdict.integers.double_differences import against_arcs, between_tables
from phasebias.verdict.integers.float_closures import FloatCheck, check_floats
from phasebias.verdict.integers.misclosures import FixedInBoth, IntegerCheck
from phasebias.verdict.integers.pieces import match
from phasebias.verdict.integers.suspects import check_integers
from phasebias.verdict.sides import Side

_PRECISE, _NEAR = 0.1, 0.25
"""Cycles. A float with such a sigma, so near to an integer, is over seven sigmas from the next."""


@dataclass(frozen=True, kw_only=True)
class IntegerFinding(Finding):
    """The evidence of the integers. By default, nothing was compared."""

    check: IntegerCheck = field(default_factory=IntegerCheck)
    floats: FloatCheck = field(default_factory=FloatCheck)
    possible: int = 0
    """The closures of the smaller network, in the common span."""
    arcs: FixedInBoth | None = None
    """What was compared, if both sides have arcs."""

    @property
    def suspects(self) -> pd.DataFrame:
        """The fixed arcs that are to blame, or else the float ones."""
        return self.check.suspects if len(self.check.suspects) else self.floats.suspects


def compare_integers(a: Side, b: Side) -> IntegerFinding:
    """Compare two sides' arcs if both have some, else their fixed double differences."""
    for side in (a, b):
        if not side.has_integers:
            return IntegerFinding(evidence=f"{side.name} has no ambiguities.")
    a, b = _with_sure_differences_rounded(a), _with_sure_differences_rounded(b)
    shared_layout = a.layout if a.layout is b.layout else None
    both, floats = None, FloatCheck()
    if not (len(a.solution.ambiguities) and len(b.solution.ambiguities)):
        check = _with_differences(a.solution, b.solution)
    elif pieces := match(a.solution, b.solution, shared_layout):
        both = FixedInBoth(a.solution, b.solution, pieces)
        check = check_integers(both)
        if not len(check.suspects):
            floats = check_floats(a.solution, b.solution, both)
    else:
        check = IntegerCheck()
    if shared_layout:
        possible = shared_layout.graph.closures
    else:
        possible = closures_possible(a.solution, b.solution, check)
    possible = max(possible, check.closures + floats.closures)
    return _answered(a, b, IntegerFinding(check=check, floats=floats, possible=possible, arcs=both))


def _with_differences(a: Solution, b: Solution) -> IntegerCheck:
    table_a, table_b = _fixed_differences(a), _fixed_differences(b)
    if len(table_a) and len(table_b):
        return between_tables(table_a, table_b)
    if len(a.ambiguities) and len(table_b):
        return against_arcs(a, table_b, sign=1)
    if len(b.ambiguities) and len(table_a):
        return against_arcs(b, table_a, sign=-1)
    return IntegerCheck()


def _fixed_differences(solution: Solution) -> pd.DataFrame:
    table = solution.differences
    return table[table["fixed"]] if len(table) else table


def _with_sure_differences_rounded(side: Side) -> Side:
    """Count as fixed the float double differences that leave no doubt of their integers."""
    table = side.solution.differences
    if "sigma" not in table:
        return side
    sure = ~table["fixed"] & (table["sigma"] <= _PRECISE) & (wrap(table["value"]).abs() < _NEAR)
    table = table.assign(value=table["value"].mask(sure, table["value"].round()), fixed=table["fixed"] | sure)
    return replace(side, solution=replace(side.solution, differences=table))


def _answered(a: Side, b: Side, found: IntegerFinding) -> IntegerFinding:
    """Add the answer, with its words."""
    fixed, floats, possible = found.check.closures, found.floats.closures, found.possible
    if len(found.suspects):
        note = f"{count(len(found.suspects), 'suspect arc')}."
        if not len(found.check.suspects):
            note = f"Float closures differ by over half a cycle, and beyond their sigmas: {note}"
        return replace(found, answer="disagree", evidence=note, notes=[note])
    if not possible:
        return replace(found, evidence=_why_no_closure(a, b))
    if a.own_data and b.own_data and not (_claims_something(a) or _claims_something(b)):
        return replace(
            found, evidence="No closure is fixed in either, and the same data give the same floats."
        )
    amount = f"{fixed + floats:,} of {count(possible, 'closure')}"
    if 2 * (fixed + floats) < possible:
        how = "could be compared, as integers or as precise floats"
        return replace(found, evidence=f"Only {amount} {how}, and it takes half.")
    if 2 * fixed < possible and found.floats.doubted:
        note = f"{count(found.floats.doubted, 'float arc')} may be a cycle off: the floats leave it open."
        return replace(found, evidence=note, notes=[note], doubtful=True)
    evidence = f"{amount} are the same" + (f", {floats:,} of them as floats." if floats else ".")
    if unseen := possible - fixed - floats:
        evidence += f" A wrong cycle in the other {unseen:,} could have gone unseen."
    return replace(found, answer="agree", evidence=evidence)


def _claims_something(side: Side) -> bool:
    """Say whether a strategy went beyond the float solution. One that marks no arc gives expectations."""
    fixed = side.solution.ambiguities["fixed"].to_numpy()
    return not side.layout or not np.any(fixed) or side.layout.graph.closures_among(fixed) > 0


def _why_no_closure(a: Side, b: Side) -> str:
    if a.own_data and b.own_data:
        return (
            "The network has no closure (no loop of arcs), so its integers cannot be checked. "
            "Add stations that see the same satellites."
        )
    return "One of the two has no closure in the span that they share."
