"""Writing the packets that go to the host."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip import wire
from myospike.chip.wire import Reply, Status
from myospike_hw.interfaces import OCTET, RESULT, SAMPLE, register, struct, transfer
from myospike_hw.pipeline import count

STATE = struct(wire.STATE)


class ReplyWriter(wiring.Component):
    """Puts a header before results, or before the state. Gives a byte a cycle, top byte first.

    A packet starts in the cycle after its cause: an answer first, then a status, then results.

    Members
    -------
    results
        The words of a decision, of raw counts or of a row of weights. A decision that comes while
        the status is not READY is dropped, and a status is owed instead. With ``details``, a
        decision's words from the third on leave as a DETAIL, with no other packet between. If
        ``guarded``, one with a hold leaves as HELD, and BAD_ELECTRODE drops none. Nor does
        UNFAMILIAR, if ``steady``.
    reports
        With a ``button``, the words of a CALIBRATION packet.
    raw
        High if ``results`` are the converters' counts. Read as a packet starts.
    answer
        The number of a request to answer. Taken with the answer's last byte.
    state
        What a status or an answer says. Read as each byte leaves.
    announce
        Pulse to make a status ``owed``.
    may_announce
        A status starts only while this is high.
    hold
        While high, no packet starts.
    restart
        Pulse to number the decisions from 0 again.
    lost
        The count of lost samples. Read as a header's last byte leaves.
    body
        Each packet's bytes, with ``last`` on the final one.
    owed
        High from the cycle after ``announce`` until the header of a status or an answer has left.
    idle
        High between packets.
    """

    def __init__(
        self,
        *,
        details: bool = False,
        guarded: bool = False,
        steady: bool = False,
        button: bool = False,
    ) -> None:
        self._details, self._guarded, self._steady, self._button = details, guarded, steady, button
        super().__init__({
            "results": In(stream.Signature(RESULT)),
            "reports": In(stream.Signature(SAMPLE)),
            "raw": In(1),
            "answer": In(stream.Signature(8)),
            "state": In(STATE),
            "announce": In(1),
            "may_announce": In(1),
            "hold": In(1),
            "restart": In(1),
            "lost": In(8),
            "body": Out(stream.Signature(OCTET)),
            "owed": Out(1),
            "idle": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        header = Signal(struct(wire.HEADER))
        results = self.results
        word = Signal.like(results.payload.value)
        last = Signal()
        kind = register(range(max(Reply) + 1), "kind")
        number, counts = Signal(8), Signal()
        octet = Signal(range(wire.RESULT_BYTES))
        index = Signal(range(wire.STATE_WORDS))
        ends_word = octet == wire.RESULT_BYTES - 1
        sent = transfer(self.body) & ends_word
        m.d.comb += [
            header.kind.eq(kind),
            header.number.eq(Mux(kind == Reply.ANSWER, self.answer.payload, number)),
            header.lost.eq(self.lost),
            self.body.payload.last.eq(last & ends_word),
        ]
        with m.Switch(octet):
            for place in range(wire.RESULT_BYTES):
                with m.Case(place):
                    chosen = word.word_select(wire.RESULT_BYTES - 1 - place, 8)
                    m.d.comb += self.body.payload.value.eq(chosen)
        with m.If(transfer(self.body)):
            count(m, octet, ends_word)

        held = [Status.BAD_ELECTRODE] * self._guarded + [Status.UNFAMILIAR] * self._steady
        deciding = self.state.status.matches(Status.READY, *held)
        is_decision = kind.matches(Reply.DECISION, *[Reply.HELD] * self._guarded)

        def begin(chosen: Reply) -> None:
            m.d.sync += kind.eq(chosen)
            m.next = "header"

        with m.FSM() as fsm:
            with m.State("idle"), m.If(~self.hold):
                with m.If(self.answer.valid):
                    begin(Reply.ANSWER)
                with m.Elif(self.owed & self.may_announce):
                    begin(Reply.STATUS)
                with m.Elif(results.valid & results.payload.weights):
                    begin(Reply.WEIGHTS)
                with m.Elif(results.valid & self.raw):
                    begin(Reply.RAW)
                with m.Elif(results.valid & deciding):
                    begin(Reply.DECISION)
                    with m.If(self._guarded & struct(wire.CLASS)(results.payload.value).hold.any()):
                        begin(Reply.HELD)
                with m.Elif(results.valid):
                    m.next = "drop"
                with m.Elif(self._button & self.reports.valid):
                    begin(Reply.CALIBRATION)
            with m.State("header"):
                m.d.comb += [self.body.valid.eq(1), word.eq(header.as_value())]
                with m.If(sent & kind.matches(Reply.STATUS, Reply.ANSWER)):
                    m.d.sync += self.owed.eq(0)
                    m.next = "state"
                if self._button:
                    with m.Elif(sent & (kind == Reply.CALIBRATION)):
                        m.next = "report"
                with m.Elif(sent):
                    # A DETAIL has its DECISION's number.
                    m.d.comb += counts.eq((kind != Reply.WEIGHTS) & ~(is_decision & self._details))
                    m.next = "results"
            with m.State("state"):
                m.d.comb += [self.body.valid.eq(1), last.eq(index == wire.STATE_WORDS - 1)]
                with m.Switch(index):
                    for place in range(wire.STATE_WORDS):
                        with m.Case(place):
                            m.d.comb += word.eq(self.state.as_value().word_select(place, len(word)))
                with m.If(sent):
                    count(m, index, last)
                with m.If(sent & last):
                    m.d.comb += self.answer.ready.eq(kind == Reply.ANSWER)
                    m.next = "idle"
            with m.State("results"):
                m.d.comb += [
                    self.body.valid.eq(results.valid),
                    word.eq(results.payload.value),
                    last.eq(results.payload.last),
                    results.ready.eq(sent),
                ]
                with m.If(sent & last):
                    m.next = "idle"
                if self._details:
                    with m.If(is_decision):
                        m.d.comb += last.eq(index == wire.CLASS_WORDS - 1)
                        with m.If(sent):
                            count(m, index, last)
                        with m.If(sent & last):
                            begin(Reply.DETAIL)
            if self._button:
                with m.State("report"):
                    m.d.comb += [
                        self.body.valid.eq(self.reports.valid),
                        word.eq(self.reports.payload.value.as_unsigned()),
                        last.eq(self.reports.payload.last),
                        self.reports.ready.eq(sent),
                    ]
                    with m.If(sent & last):
                        m.next = "idle"
            with m.State("drop"):
                m.d.comb += results.ready.eq(1)
                with m.If(results.valid & results.payload.last):
                    m.d.comb += counts.eq(1)
                    m.d.sync += self.owed.eq(1)
                    m.next = "idle"
        m.d.comb += self.idle.eq(fsm.ongoing("idle"))
        with m.If(self.announce):
            m.d.sync += self.owed.eq(1)
        with m.If(self.restart | counts):
            count(m, number, self.restart)
        return m
