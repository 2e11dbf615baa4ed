"""Damage to one line of a text file, and what a reader may make of it."""

import random
import re
from typing import NamedTuple

from phasebias.messages import InputError, collected_warnings

KINDS = ("dropped", "doubled", "cut")


class Damage(NamedTuple):
    kind: str
    index: int
    """Of the line in the clean text, from 0."""
    line: str
    """That line as it was, without its end."""
    kept: str
    """What is left of a cut line."""
    text: str

    def __str__(self):
        return f"line {self.index + 1} {self.kind}: {self.line!r}" + (
            f" -> {self.kept!r}" if self.kind == "cut" else ""
        )


def damages(text, seed=0, most=None):
    """Return each line dropped, doubled, and cut at a seeded place; or a seeded sample of `most` of those."""
    rng, lines = random.Random(seed), text.splitlines()
    chosen = [(kind, index) for index, line in enumerate(lines) if line.strip() for kind in KINDS]
    if most is not None and most < len(chosen):
        chosen = sorted(rng.sample(chosen, most), key=lambda choice: choice[1])
    found = []
    for kind, index in chosen:
        line = lines[index]
        kept = line[: rng.randrange(len(line.rstrip()))] if kind == "cut" else ""
        instead = {"dropped": [], "doubled": [line, line], "cut": [kept]}[kind]
        found.append(
            Damage(kind, index, line, kept, "\n".join([*lines[:index], *instead, *lines[index + 1 :], ""]))
        )
    return found


class Outcome(NamedTuple):
    result: object
    """None if the file was refused."""
    refusal: str
    warnings: list[str]

    @property
    def names_a_line(self):
        """Whether the refusal, or else the one warning, gives a line."""
        said = [self.refusal] if self.refusal else self.warnings
        return len(said) == 1 and re.search(r"line \d+", said[0]) is not None


def outcome_of(read, path):
    """Call `read(path)`. Any error but an InputError goes through."""
    with collected_warnings() as warnings:
        try:
            return Outcome(read(path), "", warnings)
        except InputError as error:
            return Outcome(None, str(error), warnings)
