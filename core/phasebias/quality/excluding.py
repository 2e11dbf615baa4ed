"""Leave out the stations and satellites that the user names."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from phasebias.messages import InputError, some
from phasebias.names import StationName, is_called, satellite_name
from phasebias.quality.judging import Member, Record

_MOST_NAMED = 12


class IfPresent(str):
    """A name that the inputs need not have, as when one list serves many days."""


@dataclass(frozen=True)
class Remainder:
    """The observations that stay, and the record of the members that went, by signal."""

    table: pd.DataFrame
    records: dict[str, dict[Member, Record]]


def listed_names(given: str | Sequence[str] | None) -> tuple[str, ...]:
    """Return the names in one text or several, each of which may list some with commas."""
    texts = [given] if isinstance(given, str) else given or ()
    return tuple(type(text)(name.strip()) for text in texts for name in text.split(",") if name.strip())


def meant_by(name: str, receivers: Sequence[str], satellites: Sequence[str]) -> list[Member]:
    """Return the members of this name, in any spelling. A station takes receivers like `BRUX/2` along."""
    members = []
    for receiver in receivers:
        station = receiver.split("/")[0]
        is_whole_station = not StationName.of(name).receiver and is_called(receiver, name)
        if is_whole_station or name.casefold() in (receiver.casefold(), station.split(" ")[0].casefold()):
            members.append(Member("receiver", receiver))
    for satellite in satellites:
        if satellite_name(name).casefold() == satellite.casefold():
            members.append(Member("satellite", satellite))
    exact = [member for member in members if name in (member.name, member.name.split("/")[0])]
    if not members and not isinstance(name, IfPresent):
        stations = some(list(receivers), _MOST_NAMED)
        raise InputError(
            f"--exclude {name}: there is no such station or satellite. The stations are {stations}."
        )
    return exact or members


def without(table: pd.DataFrame, names: Sequence[str]) -> Remainder:
    """Return an observations table less the members of these names."""
    receivers, satellites = (list(table[kind].cat.categories) for kind in ("receiver", "satellite"))
    members = sorted({member for name in names for member in meant_by(name, receivers, satellites)})
    records: dict[str, dict[Member, Record]] = {}
    kept = pd.Series(True, table.index)
    for member in members:
        own = table[member.kind] == member.name
        kept &= ~own
        for signal, rows in table[own].groupby("signal", observed=True):
            arcs = len(rows.drop_duplicates(["receiver", "satellite", "arc"]))
            record = Record(len(rows), arcs, state="excluded", reasons=["it was named with --exclude"])
            records.setdefault(str(signal), {})[member] = record
    if not kept.any():
        raise InputError(f"--exclude {','.join(names)}: that leaves no observations. Exclude fewer.")
    return Remainder(table[kept].reset_index(drop=True) if members else table, records)
