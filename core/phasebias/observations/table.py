"""The observations table: checked, in order, with `signal` and `arc` filled in."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from phasebias.formats.plain_table import Table
from phasebias.formats.records import APPLIED_PRODUCT
from phasebias.messages import InputError, log
from phasebias.names import satellite_name, signal_name
from phasebias.numerics import Array, run_starts
from phasebias.observations.identity import in_one_spelling, with_receivers_renamed
from phasebias.observations.phase_columns import typed_phase_columns
from phasebias.storage.frames import stacked
from phasebias.times import duration, is_timed, ticks

LABELS = ("signal", "receiver", "satellite")
_FIRST_COLUMNS = ("epoch", "receiver", "satellite", "value", "sigma", "arc", "signal")
_MADE_FROM, _RINEX = "made_from", "rinex"
_SMALLEST_SIGMA = 1e-9
_GAP_IN_STEPS = 1.25
"""A pause of more than this many of a receiver's usual steps ends an arc: jitter stays below it."""


def _typed(table: Table) -> pd.DataFrame:
    """Return the columns of observations that a table has, checked and in our types."""
    table.require("observations", "epoch", "receiver", "satellite", "value")
    columns = {
        "epoch": table.epochs("epoch"),
        "receiver": table.names("receiver"),
        "satellite": table.names("satellite", satellite_name),
        "value": table.numbers("value"),
        "signal": table.names("signal", signal_name, "default"),
    }
    for name in ("sigma", "ionosphere_free_sigma"):
        if table.filled(name):
            columns[name] = table.numbers(name, optional=name != "sigma")
            cause = "must be above zero (at least 1e-9). Give its deviation, or remove the row"
            table.refuse(columns[name] < _SMALLEST_SIGMA, name, cause)
    if table.filled("arc"):
        columns["arc"] = table.arc_labels()
    for name in ("elevation", "ionosphere_free"):
        if table.filled(name):
            columns[name] = table.numbers(name, optional=True)
    if table.filled(APPLIED_PRODUCT):
        products = table.frame[APPLIED_PRODUCT]
        columns[APPLIED_PRODUCT] = pd.Categorical(products.where(products != ""))
    if table.filled(_MADE_FROM):
        columns[_MADE_FROM] = pd.Categorical.from_codes(
            (table.frame[_MADE_FROM] == _RINEX).to_numpy(np.int8, na_value=0) - 1, [_RINEX]
        )
    return pd.DataFrame(columns | typed_phase_columns(table), copy=False)


def label_codes(frame: pd.DataFrame, *columns: str) -> Array:
    """Return one small integer for each combination of labels, in the order of their names."""
    sizes = [len(frame[column].cat.categories) for column in columns]
    # The smallest signed type that holds every combination, since NumPy sorts short integers fastest.
    small = np.min_scalar_type(-int(np.prod(sizes, dtype=float)))
    codes = np.zeros(len(frame), small)
    for column, size in zip(columns, sizes, strict=True):
        radix = small.type(min(size, np.iinfo(small).max))  # clipped only while all codes are still 0
        codes = codes * radix + frame[column].array.codes.astype(small)
    return codes


def numbered_within(new: Array, new_group: Array) -> Array:
    """Number runs of rows from 0 within each group. The masks mark the first row of each run and group."""
    number = np.cumsum(new)
    within: Array = number - np.maximum.accumulate(np.where(new_group, number, 0))
    return within


def usual_steps(group: Array, times: Array) -> Array:
    """Return each group's median step between its distinct `times`, which are sorted; 0 if it has none."""
    order = np.argsort(group, kind="stable")
    group, times = group[order], times[order]
    steps = np.zeros(int(group.max()) + 1, np.int64)
    starts = np.flatnonzero(run_starts(group))
    for first, own in zip(starts, np.split(times, starts[1:]), strict=True):
        gaps = np.diff(own)
        gaps = np.sort(gaps[gaps > 0])
        if len(gaps):
            steps[group[first]] = gaps[(len(gaps) - 1) // 2]
    return steps


def _cut_arcs(frame: pd.DataFrame, max_gap: str | float | None) -> Array:
    """Number each pair's arcs from 0, with a new one after each gap."""
    times = ticks(frame["epoch"])
    by_time = np.argsort(times, kind="stable")
    if max_gap is None:
        receiver = label_codes(frame, "signal", "receiver")
        limit = _GAP_IN_STEPS * usual_steps(receiver[by_time], times[by_time])[receiver]
    else:
        limit = np.full(len(frame), duration(max_gap, is_timed(frame["epoch"]), "--max-gap"))
    pair = label_codes(frame, *LABELS)
    order = by_time[np.argsort(pair[by_time], kind="stable")]
    new_pair = run_starts(pair[order])
    after_gap = np.diff(times[order], prepend=0) > limit[order]
    arcs = np.empty(len(frame), np.int64)
    arcs[order] = numbered_within(new_pair | after_gap, new_pair)
    return arcs


def _joined_with_arcs(frames: list[pd.DataFrame], max_gap: str | float | None) -> pd.DataFrame:
    """Join the tables and label their arcs. An arc runs on across tables only if none has labels."""
    if not any("arc" in frame for frame in frames):
        frame = stacked(frames)
        return frame.assign(arc=_cut_arcs(frame, max_gap))
    frames = [frame if "arc" in frame else frame.assign(arc=_cut_arcs(frame, max_gap)) for frame in frames]
    if len(frames) > 1 and _share_arc_labels(frames):
        log.warning("Several tables use the same arc labels for a pair. Each table's arcs were kept apart.")
        frames = [
            frame.assign(arc=f"{number}:" + frame["arc"].astype(str))
            for number, frame in enumerate(frames, 1)
        ]
    return stacked(frames)


def _share_arc_labels(frames: list[pd.DataFrame]) -> bool:
    arcs = pd.concat([frame[[*LABELS, "arc"]].drop_duplicates().astype(str) for frame in frames])
    return bool(arcs.duplicated().any())


def _at_their_places(frame: pd.DataFrame, stations: Mapping[str, str]) -> pd.DataFrame:
    """Give some stations new names, with all their receivers."""
    parts = (name.partition("/") for name in frame["receiver"].cat.categories)
    names = {
        old + slash + rest: stations[old] + slash + rest for old, slash, rest in parts if old in stations
    }
    return with_receivers_renamed(frame, names) if names else frame


def clean_observations(
    tables: list[Table],
    max_gap: str | float | None = None,
    renamed: Mapping[Path, Mapping[str, str]] | None = None,
) -> pd.DataFrame:
    """Return the rows of all `tables`, sorted by signal, epoch, receiver and satellite.

    `renamed` has new names for some stations, by their table's file.
    """
    frames = [
        _at_their_places(_typed(table), (renamed or {}).get(table.path or Path(), {})) for table in tables
    ]
    if len({is_timed(frame["epoch"]) for frame in frames}) > 1:
        raise InputError("Some inputs have timestamps and others count their epochs. Use one kind in all.")
    frame = _joined_with_arcs(in_one_spelling(frames), max_gap)
    _check_sigmas(frame)
    frame = _in_order(frame, tables)
    first = [name for name in _FIRST_COLUMNS if name in frame]
    return frame[first + [name for name in frame if name not in first]]


def _check_sigmas(frame: pd.DataFrame) -> None:
    """Refuse a signal of which only some rows have a sigma."""
    if "sigma" not in frame or not frame["sigma"].hasnans:
        return
    signal = frame["signal"].cat.codes
    share_missing = np.bincount(signal, frame["sigma"].isna()) / np.bincount(signal)
    if ((share_missing > 0) & (share_missing < 1)).any():
        raise InputError("Only some of a signal's tables have a sigma column. Give it in all, or in none.")


def _in_order(frame: pd.DataFrame, tables: list[Table]) -> pd.DataFrame:
    """Sort the joined rows of `tables`, and refuse the earliest that repeats another."""
    pair, signal = label_codes(frame, "receiver", "satellite"), frame["signal"].cat.codes.to_numpy()
    keys = [pair, ticks(frame["epoch"]), signal]  # the last counts most, as in np.lexsort
    if _strictly_rising(keys):
        return frame
    order = np.lexsort(keys)
    repeated = np.flatnonzero(~run_starts(*(key[order] for key in keys)))
    if len(repeated):
        earliest = repeated[np.argmin(order[repeated])]
        _refuse_duplicate(tables, int(order[earliest - 1]), int(order[earliest]))
    return frame.take(order).reset_index(drop=True)


def _strictly_rising(keys: list[Array]) -> bool:
    """Say whether rows are sorted and distinct already, which costs far less than sorting them."""
    rising = np.zeros(len(keys[0]) - 1, bool)
    for key in keys:
        rising = (key[1:] > key[:-1]) | ((key[1:] == key[:-1]) & rising)
    return bool(rising.all())


def _refuse_duplicate(tables: list[Table], original: int, duplicate: int) -> None:
    """Raise an error that locates two rows, given by their positions among the rows of all `tables`."""
    starts = np.cumsum([0] + [len(table) for table in tables])
    original_table, duplicate_table = np.searchsorted(starts, [original, duplicate], "right") - 1
    place = tables[original_table].where(original - starts[original_table])
    if original_table != duplicate_table:
        place += f" of {tables[original_table].path or 'another input'}"
    tables[duplicate_table].fail(
        duplicate - starts[duplicate_table],
        f"a duplicate of {place}, with the same epoch, receiver and satellite. Remove one",
    )


def marked_as_from_rinex(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with a column that says so, and that stays with them in any file or selection."""
    return frame.assign(**{_MADE_FROM: pd.Categorical.from_codes(np.zeros(len(frame), np.int8), [_RINEX])})


def made_from_rinex(frame: pd.DataFrame) -> bool:
    """Say whether all these rows are wide or extra-wide lanes that were formed from codes and phases."""
    return _MADE_FROM in frame and bool((frame[_MADE_FROM] == _RINEX).all())
