"""A text file of rows, one record each, that may be damaged or cut off."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from phasebias.formats.damage import Damage
from phasebias.formats.fields import line_at, with_newlines
from phasebias.formats.joined_files import places_of
from phasebias.storage.source import read_source
from phasebias.times import GPS_START, calendar

EARLIEST, LATEST = GPS_START, calendar(2100, 1, 1)
"""The ticks between which a product's date is plausible."""
_RUN_TOGETHER = "two rows run together in this line, which was left out"
_QUOTED = 60
_RAGGED = 0.1
"""A file has fixed columns if no more than this share of its rows, or one, has another width."""


@dataclass(frozen=True)
class TextRows:
    """A file's lines, which are numbered from 1, and the account of their damage."""

    path: Path
    content: str
    """With Unix line ends."""
    damage: Damage

    @classmethod
    def of(cls, path: Path) -> "TextRows":
        """Read a file."""
        source = read_source(path)
        return cls.of_text(path, with_newlines(source.text), source.cut)

    @classmethod
    def of_text(cls, path: Path, text: str, ends_early: bool) -> "TextRows":
        """Take a text with Unix line ends. If its packing `ends_early`, the last line cannot be trusted."""
        rows = cls(path, text[: text.rfind("\n") + 1] if ends_early else text, Damage(path))
        if ends_early:
            rows.cut_off()
        return rows

    @cached_property
    def lines(self) -> list[str]:
        """The last is empty, unless the file lacks its last line end."""
        return self.content.split("\n")

    def starting_with(self, start: str) -> Iterator[tuple[int, str]]:
        """Yield the number and the text of each such line, without splitting all the others."""
        places = [0] if self.content.startswith(start) else []
        places += [place + 1 for place in places_of(f"\n{start}", self.content)]
        line, before = 1, 0
        for place in places:
            line, before = line + self.content.count("\n", before, place), place
            end = self.content.find("\n", place)
            yield line, self.content[place : end if end >= 0 else None]

    @property
    def is_damaged(self) -> bool:
        """Whether anything has been entered."""
        return bool(self.damage.places) or self.damage.last_line is not None

    def cut_off(self) -> None:
        """Enter that the file ends too early."""
        last = len(self.lines) if self.lines[-1] else max(len(self.lines) - 1, 1)
        self.damage.ends_early(last, "its whole rows")

    def unreadable(self, line: int) -> None:
        """Enter a row that is left out."""
        if line == len(self.lines):
            self.cut_off()
        else:
            quoted = " ".join(self.lines[line - 1].split())[:_QUOTED]
            self.damage.add(line, f"this row cannot be read, and was left out: '{quoted}'")

    def run_together(self, row_start: re.Pattern[str]) -> set[int]:
        """Enter and return the lines amid which a row starts, as where a cut file was joined to another."""
        lines = set()
        for found in row_start.finditer(self.content):
            before = self.content[self.content.rfind("\n", 0, found.start()) + 1 : found.start()]
            if before.strip(" \t\ufeff"):
                lines.add(line_at(self.content, found.start()))
        for line in lines:
            self.damage.add(line, _RUN_TOGETHER)
        return lines

    def pass_over(self, line: int, hiding_a_row: re.Pattern[str]) -> None:
        """Enter a comment, or another line that gives nothing, if a row has run into it."""
        if hiding_a_row.search(self.lines[line - 1]):
            self.damage.add(line, _RUN_TOGETHER)

    def cut_short(self, lines: Sequence[int], columns: int | None = None) -> set[int]:
        """Enter and return those of these like rows that end within a number, in their first `columns`.

        Such a row is shorter than the others, and its last number has fewer decimals. In a file without
        fixed columns that shows nothing, but in a last row that has no line end.
        """
        widths = [len(self.lines[line - 1][:columns].rstrip()) for line in lines]
        counts = Counter(widths)
        if len(counts) < 2:
            return set()
        usual = max(counts, key=lambda width: (counts[width], width))
        has_columns = len(lines) - counts[usual] <= max(1, _RAGGED * len(lines))
        decimals = _decimals(self.lines[lines[widths.index(usual)] - 1][:columns])
        cut = {
            line
            for line, width in zip(lines, widths, strict=True)
            if width < usual
            and (has_columns or line == len(self.lines))
            and _decimals(self.lines[line - 1][:columns]) < decimals
        }
        for line in cut:
            self.unreadable(line)
        return cut


def _decimals(row: str) -> int:
    """Return the digits after the point in a row's last word; -1 if it has no point."""
    _, point, digits = "".join(row.split()[-1:]).partition(".")
    return len(digits) if point else -1
