"""SLIP framing with a CRC-16, in both directions."""

from typing import Any

from amaranth import Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.crc.catalog import CRC16_IBM_3740
from amaranth.lib.wiring import In, Out

from myospike.chip import wire
from myospike_hw.interfaces import OCTET, flow, register, transfer

TOKEN = data.StructLayout({"value": 8, "end": 1, "intact": 1})
"""A byte of a frame, checksum included, or the frame's end.

Members
-------
value
    The byte, unescaped. Means nothing with ``end``.
end
    The frame is over.
intact
    Valid with ``end``: its escapes were legal and its checksum holds.
"""


def _checksum(m: Module, clear: Value) -> Any:
    """It begins again by a reset, which is free, where ``start`` would take logic for each bit."""
    m.submodules.crc = crc = ResetInserter(clear)(CRC16_IBM_3740(data_width=8).create())
    return crc


class Deframer(wiring.Component):
    """Unescapes and checks frames. Every END resets it, so damage never outlasts its frame.

    Members
    -------
    octets
        Bytes from the line, at least two cycles apart.
    tokens
        One for each byte but an escape, a cycle after it.
    """

    def __init__(self) -> None:
        super().__init__({"octets": In(flow(8)), "tokens": Out(flow(TOKEN))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        octet, token = self.octets.payload, register(TOKEN, "token")
        crc = _checksum(m, self.tokens.valid & token.end)
        escaped = Signal()
        broken = Signal()
        m.d.comb += [
            self.tokens.payload.eq(token),
            crc.data.eq(token.value),
            crc.valid.eq(self.tokens.valid),
        ]
        m.d.sync += [
            self.tokens.valid.eq(self.octets.valid & (octet != wire.ESCAPE)),
            token.value.eq(Mux(escaped, Mux(octet[0], wire.ESCAPE, wire.END), octet)),
            token.end.eq(octet == wire.END),
            token.intact.eq(crc.match_detected & ~broken & ~escaped),
        ]
        with m.If(self.octets.valid):
            m.d.sync += escaped.eq(octet == wire.ESCAPE)
            with m.If(octet == wire.END):
                m.d.sync += broken.eq(0)
            with m.Elif(escaped & ~octet.matches(wire.ESCAPED_END, wire.ESCAPED_ESCAPE)):
                m.d.sync += broken.eq(1)
        return m


class Framer(wiring.Component):
    """Wraps a body in delimiters, adds its checksum and escapes both.

    Takes two cycles a byte, and three for one that is escaped.

    Members
    -------
    body
        A packet's bytes, with ``last`` on the final one.
    octets
        The frame, for the line.
    idle
        High between frames.
    """

    def __init__(self) -> None:
        super().__init__({
            "body": In(stream.Signature(OCTET)),
            "octets": Out(stream.Signature(8)),
            "idle": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        crc = _checksum(m, self.idle)
        octets, value = self.octets, register(8, "value")
        trailer = Signal(range(4))  # 0 in the body; then the checksum's two bytes, and the end
        special = value.matches(wire.END, wire.ESCAPE)
        m.d.comb += [crc.data.eq(self.body.payload.value), crc.valid.eq(transfer(self.body))]
        with m.FSM():
            with m.State("idle"):
                m.d.comb += self.idle.eq(1)
                with m.If(self.body.valid):
                    m.next = "delimit"
            with m.State("delimit"):
                m.d.comb += [octets.valid.eq(1), octets.payload.eq(wire.END)]
                with m.If(octets.ready & (trailer == 0)):
                    m.next = "fetch"
                with m.Elif(octets.ready):
                    m.d.sync += trailer.eq(0)
                    m.next = "idle"
            with m.State("fetch"):
                with m.If(trailer == 0):
                    m.d.comb += self.body.ready.eq(1)
                    m.d.sync += value.eq(self.body.payload.value)
                    with m.If(self.body.valid):
                        m.d.sync += trailer.eq(self.body.payload.last)
                        m.next = "send"
                with m.Elif(trailer == 3):
                    m.next = "delimit"
                with m.Else():
                    m.d.sync += [
                        value.eq(crc.crc.word_select(trailer[0], 8)),
                        trailer.eq(trailer + 1),
                    ]
                    m.next = "send"
            with m.State("send"):
                m.d.comb += [
                    octets.valid.eq(1),
                    octets.payload.eq(Mux(special, wire.ESCAPE, value)),
                ]
                with m.If(octets.ready & special):
                    m.d.sync += value.eq(Mux(value[0], wire.ESCAPED_ESCAPE, wire.ESCAPED_END))
                with m.Elif(octets.ready):
                    m.next = "fetch"
        return m
