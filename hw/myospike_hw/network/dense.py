"""The dense layers: stacks, address generator, neuron units and delay lines, wired up."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip import layout
from myospike.chip.layout import GROUP_SIZE, Memory
from myospike.model import arithmetic as ar
from myospike_hw.ice40.dsp import BORROWED
from myospike_hw.interfaces import GROUP, LOAD, MEMBRANE, SETTINGS, flow, register
from myospike_hw.network.address_generator import AddressGenerator
from myospike_hw.network.delay_line import TIME, DelayLines
from myospike_hw.network.neuron_bank import NeuronBank
from myospike_hw.network.neuron_unit import Stage
from myospike_hw.network.spike_stack import SpikeStack
from myospike_hw.network.weights import READER, WeightMemory
from myospike_hw.pipeline import carry, count, delayed
from myospike_hw.tables import Design, Table, share_load

INPUT_LISTS = 3


class DenseNetwork(wiring.Component):
    """Runs one step of every layer. A pass takes a cycle for each spike, and at least one a lane.

    In a pipelined model a layer reads the list of the step before, so it never waits.

    Members
    -------
    load
        Fills the layers' tables, before the first step.
    settings
        The model's. Must hold from the first step on.
    weights
        Reads the weight memory, between ``start`` and ``done``.
    spare
        A multiplier for a head that has none, to use between steps.
    inputs
        Each step's input spikes. Up to INPUT_LISTS steps can wait.
    waiting
        How many whole steps of ``inputs`` are held, with the one that the first layer is reading.
    start
        Pulse to run the oldest of them, once the step before is ``done``.
    fresh
        High to run a step as if none came before. Must hold from ``start`` to ``done``.
    now
        The step, for the delay lines. Must hold from ``start`` to ``done``.
    done
        Pulses in the cycle after the step's last ``spikes``.
    outputs
        The last layer's neurons, one from each unit at a time: their membranes, or their spikes for
        a readout that counts.
    spikes
        Every group's spikes, after their delays, with ``last`` on each layer's final group.
    finals
        In a build with a head, the last layer's spikes, from shortly after ``done``.
    holding
        High while ``finals`` has a step to give. No step may start until it is low.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        super().__init__({
            "load": In(LOAD),
            "settings": In(SETTINGS),
            "weights": Out(READER),
            "spare": In(BORROWED),
            "inputs": In(stream.Signature(GROUP)),
            "waiting": Out(range(INPUT_LISTS + 1)),
            "start": In(1),
            "fresh": In(1),
            "now": In(TIME),
            "done": Out(1),
            "outputs": Out(flow(data.ArrayLayout(MEMBRANE, design.capacity.width.units))),
            "spikes": Out(flow(GROUP)),
            "finals": Out(stream.Signature(GROUP)),
            "holding": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, width = self._design, self._design.capacity.width
        m.submodules.addresses = addresses = AddressGenerator(design)
        m.submodules.thresholds = thresholds = Table(design, Memory.THRESHOLDS)
        m.submodules.bank = bank = NeuronBank(design)
        share_load(m, self.load, addresses, thresholds, bank)
        wiring.connect(m, wiring.flipped(self.spare), bank.spare)

        fetch, row, weights = addresses.fetch, bank.row, self.weights
        part = Signal(range(width.passes))  # of the rows of weights, for this pass
        with m.If(row.valid & row.payload.last):
            m.d.sync += part.eq(part + 1)
        m.d.comb += [
            addresses.start.eq(self.start),
            addresses.fresh.eq(self.fresh),
            weights.address.eq(fetch.payload.address),
            weights.enable.eq(fetch.valid & ~fetch.payload.row.empty),
            row.valid.eq(delayed(m, fetch.valid, "valid", WeightMemory.LATENCY)),
            row.payload.eq(delayed(m, fetch.payload.row, "row", WeightMemory.LATENCY)),
            bank.weights.eq(weights.row.as_value().word_select(part, bank.weights.shape().size)),
            bank.start.eq(self.start),
            bank.fresh.eq(self.fresh),
            bank.threshold.eq(thresholds.row),
        ]
        wait = Stage.CHARGED - Stage.ROW - Table.LATENCY  # the threshold is read just in time
        passes = Signal(len(part) + len(thresholds.address))
        m.d.comb += [
            thresholds.enable.eq(delayed(m, row.valid & row.payload.last, "ended", wait)),
            thresholds.address.eq(passes[len(part) :]),
        ]
        with m.If(self.start):
            m.d.sync += passes.eq(0)
        with m.Elif(thresholds.enable):
            m.d.sync += passes.eq(passes + 1)

        neurons = bank.neurons
        valid, spikes, lag = self._delay(m, neurons)
        # Two stages follow the units': a spike leaves its delay line, and then joins its group.
        spiked = Stage.WRITE + lag
        grouped = spiked + 1
        ends_layer = carry(m, thresholds.row.ends_layer, "ends_layer", Stage.CHARGED, grouped)
        is_output = carry(m, thresholds.row.is_output, "is_output", Stage.CHARGED, grouped)
        if design.capacity.counts:
            amounts, counted = spikes, valid & is_output[spiked]
        else:
            amounts = [neuron.membrane for neuron in neurons.payload]
            counted = neurons.valid & is_output[Stage.WRITE]
        m.d.comb += self.outputs.valid.eq(counted)
        m.d.comb += [self.outputs.payload[unit].eq(amount) for unit, amount in enumerate(amounts)]

        self._collect(m, self.spikes, valid, spikes, ends_layer[grouped])
        m.d.sync += self.done.eq(self.spikes.valid & self.spikes.payload.last & is_output[grouped])
        groups = addresses.groups
        if design.capacity.recurrent:
            recurs = carry(m, thresholds.row.recurs, "recurs", Stage.CHARGED, Stage.WRITE + 1)
            groups = self._echo(
                m, addresses, neurons, ends_layer[Stage.WRITE + 1], recurs[Stage.WRITE + 1]
            )
        self._stacks(m, addresses, groups, is_output[grouped])
        return m

    def _delay(self, m: Module, neurons: Any) -> tuple[Value, list[Value], int]:
        """Gives when spikes are valid, each unit's spike, and how late they are."""
        if not self._design.capacity.delays:
            return neurons.valid, [neuron.fired for neuron in neurons.payload], 0
        spikes = []
        for index, neuron in enumerate(neurons.payload):
            m.submodules[f"delays{index}"] = lines = DelayLines(self._design, index)
            share_load(m, self.load, lines)
            m.d.comb += [
                lines.start.eq(self.start),
                lines.now.eq(self.now),
                lines.fired.valid.eq(neurons.valid),
                lines.fired.payload.eq(neuron.fired),
            ]
            spikes.append(lines.spike.payload)
        return lines.spike.valid, spikes, DelayLines.LATENCY

    def _collect(
        self, m: Module, out: Any, valid: Value, spikes: list[Value], ends_layer: Value
    ) -> None:
        """Gathers the units' spikes into groups. ``ends_layer`` is of the tile, a cycle later."""
        width = self._design.capacity.width
        run = GROUP_SIZE // width.units
        taken = Signal(range(width.tile // width.units))  # of each unit's neurons in the tile
        lane, later_group = taken[: ar.bits_below(run)], taken[ar.bits_below(run) :]
        masks = [register(run, f"mask{unit}") for unit in range(width.units)]
        group, last = out.payload, ends_layer & ~later_group.any()
        index = Signal(range(layout.groups(self._design.capacity.widest)))
        m.d.sync += out.valid.eq(valid & lane.all())
        with m.If(valid):
            m.d.sync += taken.eq(taken + 1)
            m.d.sync += [mask.eq(Cat(mask[1:], s)) for mask, s in zip(masks, spikes, strict=True)]
        with m.If(out.valid):
            count(m, index, last)
        m.d.comb += [group.mask.eq(Cat(masks)), group.index.eq(index), group.last.eq(last)]

    def _echo(
        self, m: Module, addresses: AddressGenerator, neurons: Any, ends_layer: Value, recurs: Value
    ) -> Any:
        """Keeps the recurrent layers' spikes for a step. Gives the port for all other lists."""
        stack = SpikeStack(self._design.capacity.stack_depth, ar.MAX_LAYERS + 1)
        m.submodules.echo_stack = ResetInserter(self.start & self.fresh)(stack)
        own, others = flow(GROUP).create(), stream.Signature(GROUP).create()
        fired = [neuron.fired for neuron in neurons.payload]
        self._collect(m, own, neurons.valid, fired, ends_layer)
        m.d.comb += [
            stack.push.valid.eq(own.valid & recurs),
            stack.push.payload.eq(own.payload),
            stack.again.eq(addresses.again),
        ]
        with m.If(addresses.echoing):
            wiring.connect(m, stack.groups, addresses.groups)
        with m.Else():
            wiring.connect(m, others, addresses.groups)
        return others

    def _stacks(self, m: Module, addresses: AddressGenerator, groups: Any, final: Value) -> None:
        """Feeds the address generator from the encoder's stack, then from the layers' own."""
        capacity = self._design.capacity
        depth = 1 << ar.bits_below(INPUT_LISTS * layout.groups(capacity.inputs))
        m.submodules.input_stack = first = SpikeStack(depth, INPUT_LISTS)
        later = SpikeStack(capacity.stack_depth, ar.MAX_LAYERS + 1)
        m.submodules.hidden_stack = ResetInserter(self.start & self.fresh)(later)
        wiring.connect(m, wiring.flipped(self.inputs), first.push)
        m.d.comb += [
            self.waiting.eq(first.held),
            later.push.valid.eq(self.spikes.valid & ~final),
            later.push.payload.eq(self.spikes.payload),
            first.again.eq(addresses.again),
            later.again.eq(addresses.again),
            groups.payload.eq(
                Mux(addresses.first_layer, first.groups.payload, later.groups.payload)
            ),
        ]
        silent = Const(0)
        if capacity.delays:  # the step before a pipelined model's first had no spikes
            silent = delayed(m, self.fresh & self.settings.pipelined, "silent")
        with m.If(addresses.first_layer):
            m.d.comb += [groups.valid.eq(first.groups.valid), first.groups.ready.eq(groups.ready)]
        with m.Elif(silent):
            m.d.comb += [groups.valid.eq(1), groups.payload.mask.eq(0), groups.payload.last.eq(1)]
        with m.Else():
            m.d.comb += [groups.valid.eq(later.groups.valid), later.groups.ready.eq(groups.ready)]
        if not capacity.features:
            return
        # The layers' stack is empty between steps, unless a pipelined model leaves lists in it.
        stack = later
        if capacity.delays:
            m.submodules.output_stack = stack = SpikeStack(layout.groups(capacity.widest), lists=1)
            m.d.comb += stack.push.payload.eq(self.spikes.payload)
        m.d.comb += [self.holding.eq(stack.held != 0), self.finals.payload.eq(stack.groups.payload)]
        with m.If(final):
            m.d.comb += stack.push.valid.eq(self.spikes.valid)
        with m.If(~addresses.running):
            m.d.comb += [
                self.finals.valid.eq(stack.groups.valid),
                stack.groups.ready.eq(self.finals.ready),
                stack.again.eq(0),
            ]
