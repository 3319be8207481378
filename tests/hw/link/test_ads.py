import numpy as np

from gateware import exchange, get, pulse, put, record, simulate, spi_devices, until
from myospike.chip.adc import FRAME_CYCLES, FrontEnd
from myospike_hw.interfaces import RESULT
from myospike_hw.link.ads import AdsController
from myospike_sim.models.ads import Ads
from myospike_sim.payloads import words
from myospike_sim.random_models import example

COUNTS = np.random.default_rng(0).integers(-(1 << 23), 1 << 23, (1, 10))


async def two_ticks(ctx, dut):
    for _ in range(2):
        assert ctx.get(dut.idle)
        await pulse(ctx, dut, tick=1)


def test_it_starts_two_converters_reads_their_frame_and_fails_on_silence():
    dut = AdsController(FrontEnd("ads1299", 2, 500))
    adcs = Ads("ads1299", COUNTS[:, :8]), Ads("ads1299", COUNTS[:, 8:])

    async def bench(ctx):
        await two_ticks(ctx, dut)
        await until(ctx, ~dut.failed)
        await ctx.tick().repeat(16)
        adcs[1].off = 0b100  # an input that the model does not use
        for adc in adcs:
            assert adc.rate_hz == 500
            while not adc.ready:
                adc.advance()
        await pulse(ctx, dut, converted=1)
        assert not ctx.get(dut.reading)
        put(ctx, dut, wanted=1)
        await pulse(ctx, dut, converted=1)
        assert not any(await record(ctx, dut.bus.select, 4))
        put(ctx, dut, converted=1)
        assert get(ctx, dut.reading, dut.missed, dut.idle) == (1, 1, 0)
        put(ctx, dut, converted=0, granted=1)
        traffic = await exchange(ctx, sink=dut.counts, count=COUNTS.size)
        assert traffic.payloads == words(COUNTS, RESULT)
        assert set(np.diff(traffic.given[:8])) == {4 * 24 + 1}
        assert not any(await record(ctx, dut.lead_off | dut.counts.valid, 200))
        assert traffic.given[-1] + 200 + await until(ctx, ~dut.reading) < 2 * FRAME_CYCLES
        assert get(ctx, dut.leads, dut.failed) == (1 << 10, 0)
        await two_ticks(ctx, dut)
        assert await until(ctx, dut.failed) == 2

    simulate(dut, bench, spi_devices(dut.bus, *adcs), model=example(channels=10))


def test_the_wrong_part_is_not_started():
    dut, adc = AdsController(FrontEnd("ads1299", 1, 500)), Ads("ads1298", COUNTS[:, :8])

    async def bench(ctx):
        await two_ticks(ctx, dut)
        await until(ctx, dut.idle)
        assert (ctx.get(dut.failed), adc.due) == (1, np.inf)

    simulate(dut, bench, spi_devices(dut.bus, adc))
