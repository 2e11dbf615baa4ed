"""CODE's differential code biases of the GPS satellites: P1-C1, P1-P2 and P2-C2, in nanoseconds."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from phasebias.formats.damage import Damage
from phasebias.formats.description import Format, Head
from phasebias.formats.fields import decimals, number, with_newlines
from phasebias.formats.records import FOREVER, CodeBias
from phasebias.formats.roles import CODE_BIASES
from phasebias.messages import InputError
from phasebias.storage.source import read_source
from phasebias.times import DAY, SECOND, Span, calendar, day_of_year

_CODE_PAIRS = {
    "P1-C1": [("C1W", "C1C")],
    "P1-P2": [("C1W", "C2W")],
    "P2-C2": [("C2W", f"C2{attribute}") for attribute in "CSLX"],
}
_KIND = re.compile(r"\b[PC]\d-[PC]\d\b")
_TITLE = re.compile(r"^CODE'S .* [PC]\d-[PC]\d DCB SOLUTION")
_HEADING = re.compile(r"DIFFERENTIAL \(.*CODE BIASES")
_SATELLITE_ROW = re.compile(r" ?G(?P<number>[ \d]\d)(?:\s*$|\s+(?P<value>[-+]?\d*\.\S*)|(?: {16}|\t)\s*\S)")
"""A receiver's row has its name after the letter."""
_CUT_NAME = re.compile(r"G\d?\s*$")
_ANY_ROW = re.compile(r" ?[A-Z](?:[ \d]\d|  )\s.*\d\.\d+\s*$")
_DECIMALS = 3
_LARGEST = 100
"""In nanoseconds. No satellite has had a fifth of this."""
_DAYS_AVERAGED = 30
_DAYS_IN_USE = 8
"""A running mean is published for use in the days after it."""


@dataclass
class _Table:
    """One title and the rows under it. Joined files have several."""

    line: int
    valid: Span | None = None
    kind: str = ""
    has_rows: bool = False
    values: dict[str, float | None] = field(default_factory=dict)
    """By satellite; None for one whose rows contradict each other."""


def _recognises(head: Head) -> bool:
    """Go by the title or the heading, unless that is only quoted in the comments of a Bias-SINEX file."""
    has_title = _TITLE.search(head.first_line) is not None or _HEADING.search(head.text[:1000]) is not None
    return has_title and not head.first_line.startswith("%=BIA")


def read_dcb(path: Path) -> list[CodeBias]:
    """Return the satellites' biases, valid for the time that the title states. Damage costs its row."""
    source = read_source(path)
    lines, damage = with_newlines(source.text).split("\n"), Damage(path)
    if source.cut or _ends_within_a_row(lines):
        damage.ends_early(len(lines) if lines[-1] else len(lines) - 1, "its whole rows")
    tables = [table for table in _tables(lines, damage) if table.kind in _CODE_PAIRS and table.values]
    biases = []
    for table in tables:
        if table.valid is None:
            damage.add(
                table.line, "the title states no month or day, so the biases were taken to hold always"
            )
        valid = table.valid or Span(0, FOREVER)
        # A table of another time counts as a file of its own, since files are chosen by their time.
        file = str(path) if table.valid == tables[0].valid else f"{path}, line {table.line}"
        biases += [
            CodeBias(satellite, first, second, valid.first, valid.last, value, file)
            for satellite, value in table.values.items()
            for first, second in _CODE_PAIRS[table.kind]
            if value is not None
        ]
    if not biases:
        raise damage.refusal("the file has no GPS satellite biases of P1-C1, P1-P2 or P2-C2", "Give another")
    damage.warn()
    return biases


def _ends_within_a_row(lines: list[str]) -> bool:
    """Say whether the last line lacks its line end, and is shorter than the row above it."""
    if len(lines) < 2 or not lines[-1].strip() or not _ANY_ROW.match(lines[-2]):
        return False
    return len(lines[-1].rstrip()) < len(lines[-2].rstrip())


def _tables(lines: list[str], damage: Damage) -> list[_Table]:
    tables = [_Table(1)]
    for line_number, line in enumerate(lines, 1):
        table = tables[-1]
        if row := _SATELLITE_ROW.match(line):
            table.has_rows = True
            _add_row(table, row, line_number, damage)
        elif _CUT_NAME.match(line):
            damage.add(line_number, "this row is cut short, and was left out")
        elif _ANY_ROW.match(line):
            table.has_rows = True
        else:
            valid, kind = _validity(line, damage.path, line_number), _KIND.search(line)
            is_heading = "DIFFERENTIAL" in line
            if table.has_rows and (valid or kind or is_heading):
                tables.append(table := _Table(line_number, table.valid if is_heading else None))
            table.valid = valid or table.valid
            table.kind = kind[0] if kind and (is_heading or not table.kind) else table.kind
    return tables


def _validity(title: str, path: Path, line_number: int) -> Span | None:
    """Return the span of a monthly solution, or of a running mean; None if the line has no date."""
    try:
        if found := re.search(r"YEAR(?: (\d{4}), MONTH +|-MONTH (\d\d)-)(\d\d|\d(?=\s+\S))", title):
            year, month = int(found[1] or found[2]), int(found[3])
            start = calendar(year, month, 1)
            return Span(start, calendar(year + month // 12, month % 12 + 1, 1) - SECOND)
        if found := re.search(r"ENDING (?:DAY|D) *(\d{1,3}), (\d{4})", title):
            last_day = day_of_year(int(found[2]), int(found[1]))
            return Span(last_day - (_DAYS_AVERAGED - 1) * DAY, last_day + _DAYS_IN_USE * DAY)
    except ValueError:
        raise InputError("the title's date does not exist. Mend it.", path, line_number) from None
    return None


def _add_row(table: _Table, row: re.Match[str], line_number: int, damage: Damage) -> None:
    satellite, text = f"G{int(row['number']):02}", row["value"] or ""
    value = number(text)
    is_whole = decimals(text) >= _DECIMALS or row.string[row.end() :].strip()
    if math.isnan(value) or not is_whole:
        damage.add(line_number, f"the bias of {satellite} is cut short or no number, and was left out")
    elif abs(value) > _LARGEST:
        damage.add(line_number, f"{text} ns is too much for the bias of {satellite}, and was left out")
    elif satellite not in table.values:
        table.values[satellite] = value
    elif table.values[satellite] == value:
        damage.add(line_number, "this row repeats an earlier one, and was read once")
    else:
        damage.add(line_number, f"{satellite} has two biases, and both were left out")
        table.values[satellite] = None


FORMAT = Format(
    "dcb",
    recognises=_recognises,
    readers={CODE_BIASES: read_dcb},
    called="a DCB file",
    source_of_code_bias="CODE's {code} file",
)
