"""The boot loader."""

from itertools import pairwise
from typing import Any

from amaranth import Array, Cat, Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC32_BZIP2
from amaranth.lib.wiring import In, Out

from myospike.chip import image
from myospike.chip.capacity import Capacity
from myospike.chip.layout import WORD_BITS
from myospike.chip.wire import Status
from myospike_hw.boot.flash import FLASH, FlashReader
from myospike_hw.interfaces import LOAD, register


class BootLoader(wiring.Component):
    """Copies the flash image into the memories at power-up and on ``retry``, 32 cycles a word.

    ``finished`` pulses when ``status`` is known. It is READY only if the image was made for this
    capacity and its checksum holds.
    """

    def __init__(self, capacity: Capacity) -> None:
        self._capacity = capacity
        super().__init__({
            "flash": Out(FLASH),
            "load": Out(LOAD),
            "retry": In(1),
            "status": Out(range(len(Status)), init=Status.NO_IMAGE),
            "finished": Out(1),
            "busy": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.reader = reader = FlashReader()
        m.submodules.crc = crc = CRC32_BZIP2(data_width=1).create()
        wiring.connect(m, reader.flash, wiring.flipped(self.flash))
        load, bits = self.load, reader.bits
        word, last = register(WORD_BITS, "word"), register(WORD_BITS, "last")
        received, whole = Signal(range(WORD_BITS)), Signal()
        m.d.comb += [
            load.word.eq(word),
            crc.data.eq(bits.payload),
            crc.valid.eq(bits.valid),
            self.busy.eq(reader.enable | self.flash.select | self.finished),
        ]
        m.d.sync += [whole.eq(bits.valid & received.all()), self.finished.eq(0)]
        with m.If(bits.valid):
            m.d.sync += [word.eq(Cat(bits.payload, word)), received.eq(received + 1)]
        with m.If(whole):
            m.d.sync += load.address.eq(load.address + 1)

        def finish(status: Status) -> None:
            m.d.sync += [self.status.eq(status), self.finished.eq(1)]
            m.next = "stopped"

        header, memories = image.header(self._capacity), list(self._capacity.memories)
        index = load.address[: len(header).bit_length()]
        with m.FSM() as fsm:
            with m.State("header"), m.If(whole):
                wrong = word != Array(Const(value, WORD_BITS) for value in header)[index]
                with m.If(wrong & (index == 0)):
                    finish(Status.NO_IMAGE)
                with m.Elif(wrong):
                    finish(Status.OTHER_BUILD)
                with m.Elif(index == len(header) - 1):
                    m.next = "size"
            with m.State("size"), m.If(whole):
                m.d.sync += [last.eq(word), load.address.eq(0)]
                m.next = "copy"
            with m.State("copy"), m.If(whole):
                m.d.comb += load.valid.eq(1)
                with m.If(load.address == last), m.Switch(load.memory):
                    for memory, following in pairwise(memories):
                        with m.Case(memory):
                            m.d.sync += load.memory.eq(following)
                            m.next = "size"
                    with m.Default():
                        m.next = "checksum"
            with m.State("checksum"), m.If(whole):
                m.next = "check"
            with m.State("check"), m.If(whole):
                with m.If(crc.match_detected):
                    finish(Status.READY)
                with m.Else():
                    finish(Status.BAD_CHECKSUM)
            with m.State("stopped"):
                m.d.comb += crc.start.eq(1)
                m.d.sync += [received.eq(0), load.address.eq(0), load.memory.eq(0)]
                with m.If(self.retry):
                    m.d.sync += self.status.eq(Status.NO_IMAGE)
                    m.next = "header"
        m.d.comb += reader.enable.eq(~fsm.ongoing("stopped"))
        return m
