"""Rows as they come, from a pipe or a file, gathered into epochs."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from phasebias.formats.damage import Damage
from phasebias.messages import count, log
from phasebias.realtime.namesakes import Namesakes
from phasebias.realtime.row_reader import Arrival
from phasebias.realtime.scene import Row
from phasebias.realtime.splitting import Malformed

_LEAP = 1000
"""An epoch this many steps ahead must be confirmed by the next row, or one bad date would make the
rest late.
"""
_LATE = "its epoch is earlier than that of a row before it"
_UNCONFIRMED = "its epoch is far ahead of the rows around it"
_OTHER_KIND = "its epoch is not of the first row's kind. Use timestamps or whole numbers throughout"
_DUPLICATE = "it is a duplicate of an earlier row, with the same epoch, receiver and satellite"


@dataclass
class Tally:
    """What became of the rows."""

    rows: int = 0
    late: int = 0
    malformed: int = 0
    timed: bool | None = None

    def words(self) -> str:
        """Return the counts of skipped rows."""
        return f"skipped {count(self.late, 'late row')} and {count(self.malformed, 'malformed row')}"


class Skipped:
    """Counts the rows that are skipped, and gives one warning of them.

    That of a text file comes at its end, with all the lines. A pipe may never end, so there the first row
    is told at once.
    """

    def __init__(self, tally: Tally, text: str | None, is_live: bool):
        """`text` names the source, if the rows are its lines."""
        self.tally = tally
        self._text = text
        self._damage = Damage(Path(text)) if text and not is_live else None
        self._has_warned = False

    def late(self, place: int) -> None:
        """Enter a row whose epoch is over."""
        self.tally.late += 1
        self._tell(place, _LATE)

    def malformed(self, place: int, cause: str) -> None:
        """Enter a row that is of no use for another cause."""
        self.tally.malformed += 1
        self._tell(place, cause)

    def _tell(self, place: int, cause: str) -> None:
        if self._damage:
            self._damage.add(place, f"the row was skipped: {cause}")
        elif not self._has_warned:
            where = f"{self._text}, line {place}" if self._text else f"Row {place}"
            log.warning(f"{where}: the row was skipped: {cause}. Any further ones are only counted.")
            self._has_warned = True

    def warn(self) -> None:
        """Give a file's warning, once its rows have ended."""
        if self._damage:
            self._damage.warn()


@dataclass
class _Gathering:
    """One signal's epoch that is still open."""

    time: int
    rows: dict[tuple[str, str], Row] = field(default_factory=dict)
    step: int = 0
    ahead: Arrival | None = None
    """A row that leapt, and waits for the next to confirm it."""

    def admit(self, arrival: Arrival, skipped: Skipped) -> list[Arrival]:
        """Return the rows that can be taken now: this one, after one that it confirms; or none."""
        leaps = self.step > 0 and arrival.time > self.time + _LEAP * self.step
        ahead, self.ahead = self.ahead, None
        if ahead and leaps:
            return [ahead, arrival]
        if ahead:
            skipped.malformed(ahead.place, _UNCONFIRMED)
        if leaps:
            self.ahead = arrival
            return []
        return [arrival]


def epochs(
    source: Iterable[Arrival | Malformed],
    done: dict[str, int],
    skipped: Skipped,
    wanted: Callable[[str, Row], bool],
    namesakes: Namesakes,
) -> Iterator[tuple[str, int, list[Row]]]:
    """Yield each epoch as soon as a later one begins.

    Rows up to `done`, each signal's last epoch from before a restart, are passed over.
    """
    gathering: dict[str, _Gathering] = {}
    tally, replaying = skipped.tally, bool(done)
    for item in source:
        if isinstance(item, Arrival) and tally.timed not in (None, item.timed):
            item = Malformed(item.place, _OTHER_KIND)
        if isinstance(item, Malformed):
            if not replaying:
                skipped.malformed(item.place, item.cause)
            continue
        signal, tally.timed = item.signal, item.timed
        if not wanted(signal, item.row):
            continue
        if signal not in gathering:
            if item.time <= done.get(signal, -math.inf):
                continue
            gathering[signal] = _Gathering(item.time)
        replaying, own = False, gathering[signal]
        for place, _, time, _, row in own.admit(item, skipped):
            if time > own.time:
                yield signal, own.time, namesakes.in_one_spelling(list(own.rows.values()))
                own.time, own.rows, own.step = time, {}, time - own.time
            if time < own.time:
                skipped.late(place)
            elif (row.receiver, row.satellite) in own.rows:
                skipped.malformed(place, _DUPLICATE)
            else:
                own.rows[row.receiver, row.satellite] = row
                tally.rows += 1
    for signal, own in gathering.items():
        if own.ahead:
            skipped.malformed(own.ahead.place, _UNCONFIRMED)
        yield signal, own.time, namesakes.in_one_spelling(list(own.rows.values()))
