"""Let `help()` show the keywords that a function takes as `**options`."""

from collections.abc import Callable
from functools import cache
from inspect import Parameter, cleandoc, signature
from textwrap import fill
from typing import TypeVar

from phasebias.docstrings import meanings_in
from phasebias.workflows.settings import Options, Settings

F = TypeVar("F", bound=Callable[..., object])

_ENTRY = "    **options:"
_WIDTH = 100


def showing_options(function: F) -> F:
    """Put the keys of `Options` in the place of `**options`, in the signature and in the docstring."""
    stated = signature(function)
    own = [parameter for parameter in stated.parameters.values() if parameter.kind != Parameter.VAR_KEYWORD]
    vars(function)["__signature__"] = stated.replace(parameters=[*own, *_parameters()])
    lines = cleandoc(function.__doc__ or "").splitlines()
    function.__doc__ = "\n".join(_entries() or line if line.startswith(_ENTRY) else line for line in lines)
    return function


@cache
def _parameters() -> list[Parameter]:
    defaults = Settings.of({}).plain() | {"signal": ()}
    return [
        Parameter(name, Parameter.KEYWORD_ONLY, default=defaults[name], annotation=kind)
        for name, kind in Options.__annotations__.items()
    ]


@cache
def _entries() -> str:
    return "\n".join(
        fill(f"{name}: {meaning}", _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8)
        for name, meaning in meanings_in(Options).items()
    )
