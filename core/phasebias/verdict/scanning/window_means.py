"""Weighted means of traces over windows of their rows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phasebias.numerics import Array, ranges
from phasebias.verdict.scanning.traces import Traces

_TURN = 2 * np.pi
_WEIGHT_FLOOR = 0.01**2
"""Cycles^2. Added to every variance in the weights, so that one exact row cannot drown the others."""
_LARGEST = 100.0**2
"""Cycles^2. A larger variance says no more, and its row's weight would be lost in the running sums."""
_TINY, _LEAST_LENGTH = 1e-30, 1e-3


class Windows(NamedTuple):
    """The rows `low` up to, and without, `high`, all of one `member`. Each array is (windows,)."""

    member: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class Means:
    """What some windows hold, each (windows,), in cycles and cycles^2."""

    mean: Array
    white: Array
    """The variance of a plain mean, if the rows' white errors are independent."""
    steady: Array
    """What the steady errors add."""
    significant: Array
    """How far the mean is from zero for the purpose of a test: `abs(mean)`, unless noise wraps."""
    wrapping: Array | float = 1.0
    """By how much the variance of `mean` exceeds `white`, because noise wraps around the cycle."""
    coherence: Array | float = 1.0
    """The length of the mean phasor, over what the noise leads one to expect: 0 if values lie anywhere."""


def whole(traces: Traces) -> Windows:
    """Return one window for each member, with all its rows."""
    return Windows(np.arange(len(traces.names)), traces.firsts, traces.firsts + traces.sizes)


def sliding(traces: Traces, length: int, step: int) -> Windows:
    """Return windows of `length` rows, `step` apart and the last flush with the end, in traces that long."""
    spare = traces.sizes - length
    counts = np.where(spare >= 0, -(-spare // step) + 1, 0)
    member = np.repeat(np.arange(len(counts)), counts)
    low = traces.firsts[member] + np.minimum(step * ranges(np.zeros_like(counts), counts), spare[member])
    return Windows(member, low, low + length)


class Averager:
    """Running sums along traces, from which any window's mean follows in constant time."""

    def __init__(self, traces: Traces, white: Array):
        self._traces = traces
        white, stated, steady = (np.minimum(own, _LARGEST) for own in (white, traces.white, traces.steady))
        self.weight = weight = 1 / (white + steady + _WEIGHT_FLOOR)
        terms = {
            "weight": weight,
            "value": weight * traces.value,
            "white": weight**2 * white,
            "stated": weight**2 * stated,
            "steady": weight * steady,
            "passes": traces.passes / traces.sizes[traces.member],
        }
        if traces.cyclic:
            shrinking = np.exp(-(_TURN**2) * white / 2)
            terms["phasor"] = weight * np.exp(1j * _TURN * traces.value)
            terms["square"] = weight * traces.value**2
            terms["expected"] = weight * shrinking
            terms["sideways"] = weight**2 * (1 - shrinking**4) / 2
        self._terms, self._running = terms, dict[str, Array]()

    def _sum(self, name: str, windows: Windows) -> Array:
        if name not in self._running:  # most scans need only a few
            self._running[name] = np.concatenate([[0], np.cumsum(self._terms.pop(name))])
        total: Array = self._running[name].take(windows.high) - self._running[name].take(windows.low)
        return total

    def _white(self, windows: Windows, weight: Array) -> Array:
        white: Array = np.maximum(self._sum("white", windows) / weight**2, _TINY)
        return white

    def stated(self, windows: Windows) -> Array:
        """Return the part of the means' white variance that the sigmas state."""
        variances: Array = self._sum("stated", windows) / self._sum("weight", windows) ** 2
        return variances

    def centres(self, windows: Windows) -> tuple[Array, Array]:
        """Return only `mean` and `white` of `means`, for a third of the work."""
        weight = self._sum("weight", windows)
        white = self._white(windows, weight)
        if self._traces.cyclic:
            return np.angle(self._sum("phasor", windows) / weight) / _TURN, white
        return self._sum("value", windows) / weight, white

    def means(self, windows: Windows) -> Means:
        """Return the windows' means. With the rows' shares s of the weight, and p passes in the window:

        mean = sum s value,    white = sum s^2 white,    steady = sum s steady / max(p, 1)
        """
        weight = self._sum("weight", windows)
        mean, white = self._sum("value", windows) / weight, self._white(windows, weight)
        steady = self._sum("steady", windows) / weight / np.maximum(self._sum("passes", windows), 1)
        if not self._traces.cyclic:
            return Means(mean, white, steady, np.abs(mean))
        return self._on_the_circle(windows, weight, Means(mean, white, steady, np.abs(mean)))

    def _on_the_circle(self, windows: Windows, weight: Array, plain: Means) -> Means:
        """Return the directions of the mean phasors Z = sum s exp(2 pi i value).

        The plain mean of wrapped values is a sound test, but near half a cycle their signs cancel. There
        the squares tell instead: their mean about zero, less that about the direction, -ln|Z| / (2 pi^2).
        The stronger of the two tests counts.
        """
        phasor = self._sum("phasor", windows) / weight
        direction = np.angle(phasor) / _TURN
        about_direction = -2 * np.log(np.maximum(np.abs(phasor), _TINY)) / _TURN**2
        explained = np.maximum(self._sum("square", windows) / weight - about_direction, 0.0)
        significant = np.maximum(plain.significant, np.sqrt(explained))
        sideways = np.maximum(self._sum("sideways", windows) / weight**2, _TINY)
        expected = np.maximum(self._sum("expected", windows) / weight, _LEAST_LENGTH)
        return Means(
            mean=direction,
            white=plain.white,
            steady=plain.steady,
            significant=np.minimum(significant, np.abs(direction)),
            wrapping=np.maximum(sideways / (_TURN * expected) ** 2 / plain.white, 1.0),
            coherence=np.abs(phasor) / expected,
        )
