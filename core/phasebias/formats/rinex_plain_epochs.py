"""Follow a run of undamaged epochs in one step. `rinex_epochs` takes over wherever anything is unusual."""

from itertools import repeat

import numpy as np

from phasebias.formats.rinex_epoch_line import V2_NAMES_IN_A_LINE, Epoch
from phasebias.formats.rinex_header import Header
from phasebias.formats.rinex_text import Text
from phasebias.numerics import Array, kernel
from phasebias.times import SECOND

_AFTER_THE_DATE = np.frombuffer(b" _9 _9 _9.9999999  0__9", np.uint8)
"""Hour, minute, second, the flag 0 and the number of satellites. 9 is a digit, and _ a digit or a blank."""
_HOUR, _MINUTE, _SECOND, _SIZE = (1, 3), (4, 6), (7, 17), (20, 23)
"""Where those stand in it."""
_DATE_WIDTH, _V2_DATE_WIDTH = 12, 9
_TICKS_IN_THE_LAST_DIGIT = SECOND // 10**7
_BLANK, _ZERO, _NINE, _EITHER = b" 09_"
_LONGEST_RUN = 1024


@kernel
def _is_plain(data: Array, start: int, end: int) -> bool:
    """Say whether the bytes from `start` on are laid out as _AFTER_THE_DATE, in a line up to `end`."""
    if start + len(_AFTER_THE_DATE) > end:
        return False
    for column, expected in enumerate(_AFTER_THE_DATE):
        byte = data[start + column]
        is_digit = _ZERO <= byte <= _NINE
        if expected == _EITHER:
            follows_a_digit = _AFTER_THE_DATE[column - 1] == _EITHER and data[start + column - 1] != _BLANK
            fits = is_digit or (byte == _BLANK and not follows_a_digit)
        else:
            fits = is_digit if expected == _NINE else byte == expected
        if not fits:
            return False
    return True


@kernel
def _digits(data: Array, start: int, columns: tuple[int, int]) -> int:
    """Return the number that the digits in these columns make, as if there were no point."""
    number = 0
    for position in range(start + columns[0], start + columns[1]):
        if _ZERO <= data[position] <= _NINE:
            number = 10 * number + data[position] - _ZERO
    return number


@kernel
def _follow(
    data: Array, starts: Array, ends: Array, line: int, date_width: int, lines_each: int, out: Array
) -> int:
    """Fill rows of `out` with the line, the ticks since midnight and the size of epochs. Return how many.

    They go from `line` on, for as long as each is plain, has the first one's date, and starts where the one
    before it ends. `lines_each` is a satellite's lines in RINEX 2, and 0 in later versions.
    """
    first = starts[line]
    for found in range(len(out)):
        if line >= len(starts) or not _is_plain(data, starts[line] + date_width, ends[line]):
            return found
        for column in range(date_width):
            if data[starts[line] + column] != data[first + column]:
                return found
        start = starts[line] + date_width
        hour, minute = _digits(data, start, _HOUR), _digits(data, start, _MINUTE)
        second, size = _digits(data, start, _SECOND) * _TICKS_IN_THE_LAST_DIGIT, _digits(data, start, _SIZE)
        if hour >= 24 or minute >= 60 or second >= 60 * SECOND:
            return found
        out[found, 0], out[found, 1], out[found, 2] = line, (60 * hour + minute) * 60 * SECOND + second, size
        line += max(1, -(-size // V2_NAMES_IN_A_LINE)) + size * lines_each if lines_each else 1 + size
    return len(out)


def plain_epochs(text: Text, header: Header, first: Epoch) -> list[Epoch]:
    """Return `first`, and the plain epochs of its day that follow it. All but the last are surely whole."""
    date_width, lines_each = (
        (_DATE_WIDTH, 0) if header.version >= 3 else (_V2_DATE_WIDTH, header.lines_a_satellite)
    )
    rows = np.empty((_LONGEST_RUN, 3), np.int64)
    found = _follow(text.bytes, text.starts, text.ends, first.line, date_width, lines_each, rows)
    if found < 2 or first.flag or first.size != rows[0, 2]:
        return [first]
    midnight = first.time - int(rows[0, 1])
    lines, times, sizes = rows[:found].T
    return list(map(Epoch, lines.tolist(), (midnight + times).tolist(), repeat(0), sizes.tolist()))
