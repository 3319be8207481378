"""The boot loader."""

from itertools import pairwise
from typing import Any

from amaranth import Cat, Const, Module, Mux, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC32_BZIP2
from amaranth.lib.wiring import In, Out

from myospike.chip import image, layout
from myospike.chip.capacity import Capacity
from myospike.chip.layout import WORD_BITS, Memory
from myospike.chip.wire import Status
from myospike.model import arithmetic as ar
from myospike_hw.interfaces import IMAGE_STATUS, LOAD, flow, register


class BootLoader(wiring.Component):
    """Copies a flash image into the memories, a word for every 16 bits read.

    It starts with slot 0 at power-up. If one slot fails, it tries the other.

    Members
    -------
    read
        High while it wants the bits of ``slot``, from the start.
    slot
        The slot being read; once ``status`` is READY, the one that was loaded.
    bits
        The image, at most a bit in two cycles.
    flash_busy
        While high, the reading of a slot does not begin.
    load
        Writes each word in the cycle after its last bit, before the checksum is known.
    retry
        Pulse to load again. Ignored while ``busy``.
    first
        The slot to try first. Read with ``retry``.
    status
        Valid when not ``busy``: READY if the image was made for this capacity and its checksum
        holds, and otherwise the graver fault of the two slots.
    busy
        High from power-up or ``retry`` until a slot has loaded or both have failed.
    """

    def __init__(self, capacity: Capacity) -> None:
        self._capacity = capacity
        super().__init__({
            "read": Out(1),
            "slot": Out(1),
            "bits": In(flow(1)),
            "flash_busy": In(1),
            "load": Out(LOAD),
            "retry": In(1),
            "first": In(1),
            "status": Out(IMAGE_STATUS, init=int(Status.NO_IMAGE)),
            "busy": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        beginning, checking, wrong = Signal(), Signal(), Signal()
        m.submodules.crc = crc = ResetInserter(beginning)(CRC32_BZIP2(data_width=1).create())
        capacity, load, bits = self._capacity, self.load, self.bits
        word, last = register(WORD_BITS, "word"), register(WORD_BITS, "last")
        received = Signal(range(WORD_BITS))
        whole = Signal()
        second = Signal()
        m.d.comb += [load.word.eq(word), crc.valid.eq(bits.valid)]
        # The header and the checksum are compared bit by bit. Given the complement of its own top
        # bit, the checksum only shifts.
        header, memories = image.header(capacity), capacity.numbers.values()
        index = load.address[: len(header).bit_length()]
        known = Cat(Const(value, WORD_BITS)[::-1] for value in header)
        expected = Mux(checking, crc.crc[-1], known.bit_select(Cat(received, index), 1))
        m.d.comb += crc.data.eq(bits.payload ^ checking)
        m.d.sync += whole.eq(bits.valid & received.all())
        with m.If(bits.valid):
            m.d.sync += [word.eq(Cat(bits.payload, word)), received.eq(received + 1)]
            m.d.sync += wrong.eq(wrong | (bits.payload != expected))
        with m.If(whole):
            m.d.sync += load.address.eq(load.address + 1)

        def fail(status: Status) -> None:
            with m.If(self.status < status):
                m.d.sync += self.status.eq(status)
            m.d.sync += [second.eq(~second), self.slot.eq(~self.slot)]
            m.next = "begin"
            with m.If(second):
                m.next = "stopped"

        with m.FSM() as fsm:
            with m.State("begin"):
                m.d.comb += beginning.eq(1)
                m.d.sync += [received.eq(0), load.address.eq(0), load.memory.eq(0), wrong.eq(0)]
                with m.If(~self.flash_busy):
                    m.next = "header"
            with m.State("header"), m.If(whole):
                with m.If(wrong & (index == 0)):
                    fail(Status.NO_IMAGE)
                with m.Elif(wrong):
                    fail(Status.OTHER_BUILD)
                with m.Elif(index == len(header) - 1):
                    m.next = "size"
            with m.State("size"), m.If(whole):
                m.d.sync += [last.eq(word), load.address.eq(0)]
                m.next = "copy"
                # Reading an erased flash to the end of every memory would take two seconds.
                too_large = word[ar.bits_below(layout.TABLE_WORDS) :].any()
                with m.If(too_large & (load.memory != Memory.WEIGHTS)):
                    fail(Status.BAD_CHECKSUM)
                if capacity.neurons and capacity.width.units == 1:  # it holds fewer than it signs
                    tiles = capacity.width.tiles(capacity.neurons)
                    with m.Elif((load.memory == Memory.TILES) & (word >= tiles)):
                        fail(Status.OTHER_BUILD)
            with m.State("copy"), m.If(whole):
                m.d.comb += load.valid.eq(1)
                m.d.sync += wrong.eq(0)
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
                with m.If(~wrong):
                    m.d.sync += self.status.eq(Status.READY)
                    m.next = "stopped"
                with m.Else():
                    fail(Status.BAD_CHECKSUM)
            with m.State("stopped"), m.If(self.retry):
                m.d.sync += [
                    self.status.eq(Status.NO_IMAGE),
                    self.slot.eq(self.first),
                    second.eq(0),
                ]
                m.next = "begin"
        m.d.comb += [
            self.busy.eq(~fsm.ongoing("stopped")),
            self.read.eq(self.busy & ~beginning),
            checking.eq(fsm.ongoing("checksum") | fsm.ongoing("check")),
        ]
        return m
