"""CNES/CLS's table of GPS wide lanes, one line a day. They have our sign; 0 means unknown."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from phasebias.formats.bias_rows import FEW_CYCLES, BiasRow, bias_table, plausible, product_of, whole_day
from phasebias.formats.description import AsProduct, Format, Head
from phasebias.formats.fields import number
from phasebias.formats.records import Product
from phasebias.formats.text_rows import TextRows
from phasebias.times import calendar

_NAME = "cnes-wsb"
_DATE_WORDS = 4
_SATELLITES = [f"G{prn:02}" for prn in range(1, 41)]
_ROW = re.compile(r"^ \d{4}( [ \d]\d){2} 12 ([ -][ \d-]\d\.\d{3}){40}\s*$", re.MULTILINE)


def _recognises(head: Head) -> bool:
    """Go by the title; if that is lost, by a row."""
    return "Wide Lane GPS Satellite Bias" in head.text[:200] or _ROW.search(head.text[:1000]) is not None


def read_product(path: Path) -> Product:
    """Return the wide lanes of all the table's days."""
    text = TextRows.of(path)
    return product_of(text, plausible(bias_table(_biases(text)), text.damage, FEW_CYCLES), _NAME)


def _biases(text: TextRows) -> Iterator[BiasRow]:
    """Yield the values of the days that have a field for each satellite, from G01 on."""
    days = {
        line: row.replace("-", " -").split()
        for line, row in enumerate(text.lines, 1)
        if row.strip() and not row.lstrip().startswith("#")
    }
    sizes = Counter(len(words) for words in days.values())
    whole = {_DATE_WORDS + len(_SATELLITES), max(sizes, key=lambda size: (sizes[size], size), default=0)}
    cut = text.cut_short(list(days))
    for line, words in days.items():
        try:
            day = whole_day(calendar(*map(int, words[:3])))
        except (ValueError, TypeError, OverflowError):
            day = None
        if day is None or len(words) not in whole or line in cut:
            text.unreadable(line)
            continue
        for name, word in zip(_SATELLITES, words[_DATE_WORDS:], strict=False):
            if value := number(word):
                yield BiasRow("G:WL", day.first, day.last, name, value, line=line)


FORMAT = Format(_NAME, recognises=_recognises, product=AsProduct(read_product), suffixes=("wsb",))
