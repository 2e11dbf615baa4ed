"""Whether a name in a list of sites means a station."""

from phasebias.names import StationName

FARTHEST = 10e3
"""In metres. A site of a station's name that lies farther from it is another place."""


def is_called(station: str, site: str) -> bool:
    """Say whether `site` may be the marker of `station`: BRUX, brux, BRUX00BEL and BRUX/2 are one."""
    own, theirs = _marker(station), _marker(site)
    return own.may_be(theirs) and (own.monument or "0")[0] == (theirs.monument or "0")[0]


def _marker(text: str) -> StationName:
    """Drop the receiver, and any words after a code of four characters, as in `CHUR CACS-GSD 924001`."""
    name = StationName.of(text)
    words = name.code.split()
    is_described = len(words) > 1 and len(words[0]) == 4 and len(" ".join(words[1:])) > 4
    return name._replace(code=words[0] if is_described else name.code, receiver="")
