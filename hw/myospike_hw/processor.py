"""The processor: encoder, network and readout, with no pins and one clock."""

from typing import Any

from amaranth import Cat, Module, ResetInserter
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip.capacity import Encoder
from myospike.model import arithmetic as ar
from myospike_hw.encoder.cochlea import CochlearEncoder
from myospike_hw.encoder.delta import DeltaEncoder
from myospike_hw.encoder.logarithmic import LogEncoder
from myospike_hw.encoder.monitor import ElectrodeMonitor
from myospike_hw.encoder.spikes import SpikeInput
from myospike_hw.interfaces import (
    COMMAND,
    GROUP,
    INSPECTOR,
    LOAD,
    RESULT,
    SAMPLE,
    SETTINGS,
    flow,
    transfer,
)
from myospike_hw.network.dense import DenseNetwork
from myospike_hw.network.reservoir import Reservoir
from myospike_hw.network.sequencer import Sequencer
from myospike_hw.network.weights import WeightMemory
from myospike_hw.network.window_buffer import WindowBuffer
from myospike_hw.readout.detail import DetailUnit
from myospike_hw.readout.effort import EffortMeter
from myospike_hw.readout.guard import Guard
from myospike_hw.readout.head import HeadUnit
from myospike_hw.readout.vote import VotingUnit
from myospike_hw.tables import Design, Settings, share_load

_ENCODERS = {
    Encoder.SPIKES: SpikeInput,
    Encoder.DELTA: DeltaEncoder,
    Encoder.COCHLEA: CochlearEncoder,
    Encoder.LOG: LogEncoder,
}

PROBE = wiring.Signature({"spikes": Out(flow(GROUP)), "network": Out(1), "fetching": Out(1)})
"""For measuring only: nothing on the chip reads these.

Members
-------
spikes
    Each group that a layer or the reservoir gives.
network
    High while the layers or the reservoir work.
fetching
    High in each cycle that reads the weight memory.
"""


class Processor(wiring.Component):
    """Turns samples into decisions, within the cycles that ``myospike.chip.cycles`` works out.

    Members
    -------
    load
        Writes ``word`` to an ``address`` of a ``memory`` in each cycle with ``valid``. That fills
        the memories and the settings, before the first sample.
    restart
        Pulse while ``idle`` to forget all state but the memories' contents and learned weights.
    standby
        High while the clock is stopped, to save power in the weight memory.
    samples
        Each sample's words in order, with ``last`` on the final one.
    commands
        Requests to a head that learns, by their ``kind`` in the wire protocol: LEARN, TEACH or
        READ. One may begin only while ``idle``. Otherwise keep ``valid`` low.
    results
        Each decision's words, then its details. A classifier's first word has the label in bits 8
        to 15. After READ, a row of weights for each output.
    settings
        The model's, once they have been loaded.
    busy
        High while the encoder, the network or the readout works.
    idle
        High when nothing more can happen without a sample. Only then may the clock stop.
    probe
        What the simulators measure; valid in every cycle.
    bad_electrode
        Only with a monitor: high while it names a channel.
    asleep
        Only with a wake sequence: high while sleep holds the label at rest.
    unfamiliar
        Only with a limit on distance: high while an unfamiliar signal holds the label at rest.
    inspector
        Only with a button: reads the memories, while ``idle``.
    sleep
        Only with a button: pulse while ``idle`` to put a model with a wake sequence to sleep.
    """

    def __init__(self, design: Design) -> None:
        self._design, capacity = design, design.capacity
        optional = {"bad_electrode": Out(1)} if capacity.monitor else {}
        optional |= {"asleep": Out(1)} if capacity.wake else {}
        optional |= {"unfamiliar": Out(1)} if capacity.steady else {}
        optional |= {"inspector": In(INSPECTOR), "sleep": In(1)} if capacity.button else {}
        super().__init__({
            "load": In(LOAD),
            "restart": In(1),
            "standby": In(1),
            "samples": In(stream.Signature(SAMPLE)),
            "commands": In(flow(COMMAND)),
            "results": Out(stream.Signature(RESULT)),
            "settings": Out(SETTINGS),
            "busy": Out(1),
            "idle": Out(1),
            "probe": Out(PROBE),
            **optional,
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Any:
        m = Module()
        design, capacity = self._design, self._design.capacity
        m.submodules.registers = registers = Settings(design)
        m.submodules.encoder = encoder = _ENCODERS[capacity.encoder](design)
        m.submodules.weights = weights = WeightMemory(design)
        units = capacity.score_units
        m.submodules.vote = vote = (
            DetailUnit(design, units)
            if capacity.details
            else VotingUnit(
                capacity.readout, units, counts=capacity.counts, outputs=capacity.outputs
            )
        )
        share_load(m, self.load, registers, encoder, weights, *[vote] * capacity.details)
        for block in (self, encoder, vote):
            m.d.comb += block.settings.eq(registers.settings)
        wiring.connect(m, wiring.flipped(self.samples), encoder.samples)
        decisions = self._guard(m, encoder, vote) if capacity.guarded else vote.results
        wiring.connect(m, decisions, wiring.flipped(self.results))

        groups, busy, settled = encoder.groups, [encoder.busy, vote.busy], [vote.free]
        if capacity.speed:
            m.submodules.effort = meter = EffortMeter(capacity.period)
            m.d.comb += meter.settings.eq(self.settings)
            wiring.connect(m, groups, meter.inputs)
            wiring.connect(m, meter.effort, vote.effort)
            groups = meter.groups
        if capacity.window:
            m.submodules.window = window = WindowBuffer(capacity.window)
            m.d.comb += window.settings.eq(self.settings)
            wiring.connect(m, groups, window.push)
            groups, busy = window.groups, [*busy, window.busy]
        if capacity.reservoir:
            m.submodules.reservoir = reservoir = Reservoir(design)
            share_load(m, self.load, reservoir)
            wiring.connect(m, groups, reservoir.inputs)
            groups = reservoir.groups
            m.d.comb += [
                reservoir.settings.eq(self.settings),
                self.probe.network.eq(reservoir.busy),
                self.probe.spikes.valid.eq(transfer(groups)),
                self.probe.spikes.payload.eq(groups.payload),
            ]
        head = None
        if capacity.features:
            m.submodules.head = head = HeadUnit(capacity)
            busy, settled = [*busy, head.busy], [*settled, head.idle]
        if capacity.neurons:
            groups = self._dense(m, groups, weights, vote, head)
        if head:
            self._head(m, groups, weights, vote, head)
        if head and capacity.button:
            m.d.comb += [
                weights.inspect.eq(self.inspector.read),
                head.inspected.eq(self.load.address[: ar.bits_below(ar.MAX_MEANS)]),
                self.inspector.word.eq(head.word),
                self.inspector.feature.eq(head.feature),
            ]
        m.d.comb += [
            weights.standby.eq(self.standby),
            self.probe.fetching.eq(weights.enable),
            self.busy.eq(Cat(*busy, self.probe.network).any()),
            self.idle.eq(~self.busy & Cat(settled).all()),
        ]
        return ResetInserter(self.restart)(m)

    def _guard(self, m: Module, encoder: Any, vote: Any) -> Any:
        """Adds the monitor and sleep, and gives the decisions after them."""
        capacity = self._design.capacity
        m.submodules.guard = guard = Guard(capacity)
        wiring.connect(m, vote.results, guard.decisions)
        m.d.comb += guard.settings.eq(self.settings)
        if capacity.wake:
            m.d.comb += self.asleep.eq(guard.asleep)
        if capacity.steady:
            m.d.comb += [guard.far.eq(vote.far), self.unfamiliar.eq(guard.unfamiliar)]
        if capacity.monitor:
            m.submodules.monitor = monitor = ElectrodeMonitor(self._design)
            share_load(m, self.load, monitor)
            wiring.connect(m, encoder.levels, monitor.levels)
            wiring.connect(m, monitor.bad, guard.bad)
            m.d.comb += monitor.settings.eq(self.settings)
            m.d.comb += self.bad_electrode.eq(monitor.bad.payload.any())
            with m.If(monitor.full):
                m.d.comb += [encoder.samples.valid.eq(0), self.samples.ready.eq(0)]
            if capacity.button:
                m.d.comb += [self.inspector.level.eq(monitor.level), guard.sleep.eq(self.sleep)]
        return guard.results

    def _dense(self, m: Module, inputs: Any, weights: Any, vote: Any, head: Any) -> Any:
        """Adds the layers. They feed the vote, or else give the groups for the head."""
        capacity = self._design.capacity
        m.submodules.sequencer = sequencer = Sequencer(capacity.period, windows=capacity.window > 0)
        m.submodules.network = network = DenseNetwork(self._design)
        share_load(m, self.load, network)
        wiring.connect(m, inputs, network.inputs)
        wiring.connect(m, network.spikes, wiring.flipped(self.probe.spikes))
        m.d.comb += [
            sequencer.settings.eq(self.settings),
            sequencer.waiting.eq(network.waiting != 0),
            sequencer.done.eq(network.done),
            network.settings.eq(self.settings),
            network.start.eq(sequencer.start),
            network.fresh.eq(sequencer.fresh),
            network.now.eq(sequencer.now),
            network.weights.row.eq(weights.row),
            weights.address.eq(network.weights.address),
            weights.enable.eq(network.weights.enable),
            self.probe.network.eq(sequencer.running | sequencer.due & sequencer.free),
        ]
        if capacity.encoder in (Encoder.COCHLEA, Encoder.LOG) and not capacity.window:
            m.d.comb += sequencer.defer.eq(~self.samples.valid & (network.waiting == 1))
        if head is None:
            wiring.connect(m, network.outputs, vote.outputs)
            m.d.comb += [sequencer.free.eq(vote.free), vote.start.eq(sequencer.start)]
            if not capacity.details:
                m.d.comb += vote.opens.eq(sequencer.opens)
            m.d.comb += vote.decide.eq(network.done & sequencer.closes)
            return None
        # The layers cannot stall, and share the weights with the head: they take turns.
        wiring.connect(m, head.multiplier, network.spare)
        m.d.comb += sequencer.free.eq(head.idle & ~network.holding)
        return network.finals

    def _head(self, m: Module, groups: Any, weights: Any, vote: Any, head: Any) -> None:
        """Joins the head to its spikes, the weight memory and the vote."""
        wiring.connect(m, groups, head.groups)
        wiring.connect(m, wiring.flipped(self.commands), head.commands)
        wiring.connect(m, head.scores, vote.outputs)
        m.d.comb += [
            head.settings.eq(self.settings),
            head.free.eq(vote.free),
            head.weights.row.eq(weights.row),
            vote.start.eq(head.start),
            vote.decide.eq(head.decide),
        ]
        with m.If(head.weights.enable):
            m.d.comb += [weights.enable.eq(1), weights.address.eq(head.weights.address)]
        with m.If(head.store.valid):
            wiring.connect(m, head.store, weights.load)
        with m.If(head.results.valid):
            wiring.connect(m, head.results, wiring.flipped(self.results))
