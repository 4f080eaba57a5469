"""One HTML page of tables and plots, which needs no network. All text is escaped here."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence
from typing import Any

from plotly.offline import get_plotlyjs

BLUE, GREY, RED = "#1f5fa8", "#8a8f98", "#b3261e"
_NO_LINKS_OUT = {"displaylogo": False, "showSendToCloud": False}
_STYLE = f"""body{{font:15px/1.45 system-ui,sans-serif;color:#222;max-width:1150px;margin:2em auto;padding:0 1em}}
table{{border-collapse:collapse;margin:.6em 0}}td,th{{padding:.3em .9em;text-align:right;border-bottom:1px solid #ddd}}
td{{vertical-align:top}}.text{{text-align:left}}.bad{{color:{RED};font-weight:600}}
h2{{font-size:1.15em;margin:1.6em 0 0}}"""


def page(title: str, parts: Iterable[str]) -> str:
    """The parts come from the other functions here."""
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{html.escape(title)}</title>'
        f"<style>{_STYLE}</style><script>{get_plotlyjs()}</script><h1>{html.escape(title)}</h1>{''.join(parts)}</html>"
    )


def heading(text: str) -> str:
    return f"<h2>{html.escape(text)}</h2>"


def paragraph(text: str) -> str:
    return f"<p>{html.escape(text)}</p>"


def table(rows: Sequence[Sequence[str]], text_columns: int = 1, bad: Sequence[str] = ()) -> str:
    """The first row is the header. The first columns are aligned left, and a cell that is among `bad` stands out."""

    def cell(tag: str, column: int, text: str) -> str:
        return f'<{tag} class="{"text" * (column < text_columns)}{" bad" * (text in bad)}">{html.escape(text)}</{tag}>'

    lines = ("".join(cell("td" if k else "th", *each) for each in enumerate(row)) for k, row in enumerate(rows))
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def plot(figure: Any, height: int = 440) -> str:
    figure.update_layout(template="plotly_white", height=height, margin={"t": 40, "b": 50, "r": 20})
    return str(figure.to_html(full_html=False, include_plotlyjs=False, config=_NO_LINKS_OUT))


def label(text: str) -> str:
    """For a name inside a plot, where plotly would take tags and templates in it for its own."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")
