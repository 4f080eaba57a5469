"""An under-frequency load-shedding relay, as a program of its own. It knows only Modbus, and the list in points.csv."""

import os
import time

from pymodbus.client import ModbusTcpClient

PICKUP_HZ, LOWEST_BELIEVED_HZ = 59.85, 57.0
PICKUP_SCANS = 3
HANDSHAKE = 61440


class Relay:
    def __init__(self):
        self.low_scans = 0

    def trips(self, hertz):
        """A dead bus, or a failed transducer, reads far lower than any real frequency."""
        self.low_scans = self.low_scans + 1 if LOWEST_BELIEVED_HZ < hertz < PICKUP_HZ else 0
        return self.low_scans == PICKUP_SCANS


def scans(rtu):
    """Yields once a scan. In lockstep the plant waits for us; in the field we keep our own time."""
    while os.environ.get("GRIDLOOP_LOCKSTEP") != "1":
        yield
        time.sleep(0.1)
    done = None
    while True:
        phase, scan = rtu.read_holding_registers(HANDSHAKE, count=2).registers
        if phase == 2:
            return
        if phase == 1 and scan != done:
            yield
            rtu.write_register(HANDSHAKE + 1 + int(os.environ.get("GRIDLOOP_DEVICE", 1)), done := scan)
        else:
            time.sleep(0.001)


def main(relay):
    host, port = os.environ.get("GRIDLOOP_MODBUS_HOST", "127.0.0.1"), int(os.environ.get("GRIDLOOP_MODBUS_PORT", 5020))
    with ModbusTcpClient(host, port=port, retries=0, timeout=30) as rtu:  # a repeated command could act twice
        for _ in scans(rtu):
            reply = rtu.read_input_registers(0)
            if not reply.isError():
                hertz = 60 + 0.001 * rtu.convert_from_registers(reply.registers, rtu.DATATYPE.INT16)
                if relay.trips(hertz):
                    print(f"shedding at {hertz:.3f} Hz")
                    rtu.write_coil(0, False)


if __name__ == "__main__":
    main(Relay())
