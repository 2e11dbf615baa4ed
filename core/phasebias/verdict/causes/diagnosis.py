"""Try the usual causes on a pair that disagrees. One *explains it* only if the pair would then agree."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from phasebias.verdict.causes.conventions import explain_by_convention, may_differ_in_offsets
from phasebias.verdict.causes.patterns import explain_by_pattern
from phasebias.verdict.decision import Answers, Examiner
from phasebias.verdict.sides import Side

_NEAR_HALF = 0.05
"""Cycles. A suspect's fraction this near to one half is taken for that."""


@dataclass(frozen=True)
class Diagnosis:
    """What was found out."""

    notes: list[str] = field(default_factory=list)
    next_step: str = ""
    cures: bool = False
    """A convention explains it: the two are right, and only written differently."""


def diagnose(a: Side, b: Side, answers: Answers, examiner: Examiner, separate: bool) -> Diagnosis:
    """Return what explains a disagreement: another convention, wrapped biases, or single satellites."""
    examine = partial(examiner.examine, separate=separate)
    convention = explain_by_convention(a, b, answers, examine, examiner.rules)
    if convention and convention.cures:
        return Diagnosis([convention.sentence], convention.next_step, cures=True)
    if _only_wrapped(a, b, answers, examiner, separate):
        return Diagnosis(
            [
                "Wrapping explains it: one of the two has moved its biases by whole cycles, and kept its "
                "integers. If that is how its program writes them, --allow-wrapping excuses it."
            ],
            "If that program wraps its biases, run this again with --allow-wrapping.",
            cures=True,
        )
    notes = [convention.sentence] if convention else []
    if answers.integers.disagrees:
        notes += _half_cycle_suspects(answers)
    elif answers.biases.disagrees and not convention:
        notes += explain_by_pattern(a, b, answers, examine, examiner.rules.tolerance)
    if answers.biases.disagrees:
        notes += _hints(a, b)
        if not notes and not examiner.rules.offsets and _worth_an_antenna_file(a, b):
            notes.append("Antenna offsets in one wide lane may explain it: give an antenna file with --with.")
    return Diagnosis(notes, convention.next_step if convention else "")


def _worth_an_antenna_file(a: Side, b: Side) -> bool:
    """Published products differ in this, and seldom say so."""
    return (
        not a.wide and may_differ_in_offsets(a, b) and any("format" in side.solution.info for side in (a, b))
    )


def _only_wrapped(a: Side, b: Side, answers: Answers, examiner: Examiner, separate: bool) -> bool:
    if examiner.rules.allow_wrapping or answers.integers.disagrees or answers.biases.disagrees:
        return False
    if a.own_data and b.own_data:
        return False
    return examiner.allowing_wrapping().examine(a, b, separate).cures(answers)


def _half_cycle_suspects(answers: Answers) -> list[str]:
    if (np.abs(answers.integers.suspects["cycles"] % 1 - 0.5) < _NEAR_HALF).all():
        return ["Every suspect is off by half a cycle, as after a half-cycle slip or a squaring receiver."]
    return []


def _hints(a: Side, b: Side) -> list[str]:
    """Pass on the hint that one side carries. A quirk that both have cancels, and explains nothing."""
    hints = [f"{side.name} {side.hint}" for side in (a, b) if side.hint is not None]
    return hints if len(hints) == 1 else []
