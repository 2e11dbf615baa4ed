"""Calibrate the carrier-phase biases of a GNSS network by several strategies, and learn whether they agree.

The names here, and those in `phasebias.toolkit`, are the public interface. They load on first use,
so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from phasebias.hooks import hookimpl
from phasebias.messages import InputError, NotApplicable
from phasebias.version import __version__

if TYPE_CHECKING:
    from phasebias.hosting.choices import Strategy
    from phasebias.network.network import Network
    from phasebias.network.solution import Solution
    from phasebias.realtime.stream_filter import StreamFilter
    from phasebias.reports.report import Report, read_report
    from phasebias.workflows.batching import batch
    from phasebias.workflows.checking import check, new_plugin, strategies
    from phasebias.workflows.comparing import compare
    from phasebias.workflows.diffing import diff
    from phasebias.workflows.exporting import export, read_solution
    from phasebias.workflows.inspecting import inspect
    from phasebias.workflows.loading import networks
    from phasebias.workflows.preparing import prepare
    from phasebias.workflows.reporting import render_report
    from phasebias.workflows.simulating import simulate
    from phasebias.workflows.solving import solve
    from phasebias.workflows.streaming import stream
    from phasebias.workflows.studying import study
    from phasebias.workflows.validating import validate

__all__ = [
    "InputError",
    "Network",
    "NotApplicable",
    "Report",
    "Solution",
    "Strategy",
    "StreamFilter",
    "__version__",
    "batch",
    "check",
    "compare",
    "diff",
    "export",
    "hookimpl",
    "inspect",
    "networks",
    "new_plugin",
    "prepare",
    "read_report",
    "read_solution",
    "render_report",
    "simulate",
    "solve",
    "strategies",
    "stream",
    "study",
    "validate",
]

_MODULE_OF = {
    "Network": "phasebias.network.network",
    "Report": "phasebias.reports.report",
    "Solution": "phasebias.network.solution",
    "Strategy": "phasebias.hosting.choices",
    "StreamFilter": "phasebias.realtime.stream_filter",
    "batch": "phasebias.workflows.batching",
    "check": "phasebias.workflows.checking",
    "compare": "phasebias.workflows.comparing",
    "diff": "phasebias.workflows.diffing",
    "export": "phasebias.workflows.exporting",
    "inspect": "phasebias.workflows.inspecting",
    "networks": "phasebias.workflows.loading",
    "new_plugin": "phasebias.workflows.checking",
    "prepare": "phasebias.workflows.preparing",
    "read_report": "phasebias.reports.report",
    "read_solution": "phasebias.workflows.exporting",
    "render_report": "phasebias.workflows.reporting",
    "simulate": "phasebias.workflows.simulating",
    "solve": "phasebias.workflows.solving",
    "strategies": "phasebias.workflows.checking",
    "stream": "phasebias.workflows.streaming",
    "study": "phasebias.workflows.studying",
    "validate": "phasebias.workflows.validating",
}
"""Where each name that loads on first use is defined. Type checkers read the imports above instead."""

if not TYPE_CHECKING:  # or a type checker would take any misspelt name for one of ours

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'phasebias' has no attribute '{name}'")
        return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
