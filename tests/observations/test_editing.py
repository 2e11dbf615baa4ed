"""The pieces from which arcs are edited."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasebias.observations.editing import least_jump, running_median
from preparing import arcs, preparer
from rinex_writer import body, header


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


@pytest.mark.parametrize("hertz", [(1575.42e6, 1227.60e6), (1575.42e6, 1176.45e6), (1207.14e6, 1176.45e6)])
def test_the_least_jump_is_that_of_brute_force(hertz):
    first, second = (299_792_458.0 / own for own in hertz)
    jumps = [abs(first * cycles - second * (cycles - 1)) for cycles in range(-100, 100)]
    assert least_jump((first, second)) == pytest.approx(min(jumps))


@pytest.mark.parametrize(
    ("step", "pieces"),
    [({"C1W": 0.86, "C2W": 0.86}, [120]), ({"L1C": 5, "L2W": 4}, [80, 40]), ({"L1C": 9, "L2W": 7}, [80, 40])],
    ids=["of the codes", "of one cycle", "of two that the phases hide"],
)
def test_a_step_of_the_wide_lane_is_a_slip_unless_the_phases_rule_that_out(tmp_path, step, pieces):
    def change(epoch, satellite, code):
        return step.get(code, 0) * (satellite == "G05" and epoch >= 80)

    table = preparer(tmp_path)(header() + body(range(120), change=change))
    assert len(arcs(table)) == len(pieces) and arcs(table)[:-1] == pieces[:-1]


def test_a_short_piece_is_dropped_where_the_phases_are_too_noisy_to_tell_its_step(tmp_path):
    noise = np.random.default_rng(3).normal(0, 0.04, 240)

    def change(epoch, satellite, code):
        return {"C": 0.86 * (epoch >= 200), "L": noise[epoch] * (code == "L2W")}[code[0]] * (
            satellite == "G05"
        )

    (rows,) = arcs(preparer(tmp_path)(header() + body(range(240), change=change)))
    assert 195 <= rows <= 200
