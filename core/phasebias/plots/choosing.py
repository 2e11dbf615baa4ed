"""Draw the plot that a user asks for by its kind, or say which there are."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from matplotlib.figure import Figure

from phasebias.messages import InputError
from phasebias.plots.canvas import plotting

T = TypeVar("T")


def draw(plots: Mapping[str, Callable[[T], Figure | None]], kind: str | None, subject: T) -> Figure:
    """Return that kind of plot of the `subject`; with no kind, the first that it has the data for."""
    with plotting():
        if kind is not None and kind in plots and (figure := plots[kind](subject)):
            return figure
        drawn = ((name, plot(subject)) for name, plot in plots.items())
        possible = (found for found in drawn if found[1])
        if kind is None and (first := next(possible, None)) and first[1]:
            return first[1]
        names = ", ".join(name for name, _ in possible)
    if not names:
        raise InputError("There is nothing to plot: the tables are empty.")
    problem = (
        f"The tables lack what the plot '{kind}' shows" if kind in plots else f"There is no plot '{kind}'"
    )
    raise InputError(f"{problem}. Choose among: {names}.")
