import pytest

from gateware import get, pulse, put, record, simulate
from myospike.chip import wire
from myospike.chip.wire import Status
from myospike_hw.interfaces import RESULT
from myospike_hw.supervisor import BEAT_TICKS, CALM_TICKS, SILENT_TICKS, Supervisor
from myospike_sim.payloads import pack, words

CAUSES = {
    "overrun": Status.OVERRUN,
    "lead_off": Status.LEAD_OFF,
    "no_adc": Status.NO_ADC,
    "updating": Status.UPDATING,
}


@pytest.fixture
def dut():
    return Supervisor(classes=True)


async def tick(ctx, dut):
    """Gives whether the tick was announced."""
    put(ctx, dut, tick=1)
    announced = ctx.get(dut.announce)
    await pulse(ctx, dut, tick=1)
    await ctx.tick().repeat(4)
    return announced


@pytest.mark.parametrize("cause", CAUSES)
def test_the_gravest_cause_is_named_after_two_cycles_until_all_is_calm(dut, cause):
    async def bench(ctx):
        put(ctx, dut, sample=1)
        await pulse(ctx, dut, **{"overrun": 1, cause: 1})
        assert await record(ctx, dut.status, Supervisor.LATENCY) == [Status.READY, CAUSES[cause]]
        for _ in range(CALM_TICKS):
            assert ctx.get(dut.status) == CAUSES[cause]
            assert await tick(ctx, dut)
        assert ctx.get(dut.status) == Status.READY

    simulate(dut, bench)


def test_silence_is_a_fault_that_a_restart_clears(dut):
    async def bench(ctx):
        for _ in range(SILENT_TICKS):
            assert not ctx.get(dut.stalled)
            await tick(ctx, dut)
        await tick(ctx, dut)
        assert get(ctx, dut.stalled, dut.status) == (1, Status.NO_SAMPLES)
        await pulse(ctx, dut, restart=1)
        assert await record(ctx, dut.announce, 3) == [0, 1, 0]
        assert get(ctx, dut.stalled, dut.status) == (0, Status.READY)
        await pulse(ctx, dut, recording=1)
        assert ctx.get(dut.status) == Status.RECORDING

    simulate(dut, bench)


def test_each_beat_is_announced_or_asks_for_a_model(dut):
    async def bench(ctx):
        put(ctx, dut, sample=1)
        await ctx.tick().repeat(3)
        assert [await tick(ctx, dut) for _ in range(BEAT_TICKS)] == [0] * (BEAT_TICKS - 1) + [1]
        put(ctx, dut, image=Status.OTHER_BUILD)
        for _ in range(BEAT_TICKS):
            assert not ctx.get(dut.retry)
            await tick(ctx, dut)
        assert get(ctx, dut.retry, dut.status) == (1, Status.OTHER_BUILD)
        await pulse(ctx, dut, restart=1)
        assert not ctx.get(dut.retry)

    simulate(dut, bench)


def test_the_pins_follow_decisions_and_rest_on_a_fault(dut):
    async def bench(ctx):
        await ctx.tick()
        for fields, pins in [
            ({"value": 0x700, "weights": 1}, (0, 0)),
            ({"value": wire.CLASS.pack(winner=2, label=5)}, (1, 5)),
            ({"value": 0x700, "last": 1}, (1, 5)),
        ]:
            await pulse(ctx, dut.results, valid=1, payload=pack(RESULT, **fields))
            assert get(ctx, dut.valid, dut.gesture) == pins
        await pulse(ctx, dut, overrun=1)
        await ctx.tick().repeat(Supervisor.LATENCY)
        assert get(ctx, dut.valid, dut.gesture) == (0, 0)

    simulate(dut, bench)


def test_details_are_never_taken_for_a_label():
    dut = Supervisor(classes=True, details=True)

    async def bench(ctx):
        await ctx.tick()
        for label in (5, 2):
            for word in words([[wire.CLASS.pack(label=label), 0x700, 0x600, 0x100]], RESULT):
                await pulse(ctx, dut.results, valid=1, payload=word)
                assert get(ctx, dut.valid, dut.gesture) == (1, label)

    simulate(dut, bench)
