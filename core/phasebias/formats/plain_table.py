"""Users' tables, from CSV, Parquet or a data frame: column names, types and row-level errors."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd
import pyarrow as pa

from phasebias.formats import cell_spellings as spelt
from phasebias.messages import InputError
from phasebias.numerics import Array
from phasebias.storage.delimited import as_text, find_header, read_delimited
from phasebias.storage.frames import used_labels
from phasebias.storage.parquet import read_parquet
from phasebias.times import parse_epochs

KNOWN = frozenset(
    "epoch receiver satellite value sigma arc signal elevation start end fixed kind name x y z "  # noqa: SIM905
    "receiver_a receiver_b satellite_a satellite_b wide_lane ionosphere_free".split()
)
_ALIASES = {
    f"{role}{joint}{number}": f"{role}_{letter}"
    for role in ("receiver", "satellite")
    for joint in ("", "_")
    for number, letter in ("1a", "2b")
}
_TRUE = ("true", "t", "yes", "y", "1", "1.0", "fixed")
_FALSE = ("false", "f", "no", "n", "0", "0.0", "float")
_LARGEST = 1e12
"""Beyond this a float no longer holds a thousandth of a cycle."""
_MOST_WORDS_IN_A_NAME = 4
_ERA = np.datetime64("1900-01-01"), np.datetime64("2201-01-01")


def column_name(text: object) -> str:
    """Return a header cell in the spelling of our own columns."""
    name = re.sub(r"[\s-]+", "_", str(text).strip().lstrip("#\ufeff").strip().lower())
    return _ALIASES.get(name, name)


def header_names(head: str, columns: Mapping[str, str] | None = None) -> set[str]:
    """Return the known column names in the header of a text that may be a table."""
    lines, renames = head.splitlines(), _renames(columns)
    header = find_header(lines, lambda cells: _score(cells, renames))
    if not header.score:
        return set()
    return _known_names(lines[header.position].replace('"', "").split(header.delimiter), renames)


def header_score(cells: list[str]) -> int:
    """Say how much a line's cells look like a header: the number of known names, and 0 for prose."""
    return _score(cells, {})


def _renames(columns: Mapping[str, str] | None) -> dict[str, str]:
    """Map their names to ours. Either side of a pair may be ours."""
    renames: dict[str, str] = {}
    for ours, theirs in (columns or {}).items():
        ours, theirs = column_name(ours), column_name(theirs)
        if ours not in KNOWN and theirs not in KNOWN:
            raise InputError(f"--columns {ours}={theirs}: neither is one of {', '.join(sorted(KNOWN))}.")
        renames |= {theirs: ours} if ours in KNOWN else {ours: theirs}
    return renames


def _known_names(cells: list[str], renames: Mapping[str, str]) -> set[str]:
    return {renames.get(name, name) for name in map(column_name, cells)} & KNOWN


def _score(cells: list[str], renames: Mapping[str, str]) -> int:
    """Count the known column names in a line; 0 for prose that happens to hold a few."""
    known = len(_known_names(cells, renames))
    phrases = sum(len(cell.split()) > _MOST_WORDS_IN_A_NAME for cell in cells)
    few_among_many = known < 4 and len(cells) > 3 * known
    return 0 if phrases > known or few_among_many else known


def _our_names(header: list[object], renames: Mapping[str, str]) -> list[str]:
    """Return a header in our spelling. A column whose name goes to another steps aside, as `_name`."""
    names = [column_name(cell) for cell in header]
    taken = {renames[name] for name in names if name in renames}
    return [renames.get(name, f"_{name}" if name in taken else name) for name in names]


class Table:
    """A table as given, with typed views of its columns. A bad cell raises an error that locates it."""

    def __init__(
        self,
        source: Path | pd.DataFrame,
        columns: Mapping[str, str] | None = None,
        *,
        is_parquet: bool = False,
    ):
        """A file is read as delimited text, unless its head has shown that it `is_parquet`."""
        renames = _renames(columns)
        self.path = source if isinstance(source, Path) else None
        self._delimiter = ""
        """Empty unless the table came as text."""
        if not isinstance(source, Path):
            frame = source.reset_index(drop=True)
        elif is_parquet:
            frame = read_parquet(source)
        else:
            frame, self._delimiter = read_delimited(source, lambda cells: _score(cells, renames))
        names = _our_names(list(frame.columns), renames)
        for name in sorted(KNOWN):
            if names.count(name) > 1:
                raise InputError(f"the column '{name}' is there twice. Remove one.", self.path)
        self.frame = frame.set_axis(names, axis=1)

    def __contains__(self, column: str) -> bool:
        return column in self.frame.columns

    def __len__(self) -> int:
        return len(self.frame)

    def filled(self, column: str) -> bool:
        """Say whether an optional column is there, with anything in it."""
        if column not in self:
            return False
        cells = self.frame[column]
        return bool((cells != "").any() if self._delimiter else cells.notna().to_numpy().any())

    def require(self, what: str, *columns: str) -> None:
        """Raise unless the table has these columns and some rows."""
        if missing := [column for column in columns if column not in self]:
            found = ", ".join(name[:30] for name in self.frame.columns[:12] if name) or "none"
            raise InputError(
                f"the column '{missing[0]}' is missing. A table of {what} needs {', '.join(columns)}; "
                f"this one has: {found}.",
                self.path,
            )
        if not len(self):
            raise InputError(f"the table is empty: it has a header, but no {what}.", self.path)

    def where(self, row: int) -> str:
        """Return "line 7" or "row 6" for a row's position."""
        return f"line {self.frame.index[row]}" if self._delimiter else f"row {row + 1}"

    def fail(self, row: int, text: str) -> NoReturn:
        """Raise an error about the row at this position."""
        place = self.where(row) if self.path is None else f"{self.path}, {self.where(row)}"
        raise InputError(f"{place}: {text}.")

    def refuse(self, bad: Array | pd.Series, column: str, text: str) -> None:
        """Raise for the first row in the mask `bad`, quoting its cell."""
        if np.any(bad):
            row = int(np.argmax(bad))
            self.fail(row, f"{column} '{str(self.frame[column].iloc[row])[:60]}' {text}")

    def names(
        self, column: str, tidy: Callable[[str], str] = str, default: str | None = None
    ) -> pd.Categorical:
        """Return a column of labels, each passed through `tidy`, with its categories sorted."""
        if default is not None and not self.filled(column):
            return pd.Categorical.from_codes(np.zeros(len(self), np.int8), [default])
        codes, distinct = _coded(self.frame[column])
        # A missing cell has the code -1, which picks the empty text at the end.
        texts = [*map(spelt.label_text, distinct.tolist()), ""]
        if self._delimiter:
            texts = as_text(pd.Series(texts)).tolist()
        tidied = np.array(list(map(tidy, texts)), object)
        if (is_empty := tidied == "")[:-1].any() or codes.min(initial=0) < 0:
            self.refuse(is_empty[codes], column, "is empty. Fill it in, or remove the row")
        recoded, categories = pd.factorize(tidied[:-1], sort=True)
        return pd.Categorical.from_codes(
            recoded.astype(np.min_scalar_type(-len(texts)))[codes], pd.Index(categories, str), validate=False
        )

    def arc_labels(self) -> Array | pd.Categorical:
        """Return the arc column as given: integers if that loses nothing, else text."""
        cells = self.frame["arc"]
        if cells.dtype.kind in "iu" and not cells.isna().any():
            return cells.to_numpy(np.int64)
        names = self.names("arc")
        labels = names.categories
        # A float holds 15 digits exactly, and an integer 18.
        if self._delimiter and labels.str.fullmatch(r"(0|-?[1-9]\d{0,14})\.0").all():
            return labels.to_numpy(object).astype(float).astype(np.int64)[names.codes]
        may_be_numbers = self._delimiter or cells.dtype.kind == "f"
        if may_be_numbers and labels.str.fullmatch(r"0|-?[1-9]\d{0,17}").all():
            return labels.to_numpy(object).astype(np.int64)[names.codes]
        return names

    def numbers(self, column: str, optional: bool = False, alike: Sequence[str] = ()) -> Array:
        """Return a column of finite numbers. If `optional`, empty cells are NaN.

        Columns that are written `alike` may show that the mark in 306,998 groups digits.
        """
        cells = self.frame[column]
        if cells.dtype == float:
            values = cells.to_numpy()
        elif cells.dtype.kind in "iuf":
            values = cells.to_numpy(float, na_value=np.nan)
        else:
            values = self._numbers_from_text(column, alike)
        if len(values) and max(-values.min(), values.max()) <= _LARGEST:  # a NaN fails this
            return np.asarray(values)
        if not optional:
            self.refuse(np.isnan(values), column, "is missing (NaN or empty). Fill it in, or remove the row")
        self.refuse(np.abs(values) > _LARGEST, column, "is infinite or absurdly large. Remove the row")
        return np.asarray(values)

    def _texts(self, column: str) -> pd.Series:
        cells = self.frame[column]
        return cells.astype(object).where(cells.notna(), "").astype(str).str.strip()

    def _numbers_from_text(self, column: str, alike: Sequence[str]) -> Array:
        """Return a column of text as numbers, with NaN for the empty cells only."""
        text = self._texts(column)
        empty = text.str.lower().isin(spelt.MISSING).to_numpy()
        values = _floats(text)
        if alike or (np.isnan(values) & ~empty).any():
            text = _without_groups(_without_typography(text), [self._texts(other) for other in alike])
            values = _floats(self._with_decimal_points(text, column))
        self.refuse(np.isnan(values) & ~empty, column, "is not a number. Mend the cell, or remove the row")
        return values

    def _with_decimal_points(self, text: pd.Series, column: str) -> pd.Series:
        """Rewrite 1,234.5 and 1.234,5 as 1234.5. The whole column must show what its commas mean."""
        comma = text.str.contains(",").to_numpy()
        point = text.str.contains(".", regex=False).to_numpy()
        if not comma.any():
            return text
        commas_may_group = text.str.fullmatch(spelt.COMMAS_GROUP_THOUSANDS).to_numpy()[comma].all()
        if commas_may_group and point.any():
            return text.str.replace(",", "")
        if commas_may_group and self._delimiter == ",":
            self.refuse(comma, column, spelt.AMBIGUOUS_COMMA)
        decimal_point = point & ~text.str.fullmatch(spelt.POINTS_GROUP_THOUSANDS).to_numpy()
        cause = "has a decimal point, and other rows have a comma. Use one of the two"
        self.refuse(decimal_point, column, cause)
        return text.str.replace(".", "", regex=False).str.replace(",", ".")

    def flags(self, column: str) -> Array:
        """Return a column of true and false."""
        names = self.names(column, str.lower)
        known = np.array([name in _TRUE + _FALSE for name in names.categories])
        self.refuse(~known[names.codes], column, "is neither true nor false. Write true or false")
        flags: Array = np.array([name in _TRUE for name in names.categories])[names.codes]
        return flags

    def epochs(self, column: str) -> Array:
        """Return a column of timestamps or of whole numbers."""
        cells = self.frame[column]
        self.refuse(cells.isna(), column, "is missing. Fill it in, or remove the row")
        if cells.dtype.kind == "M" and cells.dt.tz is None:
            times = cells.to_numpy()
            self.refuse((times < _ERA[0]) | (times > _ERA[1]), column, "is no date of this era")
            return np.asarray(cells.to_numpy("datetime64[ns]"))
        if cells.dtype.kind in "iu":
            return np.asarray(cells.to_numpy(np.int64))
        codes, distinct = pd.factorize(cells)
        texts = [str(text).strip() for text in distinct]

        def fail(index: int, text: str) -> NoReturn:
            self.fail(int(np.argmax(codes == index)), f"{column} '{texts[index][:60]}' {text}")

        parsed: Array = parse_epochs(texts, fail)[codes]
        return parsed


def _without_typography(text: pd.Series) -> pd.Series:
    """Undo typeset minus signs, Fortran's 1D3, and blanks or apostrophes between thousands."""
    for pattern, plain in spelt.TYPOGRAPHY:
        text = text.str.replace(pattern, plain, regex=True)
    return text


def _without_groups(text: pd.Series, alike: list[pd.Series]) -> pd.Series:
    """Take out the commas, or the points, if a cell has two of them and so shows that they group digits."""
    for mark, other in ((",", "."), (".", ",")):
        group, fraction = re.escape(mark) + r"\d{3}", rf"({re.escape(other)}\d*)?"
        twice = rf"[+-]?[1-9]\d{{0,2}}({group}){{2,}}{fraction}"
        if any(cells.str.fullmatch(twice).any() for cells in (text, *alike)):
            is_grouped = text.str.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({group})+{fraction}")
            return text.where(~is_grouped, text.str.replace(mark, "", regex=False))
    return text


def _floats(text: pd.Series) -> Array:
    """Parse exactly, as Python would; NaN for what is no number."""
    valid = text.str.fullmatch(spelt.NUMBER).to_numpy(bool)
    digits = pa.array(text[valid].str.lstrip("+"), pa.large_string())
    values = np.full(len(text), np.nan)
    values[valid] = digits.cast(pa.float64()).to_numpy(zero_copy_only=False)
    return values


def _coded(cells: pd.Series) -> tuple[Array, pd.Index]:
    """Return each cell's code, and the distinct cells. A Parquet file's labels come with theirs."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return used_labels(cells.array)
    codes, distinct = pd.factorize(cells)
    return codes, distinct
