"""Renders a design as one HTML page of plots, which needs no network."""

from __future__ import annotations

import math

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ..grid.formats.page import BLUE, GREY, RED, heading, page, paragraph, plot, table
from .design import Design
from .locus import root_locus
from .loop import Loop
from .report import INDICES, remarks, step_rows
from .response import SETTLING_BAND, Step


def render(design: Design, title: str) -> str:
    chosen = design.linear
    loop = design.loop
    figures = {
        "Step response": _step_figure(design),
        "First stage: the roots as kp grows": _locus_figure(loop, chosen.kp, design.damping_ratio, "kp"),
        "First stage: proportional control alone": _sweep_figure(design.kp_sweep, "kp", chosen.kp),
        "Second stage: the roots as ki grows": _locus_figure(
            loop.for_integral(chosen.kp), chosen.ki, design.damping_ratio, "ki"
        ),
        f"Second stage: PI control with kp = {chosen.kp:.4g}": _sweep_figure(design.ki_sweep, "ki", chosen.ki),
    }
    paragraphs = map(paragraph, (*remarks(design), *design.notes))
    sections = (heading(name) + plot(figure) for name, figure in figures.items())
    return page(title, [table(step_rows(design)), *paragraphs, *sections])


def _step_figure(design: Design) -> go.Figure:
    """Plot the step responses against the settling band and the overshoot criterion."""
    figure = go.Figure()
    shown = [("tuned", design.tuned, BLUE, "solid")]
    if design.present:
        shown += [("tuned, linear model", design.linear, BLUE, "dot"), ("present", design.present, GREY, "solid")]
    for name, step, colour, dash in shown:
        figure.add_scatter(x=step.t, y=100 * step.y, name=name, mode="lines", line={"color": colour, "dash": dash})
    figure.add_hrect(100 - 100 * SETTLING_BAND, 100 + 100 * SETTLING_BAND, fillcolor=GREY, opacity=0.15, line_width=0)
    figure.add_hline(
        100 + design.overshoot_limit_pct, line={"color": RED, "dash": "dash", "width": 1}, annotation_text="criterion"
    )
    until_s = 1.5 * max((step.settling_s for _, step, _, _ in shown if step.settles), default=0)
    figure.update_xaxes(title="time, s", range=(0, until_s) if until_s else None)
    return figure.update_yaxes(title="% of the order's step")


def _locus_figure(loop: Loop, chosen_gain: float, damping_ratio: float, gain_name: str) -> go.Figure:
    """Plot the root locus around the chosen gain, with the lines of constant damping."""
    figure = go.Figure()
    gains = np.r_[0, np.geomspace(chosen_gain / 1e3, chosen_gain * 100, 700)]
    for k, branch in enumerate(root_locus(loop, gains).T):
        hover = f"%{{x:.4g}} + j%{{y:.4g}}<br>{gain_name} = %{{customdata:.4g}}<extra></extra>"
        line = {"mode": "lines", "line": {"color": BLUE, "width": 1.5}, "customdata": gains, "hovertemplate": hover}
        figure.add_scatter(x=branch.real, y=branch.imag, name="locus", legendgroup="locus", showlegend=not k, **line)
    roots = loop.closed(chosen_gain).poles
    for label, points, symbol, colour in (
        ("poles", loop.poles, "x-thin-open", "black"),
        ("zeros", loop.zeros, "circle-open", "black"),
        (f"{gain_name} = {chosen_gain:.4g}", roots, "square", RED),
    ):
        marker = {"symbol": symbol, "size": 9, "color": colour}
        figure.add_scatter(x=points.real, y=points.imag, name=label, mode="markers", marker=marker)
    reach = 2 * float(np.median(np.abs(np.r_[roots, loop.poles[loop.poles.real > 0]])))
    ray = (
        3
        * reach
        * np.array([complex(-damping_ratio, sign * math.sqrt(1 - damping_ratio**2)) * abs(sign) for sign in (1, 0, -1)])
    )
    dashes = {"color": GREY, "dash": "dash", "width": 1}
    figure.add_scatter(x=ray.real, y=ray.imag, name=f"damping {damping_ratio:.4g}", mode="lines", line=dashes)
    figure.update_xaxes(title="real part, 1/s", range=(-1.5 * reach, reach), zerolinecolor=GREY)
    return figure.update_yaxes(title="imaginary part, rad/s", range=(-0.7 * reach, 0.7 * reach))


def _sweep_figure(steps: list[Step], gain_name: str, chosen_gain: float) -> go.Figure:
    """Plot each performance index against the swept gain."""
    figure = make_subplots(2, 3, subplot_titles=list(INDICES.values()), vertical_spacing=0.22)
    gains = [getattr(step, gain_name) for step in steps]
    for k, key in enumerate(INDICES):
        cell = {"row": k // 3 + 1, "col": k % 3 + 1}
        values = [getattr(step, key) for step in steps]
        figure.add_scatter(x=gains, y=values, name=key, mode="lines", line_color=BLUE, showlegend=False, **cell)
        figure.add_vline(chosen_gain, line={"color": RED, "width": 1}, **cell)
    return figure.update_xaxes(title=gain_name, title_standoff=2).update_annotations(font_size=13)
