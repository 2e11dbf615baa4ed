"""Lanes from observable-specific biases (OSBs), each of which is subtracted from its observation.

With the OSBs L1, L2 of the phases and C1, C2 of the codes in seconds, our satellite biases in cycles are

    wide   = -(f1 L1 - f2 L2 - (f1 - f2) / (f1 + f2) (f1 C1 + f2 C2))
    narrow = -(f1^2 L1 - f2^2 L2) / (f1 - f2)

All satellites of a lane take the same tracking codes: another code's bias differs by nanoseconds.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasebias.formats.bias_sinex_rows import Bias
from phasebias.formats.records import FOREVER
from phasebias.numerics import Array
from phasebias.signals import Lane, Observable, lanes
from phasebias.storage.frames import stacked
from phasebias.times import DAY, SECOND

_CONSTANT = 1e-3
"""In cycles: a wide lane that varies by less than this varies only by the rounding of its OSBs."""
_SLOPE_STEP = 300
"""Seconds. A bias with a slope is followed in such steps."""
_LONGEST_SLOPE = 32 * DAY
_B2B = ("7D", "7P", "7Z")
"""BeiDou-3's own signal on the band on which BeiDou-2 sends B2I."""
_ZERO = Bias("OSB", "", "", "", 0, FOREVER, "ns", value=0.0, slope=0.0, line=0, time_system="GPS")
_ByCode = dict[str, list[Bias]]


@dataclass(frozen=True)
class _Steps:
    """One OSB through time, in seconds: `delay` + `slope` (t - `reference`) holds from `start` to `end`."""

    start: Array
    end: Array
    delay: Array
    slope: Array
    reference: Array
    line: Array

    @classmethod
    def of(cls, biases: list[Bias], hertz: float) -> "_Steps":
        """Sort the rows. Without any, one step holds at no time."""
        biases = sorted(biases, key=lambda bias: bias.start) or [_ZERO._replace(end=-SECOND)]
        unit = np.array([1e-9 if bias.unit == "ns" else 1 / hertz for bias in biases])
        return cls(
            start=np.array([bias.start for bias in biases]) // SECOND,
            end=np.array([bias.end for bias in biases]) // SECOND,
            delay=unit * [bias.value for bias in biases],
            slope=unit * [bias.slope for bias in biases],
            reference=np.array([bias.reference if bias.slope else 0 for bias in biases]) / SECOND,
            line=np.array([bias.line for bias in biases]),
        )

    def holding(self, times: Array) -> Array:
        """Return the step that holds at each time, or -1."""
        index = np.searchsorted(self.start, times, "right") - 1
        return np.where(times <= self.end[index], index, -1)


class _Spans(NamedTuple):
    """Lanes in cycles, from the tick `start` to the tick `end`, with a line of each. All are (spans,)."""

    start: Array
    end: Array
    wide: Array
    narrow: Array
    line: Array


@dataclass
class OsbLanes:
    """The lanes of a file, and what its user should know of them."""

    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    """As a `bias_table` has them."""
    lacking: dict[str, int] = field(default_factory=dict)
    """A satellite and an OSB for want of which it is left out, such as "G06 C1W", with a line near by."""
    on_other_signals: list[str] = field(default_factory=list)
    """The satellites that are left out since none of their phase biases is of our bands and codes."""
    without_codes: set[str] = field(default_factory=set)
    """The systems that have no code biases at all, so that those count as zero."""
    other_codes: dict[str, str] = field(default_factory=dict)
    """By our code, such as "G C1W": the one that the file has in its place, for all satellites."""
    unfollowed_slopes: list[int] = field(default_factory=list)
    """The lines with a slope over an open or a very long span. Their values count as constant."""


def osb_lanes(biases: Iterable[Bias]) -> OsbLanes:
    """Return the wide, extra-wide and narrow lanes that the OSBs give."""
    found = OsbLanes()
    systems: dict[str, dict[str, _ByCode]] = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for bias in biases:
        if bias.type != "OSB":
            continue
        if bias.slope and bias.end - bias.start > _LONGEST_SLOPE:
            found.unfollowed_slopes.append(bias.line)
            bias = bias._replace(slope=0.0)
        systems[bias.satellite[0]][bias.satellite][bias.first].append(bias.in_gps_time())
    found.rows = stacked(
        table for lane in lanes().values() for table in _lane_tables(lane, systems[lane.system], found)
    )
    accounted = {text.split()[0] for text in found.lacking} | set(
        found.rows["name"].unique() if len(found.rows) else []
    )
    found.on_other_signals = sorted(
        name
        for system in {lane.system for lane in lanes().values()}
        for name, by_code in systems[system].items()
        if name not in accounted and any(code.startswith("L") for code in by_code)
    )
    return found


def _lane_tables(lane: Lane, satellites: dict[str, _ByCode], found: OsbLanes) -> list[pd.DataFrame]:
    """Return the rows of one lane, and those of its narrow lane."""
    phases = [_chosen(observable, satellites) for observable in lane.phases]
    if not all(any(rows for _, rows in own.values()) for own in phases):
        return []
    if any(code.startswith("C") for by_code in satellites.values() for code in by_code):
        codes = [_chosen(observable, satellites) for observable in lane.codes]
    else:
        codes = [dict.fromkeys(satellites, ("", [_ZERO]))] * 2
        found.without_codes.add(lane.system)
    for observable, own in zip(lane.codes, codes, strict=True):
        for code in {code for code, _ in own.values()} - {"", observable.names[0]}:
            if code[1:] not in _B2B:
                found.other_codes[f"{lane.system} {observable.names[0]}"] = code
    grid = _slope_grid(bias for own in phases + codes for _, rows in own.values() for bias in rows)
    spans = {
        name: _spans_of(name, [own[name] for own in phases + codes], lane, grid, found)
        for name in satellites
        if any(own[name][1] for own in phases)
    }
    joined = _Spans(*map(np.concatenate, zip(*spans.values(), strict=True)))
    names = np.repeat(list(spans), [len(own.start) for own in spans.values()])

    def table(signal: str, values: Array) -> pd.DataFrame:
        columns = {"signal": signal, "epoch": joined.start, "end": joined.end, "name": names}
        return pd.DataFrame(columns | {"value": values, "sigma": np.nan, "line": joined.line})

    wide = _daily_where_constant(table(lane.name, joined.wide))
    return [wide, table(lane.narrow_name, joined.narrow)] if lane.name.endswith(":WL") else [wide]


def _chosen(observable: Observable, satellites: dict[str, _ByCode]) -> dict[str, tuple[str, list[Bias]]]:
    """Return, by satellite, the tracking code that counts and its rows, which may be none.

    Another phase serves only where the file shows that the two have the same biases.
    """
    b2b = tuple(name for name in observable.names if name[1:] in _B2B)
    others = tuple(name for name in observable.names if name not in b2b)
    usual = {names: _usual_code(names, satellites) for names in (b2b, others) if names}
    chosen = {}
    for satellite, by_code in satellites.items():
        names = b2b if any(name in by_code for name in b2b) else others
        code = usual[names]
        if code not in by_code and observable.is_phase:
            alike = (name for name in names if name in by_code and _are_alike(name, code, satellites))
            code = next(alike, code)
        chosen[satellite] = code, by_code.get(code, [])
    return chosen


def _usual_code(names: tuple[str, ...], satellites: dict[str, _ByCode]) -> str:
    """Return the first of the codes that at least half as many satellites have as have the commonest."""
    counts = Counter(name for by_code in satellites.values() for name in names if name in by_code)
    return next(name for name in names if 2 * counts[name] >= max(counts.values(), default=0))


def _are_alike(first: str, second: str, satellites: dict[str, _ByCode]) -> bool:
    both = [by_code for by_code in satellites.values() if first in by_code and second in by_code]
    return bool(both) and all(_course(own[first]) == _course(own[second]) for own in both)


def _course(rows: list[Bias]) -> set[tuple[int, int, float, float]]:
    return {(bias.start, bias.end, bias.value, bias.slope) for bias in rows}


def _slope_grid(biases: Iterable[Bias]) -> Array:
    """Return the seconds at which to cut a lane that has slopes. All its satellites are cut alike."""
    spans = {(bias.start // SECOND, bias.end // SECOND) for bias in biases if bias.slope}
    cuts = [np.arange(start, end + 1, _SLOPE_STEP) for start, end in spans]
    return np.unique(np.concatenate([np.empty(0, np.int64), *cuts]))


def _spans_of(
    satellite: str, chosen: list[tuple[str, list[Bias]]], lane: Lane, grid: Array, found: OsbLanes
) -> _Spans:
    """Return both lanes for each span over which the `chosen` L1, L2, C1 and C2 all hold."""
    f1, f2 = lane.hertz
    series = [_Steps.of(rows, hertz) for (_, rows), hertz in zip(chosen, (f1, f2, f1, f2), strict=True)]
    cuts = np.unique(np.concatenate([grid, *(edge for own in series for edge in (own.start, own.end + 1))]))
    starts, ends = cuts[:-1], cuts[1:] - 1
    index = np.array([own.holding(starts) for own in series])  # (4, spans)
    holds = index >= 0
    # Many satellites lack the third band of an extra-wide lane, and none a band of the wide lane.
    expected = holds[:2].any(axis=0) if lane.name.endswith(":WL") else holds[:2].all(axis=0)
    gaps = expected & ~holds & (ends > starts)  # a day may end at second 86399 or 86400
    for place in np.flatnonzero(gaps.any(axis=1)):
        span = int(np.argmax(gaps[place]))
        phase = int(np.argmax(holds[:2, span]))
        found.lacking.setdefault(
            f"{satellite} {chosen[place][0]}", int(series[phase].line[index[phase, span]])
        )
    whole = holds.all(axis=0)
    starts, ends, index = starts[whole], ends[whole], index[:, whole]
    middle = (starts + ends + 1) / 2
    l1, l2, c1, c2 = (
        own.delay[step] + own.slope[step] * (middle - own.reference[step])
        for own, step in zip(series, index, strict=True)
    )
    return _Spans(
        start=starts * SECOND,
        end=ends * SECOND,
        wide=-(f1 * l1 - f2 * l2 - (f1 - f2) / (f1 + f2) * (f1 * c1 + f2 * c2)),
        narrow=-(f1**2 * l1 - f2**2 * l2) / (f1 - f2),
        line=series[0].line[index[0]],
    )


def _daily_where_constant(wide: pd.DataFrame) -> pd.DataFrame:
    """Phase biases change with the narrow lane; a wide lane that stays put all day is one daily value."""
    if wide["name"].is_unique:
        return wide
    days = []
    for day, rows in wide.groupby(wide["epoch"] // DAY):
        values = rows.groupby("name")["value"]
        if rows["name"].duplicated().any() and (values.max() - values.min()).max() < _CONSTANT:
            last = max((day + 1) * DAY - SECOND, int(rows["end"].max()))
            rows = rows.drop_duplicates("name").assign(epoch=day * DAY, end=last)
        days.append(rows)
    return stacked(days)
