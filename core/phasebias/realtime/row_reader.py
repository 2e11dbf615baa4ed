"""Give a stream's cells their types. What a whole table shows by its columns, the rows so far must show."""

import re
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice
from typing import Any, NamedTuple, NoReturn

from phasebias.formats import cell_spellings as spelt
from phasebias.messages import NOTE, InputError, located, log
from phasebias.names import satellite_name, signal_name
from phasebias.realtime.scene import Row
from phasebias.realtime.splitting import Malformed, Split
from phasebias.storage.delimited import GUARDED_NAME
from phasebias.times import AMBIGUOUS_DATE, is_timed, parse_epochs, shows_its_day, ticks

_LARGEST, _LEAST_SIGMA = 1e12, 1e-9
_MOST_HELD = 200_000
"""The rows that may wait for a later one to show how a date or a number is meant."""
_PATIENCE_SECONDS = 3
"""A wait that is longer is explained."""
_QUOTED_CHARACTERS = 60
_TYPOGRAPHY = [(re.compile(pattern), plain) for pattern, plain in spelt.TYPOGRAPHY]
_NUMBER = re.compile(spelt.NUMBER)
_COMMAS_GROUP = re.compile(spelt.COMMAS_GROUP_THOUSANDS)
_POINTS_GROUP = re.compile(spelt.POINTS_GROUP_THOUSANDS)


class Arrival(NamedTuple):
    """A sound row."""

    place: int
    signal: str
    time: int
    timed: bool
    row: Row


class _Unusable(Exception):
    """A cell spoils its row."""

    def __init__(self, column: str, cell: object, cause: str):
        quoted = f" '{str(cell)[:_QUOTED_CHARACTERS]}'" if cell != "" else ""
        super().__init__(f"{column}{quoted} {cause}")


class _Undecided(_Unusable):
    """A cell can be read in two ways, and no row has yet shown which."""


@dataclass
class _NumberColumn:
    """Reads one column's numbers, and remembers which decimal marks it has had for certain."""

    name: str
    has_points: bool = False
    has_commas: bool = False

    def read(self, cell: object, delimiter: str) -> float:
        try:
            value = self._as_usual(cell)
        except (ValueError, TypeError, OverflowError):
            value = self._from_text(str(cell), delimiter)
        if not abs(value) < _LARGEST:
            raise _Unusable(self.name, cell, "is not finite, or absurdly large")
        return value

    def _as_usual(self, cell: Any) -> float:
        """Return, quickly, a number that is written like those before it. Raise ValueError for any other."""
        if not isinstance(cell, str):
            return float(cell)
        if "_" not in cell and cell.isascii():  # Python alone reads 1_000, and the digits of other scripts
            if self.has_points:
                return float(cell)
            if "." not in cell:
                return float(cell.replace(",", ".") if self.has_commas else cell)
        raise ValueError(cell)

    def _from_text(self, cell: str, delimiter: str) -> float:
        text = cell.strip()
        if text.lower() in spelt.MISSING:
            raise _Unusable(self.name, cell, "is missing")
        for pattern, plain in _TYPOGRAPHY:
            text = pattern.sub(plain, text)
        if "," in text:
            text = self._without_commas(text, delimiter)
        elif "." in text:
            if self.has_commas and not self.has_points and _POINTS_GROUP.fullmatch(f"{text},"):
                raise _Unusable(self.name, cell, "has a point, and other rows have a decimal comma")
            self.has_points |= _NUMBER.fullmatch(text) is not None
        if not _NUMBER.fullmatch(text):
            raise _Unusable(self.name, cell, "is not a number")
        return float(text)

    def _without_commas(self, text: str, delimiter: str) -> str:
        """Rewrite 1,234.5 and 1.234,5 as 1234.5. What 1,234 is depends on the rows before it."""
        if not _COMMAS_GROUP.fullmatch(text):
            rewritten = (text.replace(".", "") if _POINTS_GROUP.fullmatch(text) else text).replace(",", ".")
            self.has_commas |= _NUMBER.fullmatch(rewritten) is not None
            return rewritten
        self.has_points |= "." in text
        if "." in text or text.count(",") > 1 or (self.has_points and not self.has_commas):
            return text.replace(",", "")
        if delimiter == "," and not self.has_commas:
            raise _Undecided(self.name, text, spelt.AMBIGUOUS_COMMA)
        return text.replace(",", ".")


class _Epoch(NamedTuple):
    time: int = 0
    timed: bool = False
    shows_its_day: bool = False
    fault: str = ""


def _refuse(_: int, cause: str) -> NoReturn:
    raise ValueError(cause)


@lru_cache(maxsize=256)
def _epoch(text: str, witness: str | None) -> _Epoch:
    """Parse an epoch. The `witness` is an earlier one that shows whether the day or the month is first."""
    try:
        parsed = parse_epochs([witness, text] if witness else [text], _refuse)
    except (ValueError, OverflowError) as error:
        return _Epoch(fault=str(error))
    return _Epoch(int(ticks(parsed)[-1]), is_timed(parsed), shows_its_day(text))


def _name(cell: object, column: str) -> str:
    name = re.sub(GUARDED_NAME, r"\1", spelt.label_text(cell))
    if not name or "\0" in name:
        raise _Unusable(column, cell, "is no name" if name else "is empty")
    return name


_arc = lru_cache(maxsize=4096, typed=True)(spelt.label_text)


@lru_cache(maxsize=16_384, typed=True)
def _receiver(cell: object) -> str:
    return _name(cell, "receiver")


@lru_cache(maxsize=1024, typed=True)
def _satellite(cell: object) -> str:
    return satellite_name(_name(cell, "satellite"))


@lru_cache(maxsize=64, typed=True)
def _signal(cell: object) -> str:
    return signal_name(_name(cell, "signal"))


class RowReader:
    """Reads the rows of one stream. `sigma` serves where that column is absent or empty."""

    def __init__(self, sigma: float):
        self._default_sigma = sigma
        self._values, self._sigmas = _NumberColumn("value"), _NumberColumn("sigma")
        self._witness: str | None = None
        self._names_signals = False
        self._with_sigmas: set[str] = set()
        self._with_arcs: set[str] = set()
        """The signals that have had such a cell. Where one is empty after that, the row is cut or spoilt."""

    def arrivals(
        self, rows: Iterable[Split | Malformed], source: str | None = None, quiet: bool = False
    ) -> Iterator[Arrival | Malformed]:
        """Yield each row, in order. From one that is ambiguous they are held, until another settles it.

        Raise if none does. `source` names the text that they are lines of.
        """
        rows = iter(rows)
        first_two = list(islice(rows, 2))  # no epoch is complete sooner, and the second may show a cut
        for row in first_two:
            self._learn_from(row)
        held: deque[Split | Malformed] = deque()
        doubt, began, has_explained = "", 0.0, quiet
        for row in chain(first_two, rows):
            if held:
                self._learn_from(row)
            held.append(row)
            try:
                while held:
                    yield self._read(held[0])
                    held.popleft()
            except _Undecided as undecided:
                if not doubt:
                    began = time.monotonic()
                doubt = str(undecided)
                if not has_explained and time.monotonic() - began > _PATIENCE_SECONDS:
                    note = f"{doubt}. The rows wait until one shows how it is meant."
                    log.log(NOTE, located(note, source, held[0].place if source else None))
                    has_explained = True
                if len(held) > _MOST_HELD:
                    break
        if held:
            raise InputError(f"{doubt}.", source, held[0].place if source else None)

    def forget_filled_columns(self) -> None:
        """Let the next rows be those of another table, which may lack columns that these had."""
        self._names_signals, self._with_sigmas, self._with_arcs = False, set(), set()

    def _learn_from(self, row: Split | Malformed) -> None:
        """Take note of what each cell shows, even if another of the row is in doubt."""
        if isinstance(row, Malformed):
            return
        _, _, _, _, value, sigma, *_ = row.cells
        for column, cell in ((self._values, value), (self._sigmas, sigma)):
            with suppress(_Unusable):
                column.read(cell, row.delimiter)
        with suppress(_Undecided):
            self._read(row)

    def _read(self, row: Split | Malformed) -> Arrival | Malformed:
        if isinstance(row, Malformed):
            return row
        try:
            return self._typed(row)
        except _Undecided:
            raise
        except _Unusable as fault:
            return Malformed(row.place, str(fault))
        except TypeError:
            return Malformed(row.place, "a cell holds several values")

    def _typed(self, split: Split) -> Arrival:
        signal, epoch, receiver, satellite, value, sigma, arc, made_from = split.cells
        when = self._epoch(epoch)
        self._names_signals = self._names_signals or signal != ""
        signal = _signal(signal) if self._names_signals else "default"
        row = Row(
            _receiver(receiver),
            _satellite(satellite),
            self._values.read(value, split.delimiter),
            self._sigma(sigma, signal, split.delimiter),
            self._label(arc, signal),
            made_from or None,
        )
        return Arrival(split.place, signal, when.time, when.timed, row)

    def _epoch(self, text: str) -> _Epoch:
        when = _epoch(text, self._witness)
        if when.fault == AMBIGUOUS_DATE and not self._witness:
            raise _Undecided("epoch", text, when.fault)
        if when.fault:
            raise _Unusable("epoch", text, when.fault)
        if when.shows_its_day and not self._witness:
            self._witness = text
        return when

    def _sigma(self, cell: object, signal: str, delimiter: str) -> float:
        if cell == "" and signal not in self._with_sigmas:
            return self._default_sigma
        sigma = self._sigmas.read(cell, delimiter)
        if sigma < _LEAST_SIGMA:
            raise _Unusable("sigma", cell, "must be above zero (at least 1e-9)")
        self._with_sigmas.add(signal)
        return sigma

    def _label(self, cell: object, signal: str) -> str | None:
        if cell != "":
            self._with_arcs.add(signal)
            return _arc(cell)
        if signal in self._with_arcs:
            raise _Unusable("arc", cell, "is empty")
        return None
