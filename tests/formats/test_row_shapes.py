import re

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from phasebias.formats.fields import number
from phasebias.formats.row_shapes import matching_lines

ROW = re.compile(r"P([A-Z]\d\d)(?: +(\S+))? +(\S+) *$")
WORDS = st.sampled_from(["1.5", "-0.25e-3", "+7", ".5", "5.", "2D-01", "1e13", "nan", "inf", "1_0", "x", ""])
FIELDS = st.one_of(WORDS, st.floats(-1e3, 1e3).map(repr), st.text("0123456789.-+eE", max_size=6))
ROWS = st.tuples(st.sampled_from(["PG01", "PE27", "P", "* 2016"]), FIELDS, FIELDS).map("  ".join)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(ROWS | st.text("PG019 .", max_size=12), max_size=12))
def test_the_columns_are_what_matching_line_by_line_gives(rows):
    text = "\n".join(rows)
    expected = {place: found for place, row in enumerate(rows) if (found := ROW.match(row))}
    lines, columns = matching_lines(ROW, text)
    assert lines.tolist() == list(expected)
    for group, column in enumerate(columns, 1):
        texts = [found[group] or "" for found in expected.values()]
        codes, distinct = column.coded()
        assert column.texts() == texts == [distinct[code] for code in codes]
        np.testing.assert_array_equal(column.numbers(), [number(own) for own in texts])


def test_a_character_beyond_ascii_moves_no_later_field():
    lines, (names, _, values) = matching_lines(ROW, "Zürich, 東京\nPG01  é  0.5\nPG02  0.25\n")
    assert lines.tolist() == [1, 2] and names.texts() == ["G01", "G02"]
    assert values.numbers().tolist() == [0.5, 0.25]
