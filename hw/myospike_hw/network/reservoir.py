"""The spiking rotating-neuron reservoir."""

from enum import IntEnum
from typing import Any

from amaranth import Cat, EnableInserter, Module, Mux, Signal, unsigned
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip.layout import GROUP_SIZE, Memory
from myospike.model import arithmetic as ar
from myospike_hw.encoder.packer import Packer
from myospike_hw.ice40.dsp import MultiplyAdd
from myospike_hw.interfaces import GROUP, LOAD, SETTINGS, register
from myospike_hw.pipeline import carry, count, delayed
from myospike_hw.tables import Design, Table, ports, share_load

_MEMBRANE = unsigned(ar.ENCODER_FRACTION + 1)


class Stage(IntEnum):
    """The cycles of one neuron's update."""

    ISSUE = 0  # its membrane and its ring's mask are addressed
    READ = ISSUE + Table.LATENCY  # the membrane and the drive enter the multiplier
    CHARGED = READ + MultiplyAdd.LATENCY  # the result meets the threshold
    WRITE = CHARGED + 1  # the membrane is stored, and the spike goes to the packer


class Reservoir(wiring.Component):
    """Updates one neuron a cycle, on one DSP block.

    A neuron's update takes LATENCY cycles, and it idles for as many between steps. Rotation costs
    nothing: a position's neuron is found by an offset that grows every step.

    Members
    -------
    load
        Fills the table of masks, before the first step.
    settings
        The model's. Must hold from the first step on.
    inputs
        Every group of each step. One is taken as the last neuron that it drives is issued.
    groups
        Every group of the rings' spikes, ring by ring, with ``last`` on the step's final one.
    busy
        High while an update is under way or a group waits.
    """

    LATENCY = Stage.WRITE - Stage.ISSUE

    def __init__(self, design: Design) -> None:
        self._design = design
        super().__init__({
            "load": In(LOAD),
            "settings": In(SETTINGS),
            "inputs": In(stream.Signature(GROUP)),
            "groups": Out(stream.Signature(GROUP)),
            "busy": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        outer, m = Module(), Module()
        outer.submodules.packer = packer = Packer(1)
        wiring.connect(outer, packer.groups, wiring.flipped(self.groups))
        advance, settings = packer.spikes.ready, self.settings
        outer.submodules.pipeline = EnableInserter(advance)(m)
        m.submodules.masks = masks = Table(self._design, Memory.MASKS)
        share_load(m, self.load, masks)
        read, write = ports(m, "membranes", _MEMBRANE, self._design.capacity.features)

        position = Signal(range(ar.MAX_RING))
        neuron = Signal(range(ar.MAX_RING))
        base = Signal.like(read.addr)
        made = Signal.like(settings.features, init=1)
        source = masks.address
        finishing = Signal()
        fresh = Signal(init=1)
        # Spike input comes in whole words, so a step can end with a group that is only padding.
        padding = Signal()
        issue = self.inputs.valid & ~finishing & ~padding
        ends_ring, ends_step = position == settings.last_position, made == settings.features
        bit = source[: (GROUP_SIZE - 1).bit_length()]
        ends_group = issue & ends_ring & (bit.all() | ends_step)
        m.d.comb += [
            read.addr.eq(base + neuron),
            self.inputs.ready.eq(advance & (ends_group | padding)),
        ]
        following = Mux(neuron == settings.last_position, 0, neuron + 1)
        with m.If(padding & self.inputs.valid):
            m.d.sync += padding.eq(~self.inputs.payload.last)
        with m.If(issue):
            count(m, position, ends_ring)
            m.d.sync += [neuron.eq(following), made.eq(made + 1)]
            with m.If(ends_ring):
                m.d.sync += [source.eq(source + 1), base.eq(made)]
            with m.If(ends_step):
                m.d.sync += [source.eq(0), base.eq(0), made.eq(1), finishing.eq(1)]
                m.d.sync += padding.eq(~self.inputs.payload.last)

        valid = carry(m, issue, "valid", Stage.ISSUE, Stage.WRITE)
        last = delayed(m, issue & ends_step, "last", self.LATENCY)
        reading = Stage.READ - Stage.ISSUE
        active = delayed(m, self.inputs.payload.mask.bit_select(bit, 1), "active", reading)
        reached = active & masks.row.mask.bit_select(delayed(m, position, "position", reading), 1)
        m.submodules.leak = leak = MultiplyAdd(_MEMBRANE, _MEMBRANE)
        charged = leak.result[ar.ENCODER_FRACTION :]
        membrane, fired = register(_MEMBRANE, "membrane"), register(1, "fired")
        m.d.sync += [
            fired.eq(charged > ar.ENCODER_THRESHOLD),
            membrane.eq(Mux(charged > ar.ENCODER_THRESHOLD, 0, charged)),
        ]
        m.d.comb += [
            leak.enable.eq(advance),
            leak.a.eq(read.data),
            leak.b.eq(Mux(fresh, 0, settings.ring_retain)),
            leak.c.eq(Mux(reached, settings.ring_drive << ar.ENCODER_FRACTION, 0)),
            write.addr.eq(delayed(m, read.addr, "address", self.LATENCY)),
            write.data.eq(membrane),
            write.en.eq(valid[Stage.WRITE]),
            packer.spikes.valid.eq(valid[Stage.WRITE]),
            packer.spikes.payload.bits.eq(fired),
            packer.spikes.payload.last.eq(last),
            self.busy.eq(Cat(valid.values()).any() | self.groups.valid),
        ]
        # A ring's positions bring ``neuron`` back to where it began; one more makes the turn.
        with m.If(last):
            m.d.sync += [neuron.eq(following), finishing.eq(0), fresh.eq(0)]
        return outer
