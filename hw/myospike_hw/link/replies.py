"""Writing the packets that go to the host."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip import wire
from myospike_hw.interfaces import OCTET, RESULT, struct, transfer
from myospike_hw.pipeline import count


class ReplyWriter(wiring.Component):
    """Puts a header before a decision, a row of weights, or the status after ``announce``.

    Gives a byte a cycle, a word's most significant first. ``restart`` numbers from 0 again.
    """

    def __init__(self) -> None:
        super().__init__({
            "results": In(stream.Signature(RESULT)),
            "status": In(range(len(wire.Status))),
            "announce": In(1),
            "restart": In(1),
            "lost": In(8),
            "body": Out(stream.Signature(OCTET)),
            "idle": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        header = Signal(struct(wire.HEADER))
        word, last = Signal.like(self.results.payload.value), Signal()
        owed, announcing = Signal(), Signal()
        number, octet = Signal(8), Signal(range(wire.RESULT_BYTES))
        ends_word = octet == wire.RESULT_BYTES - 1
        kind = Mux(self.results.payload.weights, wire.Reply.WEIGHTS, wire.Reply.DECISION)
        sent = transfer(self.body) & ends_word
        m.d.comb += [
            header.kind.eq(Mux(announcing, wire.Reply.STATUS, kind)),
            header.number.eq(number),
            header.lost.eq(self.lost),
            self.body.payload.last.eq(last & ends_word),
        ]
        with m.Switch(octet):
            for index in range(wire.RESULT_BYTES):
                with m.Case(index):
                    chosen = word.word_select(wire.RESULT_BYTES - 1 - index, 8)
                    m.d.comb += self.body.payload.value.eq(chosen)
        with m.If(transfer(self.body)):
            count(m, octet, ends_word)
        with m.FSM():
            with m.State("idle"):
                m.d.comb += self.idle.eq(~owed)
                m.d.sync += [announcing.eq(owed), owed.eq(0)]
                with m.If(owed | self.results.valid):
                    m.next = "header"
            with m.State("header"):
                m.d.comb += [self.body.valid.eq(1), word.eq(header.as_value())]
                with m.If(sent & announcing):
                    m.next = "status"
                with m.Elif(sent):
                    m.d.sync += number.eq(number + ~self.results.payload.weights)
                    m.next = "results"
            with m.State("status"):
                m.d.comb += [self.body.valid.eq(1), word.eq(self.status), last.eq(1)]
                with m.If(sent):
                    m.next = "idle"
            with m.State("results"):
                m.d.comb += [
                    self.body.valid.eq(self.results.valid),
                    word.eq(self.results.payload.value),
                    last.eq(self.results.payload.last),
                    self.results.ready.eq(sent),
                ]
                with m.If(sent & last):
                    m.next = "idle"
        with m.If(self.announce):
            m.d.sync += owed.eq(1)
        with m.If(self.restart):
            m.d.sync += number.eq(0)
        return m
