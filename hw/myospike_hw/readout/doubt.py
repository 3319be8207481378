"""A wary gate's doubt of one gesture."""

from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from myospike import arithmetic as ar
from myospike_hw.interfaces import register


class Doubt(wiring.Component):
    """Keeps the suspect and the doubt of it, and counts that out unit by unit.

    Members
    -------
    gesture
        The decision's best gesture. Must hold from ``begin`` to ``end``.
    begin
        Pulse once a decision, to count out from the start.
    holds
        With ``begin``: whether the gesture's lead is at least the gate's hold.
    owed
        High after ``begin`` while the gesture is the suspect, and a unit is yet to be counted.
    paid
        High, while ``owed``, to count one.
    end
        Pulse once a decision, to raise or lower the doubt.
    unsure
        With ``end``: whether the gesture fell short of its start.
    """

    def __init__(self) -> None:
        super().__init__({
            "gesture": In(range(ar.MAX_OUTPUTS)),
            "begin": In(1),
            "holds": In(1),
            "owed": Out(1),
            "paid": In(1),
            "end": In(1),
            "unsure": In(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        doubt, counted = Signal(ar.DOUBT_BITS), register(ar.DOUBT_BITS, "counted")
        suspect, suspected = register(self.gesture.shape(), "suspect"), register(1, "suspected")
        held = register(1, "held")
        m.d.comb += self.owed.eq(suspected & (counted != doubt))
        with m.If(self.begin):
            m.d.sync += [
                counted.eq(0),
                held.eq(self.holds),
                suspected.eq((doubt == 0) | (self.gesture == suspect)),
            ]
        with m.Elif(self.paid):
            m.d.sync += counted.eq(counted + 1)

        rises, changed = suspected & held & self.unsure, Signal(signed(ar.DOUBT_BITS + 1))
        m.d.comb += changed.eq(doubt + Mux(rises, ar.DOUBT_RISE, -1))
        with m.If(self.end):
            # Past either limit, the sum's top bit is set.
            m.d.sync += doubt.eq(Mux(changed < 0, Mux(rises, ar.DOUBT_MAX, 0), changed))
            with m.If(suspected):
                m.d.sync += suspect.eq(self.gesture)
        return m
