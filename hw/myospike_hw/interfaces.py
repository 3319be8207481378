"""The payloads and signatures that join the blocks."""

from amaranth import Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import Out

from myospike import arithmetic as ar
from myospike.chip import layout, wire


def struct(row: layout.Row) -> data.StructLayout:
    """The gateware's view of a row that the host packs."""
    fields = row.fields.items()
    return data.StructLayout({name: signed(-bits) if bits < 0 else bits for name, bits in fields})


def flow(payload: object) -> stream.Signature:
    """A stream inside a pipeline that never stalls."""
    return stream.Signature(payload, always_ready=True)


def transfer(port: stream.Interface) -> Value:
    """High in a cycle in which a stream moves its payload."""
    return port.valid & port.ready


def register(shape: object, name: str) -> Signal:
    """A register that a restart need not clear, which saves logic on every bit."""
    return Signal(shape, name=name, reset_less=True)


SETTINGS = struct(layout.SETTINGS)
IMAGE_STATUS = range(wire.Status.BAD_CHECKSUM + 1)
MEMBRANE = signed(ar.MEMBRANE_BITS)

# ``last`` marks the end of a sample, of a step's spikes, of a decision or of a frame.
SAMPLE = data.StructLayout({"value": signed(ar.SAMPLE_BITS), "last": 1})
LEVEL = data.StructLayout({"value": ar.LEVEL_BITS, "last": 1})
GROUP = data.StructLayout(
    {"mask": layout.TILE, "index": range(ar.MAX_WIDTH // layout.TILE), "last": 1}
)
RESULT = data.StructLayout({"value": signed(8 * wire.RESULT_BYTES), "last": 1, "weights": 1})
COMMAND = data.StructLayout(
    {"value": signed(layout.WORD_BITS), "last": 1, "kind": range(max(wire.Request) + 1)}
)
OCTET = data.StructLayout({"value": 8, "last": 1})

# One row of weights on its way to a tile. A tile that has no spikes gets one empty row.
SYNAPSES = data.StructLayout({"first": 1, "last": 1, "empty": 1})

# Writes one word of one memory.
LOAD = wiring.Signature({
    "valid": Out(1),
    "memory": Out(range(len(layout.Memory))),
    "address": Out(layout.WORD_BITS),
    "word": Out(layout.WORD_BITS),
})  # fmt: skip
