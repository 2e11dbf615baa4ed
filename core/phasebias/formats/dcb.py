"""CODE's differential code biases of the GPS satellites: P1-C1, P1-P2 and P2-C2, in nanoseconds."""

import math
import re
from pathlib import Path

from phasebias.formats.description import Format, Head
from phasebias.formats.fields import number
from phasebias.formats.records import FOREVER, CodeBias
from phasebias.formats.roles import CODE_BIASES
from phasebias.messages import InputError, located, log
from phasebias.storage.source import read_source
from phasebias.times import DAY, SECOND, Span, calendar, day_of_year

_CODE_PAIRS = {
    "P1-C1": [("C1W", "C1C")],
    "P1-P2": [("C1W", "C2W")],
    "P2-C2": [("C2W", f"C2{attribute}") for attribute in "CSLX"],
}
_TITLE_LINES = 6
_SATELLITE_ROW = re.compile(r"G[ \d]\d {16}")
"""A receiver's row has its name in those blanks."""
_VALUE = slice(26, 35)
_DAYS_AVERAGED = 30
_DAYS_IN_USE = 8
"""A running mean is published for use in the days after it."""


def _recognises(head: Head) -> bool:
    """Go by the title, unless it is only quoted in the comments of a Bias-SINEX file."""
    has_title = re.search(r"DIFFERENTIAL \(.*CODE BIASES", head.text[:1000]) is not None
    return has_title and not head.first_line.startswith("%=BIA")


def read_dcb(path: Path) -> list[CodeBias]:
    """Return the satellites' biases, valid for the time that the title states."""
    lines = read_source(path).lines
    try:
        valid = _validity(lines[0])
    except ValueError:
        raise InputError("the title's date does not exist. Mend it.", path, 1) from None
    biases = []
    if kind := re.search("|".join(_CODE_PAIRS), " ".join(lines[:_TITLE_LINES])):
        biases = [
            CodeBias(satellite, first, second, valid.first, valid.last, value, str(path))
            for satellite, value in _values(path, lines)
            for first, second in _CODE_PAIRS[kind[0]]
        ]
    if not biases:
        raise InputError("the file has no GPS satellite biases of P1-C1, P1-P2 or P2-C2. Give another.", path)
    return biases


def _validity(title: str) -> Span:
    """Return the span of a monthly solution, or of a running mean; all time if the title has no date."""
    if found := re.search(r"YEAR (\d{4}), MONTH (\d\d?)", title):
        year, month = int(found[1]), int(found[2])
        start, next_month = calendar(year, month, 1), calendar(year + month // 12, month % 12 + 1, 1)
        return Span(start, next_month - SECOND)
    if found := re.search(r"ENDING (?:DAY|D) ?(\d{1,3}), (\d{4})", title):
        last_day = day_of_year(int(found[2]), int(found[1]))
        return Span(last_day - (_DAYS_AVERAGED - 1) * DAY, last_day + _DAYS_IN_USE * DAY)
    return Span(0, FOREVER)


def _values(path: Path, lines: list[str]) -> list[tuple[str, float]]:
    """Return each satellite with its bias, and warn of those that have none."""
    values = []
    for line_number, line in enumerate(lines, 1):
        if not _SATELLITE_ROW.match(line):
            continue
        value = number(line[_VALUE])
        if math.isnan(value) or len(line) < _VALUE.stop:
            log.warning(located(f"the bias of {line[:3]} is no number, and was left out.", path, line_number))
        else:
            values.append((line[:3].replace(" ", "0"), value))
    return values


FORMAT = Format(
    "dcb",
    recognises=_recognises,
    readers={CODE_BIASES: read_dcb},
    called="a DCB file",
    source_of_code_bias="CODE's {code} file",
)
