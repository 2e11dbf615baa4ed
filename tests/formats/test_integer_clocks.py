"""A clock file with wide lanes in its header, as a solution and as an export."""

import pandas as pd
import pytest

import phasebias
from phasebias.formats.product_names import may_be_one_product
from phasebias.formats.rinex_clock import ORBITS_COMMENT
from phasebias.observations.products.precise import read_products
from phasebias.times import DAY, Span, calendar
from product_writer import clock_lines, clock_value, input_files, model_lines, orbit_lines
from rinex_writer import record, write

MIDNIGHT = calendar(2020, 3, 1)


def integer_clock_lines(**header):
    first, *rest = clock_lines(**header)
    return [first, record("WL G05  2020  3  1 12  0  0.000000  1   -0.156300E+01  0102", "COMMENT"), *rest]


def test_integer_clocks_have_narrow_lanes_of_zero_for_the_satellites_with_a_wide_lane(tmp_path):
    biases = phasebias.read_solution(write(tmp_path / "x", integer_clock_lines(end=86_400))).biases
    wide, narrow = (biases[biases["signal"] == signal] for signal in ("G:WL", "G:NL"))
    assert (list(wide["value"]), set(narrow["name"]), set(narrow["value"])) == ([-1.563], {"G05"}, {0})
    assert list(narrow["clock"]) == pytest.approx(
        [clock_value("G05", 3600 * h) for h in range(24)], abs=1e-17
    )
    assert set(narrow["end"] - narrow["epoch"]) == {pd.Timedelta(seconds=3599)}


def test_a_header_alone_gives_its_wide_lanes(tmp_path):
    biases = phasebias.read_solution(write(tmp_path / "x", integer_clock_lines(end=-1))).biases
    assert list(biases["signal"]) == ["G:WL"]


@pytest.mark.parametrize(
    ("header", "name"), [({}, "gbm"), ({"agency": "PHB", "comment": f"{ORBITS_COMMENT} gbm"}, "PHB on gbm")]
)
def test_integer_clocks_have_one_name_as_a_solution_and_as_a_product(tmp_path, header, name):
    clocks = write(tmp_path / "gbm20950.clk", integer_clock_lines(**header))
    files = input_files(
        clocks, write(tmp_path / "gbm20950", orbit_lines()), write(tmp_path / "a", model_lines())
    )
    info = phasebias.read_solution(clocks).info
    assert (info["integer_clocks"], info["clocks"]) == (True, name)
    assert read_products(files, Span(MIDNIGHT, MIDNIGHT + DAY - 1), product=name).clock_product == name


def test_clocks_on_the_orbits_of_a_product_are_not_that_product():
    assert may_be_one_product("PHB on gbm", "PHB on GFZ0MGXRAP")
    assert not any(may_be_one_product("PHB on gbm", other) for other in ("gbm", "GFZ", "PHB on igs"))
