"""Tables to matplotlib figures. Nothing here knows a report or a file, and nothing loads it until asked."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Figure
else:  # a stand-in, so that annotations can be evaluated without the second that matplotlib takes to load
    Figure = type("Figure", (), {"__module__": "matplotlib.figure"})
