"""The account of a file's damage, so that a reader can go on and warn once."""

from dataclasses import dataclass, field
from pathlib import Path

from phasebias.messages import InputError, count, located, log, some

_MOST_LINES_NAMED = 5


@dataclass
class Damage:
    """The damaged places of one file. Lines are counted from 1."""

    path: Path
    places: dict[int, str] = field(default_factory=dict)
    """By line: what is wrong there and what it cost, as a sentence without its capital and its stop."""
    last_line: int | None = None
    """Where the file was cut off, if it was."""
    kept: str = ""

    def add(self, line: int, what: str) -> None:
        """Enter a place, such as "this record cannot be read, and was left out". A line counts once."""
        self.places.setdefault(line, what)

    def ends_early(self, line: int, kept: str) -> None:
        """Enter the line at which the file was cut off, and what was `kept`, such as "its whole rows"."""
        self.last_line, self.kept = line, kept

    def warn(self) -> None:
        """Give the one warning, if there is damage: the first place in full, and the lines of the others."""
        line, text = self._account()
        if text:
            kept = f" Kept {self.kept}." if self.kept else ""
            log.warning(located(text + kept, self.path, line))

    def refusal(self, lack: str, remedy: str = "Get a fresh copy") -> InputError:
        """Return the error for a file of which nothing is left. `lack` is like "the file has no rows"."""
        line, text = self._account()
        cause = f"{text} So {lack}" if text else lack
        return InputError(f"{cause}. {remedy}.", self.path, line)

    def _account(self) -> tuple[int | None, str]:
        """Return the first damaged line, and sentences on all. The end of a cut file is always told."""
        damaged = sorted(self.places.keys() - {self.last_line})
        if not damaged:
            return self.last_line, "" if self.last_line is None else "the file ends early."
        first, *others = damaged
        text = f"{self.places[first]}."
        if others:
            lines = some([str(line) for line in others], _MOST_LINES_NAMED)
            text += f" There is damage at {count(len(others), 'more line')}: {lines}."
        if self.last_line is not None:
            text += f" The file ends early, at line {self.last_line}."
        return first, text
