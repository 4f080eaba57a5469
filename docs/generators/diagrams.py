"""Draws the bundled cases. The equipment comes from each case, and its place on the page from placement.yaml.

The places are stored, and not computed, so that every machine draws the same bytes.
"""

import math
from collections import Counter, defaultdict
from pathlib import Path

import yaml

from gridloop.grid import load_case, make_points

from .feeder_diagram import feeder_diagram
from .svg import DC_COLOUR, GREY, INK, Canvas, voltage_colour
from .switchyards import switchyard_diagram

PLACEMENT = Path(__file__).with_name("placement.yaml")
DIRECTIONS = {"down": 1, "up": -1}
STUB_LENGTH = 26
CIRCUIT_SPACING = 3.5
# Where a substation's label stands: its offset from the symbol, and the anchor of its text.
LABEL_SIDES = {
    "n": (0, -18, "middle"), "s": (0, 19, "middle"), "e": (13, 0, "start"), "w": (-13, 0, "end"),
    "ne": (8, -14, "start"), "nw": (-8, -14, "end"), "se": (8, 15, "start"), "sw": (-8, 15, "end"),
}  # fmt: skip


def all_diagrams():
    """Yield the name and the SVG text of each diagram."""
    placement = yaml.safe_load(PLACEMENT.read_text(encoding="utf-8"))
    for name, places in placement["one-line"].items():
        yield name, one_line_diagram(load_case(name).network, places)
    for name, places in placement["overview"].items():
        yield name, overview_diagram(load_case(name), places)
    yield "two-substations-switchyards", switchyard_diagram(load_case("two-substations").network)
    yield "feeder", feeder_diagram(load_case("feeder").network)


def one_line_diagram(network, places):
    """Return a diagram with a busbar for each bus, and with every branch, generator, load, shunt and converter."""
    canvas = Canvas(f"One-line diagram of {network.name}", *places["size"])
    colours = {bus.id: voltage_colour(bus.base_kv) for bus in network.buses}
    levels = {}
    for bus in network.buses:
        left, right, y, label_side = places["buses"][bus.id]
        levels[bus.id] = y
        canvas.wire([(left, y), (right, y)], colours[bus.id], width=5)
        x, anchor = (left - 6, "end") if label_side == "w" else (right + 6, "start")
        details = f"{bus.base_kv:g} kV"
        if bus.frequency_hz:
            details += f", {bus.frequency_hz:g} Hz"
        if bus.area:
            details += f", area {bus.area}"
        canvas.text(x, y - 7, bus.id, anchor, bold=True, size=13)
        canvas.text(x, y + 8, details, anchor, GREY, size=11)

    for branch in (*network.lines, *network.transformers):
        route = places["branches"][f"{branch.from_bus}-{branch.to_bus}:{branch.circuit or 1}"]
        from_y, to_y = levels[branch.from_bus], levels[branch.to_bus]
        if branch in network.transformers:
            (x,) = route
            middle_y = (from_y + to_y) / 2
            canvas.wire([(x, from_y), (x, middle_y)], colours[branch.from_bus])
            canvas.wire([(x, middle_y), (x, to_y)], colours[branch.to_bus])
            upper_bus, lower_bus = sorted((branch.from_bus, branch.to_bus), key=levels.get)
            canvas.transformer(x, middle_y, (colours[upper_bus], colours[lower_bus]))
        else:
            canvas.wire(_route_points(route, from_y, to_y), colours[branch.from_bus])

    for kind in ("generators", "loads", "shunts"):
        for equipment in getattr(network, kind):
            x, side = places[kind][equipment.bus]
            _draw_equipment(canvas, kind, equipment, (x, levels[equipment.bus]), side, colours[equipment.bus])
    if network.converters:
        _draw_dc_link(canvas, network, places, levels)
    return canvas.to_svg()


def _route_points(route, from_y, to_y):
    """Return the corners of a line, whose route is `[x]` if it is straight, or else `[from_x, middle_y, to_x]`."""
    if len(route) == 1:
        return [(route[0], from_y), (route[0], to_y)]
    from_x, middle_y, to_x = route
    return [(from_x, from_y), (from_x, middle_y), (to_x, middle_y), (to_x, to_y)]


def _draw_equipment(canvas, kind, equipment, place, side, colour):
    """Draw a generator, a load or a shunt on a stub from its busbar, with its power."""
    x, busbar_y = place
    direction = DIRECTIONS[side]
    y = busbar_y + STUB_LENGTH * direction
    canvas.wire([place, (x, y)], colour)
    if kind == "generators":
        canvas.generator(x, y + 10 * direction)
        is_infinite = equipment.dynamics and getattr(equipment.dynamics.machine, "h_s", None) == 0
        label = "infinite bus" if is_infinite else f"{equipment.p_mw:.0f} MW"
    elif kind == "loads":
        canvas.load(x, y, direction, colour)
        label = f"{equipment.p_mw:g} MW"
    else:
        canvas.shunt(x, y, is_capacitor=equipment.q_mvar > 0, direction=direction, colour=colour)
        label = f"{equipment.q_mvar:g} Mvar"
    canvas.text(x, y + 34 * direction if kind != "loads" else y + 21 * direction, label, "middle", GREY, size=11)


def _draw_dc_link(canvas, network, places, levels):
    """Draw a monopole with earth return: each converter under its bus, and the DC lines along the bottom."""
    pole_y = places["pole_y"]
    node_x = {}
    for converter in network.converters:
        x = places["converters"][converter.id]
        y = (levels[converter.bus] + pole_y) / 2
        node_x[converter.pole_node] = x
        canvas.wire([(x, levels[converter.bus]), (x, y)])
        canvas.wire([(x, y), (x, pole_y)], DC_COLOUR)
        canvas.wire([(x, y), (x - 32, y), (x - 32, y + 20)], DC_COLOUR)
        canvas.earth(x - 32, y + 20, colour=DC_COLOUR)
        canvas.converter(x, y, direction=1 if converter.mode == "rectifier" else -1)
        canvas.text(x + 22, y + 12, converter.id, bold=True, size=13)
        canvas.text(x + 22, y + 27, converter.mode, colour=GREY, size=11)
        canvas.circle(x, pole_y, 3, DC_COLOUR, fill=DC_COLOUR)
        canvas.text(x, pole_y + 16, f"DC node {converter.pole_node}", "middle", GREY, size=11)
    base_kv = {node.id: node.base_kv for node in network.dc_nodes}
    for line in network.dc_lines:
        from_x, to_x = node_x[line.from_node], node_x[line.to_node]
        canvas.wire([(from_x, pole_y), (to_x, pole_y)], DC_COLOUR, width=2.5)
        label = f"{base_kv[line.from_node]:g} kV DC, {line.r_ohm:g} ohm"
        canvas.text((from_x + to_x) / 2, pole_y - 11, label, "middle", DC_COLOUR, size=11)


def overview_diagram(grid, places):
    """Return a diagram with a symbol for each substation, and a line for each circuit between two of them."""
    network = grid.network
    canvas = Canvas(f"The substations of {network.name}", *places["size"])
    substation_of = {point.bus: point.rtu for point in make_points(grid) if point.kind == "v"}
    positions = {}
    label_sides = {}
    for substation, (column, row, label_side) in places["substations"].items():
        positions[str(substation)] = (places["margin"] + column * places["cell"][0], 50 + row * places["cell"][1])
        label_sides[str(substation)] = label_side

    buses = {bus.id: bus for bus in network.buses}
    circuits = defaultdict(list)
    for line in network.lines:
        ends = sorted((substation_of[line.from_bus], substation_of[line.to_bus]))
        circuits[tuple(ends)].append(voltage_colour(buses[line.from_bus].base_kv))
    converter_bus = {converter.pole_node: converter.bus for converter in network.converters}
    for line in network.dc_lines:
        ends = sorted(substation_of[converter_bus[node]] for node in (line.from_node, line.to_node))
        circuits[tuple(ends)].append(DC_COLOUR)
    for (first, second), colours in circuits.items():
        if first != second:
            _draw_parallel_circuits(canvas, positions[first], positions[second], colours)

    names = {substation.id: substation.name for substation in network.substations}
    with_generators = {substation_of[generator.bus] for generator in network.generators}
    for substation in dict.fromkeys(substation_of.values()):
        members = [bus for bus in network.buses if substation_of[bus.id] == substation]
        x, y = positions[substation]
        area = Counter(bus.area for bus in members).most_common(1)[0][0]
        fill = places.get("area_colours", {}).get(area, "#ddd")
        _draw_substation(canvas, x, y, fill, has_generator=substation in with_generators)
        dx, dy, anchor = LABEL_SIDES[label_sides[substation]]
        if substation in names:
            top = y + dy + {"n": -12, "s": 0}.get(label_sides[substation][0], -6)
            canvas.text(x + dx, top, names[substation], anchor, size=12)
            canvas.text(x + dx, top + 13, ", ".join(bus.id for bus in members), anchor, GREY, size=11)
        else:
            canvas.text(x + dx, y + dy * 0.85, substation, anchor, size=11)
    _draw_overview_legend(canvas, network, places)
    return canvas.to_svg()


def _draw_parallel_circuits(canvas, start, end, colours):
    """Draw one line for each colour, side by side."""
    dx, dy = end[0] - start[0], end[1] - start[1]
    length = math.sqrt(dx * dx + dy * dy)
    for number, colour in enumerate(colours):
        offset = (number - (len(colours) - 1) / 2) * CIRCUIT_SPACING / length
        canvas.wire([(x - dy * offset, y + dx * offset) for x, y in (start, end)], colour, width=1.3)


def _draw_substation(canvas, x, y, fill, has_generator):
    if has_generator:
        canvas.circle(x, y, 10, fill=fill)
        canvas.text(x, y, "G", "middle", size=11)
    else:
        canvas.box(x, y, 6, 6, fill=fill)


def _draw_overview_legend(canvas, network, places):
    x, y = places["legend"]
    base_kv = {bus.id: bus.base_kv for bus in network.buses}
    line_kv = sorted({base_kv[line.from_bus] for line in network.lines} - {None}, reverse=True)
    line_colours = {f"{kv:g} kV": voltage_colour(kv) for kv in line_kv} or {"AC circuit": INK}
    if network.dc_lines:
        line_colours[f"DC pole, {network.dc_nodes[0].base_kv:g} kV"] = DC_COLOUR
    for label, colour in line_colours.items():
        canvas.wire([(x - 12, y), (x + 12, y)], colour, width=2)
        canvas.text(x + 20, y, label)
        y += 22
    fills = {f"Substation in area {area}": fill for area, fill in places.get("area_colours", {}).items()}
    for label, fill in (fills or {"Substation, with its buses": "#ddd"}).items():
        _draw_substation(canvas, x, y, fill, has_generator=False)
        canvas.text(x + 20, y, label)
        y += 22
    _draw_substation(canvas, x, y, "#fff", has_generator=True)
    canvas.text(x + 20, y, "With a generator or condenser")
