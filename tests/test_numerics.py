"""The array helpers, against NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasebias import dense, numerics


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("size", [5, 401], ids=["on one thread", "large enough for two"])
def test_a_subtracted_gram_equals_numpys(rng, size):
    rows = rng.normal(size=(size, size))
    target = np.eye(size)
    dense.subtract_gram(target, rows)
    np.testing.assert_allclose(target, np.eye(size) - rows.T @ rows, atol=1e-9)


def test_wrapped_cycles_are_the_angle_on_the_circle(rng):
    cycles = rng.normal(0, 10, 100)
    np.testing.assert_allclose(numerics.wrap(cycles), np.angle(np.exp(2j * np.pi * cycles)) / (2 * np.pi))
    assert numerics.wrap(0.5) == -0.5


def test_runs_start_where_each_sorted_key_first_stands(rng):
    keys = np.sort(rng.integers(0, 20, 50))
    assert list(np.flatnonzero(numerics.run_starts(keys))) == list(np.unique(keys, return_index=True)[1])


def test_ranges_are_joined_and_may_be_empty():
    assert list(numerics.ranges(np.array([5, 9, 0]), np.array([2, 0, 3]))) == [5, 6, 0, 1, 2]


def test_each_group_has_its_median_and_an_empty_one_zero(rng):
    values, group = rng.normal(size=41), rng.integers(0, 4, 41)
    medians = [np.median(values[group == code]) for code in range(4)]
    np.testing.assert_allclose(numerics.group_median(values, group, 5), [*medians, 0.0])


def test_rows_share_a_joint_code_exactly_if_they_share_all_keys(rng):
    keys = rng.integers(0, 3, (2, 30))
    codes = numerics.joint_codes(*keys)
    np.testing.assert_array_equal(codes[:, None] == codes, (keys[:, :, None] == keys[:, None]).all(axis=0))


def test_threads_keep_the_order():
    assert list(numerics.threaded(str, range(50))) == list(map(str, range(50)))


@given(st.integers(1, 70_000), st.integers(0, 2**32))
def test_codes_of_any_count_are_put_in_their_stable_order(count, seed):
    codes = np.append(np.random.default_rng(seed).integers(-1, count, 200), [count - 1, -1])
    assert numerics.order_of_codes(codes, count).tolist() == sorted(range(len(codes)), key=codes.__getitem__)


@given(
    st.lists(st.tuples(st.integers(0, 3), st.sampled_from([-1, 2, 2**62]), st.integers(0, 90)), min_size=1)
)
def test_joint_codes_number_the_combinations_as_they_come(rows):
    numbers = {row: number for number, row in enumerate(dict.fromkeys(rows))}
    assert list(numerics.joint_codes(*map(np.array, zip(*rows, strict=True)))) == [
        numbers[row] for row in rows
    ]
