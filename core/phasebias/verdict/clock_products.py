"""Narrow lanes hold the errors of the satellite clocks that they were made with."""

from collections.abc import Callable
from dataclasses import dataclass

from phasebias.formats.product_names import may_be_one_product
from phasebias.verdict.decision import Answers
from phasebias.verdict.sides import Side

_NEEDS_CLOCKS = "Narrow lanes of different clock products are not comparable without those clocks"


@dataclass(frozen=True)
class Meeting:
    """Two sides as they are to be compared: on one clock product, if the caller could bring that about."""

    a: Side
    b: Side
    note: str = ""
    """What was done to them, as a sentence."""
    next_step: str = ""
    """What it would take, if they are still on different clock products."""


Meet = Callable[[Side, Side], Meeting]


def why_incomparable(a: Side, b: Side) -> str | None:
    """Return the reason, if two narrow lanes say that they were made with different clocks."""
    if _is_narrow(a.signal) and a.clocks and b.clocks and not may_be_one_product(a.clocks, b.clocks):
        return f"{_NEEDS_CLOCKS}: {a.name} goes with {a.clocks}, and {b.name} with {b.clocks}."
    return None


def _is_narrow(signal: str) -> bool:
    """Also of bands that have no lane of ours, such as `C:NL-B2I`."""
    return signal.partition(":")[2].startswith("NL")


def why_perhaps_incomparable(a: Side, b: Side, answers: Answers) -> str | None:
    """Return the reason, if just one of two narrow lanes names its clocks, and they differ as clocks would.

    Other clocks move most satellites, and no integer.
    """
    if not _is_narrow(a.signal) or bool(a.clocks) == bool(b.clocks) or answers.integers.disagrees:
        return None
    satellites = answers.biases.check.satellites
    if not len(satellites) or (satellites["flagged"] | satellites["doubted"]).mean() < 1 / 3:
        return None
    named, other = (a, b) if a.clocks else (b, a)
    return f"{_NEEDS_CLOCKS}: {named.name} goes with {named.clocks}, and {other.name} seems not to."
