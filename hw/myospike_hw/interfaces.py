"""The payloads and signatures that join the blocks."""

from functools import reduce
from operator import or_

from amaranth import Cat, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip import layout, wire
from myospike.model import arithmetic as ar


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


def locate(neuron: Value, units: int) -> tuple[Value, Value]:
    """A neuron's unit, and its address there. Each unit has a run of every group's neurons."""
    run, group = ar.bits_below(layout.GROUP_SIZE // units), ar.bits_below(layout.GROUP_SIZE)
    return neuron[run:group], Cat(neuron[:run], neuron[group:])


def register(shape: object, name: str) -> Signal:
    """A register that a restart need not clear, which saves logic on every bit."""
    return Signal(shape, name=name, reset_less=True)


SETTINGS = struct(layout.Row(reduce(or_, layout.PART_SETTINGS.values(), layout.SETTINGS.fields)))
IMAGE_STATUS = range(wire.Status.BAD_CHECKSUM + 1)
MEMBRANE = signed(ar.MEMBRANE_BITS)

SAMPLE = data.StructLayout({"value": signed(ar.SAMPLE_BITS), "last": 1})
"""One word of a sample, or of a request to write the flash.

Members
-------
value
    A channel's value, or 16 input spikes from bit 0 up.
last
    High on the final word.
"""

LEVEL = data.StructLayout({"value": ar.LEVEL_BITS, "last": 1})
"""What drives the encoder neurons of one band and channel.

Members
-------
value
    The rectified signal.
last
    High on a sample's final level.
"""

GROUP = data.StructLayout(
    {"mask": layout.GROUP_SIZE, "index": range(ar.MAX_WIDTH // layout.GROUP_SIZE), "last": 1}
)
"""The spikes of GROUP_SIZE neighbouring inputs or neurons in one step.

Members
-------
mask
    A bit for each that fired, the first in bit 0.
index
    Which group of its layer this is.
last
    High on the final group of the layer's step.
"""

RESULT = data.StructLayout({"value": signed(8 * wire.RESULT_BYTES), "last": 1, "weights": 1})
"""One word of a packet to the host.

Members
-------
value
    A class, a score, a weight or a converter's count.
last
    High on the packet's final word.
weights
    High on every word of a row of the head's weights.
"""

COMMAND = data.StructLayout(
    {"value": signed(layout.WORD_BITS), "last": 1, "kind": range(max(wire.Request) + 1)}
)
"""One word of a request to the head.

Members
-------
value
    The word. Means nothing for READ.
last
    High on the request's final word.
kind
    LEARN, TEACH or READ.
"""

OCTET = data.StructLayout({"value": 8, "last": 1})
"""One byte of a frame's body.

Members
-------
value
    The byte, not yet escaped.
last
    High on the body's final byte.
"""


SYNAPSES = data.StructLayout({"first": 1, "last": 1, "empty": 1})
"""Marks one row of weights on its way to the neuron units.

Members
-------
first
    It begins a pass's sums.
last
    It ends them.
empty
    Its list has no spikes, so this, the list's only row, counts as zeros.
"""


LOAD = wiring.Signature({
    "valid": Out(1),
    "memory": Out(range(layout.MEMORY_NUMBERS)),
    "address": Out(layout.WORD_BITS),
    "word": Out(layout.WORD_BITS),
})  # fmt: skip
"""Writes one word of one memory in a cycle. It cannot be stalled.

Members
-------
valid
    High in each cycle that writes. The others mean nothing while it is low.
memory
    The number of a Memory in this build.
address
    Counts words, a row's lowest first.
word
    What to write.
"""

INSPECTOR = wiring.Signature({
    "read": Out(1),
    "word": In(layout.WORD_BITS),
    "feature": In(ar.MEAN_BITS),
    "level": In(ar.LOG_BITS),
})  # fmt: skip
"""Reads an idle processor's memories, at the address on its load port. Each takes a cycle.

Members
-------
read
    High to read the weight memory.
word
    Its word at that address.
feature
    The head's feature in the last decision, by the address's low byte.
level
    The same of the log encoder's levels in the last step.
"""

CHANNEL = range(ar.ASLEEP)  # a bad electrode's, counted from 1; or 0
