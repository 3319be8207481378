"""The electrode monitor."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip.layout import Memory
from myospike.model import arithmetic as ar
from myospike_hw.interfaces import CHANNEL, LOAD, SETTINGS, flow, register, transfer
from myospike_hw.pipeline import count, delayed
from myospike_hw.tables import Design, Table, ports, share_load

LOG_LEVEL = data.StructLayout({"value": ar.LOG_BITS, "last": 1})
"""One source's level in a step.

Members
-------
value
    The logarithm of its envelope.
last
    High on the step's final source.
"""


class ElectrodeMonitor(wiring.Component):
    """Averages each source's level above rest, and names a channel that is flat or too loud.

    Takes a level a cycle. Its verdict is offered three cycles after a period's last level.

    Members
    -------
    load
        Fills the levels at rest. With a button, its address also picks ``level``.
    settings
        The model's, for the period. Must hold from the first level on.
    levels
        Each step's, in the order of the sources. Steps are at least three cycles apart.
    bad
        For each period, the bad channel or 0. The payload holds until the next.
    full
        While high, the encoder must take no samples: their step would bring the next verdict.
    level
        With a button, the last level of the source that was addressed a cycle ago.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        super().__init__({
            "load": In(LOAD),
            "settings": In(SETTINGS),
            "levels": In(flow(LOG_LEVEL)),
            "bad": Out(stream.Signature(CHANNEL)),
            "full": Out(1),
            "level": Out(ar.LOG_BITS),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        capacity, level, valid = self._design.capacity, self.levels.payload, self.levels.valid
        shift = capacity.monitor_shift
        m.submodules.table = table = Table(self._design, Memory.MONITOR)
        share_load(m, self.load, table)
        read, write = ports(m, "sums", signed(ar.LOG_BITS + 1 + shift), ar.MAX_SOURCES)
        source, fresh = Signal.like(table.address), Signal(init=1)
        total, row = Signal.like(read.data), table.row
        average = total.shift_right(shift)
        smoothed = average + row.rest
        m.d.sync += source.eq(table.address)
        m.d.comb += [
            table.address.eq(Mux(valid & level.last, 0, source + valid)),
            read.addr.eq(table.address),
            total.eq(Mux(fresh, 0, read.data)),
            write.addr.eq(source),
            write.data.eq(total + ~(smoothed + ~Cat(level.value, 0).as_signed())),
            write.en.eq(valid),
        ]
        if capacity.button:
            read, write = ports(m, "levels", ar.LOG_BITS, ar.MAX_SOURCES)
            m.d.comb += [write.addr.eq(source), write.data.eq(level.value), write.en.eq(valid)]
            m.d.comb += [read.addr.eq(self.load.address), self.level.eq(read.data)]

        step, closed, judging = Signal(range(capacity.period)), Signal(), Signal()
        ends_period = step == self.settings.last_step
        m.d.comb += self.full.eq((judging | self.bad.valid) & ends_period)
        m.d.sync += [closed.eq(valid & level.last & ends_period), judging.eq(closed)]
        with m.If(valid & level.last):
            count(m, step, ends_period)
            m.d.sync += fresh.eq(0)

        self._judge(m, row, average, smoothed, ends_period, judging)
        return m

    def _judge(
        self, m: Module, row: Any, average: Value, smoothed: Value, counts: Value, judging: Value
    ) -> None:
        """Looks at each watched source a cycle after its level, and at the one before it.

        Only what it sees in a step that ``counts`` goes into the verdict.
        """
        level = delayed(m, smoothed[: ar.LOG_BITS + 1].as_signed(), "level")
        sunk = delayed(m, average < ar.FLAT_LEVEL, "sunk")
        active = delayed(m, average >= ar.ACTIVE_LEVEL, "active")
        channel = delayed(m, row.channel[: self._design.capacity.words.bit_length()], "channel")
        looking, counting = Signal(), delayed(m, counts, "counting")
        m.d.sync += looking.eq(self.levels.valid & (row.rest != 0))
        flat, loud, persists, rose = (Signal(name=x) for x in ("flat", "loud", "persists", "rose"))
        found, neighbour = register(CHANNEL, "found"), register(CHANNEL, "neighbour")
        not_before = register(level.shape(), "not_before")
        rise = level + not_before  # less 1
        with m.If(looking):
            m.d.sync += [not_before.eq(~level), neighbour.eq(channel)]
            m.d.sync += rose.eq(active & (rise >= ar.LOUDER - 1))
        with m.If(looking & counting):
            with m.If(sunk | (level < ar.SILENT_LEVEL)):
                m.d.sync += [flat.eq(1), found.eq(channel)]
            if self._design.capacity.monitor_compares:
                with m.Elif(~flat & rose & (rise < -ar.LOUDER)):
                    m.d.sync += [loud.eq(1), found.eq(neighbour)]
            with m.If(active & (channel == self.bad.payload)):
                m.d.sync += persists.eq(1)
        with m.If(transfer(self.bad)):
            m.d.sync += self.bad.valid.eq(0)
        with m.If(judging):
            m.d.sync += [flat.eq(0), loud.eq(0), persists.eq(0), self.bad.valid.eq(1)]
            with m.If(flat | ~persists):
                m.d.sync += self.bad.payload.eq(Mux(flat | loud, found, 0))
