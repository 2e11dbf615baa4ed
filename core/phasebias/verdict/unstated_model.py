"""What an agreement leaves out, where one side has steady biases and the other does not say.

A table without `model` is read in the papers' model, in which a pass may move by whole cycles. Its program
may well have claimed more, and then such a move is a wrong arc.
"""

from dataclasses import replace
from typing import NamedTuple

from phasebias.messages import count, some
from phasebias.network.timescales import MODEL_COLUMN, SteadySide
from phasebias.times import labels, show
from phasebias.verdict.decision import Answers
from phasebias.verdict.integers.integer_finding import compare_integers
from phasebias.verdict.sides import Side

_NAMED = 3


class Caveat(NamedTuple):
    """The sentences for the pair's message, and what would settle it."""

    note: str
    next_step: str


def untested_differences(a: Side, b: Side, answers: Answers) -> Caveat | None:
    """Return a caveat if two sides that agree would not, were both read in the model that one states."""
    of_a, of_b = (SteadySide.of_table(side.solution.ambiguities) for side in (a, b))
    steady, silent = of_a or of_b, b if of_a else a
    if not steady or (of_a and of_b) or answers.integers.answer != "agree" or answers.fit.answer == "agree":
        return None
    if silent.own_data or silent.derived or not len(arcs := silent.solution.ambiguities):
        return None
    stated = silent.with_solution(
        replace(silent.solution, ambiguities=arcs.assign(**{MODEL_COLUMN: str(steady)}))
    )
    found = compare_integers(*((a, stated) if of_a else (stated, b)))
    if not len(suspects := found.check.suspects):
        return None
    starts = labels(suspects["start"].to_numpy(), a.timed)
    named = [
        f"{arc.receiver} {arc.satellite} from {show(start)}"
        for arc, start in zip(suspects.itertuples(), starts, strict=True)
    ]
    more = count(found.check.closures - answers.integers.check.closures, "more closure")
    return Caveat(
        f"But {silent.name} does not say that it holds biases steady, so {more} went untested. "
        f"If it does, it differs on {count(len(named), 'arc')}: {some(named, _NAMED)}.",
        f"If {silent.name} holds its {steady.side}' biases constant, give its table a column `model` with "
        f"{steady}, and compare again.",
    )
