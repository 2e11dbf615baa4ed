"""One station's codes and phases as RINEX 3.04, in GPS time. The rows are formatted as arrays of bytes."""

from collections.abc import Iterable, Sequence

import numpy as np

from phasebias.formats.records import Records
from phasebias.formats.writers.header_lines import (
    comment_records,
    date_of,
    program_record,
    record,
    seconds_of,
    system_letter,
)
from phasebias.numerics import Array
from phasebias.times import SECOND

_BLANK, _ZERO = ord(" "), ord("0")
_NAME, _VALUE, _FIELD = 3, 14, 16
"""Widths: of a satellite's name; of a value, F14.3; and of that with its two flags."""
_DECIMALS = 3
_LOWEST, _HIGHEST = -999_999_999.999, 9_999_999_999.999
_EPOCH_WIDTH = 35
_TYPES_IN_A_LINE = 13


def observation_bytes(systems: Sequence[Records], receiver: str, comments: Iterable[str] = ()) -> bytes:
    """Return the file, from one `Records` for each system. The first gives the station and its antenna."""
    time = np.concatenate([records.time for records in systems])
    epochs, sizes = np.unique(time, return_counts=True)
    width = max(_EPOCH_WIDTH, _NAME + _FIELD * max(len(records.values) for records in systems))
    lines = np.vstack([_epoch_lines(epochs, sizes, width), *(_rows(records, width) for records in systems)])
    in_order = np.argsort(np.concatenate([epochs, time]), kind="stable")  # an epoch's line comes first
    header = "\n".join([*_header(systems, receiver, epochs, comments), ""])
    return header.encode("ascii") + _joined(lines[in_order])


def _header(systems: Sequence[Records], receiver: str, epochs: Array, comments: Iterable[str]) -> list[str]:
    first, mounting = systems[0], systems[0].mounting
    east, north, up = mounting.eccentricity
    letter = system_letter(records.system for records in systems)
    lines = [
        record(f"{3.04:9.2f}{'':11}{'OBSERVATION DATA':20}{letter}", "RINEX VERSION / TYPE"),
        program_record("", None),
        *comment_records(comments),
        record(first.station, "MARKER NAME"),
        record("", "OBSERVER / AGENCY"),
        record(f"{'':20}{receiver}", "REC # / TYPE / VERS"),
        record(f"{mounting.serial:20}{mounting.kind:16}{mounting.radome}", "ANT # / TYPE"),
        record("".join(f"{value:14.4f}" for value in np.nan_to_num(first.position)), "APPROX POSITION XYZ"),
        record(f"{up:14.4f}{east:14.4f}{north:14.4f}", "ANTENNA: DELTA H/E/N"),
    ]
    for records in systems:
        lines += _type_records(records.system, list(records.values))
    if len(epochs) > 1:
        lines.append(record(f"{np.diff(epochs).min() / SECOND:10.3f}", "INTERVAL"))
    lines += [record(_date(epochs[0]), "TIME OF FIRST OBS"), record(_date(epochs[-1]), "TIME OF LAST OBS")]
    for records in systems:
        lines += [record(f"{records.system} {name}", "SYS / PHASE SHIFT") for name in records.flags]
    return [*lines, record("", "END OF HEADER")]


def _type_records(system: str, names: list[str]) -> list[str]:
    lines = []
    for first in range(0, len(names), _TYPES_IN_A_LINE):
        start = "" if first else f"{system}{len(names):5}"
        listed = " ".join(names[first : first + _TYPES_IN_A_LINE])
        lines.append(record(f"{start:7}{listed}", "SYS / # / OBS TYPES"))
    return lines


def _date(time: int) -> str:
    date = date_of(time)
    day = f"{date.year:6}{date.month:6}{date.day:6}"
    return f"{day}{date.hour:6}{date.minute:6}{seconds_of(date):13.7f}     GPS"


def _epoch_lines(epochs: Array, sizes: Array, width: int) -> Array:
    """Return (epochs, width) bytes."""
    lines = [
        f"> {date:%Y %m %d %H %M}{seconds_of(date):11.7f}  0{size:3}".ljust(width)
        for date, size in zip(map(date_of, epochs.tolist()), sizes.tolist(), strict=True)
    ]
    return np.frombuffer("".join(lines).encode("ascii"), np.uint8).reshape(-1, width)


def _rows(records: Records, width: int) -> Array:
    """Return (rows, width) bytes."""
    rows = np.full((len(records.time), width), _BLANK, np.uint8)
    rows[:, 0] = ord(records.system)
    rows[:, 1], rows[:, 2] = _ZERO + records.number // 10, _ZERO + records.number % 10
    for index, (name, values) in enumerate(records.values.items()):
        start = _NAME + _FIELD * index
        rows[:, start : start + _VALUE] = _fixed_point(values)
        if name in records.flags:
            rows[:, start + _VALUE] = np.where(records.flags[name], _ZERO + records.flags[name], _BLANK)
    return rows


def _fixed_point(values: Array) -> Array:
    """Return each value as F14.3, (values, 14) bytes. NaN is blank."""
    if ((values < _LOWEST) | (values > _HIGHEST)).any():
        raise ValueError("an observation does not fit its 14 columns")
    left = np.rint(np.abs(np.nan_to_num(values)) * 10**_DECIMALS).astype(np.int64)
    owes_sign = (values < 0) & (left > 0)
    point = _VALUE - _DECIMALS - 1
    text = np.empty((_VALUE, len(values)), np.uint8)
    for column in reversed(range(_VALUE)):
        if column == point:
            text[column] = ord(".")
            continue
        is_digit = (left > 0) | (column >= point - 1)
        left, digit = np.divmod(left, 10)
        text[column] = np.where(is_digit, _ZERO + digit, np.where(owes_sign, ord("-"), _BLANK))
        owes_sign &= is_digit
    text[:, np.isnan(values)] = _BLANK
    return text.T


def _joined(lines: Array) -> bytes:
    """Return (lines, width) bytes as text, without the blanks at the lines' ends."""
    filled = np.logical_or.accumulate(lines[:, ::-1] != _BLANK, axis=1)[:, ::-1]
    ends = np.full((len(lines), 1), ord("\n"), np.uint8)
    text: bytes = np.hstack([lines, ends])[np.hstack([filled, ends > 0])].tobytes()
    return text
