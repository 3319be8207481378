"""The controller of one or two ADS1298 or ADS1299 converters."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from myospike import arithmetic as ar
from myospike.chip import adc
from myospike.chip.adc import Command, FrontEnd
from myospike_hw.interfaces import RESULT, SETTINGS, register, struct

ADC = wiring.Signature({"select": Out(2), "clock": Out(1), "copi": Out(1), "cipo": In(1)})
"""The pins of the converters' SPI bus, in mode 1, from the controller's side.

Members
-------
select
    A bit for each converter, high during a command or a frame. The board inverts them.
clock
    Rests low.
copi
    To the converters; changes as ``clock`` rises.
cipo
    From the converters; read as ``clock`` falls.
"""


_STEP = data.StructLayout({"octet": 8, "chips": 2, "ends": 1, "checks": 1})
"""One byte of the start-up.

Members
-------
octet
    The byte to send.
chips
    A bit for each converter that gets it.
ends
    It is its command's last.
checks
    The command's last answer must be the part's ID.
"""

_BIT_CYCLES = 4  # 3 MHz: slow enough to need no gaps between bytes
_HOLD_CYCLES = 32  # over 4 of the converter's clocks
_GAP_CYCLES = 128  # over the 18 that a reset takes
_TICKS = 2  # over the 2**18 after power-up; also how long it waits for a frame


def _program(front_end: FrontEnd) -> list[dict[str, int]]:
    """The start-up, byte by byte. Only SDATAC reaches a converter that is already running."""
    both = (1 << front_end.chips) - 1
    commands = [(both, [int(c)]) for c in (Command.SDATAC, Command.RESET, Command.SDATAC)]
    commands += [(1 << chip, [Command.RREG, 0, 0]) for chip in range(front_end.chips)]
    commands += [(both, command) for command in front_end.settings]
    return [
        {
            "octet": int(octet),
            "chips": chips,
            "ends": index == len(command) - 1,
            "checks": command[0] == Command.RREG,
        }
        for chips, command in commands
        for index, octet in enumerate(command)
    ]


class AdsController(wiring.Component):
    """Starts the converters, then gives the counts of the model's channels from each frame.

    Moves a bit in four cycles. The bus waits for each count to be taken.

    Members
    -------
    bus
        The pins.
    settings
        The model's, for its number of channels. Must hold while ``reading``.
    tick
        Pulses every TICK_CYCLES. The start-up begins after two.
    converted
        Pulses when the converters have a new frame.
    wanted
        While low, new frames are ignored.
    granted
        A frame that is wanted waits until this is high.
    counts
        Each channel's count, with ``last`` on the final one that the model uses.
    leads
        A bit for each channel whose lead was off in the latest frame.
    lead_off
        High while the count on offer is from a lead that is off.
    missed
        Pulses with ``converted`` if the frame before has not been read.
    failed
        High until the start-up ends. A wrong ID, a frame without its mark, or two ticks without a
        frame raise it and start the converters again.
    reading
        High from the cycle after a wanted frame's ``converted`` until it has been read.
    idle
        High when nothing will happen before the next ``tick`` or ``converted``.
    """

    def __init__(self, front_end: FrontEnd) -> None:
        self._front_end = front_end
        super().__init__({
            "bus": Out(ADC),
            "settings": In(SETTINGS),
            "tick": In(1),
            "converted": In(1),
            "wanted": In(1),
            "granted": In(1),
            "counts": Out(stream.Signature(RESULT)),
            "leads": Out(front_end.chips * adc.CHANNELS),
            "lead_off": Out(1),
            "missed": Out(1),
            "failed": Out(1, init=1),
            "reading": Out(1),
            "idle": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bus, front_end, program = self.bus, self._front_end, _program(self._front_end)
        timer = Signal(range(_GAP_CYCLES))
        ticks = Signal(range(_TICKS + 1))
        word = register(ar.COUNT_BITS, "word")
        step = Signal(range(len(program)))
        row = register(_STEP, "row")
        with m.Switch(step):
            for index, fields in enumerate(program):
                with m.Case(index):
                    m.d.sync += row.eq(_STEP.const(fields))
        m.d.sync += [timer.eq(timer + 1), bus.clock.eq(0)]
        with m.If(self.tick & (ticks != _TICKS)):
            m.d.sync += ticks.eq(ticks + 1)

        def go(state: str) -> None:
            m.d.sync += timer.eq(0)
            m.next = state

        def shift(bits: int, octet: Value | int) -> Value:
            """Mode 1: our bit changes as the clock rises, and theirs is read as it falls."""
            phase = timer[:2]
            m.d.sync += bus.clock.eq(phase.matches(1, 2))
            with m.If(phase == 1):
                m.d.sync += bus.copi.eq(Value.cast(octet)[::-1].bit_select(timer[2:5], 1))
            with m.If(phase == 3):
                m.d.sync += word.eq(Cat(bus.cipo, word))
            return timer == bits * _BIT_CYCLES - 1

        channel = Signal(range(2 * adc.CHANNELS))
        is_header = Signal()
        chip = channel[-1] if front_end.chips > 1 else 0
        ends_chip = channel[:-1].all()
        waiting = Signal()
        header = struct(adc.FRAME_HEADER)(word)
        m.d.comb += [
            self.counts.payload.value.eq(word),
            self.counts.payload.last.eq(channel == self.settings.last_word),
        ]

        with m.FSM() as fsm:
            with m.State("off"):
                m.d.sync += [self.failed.eq(1), step.eq(0)]
                with m.If(ticks == _TICKS):
                    go("gap")
            with m.State("gap"), m.If(timer.all()):
                m.d.sync += bus.select.eq(row.chips)
                go("command")
            with m.State("command"), m.If(shift(8, row.octet)):
                with m.If(row.ends):
                    go("end command")
                with m.Else():
                    m.d.sync += [step.eq(step + 1), timer.eq(0)]
            with m.State("end command"), m.If(timer == _HOLD_CYCLES - 1):
                m.d.sync += [bus.select.eq(0), ticks.eq(0), step.eq(step + 1)]
                expected = front_end.device.identifier % (1 << adc.ID_BITS)
                with m.If(row.checks & (word[: adc.ID_BITS] != expected)):
                    go("off")
                with m.Elif(step == len(program) - 1):
                    m.d.sync += self.failed.eq(0)
                    go("wait")
                with m.Else():
                    go("gap")
            with m.State("wait"):
                m.d.sync += [channel.eq(0), waiting.eq(self.wanted & (waiting | self.converted))]
                with m.If(waiting & self.wanted & self.granted):
                    go("select")
                with m.Elif(self.failed | (ticks == _TICKS)):
                    m.d.sync += ticks.eq(0)
                    go("off")
            with m.State("select"):
                m.d.sync += [bus.select.eq(1 << chip), is_header.eq(1)]
                go("word")
            with m.State("word"), m.If(shift(ar.COUNT_BITS, 0)):
                m.next = "give"
                with m.If(is_header):
                    m.next = "header"
            with m.State("header"):
                off = header.positive | header.negative
                m.d.sync += [self.leads.word_select(chip, adc.CHANNELS).eq(off), is_header.eq(0)]
                with m.If(header.mark != adc.FRAME_MARK):
                    m.d.sync += self.failed.eq(1)  # the frame is still given, to keep in step
                go("word")
            with m.State("give"):
                used = channel <= self.settings.last_word
                m.d.comb += self.counts.valid.eq(used)
                m.d.comb += self.lead_off.eq(used & self.leads.bit_select(channel, 1))
                with m.If(self.counts.ready | ~used):
                    m.d.sync += channel.eq(channel + 1)
                    go("word")
                    with m.If(ends_chip):
                        go("end frame")
            with m.State("end frame"), m.If(timer == _HOLD_CYCLES - 1):
                m.d.sync += bus.select.eq(0)
                with m.If(chip):
                    m.next = "select"
                with m.Else():
                    m.d.sync += waiting.eq(0)
                    m.next = "wait"

        with m.If(self.converted & ~self.failed):
            m.d.sync += ticks.eq(0)
        resting = fsm.ongoing("wait") & ~self.failed | fsm.ongoing("off")
        m.d.comb += [
            self.missed.eq(self.converted & waiting),
            self.reading.eq(waiting),
            self.idle.eq(resting & ~waiting & (ticks != _TICKS)),
        ]
        return m
