"""A solution as it enters a comparison."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from phasebias.network.network import Network
from phasebias.network.solution import Solution


@dataclass
class Entry:
    """A named solution with all its signals, and how it came about."""

    name: str
    solution: Solution = field(default_factory=Solution)
    """The rows of every signal that was solved; empty if all failed."""
    networks: dict[str, Network] = field(default_factory=dict)
    """By signal: the network whose arcs the solution's rows follow, or on which the strategy failed."""
    runs: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By signal: status, message and seconds, with whatever the strategy put in `Solution.info`."""
    own_data: bool = False
    """It was made from this run's observations, and not read from another program's files."""
    stood_aside: dict[str, str] = field(default_factory=dict)
    """By signal: why its strategy is not made for that network."""
    observed: Mapping[str, Network] = field(default_factory=dict)
    """By signal: the observations that it should fit, where those are not its own network's."""
    derived: set[str] = field(default_factory=set)
    """The signals whose ambiguities are only what its biases imply."""
