"""What all plots share: their style, size, legend and axes."""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any
from warnings import catch_warnings, filterwarnings

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from phasebias.names import shortened
from phasebias.numerics import Array
from phasebias.times import is_timed, ticks

BLUE, ORANGE, GREEN, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9"
RED, BLACK, GREY, FAINT = "#D55E00", "#000000", "#8C8C8C", "#E4E4E4"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, BLACK, GREY, "#7A5C00")
"""From Okabe and Ito's palette, which colour-blind readers can tell apart. RED is kept for faults."""
_MARKERS = "osD^vP<*"
WIDTH = 11.0
"""Inches, of 100 pixels."""
_LEFT, _RIGHT = 1.05, 0.3
_LEGEND_ROW, _LEGEND_CHARACTERS = 0.24, 135
_LONGEST_NAME = 9
_MOST_NAMES_ACROSS = 70
_STYLE: Any = {
    "font.size": 10,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": FAINT,
    "legend.frameon": False,
    "axes.axisbelow": True,
}


class Plot(Figure):
    """A figure that a notebook shows as it is, without pyplot."""

    def _repr_png_(self) -> bytes:
        return png_of(self)


def png_of(figure: Figure) -> bytes:
    """Return a figure as a picture of 256 colours, which is a third of the size."""
    with plotting():
        pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    picture = Image.frombuffer("RGBA", size, pixels).convert("RGB").quantize(method=Image.Quantize.FASTOCTREE)
    # The octree averages white with what is nearly so, and would leave the whole ground grey.
    palette = np.reshape(picture.getpalette() or [], (-1, 3))
    palette[palette.min(axis=1) > 245] = 255
    picture.putpalette(palette.ravel().tolist())
    buffer = io.BytesIO()
    picture.save(buffer, "png", compress_level=4)
    return buffer.getvalue()


def look(index: int) -> dict[str, Any]:
    """Return the colour and marker of the solution at this place in the list."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[(index + index // len(COLOURS)) % len(_MARKERS)],
    }


@contextmanager
def plotting() -> Iterator[None]:
    """Apply the style. A name in a script that the font lacks is no reason to warn."""
    with rc_context(_STYLE), catch_warnings():
        filterwarnings("ignore", "Glyph|Attempting to set identical")
        yield


def canvas(
    height: float, rows: int = 1, columns: int = 1, bottom: float = 0.6, **grid: Any
) -> tuple[Figure, Any]:
    """Return a figure and its axes, with room for a legend above. Sizes are in inches."""
    figure = Plot((WIDTH, height), dpi=100)
    figure.subplots_adjust(
        left=_LEFT / WIDTH,
        right=1 - _RIGHT / WIDTH,
        top=1 - 0.5 / height,
        bottom=bottom / height,
        hspace=0.14,
        wspace=0.28,
    )
    return figure, figure.subplots(rows, columns, **grid)


def legend(figure: Figure, entries: Mapping[str, Artist]) -> None:
    """Put the legend above the axes, in as many rows as it takes."""
    if not entries:
        return
    texts = [f" {name}" for name in entries]  # matplotlib would hide one that begins with an underscore
    sizes = np.array([len(text) + 7 for text in texts])
    columns = len(texts) if sizes.sum() <= _LEGEND_CHARACTERS else max(_LEGEND_CHARACTERS // sizes.max(), 1)
    figure.legend(
        list(entries.values()), texts, loc="upper center", ncols=columns, columnspacing=1.2, handletextpad=0.2
    )
    rows = -(-len(texts) // columns)
    figure.subplots_adjust(top=max(1 - (0.26 + _LEGEND_ROW * rows) / figure.get_figheight(), 0.5))


def point(**style: Any) -> Line2D:
    """Return a marker for a legend."""
    return Line2D([], [], linestyle="", **style)


def line(colour: str, width: float = 1.5) -> Line2D:
    """Return a line for a legend."""
    return Line2D([], [], color=colour, linewidth=width)


def on_time_axis(epochs: pd.Series) -> Array:
    """Return epochs in the units of `time_axis`."""
    return np.asarray(date2num(epochs.to_numpy()) if is_timed(epochs) else ticks(epochs), float)  # type: ignore[no-untyped-call]


def time_axis(axes: Axes, epochs: pd.Series) -> None:
    """Label the horizontal axis for this kind of epoch."""
    axes.set_xlabel("GPS time" if is_timed(epochs) else "Epoch")
    if is_timed(epochs):
        locator = AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))  # type: ignore[no-untyped-call]


def names_across(axes: Axes, names: Sequence[str], marked: Sequence[str] = ()) -> None:
    """Write `names` under the places 0, 1, 2 ..., those `marked` in red. Ticks cost far more than text."""
    every, short = -(-len(names) // _MOST_NAMES_ACROSS), shortened(names, _LONGEST_NAME)
    axes.set(xlim=(-0.6, len(names) - 0.4), xticks=[])
    for place, name in enumerate(names):
        if name in marked or not place % every:
            stress: dict[str, Any] = {"color": RED, "weight": "bold"} if name in marked else {}
            where = axes.get_xaxis_transform()
            axes.text(
                place,
                0,
                f"{short[name]} ",
                size=8,
                rotation=90,
                ha="center",
                va="top",
                transform=where,
                **stress,
            )


def names_down(axes: Axes, names: Sequence[str], places: Array) -> None:
    """Write `names` to the left of these heights."""
    short = shortened(names, _LONGEST_NAME)
    axes.set_yticks([])
    for place, name in zip(places, names, strict=True):
        axes.text(
            -0.005, place, short[name], size=8, ha="right", va="center", transform=axes.get_yaxis_transform()
        )


def rules(axes: Axes, heights: Array) -> None:
    """Draw faint lines across the axes."""
    axes.hlines(heights, 0, 1, FAINT, linewidth=0.7, transform=axes.get_yaxis_transform(), zorder=0)


def side_by_side(places: Array, index: int, count: int) -> Array:
    """Return the places of the `index`th of `count` series, set a little apart from the others'."""
    return places + 0.7 * ((index + 0.5) / count - 0.5)
