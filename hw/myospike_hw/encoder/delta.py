"""The delta encoder."""

from typing import Any

from amaranth import Cat, Const, EnableInserter, Module, Mux, Signal, signed
from amaranth.lib import data, wiring

from myospike import arithmetic as ar
from myospike_hw.encoder.base import Encoder
from myospike_hw.encoder.packer import Packer
from myospike_hw.interfaces import register
from myospike_hw.pipeline import count, stages
from myospike_hw.tables import ports

_TAPS = len(ar.DERIVATIVE)
_REFERENCES = Const(ar.TRACES, 2)


class DeltaEncoder(Encoder):
    """Fires when the signal or a derivative leaves its reference. Takes 12 cycles a channel.

    Each channel has a ring of four past values for each trace, and a row of references. A trace
    reads its source's ring from the oldest value on, then its own reference: one word a cycle.
    """

    def elaborate(self, platform: Any) -> Module:
        outer = Module()
        outer.submodules.packer = packer = Packer(2)
        wiring.connect(outer, packer.groups, wiring.flipped(self.groups))
        m = Module()
        outer.submodules.pipeline = EnableInserter(packer.spikes.ready)(m)
        channels = self._design.capacity.words
        read, write = ports(m, "state", signed(ar.TRACE_BITS), channels * _TAPS * (ar.TRACES + 1))

        # Issue: the signal has only the newest tap, which is the sample itself.
        layout = {"tap": range(_TAPS + 1), "trace": range(ar.TRACES), "channel": range(channels)}
        now = Signal(data.StructLayout(layout), init={"tap": _TAPS - 1})
        time = Signal(range(_TAPS))
        seen = Signal(range(_TAPS))
        compares = now.tap == _TAPS
        issue = compares | (now.trace != 0) | self.samples.valid
        age = (_TAPS - 1 - now.tap)[:2]
        ends_trace = now.channel == self.settings.last_word
        ends_sample = compares & ends_trace & (now.trace == ar.TRACES - 1)
        m.d.comb += self.samples.ready.eq(compares & (now.trace == 0) & packer.spikes.ready)
        with m.If(compares):
            m.d.comb += read.addr.eq(Cat(now.trace, _REFERENCES, now.channel))
            count(m, now.channel, ends_trace)
            with m.If(ends_trace):
                count(m, now.trace, ends_sample)
            to_signal = Mux(ends_trace, ends_sample, now.trace == 0)
            m.d.sync += now.tap.eq(Mux(to_signal, _TAPS - 1, 0))
            with m.If(ends_sample):
                m.d.sync += [time.eq(time + 1), seen.eq(seen + ~seen.all())]
        with m.Elif(issue):
            m.d.comb += read.addr.eq(Cat((time - age)[:2], (now.trace - 1)[:2], now.channel))
            m.d.sync += now.tap.eq(now.tap + 1)

        valid, at = stages(m, issue, 2, "valid"), stages(m, now, 2, "at")
        known = stages(m, age <= seen, 1, "known")[1]
        slot = stages(m, time, 1, "slot")[1]
        first = stages(m, seen == 0, 2, "first")[2]
        last = stages(m, ends_sample, 2, "last")[2]

        # Accumulate. The sample is still on the port: it is only taken in this same cycle.
        total = register(signed(ar.TRACE_BITS), "total")
        change = register(signed(ar.TRACE_BITS + 1), "change")
        term = Signal.like(total)
        with m.Switch(at[1].tap):
            for tap, factor in enumerate(reversed(ar.DERIVATIVE)):
                with m.Case(tap):
                    scaled = Mux(known, read.data << abs(factor).bit_length() - 1, 0)
                    m.d.comb += term.eq(scaled if factor > 0 else ~scaled)
        negative = Cat(factor < 0 for factor in reversed(ar.DERIVATIVE)).bit_select(at[1].tap, 1)
        m.d.sync += change.eq(total - read.data)
        with m.If(valid[1] & (at[1].tap != _TAPS)):
            summed = Mux(at[1].tap == 0, 0, total) + term + negative
            m.d.sync += total.eq(Mux(at[1].trace == 0, self.samples.payload.value, summed))

        # Compare. A trace's two writes fall in different cycles, and ``total`` holds for both.
        deciding = valid[2] & (at[2].tap == _TAPS)
        up, down = change > self.settings.delta, (change + self.settings.delta) < 0
        m.d.comb += write.data.eq(total)
        with m.If(deciding):
            m.d.comb += [
                write.addr.eq(Cat(at[2].trace, _REFERENCES, at[2].channel)),
                write.en.eq(first | up | down),
            ]
        with m.Else():
            m.d.comb += [
                write.addr.eq(Cat(slot, at[1].trace, at[1].channel)),
                write.en.eq(at[1].tap == _TAPS),
            ]
        m.d.comb += [
            packer.spikes.valid.eq(deciding),
            packer.spikes.payload.bits.eq(Mux(first, 0, Cat(up, down))),
            packer.spikes.payload.last.eq(last),
            self.busy.eq(Cat(valid).any() | self.groups.valid),
        ]
        return outer
