"""A toy protocol: lines of JSON over TCP, which carry only what has changed, and no scan number.

It is the smallest whole example of a protocol's folder.

The outstation sends `{"t", "changes": [[row, value, quality]]}` and `{"offline": RTU}`. The master sends `{"id"}`, or
`{"id", "point", "value", "step", "source"}`, and gets `{"id", "error"}` back.
"""

from gridloop.protocols.entry import ProtocolEntry

USUAL_PORT = 7357


def _addresses(points, topic_prefix):
    return {point.name: {"station": point.rtu, "address": row} for row, point in enumerate(points)}


def _outstation(context):
    from .outstation import ToyOutstation

    return ToyOutstation(context)


def _master(context):
    from .master import ToyMaster

    return ToyMaster(context)


PROTOCOL = ProtocolEntry(
    name="toy", title="Toy", usual_port=USUAL_PORT, addresses=_addresses, outstation=_outstation, master=_master
)
