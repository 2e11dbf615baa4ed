"""Compare every two solutions on every signal that they share."""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import TypeVar

from phasebias.messages import InputError, log
from phasebias.numerics import threaded
from phasebias.parallel.forking import spread
from phasebias.verdict.clock_products import Meet, Meeting
from phasebias.verdict.decision import Examiner
from phasebias.verdict.lanes_of_bands import with_lanes
from phasebias.verdict.pairs import Pair, compare_meeting, not_compared
from phasebias.verdict.sides import Side

T = TypeVar("T")
Signals = Mapping[str, Side]
"""One solution's sides, by signal."""


def check_tolerance(tolerance: float) -> None:
    """Raise unless biases can be compared at this tolerance."""
    if not 0 <= tolerance < 0.5:
        raise InputError(
            f"--tolerance {tolerance}: give 0 or more cycles, and under 0.5, "
            "since biases are compared modulo one."
        )


def compare_all(
    solutions: Sequence[Signals], examiner: Examiner, meet: Meet, kept: Callable[[Pair], T]
) -> list[T]:
    """Compare every two solutions on each signal that they share; then any two that share none.

    A pair holds all the rows that were compared, so only what is `kept` of each is returned.
    """
    _prepare([side for signals in solutions for side in signals.values()], examiner)
    jobs: list[Meeting] = []
    apart = []
    for a, b in combinations([signals for signals in solutions if signals], 2):
        a, b = with_lanes(a, b.keys()), with_lanes(b, a.keys())
        if shared := sorted(set(a) & set(b)):
            jobs += [meet(a[signal], b[signal]) for signal in shared]
        else:
            apart.append(kept(_no_signal_in_common(a, b)))
    rows = sum(len(side.solution.biases) for job in jobs for side in (job.a, job.b))
    return spread(lambda meeting: kept(compare_meeting(meeting, examiner)), jobs, rows, "Comparing") + apart


def _prepare(sides: list[Side], examiner: Examiner) -> None:
    """Let each side's series and misfit be cached, so that the pairs do not each make them again."""
    log.info("Testing the fit")
    for _ in threaded(lambda side: side.series, sides):
        pass
    rows = sum(len(side.solution.biases) for side in sides)
    examiner.misfits.update(zip(sides, spread(examiner.misfit, sides, rows, "Testing the fit"), strict=True))


def _no_signal_in_common(a: Signals, b: Signals) -> Pair:
    """Return an inconclusive pair, under a's first signal, that says what each solution covers."""
    message = f"No signal is in common: {_covers(a)}; {_covers(b)}."
    if "default" in a or "default" in b:
        message += " Say which signal a plain table holds with --signal."
    return not_compared(_first(a), _first(b), message, "Give solutions of the same signal.")


def _covers(signals: Signals) -> str:
    spans = ", ".join(side.coverage() for side in signals.values())
    return f"{_first(signals).name} covers {spans}"


def _first(signals: Signals) -> Side:
    return next(iter(signals.values()))
