"""Join data frames without losing the types of their labels."""

from collections.abc import Iterable

import pandas as pd


def stacked(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Return the rows of all `frames` in one. A column that is categorical in any of them stays so."""
    filled = _with_one_arc_type([frame for frame in frames if len(frame)])
    if not filled:
        return pd.DataFrame()
    if len(filled) == 1:
        return filled[0]
    types = _shared_categories(filled)
    return pd.concat([_recast(frame, types) for frame in filled], ignore_index=True)


def _recast(frame: pd.DataFrame, types: dict[str, pd.CategoricalDtype]) -> pd.DataFrame:
    """Return the frame with these types. `DataFrame.astype` would take all its other columns apart too."""
    return frame.assign(**{name: frame[name].astype(types[name]) for name in types if name in frame})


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
        labels = {str(label) for frame in frames if name in frame for label in frame[name].dropna().unique()}
        types[name] = pd.CategoricalDtype(sorted(labels))
    return types
