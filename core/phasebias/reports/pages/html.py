"""The parts of a self-contained page. All text is escaped here."""

import base64
import re
from collections.abc import Collection, Iterable, Mapping
from html import escape
from importlib.resources import files
from typing import TYPE_CHECKING
from urllib.parse import quote

import pandas as pd

from phasebias.messages import column_texts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 200
_PROSE = 40
"""A column with a longer cell is wrapped."""


class Markup(str):
    """A table's cell that is HTML already."""


def image(figure: "Figure", caption: str) -> str:
    """Return a figure as an embedded picture with its caption."""
    from phasebias.plots.canvas import png_of  # a notebook's table needs no matplotlib

    data = base64.b64encode(png_of(figure)).decode()
    return (
        f'<figure><figcaption>{escape(caption)}</figcaption><div class="scroll"><img '
        f'alt="{escape(caption)}" src="data:image/png;base64,{data}"></div></figure>'
    )


def table(
    frame: pd.DataFrame,
    titles: Mapping[str, str],
    most: int = MOST_ROWS,
    style: str = "",
    prose: Collection[str] = (),
) -> str:
    """Return the columns in `titles` that hold anything, up to `most` rows. Those of `prose` always wrap."""
    columns = {name: _cells(frame[name].head(most)) for name in titles if name in frame}
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    if not columns:
        return ""
    kinds = {name: ' class="prose"' if name in prose else _class_of(frame[name]) for name in columns}
    head = "".join(f"<th{kinds[name]}>{escape(titles[name])}</th>" for name in columns)
    tagged = ([f"<td{kinds[name]}>{cell}</td>" for cell in cells] for name, cells in columns.items())
    rows = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*tagged, strict=True))
    more = f"The first {most} of {len(frame):,} rows; the Parquet table has them all."
    shown = f'<div class="scroll {style}"><table><tr>{head}</tr>{rows}</table></div>'
    return shown + (paragraph(more) if len(frame) > most else "")


def _cells(column: pd.Series) -> list[str]:
    values = column.tolist()
    texts = column_texts(values)
    return [
        value if isinstance(value, Markup) else escape(text)
        for value, text in zip(values, texts, strict=True)
    ]


def _class_of(column: pd.Series) -> str:
    if pd.api.types.is_numeric_dtype(column):
        return ' class="number"'
    is_prose = any(type(value) is str and len(value) > _PROSE for value in column)
    return ' class="prose"' if is_prose else ""


def marked_up(cells: Iterable[str], index: pd.Index) -> pd.Series:
    """Return a column of HTML. As a column of strings, pandas would forget that it is."""
    return pd.Series([Markup(cell) for cell in cells], index, dtype=object)


def with_code(text: str) -> str:
    """Return text with what stands between backticks set as code."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def paragraph(text: str) -> str:
    """Return a paragraph, or nothing."""
    return f"<p>{with_code(text)}</p>" if text else ""


def bullets(texts: list[str]) -> str:
    """Return a list, or nothing."""
    if len(texts) > MOST_ROWS:
        texts = [*texts[:MOST_ROWS], f"And {len(texts) - MOST_ROWS:,} more."]
    return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>" if texts else ""


def heading(text: str, level: int = 2) -> str:
    """Return a heading."""
    return f"<h{level}>{escape(text)}</h{level}>"


def preformatted(text: str) -> str:
    """Return text as it is typed."""
    return f'<pre class="scroll">{escape(text)}</pre>'


def link(text: str, anchor: str = "", path: str = "") -> str:
    """Return a link to a place on this page, or to a file beside it."""
    target = f"./{quote(path, errors='surrogateescape')}" if path else f"#{anchor}"
    return f'<a href="{target}">{escape(text)}</a>'


def badge(verdict: str) -> str:
    """Return a verdict on its colour."""
    return f'<span class="badge {escape(verdict.replace(" ", "-"))}">{escape(verdict)}</span>'


def fold(title: str, parts: Iterable[str], anchor: str = "", is_open: bool = False, mark: str = "") -> str:
    """Return parts that a click unfolds, or nothing if there are none. A link to `anchor` unfolds them too.

    `mark` is HTML that follows the title.
    """
    if not (content := "\n".join(filter(None, parts))):
        return ""
    named = f' id="{anchor}"' if anchor else ""
    summary = f"<summary>{escape(title)} {mark}</summary>"
    return f"<details{' open' if is_open else ''}>{summary}<div{named}>{content}</div></details>"


def document(title: str, sentence: str, tone: str, parts: Iterable[str], above: str = "") -> str:
    """Return the page: a line `above`, then `sentence` as its headline."""
    style = files("phasebias.reports.pages").joinpath("page.css").read_text()
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; img-src data:; '
        "style-src 'unsafe-inline'\">"
        '<meta name="viewport" content="width=device-width, initial-scale=1"><title>'
        f"{escape(title)}</title><style>{style}</style></head>\n"
        f'<body><header>{escape(above)}</header><h1 id="verdict" class="{tone}">{escape(sentence)}</h1>\n'
        + "\n".join(filter(None, parts))
        + "\n</body></html>\n"
    )
