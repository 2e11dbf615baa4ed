"""Load each installed plugin on its own, so that a faulty one takes no other down."""

import re
import sys
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import EntryPoint, entry_points

import pluggy

from phasebias import hooks

NAME = re.compile(r"[A-Za-z0-9][\w.-]{0,63}", re.ASCII)
"""A strategy's or a format's name. It becomes a folder's name, and a word on the command line."""
_METHODS = {"phasebias_strategies": ("solve",), "phasebias_formats": ("detect", "read")}
"""By hook: the methods of the classes that it returns."""
_LEADING_PLUGIN = "caa"
"""The default strategy heads every list."""


@dataclass(frozen=True)
class Failure:
    """A plugin, or one class in it, that cannot be used."""

    name: str
    package: str
    message: str


@dataclass
class Registry:
    """What the plugins offer, by name."""

    strategies: dict[str, type] = field(default_factory=dict)
    formats: dict[str, type] = field(default_factory=dict)
    packages: dict[type, str] = field(default_factory=dict)
    """The package and version that each class came from."""
    failures: list[Failure] = field(default_factory=list)

    def add(self, name: str, package: str, plugin: object) -> None:
        """Take in the classes that one plugin's hooks return. An unusable class becomes a failure.

        A plugin with no hook, or with a misspelt one, raises ValueError.
        """
        manager = pluggy.PluginManager("phasebias")
        manager.add_hookspecs(hooks)
        manager.register(plugin, name)
        for hook in _hooks_of(manager, plugin):
            for classes in getattr(manager.hook, hook)():
                for offered in classes:
                    if fault := self._add_class(offered, hook, package):
                        self.failures.append(Failure(name, package, fault))

    def _add_class(self, offered: object, hook: str, package: str) -> str | None:
        """Take in one class, or return why that cannot be done."""
        methods = _METHODS[hook]
        if not isinstance(offered, type) or not _has_methods(offered, methods):
            return f"{hook} must return classes with {' and '.join(methods)}, not {offered!r}"
        name = getattr(offered, "name", None)
        if not isinstance(name, str) or not NAME.fullmatch(name):
            return f"{offered.__name__} needs a `name` of letters, digits, '-', '_' and '.'"
        known = self.strategies if hook == "phasebias_strategies" else self.formats
        if name in known and known[name] is not offered:
            return f"the name '{name}' is already used by {self.packages[known[name]]}. Choose another"
        known[name] = offered
        self.packages[offered] = package
        return None


@cache
def registry() -> Registry:
    """Return what is installed. Where names clash, phasebias's own package comes first, then the alphabet."""
    found = Registry()
    for point in _entry_points_in_order():
        try:
            with redirect_stdout(sys.stderr):  # standard output is the summary's
                found.add(point.name, _package(point), point.load())
        except (Exception, SystemExit) as error:
            found.failures.append(Failure(point.name, _package(point), f"{type(error).__name__}: {error}"))
    return found


def _entry_points_in_order() -> list[EntryPoint]:
    def precedence(point: EntryPoint) -> tuple[bool, bool, str, str]:
        is_foreign = not _package(point).startswith("phasebias ")
        return is_foreign, point.name != _LEADING_PLUGIN, _package(point), point.name

    return sorted(entry_points(group="phasebias"), key=precedence)


@cache
def _package(point: EntryPoint) -> str:
    return f"{point.dist.name} {point.dist.version}" if point.dist else point.module


def _hooks_of(manager: pluggy.PluginManager, plugin: object) -> list[str]:
    """Return the names of the hooks that a plugin implements, or raise if they will not do."""
    names = [caller.name for caller in manager.get_hookcallers(plugin) or []]
    if unknown := sorted(set(names) - set(_METHODS)):
        raise ValueError(f"'{unknown[0]}' is no hook. The hooks are {' and '.join(_METHODS)}")
    if not names:
        raise ValueError("it has no hook. Mark phasebias_strategies with @phasebias.hookimpl")
    return names


def _has_methods(offered: type, methods: tuple[str, ...]) -> bool:
    return all(callable(getattr(offered, method, None)) for method in methods)
