"""Memories that a model fills, either through the load port or as part of the bitstream."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from amaranth import Cat, Module, Signal, Value
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from myospike.base.errors import MyospikeError
from myospike.chip import image, limits
from myospike.chip.adc import Adc
from myospike.chip.capacity import Capacity
from myospike.chip.image import Contents
from myospike.chip.layout import GROUP_SIZE, WORD_BITS, Memory
from myospike.chip.timing import USUAL, Timing
from myospike.model import Model
from myospike.model import arithmetic as ar
from myospike.model.hand import Hand
from myospike_hw.interfaces import LOAD, SETTINGS, locate, struct


@dataclass(frozen=True)
class Design:
    """What to build: a capacity, the contents of a model that is built in, and a clock."""

    capacity: Capacity
    contents: Contents | None = None
    timing: Timing = USUAL

    @classmethod
    def of(
        cls,
        model: Model,
        weights: str = "flash",
        adc: Adc | None = None,
        timing: Timing = USUAL,
        hand: Hand | None = None,
        button: bool = False,
        neuron_units: int | None = None,
    ) -> "Design":
        """The design for a model that fits, with its ``weights`` in "flash" or "bram"."""
        if weights not in ("flash", "bram"):
            raise MyospikeError(f"Weights go in flash or bram, not in {weights!r}.")
        built_in = weights == "bram"
        units = limits.choose_units(
            model, neuron_units, built_in=built_in, adc=adc, timing=timing, hand=hand, button=button
        )
        return cls(
            Capacity.of(model, adc, hand, button, units),
            image.contents(model, adc, hand) if built_in else None,
            timing,
        )


def ports(m: Module, name: str, shape: Any, depth: int) -> tuple[Any, Any]:
    """Adds a block RAM, and gives its read and write ports.

    No block uses what it reads from an address in the cycle that writes it. The build relies on
    that to leave out the logic that would define the result.
    """
    m.submodules[name] = ram = memory.Memory(shape=shape, depth=depth, init=[])
    return ram.read_port(), ram.write_port()


def share_load(m: Module, source: Any, *blocks: Any) -> None:
    """Passes a block's load port on to the blocks inside it."""
    for block in blocks:
        wiring.connect(m, wiring.flipped(source), block.load)


class Table(wiring.Component):
    """One of the memories that a model fills. Gives a row a cycle.

    Members
    -------
    load
        Writes a word, if it is for this memory. Ignored if the model is built in.
    address
        The row to read. Valid with ``enable``.
    enable
        High in each cycle that reads.
    row
        The row, from LATENCY cycles after ``enable`` until the next read.
    """

    LATENCY = 1

    def __init__(self, design: Design, which: Memory) -> None:
        self._design, self._which = design, which
        self._row, _ = design.capacity.memories[which]
        self._depth, self._rows = self._share()
        super().__init__({
            "load": In(LOAD),
            "address": In(range(self._depth)),
            "enable": In(1, init=1),
            "row": Out(struct(self._row)),
        })  # fmt: skip

    def _share(self) -> tuple[int, list[int]]:
        """Its depth, and its rows if the model is built in."""
        _, depth = self._design.capacity.memories[self._which]
        return depth, self._design.contents[self._which] if self._design.contents else []

    def _target(self, row: Value) -> tuple[Value, Value]:
        """Whether the load port's row is one of its own, and where that goes."""
        return self.load.memory == self._design.capacity.numbers[self._which], row

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lane_bits = ar.bits_below(self._row.words)
        is_own, target = self._target(self.load.address[lane_bits:])
        words = []
        for lane, low in enumerate(range(0, self._row.bits, WORD_BITS)):
            bits = min(WORD_BITS, self._row.bits - low)
            init = [row >> low & (1 << bits) - 1 for row in self._rows]
            attrs = {"rom_style": "block"} if init and self._which == Memory.WEIGHTS else {}
            m.submodules[f"lane{lane}"] = ram = memory.Memory(
                shape=bits, depth=max(len(init), 2) if init else self._depth, init=init, attrs=attrs
            )
            read = ram.read_port()
            m.d.comb += [read.addr.eq(self.address), read.en.eq(self.enable)]
            words.append(read.data)
            if not init:
                write, load = ram.write_port(), self.load
                addressed = is_own & (load.address[:lane_bits] == lane)
                m.d.comb += [
                    write.addr.eq(target),
                    write.data.eq(load.word),
                    write.en.eq(load.valid & addressed),
                ]
        m.d.comb += self.row.eq(Cat(words))
        return m


class UnitTable(Table):
    """One neuron unit's rows, from the pair of memories that hold the halves of every group."""

    def __init__(self, design: Design, halves: tuple[Memory, Memory], unit: int) -> None:
        self._halves, self._unit, self._units = halves, unit, design.capacity.width.units
        if unit not in range(self._units):
            raise ValueError(f"There is no unit {unit} among {self._units}")
        super().__init__(design, halves[0])

    def _share(self) -> tuple[int, list[int]]:
        contents, rows = self._design.contents, []
        if contents:
            halves = (np.array(contents[own], object) for own in self._halves)
            groups = np.hstack([half.reshape(-1, GROUP_SIZE // 2) for half in halves])
            rows = np.hsplit(groups, self._units)[self._unit].ravel().tolist()
        return self._design.capacity.neurons // self._units, rows

    def _target(self, row: Value) -> tuple[Value, Value]:
        memory, low = self.load.memory, ar.bits_below(GROUP_SIZE // 2)
        unit, address = locate(Cat(row[:low], memory == self._halves[1], row[low:]), self._units)
        return memory.matches(*self._halves) & (unit == self._unit), address


class Settings(wiring.Component):
    """The model's sizes and scalars, in registers. Those that no block reads cost nothing.

    Nor do the high bits of a number that the capacity keeps small.

    Members
    -------
    load
        Writes a word, if it is of the settings. Ignored if the model is built in.
    settings
        Each word from the cycle after it is written. A restart leaves them alone.
    """

    def __init__(self, design: Design) -> None:
        capacity, self._row = design.capacity, design.capacity.settings
        classes = "last_output", *(f"waking{place}" for place in range(ar.MAX_SEQUENCE))
        self._limits = dict.fromkeys(classes, capacity.outputs)
        self._limits |= {"last_word": capacity.words, "last_step": capacity.period}
        self._rows = design.contents and design.contents[Memory.SETTINGS]
        super().__init__({"load": In(LOAD), "settings": Out(SETTINGS)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        row = Signal(struct(self._row))
        for name in self._row.fields:
            bits = ar.bits_below(self._limits[name]) if name in self._limits else None
            m.d.comb += self.settings[name].eq(row[name][:bits])
        if self._rows:
            m.d.comb += row.as_value().eq(self._rows[0])
            return m
        lanes = self._row.words
        words = [Signal(WORD_BITS, name=f"word{lane}", reset_less=True) for lane in range(lanes)]
        with m.If(self.load.valid & (self.load.memory == Memory.SETTINGS)):
            for lane, word in enumerate(words):
                with m.If(self.load.address[: ar.bits_below(lanes)] == lane):
                    m.d.sync += word.eq(self.load.word)
        m.d.comb += row.eq(Cat(words))
        return m
