"""Draws the switchyards of a case that has two busbars in each, with every bay and breaker."""

from .svg import GREY, Canvas, voltage_colour

WIDTH = 940
YARD_HEIGHT = 190
BUSBAR_SPACING = 130
LEFT = 110


def switchyard_diagram(network):
    """Return a diagram of the yards, one above the other. Each bay runs from the main busbar to the second one."""
    second_busbars = [section for section in network.sections if section.busbar]
    canvas = Canvas(f"The switchyards of {network.name}", WIDTH, YARD_HEIGHT * len(second_busbars) + 30)
    base_kv = {bus.id: bus.base_kv for bus in network.buses}
    for number, busbar in enumerate(second_busbars):
        top = 30 + number * YARD_HEIGHT
        colour = voltage_colour(base_kv[busbar.bus])
        for name, y in ((busbar.bus, top), (busbar.id, top + BUSBAR_SPACING)):
            canvas.wire([(LEFT - 20, y), (WIDTH - 20, y)], colour, width=5)
            canvas.text(LEFT - 26, y, name, "end", bold=True)
        bays = _bays(network, busbar.bus, busbar.id)
        for place, bay in enumerate(bays):
            _draw_bay(canvas, bay, (LEFT + place * (WIDTH - LEFT) / len(bays), top), colour)
    for x, closed, label in ((LEFT, True, "Closed breaker"), (LEFT + 140, False, "Open breaker")):
        y = YARD_HEIGHT * len(second_busbars) + 10
        canvas.breaker(x, y, closed)
        canvas.text(x + 12, y, label)
    return canvas.to_svg()


def _bays(network, main_busbar, second_busbar):
    """Return each chain of breakers between two busbars, as pairs of a breaker and the section after it."""

    def next_step(section, last_breaker):
        """Return the breaker at a section that is not the last one, with the section on its far side."""
        (breaker,) = (b for b in network.breakers if section in (b.from_section, b.to_section) and b != last_breaker)
        return breaker, breaker.to_section if breaker.from_section == section else breaker.from_section

    bays = []
    for first in network.breakers:
        if first.from_section == main_busbar:
            breaker, section = first, first.to_section
            bay = [(breaker, section)]
            while section != second_busbar:
                breaker, section = next_step(section, breaker)
                bay.append((breaker, section))
            bays.append(bay)
    return bays


def _draw_bay(canvas, bay, top, colour):
    """Draw the breakers of a bay, and an arrow for the circuit that leaves each section between them."""
    x, top_y = top
    canvas.wire([top, (x, top_y + BUSBAR_SPACING)], colour)
    pitch = BUSBAR_SPACING / len(bay)
    for number, (breaker, section) in enumerate(bay):
        y = top_y + (number + 0.5) * pitch
        canvas.breaker(x, y, breaker.closed, colour)
        canvas.text(x + 10, y, breaker.id, colour=GREY, size=11)
        if number < len(bay) - 1:
            y += pitch / 2
            canvas.circle(x, y, 2, colour, fill=colour)
            canvas.wire([(x, y), (x + 26, y)], colour)
            canvas.polygon([(x + 26, y - 4), (x + 34, y), (x + 26, y + 4)], colour, fill=colour)
            canvas.text(x + 38, y, section.rpartition(".")[2])
