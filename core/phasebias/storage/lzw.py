"""Unpack the `.Z` files of Unix's compress, in which the archives keep their older data.

Each code stands for an earlier string and the byte after it. Both are already side by side in the output,
so a string is copied from there in one piece. That is several times faster than following the chain of codes.
"""

import numpy as np

from phasebias.numerics import Array, kernel

_HEADER = 3
_WIDEST_MASK, _MAY_CLEAR = 0x1F, 0x80
"""The header's last byte gives the bits of the widest code, and says whether the table may start over."""
_NARROWEST, _WIDEST = 9, 16
_BYTES = _CLEAR = 256
_GROUP = 8
"""Codes are written in groups of eight. The rest of a group is skipped when their width changes."""
_SHORT = 8
"""So many bytes are always copied, which spares most strings a loop. Later strings overwrite the surplus."""
_USUAL_EXPANSION = 5
_CORRUPT = -1


@kernel
def _unpack(data: Array, widest: int, may_clear: bool, limit: int, out: Array) -> int:
    """Fill `out` as far as it goes, and return the whole size, or the first beyond `limit`.

    `data` are the codes, with two more bytes after them.
    """
    start, length = np.zeros(1 << widest, np.int64), np.ones(1 << widest, np.int64)
    first_free = _BYTES + 1 if may_clear else _BYTES
    free, width, bit, read, size, previous = first_free, _NARROWEST, 0, 0, 0, 0
    while size <= limit:
        if free >= 1 << width and (width < widest or width == _NARROWEST):
            bit, read, width = bit + -read % _GROUP * width, 0, width + 1
        if bit + width > 8 * (len(data) - 2):
            break
        at = np.uint64(bit >> 3)
        word = (
            np.int64(data[at])
            | np.int64(data[at + np.uint64(1)]) << 8
            | np.int64(data[at + np.uint64(2)]) << 16
        )
        code = word >> (bit & 7) & (1 << width) - 1
        bit, read = bit + width, read + 1
        if may_clear and code == _CLEAR and size:
            bit += -read % _GROUP * width
            free, width, read, previous = first_free, _NARROWEST, 0, 0
            continue
        if previous and free < len(start):
            start[free], length[free] = size - previous, previous + 1
            free += 1
        if code >= (free if previous else _BYTES):
            return _CORRUPT
        previous = length[np.uint64(code)]
        if size + previous + _SHORT <= len(out):
            if code < _BYTES:
                out[size] = code
            else:
                source = start[np.uint64(code)]
                for offset in range(_SHORT):
                    out[np.uint64(size + offset)] = out[np.uint64(source + offset)]
                for offset in range(_SHORT, previous):
                    out[np.uint64(size + offset)] = out[np.uint64(source + offset)]
        size += previous
    return size


def uncompressed(packed: bytes, limit: int) -> bytes:
    """Return the content, up to a little over `limit` bytes. Raises ValueError if it is corrupt.

    The format has no end mark, so a file that is cut off gives its start without a sign.
    """
    if len(packed) < _HEADER or not _NARROWEST <= packed[2] & _WIDEST_MASK <= _WIDEST:
        raise ValueError("its header is not that of compress")
    codes = np.frombuffer(packed[_HEADER:] + b"\0\0", np.uint8)
    room = _USUAL_EXPANSION * len(packed)
    while True:
        out = np.empty(room + _SHORT, np.uint8)
        size = _unpack(codes, packed[2] & _WIDEST_MASK, bool(packed[2] & _MAY_CLEAR), limit, out)
        if size == _CORRUPT:
            raise ValueError("corrupt input")
        if size <= room:
            return out[:size].tobytes()
        room = size
