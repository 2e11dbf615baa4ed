"""A text file of rows, one record each, that may be damaged or cut off."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from phasebias.formats.damage import Damage
from phasebias.formats.fields import with_newlines
from phasebias.storage.source import Source, read_source
from phasebias.times import GPS_START, calendar

EARLIEST, LATEST = GPS_START, calendar(2100, 1, 1)
"""The ticks between which a product's date is plausible."""
_QUOTED = 60
_RAGGED = 0.1
"""A file has fixed columns if no more than this share of its rows, or one, has another width."""


@dataclass(frozen=True)
class TextRows:
    """A file's lines, which are numbered from 1, and the account of their damage."""

    path: Path
    lines: list[str]
    """The last is empty, unless the file lacks its last line end."""
    damage: Damage

    @classmethod
    def of(cls, path: Path, source: Source | None = None) -> "TextRows":
        """Read a file. Of a packed one that ends early, the last line cannot be trusted."""
        source = source or read_source(path)
        rows = cls(path, with_newlines(source.text).split("\n"), Damage(path))
        if source.cut:
            rows.lines[-1] = ""
            rows.cut_off()
        return rows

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
