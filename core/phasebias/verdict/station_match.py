"""Which of two solutions' stations are the same: by their names, or else by their arcs' times."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from phasebias.names import StationName
from phasebias.network.solution import STORED, Solution, tables_of
from phasebias.times import SECOND, is_timed, ticks

_SAME_TIMES = 0.8
"""Stations look alike if this share of the starts and ends of the poorer one's arcs are the other's too."""
_LONGEST_STEP = 900 * SECOND
_COLUMNS = ("receiver", "receiver_a", "receiver_b")


@dataclass(frozen=True)
class StationMatch:
    """The stations of solutions a and b. The mappings go from b's names to a's."""

    by_name: dict[str, str] = field(default_factory=dict)
    by_times: dict[str, str] = field(default_factory=dict)
    only_a: list[str] = field(default_factory=list)
    only_b: list[str] = field(default_factory=list)
    separate: bool = False
    """Both have stations, none is in common, and most do not even look alike."""

    @property
    def renaming(self) -> dict[str, str]:
        """The names of b that must change to become a's."""
        return {name: new for name, new in (self.by_name | self.by_times).items() if name != new}


def match_stations(a: Solution, b: Solution) -> StationMatch:
    """Return how the stations of two solutions' integers correspond."""
    names_a, names_b = _stations_of(a), _stations_of(b)
    if not names_a or not names_b:
        return StationMatch()
    by_name = match_names(names_a, names_b)
    only_a, only_b = sorted(names_a - set(by_name.values())), sorted(names_b - set(by_name))
    likeness = _likeness(a, b, only_a, only_b)
    alike = min(len({pair[side] for pair in likeness}) for side in (0, 1))
    have_times = len(a.ambiguities) > 0 and len(b.ambiguities) > 0  # double differences keep no arc's own
    separate = have_times and not by_name and 2 * alike < min(len(names_a), len(names_b))
    by_times = {} if separate else _each_others_best(likeness)
    return StationMatch(
        by_name,
        by_times,
        only_a=[name for name in only_a if name not in by_times.values()],
        only_b=[name for name in only_b if name not in by_times],
        separate=separate,
    )


def match_names(names_a: Iterable[str], names_b: Iterable[str]) -> dict[str, str]:
    """Return a's name for each of b's that has just one. The closest spellings are matched first."""
    left_a, left_b = set(names_a), set(names_b)
    matched = {name: name for name in left_a & left_b}
    parts = {name: StationName.of(name) for name in left_a ^ left_b}

    def first_monument(name: str) -> bool:
        return parts[name].monument[:2] in ("", "00")

    rules: list[Callable[[str, str], bool]] = [
        lambda a, b: parts[a] == parts[b],
        lambda a, b: parts[a].may_be(parts[b]) and first_monument(a) and first_monument(b),
        lambda a, b: parts[a].may_be(parts[b]),
    ]
    for fits in rules:
        left_a, left_b = left_a - set(matched.values()), left_b - set(matched)
        matched |= _each_others_best({(a, b): 1.0 for a in left_a for b in left_b if fits(a, b)})
    return matched


def _each_others_best(scores: Mapping[tuple[str, str], float]) -> dict[str, str]:
    """Return a's name by b's, for the pairs (a, b) that score higher than any other pair with either."""
    if not scores:
        return {}
    table = pd.Series(scores)
    alone_at_top = pd.Series(True, table.index)
    for side in (0, 1):
        top = table == table.groupby(level=side).transform("max")
        alone_at_top &= top & (top.groupby(level=side).transform("sum") == 1)
    return {b: a for a, b in table.index[alone_at_top]}


def _stations_of(solution: Solution) -> set[str]:
    tables = (solution.ambiguities, solution.differences)
    return {
        str(name)
        for table in tables
        for column in _COLUMNS
        if column in table
        for name in table[column].unique()
    }


def _likeness(a: Solution, b: Solution, only_a: list[str], only_b: list[str]) -> dict[tuple[str, str], float]:
    """Return, for the unmatched stations that look alike, the share of their arcs' times that both have."""
    if not (only_a and only_b and len(a.ambiguities) and len(b.ambiguities)):
        return {}
    events_a, events_b = _events(a.ambiguities, only_a), _events(b.ambiguities, only_b)
    step = max(_step(solution.ambiguities) for solution in (a, b))
    first = max(events["time"].min() for events in (events_a, events_b)) - step
    last = min(events["time"].max() for events in (events_a, events_b)) + step
    events_a, events_b = (events[events["time"].between(first, last)] for events in (events_a, events_b))
    both = _near_each_other(events_a, events_b, step)
    sizes_a, sizes_b = events_a["receiver"].value_counts(), events_b["receiver"].value_counts()
    found = both.groupby(["receiver_x", "receiver_y"]).agg(near=("event", "nunique"), exact=("exact", "sum"))
    return {
        (name_a, name_b): (near + exact) / 2 / max(sizes_a[name_a], sizes_b[name_b])
        for (name_a, name_b), near, exact in found.itertuples()
        if near >= _SAME_TIMES * min(sizes_a[name_a], sizes_b[name_b])
    }


def _step(arcs: pd.DataFrame) -> int:
    """Return the ticks between a solution's epochs, as far as its arcs' starts tell."""
    starts = ticks(arcs["start"])
    step = int(np.gcd.reduce(starts - starts.min()))
    return min(step or _LONGEST_STEP, _LONGEST_STEP) if is_timed(arcs["start"]) else 1


def _near_each_other(a: pd.DataFrame, b: pd.DataFrame, step: int) -> pd.DataFrame:
    """Return the events of a beside those of b that may be the same, but for how programs write times.

    A start may be rounded to another rate, and an end may be the last epoch, or the end of that.
    """
    a = a.assign(slot=a["time"] // step, event=np.arange(len(a)))
    b = pd.concat(b.assign(slot=b["time"] // step + shift) for shift in (-1, 0, 1))
    both = a.merge(b, on=["satellite", "edge", "slot"])
    apart = (both["time_x"] - both["time_y"]).abs()
    return both.assign(exact=apart == 0)[(apart < step) | ((apart == step) & (both["edge"] == "end"))]


def _events(arcs: pd.DataFrame, stations: list[str]) -> pd.DataFrame:
    """Return receiver, satellite, edge and time: a row for the start and the end of these stations' arcs."""
    own = arcs[arcs["receiver"].isin(stations)]
    names = own[["receiver", "satellite"]].astype(str)
    return pd.concat(names.assign(edge=edge, time=ticks(own[edge])) for edge in ("start", "end"))


def renamed(solution: Solution, names: Mapping[str, str]) -> Solution:
    """Return a solution with other `names` for some stations."""
    tables = tables_of(solution, STORED)
    for kind, table in tables.items():
        columns = {column: table[column].astype(str).replace(names) for column in _COLUMNS if column in table}
        if kind == "biases":
            name = table["name"].astype(str)
            columns["name"] = name.mask(table["kind"] == "receiver", name.map(names).fillna(name)).astype(
                "category"
            )
        elif kind == "parameters":
            columns["name"] = table["name"].replace(names)
        tables[kind] = table.assign(**columns)
    return Solution(**tables, info=solution.info)
