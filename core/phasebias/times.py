"""Epochs and durations. Inside, an epoch is an integer: nanoseconds of GPS time, or the user's own count."""

import re
import warnings
from collections.abc import Callable, Iterable
from datetime import date
from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd

from phasebias.messages import InputError
from phasebias.numerics import Array

SECOND = 10**9
DAY = 86_400 * SECOND
GPS_START = 315_964_800 * SECOND
MJD_OF_1970 = 40_587
"""The modified Julian date at which ticks are 0."""
_ORDINAL_OF_1970 = date(1970, 1, 1).toordinal()
_LATEST_SECOND = 7e9
"""The year 2191: well within what 64 bits of nanoseconds can count."""
_LONGEST_DURATION = 9e9
"""In seconds: the most that 64 bits of nanoseconds can count."""
_UNITS = {"ms": 1e-3, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "hr": 3600, "d": 86_400, "day": 86_400}
_DAY_MONTH = re.compile(
    r"^(?P<left>\d{1,2})(?P<mark>[./-])(?P<right>\d{1,2})(?P=mark)(?P<year>\d{4}|\d{2})(?!\d)(?P<time>.*)$"
)
_DAY_OF_YEAR = re.compile(r"^(\d{4}):(\d{3}):(\d{5})$")
_SPACED = re.compile(r"^(\d{4}) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?) +([\d.]+)$")
_EXPONENT = re.compile(r"[+-]?\d(\.\d+)?[eE]\+?\d\d?")
_TIME_ZONE = re.compile(r":\d\d(\.\d+)? ?[+-](?!00:?00$|00$)\d\d(:?\d\d)?$")
AMBIGUOUS_DATE = "is ambiguous: either number could be the day. Write dates like 2016-01-05"

Fail = Callable[[int, str], NoReturn]
"""Raises an error about the text at an index, given the rest of a sentence that says why."""


class Span(NamedTuple):
    """A stretch of time, in ticks. Both ends belong to it."""

    first: int
    last: int


def whole_span(spans: Iterable[Span]) -> Span:
    """Return the span from the first of some to the last."""
    firsts, lasts = zip(*spans, strict=True)
    return Span(min(firsts), max(lasts))


def campaigns(spans: Iterable[Span]) -> list[list[Span]]:
    """Sort spans into groups with over a month between them. A misdated file is in one of its own."""
    groups: list[list[Span]] = []
    for span in sorted(spans):
        if not groups or span.first - groups[-1][-1].last > 30 * DAY:
            groups.append([])
        groups[-1].append(span)
    return groups


def ticks(column: pd.Series | Array) -> Array:
    """Return a column of epochs as integers."""
    values = np.asarray(column)
    if values.dtype.kind == "M":
        return values.astype("datetime64[ns]", copy=False).view(np.int64)
    return values.astype(np.int64, copy=False)


def is_timed(column: pd.Series | Array) -> bool:
    """Say whether a column holds timestamps, and not counts."""
    return bool(column.dtype.kind == "M")


def labels(values: Array, timed: bool) -> Array:
    """Undo `ticks`."""
    values = np.asarray(values, np.int64)
    return values.view("datetime64[ns]") if timed else values


def show(epoch: object) -> str:
    """Return an epoch as a message gives it."""
    return str(pd.Timestamp(epoch)) if isinstance(epoch, np.datetime64 | pd.Timestamp) else str(epoch)


def show_span(first: int, last: int, timed: bool = True) -> str:
    """Return "first to last"."""
    return " to ".join(show(epoch) for epoch in labels(np.array([first, last]), timed))


def calendar(year: int, month: int, day: int, hour: int = 0, minute: int = 0, second: float = 0.0) -> int:
    """Return the ticks of a date. Raises ValueError if there is no such date."""
    if year < 100:
        year += 1900 if year >= 80 else 2000  # GPS time starts in 1980
    if not (1970 <= year <= 2200 and 0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= second <= 61):
        raise ValueError("no such time")
    days = date(year, month, day).toordinal() - _ORDINAL_OF_1970
    return days * DAY + (hour * 3600 + minute * 60) * SECOND + round(second * SECOND)


def from_words(words: list[str]) -> int:
    """Return the ticks of year, month, day, hour, minute and second, given as text."""
    year, month, day, hour, minute, second = words[:6]
    return calendar(int(year), int(month), int(day), int(hour), int(minute), float(second))


def day_of_year(year: int, day: int, second: int = 0) -> int:
    """Return the ticks of a year, day of year and second of day."""
    if not (0 <= day <= 366 and 0 <= second <= 86_400):
        raise ValueError("no such time")
    return calendar(year, 1, 1) + (day - 1) * DAY + second * SECOND


def from_mjd(mjd: Array | float, seconds: Array | float = 0.0) -> Array:
    """Return the ticks of modified Julian dates, to the millisecond. Raises ValueError for absurd ones."""
    total = (np.asarray(mjd, float) - MJD_OF_1970) * 86_400 + seconds
    if not ((total >= 0) & (total < _LATEST_SECOND)).all():
        raise ValueError("no such date")
    result: Array = np.rint(total * 1e3).astype(np.int64) * 10**6
    return result


def _seconds_in(unit: str) -> float | None:
    """Return the seconds in a unit, which may be a plural or absent; None if it is not known."""
    if not unit:
        return 1
    return _UNITS.get(unit, _UNITS.get(unit.rstrip("s")))


def duration(text: str | float, timed: bool, option: str) -> int:
    """Return the ticks in "15min", or in a bare number of seconds (of epochs, if they are counts)."""
    found = re.fullmatch(r"(\d+\.?\d*)\s*([a-z]*)", str(text).strip().lower())
    unit = _seconds_in(found[2]) if found else None
    if not found or unit is None or not 0 < float(found[1]) * unit < _LONGEST_DURATION:
        raise InputError(f"{option} {text}: this is no duration. Write it like 30s, 15min or 2h.")
    if found[2] and not timed:
        raise InputError(f"{option} {text}: the epochs are counts, not times. Give a bare number of epochs.")
    return max(1, round(float(found[1]) * unit * (SECOND if timed else 1)))


def parse_epochs(texts: list[str], fail: Fail) -> Array:
    """Return distinct texts as integers or timestamps. `fail` gets the index of a bad one, and why."""
    texts = [_without_exponent(text) for text in texts]
    whole = [re.fullmatch(r"[+-]?\d{1,18}([.,]0*)?", text) is not None for text in texts]
    if all(whole):
        return np.array([int(re.split("[.,]", text)[0]) for text in texts], np.int64)
    for index, text in enumerate(texts):
        if not text:
            fail(index, "is empty. Fill it in, or remove the row")
        if re.fullmatch(r"[+-]?\d*[.,]\d*[1-9]\d*", text):
            fail(index, "has a fraction. Epochs are timestamps (2016-01-05 12:00:30) or whole numbers")
    if any(whole):
        odd_one = whole.index(not whole[0])
        fail(odd_one, "is not of the first row's kind. Use timestamps or whole numbers throughout")
    dates = [_as_iso(text, index, fail) for index, text in enumerate(_year_first(texts, fail))]
    return _timestamps(dates, fail)


def _without_exponent(text: str) -> str:
    """Write out a whole number such as R's 1e+05."""
    if _EXPONENT.fullmatch(text) and float(text).is_integer() and abs(float(text)) < 2**53:
        return str(int(float(text)))
    return text


def _as_iso(text: str, index: int, fail: Fail) -> str:
    """Rewrite the field's own spellings, 2016:005:43230 and 2016 1 5 12 0 30, so that pandas reads them."""
    if found := _DAY_OF_YEAR.match(text):
        year, day, second = found.groups()
        if not ("1970" <= year <= "2200" and 1 <= int(day) <= 366 and int(second) <= 86_400):
            return ""
        return str(pd.Timestamp(f"{year}-01-01") + pd.Timedelta(days=int(day) - 1, seconds=int(second)))
    if found := _SPACED.match(text):
        return "{}-{}-{} {}:{}:{}".format(*found.groups())
    if not re.search(r"\d{4}|[A-Za-z]{3}", text):
        fail(index, "has no date. Write epochs like 2016-01-05 12:00:30")
    if _TIME_ZONE.search(text):
        fail(index, "has a time zone. Give GPS time, without one")
    return text


def _timestamps(dates: list[str], fail: Fail) -> Array:
    bare = pd.Series(dates, dtype=object).str.replace(r" ?GPST?$", "", regex=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        parsed = pd.to_datetime(bare, format="mixed", errors="coerce", utc=True)
    bad = parsed.isna() | (parsed.dt.year < 1900) | (parsed.dt.year > 2200)
    if bad.any():
        fail(int(np.argmax(bad)), "is no date. Write epochs like 2016-01-05 12:00:30")
    stamps: Array = parsed.dt.tz_localize(None).to_numpy("datetime64[ns]")
    return stamps


def shows_its_day(text: str) -> bool:
    """Say whether a date ends in its year, and shows by itself which of the other two numbers is the day."""
    date = _DAY_MONTH.match(text)
    return date is not None and (date["mark"] == "." or max(int(date["left"]), int(date["right"])) > 12)


def _year_first(texts: list[str], fail: Fail) -> list[str]:
    """Rewrite dates that end in the year as ISO dates, if the column shows which field is the day."""
    dates = {index: date for index, text in enumerate(texts) if (date := _DAY_MONTH.match(text))}
    day_first = any(int(date["left"]) > 12 or date["mark"] == "." for date in dates.values())
    month_first = any(int(date["right"]) > 12 for date in dates.values())
    iso = list(texts)
    for index, date in dates.items():
        left, right, year = date["left"], date["right"], date["year"]
        if day_first == month_first and int(left) != int(right):
            fail(index, AMBIGUOUS_DATE)
        day, month = (left, right) if day_first else (right, left)
        if len(year) == 2:
            year = ("19" if year >= "80" else "20") + year
        iso[index] = f"{year}-{month:0>2}-{day:0>2}{date['time']}"
    return iso


_LEAPS = (
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 "
    "1999-01 2006-01 2009-01 2012-07 2015-07 2017-01"
)
"""The months at whose start UTC fell one more second behind GPS time."""
_OFFSETS = {"GPS": 0, "GAL": 0, "QZS": 0, "IRN": 0, "BDT": 14, "BDS": 14, "TAI": -19}
"""GPS time minus each system's, in seconds."""
TIME_SYSTEMS = frozenset({*_OFFSETS, "GLO", "UTC"})


def to_gps(times: Array, system: str) -> Array:
    """Return ticks of one of `TIME_SYSTEMS` in GPS time. RINEX gives GLO time as UTC."""
    if system in _OFFSETS:
        return times + _OFFSETS[system] * SECOND
    leaps = ticks(np.array(_LEAPS.split(), "datetime64[M]"))
    return times + np.searchsorted(leaps, times, "right") * SECOND
