"""The whole chip: the processor between its links, its boot loader and its clock gate."""

from typing import Any

from amaranth import ClockDomain, DomainRenamer, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from myospike.chip import wire
from myospike.chip.layout import CLOCK_HZ
from myospike_hw.boot.flash import FLASH
from myospike_hw.boot.loader import BootLoader
from myospike_hw.link.frame_queue import FrameQueue
from myospike_hw.link.framing import Deframer, Framer
from myospike_hw.link.replies import ReplyWriter
from myospike_hw.link.requests import RequestReader
from myospike_hw.link.spi import SPI, SpiReceiver
from myospike_hw.link.uart import UartReceiver, UartTransmitter
from myospike_hw.processor import Processor
from myospike_hw.sleep import ClockGate
from myospike_hw.tables import Design

DIVISOR = CLOCK_HZ // wire.BAUD


class Chip(wiring.Component):
    """Only the receivers run on the board's clock. All else runs on ``core``, which stops."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self.processor = Processor(design)
        super().__init__({
            "rx": In(1, init=1),
            "tx": Out(1, init=1),
            "spi": In(SPI),
            "flash": Out(FLASH),
            "ready": Out(1),
            "busy": Out(1),
            "awake": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        capacity, processor = self._design.capacity, self.processor
        m.domains.core = core = ClockDomain(reset_less=True, local=True)
        gated = DomainRenamer("core")
        m.submodules.uart_rx = uart_rx = UartReceiver(DIVISOR)
        m.submodules.spi = spi = SpiReceiver()
        m.submodules.deframer = deframer = Deframer()
        m.submodules.queue = queue = FrameQueue(capacity.frame_slot, reader="core")
        m.submodules.gate = gate = ClockGate()
        m.submodules.requests = requests = gated(RequestReader(capacity))
        m.submodules.processor = gated(processor)
        m.submodules.replies = replies = gated(ReplyWriter())
        m.submodules.framer = framer = gated(Framer())
        m.submodules.uart_tx = uart_tx = gated(UartTransmitter(DIVISOR))

        wiring.connect(m, wiring.flipped(self.spi), spi.bus)
        wiring.connect(m, deframer.tokens, queue.tokens)
        wiring.connect(m, queue.frames, requests.frames)
        wiring.connect(m, requests.samples, processor.samples)
        wiring.connect(m, requests.commands, processor.commands)
        wiring.connect(m, processor.results, replies.results)
        wiring.connect(m, replies.body, framer.body)
        wiring.connect(m, framer.octets, uart_tx.octets)

        booting = Signal()
        if self._design.contents:
            m.d.comb += [self.ready.eq(1), replies.announce.eq(requests.restart)]
        else:
            m.submodules.loader = loader = gated(BootLoader(capacity))
            wiring.connect(m, loader.flash, wiring.flipped(self.flash))
            wiring.connect(m, loader.load, processor.load)
            m.d.comb += [
                booting.eq(loader.busy),
                self.ready.eq(loader.status == wire.Status.READY),
                loader.retry.eq(requests.reload),
                replies.status.eq(loader.status),
                replies.announce.eq(loader.finished | requests.restart & ~requests.reload),
            ]

        quiet = processor.idle & replies.idle & framer.idle & uart_tx.octets.ready & ~booting
        working, settled = Signal(init=1), Signal()
        m.d.core += [
            settled.eq(quiet),
            working.eq(~quiet | ~requests.idle),
            self.busy.eq(processor.busy),
        ]
        m.d.comb += [
            uart_rx.rx.eq(self.rx),
            self.tx.eq(uart_tx.tx),
            deframer.octets.valid.eq(uart_rx.octets.valid | spi.octets.valid),
            deframer.octets.payload.eq(
                Mux(spi.octets.valid, spi.octets.payload, uart_rx.octets.payload)
            ),
            requests.settings.eq(processor.settings),
            requests.enabled.eq(self.ready),
            requests.quiet.eq(settled),
            processor.restart.eq(requests.restart),
            replies.restart.eq(requests.restart),
            replies.lost.eq(requests.lost),
            gate.wake.eq(queue.pending),
            gate.working.eq(working),
            core.clk.eq(gate.clock),
            processor.standby.eq(gate.asleep),
            self.awake.eq(~gate.asleep),
        ]
        return m
