"""Other programs' float ambiguities, as rows of words between blanks."""

import csv
import io
from collections.abc import Sequence

import numpy as np
import pandas as pd

from phasebias.formats.text_rows import EARLIEST, LATEST, TextRows
from phasebias.names import satellite_name
from phasebias.times import DAY, MJD_OF_1970

MJD = (EARLIEST // DAY + MJD_OF_1970, LATEST // DAY + MJD_OF_1970)
AMBIGUITY = (-1e10, 1e10)
"""A phase may start anywhere, but has no more digits than these in RINEX."""
SIGMA = (0.0, 1e10)
Limits = dict[str, tuple[float, float] | None]
"""The columns in their order, each with its plausible range; None for one of names."""


def ambiguity_columns(text: TextRows, lines: Sequence[int], columns: Limits) -> pd.DataFrame:
    """Return the sound rows among these `lines`, indexed by line, and enter the others as damage."""
    frame = _split_on_blanks([text.lines[line - 1] for line in lines], columns).set_axis(list(lines))
    spellings = {given: satellite_name(str(given)) for given in frame["satellite"].unique()}
    names = {given: name for given, name in spellings.items() if len(name) == 3 and name[1:].isdigit()}
    frame["satellite"] = frame["satellite"].map(names)
    limits = {name: limit for name, limit in columns.items() if limit}
    for name, kind in frame.dtypes.items():
        if name in limits and kind != np.float64:
            frame[name] = pd.to_numeric(frame[name], errors="coerce").astype(float)
    sound = frame.notna().to_numpy().all(axis=1)
    for line in frame.index[~sound]:
        text.unreadable(line)
    for name, (least, most) in limits.items():
        values = frame[name].to_numpy()
        for row in np.flatnonzero(sound & ((values < least) | (values > most))).tolist():
            what = f"the {name.replace('_', ' ')} {values[row]:g} is not plausible. Left out its row"
            text.damage.add(lines[row], what)
            sound[row] = False
    return frame if sound.all() else frame[sound]


def _split_on_blanks(rows: list[str], columns: Limits) -> pd.DataFrame:
    """Return the first words of each row, with NaN for those that it lacks."""
    frame = pd.read_csv(
        io.StringIO("\n".join([" ".join(columns), *rows]).replace("\x00", "?")),
        sep=r"\s+",
        dtype={name: str for name, limit in columns.items() if limit is None},
        keep_default_na=False,
        na_values=[""],
        skip_blank_lines=False,
        index_col=False,
        quoting=csv.QUOTE_NONE,
        usecols=range(len(columns)),
        low_memory=False,
    )
    return frame.reindex(np.arange(len(rows)))


def each_once(rows: pd.DataFrame, key: list[str], text: TextRows) -> pd.DataFrame:
    """Return the first row of each `key`, and warn of the file's damage. Refuse a file that has no row."""
    repeated = rows.duplicated(key) if len(rows) else pd.Series(dtype=bool)
    for line in repeated.index[repeated]:
        text.damage.add(line, f"{rows['satellite'][line]} has a row for this time already. Kept the first")
    if not len(rows):
        raise text.damage.refusal("the file has no ambiguities", "Give another")
    text.damage.warn()
    return rows[~repeated]
