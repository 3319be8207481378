"""The mover."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip import wire
from myospike.chip.layout import Memory
from myospike.model import arithmetic as ar
from myospike.model import motors
from myospike.model.hand import Drive
from myospike.model.motors import POSITION_BITS, SLOTS, Line
from myospike_hw.interfaces import LOAD, RESULT, flow, register, struct
from myospike_hw.pipeline import count, delayed, saturate
from myospike_hw.tables import Design

_RATE_BITS = 13  # enough for the widest limits at the shortest travel


class Mover(wiring.Component):
    """Takes one motor a slot toward its target, while a valid decision gives it one.

    A move takes up to two cycles for each unit of its rate, and five more; following a value
    takes up to 2 x NOTCHES + 6 before that. Positions outlast every fault, restart and update.

    Members
    -------
    load
        Fills the table, but for the positions. Ignored if the model is built in.
    results
        Each word that leaves the processor.
    valid
        The supervisor's. While it is low, and until a whole decision has come, nothing moves.
    start
        Pulse, while not ``busy``, as a slot begins.
    slot
        Which. Must hold while ``busy``.
    position
        That of the slot's motor, from the end of ``busy`` until the next ``start``.
    engaged
        A bit for each motor that has ever had a target. The others are at their start.
    driving
        For a two-site hand: high from the end of a move until the next finds none, or a fault.
    closing
        Which way. It never changes while ``driving`` stays high.
    speed
        That of the latest move.
    positions
        For an Ability hand: all six, in the last slot, once they are all ``engaged``.
    busy
        High from the cycle after ``start`` until the slot's work is done.
    """

    def __init__(self, design: Design) -> None:
        assert design.capacity.motors
        self._design, self._motors = design, design.capacity.motors
        super().__init__({
            "load": In(LOAD),
            "results": In(flow(RESULT)),
            "valid": In(1),
            "start": In(1),
            "slot": In(range(SLOTS)),
            "position": Out(POSITION_BITS),
            "engaged": Out(self._motors.count),
            "driving": Out(1),
            "closing": Out(1),
            "speed": Out(ar.SPEED_BITS),
            "positions": Out(stream.Signature(POSITION_BITS)),
            "busy": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        shape, contents = self._motors, self._design.contents
        m.submodules.table = table = memory.Memory(
            shape=POSITION_BITS,
            depth=shape.lines * SLOTS,
            init=contents[Memory.HAND] if contents else [],
        )
        read, write = table.read_port(), table.write_port()
        line, motor = Signal(range(shape.lines)), Signal.like(self.slot)
        active, label, speed = self._order(m)
        chosen, sure = register(line.shape(), "chosen"), Signal()
        # Held as its complement, the position is compared with no inverters.
        complement = register(POSITION_BITS, "complement")
        target = read.data if shape.shift is None else register(POSITION_BITS, "target")
        difference = target + complement
        above, there = (
            delayed(m, difference[-1], "above"),
            delayed(m, difference[:-1].all(), "there"),
        )
        left, phase = register(_RATE_BITS, "left"), register(ar.SPEED_BITS, "phase")
        shaped = self._shaped(m, speed)
        paced, scoring = phase + self.speed, Signal()
        with m.If(~active):
            m.d.sync += [sure.eq(0), self.driving.eq(0)]
        m.d.comb += [
            line.eq(chosen),
            read.addr.eq(Cat(motor, line)),
            write.addr.eq(motor),
            write.data.eq(self.position),
            self.position.eq(~complement),
            self.positions.payload.eq(read.data),
        ]

        def look(at: Line) -> None:
            m.d.comb += line.eq(at % shape.lines)

        with m.FSM() as fsm:
            with m.State("idle"), m.If(self.start):
                with m.If(self.slot < shape.count):
                    m.d.sync += [motor.eq(self.slot), chosen.eq(label), self.speed.eq(shaped)]
                    m.d.sync += sure.eq(active & (label != 0))
                    m.next = "find"
                if shape.kind == "ability":
                    with m.If((self.slot == SLOTS - 1) & self.engaged.all()):
                        m.d.sync += motor.eq(0)
                        m.next = "fetch"
            with m.State("find"):
                look(Line.START)
                with m.If(self.engaged.bit_select(motor, 1)):
                    look(Line.POSITION)
                m.next = "recall"
            with m.State("recall"):
                m.d.sync += complement.eq(~read.data)
                look(Line.RATE)
                m.next = "rate"
                if shape.paced:
                    m.d.comb += line.eq(chosen | shape.lines // 2)
                if shape.shift is not None:
                    look(Line.OUTPUT)
                    m.next = "output"
            if shape.shift is not None:
                self._follow(m, read, look, target, left, scoring)
            with m.State("rate"):
                m.d.sync += [left.eq(read.data), phase.eq(0)]
                m.next = "aim"
            with m.State("aim"):
                m.next = "begin"
                with m.If(~sure | (target == motors.HOLD)):
                    m.d.sync += self.driving.eq(0)
                    m.next = "idle"
            with m.State("begin"):
                m.d.sync += self.engaged.bit_select(motor, 1).eq(1)
                if shape.kind == "two-site":
                    self._drive(m, target, above, there, sure & active)
                m.next = "compare"
            with m.State("compare"):
                m.next = "step"
                with m.If((left == 0) | ~sure):
                    m.next = "store"
            with m.State("step"):
                m.d.sync += [left.eq(left - 1), phase.eq(paced)]
                with m.If(paced[-1] & ~there & sure):
                    m.d.sync += complement.eq(complement + Cat(Const(1), above).as_signed())
                m.next = "compare"
                with m.If(there):
                    m.next = "store"
            with m.State("store"):
                m.d.comb += write.en.eq(1)
                with m.If(~scoring & ~self._loading()):
                    m.next = "idle"
            if shape.kind == "ability":
                with m.State("fetch"):
                    look(Line.POSITION)
                    m.next = "tell"
                with m.State("tell"):
                    look(Line.POSITION)
                    m.d.comb += self.positions.valid.eq(1)
                    with m.If(self.positions.ready):
                        m.d.sync += motor.eq(motor + 1)
                        m.next = "fetch"
                        with m.If(motor == shape.count - 1):
                            m.next = "idle"
        m.d.comb += self.busy.eq(~fsm.ongoing("idle"))

        if shape.shift is not None:
            result, output = self.results.payload, Signal(range(ar.MAX_OUTPUTS))
            with m.If(self.results.valid & ~result.weights):
                count(m, output, result.last)
                m.d.comb += [
                    scoring.eq(1),
                    write.addr.eq(Line.SCORES * SLOTS | output),
                    write.data.eq(saturate(result.value >> shape.shift, POSITION_BITS)),
                    write.en.eq(1),
                ]
        with m.If(self._loading()):
            address = self.load.address[: len(write.addr)]
            m.d.comb += [
                write.addr.eq(address),
                write.data.eq(self.load.word),
                write.en.eq(address[len(motor) :] != Line.POSITION),
            ]
        return m

    def _loading(self) -> Value:
        return self.load.valid & (self.load.memory == Memory.HAND)

    def _order(self, m: Module) -> tuple[Value, Value, Value]:
        """Gives whether a whole decision holds, its label, and its speed."""
        result, active = self.results.payload, Signal()
        decided = self.results.valid & ~result.weights
        label, speed = Const(1), Const(ar.SPEED_MAX)
        # A decision of one word ends before ``valid`` rises for it.
        m.d.sync += active.eq(self.valid & (active | delayed(m, decided & result.last, "ended")))
        if self._motors.shift is None:
            first = Signal(init=1)
            coming, label = (register(range(self._motors.lines), n) for n in ("coming", "label"))
            with m.If(decided):
                m.d.sync += first.eq(result.last)
                with m.If(first):
                    m.d.sync += coming.eq(struct(wire.CLASS)(result.value[: wire.CLASS.bits]).label)
                with m.If(result.last):
                    m.d.sync += label.eq(coming)
        if self._design.capacity.speed:
            speed = register(ar.SPEED_BITS, "ordered")
            with m.If(decided & result.last):
                m.d.sync += speed.eq(result.value)
        return active & self.valid, label, speed

    def _shaped(self, m: Module, speed: Value) -> Value:
        """The speed between a two-site hand's floor and ceiling, and on its ramp."""
        drive = self._motors.drive
        if drive == Drive():
            return speed
        bounded = Mux(
            speed < drive.floor, drive.floor, Mux(speed > drive.ceiling, drive.ceiling, speed)
        )
        bounded = delayed(m, bounded, "bounded")
        if drive.rise is None:
            return bounded
        most = delayed(m, Mux(self.driving, self.speed + drive.rise, max(drive.floor, 1)), "most")
        return Mux(bounded > most, most, bounded)

    def _drive(self, m: Module, target: Value, above: Value, there: Value, sure: Value) -> None:
        """A frame of nothing parts the two ways: a hand takes both at once for a change of mode."""
        at_open, at_closed = ~target[-2:].any(), target[-1]
        closing, wanted = at_closed | above & ~at_open, sure & (at_open | at_closed | ~there)
        m.d.sync += self.driving.eq(wanted & (closing == self.closing))
        with m.If(~self.driving):
            m.d.sync += [self.closing.eq(closing), self.driving.eq(wanted)]

    def _follow(
        self, m: Module, read: Any, look: Any, target: Signal, left: Signal, scoring: Value
    ) -> None:
        """Adds a step to the base for each notch by which the score is above its lowest."""
        rest, word = register(signed(POSITION_BITS + 1), "rest"), read.data.as_signed()
        with m.State("output"):
            m.d.comb += read.addr.eq(read.data)
            m.d.sync += [rest.eq(0), left.eq(motors.NOTCHES)]
            m.next = "score"
            with m.If(scoring):  # the score may be being written
                m.d.comb += read.addr.eq(Cat(self.slot, Const(Line.OUTPUT)))
                m.next = "output"
        for state, wanted, then in (("score", Line.LOW, "low"), ("low", Line.BASE, "base")):
            with m.State(state):
                m.d.sync += rest.eq(rest + word)
                look(wanted)
                m.next = then
        with m.State("base"):
            m.d.sync += target.eq(word)
            look(Line.NOTCH)
            m.next = "notch"
        with m.State("notch"):
            m.d.sync += rest.eq(rest + word)
            look(Line.STEP)
            m.next = "add"
        with m.State("add"):
            with m.If(rest[-1] | (left == 0)):
                look(Line.RATE)
                m.next = "rate"
            with m.Else():
                m.d.sync += [target.eq(target + word), left.eq(left - 1)]
                look(Line.NOTCH)
                m.next = "notch"
