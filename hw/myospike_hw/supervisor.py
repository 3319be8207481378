"""The supervisor, which keeps the output at rest while anything is wrong."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from myospike import arithmetic as ar
from myospike.chip import wire
from myospike.chip.wire import Status
from myospike_hw.interfaces import IMAGE_STATUS, RESULT, flow, struct

SILENT_TICKS = 2  # without a sample, before that is a fault
CALM_TICKS = 4  # without a fault, before decisions count again: the network must forget it
BEAT_TICKS = 8  # between announcements when all is well, and between tries to boot


class Supervisor(wiring.Component):
    """Names the gravest recent fault, two cycles after its cause.

    ``valid`` and ``gesture`` follow the decisions while the status is READY, and are otherwise 0.
    It announces a change to or from READY at once, and a fault again on every tick.
    """

    def __init__(self, *, classes: bool) -> None:
        self._classes = classes
        super().__init__({
            "tick": In(1),
            "restart": In(1),
            "image": In(IMAGE_STATUS),
            "sample": In(1),
            "updating": In(1),
            "no_adc": In(1),
            "lead_off": In(1),
            "overrun": In(1),
            "recording": In(1),
            "results": In(flow(RESULT)),
            "status": Out(range(len(Status)), init=Status.NO_IMAGE),
            "stalled": Out(1),
            "announce": Out(1),
            "retry": Out(1),
            "valid": Out(1),
            "gesture": Out(range(ar.MAX_OUTPUTS)),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        silent = Signal(range(SILENT_TICKS + 1))
        calm = Signal(range(CALM_TICKS))
        beat = Signal(range(BEAT_TICKS))
        fault = Signal.like(self.status, init=Status.READY)
        m.d.comb += self.stalled.eq(silent == SILENT_TICKS)
        with m.If(self.tick):
            m.d.sync += [silent.eq(silent + ~self.stalled), calm.eq(calm + 1), beat.eq(beat + 1)]
            with m.If(calm.all()):
                m.d.sync += fault.eq(Status.READY)
            with m.If(beat.all()):
                m.d.sync += self.retry.eq(self.image != Status.READY)
        causes = {  # the gravest last
            Status.NO_SAMPLES: self.stalled,
            Status.OVERRUN: self.overrun,
            Status.LEAD_OFF: self.lead_off,
            Status.NO_ADC: self.no_adc,
            Status.UPDATING: self.updating,
        }
        for status, cause in causes.items():
            with m.If(cause):
                m.d.sync += [fault.eq(status), calm.eq(0)]
        with m.If(self.sample | self.updating | self.restart):
            m.d.sync += silent.eq(0)
        with m.If(self.updating | self.restart):
            m.d.sync += [beat.eq(0), self.retry.eq(0)]
        with m.If(self.restart):
            m.d.sync += fault.eq(Status.READY)

        running = Mux(self.recording & (fault == Status.READY), Status.RECORDING, fault)
        m.d.sync += self.status.eq(Mux(self.image == Status.READY, running, self.image))
        ready = self.status == Status.READY
        was_ready = Signal()
        m.d.sync += was_ready.eq(ready)
        m.d.comb += self.announce.eq((ready != was_ready) | self.tick & (~ready | beat.all()))

        result = self.results.payload
        with m.If(~ready | self.restart):
            m.d.sync += [self.valid.eq(0), self.gesture.eq(0)]
        with m.Elif(self.results.valid & ~result.weights):
            m.d.sync += self.valid.eq(1)
            if self._classes:
                word = struct(wire.CLASS)(result.value[: wire.CLASS.bits])
                with m.If(~result.last):
                    m.d.sync += self.gesture.eq(word.label)
        return m
