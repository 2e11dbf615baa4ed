"""The pieces from which arcs are edited."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from phasebias.observations.editing import running_median


@given(st.integers(0, 10**6), st.integers(1, 6))
def test_a_running_median_is_that_of_a_window_which_shifts_inwards_at_the_ends(seed, reach):
    rng = np.random.default_rng(seed)
    pieces = [rng.integers(0, 9, size).astype(float) for size in rng.integers(1, 30, 4)]
    starts = np.concatenate([np.arange(len(piece)) == 0 for piece in pieces])
    expected = [
        np.median(piece[max(min(row - reach, len(piece) - 2 * reach - 1), 0) :][: 2 * reach + 1])
        for piece in pieces
        for row in range(len(piece))
    ]
    assert running_median(np.concatenate(pieces), starts, reach).tolist() == expected
