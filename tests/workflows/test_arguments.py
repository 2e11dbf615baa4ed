from dataclasses import fields
from pathlib import Path

import pytest

import phasebias
from phasebias.workflows.arguments import many, many_solutions
from phasebias.workflows.settings import Options, Settings


@pytest.mark.parametrize(
    ("value", "expected"),
    [(None, []), ("caa", ["caa"]), (Path("a"), [Path("a")]), (("a", "b"), ["a", "b"]), (0, [0])],
)
def test_nothing_one_value_or_several_become_a_list(value, expected):
    assert many(value) == expected


def test_solutions_keep_their_names():
    assert many_solutions({"ours": "a.csv"}) == {"ours": "a.csv"}


def test_every_keyword_is_a_field_of_one_group_of_settings():
    settings = Settings.of({})
    own = [field for group in fields(settings) for field in fields(getattr(settings, group.name))]
    names, keywords = [field.name for field in own], [field.name for field in own if field.init]
    assert sorted(keywords) == sorted(Options.__annotations__.keys() - {"signal"} | {"signals"})
    assert list(settings.plain()) == names


def test_an_unknown_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="unexpected keyword argument 'colour'"):
        phasebias.networks([], colour="red")
