import itertools

from amaranth import Module, Signal, signed

from gateware import get, record, simulate
from myospike_hw.pipeline import add_with_carry, carry, count, delayed, in_flight, saturate


def test_a_value_is_a_cycle_later_in_each_stage():
    m, flag = Module(), Signal(init=1)
    m.d.sync += flag.eq(0)
    stages, late = carry(m, flag, "flag", 2, 4), delayed(m, flag, "late", 3)

    async def bench(ctx):
        for cycle in range(5):
            assert get(ctx, stages[2], stages[3], stages[4], late) == tuple(
                cycle == n for n in range(4)
            )
            assert ctx.get(in_flight(stages)) == (cycle in (1, 2))
            await ctx.tick()

    simulate(m, bench)


def test_a_counter_wraps_and_a_value_saturates():
    m, counter, value = Module(), Signal(3), Signal(signed(6))
    count(m, counter, counter == 2)

    async def bench(ctx):
        assert await record(ctx, counter, 5) == [0, 1, 2, 0, 1]
        for number in range(-32, 32):
            ctx.set(value, number)
            assert ctx.get(saturate(value, 4)) == min(max(number, -8), 7)

    simulate(m, bench)


def test_a_carry_adds_one():
    m, left, right, bit = Module(), Signal(2), Signal(2), Signal()
    m.d.sync += Signal().eq(0)

    async def bench(ctx):
        for numbers in itertools.product(range(4), range(4), range(2)):
            for signal, number in zip((left, right, bit), numbers, strict=True):
                ctx.set(signal, number)
            assert ctx.get(add_with_carry(left, right, bit)) == sum(numbers)

    simulate(m, bench)
