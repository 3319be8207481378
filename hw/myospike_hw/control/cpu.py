"""The controller's CPU: an accumulator machine that lives in the weight memory."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip.firmware import machine
from myospike.chip.firmware.machine import Operation, Port
from myospike.chip.layout import WORD_BITS
from myospike.model import arithmetic as ar
from myospike_hw.interfaces import register, struct
from myospike_hw.pipeline import add_with_carry, load_or_step

_INSTRUCTION = struct(machine.INSTRUCTION)

OUTPUT = data.StructLayout({"value": WORD_BITS, "port": range(len(Port))})
"""What an OUTPUT instruction writes.

Members
-------
value
    The accumulator.
port
    Which Port.
"""


class Cpu(wiring.Component):
    """Runs the firmware from the start of CODE, as ``firmware.machine`` defines it.

    One that changes the accumulator takes four cycles, and any other three. An indirect address
    adds two.

    Members
    -------
    granted
        An instruction begins only while this is high. It then runs to its end.
    address
        Of the word to read or write, and in its low bits of the feature or the level to peek at.
    read
        High in each cycle that reads the weight memory.
    word
        The word that was read a cycle ago.
    store
        High to write ``value`` to the weight memory.
    fill
        High to write it to another memory.
    value
        The accumulator.
    feature
        The one at ``address`` a cycle ago.
    level
        The same of the levels.
    flags
        What Sense.FLAGS gives.
    command
        What Sense.COMMAND gives.
    outputs
        Each OUTPUT instruction, which waits until it is taken.
    """

    def __init__(self) -> None:
        super().__init__({
            "granted": In(1),
            "address": Out(WORD_BITS),
            "read": Out(1),
            "word": In(WORD_BITS),
            "store": Out(1),
            "fill": Out(1),
            "value": Out(WORD_BITS),
            "feature": In(8),
            "level": In(8),
            "flags": In(8),
            "command": In(WORD_BITS),
            "outputs": Out(stream.Signature(OUTPUT)),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        counter = Signal(_INSTRUCTION["address"].shape)
        operation = register(_INSTRUCTION["operation"].shape, "operation")
        operand, value = register(WORD_BITS, "operand"), register(WORD_BITS, "value")
        carry, executing, jumping = register(1, "carry"), Signal(), Signal()
        code, variables = (
            Const(x, WORD_BITS)[len(counter) :] for x in (machine.CODE, machine.DATA)
        )
        subtracts = operation[:3] == Operation.SUBTRACT
        m.d.comb += [
            self.address.eq(operand),
            self.value.eq(value),
            self.outputs.payload.value.eq(value),
            self.outputs.payload.port.eq(operand),
        ]
        m.d.sync += executing.eq(0)

        with m.FSM() as fsm:
            with m.State("fetch"):
                m.d.comb += [self.address.eq(Cat(counter, code)), self.read.eq(self.granted)]
                with m.If(self.granted):
                    m.next = "decode"
            with m.State("decode"):
                instruction = _INSTRUCTION(self.word)
                m.d.sync += [
                    operation.eq(instruction.operation),
                    operand.eq(Cat(instruction.address, variables)),
                ]
                m.next = "operate"
                with m.If(instruction.indirect):
                    m.next = "point"
            with m.State("point"):
                m.d.comb += self.read.eq(1)
                m.next = "follow"
            with m.State("follow"):
                m.d.sync += operand.eq(self.word)
                m.next = "operate"
            with m.State("operate"):
                m.next = "fetch"
                with m.Switch(operation):
                    with m.Case(*range(Operation.SENSE + 1)):
                        m.d.comb += self.read.eq(1)
                        m.next = "take"
                    with m.Case(Operation.STORE):
                        m.d.comb += self.store.eq(1)
                    with m.Case(Operation.FILL):
                        m.d.comb += self.fill.eq(1)
                    with m.Case(Operation.OUTPUT):
                        m.d.comb += self.outputs.valid.eq(1)
                        with m.If(~self.outputs.ready):
                            m.next = "operate"
                    with m.Case(Operation.JUMP):
                        m.d.comb += jumping.eq(1)
                    with m.Default():
                        m.d.comb += jumping.eq(Mux(operation[1], carry, value == 0) ^ operation[0])
            with m.State("take"):
                taken = self._operand(operation, operand)
                m.d.sync += [operand.eq(Mux(subtracts, ~taken, taken)), executing.eq(1)]
                m.next = "fetch"
        with m.If(fsm.ongoing("decode") | jumping):
            m.d.sync += counter.eq(
                load_or_step(fsm.ongoing("operate"), operand[: len(counter)], counter)
            )

        # The result is made while the next instruction is fetched.
        left = Signal(WORD_BITS)
        with m.Switch(operation[:3]):
            with m.Case(Operation.ADD, Operation.SUBTRACT):
                m.d.comb += left.eq(value)
            with m.Case(Operation.AND):
                m.d.comb += left.eq(value & operand)
            with m.Case(Operation.XOR):
                m.d.comb += left.eq(value ^ operand)
        logical = operation[:3].matches(Operation.AND, Operation.XOR)
        with m.If(executing):
            m.d.sync += Cat(value, carry).eq(
                Mux(logical, left, add_with_carry(left, operand, subtracts))
            )
        return m

    def _operand(self, operation: Value, address: Value) -> Value:
        peeked = Mux(address[ar.bits_below(machine.LEVELS)], self.level, self.feature)
        sensed = Mux(address[0], self.command, self.flags)
        return Mux(operation[1] & operation[2], Mux(operation[0], sensed, peeked), self.word)
