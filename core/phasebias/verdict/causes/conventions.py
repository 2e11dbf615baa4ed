"""Is a disagreement due to another sign or unit, to a code bias, or to antenna offsets?"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from phasebias.messages import count
from phasebias.network.solution import Solution, tables_of
from phasebias.observations.code_biases import CodeBiases, code_term
from phasebias.signals import LIGHT, cycles_per_second, lanes
from phasebias.solutions.antenna_offsets import AntennaOffsets
from phasebias.solutions.signs_and_units import TURNED
from phasebias.times import ticks
from phasebias.verdict.answers import Rules
from phasebias.verdict.biases.figures import bias_figures
from phasebias.verdict.decision import Answers
from phasebias.verdict.sides import Side

Examine = Callable[[Side, Side], Answers]
Change = Callable[[Side], Side]

_CHANCE_FITS = 2
"""So few suspects or satellites might fit another convention by chance; it takes more to name one."""
_CHANCE = 0.02
"""That some trial fits biases which are random."""
_FEW_LEFT = 0.25
"""The share of the suspects that a convention may leave, and still be named."""
_NANOSECOND = 1e-9
_SAMPLED_EPOCHS = 100
"""A few thousand rows show a cause that affects them all."""
_NEARLY_CLOSED = 0.25
"""Cycles. Where the usual misclosure is larger, a convention is not worth examining."""


@dataclass(frozen=True)
class Explanation:
    """A convention that fits, in words."""

    sentence: str
    next_step: str
    cures: bool


@dataclass(frozen=True)
class _Trial:
    """A cause, and how to take it out of one side."""

    cause: str
    change: Change
    in_a: bool = False
    option: str = ""
    """What would do so on the command line."""
    factor: float | None = None
    """On that side's ambiguities, if it changes them."""

    def applied(self, a: Side, b: Side) -> tuple[Side, Side]:
        return (self.change(a), b) if self.in_a else (a, self.change(b))

    @property
    def words(self) -> str:
        return f"{self.cause} ({self.option})" if self.option else self.cause

    @property
    def next_step(self) -> str:
        return f"Run this again with {self.option}." if self.option else ""


def explain_by_convention(
    a: Side, b: Side, answers: Answers, examine: Examine, rules: Rules
) -> Explanation | None:
    """Return the convention that cures a pair; or else one that would take most of its faults away."""
    trials = list(_trials(a, b, rules))
    rms_left = _promising_for_biases(a, b, answers, trials, rules.tolerance)
    candidates = sorted(rms_left, key=lambda trial: rms_left[trial])
    candidates += [trial for trial in trials if trial not in rms_left and _is_promising(trial, answers)]
    nearly = None
    for trial in candidates:
        cured = examine(*trial.applied(a, b))
        if cured.cures(answers):
            return Explanation(_say_cured(trial, answers, cured), trial.next_step, cures=True)
        nearly = nearly or _with_few_suspects_left(trial, answers, cured)
    if nearly or not rms_left:
        return nearly
    best = candidates[0]
    sentence = (
        f"Allowing for {best.words} would bring the RMS down to {rms_left[best]:.3f} cycle, "
        "but not make them agree."
    )
    return Explanation(sentence, "", cures=False)


def _with_few_suspects_left(trial: _Trial, before: Answers, after: Answers) -> Explanation | None:
    """Name a convention that hides a few wrong arcs among many suspects."""
    left, suspects = len(after.integers.suspects), len(before.integers.suspects)
    compared_as_much = after.integers.check.closures >= before.integers.check.closures
    if not (after.integers.disagrees and compared_as_much and left <= _FEW_LEFT * suspects):
        return None
    sentence = f"Allowing for {trial.words} would leave {left} of the {suspects} suspects."
    return Explanation(sentence, trial.next_step, cures=False)


def _say_cured(trial: _Trial, before: Answers, cured: Answers) -> str:
    if before.biases.disagrees:
        figures = cured.biases.figures
        satellites = count(len(figures.satellites), "satellite")
        left = f"an RMS of {figures.rms:.3f} cycle, on {satellites}"
        return f"It is explained by {trial.words}: that leaves {left}."
    if before.integers.disagrees:
        return f"All the suspects are explained by {trial.words}: it leaves an RMS of 0."
    return f"It is explained by {trial.words}."


def _trials(a: Side, b: Side, rules: Rules) -> Iterator[_Trial]:
    """Yield the causes that are worth a try. Units need a signal with a frequency."""
    yield from _signs(a, b)
    for side in (b, a):
        yield _Trial(
            f"the opposite sign of the receiver biases in {side.name}", _receivers_negated, side is a
        )
    if hertz := cycles_per_second(a.signal):
        yield from _units(a, b, unit="m", word="metres", cycles=hertz / LIGHT)
        yield from _units(a, b, unit="ns", word="nanoseconds", cycles=hertz * _NANOSECOND)
    if a.signal == "G:WL" and b.timed and len(b.solution.biases):
        for code in filter(rules.codes.gives, ("P1-P2", "P1-C1")):
            for sign, verb in ((1, "added to"), (-1, "taken from")):
                yield _Trial(
                    f"a {code} term {verb} {b.name}",
                    partial(_with_term, codes=rules.codes, code=code, sign=sign),
                )
    if rules.offsets and may_differ_in_offsets(a, b):
        for side in (b, a):
            cause = f"antenna offsets that were applied to the wide lane of {side.name} alone"
            change = partial(_with_offsets, offsets=rules.offsets)
            yield _Trial(cause, change, side is a, f"--antenna-offsets {side.name}")


def may_differ_in_offsets(a: Side, b: Side) -> bool:
    """Say whether two sides are, or rest on, dated wide lanes, and are not both ours."""
    wide = [side.wide or side for side in (a, b)]
    has_biases = all(side.signal in lanes() and side.timed and len(side.solution.biases) for side in wide)
    return has_biases and not (a.own_data and b.own_data)


def _signs(a: Side, b: Side) -> Iterator[_Trial]:
    """Yield that a side has the opposite sign, as a whole or in one lane.

    Turning one lane round changes what a narrow lane rests on, so there it matters which side it is.
    """
    whole = _sign_option(b, b.signal, b.signal if b.signal.endswith("EWL") else "")
    yield _Trial("the opposite sign in one of the two", partial(_scaled, factor=-1.0), False, whole, -1.0)
    for side in (b, a):
        if side.coupling and side.wide:
            cause, option = (
                "the opposite sign in one narrow lane alone",
                _sign_option(side, side.signal, "NL"),
            )
            yield _Trial(cause, partial(_scaled, factor=-1.0, with_wide=False), side is a, option, -1.0)
            cause, option = (
                "the opposite sign in one wide lane alone",
                _sign_option(side, side.wide.signal, "WL"),
            )
            yield _Trial(cause, _wide_lane_negated, side is a, option)


def _sign_option(side: Side, signal: str, lane: str) -> str:
    """Return the option that turns a `signal` round, or back again: for a `lane`, or for the whole side."""
    sign = 1 if signal in side.solution.info.get(TURNED, ()) else -1
    if not lane and TURNED in side.solution.info:
        lane = signal if ":" in signal else ""
    return f"--sign {side.name}:{lane}={sign}" if lane else f"--sign {side.name}={sign}"


def _wide_lane_negated(side: Side) -> Side:
    return replace(side, wide=side.wide and _scaled(side.wide, -1.0))


def _with_offsets(side: Side, offsets: AntennaOffsets) -> Side:
    """Return a side with antenna offsets put back into its wide lane. A narrow lane stays as it is."""
    if side.wide:
        return replace(side.with_solution(side.solution), wide=_with_offsets(side.wide, offsets))
    biases = side.solution.biases
    moved = biases.assign(value=biases["value"] + offsets.cycles(biases).fillna(0.0))
    return side.with_solution(replace(side.solution, biases=moved))


def _units(a: Side, b: Side, unit: str, word: str, cycles: float) -> Iterator[_Trial]:
    """Yield that either side is in a unit of so many `cycles`, with the same sign or the opposite."""
    for sign in (1, -1):
        for side in (b, a):
            cause, option = f"{word} for cycles in {side.name}", f"--unit {side.name}={unit}"
            if sign < 0:
                cause, option = f"{cause}, and the opposite sign", f"{option} --sign {side.name}=-1"
            yield _Trial(cause, partial(_scaled, factor=sign * cycles), side is a, option, sign * cycles)


def _scaled(side: Side, factor: float, with_wide: bool = True) -> Side:
    """Return a side times `factor`. A unit holds fewer cycles of its wide lane, by their frequencies."""
    tables = tables_of(side.solution)
    for kind, table in tables.items():
        if "value" in table and not (side.derived and kind == "ambiguities"):
            sigmas = {name: table[name] * abs(factor) for name in ("sigma", "sigma_arcs") if name in table}
            tables[kind] = table.assign(value=table["value"] * factor, **sigmas)
    wide = side.wide
    if wide and with_wide:
        ratio = (
            1.0
            if abs(factor) == 1
            else (cycles_per_second(wide.signal) or 1) / (cycles_per_second(side.signal) or 1)
        )
        wide = _scaled(wide, factor * ratio)
    return replace(side.with_solution(replace(side.solution, **tables)), wide=wide)


def _receivers_negated(side: Side) -> Side:
    biases = side.solution.biases
    value = biases["value"].mask(biases["kind"] == "receiver", -biases["value"])
    return side.with_solution(replace(side.solution, biases=biases.assign(value=value)))


def _with_term(side: Side, codes: CodeBiases, code: str, sign: int) -> Side:
    biases = side.solution.biases
    term = code_term(biases, codes, code).where(biases["kind"] == "satellite", 0.0)
    moved = biases.assign(value=biases["value"] + sign * term).dropna(subset="value")
    return side.with_solution(replace(side.solution, biases=moved))


def _promising_for_biases(
    a: Side, b: Side, answers: Answers, trials: list[_Trial], tolerance: float
) -> dict[_Trial, float]:
    """Return the RMS left by each trial that brings it within the tolerance or the noise, on a sample."""
    check, figures = answers.biases.check, answers.biases.figures
    if len(check.those("flagged")) <= 1 or len(check.satellites) <= _CHANCE_FITS:
        return {}
    a, b = _sampled(a, figures.rows), _sampled(b, figures.rows)
    left = {}
    for trial in trials:
        if trial.change is not _receivers_negated:
            tried_a, tried_b = trial.applied(a, b)
            left[trial] = bias_figures(tried_a.series, tried_b.series, a.coupling).rms
    enough = min(max(tolerance, 1.5 * check.scatter), 0.7 * figures.rms)
    # n random satellites come within an RMS r of each other with a chance of about (4 r)^(n - 1).
    by_chance = (_CHANCE / len(trials)) ** (1 / (len(check.satellites) - 1)) / 4
    return {trial: rms for trial, rms in left.items() if rms <= min(enough, by_chance)}


def _sampled(side: Side, compared: pd.DataFrame) -> Side:
    """Return a side's satellite biases at some of the `compared` epochs, or if those are few at all."""
    biases = side.solution.biases
    start, end, starts = ticks(biases["epoch"]), ticks(biases["end"]), compared["start"].unique()
    kept = (start <= compared["end"].max()) & (end >= starts.min())
    if len(starts) > 2 * _SAMPLED_EPOCHS:
        sampled = np.isin(start, starts[:: len(starts) // _SAMPLED_EPOCHS])
        kept = sampled if sampled.any() else kept
    return side.with_solution(Solution(biases=biases[kept & (biases["kind"] == "satellite")]))


def _is_promising(trial: _Trial, answers: Answers) -> bool:
    """Say whether a trial may cure the integers, or the fit where that alone disagrees."""
    integers = answers.integers
    if not integers.disagrees:
        return (
            trial.change is _receivers_negated
            and not answers.biases.disagrees
            and answers.fit.blame.kind == "receiver"
        )
    if trial.factor is None or integers.suspects["group"].nunique() <= _CHANCE_FITS:
        return False
    if not (arcs := integers.arcs):
        return trial.factor == -1
    difference = arcs.b - trial.factor * arcs.a if trial.in_a else trial.factor * arcs.b - arcs.a
    misclosures = arcs.tree.transform(difference)[arcs.tree.closure_arcs]
    return bool(np.median(np.abs(misclosures)) < _NEARLY_CLOSED)
