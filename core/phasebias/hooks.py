"""The two hooks through which plugins add to phasebias."""

import pluggy

hookimpl = pluggy.HookimplMarker("phasebias")
"""Marks a plugin's function as one of the two hooks: `phasebias_strategies` or `phasebias_formats`."""
_hookspec = pluggy.HookspecMarker("phasebias")


@_hookspec
def phasebias_strategies() -> list[type]:  # type: ignore[empty-body]
    """Return classes with a `name` and `solve(network) -> Solution`. Their typed keywords are options."""


@_hookspec
def phasebias_formats() -> list[type]:  # type: ignore[empty-body]
    """Return classes with a `name`, `detect(head: str) -> bool` and `read(path: Path) -> Solution`."""
