"""Satellites' rows under a line that dates them. If that line is lost, they must not join the rows above."""

from dataclasses import dataclass, field
from typing import NamedTuple

from phasebias.formats.damage import Damage
from phasebias.messages import count


class SatelliteRow(NamedTuple):
    """A bias as the file has it."""

    line: int
    name: str
    value: float
    sigma: float


@dataclass
class Block:
    """The rows under one line."""

    line: int
    epoch: int | None
    """In ticks; None if that line is missing, or cannot be read."""
    rows: list[SatelliteRow] = field(default_factory=list)

    def dated_rows(self, damage: Damage) -> list[SatelliteRow]:
        """Return the rows that are surely of the block's epoch, and enter the others."""
        own = 0 if self.epoch is None else _start_of_another_epoch(self.rows)
        if lost := self.rows[own:]:
            what = (
                f"an epoch's line is missing or cannot be read here. Left out its {count(len(lost), 'row')}"
            )
            damage.places[lost[0].line if own else self.line] = what
        return self.rows[:own]


def _start_of_another_epoch(rows: list[SatelliteRow]) -> int:
    """Return the place at which the satellites start over; the number of rows if they do not.

    A satellite that comes again shows it, unless its row was only doubled. The new epoch may have begun
    a few rows earlier, with satellites of lower numbers that the old one lacks.
    """
    if len({row.name for row in rows}) == len(rows):
        return len(rows)
    first_places: dict[str, int] = {}
    for place, row in enumerate(rows):
        first = first_places.setdefault(row.name, place)
        if first == place or (row.name, row.value) == (rows[place - 1].name, rows[place - 1].value):
            continue
        start = place
        while start > first + 1 and row.name[0] <= rows[start - 1].name < rows[start].name:
            start -= 1
        return start
    return len(rows)
