"""The one spelling of satellites and signals, and which names mean one station."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

SYSTEMS = "GRECJIS"
"""The letters of the satellite systems."""


def satellite_name(text: str) -> str:
    """Return `g5`, `G 5` or `G05` as `G05`; any other name as it is."""
    found = re.fullmatch(r"([GRECJIgrecji]) ?(\d{1,3})", text)
    return f"{found[1].upper()}{int(found[2]):02}" if found else text


def signal_name(text: str) -> str:
    """Return `g:wl` as `G:WL`; any other label as it is."""
    return text.upper() if re.fullmatch(r"[GRECJI]:(E?WL|NL)", text.upper()) else text


_DOMES = re.compile(r"(?<!\d)\d{5}[MS]\d{3}(?!\d)")
_LONG_NAME = re.compile(r"(\w{4})(\d\d[A-Z]{3})")
_DESCRIBED = re.compile(r"(\w{4}(?:\d\d[A-Z]{3})?),? +(.{5,})")
_PLACEHOLDER = re.compile(
    r"(DEFAULT|UNKNOWN|UNNAMED|NONAME|NONE|NULL|NA|NOT|SET|GNSS|GPS|MARKER|STATION|SITE|NAME|X{3,}+|0{3,}+)*"
)


def is_placeholder(marker: str) -> bool:
    """Say whether a marker's name is blank, or what a receiver writes when it is given none."""
    return _PLACEHOLDER.fullmatch(re.sub(r"[\W_]", "", marker.upper())) is not None


class StationName(NamedTuple):
    """What a station's name says of it, in capitals. A part that it lacks is empty."""

    code: str
    """Usually four characters."""
    monument: str
    """The rest of a nine-character name, like `00BEL`."""
    domes: str
    description: str
    """The words after a code, as in `CHUR CACS-GSD 924001`."""
    receiver: str
    """What follows a slash, where one station counts as several receivers."""

    @classmethod
    def of(cls, text: str) -> "StationName":
        """Read `brux`, `BRUX00BEL`, `BRUX 13101M010`, `BRUX_GPS`, `BRUX ROB Uccle` or `BRUX/2`."""
        name, _, receiver = text.upper().partition("/")
        domes = _DOMES.search(name)
        code, description = _DOMES.sub("", name).strip(" _-,:;()").removesuffix("_GPS"), ""
        if (described := _DESCRIBED.fullmatch(code)) and not is_placeholder(code):
            code, description = described.groups()
        code, monument = long.groups() if (long := _LONG_NAME.fullmatch(code)) else (code, "")
        return cls(code, monument, domes[0] if domes else "", description, receiver)

    def may_be(self, other: "StationName") -> bool:
        """Say whether two names share a code or a DOMES number, and contradict each other nowhere."""
        both_have = [(own, theirs) for own, theirs in zip(self[:4], other[:4], strict=True) if own and theirs]
        return (
            bool(both_have)
            and all(own == theirs for own, theirs in both_have)
            and self.receiver == other.receiver
        )

    def is_marker_of(self, other: "StationName") -> bool:
        """Say whether two names may mean one marker. One without a monument's number means the first."""
        same_monument = (self.monument or "0")[0] == (other.monument or "0")[0]
        return same_monument and self._replace(receiver="").may_be(other._replace(receiver=""))


def station_of(receiver: str) -> str:
    """Return `BRUX` for `BRUX/2` or `BRUX/BDS2`. Any other slash is the marker's own."""
    return re.sub(r"(/\d+)?(/BDS2)?$", "", receiver)


def is_called(station: str, site: str) -> bool:
    """Say whether `site` may be the marker of `station`: BRUX, brux, BRUX00BEL and BRUX/2 are one."""
    return StationName.of(station).is_marker_of(StationName.of(site))


def receiver_called(name: str | None, receivers: Iterable[str]) -> str | None:
    """Return the receiver of this name; else the only one that it may mean; else None."""
    listed = list(receivers)
    if name is None or name in listed:
        return name
    given = StationName.of(name)
    meant = [own for own in listed if is_called(own, name) and StationName.of(own).receiver == given.receiver]
    return meant[0] if len(meant) == 1 else None


def shortened(names: Iterable[str], most: int) -> dict[str, str]:
    """Return each name in `most` characters, unlike the others: its start, `..` and perhaps its end."""
    names = list(dict.fromkeys(names))
    short = {name: name for name in names if len(name) <= most}
    for tail in range(most - 3):
        forms = {
            name: f"{name[: most - 2 - tail]}..{name[len(name) - tail :]}"
            for name in names
            if name not in short
        }
        uses = Counter([*forms.values(), *short.values()])
        short |= {name: form for name, form in forms.items() if uses[form] == 1}
    for number, name in enumerate([name for name in names if name not in short], 1):
        short[name] = f"{name[: most - 2 - len(str(number))]}~~{number}"
    return {name: short[name] for name in names}
