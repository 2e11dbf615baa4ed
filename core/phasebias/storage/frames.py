"""Data frames: columns of labels, joining without the loss of their types, and rows as plain data."""

import json
from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from phasebias.numerics import Array, kernel

_JSON_DIGITS = 15
"""The most decimals that pandas writes."""


def constant(name: str, rows: int) -> pd.Categorical:
    """Return a column that has one name in every row."""
    return pd.Categorical.from_codes(np.zeros(rows, np.int8), [name])


@kernel
def _mark(codes: Array, is_used: Array) -> None:
    for code in codes:
        is_used[code] = True


def _used(labels: pd.Categorical) -> Array:
    """Return a mask of the categories that some row has."""
    is_used = np.zeros(len(labels.categories) + 1, bool)  # the last stands for an empty cell
    _mark(labels.codes, is_used)
    return is_used[:-1]


def used_labels(labels: pd.Categorical) -> tuple[Array, pd.Index]:
    """Return each row's code, or -1 for an empty cell, among the categories that are used; and those.

    pandas' `remove_unused_categories` gives the same, by sorting all the rows.
    """
    is_used = _used(labels)
    if is_used.all():
        return labels.codes, labels.categories
    return np.append(np.cumsum(is_used) - 1, -1)[labels.codes], labels.categories[is_used]


def labels_in(column: pd.Series) -> list[object]:
    """Return the distinct labels that a column's rows have."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return list(column.dropna().unique())
    return list(compress(column.array.categories.tolist(), _used(column.array).tolist()))


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a table's rows as JSON would hold them: times as ISO text, and None for NaN."""
    text = frame.to_json(orient="records", date_format="iso", double_precision=_JSON_DIGITS)
    rows: list[dict[str, Any]] = json.loads(text)
    return rows


def stacked(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Return the rows of all `frames` in one. A column that is categorical in any of them stays so."""
    filled = _with_one_arc_type([frame for frame in frames if len(frame)])
    if not filled:
        return pd.DataFrame()
    if len(filled) == 1:
        return filled[0]
    types = _shared_categories(filled)
    columns = list(dict.fromkeys(name for frame in filled for name in frame))
    rows = pd.concat([_recast(frame, types) for frame in filled], ignore_index=True)
    return rows if list(rows) == columns else rows[columns]


def _recast(frame: pd.DataFrame, types: dict[str, pd.CategoricalDtype]) -> pd.DataFrame:
    """Return the frame with these types. `DataFrame.astype` would take all its other columns apart too."""
    recast = {name: _as_type(frame[name], types[name]) for name in types if name in frame}
    lacking = {
        name: pd.Categorical.from_codes(np.full(len(frame), -1), dtype=types[name], validate=False)
        for name in types
        if name not in frame
    }
    return frame.assign(**recast, **lacking)


def _as_type(column: pd.Series, labels: pd.CategoricalDtype) -> pd.Series | pd.Categorical:
    """Like `astype`, which takes five times as long to tell that two sets of categories differ."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return column.astype(labels)
    place = {label: code for code, label in enumerate(labels.categories.tolist())}
    recoded = [place.get(label, -1) for label in column.array.categories.tolist()]
    codes = np.array([*recoded, -1], np.min_scalar_type(-len(place) - 1)).take(column.array.codes)
    return pd.Categorical.from_codes(codes, dtype=labels, validate=False)


def _with_one_arc_type(frames: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Turn all arc labels into text if some are numbers and some are not."""
    if len({frame["arc"].dtype.kind for frame in frames if "arc" in frame}) <= 1:
        return frames
    return [frame.astype({"arc": str}) if "arc" in frame else frame for frame in frames]


def _shared_categories(frames: list[pd.DataFrame]) -> dict[str, pd.CategoricalDtype]:
    """Return, for each categorical column, a type that has the labels of all frames, sorted."""
    columns = {
        name for frame in frames for name in frame if isinstance(frame[name].dtype, pd.CategoricalDtype)
    }
    types = {}
    for name in columns:
        labels = {str(label) for frame in frames if name in frame for label in labels_in(frame[name])}
        types[name] = pd.CategoricalDtype(sorted(labels))
    return types
