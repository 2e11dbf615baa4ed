"""What every question about two solutions has in common."""

from dataclasses import dataclass, field
from typing import Literal

from phasebias.observations.code_biases import CodeBiases
from phasebias.solutions.antenna_offsets import AntennaOffsets

Answer = Literal["agree", "disagree", "unknown"]

FAULT = 0.25
"""Cycles. `agree` says that a lasting fault of this size would have been seen."""


@dataclass(frozen=True)
class Rules:
    """What the user asked of a comparison."""

    tolerance: float = 0.1
    """Cycles. A smaller difference is no fault, however sure it is."""
    allow_wrapping: bool = False
    """Another program's biases may be whole cycles away from those that its integers go with."""
    codes: CodeBiases = field(default_factory=CodeBiases)
    """They serve to diagnose a disagreement."""
    offsets: AntennaOffsets = field(default_factory=AntennaOffsets)
    """So do they."""


@dataclass(frozen=True, kw_only=True)
class Finding:
    """The answer to one question, in words too."""

    answer: Answer = "unknown"
    evidence: str = ""
    """What was compared, and what could not have been seen; or why the answer is unknown."""
    notes: list[str] = field(default_factory=list)
    """What the user must be told: its sentences of the pair's message."""
    doubtful: bool = False
    """It is unknown because something seems wrong, and not for want of data."""
    clear: bool = False
    """It is unknown for want of a table, and what the others allow shows nothing."""

    @property
    def disagrees(self) -> bool:
        """Whether the answer is `disagree`."""
        return self.answer == "disagree"
