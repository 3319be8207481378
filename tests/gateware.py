"""Driving a block in Amaranth's own simulator. A bench acts just after each rising edge."""

import itertools
from dataclasses import dataclass, field

import numpy as np
from amaranth import Const, Value
from amaranth.sim import Simulator

from myospike.chip import image
from myospike.chip.capacity import Capacity
from myospike.chip.layout import Row
from myospike.model.arithmetic import CLOCK_HZ
from myospike_hw.interfaces import SETTINGS
from myospike_hw.tables import Design

PERIOD_S = 1 / CLOCK_HZ


def built_in(model, units=2):
    """A design whose memories need no loading."""
    return Design(Capacity.of(model, units=units), image.contents(model))


def settings_of(model):
    """The bits of a block's settings port, which has room for every optional part."""
    own = Row({name: abs(bits) for name, bits in Capacity.of(model).settings.fields.items()})
    found = own.unpack(image.settings(model))
    return sum(value << SETTINGS[name].offset for name, value in found.items())


def simulate(dut, bench, *background, model=None, limit=20_000):
    """Runs a bench, with a model's settings on the block's port. Fails after ``limit`` cycles."""

    async def watchdog(ctx):
        if model:
            put(ctx, dut, settings=settings_of(model))
        await ctx.delay(limit * PERIOD_S)
        raise AssertionError(f"The bench had not ended after {limit} cycles")

    simulator = Simulator(dut)
    simulator.add_clock(PERIOD_S)
    for process in (watchdog, *background):
        simulator.add_testbench(process, background=True)
    simulator.add_testbench(bench)
    simulator.run()


def put(ctx, port, **members):
    """Sets members to these bits."""
    for name, bits in members.items():
        ctx.set(Value.cast(getattr(port, name)), int(bits))


def get(ctx, *values):
    """The bits of each value."""
    return tuple(ctx.get(Value.cast(value).as_unsigned()) for value in values)


async def pulse(ctx, port, **members):
    """Sets members for one cycle, and then clears them."""
    put(ctx, port, **members)
    await ctx.tick()
    put(ctx, port, **dict.fromkeys(members, 0))


async def until(ctx, condition):
    """Waits for a condition, and gives the cycles that this took."""
    cycles = 0
    while not ctx.get(condition):
        await ctx.tick()
        cycles += 1
    return cycles


async def record(ctx, value, cycles):
    """A value in this cycle and in the following ones."""
    return [(await ctx.tick().sample(value))[-1] for _ in range(cycles)]


async def load(ctx, port, writes):
    """Plays (memory, address, word) into a load port."""
    for memory, address, word in writes:
        put(ctx, port, valid=1, memory=memory, address=address, word=word)
        await ctx.tick()
    put(ctx, port, valid=0)


def collect(port, into):
    """A background process that takes all that a stream gives, and appends its bits to a list."""

    async def process(ctx):
        if not isinstance(port.ready, Const):
            ctx.set(port.ready, 1)
        bits = Value.cast(port.payload).as_unsigned()
        async for _, _, valid, payload in ctx.tick().sample(port.valid, bits):
            if valid:
                into.append(payload)

    return process


@dataclass
class Traffic:
    """The cycles in which a block took and gave payloads, and those that it gave."""

    taken: list = field(default_factory=list)
    given: list = field(default_factory=list)
    payloads: list = field(default_factory=list)


async def exchange(ctx, source=None, payloads=(), sink=None, count=0, *, stalls=0.0):
    """Sends payloads and takes ``count``, each side pausing in this share of the cycles.

    Fails if what the block offers changes, or leaves, before it is taken.
    """
    rng, traffic, offering, waiting = np.random.default_rng(count), Traffic(), False, None
    stoppable = sink is not None and not isinstance(sink.ready, Const)
    for cycle in itertools.count():
        if not offering and len(traffic.taken) < len(payloads) and rng.random() >= stalls:
            put(ctx, source, payload=payloads[len(traffic.taken)], valid=1)
            offering = True
        ready = not stoppable or (len(traffic.given) < count and rng.random() >= stalls)
        if stoppable:
            put(ctx, sink, ready=ready)
        if len(traffic.taken) == len(payloads) and len(traffic.given) >= count:
            break
        offered = get(ctx, sink.payload)[0] if sink is not None and ctx.get(sink.valid) else None
        assert waiting in (None, offered), "The block broke its handshake"
        waiting = None if ready else offered
        if ready and offered is not None:
            traffic.given.append(cycle)
            traffic.payloads.append(offered)
        moved = offering and ctx.get(source.ready)
        await ctx.tick()
        if moved:
            traffic.taken.append(cycle)
            put(ctx, source, valid=0)
            offering = False
    return traffic


def check_streams(dut, source, payloads, sink, expected, *, model=None, stalls=0.0):
    """The block must give what is expected, and then rest. Gives the traffic."""
    found = []

    async def bench(ctx):
        await ctx.tick()  # a table's first row is there a cycle after power-up
        found.append(await exchange(ctx, source, payloads, sink, len(expected), stalls=stalls))
        assert found[0].payloads == expected
        assert not any(await record(ctx, sink.valid, 16))
        assert not ctx.get(getattr(dut, "busy", Const(0)))

    simulate(dut, bench, model=model)
    return found[0]


def spi_devices(bus, *devices):
    """A background process that joins models of SPI devices to a bus, 3 s after power-up."""

    async def process(ctx):
        chosen, was_high = [], False
        for cycle in itertools.count():
            await ctx.tick()
            now, select, high = 3 + cycle * PERIOD_S, ctx.get(bus.select), ctx.get(bus.clock)
            if select and not chosen:
                chosen = [device for bit, device in enumerate(devices) if select >> bit & 1]
                replies, bits, octet, edge = [device.select(now) for device in chosen], 0, 0, now
            elif chosen and not select:
                for device in chosen:
                    device.release(now, bits, now - edge)
                chosen = []
            elif high and not was_high:
                octet = (octet << 1 | ctx.get(bus.copi)) & 0xFF
            elif was_high and not high:
                bits, edge = (bits + 1) % 8, now
                if not bits:
                    replies = [device.exchange(octet, now) for device in chosen]
            ctx.set(bus.cipo, replies[0] >> 7 - bits & 1 if chosen else 1)
            was_high = high

    return process
