"""Work that is spread over processes gives what a plain loop gives."""

import os

import pytest

from phasebias.numerics import cores
from phasebias.parallel.forking import spread

MUCH = 10**7


@pytest.mark.parametrize("count", [0, 1, 2, 23])
def test_results_come_in_order(count):
    assert spread(lambda number: number**2, range(count), MUCH) == [number**2 for number in range(count)]


@pytest.mark.skipif(cores() < 2, reason="one core shares nothing")
def test_only_much_work_leaves_this_process():
    assert set(spread(lambda _: os.getpid(), range(4), 10)) == {os.getpid()}
    assert os.getpid() not in spread(lambda _: os.getpid(), range(4), MUCH)


def test_an_error_is_raised_here():
    with pytest.raises(ZeroDivisionError):
        spread(lambda number: 1 / number, range(4), MUCH)


def test_the_share_of_a_process_that_dies_is_done_here():
    parent = os.getpid()

    def dies_at_two(number):
        if number == 2 and os.getpid() != parent:
            os._exit(1)
        return number

    assert spread(dies_at_two, range(4), MUCH) == [0, 1, 2, 3]
