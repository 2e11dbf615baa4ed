"""The account of a file's damage, so that a reader can go on and warn once."""

from dataclasses import dataclass, field
from pathlib import Path

from phasebias.messages import count, located, log, some

_MOST_LINES_NAMED = 5


@dataclass
class Damage:
    """The damaged places of one file. Lines are counted from 1."""

    path: Path
    places: dict[int, str] = field(default_factory=dict)
    """By line: what is wrong there and what it cost, as a sentence without its capital and its stop."""

    def add(self, line: int, what: str) -> None:
        """Enter a place, such as "this record cannot be read, and was left out". A line counts once."""
        self.places.setdefault(line, what)

    def warn(self) -> None:
        """Give the one warning, if there is damage: the first place in full, and the lines of the others."""
        if not self.places:
            return
        first, *others = sorted(self.places)
        text = f"{self.places[first]}."
        if others:
            lines = some([str(line) for line in others], _MOST_LINES_NAMED)
            text += f" There is damage at {count(len(others), 'more line')}: {lines}."
        log.warning(located(text, self.path, first))
