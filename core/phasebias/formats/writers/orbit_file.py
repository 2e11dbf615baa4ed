"""Precise orbits, with the satellite clocks beside them, as SP3-d in GPS time."""

from collections.abc import Iterable

import numpy as np

from phasebias.formats.records import PreciseOrbits
from phasebias.formats.writers.header_lines import date_of, seconds_of, system_letter
from phasebias.numerics import Array
from phasebias.times import DAY, GPS_START, MJD_OF_1970, SECOND

_NAMES_IN_A_LINE, _FEWEST_NAME_LINES = 17, 5
_FEWEST_COMMENTS = 4
_NO_POSITION, _NO_CLOCK = (0.0, 0.0, 0.0), 999_999.999999
_UNUSED_LINES = [
    "%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
    *["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2,
    *["%i    0    0    0    0      0      0      0      0         0"] * 2,
]


def orbit_text(product: PreciseOrbits, comments: Iterable[str] = ()) -> str:
    """Return the file's text. It has every satellite at every epoch, with the format's marks for gaps."""
    names = sorted(product.orbits)
    times = np.unique(np.concatenate([orbit.times for orbit in product.orbits.values()]))
    rows = [_rows(product, name, times) for name in names]
    lines = _header(product, names, times, comments)
    for time, at_epoch in zip(times, zip(*rows, strict=True), strict=True):
        lines += [f"*  {_epoch(time)}", *at_epoch]
    return "\n".join([*lines, "EOF", ""])


def _epoch(time: int) -> str:
    date = date_of(time)
    return f"{date.year:4}{date.month:3}{date.day:3}{date.hour:3}{date.minute:3}{seconds_of(date):12.8f}"


def _header(product: PreciseOrbits, names: list[str], times: Array, comments: Iterable[str]) -> list[str]:
    origin, first = product.origin, int(times[0])
    week, in_week = divmod(first - GPS_START, 7 * DAY)
    day, in_day = divmod(first, DAY)
    step = np.diff(times).min() / SECOND if len(times) > 1 else 0.0
    notes = [f"PCV:{origin.antenna_model}"] if origin.antenna_model.generation else []
    notes += comments
    notes += [""] * (_FEWEST_COMMENTS - len(notes))
    return [
        f"#dP{_epoch(first)} {len(times):7} ORBIT {origin.frame:5.5} FIT {origin.centre:>4.4}",
        f"## {week:4} {in_week / SECOND:15.8f} {step:14.8f} {day + MJD_OF_1970:5} {in_day / DAY:15.13f}",
        *_satellite_lines(names),
        f"%c {system_letter(names):2} cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        *_UNUSED_LINES,
        *(f"/* {note}" for note in notes),
    ]


def _satellite_lines(names: list[str]) -> list[str]:
    """Return the list of satellites, and that of their accuracies, which are all unknown."""
    size = max(_FEWEST_NAME_LINES, -(-len(names) // _NAMES_IN_A_LINE))
    padded = np.array(names + ["  0"] * (size * _NAMES_IN_A_LINE - len(names))).reshape(size, -1)
    starts = [f"+  {len(names):3}   "] + ["+        "] * (size - 1)
    listed = [start + "".join(line) for start, line in zip(starts, padded, strict=True)]
    return listed + ["++       " + "  0" * _NAMES_IN_A_LINE] * size


def _rows(product: PreciseOrbits, name: str, times: Array) -> list[str]:
    """Return one satellite's row for each time: kilometres and microseconds."""
    orbit, clock = product.orbits[name], product.clocks.get(name)
    positions = dict(zip(orbit.times.tolist(), (orbit.positions / 1e3).tolist(), strict=True))
    clocks = dict(zip(clock.times.tolist(), (clock.seconds * 1e6).tolist(), strict=True)) if clock else {}
    rows = []
    for time in times.tolist():
        x, y, z = positions.get(time, _NO_POSITION)
        rows.append(f"P{name}{x:14.6f}{y:14.6f}{z:14.6f}{clocks.get(time, _NO_CLOCK):14.6f}")
    return rows
