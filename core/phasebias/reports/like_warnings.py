"""Warnings of one kind as one line; and which warnings are routine."""

import os
import re
from collections.abc import Iterable, Sequence

from phasebias.messages import some

_NAME = r"(?:[^\s,;()]*(?:[/\\\d]|[A-Z]:?[A-Z]|\w\.\w)[^\s;()]*?)(?=[.,;:)]?(?:[\s)]|$))"
"""A file, number, station, satellite or signal: a word with a slash, a digit, a dot or two capitals."""
_PARTICULARS = re.compile(rf"(^[a-z]\w*(?= )|{_NAME}(?:, {_NAME})*(?: and \d+ more)?)")
"""Lists of those; and a first word in small letters, which is a solution's name."""
_PLURAL = re.compile(r"(?<=[a-z]{3})s\b")
_MOST_NAMED = 12
_MOST_FILES = 3
_ROUTINE = re.compile(
    r": passed over: |^GLONASS is left out|of geostationary satellites|not tracked on both frequencies"
    r"|: no closure, since too few stations"
)


def is_routine(warning: str) -> bool:
    """Say whether most real folders bring this warning, and nothing can or need be done about it."""
    return bool(_ROUTINE.search(warning))


def merged(warnings: Iterable[str]) -> list[str]:
    """Return a line for each kind. Warnings of one kind differ only in names and numbers."""
    kinds: dict[tuple[str, ...], list[list[str]]] = {}
    for warning in dict.fromkeys(warnings):
        pieces = _PARTICULARS.split(warning)  # words and particulars, in turn
        kinds.setdefault(tuple(_PLURAL.sub("", words) for words in pieces[::2]), []).append(pieces)
    return [_one_line(alike) for alike in kinds.values()]


def _one_line(alike: Sequence[list[str]]) -> str:
    """Return the first with all the names in one list; if more differs, with the others' particulars."""
    first = alike[0]
    varying = [place for place in range(1, len(first), 2) if len({pieces[place] for pieces in alike}) > 1]
    if not varying:
        return "".join(first)
    place = varying[0]
    if len(varying) == 1 and not first[place][0].isdigit():
        names = _listed([pieces[place] for pieces in alike], is_routine("".join(first)))
        return "".join([*first[:place], names]) + "".join(first[place + 1 :]).replace(
            ": it is ", ": each is ", 1
        )
    others = [_particulars(pieces, varying) for pieces in alike[1:]]
    rest = f"; and {len(others) - _MOST_NAMED} more" if len(others) > _MOST_NAMED else ""
    return f"{''.join(first)} Likewise: {'; '.join(others[:_MOST_NAMED])}{rest}."


def _particulars(pieces: list[str], varying: list[int]) -> str:
    """Return what sets a warning apart from the first of its kind: "obs/b.24o (line 12)"."""
    first, *rest = (
        f"line {pieces[place]}" if pieces[place - 1].endswith("line ") else pieces[place] for place in varying
    )
    return f"{first} ({'; '.join(rest)})" if rest else first


def _listed(names: list[str], briefly: bool) -> str:
    """Return names as a list. A file in the folder of the one before it goes by its own name."""
    folders = [os.path.dirname(name) if os.path.splitext(name)[1] else "" for name in names]
    shown = [
        os.path.basename(name) if folder and folder == before else name
        for name, folder, before in zip(names, folders, ["", *folders], strict=False)
    ]
    return some(shown, _MOST_FILES if briefly and any(folders) else _MOST_NAMED)
