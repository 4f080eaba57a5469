"""One HTML page of tables and plots, which needs no network. All text is escaped here."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence
from typing import Any

from plotly.offline import get_plotlyjs

BLUE = "#1f5fa8"
GREY = "#8a8f98"
RED = "#b3261e"
_NO_LINKS_OUT = {"displaylogo": False, "showSendToCloud": False}
_STYLE = f"""body{{font:15px/1.45 system-ui,sans-serif;color:#222;max-width:1150px;margin:2em auto;padding:0 1em}}
table{{border-collapse:collapse;margin:.6em 0}}td,th{{padding:.3em .9em;text-align:right;border-bottom:1px solid #ddd}}
td{{vertical-align:top}}.text{{text-align:left}}.bad{{color:{RED};font-weight:600}}
h2{{font-size:1.15em;margin:1.6em 0 0}}"""


def page(title: str, parts: Iterable[str]) -> str:
    """Return a whole HTML page. `parts` is HTML, as the other functions here return it."""
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{html.escape(title)}</title>'
        f"<style>{_STYLE}</style><script>{get_plotlyjs()}</script><h1>{html.escape(title)}</h1>{''.join(parts)}</html>"
    )


def heading(text: str) -> str:
    return f"<h2>{html.escape(text)}</h2>"


def paragraph(text: str) -> str:
    return f"<p>{html.escape(text)}</p>"


def table(rows: Sequence[Sequence[str]], text_columns: int = 1, bad: Sequence[str] = ()) -> str:
    """Return an HTML table whose first row is the header.

    The first `text_columns` are aligned left, and a cell whose text is among `bad` is highlighted.
    """

    def cell(tag: str, column: int, text: str) -> str:
        classes = "text" if column < text_columns else ""
        if text in bad:
            classes += " bad"
        return f'<{tag} class="{classes}">{html.escape(text)}</{tag}>'

    html_rows = []
    for index, row in enumerate(rows):
        tag = "th" if index == 0 else "td"
        html_rows.append("<tr>" + "".join(cell(tag, column, text) for column, text in enumerate(row)) + "</tr>")
    return "<table>" + "".join(html_rows) + "</table>"


def plot(figure: Any, height: int = 440) -> str:
    """Return a plotly figure as HTML. `height` is in pixels."""
    figure.update_layout(template="plotly_white", height=height, margin={"t": 40, "b": 50, "r": 20})
    return str(figure.to_html(full_html=False, include_plotlyjs=False, config=_NO_LINKS_OUT))


def label(text: str) -> str:
    """Escape a name for use inside a plot, where plotly would interpret any tags and templates in it."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")
