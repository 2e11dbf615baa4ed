"""The fields of RINEX observations, read straight from the bytes."""

import numpy as np

from phasebias.formats.rinex_text import FIELD_WIDTH, VALUE_WIDTH, Text
from phasebias.numerics import Array, kernel

_BLANK, _PLUS, _MINUS, _POINT, _ZERO, _SEVEN, _NINE = b" +-.079"
_DIGIT_BITS = 0x0F
"""They hold a digit's value, and 0 for a blank."""
_BEFORE, _WHOLE_PART, _DECIMALS, _AFTER, _UNREADABLE = range(5)
"""Where the reading of a field stands, in the order in which it can get there."""


@kernel
def _thousandths(data: Array, start: int) -> int:
    """Return the thousandths in a field of blanks, digits, a point and three decimals; -1 for any other.

    Nearly all fields are of that form. Reading them without a branch is several times faster.
    """
    point = start + VALUE_WIDTH - 4
    digits, is_usual, has_begun = 0, data[point] == _POINT, False
    for position in range(start, point):
        byte = data[np.uint64(position)]
        is_digit = (byte >= _ZERO) & (byte <= _NINE)
        is_usual &= is_digit | ((byte == _BLANK) & (not has_begun))
        has_begun |= is_digit
        digits = 10 * digits + (byte & _DIGIT_BITS)
    for position in range(point + 1, point + 4):
        byte = data[np.uint64(position)]
        is_usual &= (byte >= _ZERO) & (byte <= _NINE)
        digits = 10 * digits + (byte & _DIGIT_BITS)
    return digits if is_usual else -1


@kernel
def _any_value(data: Array, start: int, end: int) -> float:
    """Read the field that begins at `start`, in a line that stops at `end`, however it is written."""
    value_end = start + VALUE_WIDTH
    digits, scale, sign, state = 0, 1.0, 1.0, _BEFORE  # the value is sign * digits / scale
    for position in range(start, min(value_end, end)):
        byte = data[position]
        if _ZERO <= byte <= _NINE and state < _AFTER:
            digits = 10 * digits + (byte - _ZERO)
            state = max(state, _WHOLE_PART)
            scale *= 10.0 if state == _DECIMALS else 1.0
        elif byte == _BLANK:
            state = _AFTER if _BEFORE < state < _UNREADABLE else state
        elif byte == _POINT and state < _DECIMALS:
            state = _DECIMALS
        elif byte == _MINUS and state == _BEFORE:
            sign, state = -1.0, _WHOLE_PART
        elif byte == _PLUS and state == _BEFORE:
            state = _WHOLE_PART
        else:
            state = _UNREADABLE
    # A number without decimals, or without three where its line stops early, has lost digits.
    truncated = scale == 1.0 or (scale != 1000.0 and value_end > end)
    # A line may leave out its last fields, but not stop amid the digits of an earlier one.
    short_by = (start - end) % FIELD_WIDTH if start > end else 0
    is_cut_off = short_by > FIELD_WIDTH - VALUE_WIDTH and _MINUS <= data[end - 1] <= _NINE
    if state == _UNREADABLE or (digits != 0 and truncated) or is_cut_off:
        return np.inf
    return sign * digits / scale if digits else np.nan


@kernel
def _read(data: Array, starts: Array, ends: Array, lines: Array, places: Array) -> tuple[Array, Array]:
    """Go record by record, so that each line comes from memory once."""
    values, flags = np.empty((len(places), len(lines))), np.empty((len(places), len(lines)), np.uint8)
    for row in range(len(lines)):
        for field in range(len(places)):
            line = lines[row] + places[field, 0]
            start, end = starts[line] + places[field, 1], ends[line]
            value_end = start + VALUE_WIDTH
            is_filled = value_end <= end and data[value_end - 1] != _BLANK
            usual = _thousandths(data, start) if is_filled else -1
            values[field, row] = usual / 1000.0 if usual > 0 else _any_value(data, start, end)
            has_flag = value_end < end and _ZERO <= data[value_end] <= _SEVEN
            flags[field, row] = data[value_end] - _ZERO if has_flag else 0
    return values, flags


def read_fields(text: Text, lines: Array, places: list[tuple[int, int]]) -> tuple[Array, Array]:
    """Return the values and the flags, (places, lines), of the records that start at `lines`.

    A place is so many lines down and so many bytes in. A blank or zero field gives NaN, and an
    unreadable one inf.
    """
    return _read(text.bytes, text.starts, text.ends, lines, np.array(places, np.int64).reshape(-1, 2))
