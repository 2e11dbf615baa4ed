"""Compare every two solutions on every signal that they share."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import pandas as pd

from phasebias.messages import InputError
from phasebias.numerics import threaded
from phasebias.verdict.clock_products import Meet, Meeting
from phasebias.verdict.decision import Examiner
from phasebias.verdict.pairs import Pair, compare_meeting, not_compared
from phasebias.verdict.sides import Side

Signals = Mapping[str, Side]
"""One solution's sides, by signal."""


def check_tolerance(tolerance: float) -> None:
    """Raise unless biases can be compared at this tolerance."""
    if not 0 <= tolerance < 0.5:
        raise InputError(
            f"--tolerance {tolerance}: give 0 or more cycles, and under 0.5, "
            "since biases are compared modulo one."
        )


def compare_all(solutions: Sequence[Signals], examiner: Examiner, meet: Meet = Meeting) -> list[Pair]:
    """Return a pair for every two solutions and shared signal; then one for any two that share none."""
    _prepare([side for signals in solutions for side in signals.values()], examiner)
    jobs: list[Meeting] = []
    apart = []
    for a, b in combinations([signals for signals in solutions if signals], 2):
        if shared := sorted(set(a) & set(b)):
            jobs += [meet(a[signal], b[signal]) for signal in shared]
        else:
            apart.append(_no_signal_in_common(a, b))
    compared = threaded(lambda meeting: _with_figures(compare_meeting(meeting, examiner)), jobs)
    return [*compared, *apart]


def _with_figures(pair: Pair) -> Pair:
    """Let the figures that every report shows be cached too, while threads share the work."""
    _ = pair.answers.biases.figures
    return pair


def compared_series(side: Side, pairs: Sequence[Pair]) -> pd.DataFrame:
    """Return a side's series; of a product, which may hold many days, the span that `pairs` compared."""
    series = side.series
    if side.own_data:
        return series
    own = [pair for pair in pairs if pair.a.signal == side.signal and side.name in (pair.a.name, pair.b.name)]
    spans = [span for pair in own if (span := pair.answers.biases.figures.span)]
    if not spans or not len(series):
        return series
    first, last = min(span.first for span in spans), max(span.last for span in spans)
    return series[(series["end"] >= first) & (series["start"] <= last)]


def _prepare(sides: list[Side], examiner: Examiner) -> None:
    """Let each side's series and misfit be cached, so that the pairs' threads do not each make them again."""
    for _ in threaded(lambda side: (side.series, examiner.misfit(side)), sides):
        pass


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
