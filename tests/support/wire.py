"""RTUs that hold one scan, and the point list to reach them by."""

from gridloop.emulator import Instruments, Plant
from gridloop.grid import true_values
from gridloop.protocols.field import Field
from gridloop.protocols.mqtt.messages import Topics
from gridloop.protocols.point_list import point_rows
from support.grids import points_of


class Bench:
    def __init__(self, grid):
        self.points, self.commands, self.broker_changes = points_of(grid), [], []
        self.scan = Instruments(self.points).read(0, 0.0, true_values(self.points, Plant(grid).state()))
        self.rows = {row["point"]: row for row in point_rows(self.points, Topics())}
        self.field = Field(self.points, Topics(), self._operate, self.broker_changes.append)
        self.field.publish(7, self.scan)

    def _operate(self, command, way):
        self.commands.append((command.point.name, command.value))

    def on_wire(self, name):
        return self.scan.value(name) * self.points[self.points.find(name)].wire_scale
