"""The whole chip: the processor between its links, its flash, its electrodes and its clock gate."""

from enum import IntEnum
from typing import Any

from amaranth import Cat, ClockDomain, Const, DomainRenamer, Module, Mux, Signal, Value
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip.capacity import Readout
from myospike.chip.wire import Source, Status
from myospike.model import arithmetic as ar
from myospike.model.hand import MAX_MOTORS
from myospike_hw.boot.arbiter import FlashArbiter
from myospike_hw.boot.flash import FLASH, FlashController
from myospike_hw.boot.loader import BootLoader
from myospike_hw.control.controller import Controller
from myospike_hw.hand.driver import HandDriver
from myospike_hw.interfaces import transfer
from myospike_hw.link.arbiter import SourceArbiter
from myospike_hw.link.autobaud import AutobaudReceiver
from myospike_hw.link.converter import ADC
from myospike_hw.link.electrodes import Electrodes
from myospike_hw.link.frame_queue import FrameQueue
from myospike_hw.link.framing import Deframer, Framer
from myospike_hw.link.replies import ReplyWriter
from myospike_hw.link.requests import RequestReader
from myospike_hw.link.spi import SPI, SpiReceiver
from myospike_hw.link.uart import UartReceiver, UartTransmitter
from myospike_hw.pipeline import delayed
from myospike_hw.processor import Processor
from myospike_hw.sleep import ClockGate, Doorbell, Waker
from myospike_hw.supervisor import Supervisor
from myospike_hw.tables import Design

_gated = DomainRenamer("core")
_TRUSTED = Status.READY, Status.CALIBRATING, Status.BAD_ELECTRODE  # the samples are real in these


class Stage(IntEnum):
    """The slowest way from a doorbell to keeping the core awake: a tick finds no samples."""

    RUNG = 0
    STALLED = RUNG + 1  # the supervisor has counted the tick
    STATUS = STALLED + Supervisor.LATENCY  # it announces the fault
    OWED = STATUS + 1  # the reply writer has a packet to send
    WORKING = OWED + 1


_REACTION = Stage.WORKING - Stage.RUNG


class Chip(wiring.Component):
    """The processor with its links, its flash and its electrodes.

    Only what can wake it runs on the board's clock. All else runs on ``core``, which stops.
    With the internal clock, the board's stops too, and a domain ``slow`` must count the ticks.

    Members
    -------
    rx
        The UART from the host. Asynchronous; rests high.
    tx
        The UART to the host. Silent while ``flash_busy``, so a board may share their pins.
    spi
        A second way in for the frames that ``rx`` takes. Use one at a time.
    flash
        The flash's pins. Unused if the model is built in.
    flash_busy
        High while the chip needs the flash's pins.
    adc
        The converters' pins. Unused without a front end.
    adc_ready
        The first ADS's DRDY, as active high. Asynchronous; a rise means a new frame.
    button
        Asynchronous; high while it is pressed. Unused in a build without one.
    loaded
        High while the memories hold a whole model.
    green
        For an LED: a short flash every eight ticks while ``loaded`` and not asleep, unless the
        firmware shows something.
    red
        The same, for the status BAD_ELECTRODE. For UNFAMILIAR, it flashes on every tick.
    valid
        High from a decision until a restart, or until the status leaves READY.
    gesture
        The latest decision's label while ``valid``. Otherwise, and for values, 0.
    hand
        A hand's pins: each servo's pulses, the levels to open and to close, or a UART in bit 0.
    busy
        The processor's ``busy``, a cycle late.
    awake
        High while the core's clock runs.
    run
        With the internal clock, enables the oscillator of ``sync``.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        self._processor, self._requests = Processor(design), RequestReader(design)
        capacity = design.capacity
        classes, details = capacity.readout != Readout.VALUES, capacity.details
        self._replies = ReplyWriter(
            details=details,
            guarded=capacity.guarded,
            steady=capacity.steady,
            button=capacity.button,
        )
        self._supervisor = Supervisor(classes=classes, details=details)
        self._arbiter = SourceArbiter()
        self._controller = Controller(capacity) if capacity.button else None
        self._silent, self._early = Signal(name="silent"), Signal(name="early")
        self._greeted, self._booting = Signal(name="greeted"), Signal(name="booting")
        super().__init__({
            "rx": In(1, init=1),
            "tx": Out(1, init=1),
            "spi": In(SPI),
            "flash": Out(FLASH),
            "flash_busy": Out(1),
            "adc": Out(ADC),
            "adc_ready": In(1),
            "button": In(1),
            "loaded": Out(1),
            "green": Out(1),
            "red": Out(1),
            "valid": Out(1),
            "gesture": Out(range(ar.MAX_OUTPUTS)),
            "hand": Out(MAX_MOTORS),
            "busy": Out(1),
            "awake": Out(1),
            "run": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        processor, requests, replies = self._processor, self._requests, self._replies
        supervisor, arbiter = self._supervisor, self._arbiter
        m.domains.core = core = ClockDomain(reset_less=True, local=True)
        m.submodules.gate = gate = ClockGate()
        m.submodules.ticks = ticks = Doorbell("core", _REACTION)
        m.submodules.processor = _gated(processor)
        m.submodules.requests = _gated(requests)
        m.submodules.replies = _gated(replies)
        m.submodules.supervisor = _gated(supervisor)
        m.submodules.arbiter = arbiter
        wiring.connect(m, requests.samples, arbiter.host)
        controller = self._controller
        wiring.connect(m, arbiter.samples, controller.inputs if controller else processor.samples)
        restart = requests.restart | (controller.restart if controller else 0)
        wiring.connect(m, requests.commands, processor.commands)
        wiring.connect(m, requests.answer, replies.answer)
        wiring.connect(m, processor.results, arbiter.decisions)
        wiring.connect(m, arbiter.results, replies.results)

        m.d.comb += [
            requests.settings.eq(processor.settings),
            requests.enabled.eq(self.loaded),
            requests.retry.eq(supervisor.retry),
            requests.stalled.eq(supervisor.stalled),
            arbiter.source.eq(requests.source),
            processor.restart.eq(restart),
            supervisor.tick.eq(ticks.rung),
            supervisor.restart.eq(requests.restart | self._booting),
            supervisor.overrun.eq(requests.overrun | requests.missed),
            supervisor.sample.eq(arbiter.alive | self._flashing),
            supervisor.results.valid.eq(transfer(processor.results)),
            supervisor.results.payload.eq(processor.results.payload),
            replies.state.status.eq(supervisor.status),
            replies.state.slot.eq(requests.slot),
            replies.state.damaged.eq(requests.damaged),
            replies.state.identity.eq(Mux(self.loaded, processor.settings.identity, 0)),
            replies.announce.eq(supervisor.announce | self._greeted | self._booting),
            replies.may_announce.eq(requests.idle),
            replies.restart.eq(restart),
            replies.lost.eq(requests.lost),
            self.loaded.eq(supervisor.image == Status.READY),
            self.valid.eq(supervisor.valid),
            self.gesture.eq(supervisor.gesture),
        ]

        timing = self._design.timing
        m.submodules.uart_rx = uart = (AutobaudReceiver if timing.internal else UartReceiver)(
            timing.divisor
        )
        frames = self._receivers(m, uart)
        sent = self._transmitter(m, uart)
        loader = None if self._design.contents else self._storage(m, ticks.rung)
        capacity = self._design.capacity
        electrodes = self._electrodes(m, ticks.rung, loader) if capacity.front_end else None
        hand = self._hand(m, loader, electrodes) if capacity.motors else None
        timed = [block for block in (electrodes, hand) if block]
        wakes = [ticks.pending, frames, *(block.pending for block in timed)]
        busy = [block.busy for block in timed]

        m.d.comb += self._silent.eq(replies.idle & sent)
        quiet = processor.idle & self._silent & ~replies.hold
        if controller:
            self._control(m, controller, ticks.rung)
            quiet &= ~controller.busy
        self._lights(m)
        working = Signal(init=1)
        m.d.core += [
            requests.quiet.eq(quiet),
            working.eq(Cat(~quiet, ~requests.idle, replies.owed, *busy).any()),
            self.busy.eq(processor.busy),
        ]
        m.d.comb += [
            gate.wake.eq(Cat(wakes).any()),
            gate.working.eq(working),
            core.clk.eq(gate.clock),
            processor.standby.eq(gate.asleep),
            self.awake.eq(~gate.asleep),
        ]
        m.d.comb += ticks.toggle.eq(self._ticks(m, uart, hand, gate.wake | self.awake))
        return m

    @property
    def _flashing(self) -> Value:
        return self._controller.mode.flashing if self._controller else Const(0)

    def _control(self, m: Module, controller: Controller, tick: Value) -> None:
        processor, requests = self._processor, self._requests
        m.submodules.controller = _gated(controller)
        wiring.connect(m, controller.samples, processor.samples)
        wiring.connect(m, controller.load, processor.load)
        wiring.connect(m, controller.inspector, processor.inspector)
        wiring.connect(m, requests.calibrate, controller.commands)
        wiring.connect(m, controller.reports, self._replies.reports)
        m.d.comb += [
            controller.enabled.eq(self.loaded),
            controller.reset.eq(requests.restart),
            controller.tick.eq(tick),
            controller.button.eq(self.button),
            controller.fault.eq(self._supervisor.lossy),
            controller.silent.eq(self._silent),
            processor.sleep.eq(controller.sleep),
            self._supervisor.calibrating.eq(controller.mode.calibrating),
        ]

    def _lights(self, m: Module) -> None:
        capacity, processor = self._design.capacity, self._processor
        if capacity.monitor:
            m.d.comb += self._supervisor.bad_electrode.eq(processor.bad_electrode)
        green = self.loaded & ~processor.asleep if capacity.wake else self.loaded
        red = self._supervisor.status == Status.BAD_ELECTRODE
        green, red = (lit & self._early & self._supervisor.beating for lit in (green, red))
        if capacity.steady:
            m.d.comb += self._supervisor.unfamiliar.eq(processor.unfamiliar)
            red |= self._early & (self._supervisor.status == Status.UNFAMILIAR)
        if self._controller:
            lights = self._controller.lights
            green, red = (
                Mux(lights.showing, lights.green, green),
                Mux(lights.showing, lights.red, red),
            )
        m.d.comb += [self.green.eq(green), self.red.eq(red)]

    def _ticks(self, m: Module, uart: Any, hand: HandDriver | None, working: Value) -> Value:
        """Gives what toggles once a tick, and stops the internal clock."""
        if not self._design.timing.internal:
            cycles = Signal(range(2 * ar.TICK_CYCLES))
            m.d.sync += cycles.eq(cycles + 1)
            m.d.comb += self._early.eq(cycles[-5:-1] == 0)
            return cycles[-1]
        m.submodules.waker = waker = Waker(3, beats=bool(hand))
        tick = waker.toggle != delayed(m, waker.toggle, "toggle")
        if hand:
            m.d.comb += [hand.beat.eq(waker.beat), hand.tick.eq(tick)]
            working |= hand.active
        m.d.comb += [
            waker.pins.eq(Cat(self.rx, self.spi.select, self.adc_ready)),
            waker.active.eq(working | uart.active | self.spi.select),
            uart.tick.eq(tick),
            self._early.eq(waker.early),
            self.run.eq(waker.run),
        ]
        return waker.toggle

    def _receivers(self, m: Module, uart: Any) -> Value:
        """Gives whether a frame is waiting."""
        m.submodules.spi = spi = SpiReceiver()
        m.submodules.deframer = deframer = Deframer()
        m.submodules.queue = queue = FrameQueue(self._design.capacity.frame_slot, reader="core")
        wiring.connect(m, wiring.flipped(self.spi), spi.bus)
        wiring.connect(m, deframer.tokens, queue.tokens)
        wiring.connect(m, queue.frames, self._requests.frames)
        m.d.comb += [
            uart.rx.eq(self.rx),
            deframer.octets.valid.eq(uart.octets.valid | spi.octets.valid),
            deframer.octets.payload.eq(
                Mux(spi.octets.valid, spi.octets.payload, uart.octets.payload)
            ),
        ]
        if self._design.timing.internal:
            token = deframer.tokens.payload
            m.d.comb += uart.intact.eq(deframer.tokens.valid & token.end & token.intact)
        return queue.pending

    def _transmitter(self, m: Module, receiver: Any) -> Value:
        """Gives whether the last bit has left."""
        m.submodules.framer = framer = _gated(Framer())
        timing = self._design.timing
        uart = UartTransmitter(timing.divisor, measured=timing.internal)
        m.submodules.uart_tx = _gated(uart)
        wiring.connect(m, self._replies.body, framer.body)
        wiring.connect(m, framer.octets, uart.octets)
        sent = framer.idle & uart.octets.ready
        m.d.comb += self.tx.eq(uart.tx)
        if timing.internal:  # it is silent until it knows the rate, and then says its status
            known, audible = Signal(), Signal()
            m.submodules.known = cdc.FFSynchronizer(receiver.known, known, o_domain="core")
            m.d.comb += uart.rate.eq(receiver.rate)
            with m.If(~audible):  # no clock need run for bytes that nobody could read
                m.d.comb += uart.octets.valid.eq(0)
            with m.If(known & ~audible & sent):
                m.d.core += audible.eq(1)
                m.d.comb += self._greeted.eq(1)
        return sent

    def _storage(self, m: Module, tick: Value) -> BootLoader:
        requests, supervisor = self._requests, self._supervisor
        m.submodules.loader = loader = _gated(BootLoader(self._design.capacity))
        m.submodules.flash = flash = _gated(FlashController())
        m.submodules.flash_arbiter = arbiter = _gated(FlashArbiter())
        wiring.connect(m, flash.flash, arbiter.controller)
        wiring.connect(m, arbiter.pins, wiring.flipped(self.flash))
        controller = self._controller
        wiring.connect(m, loader.load, controller.boot if controller else self._processor.load)
        if controller:
            wiring.connect(m, controller.flash, arbiter.firmware)
            m.d.comb += controller.free.eq(self._processor.idle & arbiter.free)
        wiring.connect(m, flash.bits, loader.bits)
        wiring.connect(m, requests.chunks, flash.words)
        m.d.comb += [
            arbiter.working.eq(flash.busy),
            arbiter.flashing.eq(self._flashing),
            arbiter.silent.eq(self._silent),
            self.flash_busy.eq(arbiter.driving),
            flash.tick.eq(tick),
            flash.read.eq(loader.read),
            flash.slot.eq(loader.slot),
            loader.flash_busy.eq(flash.busy),
            loader.retry.eq(requests.reload),
            loader.first.eq(requests.first_slot),
            requests.slot.eq(loader.slot),
            supervisor.image.eq(loader.status),
            supervisor.updating.eq(flash.writing),
            self._booting.eq(loader.busy),
            self._replies.hold.eq(loader.busy | arbiter.wanted),
        ]
        return loader

    def _electrodes(self, m: Module, tick: Value, loader: BootLoader | None) -> Electrodes:
        requests, supervisor, replies = self._requests, self._supervisor, self._replies
        front_end = self._design.capacity.front_end
        assert front_end
        m.submodules.electrodes = electrodes = Electrodes(self._design, _REACTION)
        if loader:
            wiring.connect(m, loader.load, electrodes.load)
        wiring.connect(m, electrodes.bus, wiring.flipped(self.adc))
        wiring.connect(m, electrodes.counts, self._arbiter.counts)
        wiring.connect(m, self._arbiter.unscaled, electrodes.unscaled)
        wiring.connect(m, electrodes.samples, self._arbiter.scaled)
        raw = requests.source == Source.RAW
        trusted = *_TRUSTED, *[Status.UNFAMILIAR] * self._design.capacity.steady
        m.d.comb += [
            electrodes.settings.eq(self._processor.settings),
            electrodes.tick.eq(tick),
            electrodes.granted.eq(requests.idle),
            electrodes.ready.eq(self.adc_ready),
            electrodes.source.eq(requests.source),
            electrodes.loaded.eq(self.loaded),
            electrodes.trusted.eq(supervisor.status.matches(*trusted)),
            requests.paused.eq(electrodes.reading),
            requests.missed.eq(electrodes.missed),
            supervisor.no_adc.eq(electrodes.absent),
            supervisor.lead_off.eq(electrodes.lead_off),
            supervisor.recording.eq(raw),
            replies.raw.eq(raw),
            replies.state.front_end.eq(front_end.code),
            replies.state.leads.eq(electrodes.leads),
        ]
        return electrodes

    def _hand(
        self, m: Module, loader: BootLoader | None, electrodes: Electrodes | None
    ) -> HandDriver:
        m.submodules.driver = hand = HandDriver(self._design, _REACTION)
        if electrodes:
            m.d.comb += [hand.converted.eq(electrodes.converted), hand.failed.eq(electrodes.failed)]
        if loader:
            wiring.connect(m, loader.load, hand.load)
        m.d.comb += [
            hand.results.valid.eq(self._supervisor.results.valid),
            hand.results.payload.eq(self._supervisor.results.payload),
            hand.valid.eq(self._supervisor.valid),
            self.hand.eq(hand.pins),
        ]
        return hand
