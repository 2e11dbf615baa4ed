"""CNES/CLS's table of GPS wide lanes, one line a day. They have our sign; 0 means unknown."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from phasebias.formats.bias_rows import FEW_CYCLES, bias_columns, plausible, product_of, whole_day
from phasebias.formats.description import AsProduct, Format, Head
from phasebias.formats.fields import numbers
from phasebias.formats.records import Product
from phasebias.formats.text_rows import TextRows
from phasebias.numerics import ranges
from phasebias.storage.frames import constant
from phasebias.times import calendar

_NAME = "cnes-wsb"
_DATE_WORDS = 4
_SATELLITES = [f"G{prn:02}" for prn in range(1, 41)]
_ROW = re.compile(r"^ \d{4}( [ \d]\d){2} 12 ([ -][ \d-]\d\.\d{3}){40}\s*$", re.MULTILINE)
_DAY_AFTER_A_COMMENT = re.compile(r"[^#\s].* \d{4}( [ \d]\d){2} 12 ")


def _recognises(head: Head) -> bool:
    """Go by the title; if that is lost, by a row."""
    return "Wide Lane GPS Satellite Bias" in head.text[:200] or _ROW.search(head.text[:1000]) is not None


def read_product(path: Path) -> Product:
    """Return the wide lanes of all the table's days."""
    text = TextRows.of(path)
    return product_of(text, plausible(_biases(text), text.damage, FEW_CYCLES), _NAME)


def _biases(text: TextRows) -> pd.DataFrame:
    """Return the values of the days that have a field for each satellite, from G01 on."""
    days = {
        line: row.replace("-", " -").split()
        for line, row in enumerate(text.lines, 1)
        if row.strip() and not row.lstrip().startswith("#")
    }
    usual = _DATE_WORDS + len(_SATELLITES)
    sizes = Counter(len(words) for words in days.values() if len(words) < 2 * usual)
    whole = {usual, max(sizes, key=lambda size: (sizes[size], size), default=0)}
    cut = text.cut_short(list(days))
    for line in range(1, len(text.lines) + 1):
        if line not in days:
            text.pass_over(line, _DAY_AFTER_A_COMMENT)
    lines, spans, sizes_of_days, fields = [], [], [], []
    for line, words in days.items():
        try:
            day = whole_day(calendar(*map(int, words[:3])))
        except (ValueError, TypeError, OverflowError):
            day = None
        if day is None or len(words) not in whole or line in cut:
            text.unreadable(line)
            continue
        own = words[_DATE_WORDS:usual]
        lines.append(line)
        spans.append(day)
        sizes_of_days.append(len(own))
        fields += own
    value, size = np.array(numbers(fields)), np.array(sizes_of_days, np.int64)
    known = value != 0
    of_day = np.repeat(np.arange(len(lines)), size)[known]
    name = pd.Categorical.from_codes(ranges(np.zeros_like(size), size)[known], _SATELLITES)
    span, line_of_row = np.array(spans, np.int64).reshape(-1, 2)[of_day], np.array(lines, np.int64)[of_day]
    return bias_columns(constant("G:WL", len(name)), span, name, value[known], np.nan, line_of_row)


FORMAT = Format(_NAME, recognises=_recognises, product=AsProduct(read_product), suffixes=("wsb",))
