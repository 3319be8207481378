"""The neuron unit."""

from enum import IntEnum
from typing import Any

from amaranth import Const, Module, Mux, Signal, Value, signed, unsigned
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip import layout
from myospike.chip.capacity import Capacity
from myospike.chip.layout import Memory
from myospike.model import arithmetic as ar
from myospike_hw.ice40.dsp import BORROWED, MultiplyAdd
from myospike_hw.interfaces import MEMBRANE, SYNAPSES, flow, register, struct
from myospike_hw.pipeline import carry, delayed, exceeds, in_flight, saturate
from myospike_hw.tables import Table

NEURON = data.StructLayout({"membrane": MEMBRANE, "fired": 1})
"""One neuron after its update.

Members
-------
membrane
    Saturated, and 0 if it fired and its layer resets to zero.
fired
    Whether it passed the threshold in this step.
"""


class Stage(IntEnum):
    """The cycles of a pass's first neuron. Each of the others is a cycle behind the one before."""

    ROW = 0  # the pass's last row is added
    SUMMED = ROW + 1  # the sums are queued, and the membrane and retention addressed
    READ = SUMMED + Table.LATENCY  # they enter the multipliers, with the drive
    PRODUCT = READ + MultiplyAdd.LATENCY  # the two halves of the leak are joined
    CHARGED = PRODUCT + 1  # the membrane meets the threshold
    WRITE = CHARGED + 1  # it is stored and given


class NeuronUnit(wiring.Component):
    """Adds a weight a cycle in each lane, and then leaks, charges and fires the lanes' neurons.

    It updates a neuron a cycle, while the next pass's sums build up. It has no memory of its own.

    Members
    -------
    fresh
        High to take the stored state as 0. Must hold through the step.
    row
        Marks each row of ``weights``. Passes must end at least a cycle for each lane apart.
    weights
        One input's weight for each lane. Read with ``row``.
    issue
        High at Stage.SUMMED of each neuron: the cycle in which to address its memories.
    constants
        The neuron's row of the model, in the cycle after ``issue``.
    stored
        Its state after the step before, in the same cycle.
    threshold
        The tile's. Read for each neuron at Stage.CHARGED, a cycle before it leaves.
    spare
        A unit that ``lends`` gives the head a multiplier here, between its updates.
    neuron
        A pass's neurons in consecutive cycles, the first LATENCY cycles after its last row.
    kept
        The state to store. Valid with ``neuron``.
    """

    LATENCY = Stage.WRITE - Stage.ROW

    def __init__(self, capacity: Capacity, *, lends: bool = False) -> None:
        self._capacity, self._lends, width = capacity, lends, capacity.width
        current = signed(ar.MEMBRANE_BITS) if capacity.currents else 0
        state = data.StructLayout(
            {"membrane": MEMBRANE, "current": current, "fired": int(capacity.resets)}
        )
        super().__init__({
            "fresh": In(1),
            "row": In(flow(SYNAPSES)),
            "weights": In(data.ArrayLayout(signed(width.weight_bits), width.lanes)),
            "issue": Out(1),
            "constants": In(struct(capacity.memories[Memory.NEURONS0][0])),
            "stored": In(state),
            "threshold": In(struct(layout.THRESHOLD_ROW)),
            "spare": In(BORROWED),
            "neuron": Out(flow(NEURON)),
            "kept": Out(state),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        capacity, constants, stored = self._capacity, self.constants, self.stored

        # A pass's end is carried for a cycle a lane, and each of those cycles issues a neuron.
        ends_pass = self.row.valid & self.row.payload.last
        ended = carry(m, ends_pass, "ended", Stage.ROW, Stage.ROW + capacity.width.lanes)
        m.d.comb += self.issue.eq(in_flight(ended))
        active = carry(m, self.issue, "active", Stage.SUMMED, Stage.WRITE)

        drive = self._sums(m, ended[Stage.SUMMED]) << ar.WEIGHT_SHIFT - ar.BIAS_SHIFT
        if capacity.biases:
            drive += constants.bias
        added, inflow, spiked = drive << ar.BIAS_SHIFT, Const(0), Const(0)
        if capacity.currents:  # it leaks beside the membrane, so no stage is added
            inflow = self._leak(m, "current_", stored.current, constants.current_retain, added)
            current = delayed(m, inflow, "current", Stage.CHARGED - Stage.PRODUCT)
            m.d.comb += self.kept.current.eq(
                delayed(m, saturate(current, ar.MEMBRANE_BITS), "kept")
            )
            added = Const(0)
        if capacity.resets:
            spiked = stored.fired & ~self.fresh
            added -= Mux(spiked, constants.drop, 0) << ar.BIAS_SHIFT
        idle = ~active[Stage.READ] if self._lends else None
        leaked = self._leak(m, "", stored.membrane, constants.retain, added, idle)
        # Held as its complement, the charge meets the threshold with no inverters.
        wider = capacity.currents or capacity.resets or capacity.recurrent
        complement = register(signed(ar.MEMBRANE_BITS + 2 + wider), "complement")
        m.d.sync += complement.eq(~(leaked + inflow))
        neuron = self._fire(m, complement, spiked, constants)
        m.d.comb += [
            self.kept.membrane.eq(neuron.membrane),
            self.kept.fired.eq(neuron.fired),
            self.neuron.payload.eq(neuron),
            self.neuron.valid.eq(active[Stage.WRITE]),
        ]
        return m

    def _fire(self, m: Module, complement: Signal, spiked: Value, row: Any) -> Any:
        """Compares and resets. ``spiked`` and ``row`` are as Stage.READ has them."""
        capacity, layer, wait = self._capacity, self.threshold, Stage.CHARGED - Stage.READ
        threshold = Signal.like(complement, name="threshold")
        threshold_offset = (
            delayed(m, row.threshold_offset, "threshold_offset", wait) << ar.BIAS_SHIFT
            if capacity.threshold_offsets
            else 0
        )
        m.d.comb += threshold.eq(layer.threshold + threshold_offset)
        zeroed = fired = layer.fires & exceeds(complement, threshold)
        if capacity.resets:
            held = layer.holds & delayed(m, spiked, "spiked", wait)
            fired, zeroed = fired & ~held, fired & ~layer.keeps | held
        neuron = register(NEURON, "neuron")
        m.d.sync += [
            neuron.fired.eq(fired),
            neuron.membrane.eq(Mux(zeroed, 0, saturate(~complement, ar.MEMBRANE_BITS))),
        ]
        return neuron

    def _sums(self, m: Module, complete: Value) -> Signal:
        """Accumulates each lane, then shifts the finished sums out one a cycle."""
        row, capacity, lanes = self.row.payload, self._capacity, len(self.weights)
        recurrent = capacity.recurrent
        shape = signed(capacity.width.weight_bits + ar.bits_below(capacity.widest) + recurrent)
        adds = self.row.valid & (row.first | ~row.empty) if recurrent else self.row.valid
        queue = [register(shape, f"queued{lane}") for lane in range(lanes)]
        for lane, weight in enumerate(self.weights):
            total = register(shape, f"sum{lane}")
            with m.If(adds):
                m.d.sync += total.eq(Mux(row.empty, 0, Mux(row.first, weight, total + weight)))
            behind = queue[lane + 1] if lane + 1 < lanes else total
            m.d.sync += queue[lane].eq(Mux(complete, total, behind))
        return queue[0]

    def _leak(
        self,
        m: Module,
        name: str,
        state: Value,
        retain: Value,
        drive: Value,
        idle: Value | None = None,
    ) -> Value:
        """state x retain / DECAY_ONE, rounded toward zero, plus the drive.

        Splitting the state at the divisor leaves only the low product to round. The high
        multiplier is lent while ``idle``.
        """
        split, retain = ar.DECAY_FRACTION, Mux(self.fresh, 0, retain)
        m.submodules[f"{name}low"] = low = MultiplyAdd(unsigned(split), unsigned(len(retain)))
        m.submodules[f"{name}high"] = high = MultiplyAdd(signed(16), signed(16))
        m.d.comb += [
            low.a.eq(state[:split]),
            low.b.eq(retain),
            low.c.eq(state[-1].replicate(split)),
            high.a.eq(state[split:].as_signed()),
            high.b.eq(retain),
            high.c.eq(drive),
        ]
        if idle is not None:
            m.d.comb += self.spare.result.eq(high.result)
            with m.If(idle):
                m.d.comb += [
                    high.a.eq(self.spare.a),
                    high.b.eq(self.spare.b),
                    high.c.eq(self.spare.c),
                ]
        return high.result + low.result[split : 2 * split + 1]
