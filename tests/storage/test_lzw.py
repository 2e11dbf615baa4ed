"""Unix's compress, against the ncompress library."""

import ncompress
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasebias.storage.lzw import uncompressed

NO_LIMIT = 2**30


def changing_text():
    """Long enough to fill the table, and changing enough to have it cleared."""
    rng = np.random.default_rng(0)
    alphabets = (b"0123456789 .", b"ab", bytes(range(256)), b" ", b"xyz0")
    return b"".join(rng.choice(np.frombuffer(own, np.uint8), 400_000).tobytes() for own in alphabets)


@given(st.lists(st.tuples(st.binary(max_size=6), st.integers(1, 400)), max_size=20))
def test_any_content_comes_back(pieces):
    content = b"".join(piece * times for piece, times in pieces)
    assert uncompressed(ncompress.compress(content), NO_LIMIT) == content


def test_codes_of_every_width_and_a_table_that_starts_over():
    content = changing_text()
    assert uncompressed(ncompress.compress(content), NO_LIMIT) == content


def test_a_cut_or_damaged_file_gives_what_the_library_gives():
    packed, rng, refused = ncompress.compress(changing_text()[:20_000]), np.random.default_rng(1), 0
    for place in rng.integers(3, len(packed), 300).tolist():
        assert uncompressed(packed[:place], NO_LIMIT) == ncompress.decompress(packed[:place])
        damaged = packed[:place] + bytes([rng.integers(256)]) + packed[place + 1 :]
        try:
            expected = ncompress.decompress(damaged)
        except ValueError:
            refused += 1
            with pytest.raises(ValueError, match="corrupt"):
                uncompressed(damaged, NO_LIMIT)
        else:
            assert uncompressed(damaged, NO_LIMIT) == expected
    assert refused


def test_it_stops_just_beyond_the_limit():
    assert 100_000 < len(uncompressed(ncompress.compress(bytes(10**7)), 100_000)) < 101_000


@pytest.mark.parametrize("header", [b"\x1f\x9d", b"\x1f\x9d\x88", b"\x1f\x9d\x9f"])
def test_an_impossible_header_is_refused(header):
    with pytest.raises(ValueError, match="header"):
        uncompressed(header, NO_LIMIT)
