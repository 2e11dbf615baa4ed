from hypothesis import given
from hypothesis import strategies as st

from phasebias.reports.like_warnings import is_routine, merged


def test_files_that_get_the_same_words_come_in_one_line():
    warnings = [f"day/products/sgg_{k}.fcb: passed over: it is a bias product." for k in range(15)]
    assert merged(warnings) == [
        "day/products/sgg_0.fcb, sgg_1.fcb, sgg_2.fcb and 12 more: passed over: each is a bias product."
    ]
    assert is_routine(warnings[0])


def test_names_are_joined_and_other_kinds_keep_their_places():
    warnings = ["No calibration of E11, E12 here.", "The file is empty.", "No calibration of C01 here."]
    assert merged(warnings) == ["No calibration of E11, E12, C01 here.", "The file is empty."]
    assert not any(map(is_routine, warnings))


def test_where_more_than_a_name_differs_each_ones_particulars_stay():
    warnings = [
        f"obs/{name}.24o, line {line}: lost {count}."
        for name, line, count in [("a", 7, "1 record"), ("b", 90, "3 records")]
    ]
    assert merged(warnings) == ["obs/a.24o, line 7: lost 1 record. Likewise: obs/b.24o (line 90; 3)."]


@given(
    st.lists(st.from_regex(r"[A-Z]{3}[A-Z0-9]", fullmatch=True), min_size=1, max_size=12, unique=True),
    st.booleans(),
)
def test_no_station_goes_unnamed(names, with_shares):
    (line,) = merged(f"{name} lost {k * with_shares}% of it." for k, name in enumerate(names))
    assert all(name in line for name in names)


@given(st.text())
def test_a_lone_warning_is_left_as_it_is(text):
    assert merged([text, text]) == [text]


def test_a_solutions_name_in_small_letters_is_a_name_too():
    assert merged(["ours names no signal.", "dd0 names no signal."]) == ["ours, dd0 names no signal."]
