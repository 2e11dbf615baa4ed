"""`--config FILE`: any command's options from TOML. Those on the command line prevail."""

import os
import re
import sys
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import update_wrapper
from glob import escape, glob
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

import typer

from phasebias.cli.exit_codes import BAD_INPUT
from phasebias.cli.terminal import say
from phasebias.messages import NOTE, InputError, log, some

_ABOUT_THE_COMMAND = ("config", "help")
_TAKES: dict[type, tuple[tuple[type, ...], str]] = {
    bool: ((bool,), "true or false"),
    int: ((int,), "a whole number"),
    float: ((int, float), "a number"),
    Path: ((str,), "a path in quotes"),
    str: ((str, int, float), "text in quotes"),
}
"""By an option's type: the types of the values that will do, and those in words."""
_PATH_OR_NAME = "product"
"""`validate` takes a file or a strategy there."""


def with_config(command: Callable[..., None]) -> Callable[..., None]:
    """Return `command` with the option --config."""

    def configured(config: Path | None = None, **arguments: object) -> None:
        command(**arguments)

    def load(context: typer.Context, path: Path | None) -> None:
        if path is not None:
            _set_defaults(Path(path), context, command.__annotations__)

    option = typer.Option(metavar="FILE", is_eager=True, callback=load, help="Take options from a TOML file.")
    added = Parameter(
        "config", Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[Path | None, option]
    )
    parameters = [*signature(command).parameters.values(), added]
    update_wrapper(configured, command)
    vars(configured)["__signature__"] = signature(command).replace(parameters=parameters)
    configured.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return configured


def _set_defaults(path: Path, context: typer.Context, annotations: Mapping[str, object]) -> None:
    """Make the file's values the command's defaults."""
    try:
        context.default_map = _defaults(_File.read(path), context, annotations)
    except InputError as error:
        say(f"error: {error}", sys.stderr)
        raise typer.Exit(BAD_INPUT) from None


@dataclass(frozen=True)
class _File:
    path: Path
    text: str
    values: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> "_File":
        from phasebias.storage.source import read_source

        text = "\n".join(read_source(path).lines)
        try:
            return cls(path, text, tomllib.loads(text))
        except tomllib.TOMLDecodeError as error:
            cause, line = re.sub(r" \(at .*", "", str(error)), re.search(r"at line (\d+)", str(error))
            remedy = "Write lines like signal = ['G:WL'], with text and paths in single quotes."
            raise InputError(
                f"this is no TOML ({cause}). {remedy}", path, int(line[1]) if line else None
            ) from None

    def fault(self, key: str, problem: str) -> InputError:
        found = re.search(rf"^[ \t]*[\[\"']?{re.escape(key)}[\"']?[ \t]*[=\]]", self.text, re.MULTILINE)
        return InputError(problem, self.path, self.text.count("\n", 0, found.start()) + 1 if found else None)


def _by_key(command: Any) -> dict[str, Any]:
    """Return a command's parameters by their keys: an option's long name, or an argument's."""
    parameters = {}
    for parameter in command.params:
        long_names = [name for name in parameter.opts if name.startswith("--")]
        parameters[(long_names or [parameter.name])[0].removeprefix("--").replace("_", "-")] = parameter
    return {key: parameter for key, parameter in parameters.items() if key not in _ABOUT_THE_COMMAND}


def _defaults(file: _File, context: typer.Context, annotations: Mapping[str, object]) -> dict[str, object]:
    """Return the values of the keys at the top, overruled by those in the command's own table."""
    commands, name = vars(context.find_root().command)["commands"], str(context.info_name)
    own, of_any = _by_key(context.command), {key for command in commands.values() for key in _by_key(command)}
    sections = {
        key: value for key, value in file.values.items() if key in commands and isinstance(value, dict)
    }
    common = {key: value for key, value in file.values.items() if key not in sections}
    if sections and not common and name not in sections:
        raise file.fault(
            next(iter(sections)), f"it has options for {some(list(sections))} only. Add a table [{name}]."
        )
    idle = [key for key in common if key.replace("_", "-") in of_any - set(own)]
    if idle:
        log.log(NOTE, f"{file.path}: {name} has no use for {some(idle)}.")
    defaults = {}
    for key, value in [
        *(item for item in common.items() if item[0] not in idle),
        *sections.get(name, {}).items(),
    ]:
        if (parameter := own.get(key.replace("_", "-"))) is None:
            near = get_close_matches(key, [*own, *commands] if isinstance(value, dict) else own, 1)
            remedy = f"Is it '{near[0]}'?" if near else f"`phasebias {name} --help` lists them."
            raise file.fault(key, f"{name} has no option '{key}'. {remedy}")
        try:
            types = _types_in(annotations[parameter.name])
            defaults[parameter.name] = _as_typed(value, parameter.name, types, file.path.parent)
        except ValueError as error:
            raise file.fault(key, f"{key}: {error}. See `phasebias {name} --help`.") from None
    return defaults


def _types_in(annotation: object) -> set[object]:
    """Return all that an annotation is made of: list, Path and None for `list[Path] | None`."""
    if get_origin(annotation) is Annotated:
        return _types_in(get_args(annotation)[0])
    return {get_origin(annotation) or annotation}.union(*map(_types_in, get_args(annotation)))


def _as_typed(value: object, name: str, types: set[object], folder: Path) -> object:
    """Return a value as the command line would give it. A relative path starts at the file's `folder`."""
    kind = next(kind for kind in _TAKES if kind in types)
    if isinstance(value, Mapping) and name == "columns":
        value = [f"{ours}={theirs}" for ours, theirs in value.items()]
    values = value if isinstance(value, list) else [value]
    if len(values) != 1 and list not in types:
        raise ValueError("this command takes one value, and no list")
    accepted, words = _TAKES[kind]
    if not all(type(own) in accepted for own in values):
        raise ValueError(f"write {words}{', or a list' if list in types else ''}")
    if kind is bool:
        return value
    texts = [str(own) for own in values]
    if kind is Path or (name == _PATH_OR_NAME and (folder / texts[0]).exists()):
        texts = [path for text in texts for path in _paths(text, folder)]
    if list not in types and len(texts) > 1:
        raise ValueError(f"{len(texts)} files match, and it takes one")
    return texts if list in types else texts[0]


def _paths(text: str, folder: Path) -> list[str]:
    """Return a path with `~` and `*` expanded, as a shell would have done."""
    path = os.path.join(folder, os.path.expanduser(text))
    if os.path.lexists(path) or "*" not in text:
        return [path]
    return sorted(glob(os.path.join(escape(str(folder)), os.path.expanduser(text)))) or [path]
