"""A point-to-point checkout of a SCADA master's database against the RTU's, as it is done at commissioning.

Each point is read as it stands, and again when it alone has been moved at the RTU. Each control must reach its own
breaker. `Master` stands in for yours: replace its two methods with calls to it.
"""

import csv
import sys
from pathlib import Path

from pymodbus.client import ModbusTcpClient

from gridloop.scenarios import Testbed, events

HERE = Path(__file__).parent
UNIT = 7


class Master:
    def __init__(self, client, points):
        self.client, self.points = client, {row["point"]: row for row in points}

    def read(self, point):
        row = self.points[point]
        kind = self.client.DATATYPE[row["type"]]
        reply = self.client.read_input_registers(int(row["register"]), count=kind.value[1], device_id=UNIT)
        if reply.isError():
            return float("nan")
        raw = self.client.convert_from_registers(reply.registers, kind, word_order=row["word_order"])
        if row["bit"]:
            return {1: 0, 2: 1}.get(raw >> int(row["bit"]) & 3, float("nan"))
        return raw * float(row["scale"]) + float(row["offset"])

    def operate(self, point, closed):
        self.client.write_coil(int(self.points[point]["coil"]), closed, device_id=UNIT)


def check_out(master_points):
    """What is wrong with each point that fails."""
    faults = {}
    with (
        Testbed("nine-bus", map=HERE / "rtu_points.csv", noise=0) as bed,
        ModbusTcpClient("127.0.0.1", port=bed.modbus_port, retries=0) as client,
    ):
        master, points = Master(client, master_points), bed.scenario.points
        for name in master.points:
            is_status = name.startswith("status:")
            move = events.FalseStatus(breaker=name) if is_status else events.MeterError(point=name, scale=1.02)
            for moved in (False, True):
                bed.inject(*[move.model_copy(update={"for_s": 0.15})] * moved)
                bed.advance(0.1)
                sent, shown = bed.reading(name) * points[points.find(name)].wire_scale, master.read(name)
                if not abs(shown - sent) <= 1e-3 * abs(sent):
                    faults.setdefault(name, f"the RTU sends {sent:.6g}, and the master shows {shown:.6g}")
        for name in (name for name, row in master.points.items() if row["coil"]):
            bed.commands.clear()
            master.operate(name, True)
            if (reached := [taken.point for taken in bed.commands]) != [name]:
                faults.setdefault(name, f"its control reaches {', '.join(reached) or 'nothing'}")
    return faults


def read_points(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


if __name__ == "__main__":
    listed = read_points(sys.argv[1] if len(sys.argv) > 1 else HERE / "master_points.csv")
    found = check_out(listed)
    for row in listed:
        print(f"{row['point']:<16}{found.get(row['point'], 'ok')}")
    sys.exit(bool(found))
