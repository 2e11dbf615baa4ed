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
_WORD = 8
"""So many bytes are copied at once. Later strings overwrite the surplus."""
_LENGTH_BITS = 20
_LENGTH_MASK = (1 << _LENGTH_BITS) - 1
"""A string is one number: its place in the output, and below that its length. One of a byte has that for
its place."""
_BATCH = 2048
_USUAL_EXPANSION = 5
_CORRUPT = -1


def _words(data: Array) -> Array:
    """Return a view with the eight bytes from each of these on, as one number, the first byte lowest."""
    return np.ndarray(len(data) - _WORD + 1, "<i8", data, strides=(1,))


@kernel
def _copy(strings: Array, size: int, out: Array, words: Array) -> int:
    """Write strings to `out`, whose `_words` are given too, from `size` on. Return the size after them."""
    for string in strings:
        source, length = string >> _LENGTH_BITS, string & _LENGTH_MASK
        if size + length + _WORD <= len(out):
            is_a_byte = length == 1
            first = words[np.uint64(0 if is_a_byte else source)]
            words[np.uint64(size)] = source if is_a_byte else first
            for offset in range(_WORD, length, _WORD):
                words[np.uint64(size + offset)] = words[np.uint64(source + offset)]
            if (source + length > size) & (length > 1):  # the newest string ends in its own first byte
                out[np.uint64(size + length - 1)] = out[np.uint64(size)]
        size += length
    return size


@kernel
def _unpack(
    codes: Array, bits: int, widest: int, may_clear: bool, limit: int, out: Array, words: Array
) -> int:
    """Fill `out` as far as it goes, and return the whole size, or the first beyond `limit`.

    `codes` are the `_words` of so many `bits`. Strings are looked up in batches and then copied, since the
    processor can overlap the waits for memory only within either step.
    """
    strings = np.arange(1 << widest) << _LENGTH_BITS | 1
    batch, waiting, copied = np.empty(_BATCH, np.int64), 0, 0
    first_free = _BYTES + 1 if may_clear else _BYTES
    free, width, bit, read, size, previous = first_free, _NARROWEST, 0, 0, 0, 0
    while size <= limit:
        if free >= 1 << width and (width < widest or width == _NARROWEST):
            bit, read, width = bit + -read % _GROUP * width, 0, width + 1
        if bit + width > bits:
            break
        code = codes[np.uint64(bit >> 3)] >> (bit & 7) & (1 << width) - 1
        bit, read = bit + width, read + 1
        if may_clear and code == _CLEAR and size:
            bit += -read % _GROUP * width
            free, width, read, previous = first_free, _NARROWEST, 0, 0
            continue
        if previous and free < len(strings):
            strings[np.uint64(free)] = size - previous << _LENGTH_BITS | previous + 1
            free += 1
        if code >= (free if previous else _BYTES):
            return _CORRUPT
        string = batch[np.uint64(waiting)] = strings[np.uint64(code)]
        previous, waiting = string & _LENGTH_MASK, waiting + 1
        size += previous
        if waiting == _BATCH:
            copied, waiting = _copy(batch, copied, out, words), 0
    return _copy(batch[:waiting], copied, out, words)


def uncompressed(packed: bytes, limit: int) -> bytes:
    """Return the content, up to a little over `limit` bytes. Raises ValueError if it is corrupt.

    The format has no end mark, so a file that is cut off gives its start without a sign.
    """
    if len(packed) < _HEADER or not _NARROWEST <= packed[2] & _WIDEST_MASK <= _WIDEST:
        raise ValueError("its header is not that of compress")
    codes = _words(np.frombuffer(packed + bytes(_WORD), np.uint8, offset=_HEADER))
    bits, widest, may_clear = (
        8 * (len(packed) - _HEADER),
        packed[2] & _WIDEST_MASK,
        bool(packed[2] & _MAY_CLEAR),
    )
    room = _USUAL_EXPANSION * len(packed)
    while True:
        out = np.empty(room + _WORD, np.uint8)
        size = _unpack(codes, bits, widest, may_clear, limit, out, _words(out))
        if size == _CORRUPT:
            raise ValueError("corrupt input")
        if size <= room:
            return out[:size].tobytes()
        room = size
