"""Pieces of a self-contained HTML report. Plain strings are escaped; only `Html` is markup."""

import base64
import io
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_TABLE_ROWS = 200

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2933; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.6rem; margin-bottom: .3rem; }
h2 { font-size: 1.15rem; margin-top: 2.2rem; border-bottom: 1px solid #d9dee4; }
figure { margin: 1rem 0; } img { max-width: 100%; }
figcaption, dt { color: #52606d; font-size: .87rem; }
dl { display: grid; grid-template-columns: repeat(auto-fill, minmax(10.5rem, 1fr)); gap: .6rem; }
dl div { background: #f2f5f8; border-radius: 6px; padding: .55rem .8rem; }
dd { margin: 0; font-size: 1.15rem; font-weight: 600; }
.verdict { border-left: 6px solid; border-radius: 6px; padding: .1rem 1rem; margin: 1rem 0; }
.verdict p:first-child { font-size: 1.15rem; font-weight: 600; }
.good { border-color: #2f8132; background: #eef8ee; }
.bad { border-color: #ba2525; background: #fdf0f0; }
.table { max-height: 32rem; overflow: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .8rem; text-align: left; vertical-align: top;
         border-bottom: 1px solid #e6eaee; }
th { position: sticky; top: 0; background: #f2f5f8; white-space: nowrap; }
.number { text-align: right; } td.number { white-space: nowrap; }
"""


class Html(str):
    """Markup that is safe to put in a page as it is."""


def page(title: str, *parts: str) -> Html:
    """A whole document. A plain string among `parts` becomes a paragraph."""
    return Html(
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title>\n'
        f"<style>{_STYLE}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n{_join(parts)}\n</body></html>\n"
    )


def section(heading: str, *parts: str) -> Html:
    """A heading and what goes under it."""
    return Html(f"<section><h2>{escape(heading)}</h2>\n{_join(parts)}</section>")


def verdict(is_good: bool, sentences: Sequence[str]) -> Html:
    """A box whose first sentence stands out."""
    return Html(f'<div class="verdict {"good" if is_good else "bad"}">{_join(sentences)}</div>')


def facts(values: Mapping[str, object]) -> Html:
    """Headline figures, as tiles."""
    tiles = (f"<div><dt>{escape(k)}</dt><dd>{_text(v)}</dd></div>" for k, v in values.items())
    return Html(f"<dl>{''.join(tiles)}</dl>")


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> Html:
    """The first `MAX_TABLE_ROWS` rows, so put those that matter most first."""
    shown = rows[:MAX_TABLE_ROWS]
    numeric = [any(isinstance(row[i], int | float) for row in shown) for i in range(len(header))]
    head = _row("th", header, numeric)
    body = "\n".join(_row("td", row, numeric) for row in shown)
    rest = f"<p>And {len(rows) - len(shown):,} more.</p>" if len(rows) > len(shown) else ""
    return Html(f'<div class="table"><table>{head}\n{body}</table></div>{rest}')


def new_figure(height: float = 4.0) -> "Figure":
    """An empty figure as wide as the page, `height` inches high. Needs no display."""
    from matplotlib.figure import Figure  # Slow to import.

    return Figure(figsize=(10, height), constrained_layout=True)


def figure(drawing: "Figure", caption: str) -> Html:
    """A figure as an embedded PNG, whose size does not grow with the data."""
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # Beacon ids in any script.
        drawing.savefig(image, format="png", dpi=130, metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    return Html(
        f'<figure><img alt="{escape(caption)}" src="{source}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
    )


def label(text: str) -> str:
    """Users' text for a figure, which matplotlib would read as mathematics between dollar signs."""
    return text.replace("$", r"\$")


def _join(parts: Iterable[str]) -> str:
    return "\n".join(part if isinstance(part, Html) else f"<p>{escape(part)}</p>" for part in parts)


def _row(tag: str, cells: Sequence[object], numeric: Sequence[bool]) -> str:
    starts = (f'<{tag} class="number">' if number else f"<{tag}>" for number in numeric)
    pairs = zip(starts, cells, strict=True)
    return "<tr>" + "".join(f"{start}{_text(cell)}</{tag}>" for start, cell in pairs) + "</tr>"


def _text(value: object) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "&ndash;"
    if isinstance(value, float):
        return f"{round(value, 4) + 0.0:,.{4 if abs(value) < 10 else 3}f}"  # No negative zero.
    return f"{value:,}" if isinstance(value, int) else escape(str(value))
