import inspect
import re
import shlex

import pytest
import typer
from typer.testing import CliRunner

import phasebias
from phasebias.cli import app
from phasebias.cli.help_pages import EXAMPLES
from phasebias.docstrings import meanings_in

GROUP = typer.main.get_command(app)


@pytest.mark.parametrize("name", GROUP.commands)
def test_a_commands_help_has_an_example_that_parses_and_no_python_type(name):
    page = CliRunner().invoke(app, [name, "--help"]).output
    assert f"phasebias {EXAMPLES[name][0]}" in page and "--config FILE" in page
    assert not re.search(r"<\w+[>\[]|\b(TEXT|INTEGER|FLOAT|PATH|None)\b|[{}]", page)
    assert max(map(len, page.splitlines())) <= 80
    for example in EXAMPLES[name]:
        command, *arguments = shlex.split(example.partition(" < ")[0])
        assert GROUP.commands[command].make_context(name, arguments).params


def test_every_option_of_every_strategy_is_explained():
    options = [option for strategy in phasebias.strategies() for option in strategy["options"]]
    listing = CliRunner().invoke(app, ["strategies"]).output
    assert len(options) > 20 and all(option["meaning"] and option["meaning"] in listing for option in options)


def test_a_plain_class_explains_its_options_in_its_docstring():
    class Mine:
        def __init__(self, limit: float = 0.1, other: int = 1):
            """Start.

            Args:
                limit: How far
                    it goes.
            """

    assert meanings_in(Mine) == {"limit": "How far it goes."}


@pytest.mark.parametrize("name", [n for n in phasebias.__all__ if inspect.isfunction(getattr(phasebias, n))])
def test_pythons_help_shows_every_keyword_with_its_type_and_meaning(name):
    function = getattr(phasebias, name)
    for parameter in inspect.signature(function).parameters.values():
        assert parameter.kind != parameter.VAR_KEYWORD and parameter.annotation is not parameter.empty
        assert re.search(rf"^ +{parameter.name}: \S", function.__doc__, re.MULTILINE), parameter.name
