"""The controller of an MCP3208."""

from typing import Any

from amaranth import Cat, Const, Module, Signal

from myospike.chip import adc
from myospike_hw.interfaces import register
from myospike_hw.link.converter import Converter, rails

_BIT_CYCLES = 16  # 750 kHz; at 3.3 V it is only sure of 1 MHz
_BITS = 24  # three zeros, the command, a bit to sample in, the null bit, the code, and two more
_SINGLE_ENDED = Const(0b00011, 5)


class McpController(Converter):
    """Converts the model's channels one after another, in mode 0.

    It has ``failed`` while the null bit before a code is not 0, as when nothing is plugged in.
    An envelope rests at the bottom of the range, so there only the top is a rail. Above the
    channels' bits, ``leads`` has the sample rate.
    """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bus, front_end = self.bus, self._front_end
        timer, channel = Signal(range(_BITS * _BIT_CYCLES)), Signal(range(adc.CHANNELS))
        word, leads = register(adc.MCP_BITS + 3, "word"), Signal(adc.CHANNELS)
        code, null = word[2:-1], word[-1]
        phase, place = timer[:4], timer[4:]
        command = Cat(channel, _SINGLE_ENDED)[::-1]
        bottom, top = rails(code)
        last, waiting = channel == self.settings.last_word[: len(channel)], self.reading
        m.d.sync += timer.eq(timer + 1)
        m.d.comb += [
            self.counts.payload.value.eq(code << adc.MCP_SHIFT),
            self.counts.payload.last.eq(last),
            self.leads.eq(leads | round(front_end.rate_hz) << adc.CHANNELS),
            self.missed.eq(self.converted & waiting),
            self.idle.eq(~waiting),
        ]
        with m.FSM():
            with m.State("wait"):
                m.d.sync += [timer.eq(0), waiting.eq(self.wanted & (waiting | self.converted))]
                with m.If(waiting & self.wanted & self.granted):
                    m.next = "gap"
            with m.State("gap"), m.If(phase.all()):
                m.d.sync += [timer.eq(0), bus.select.eq(1)]
                m.next = "shift"
            with m.State("shift"):
                m.d.sync += [bus.clock.eq(phase[-1]), bus.copi.eq(command.bit_select(place, 1))]
                with m.If(phase.all()):
                    m.d.sync += word.eq(Cat(bus.cipo, word))
                    with m.If(place == _BITS - 1):
                        m.next = "hold"
            with m.State("hold"):
                m.d.sync += [bus.clock.eq(0), self.failed.eq(null)]
                m.next = "give"
            with m.State("give"):
                left_out = self.settings.left_out.bit_select(channel, 1)
                railed = top if front_end.envelope else top | bottom
                m.d.comb += [self.counts.valid.eq(1), self.lead_off.eq(railed & ~left_out)]
                m.d.sync += [
                    timer.eq(0),
                    bus.select.eq(0),
                    leads.bit_select(channel, 1).eq(self.lead_off),
                ]
                with m.If(self.counts.ready & last):
                    m.d.sync += [channel.eq(0), waiting.eq(0)]
                    m.next = "wait"
                with m.Elif(self.counts.ready):
                    m.d.sync += channel.eq(channel + 1)
                    m.next = "gap"
        return m
