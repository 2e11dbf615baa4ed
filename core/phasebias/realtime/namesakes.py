"""One spelling for each receiver of a stream, as a whole table gets it."""

from collections import defaultdict
from collections.abc import Iterable

from phasebias.messages import NOTE, log
from phasebias.realtime.scene import Row


def _may_be_one(name: str, other: str) -> bool:
    return name.casefold() == other.casefold()


class Namesakes:
    """`S002` and `s002` are one receiver, spelt as it is first met; and two once both see one satellite."""

    def __init__(self, receivers: Iterable[str] = ()):
        """`receivers` are those from before a restart."""
        self._receiver_of = {name: name for name in receivers}

    def in_one_spelling(self, rows: list[Row]) -> list[Row]:
        """Return one epoch's rows, which are in the order of their coming, under their receivers' names."""
        names = dict.fromkeys(row.receiver for row in rows)
        if all(self._receiver_of.get(name) == name for name in names):
            return rows
        seen = defaultdict(set)
        for row in rows:
            seen[row.receiver].add(row.satellite)
        new = [name for name in names if name not in self._receiver_of]
        for name in new:
            self._receiver_of[name] = self._namesake(name)
        for name in names:
            self._part_if_seen_twice(name, seen, is_new=name in new)
        return [row._replace(receiver=self._receiver_of[row.receiver]) for row in rows]

    def _namesake(self, name: str) -> str:
        """Return the only receiver that a new name may mean under all its spellings; else the name itself."""
        meant = {own for spelling, own in self._receiver_of.items() if _may_be_one(name, spelling)}
        not_meant = {own for spelling, own in self._receiver_of.items() if not _may_be_one(name, spelling)}
        return meant.pop() if len(meant) == 1 and not meant & not_meant else name

    def _part_if_seen_twice(self, name: str, seen: dict[str, set[str]], is_new: bool) -> None:
        """Make a spelling a receiver of its own if it shares a satellite with another. Say what is done."""
        receiver = self._receiver_of[name]
        if receiver == name:
            return
        others = (other for other in seen if other != name and self._receiver_of[other] == receiver)
        if any(seen[name] & seen[other] for other in others):
            self._receiver_of[name] = name
            if not is_new:
                log.warning(f"{name} was taken for {receiver}, but both observe. From here on they are two.")
        elif is_new:
            log.log(NOTE, f"Took {name} for the receiver {receiver}.")
