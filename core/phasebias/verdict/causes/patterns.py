"""What explains the flagged satellites one by one: half a cycle, a jump, a burst, a drift, or being alone."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.messages import some
from phasebias.numerics import Array, wrap
from phasebias.verdict.biases.bias_check import judge
from phasebias.verdict.causes.conventions import Examine
from phasebias.verdict.decision import Answers
from phasebias.verdict.scanning.traces import Traces
from phasebias.verdict.sides import Side
from phasebias.verdict.wording import when

_NAMED = 3
_NEAR_HALF = 0.45
_LEAST_CHANGE = 0.05
"""Cycles. A smaller drift or jump is only an offset."""
_TRIED_SLOPES = np.linspace(-4, 4, 161)
"""Cycles over the whole trace. Values modulo one allow no linear fit until the slope is nearly known."""


@dataclass(frozen=True)
class _Trace:
    """One flagged satellite's differences."""

    name: str
    start: Array
    value: Array
    in_stretch: Array
    """A mask of the rows of its clearest stretch."""
    timed: bool


class _Shape(NamedTuple):
    """A pattern fitted to one trace."""

    values: Array
    words: str


def explain_by_pattern(a: Side, b: Side, answers: Answers, examine: Examine, tolerance: float) -> list[str]:
    """Return a sentence for each pattern without which the pair would agree."""
    check = answers.biases.check
    flagged = check.those("flagged")
    rest = examine(a.without_satellites(flagged), b.without_satellites(flagged))
    if check.traces is None or rest.verdict != "agree" or rest.biases.answer != "agree":
        return []
    sentences = []
    if best := _best_pattern(check.traces, check.satellites.loc[flagged], tolerance):
        sentences.append(best)
    if len(flagged) == 1:
        sentences.append(
            f"One satellite alone, {flagged[0]}, explains it: leaving it out, "
            f"the RMS would be {rest.biases.figures.rms:.3f} cycle."
        )
    return sentences


def _best_pattern(traces: Traces, flagged: pd.DataFrame, tolerance: float) -> str | None:
    """Return the sentence for the pattern that leaves least. A later one must fit clearly better."""
    own = {name: traces.rows_of(traces.names.get_loc(name)) for name in flagged.index}
    best, least = None, np.inf
    for opening, fit in _PATTERNS.items():
        value = traces.value.copy()
        words: list[str] = []
        for name, rows in own.items():
            start, found = traces.start[rows], flagged.loc[name]
            inside = (start >= found["start"]) & (start <= found["end"])
            shape = fit(_Trace(name, start, traces.value[rows], inside, traces.timed))
            value[rows], words = wrap(value[rows] - shape.values), [*words, shape.words]
        left = sum(float((value[rows] ** 2).sum()) for rows in own.values())
        if left >= 0.9 * least - 1e-9:
            continue
        least, best, cured = left, None, judge(replace(traces, value=value), tolerance)
        if opening and all(words) and not cured.those("flagged") and not cured.those("doubted"):
            rms = np.sqrt(traces.means(value**2).mean())
            best = f"{opening.format(some(words, _NAMED))}: the RMS would be {rms:.3f} cycle."
    return best


def _level(values: Array) -> float:
    return float(np.angle(np.exp(2j * np.pi * values).sum()) / (2 * np.pi))


def _half_cycle(trace: _Trace) -> _Shape:
    level = _level(trace.value)
    return _Shape(np.full(len(trace.value), level if abs(level) > _NEAR_HALF else 0.5), trace.name)


def _constant(trace: _Trace) -> _Shape:
    """Any offset that is not near half a cycle. It gets no sentence, but no other pattern may mimic it."""
    return _Shape(np.full(len(trace.value), _level(trace.value)), "")


def _jump(trace: _Trace) -> _Shape:
    """One step. With phasors z, it comes after the row k that maximises |sum z[:k]| + |sum z[k:]|."""
    if len(trace.value) < 2:
        return _Shape(np.zeros(1), "")
    sums = np.cumsum(np.exp(2j * np.pi * trace.value))
    first_after = int(np.argmax(np.abs(sums[:-1]) + np.abs(sums[-1] - sums[:-1]))) + 1
    before, after = _level(trace.value[:first_after]), _level(trace.value[first_after:])
    size, is_after = float(wrap(after - before)), np.arange(len(trace.value)) >= first_after
    if abs(size) < _LEAST_CHANGE:
        return _constant(trace)
    # The side further from zero is moved onto the other.
    values = -size * ~is_after if abs(before) > abs(after) else size * is_after
    time = int(trace.start[first_after])
    return _Shape(values, f"{size:+.2f} cycle in {trace.name} {when(time, time, trace.timed)}")


def _burst(trace: _Trace) -> _Shape:
    size, times = _level(trace.value[trace.in_stretch]), trace.start[trace.in_stretch]
    return _Shape(
        size * trace.in_stretch, f"{size:+.2f} cycle in {trace.name} {when(times[0], times[-1], trace.timed)}"
    )


def _drift(trace: _Trace) -> _Shape:
    elapsed = (trace.start - trace.start[0]) / max(trace.start[-1] - trace.start[0], 1)
    phasors = np.exp(2j * np.pi * (trace.value - _TRIED_SLOPES[:, None] * elapsed))
    rough = _TRIED_SLOPES[np.argmax(np.abs(phasors.sum(axis=1)))] * elapsed
    rough += _level(trace.value - rough)
    design = np.column_stack([np.ones(len(elapsed)), elapsed])
    line = rough + design @ np.linalg.lstsq(design, wrap(trace.value - rough))[0]
    if abs(line[-1] - line[0]) < _LEAST_CHANGE:
        return _constant(trace)
    span = when(trace.start[0], trace.start[-1], trace.timed)
    return _Shape(line, f"{line[-1] - line[0]:+.2f} cycle in {trace.name} {span}")


_PATTERNS: dict[str, Callable[[_Trace], _Shape]] = {
    "Half a cycle on {} explains it": _half_cycle,
    "": _constant,
    "A jump explains it ({})": _jump,
    "A burst explains it ({})": _burst,
    "A drift explains it ({})": _drift,
}
"""By the opening of their sentence, the simplest first."""
