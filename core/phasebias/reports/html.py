"""The parts of a self-contained page. All text is escaped here."""

import base64
import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from html import escape
from importlib.resources import files
from typing import Any
from warnings import catch_warnings, filterwarnings

import pandas as pd
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from phasebias.messages import column_texts

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#8C8C8C")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
MARKERS = "osD^vPX*"
WIDTH = 11.0
_MOST_ROWS = 200
_STYLE: Any = {
    "font.size": 10,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "date.converter": "concise",
    "axes.axisbelow": True,
}


def look(index: int) -> dict[str, Any]:
    """Return the colour and marker of the solution at this place in the list."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[(index + index // len(COLOURS)) % len(MARKERS)],
    }


@contextmanager
def plotting() -> Iterator[None]:
    """Apply the pages' style. A name in a script that the font lacks is no reason to warn."""
    with rc_context(_STYLE), catch_warnings():
        filterwarnings("ignore", "Glyph|Attempting to set identical")
        yield


def canvas(
    height: float, rows: int = 1, columns: int = 1, bottom: float = 0.6, **grid: Any
) -> tuple[Figure, Any]:
    """Return a figure and its axes, with room for a legend above. Sizes are in inches."""
    figure = Figure((WIDTH, height), dpi=100)
    figure.subplots_adjust(
        left=1.05 / WIDTH, right=0.985, top=1 - 0.5 / height, bottom=bottom / height, hspace=0.12, wspace=0.28
    )
    return figure, figure.subplots(rows, columns, **grid)


def legend(figure: Figure, handles: list[Any], names: list[str]) -> None:
    """Put the legend above the axes."""
    short = [name if len(name) <= 30 else f"{name[:14]}...{name[-13:]}" for name in names]
    figure.legend(
        handles,
        [f" {name}" for name in short],
        loc="upper center",
        ncols=min(max(len(names), 1), 7),
        columnspacing=1.2,
        handletextpad=0.2,
    )


def image(figure: Figure, caption: str) -> str:
    """Return a figure as an embedded picture with its caption."""
    drawn, buffer = FigureCanvasAgg(figure), io.BytesIO()
    pixels, size = drawn.print_to_buffer()  # type: ignore[no-untyped-call]
    Image.frombuffer("RGBA", size, pixels).convert("RGB").save(buffer, "png", compress_level=3)
    data = base64.b64encode(buffer.getvalue()).decode()
    return (
        f'<figure><figcaption>{escape(caption)}</figcaption><div class="scroll"><img '
        f'alt="{escape(caption)}" src="data:image/png;base64,{data}"></div></figure>'
    )


def table(frame: pd.DataFrame, titles: Mapping[str, str]) -> str:
    """Return the columns in `titles` that hold anything, up to 200 rows."""
    cells = {name: column_texts(frame[name].head(_MOST_ROWS).tolist()) for name in titles if name in frame}
    cells = {name: texts for name, texts in cells.items() if any(texts)}
    kind = {
        name: ' class="number"'
        if pd.api.types.is_numeric_dtype(frame[name])
        else ' class="prose"'
        if max(map(len, cells[name])) > 40
        else ""
        for name in cells
    }
    head = "".join(f"<th{kind[name]}>{escape(titles[name])}</th>" for name in cells)
    rows = (
        "".join(f"<td{kind[name]}>{escape(text)}</td>" for name, text in zip(cells, row, strict=True))
        for row in zip(*cells.values(), strict=True)
    )
    more = (
        paragraph(f"The first {_MOST_ROWS} of {len(frame):,} rows; the Parquet table has them all.")
        if len(frame) > _MOST_ROWS
        else ""
    )
    return (
        f'<div class="scroll"><table><tr>{head}</tr>{"".join(f"<tr>{row}</tr>" for row in rows)}</table>'
        f"</div>{more}"
    )


def paragraph(text: str) -> str:
    """Return a paragraph."""
    return f"<p>{escape(text)}</p>"


def bullets(texts: list[str]) -> str:
    """Return a list, or nothing."""
    return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in texts[:_MOST_ROWS])}</ul>" if texts else ""


def heading(text: str, level: int = 2) -> str:
    """Return a heading."""
    return f"<h{level}>{escape(text)}</h{level}>"


def provenance_section(about: Mapping[str, Any]) -> list[str]:
    """Return the warnings, inputs, options and versions."""
    parts = []
    if about.get("warnings"):
        parts += [heading("Warnings"), table(pd.DataFrame({"text": about["warnings"]}), {"text": "Warning"})]
    options = pd.DataFrame(
        [(key, str(value)) for key, value in about.get("options", {}).items()], columns=["key", "value"]
    )
    versions = {"phasebias": about.get("version"), "file format": about.get("format_version")} | about.get(
        "libraries", {}
    )
    inputs = (
        table(pd.DataFrame(about["inputs"]), {"name": "Input", "sha256": "SHA-256"})
        if about.get("inputs")
        else paragraph("No input files.")
    )
    return [
        *parts,
        heading("Inputs, options and versions"),
        inputs,
        table(options, {"key": "Option", "value": "Value"}),
        paragraph("Versions: " + ", ".join(f"{name} {version}" for name, version in versions.items()) + "."),
    ]


def document(title: str, sentence: str, tone: str, parts: list[str]) -> str:
    """Return the page, with `sentence` first."""
    style = files("phasebias.reports").joinpath("page.css").read_text()
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; img-src data:; '
        "style-src 'unsafe-inline'\">"
        '<meta name="viewport" content="width=device-width, initial-scale=1"><title>'
        f"{escape(title)}</title><style>{style}</style></head>\n"
        f'<body><h1 id="verdict" class="{tone}">{escape(sentence)}</h1>\n'
        + "\n".join(parts)
        + "\n</body></html>\n"
    )
