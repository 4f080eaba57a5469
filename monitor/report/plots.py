"""Plots swing curves, PV curves, modes, and the iterations of a transfer limit."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from plotly.colors import qualitative
from plotly.subplots import make_subplots

from ...grid.formats.page import BLUE, GREY, RED, label
from ...grid.records.security import Security
from ..assessments.modal import ModalResult, dominant_generators
from ..assessments.transient import Swing
from ..assessments.voltage import VoltageResult
from ..transfer import Transfer

MAX_CURVES = 10
MAX_ARROWS = 8
MAX_SHAPES = 3
_COLOURS = qualitative.D3
_CRITERION = {"color": RED, "dash": "dash", "width": 1}


def swing_curves(swings: Sequence[tuple[str, Swing]], generators: Sequence[str], criteria: Security) -> go.Figure:
    """Plot swings side by side, each under its title, for the generators that move furthest in any of them."""
    figure = make_subplots(1, len(swings), shared_yaxes=True, subplot_titles=[label(title) for title, _ in swings])
    movement_deg = np.max([np.nan_to_num(np.ptp(swing.angles_deg, axis=0)) for _, swing in swings], axis=0)
    for column, (_, swing) in enumerate(swings, 1):
        for colour, k in zip(_COLOURS, np.argsort(-movement_deg, kind="stable")[:MAX_CURVES], strict=False):
            legend = {"name": label(generators[k]), "legendgroup": str(k), "showlegend": column == 1}
            line = {"color": colour, "width": 1.5}
            figure.add_scatter(
                x=swing.t, y=swing.angles_deg[:, k].round(2), line=line, row=1, col=column, mode="lines", **legend
            )
    highest = max(swing.peak_deg for _, swing in swings)
    if highest > criteria.transient.max_angle_deg / 2:
        for sign in (1, -1):
            figure.add_hline(sign * criteria.transient.max_angle_deg, line=_CRITERION)
    figure.update_layout(legend_title_text="generator").update_annotations(font_size=13)
    return figure.update_xaxes(title="time, s").update_yaxes(title="degrees from the centre of inertia", col=1)


def pv_curves(result: VoltageResult, criteria: Security) -> go.Figure:
    """Plot the voltages of the weakest buses against the growth of the load."""
    figure = go.Figure()
    buses = result.last.topology.grid.buses
    for colour, k in zip(_COLOURS, result.weakest, strict=False):
        figure.add_scatter(
            x=result.growth_pct, y=result.vm_pu[:, k], name=label(buses[k]), mode="lines", line_color=colour
        )
    figure.add_vline(criteria.voltage.min_margin_pct, line=_CRITERION, annotation_text="required")
    figure.update_layout(legend_title_text="bus", showlegend=True).update_yaxes(title="voltage, pu")
    return figure.update_xaxes(title=f"growth of the load of {result.load_mw:,.0f} MW, %", rangemode="tozero")


def mode_map(result: ModalResult, criteria: Security) -> go.Figure:
    """Plot the eigenvalues of the band, with the line of the required damping."""
    figure = go.Figure()
    values = result.eigenvalues
    band = criteria.modes
    damping = -100 * values.real / np.abs(values)
    ratio = band.min_damping_pct / 100
    hover = "%{y:.3f} Hz, %{customdata:.2f} %<extra></extra>"
    for name, chosen, marker in (
        ("meets the criterion", damping >= band.min_damping_pct, {"color": BLUE, "symbol": "circle"}),
        ("fails it", damping < band.min_damping_pct, {"color": RED, "symbol": "x"}),
    ):
        points = {"x": values.real[chosen], "y": values.imag[chosen] / (2 * math.pi), "customdata": damping[chosen]}
        figure.add_scatter(name=name, mode="markers", marker=marker | {"size": 9}, hovertemplate=hover, **points)
    edge = -2 * math.pi * band.max_hz * ratio / math.sqrt(1 - ratio**2)
    figure.add_scatter(
        x=[0, edge], y=[0, band.max_hz], name=f"{band.min_damping_pct:g} % damping", mode="lines", line=_CRITERION
    )
    left = min(1.2 * values.real[damping < max(50, damping.min(initial=0) + 1)].min(initial=0), 1.5 * edge, -0.5)
    figure.update_xaxes(
        title="real part, 1/s", range=(left, max(-0.1 * left, 1.2 * values.real.max(initial=0))), zerolinecolor=GREY
    )
    return figure.update_yaxes(title="frequency, Hz", range=(0, band.max_hz))


def mode_shapes(result: ModalResult) -> go.Figure:
    """Plot the generators' speeds in the least damped modes, as phasors."""
    shown = result.modes[:MAX_SHAPES]
    figure = make_subplots(1, len(shown), specs=[[{"type": "polar"}] * len(shown)], horizontal_spacing=0.1)
    colours: dict[str, str] = {}
    for column, mode in enumerate(shown, 1):
        for name, component in (entry for entry in dominant_generators(mode)[:MAX_ARROWS] if abs(entry[1]) > 0.05):
            legend = {"name": label(name), "legendgroup": label(name), "showlegend": name not in colours}
            colour = colours.setdefault(name, qualitative.Dark24[len(colours) % 24])
            arrow = {
                "r": [0, abs(component)],
                "theta": [math.degrees(cmath.phase(component))] * 2,
                "marker_size": [0, 9],
            }
            figure.add_scatterpolar(mode="lines+markers", line_color=colour, row=1, col=column, **arrow, **legend)
        position = {
            "x": (column - 0.5) / len(shown),
            "y": 1.04,
            "yanchor": "bottom",
            "yshift": 8,
            "xref": "paper",
            "yref": "paper",
            "xanchor": "center",
        }
        figure.add_annotation(text=f"{mode.hz:.2f} Hz, {mode.damping_pct:.1f} %", showarrow=False, **position)
    figure.update_polars(radialaxis={"range": (0, 1.05), "showticklabels": False})
    return figure.update_layout(legend_title_text="generator")


def transfer_path(transfer: Transfer, criteria: Security) -> go.Figure:
    """Plot the transfer at each iteration, and the damping and the load margin against the transfer."""
    trials = (transfer.base, *transfer.iterations)
    titles = ("transfer, MW", "least damping, %", "load margin, %")
    figure = make_subplots(2, 2, specs=[[{"rowspan": 2}, {}], [None, {}]], subplot_titles=titles, vertical_spacing=0.2)
    number = np.arange(len(trials))
    secure = np.array([trial.secure for trial in trials])
    mw = np.array([trial.transfer_mw for trial in trials])
    hover_text = np.array(
        [f"{trial.phase}; fails {', '.join(result.name for result in trial.failed) or 'nothing'}" for trial in trials]
    )
    figure.add_scatter(x=number, y=mw, mode="lines", line_color=GREY, showlegend=False, hoverinfo="skip", row=1, col=1)
    for row, column, x, y in (
        (1, 1, number, mw),
        (1, 2, mw, np.array([trial.damping_pct for trial in trials])),
        (2, 2, mw, np.array([trial.load_margin_pct for trial in trials])),
    ):
        for name, chosen, colour, symbol in (("secure", secure, BLUE, "circle"), ("insecure", ~secure, RED, "x")):
            style = {"marker": {"color": colour, "symbol": symbol, "size": 9}, "name": name, "legendgroup": name}
            points = {"x": x[chosen], "y": y[chosen], "text": hover_text[chosen], "row": row, "col": column}
            figure.add_scatter(mode="markers", showlegend=column == 1, **points, **style)
    if transfer.secure_mw is not None:
        limit = {"annotation_text": f"{transfer.secure_mw:.1f} MW", "annotation_position": "bottom right"}
        figure.add_hline(transfer.secure_mw, line={"color": BLUE, "width": 1}, row=1, col=1, **limit)
    for row, least in enumerate((criteria.modes.min_damping_pct, criteria.voltage.min_margin_pct), 1):
        figure.add_hline(least, line=_CRITERION, row=row, col=2)
    figure.update_xaxes(title="iteration", col=1).update_xaxes(title="transfer, MW", title_standoff=2, col=2)
    return figure.update_annotations(font_size=13)
