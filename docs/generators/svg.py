"""A small SVG canvas with the symbols of a one-line diagram. Coordinates are pixels, with y downwards."""

from html import escape

INK = "#222"
GREY = "#666"
DC_COLOUR = "#8a2be2"
# The colour of a voltage level is that of the first lower bound, in kV, that it reaches.
COLOUR_FROM_KV = {500: "#c0392b", 400: "#d97b00", 300: "#1a7f37", 200: "#1f5fbf"}


def voltage_colour(base_kv):
    """Return the colour of a voltage level. Low and unknown voltages are black."""
    return next((colour for bound, colour in COLOUR_FROM_KV.items() if (base_kv or 0) >= bound), INK)


def _number(value):
    """Round to a tenth of a pixel, so that the text does not depend on a machine's last digits."""
    return f"{round(value, 1) + 0.0:g}"


class Canvas:
    """Collects shapes in three layers, so that symbols cover wires and text covers both."""

    def __init__(self, title, width, height):
        self._title = title
        self._width = width
        self._height = height
        self._wires = []
        self._symbols = []
        self._texts = []

    def wire(self, points, colour=INK, width=1.5, dashed=False):
        dashes = ' stroke-dasharray="6 4"' if dashed else ""
        path = " ".join(f"{_number(x)},{_number(y)}" for x, y in points)
        self._wires.append(f'<polyline points="{path}" stroke="{colour}" stroke-width="{width}"{dashes}/>')

    def polygon(self, points, colour=INK, fill="#fff"):
        path = " ".join(f"{_number(x)},{_number(y)}" for x, y in points)
        self._symbols.append(f'<polygon points="{path}" stroke="{colour}" fill="{fill}"/>')

    def box(self, x, y, half_width, half_height, colour=INK, fill="#fff"):
        left, right = x - half_width, x + half_width
        top, bottom = y - half_height, y + half_height
        self.polygon([(left, top), (right, top), (right, bottom), (left, bottom)], colour, fill)

    def circle(self, x, y, radius, colour=INK, fill="#fff"):
        place = f'cx="{_number(x)}" cy="{_number(y)}" r="{radius}"'
        self._symbols.append(f'<circle {place} stroke="{colour}" fill="{fill}"/>')

    def text(self, x, y, text, anchor="start", colour=INK, size=12, bold=False):
        """Write a line of text whose middle is at the height `y`."""
        style = f'font-size="{size}" fill="{colour}"'
        if anchor != "start":
            style += f' text-anchor="{anchor}"'
        if bold:
            style += ' font-weight="bold"'
        self._texts.append(f'<text x="{_number(x)}" y="{_number(y + size / 3)}" {style}>{escape(text)}</text>')

    def breaker(self, x, y, closed, colour=INK):
        self.box(x, y, 6, 6, colour, fill=colour if closed else "#fff")

    def generator(self, x, y, radius=12):
        self.circle(x, y, radius)
        self.text(x, y, "G", anchor="middle", size=radius)

    def transformer(self, x, y, colours=(INK, INK), vertical=True):
        """Draw two overlapping windings. The first colour is that of the upper or the left one."""
        centres = [(x, y - 6), (x, y + 6)] if vertical else [(x - 6, y), (x + 6, y)]
        for centre in centres:
            self.circle(*centre, 9, colour="none")  # hides the wire behind the windings
        for centre, colour in zip(centres, colours, strict=True):
            self.circle(*centre, 9, colour, fill="none")

    def load(self, x, y, direction=1, colour=INK):
        """Draw an arrowhead from `y` onwards. `direction` is 1 for down and -1 for up."""
        self.polygon([(x - 5, y), (x + 5, y), (x, y + 11 * direction)], colour, fill=colour)

    def earth(self, x, y, direction=1, colour=INK):
        for step, half_width in enumerate((8, 5, 2)):
            level = y + 3 * step * direction
            self.wire([(x - half_width, level), (x + half_width, level)], colour)

    def shunt(self, x, y, is_capacitor, direction=1, colour=INK):
        """Draw a capacitor or a reactor from `y` onwards, with its earth."""
        if is_capacitor:
            for level in (y, y + 5 * direction):
                self.wire([(x - 9, level), (x + 9, level)], colour, width=2)
            self.wire([(x, y + 5 * direction), (x, y + 18 * direction)], colour)
        else:
            turn = ((0, 0), (4, 0.5), (6.5, 2), (6.5, 4), (4, 5.5), (0, 6))
            self.wire([(x + dx, y + (start + dy) * direction) for start in (0, 6, 12) for dx, dy in turn], colour)
        self.earth(x, y + 18 * direction, direction, colour)

    def converter(self, x, y, direction=1):
        """Draw a valve in a box. It conducts downwards if `direction` is 1, and upwards if it is -1."""
        tip = y + 7 * direction
        self.box(x, y, 15, 15, DC_COLOUR)
        self.polygon([(x - 8, y - 7 * direction), (x + 8, y - 7 * direction), (x, tip)], DC_COLOUR)
        self.polygon([(x - 8, tip), (x + 8, tip)], DC_COLOUR)

    def to_svg(self):
        size = f'width="{self._width}" height="{self._height}"'
        lines = [
            f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {self._width} {self._height}">',
            f"<title>{escape(self._title)}</title>",
            f'<rect {size} fill="#fff"/>',
            '<g fill="none" stroke-width="1.5">',
            *self._wires,
            *self._symbols,
            "</g>",
            '<g font-family="Helvetica, Arial, sans-serif" stroke="#fff" stroke-width="3" paint-order="stroke">',
            *self._texts,
            "</g>",
            "</svg>",
        ]
        return "\n".join(lines) + "\n"
