"""Draws a three-phase feeder whose buses all have a `position`, with its switches, transformers and customers."""

from collections import defaultdict

from .svg import GREY, INK, Canvas

SCALE = 47
MARGIN = 70
LEGEND_HEIGHT = 50
DEVICE_COLOUR = "#1f5fbf"
WIDTH_BY_PHASES = {1: 1, 2: 2.2, 3: 3.5}


def feeder_diagram(network):
    """Return the one-line diagram of a feeder. The width of a line shows its number of phases."""
    easts, norths = zip(*(bus.position for bus in network.buses), strict=True)
    positions = {
        bus.id: (MARGIN + (bus.position[0] - min(easts)) * SCALE, 45 + (max(norths) - bus.position[1]) * SCALE)
        for bus in network.buses
    }
    width = round(2 * MARGIN + (max(easts) - min(easts)) * SCALE)
    height = round(90 + LEGEND_HEIGHT + (max(norths) - min(norths)) * SCALE)
    canvas = Canvas("One-line diagram of the bundled feeder", width, height)

    for branch in (*network.lines, *network.switches):
        ends = [positions[branch.from_bus], positions[branch.to_bus]]
        canvas.wire(ends, width=WIDTH_BY_PHASES[len(branch.phases)], dashed=not getattr(branch, "closed", True))
    for switch in network.switches:
        ends = [positions[switch.from_bus], positions[switch.to_bus]]
        _draw_switch(canvas, *_middle(ends), switch.kind, switch.closed)
        _label_device(canvas, ends, switch.id)

    banks = defaultdict(list)
    for transformer in network.transformers:
        banks[transformer.windings[0].bus, transformer.windings[1].bus].append(transformer)
    for buses, bank in banks.items():
        ends = [positions[bus] for bus in buses]
        canvas.wire(ends, width=WIDTH_BY_PHASES[sum(len(unit.windings[0].phases) for unit in bank)])
        canvas.transformer(*_middle(ends), (DEVICE_COLOUR, DEVICE_COLOUR), vertical=ends[0][0] == ends[1][0])
        _label_device(canvas, ends, bank[0].id if len(bank) == 1 else f"{bank[0].id} to {bank[-1].id}")

    for bus in network.buses:
        x, y = positions[bus.id]
        canvas.circle(x, y, 3.5, fill=INK)
        canvas.text(x - 5, y - 12, bus.id, "end")
    _draw_customers(canvas, network, positions)
    _draw_legend(canvas, MARGIN, height - LEGEND_HEIGHT / 2)
    return canvas.to_svg()


def _middle(ends):
    (x1, y1), (x2, y2) = ends
    return (x1 + x2) / 2, (y1 + y2) / 2


def _label_device(canvas, ends, label):
    """Name a device at the right of a vertical branch, or over a horizontal one, clear of the buses' names."""
    x, y = _middle(ends)
    if ends[0][0] == ends[1][0]:
        canvas.text(x + 14, y + 4, label, colour=DEVICE_COLOUR, bold=True)
    else:
        canvas.text(x, y - 26, label, "middle", DEVICE_COLOUR, bold=True)


def _draw_switch(canvas, x, y, kind, closed=True):
    fill = DEVICE_COLOUR if closed else "#fff"
    if kind == "breaker":
        canvas.box(x, y, 7, 7, DEVICE_COLOUR, fill)
    elif kind == "recloser":
        canvas.circle(x, y, 8, DEVICE_COLOUR, fill)
    elif kind == "fuse":
        canvas.box(x, y, 3.5, 9, DEVICE_COLOUR, fill)
    else:
        canvas.polygon([(x - 8, y), (x, y - 8), (x + 8, y), (x, y + 8)], DEVICE_COLOUR, fill)


def _draw_customers(canvas, network, positions):
    """Draw one arrow for all the loads of a bus, and each capacitor, generator and source."""
    for bus in dict.fromkeys(load.bus for load in network.loads):
        x, y = positions[bus]
        canvas.wire([(x, y), (x + 13, y + 11), (x + 13, y + 15)], GREY, width=1)
        canvas.load(x + 13, y + 15, colour=GREY)
    for capacitor in network.capacitors:
        x, y = positions[capacitor.bus]
        canvas.wire([(x, y), (x, y + 38)])
        canvas.shunt(x, y + 38, is_capacitor=capacitor.q_kvar > 0, colour=DEVICE_COLOUR)
        canvas.text(x + 14, y + 44, capacitor.id, colour=DEVICE_COLOUR, bold=True)
    base_kv = {bus.id: bus.base_kv for bus in network.buses}
    supplies = [(generator.bus, f"{generator.id}, {generator.p_kw:g} kW") for generator in network.generators]
    supplies += [(source.bus, f"{base_kv[source.bus]:g} kV supply") for source in network.sources]
    for bus, label in supplies:
        x, y = positions[bus]
        canvas.wire([(x, y), (x, y + 30)])
        canvas.generator(x, y + 34)
        canvas.text(x, y + 58, label, "middle", GREY, size=11)


def _draw_legend(canvas, x, y):
    for kind, closed, label in (
        ("breaker", True, "Breaker"),
        ("recloser", True, "Recloser"),
        ("fuse", True, "Fuse"),
        ("switch", True, "Switch"),
        ("switch", False, "Open switch"),
    ):
        _draw_switch(canvas, x, y, kind, closed)
        canvas.text(x + 14, y, label)
        x += 45 + 6 * len(label)
    canvas.load(x, y - 5, colour=GREY)
    canvas.text(x + 14, y, "Load")
    x += 70
    for label, line_width in zip(("One phase", "Two phases", "Three phases"), WIDTH_BY_PHASES.values(), strict=True):
        canvas.wire([(x, y), (x + 24, y)], width=line_width)
        canvas.text(x + 30, y, label)
        x += 120
