"""The controller's ports, on small programs. tests/sim/campaigns runs the real firmware."""

from campaigns import wearing

from gateware import collect, get, pulse, put, record, simulate, until
from myospike.chip.capacity import Capacity
from myospike.chip.firmware.assembler import Assembler, sense
from myospike.chip.firmware.machine import CODE, Flag, Lights, Mode, Pins, Port, Pulse, Sense
from myospike.chip.layout import Memory
from myospike_hw.control.controller import Controller

CAPACITY = Capacity.of(wearing.example(), button=True)


def running(write, bench):
    """Gives what the program sent to the host, and what it wrote through the load port."""
    asm, dut, sent, written = Assembler(), Controller(CAPACITY), [], []
    memory = dict(enumerate(asm.assemble(lambda: write(asm)), CODE))

    async def serve(ctx):
        put(ctx, dut, enabled=1, free=1)
        load = dut.load
        async for _, _, valid, *own in ctx.tick().sample(
            load.valid, load.memory, load.address, load.word
        ):
            written.extend([tuple(own)] * valid)
            memory.update({own[1]: own[2]} if valid and own[0] == Memory.WEIGHTS else {})
            put(ctx, dut.inspector, word=memory.get(own[1], 0))

    async def main(ctx):
        await ctx.tick()
        await bench(ctx, dut)

    simulate(dut, main, serve, collect(dut.reports, sent))
    return sent, written


def echo(asm):
    """Sleeps, and sends the flags of each event that wakes it."""
    with asm.forever():
        asm.output(Port.PULSE, Pulse.WAIT)
        asm.output(Port.SEND, sense(Sense.FLAGS))
        asm.output(Port.PULSE, Pulse.TICK | Pulse.SAMPLE | Pulse.COMMAND)


def test_each_event_wakes_it_and_samples_wait_meanwhile():
    async def bench(ctx, dut):
        put(ctx, dut.samples, ready=1)
        await until(ctx, ~dut.busy)
        await pulse(ctx, dut, tick=1)
        assert not ctx.get(dut.inputs.ready)
        await until(ctx, ~dut.busy)
        await pulse(ctx, dut.inputs, valid=1, payload=1 << 16)
        assert not ctx.get(dut.busy)
        put(ctx, dut, button=1, fault=1)
        await record(ctx, dut.busy, 3)
        await pulse(ctx, dut.inputs, valid=1, payload=1 << 16)
        await until(ctx, ~dut.busy)
        put(ctx, dut, button=0, fault=0, silent=1, free=0)
        put(ctx, dut.commands, valid=1)
        assert not any(await record(ctx, dut.commands.ready, 50))
        put(ctx, dut, free=1)
        await until(ctx, dut.commands.ready)

    events = Flag.TICK, Flag.SAMPLE | Flag.BUTTON | Flag.FAULT, Flag.COMMAND | Flag.SILENT
    assert running(echo, bench)[0] == list(events)


def test_the_ports_and_the_load_port():
    def write(asm):
        asm.output(Port.MODE, Mode.DISCARDING)
        asm.output(Port.LIGHTS, Lights.RED)
        asm.output(Port.FLASH, Pins.SELECT | Pins.COPI)
        asm.output(Port.TABLE, Memory.SOURCES)
        asm.fill(asm.variable(5).target, 99)
        asm.output(Port.SEND_LAST, 7)
        asm.output(Port.PULSE, Pulse.RESTART)
        asm.output(Port.PULSE, Pulse.SLEEP | Pulse.WAIT)

    async def bench(ctx, dut):
        await until(ctx, dut.restart)
        await until(ctx, dut.sleep)
        pins = dut.flash.select, dut.flash.clock, dut.flash.copi
        assert get(ctx, dut.mode, dut.lights, *pins) == (Mode.DISCARDING, Lights.RED, 1, 0, 1)
        put(ctx, dut, enabled=0)
        put(ctx, dut.boot, valid=1, memory=CAPACITY.numbers[Memory.FIRMWARE], address=3, word=8)
        await ctx.tick()
        assert get(ctx, dut.mode, dut.lights, dut.busy, *pins) == (0,) * 6

    sent, written = running(write, bench)
    assert (sent, written) == (
        [7 | 1 << 16],
        [(Memory.SOURCES, 5, 99), (Memory.WEIGHTS, CODE + 3, 8)],
    )
