"""The scores' memory and the accumulator, which rejection and the speed share."""

from enum import IntEnum
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip.layout import DETAIL_ROW, GROUP_SIZE, WORD_BITS, Memory
from myospike.model import arithmetic as ar
from myospike_hw.interfaces import LOAD, MEMBRANE, flow, register
from myospike_hw.pipeline import add_with_carry, delayed
from myospike_hw.tables import Design


class Stage(IntEnum):
    """The cycles of one operation."""

    ISSUE = 0  # its operand is addressed
    READ = ISSUE + 1  # that is picked from its row, or is given
    EXECUTE = READ + 1  # it meets the accumulator


class Operand(IntEnum):
    """What is read of a class. The top bit chooses the table that the model fills."""

    SCORE = 0
    GIVEN = 1  # from outside, whatever the class
    LOW = 2  # for rest, the least margin that holds a gesture
    SPAN = 3  # for rest, the least margin that starts one


class ScoreUnit(wiring.Component):
    """Keeps the scores and, in the rows that they leave free, the thresholds and speed ranges.

    Its accumulator can take an operand or subtract it, LATENCY cycles after that is chosen.

    Members
    -------
    load
        Fills the table, before the first step. Ignored if the model is built in.
    start
        Pulse before each step's ``outputs``.
    outputs
        The step's scores, ``units`` at a time, as the neuron units or the head finish them.
        A steady model's first is the limit's.
    far
        High to read that score in place of rest's.
    given
        Must hold while it is the operand. Unused with neither a speed nor a near-miss penalty.
    operand
        Which Operand to read.
    index
        Of which class.
    take
        High to put the operand in the accumulator.
    subtract
        High, without ``take``, to take the operand from the accumulator, which saturates.
    value
        The accumulator.
    below
        High while the accumulator is less than the operand.
    """

    LATENCY = Stage.EXECUTE - Stage.ISSUE

    def __init__(self, design: Design, units: int) -> None:
        self._design, self._units = design, units
        super().__init__({
            "load": In(LOAD),
            "start": In(1),
            "outputs": In(flow(data.ArrayLayout(MEMBRANE, units))),
            "far": In(1),
            "given": In(MEMBRANE),
            "operand": In(Operand),
            "index": In(range(ar.MAX_OUTPUTS)),
            "take": In(1),
            "subtract": In(1),
            "value": Out(MEMBRANE),
            "below": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # Held as its complement, the operand needs no inverters before the carry chain.
        complement, value = register(MEMBRANE, "complement"), register(MEMBRANE, "value")
        operand = Signal(MEMBRANE)
        m.d.comb += operand.eq(self._read(m))
        m.d.sync += complement.eq(~operand)
        if self._design.capacity.speed or self._design.capacity.penalises:
            with m.If(delayed(m, self.operand == Operand.GIVEN, "is_given")):
                m.d.comb += operand.eq(self.given)
        difference = add_with_carry(
            Cat(value, value[-1]), Cat(complement, complement[-1]), Const(1)
        )
        sign, negative = difference[MEMBRANE.width - 1], difference[MEMBRANE.width]
        m.d.comb += [self.value.eq(value), self.below.eq(negative)]
        with m.If(self.take):
            m.d.sync += value.eq(~complement)
        with m.Elif(self.subtract):
            limit = Mux(negative, ar.MARGIN_MIN, ar.MARGIN_MAX)
            m.d.sync += value.eq(Mux(sign == negative, difference, limit))
        return m

    def _read(self, m: Module) -> Value:
        """Adds the memory, whose address is a class and an Operand. Gives what was read."""
        lanes, tiles = GROUP_SIZE // self._units, ar.MAX_OUTPUTS // GROUP_SIZE
        place = data.StructLayout(
            {"lane": range(lanes), "unit": range(self._units), "tile": range(tiles)}
        )(self.index)
        position = Signal(range(ar.MAX_OUTPUTS // self._units))
        at_limit, operand = Const(0), self.operand
        if self._design.capacity.steady:  # the limit's score lies in a row that GIVEN leaves free
            at_limit = Signal()
            m.d.sync += at_limit.eq(self.start | at_limit & ~self.outputs.valid)
            operand |= Mux(self.far & (self.index == 0) & ~operand[-1], Operand.GIVEN, 0)
        with m.If(self.start):
            m.d.sync += position.eq(0)
        with m.Elif(self.outputs.valid & ~at_limit):
            m.d.sync += position.eq(position + 1)
        lane, tile = position[: len(place.lane)], position[len(place.lane) :]
        target = Cat(lane, Const(0, len(place.unit)), tile, at_limit)

        # A row of scores has every unit's. A row of the table has one number, in unit 0's place.
        in_table = self.operand[-1]
        spread = place.unit & in_table.replicate(len(place.unit))
        source = Cat(place.lane, spread, place.tile, operand)
        design, load, scores = self._design, self.load, self.outputs.payload.as_value()
        rows = (design.contents or {}).get(Memory.DETAILS, [])
        loaded = not design.contents and Memory.DETAILS in design.capacity.memories
        word, is_span, owner = load.address[0], load.address[1], load.address[2:][: len(self.index)]
        init = [0] * (len(Operand) * ar.MAX_OUTPUTS if rows else 0)
        for number, row in enumerate(rows):
            init[(Operand.LOW + number % 2) * ar.MAX_OUTPUTS + number // 2] = row

        words = []
        for number, low in enumerate(range(0, len(scores), WORD_BITS)):
            part = scores[low : low + WORD_BITS]
            m.submodules[f"word{number}"] = ram = memory.Memory(
                shape=len(part),
                depth=1 << len(source),
                init=[row >> low & (1 << len(part)) - 1 for row in init],
            )
            read, write = ram.read_port(), ram.write_port()
            m.d.comb += [
                read.addr.eq(source),
                write.addr.eq(target),
                write.data.eq(part),
                write.en.eq(self.outputs.valid),
            ]
            if loaded and number < DETAIL_ROW.words:
                with m.If(load.valid & (load.memory == Memory.DETAILS)):
                    m.d.comb += [
                        write.addr.eq(Cat(owner, is_span, 1)),
                        write.data.eq(load.word),
                        write.en.eq(word == number),
                    ]
            words.append(read.data)
        unit = delayed(m, place.unit ^ spread, "unit") if self._units > 1 else 0
        return self.outputs.payload.shape()(Cat(words))[unit]
