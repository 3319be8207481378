"""The supervisor, which keeps the output at rest while anything is wrong."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from myospike.chip import wire
from myospike.chip.wire import Status
from myospike.model import arithmetic as ar
from myospike_hw.interfaces import IMAGE_STATUS, RESULT, flow, struct

SILENT_TICKS = 2  # without a sample, before that is a fault
CALM_TICKS = 4  # without a fault, before decisions count again: the network must forget it
BEAT_TICKS = 8  # between announcements when all is well, and between tries to boot


class Supervisor(wiring.Component):
    """Names the gravest recent fault, LATENCY cycles after its cause, and keeps the pins at rest.

    A fault ends CALM_TICKS ticks after its cause.

    Members
    -------
    tick
        Pulses every TICK_CYCLES.
    restart
        Pulse to clear the fault, the pins and the timeouts.
    image
        The boot loader's status. Unless it is READY, it is the ``status`` a cycle later.
    sample
        High in any cycle in which a sample's word moves.
    updating
        High while the flash is written: the cause of UPDATING, the gravest fault.
    no_adc
        High while converters that are needed do not work: the cause of NO_ADC.
    lead_off
        High for a count from a lead that is off: the cause of LEAD_OFF.
    overrun
        Pulses when a sample found no room: the cause of OVERRUN.
    recording
        High while raw counts are sent. With no fault, the status is then RECORDING.
    calibrating
        The same for CALIBRATING, which comes second.
    bad_electrode
        The same for BAD_ELECTRODE, which comes third.
    unfamiliar
        The same for UNFAMILIAR, which comes last.
    results
        Each word that leaves the processor.
    status
        The chip's Status; valid in every cycle.
    lossy
        High while the fault is one that loses samples: any but LEAD_OFF.
    stalled
        High from SILENT_TICKS ticks after a sample until the next: the cause of NO_SAMPLES.
    announce
        Pulses when a status is to be sent: as READY begins or ends, on every tick outside it, and
        otherwise every BEAT_TICKS.
    retry
        Rises within BEAT_TICKS ticks while there is no model, and holds until ``restart``.
    beating
        High through one tick in BEAT_TICKS.
    valid
        High from the cycle after a decision's first word, while the status stays READY.
    gesture
        The latest decision's label while ``valid``. Otherwise, and for values, 0.
    """

    LATENCY = 2  # the register of the fault, then that of the status

    def __init__(self, *, classes: bool, details: bool = False) -> None:
        self._classes, self._details = classes, details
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
            "calibrating": In(1),
            "bad_electrode": In(1),
            "unfamiliar": In(1),
            "results": In(flow(RESULT)),
            "status": Out(range(len(Status)), init=Status.NO_IMAGE),
            "lossy": Out(1),
            "stalled": Out(1),
            "announce": Out(1),
            "retry": Out(1),
            "beating": Out(1),
            "valid": Out(1),
            "gesture": Out(range(ar.MAX_OUTPUTS)),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        silent = Signal(range(SILENT_TICKS + 1))
        calm = Signal(range(CALM_TICKS))
        beat = Signal(range(BEAT_TICKS))
        fault = Signal.like(self.status, init=Status.READY)
        m.d.comb += [self.stalled.eq(silent == SILENT_TICKS), self.beating.eq(beat == 0)]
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

        m.d.comb += self.lossy.eq(~fault.matches(Status.READY, Status.LEAD_OFF))
        running = Signal.like(self.status)
        m.d.comb += running.eq(fault)
        for status, cause in (
            (Status.UNFAMILIAR, self.unfamiliar),
            (Status.BAD_ELECTRODE, self.bad_electrode),
            (Status.CALIBRATING, self.calibrating),
            (Status.RECORDING, self.recording),
        ):
            with m.If(cause & (fault == Status.READY)):
                m.d.comb += running.eq(status)
        m.d.sync += self.status.eq(Mux(self.image == Status.READY, running, self.image))
        ready = self.status == Status.READY
        was_ready = Signal()
        m.d.sync += was_ready.eq(ready)
        m.d.comb += self.announce.eq((ready != was_ready) | self.tick & (~ready | beat.all()))

        result = self.results.payload
        decided = self.results.valid & ~result.weights
        if self._details:  # more than one word is not the last, and only the first has the label
            first = Signal(init=1)
            with m.If(self.results.valid):
                m.d.sync += first.eq(result.last)
            decided &= first
        with m.If(~ready | self.restart):
            m.d.sync += [self.valid.eq(0), self.gesture.eq(0)]
        with m.Elif(decided):
            m.d.sync += self.valid.eq(1)
            if self._classes:
                word = struct(wire.CLASS)(result.value)
                with m.If(~result.last):
                    m.d.sync += self.gesture.eq(word.label)
        return m
