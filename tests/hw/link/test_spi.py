from gateware import collect, put, record, simulate, until
from myospike_hw.link.spi import SpiReceiver


def test_whole_bytes_arrive_three_cycles_after_their_last_edge():
    dut, octets = SpiReceiver(), []

    async def send(ctx, bits):
        for bit in bits:
            for clock in (0, 0, 1, 1):
                put(ctx, dut.bus, select=1, clock=clock, data=bit)
                await ctx.tick()

    async def bench(ctx):
        await send(ctx, "111")
        put(ctx, dut.bus, select=0, clock=0)
        await ctx.tick().repeat(2)
        await send(ctx, f"{0xC135:016b}")
        assert 2 + await until(ctx, dut.octets.valid) == 3
        assert await record(ctx, dut.octets.valid, 4) == [1, 0, 0, 0]

    simulate(dut, bench, collect(dut.octets, octets))
    assert octets == [0xC1, 0x35]
