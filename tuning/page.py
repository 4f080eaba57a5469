"""A design as one HTML page of plots, which needs no network."""

from __future__ import annotations

import html
import math

import numpy as np
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs
from plotly.subplots import make_subplots

from .design import Design
from .locus import root_locus
from .loop import Loop
from .report import INDICES, remarks, step_rows
from .response import SETTLED, Step

BLUE, GREY, RED = "#1f5fa8", "#8a8f98", "#b3261e"
_STYLE = """body{font:15px/1.45 system-ui,sans-serif;color:#222;max-width:1150px;margin:2em auto;padding:0 1em}
table{border-collapse:collapse}td,th{padding:.3em .9em;text-align:right;border-bottom:1px solid #ddd}
td:first-child{text-align:left}h2{font-size:1.15em;margin:1.6em 0 0}"""


def render(design: Design, title: str) -> str:
    header, *rows = step_rows(design)
    table = "".join(
        "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for tag, row in (("th", header), *(("td", row) for row in rows))
    )
    chosen, loop = design.linear, design.loop
    figures = {
        "Step response": _steps(design),
        "First stage: the roots as kp grows": _locus(loop, chosen.kp, design.damping_ratio, "kp"),
        "First stage: proportional control alone": _sweep(design.kp_sweep, "kp", chosen.kp),
        "Second stage: the roots as ki grows": _locus(
            loop.for_integral(chosen.kp), chosen.ki, design.damping_ratio, "ki"
        ),
        f"Second stage: PI control with kp = {chosen.kp:.4g}": _sweep(design.ki_sweep, "ki", chosen.ki),
    }
    for figure in figures.values():
        figure.update_layout(template="plotly_white", height=440, margin={"t": 40, "b": 50, "r": 20})
    plots = "".join(
        f"<h2>{name}</h2>{figure.to_html(full_html=False, include_plotlyjs=False, config={'displaylogo': False})}"
        for name, figure in figures.items()
    )
    said = "".join(f"<p>{html.escape(text)}</p>" for text in (*remarks(design), *design.notes))
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{html.escape(title)}</title>'
        f"<style>{_STYLE}</style><script>{get_plotlyjs()}</script>"
        f"<h1>{html.escape(title)}</h1><table>{table}</table>{said}{plots}</html>"
    )


def _steps(design: Design) -> go.Figure:
    figure, shown = go.Figure(), [("tuned", design.tuned, BLUE, "solid")]
    if design.present:
        shown += [("tuned, linear model", design.linear, BLUE, "dot"), ("present", design.present, GREY, "solid")]
    for name, step, colour, dash in shown:
        figure.add_scatter(x=step.t, y=100 * step.y, name=name, mode="lines", line={"color": colour, "dash": dash})
    figure.add_hrect(100 - 100 * SETTLED, 100 + 100 * SETTLED, fillcolor=GREY, opacity=0.15, line_width=0)
    figure.add_hline(
        100 + design.limit_pct, line={"color": RED, "dash": "dash", "width": 1}, annotation_text="criterion"
    )
    until = 1.5 * max((step.settling_s for _, step, _, _ in shown if step.settles), default=0) or None
    return figure.update_xaxes(title="time, s", range=until and (0, until)).update_yaxes(title="% of the order's step")


def _locus(loop: Loop, chosen: float, ratio: float, name: str) -> go.Figure:
    figure, gains = go.Figure(), np.r_[0, np.geomspace(chosen / 1e3, chosen * 100, 700)]
    for k, branch in enumerate(root_locus(loop, gains).T):
        hover = f"%{{x:.4g}} + j%{{y:.4g}}<br>{name} = %{{customdata:.4g}}<extra></extra>"
        line = {"mode": "lines", "line": {"color": BLUE, "width": 1.5}, "customdata": gains, "hovertemplate": hover}
        figure.add_scatter(x=branch.real, y=branch.imag, name="locus", legendgroup="locus", showlegend=not k, **line)
    roots = loop.closed(chosen).poles
    for label, points, symbol, colour in (
        ("poles", loop.poles, "x-thin-open", "black"),
        ("zeros", loop.zeros, "circle-open", "black"),
        (f"{name} = {chosen:.4g}", roots, "square", RED),
    ):
        marker = {"symbol": symbol, "size": 9, "color": colour}
        figure.add_scatter(x=points.real, y=points.imag, name=label, mode="markers", marker=marker)
    reach = 2 * float(np.median(np.abs(np.r_[roots, loop.poles[loop.poles.real > 0]])))
    ray = 3 * reach * np.array([complex(-ratio, sign * math.sqrt(1 - ratio**2)) * abs(sign) for sign in (1, 0, -1)])
    dashes = {"color": GREY, "dash": "dash", "width": 1}
    figure.add_scatter(x=ray.real, y=ray.imag, name=f"damping {ratio:.4g}", mode="lines", line=dashes)
    figure.update_xaxes(title="real part, 1/s", range=(-1.5 * reach, reach), zerolinecolor=GREY)
    return figure.update_yaxes(title="imaginary part, rad/s", range=(-0.7 * reach, 0.7 * reach))


def _sweep(steps: list[Step], name: str, chosen: float) -> go.Figure:
    figure = make_subplots(2, 3, subplot_titles=list(INDICES.values()), vertical_spacing=0.22)
    gains = [getattr(step, name) for step in steps]
    for k, key in enumerate(INDICES):
        place = {"row": k // 3 + 1, "col": k % 3 + 1}
        values = [getattr(step, key) for step in steps]
        figure.add_scatter(x=gains, y=values, name=key, mode="lines", line_color=BLUE, showlegend=False, **place)
        figure.add_vline(chosen, line={"color": RED, "width": 1}, **place)
    return figure.update_xaxes(title=name, title_standoff=2).update_annotations(font_size=13)
