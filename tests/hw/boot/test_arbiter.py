from itertools import product

from gateware import get, put, simulate
from myospike_hw.boot.arbiter import FlashArbiter


def test_the_controller_comes_first_and_the_firmware_waits_for_silence():
    dut = FlashArbiter()

    async def bench(ctx):
        put(ctx, dut.controller, copi=1)
        put(ctx, dut.firmware, select=1, clock=1)
        put(ctx, dut.pins, cipo=1)
        for working, flashing, silent in product((0, 1), repeat=3):
            put(ctx, dut, working=working, flashing=flashing, silent=silent)
            owner, other = dut.controller, dut.firmware
            if flashing and not working:
                owner, other = other, owner
            for pin in ("select", "clock", "copi", "cipo"):
                assert get(ctx, getattr(dut.pins, pin)) == get(ctx, getattr(owner, pin))
            assert get(ctx, other.cipo, dut.free, dut.wanted) == (
                0,
                not working,
                working | flashing,
            )
            await ctx.tick()
            assert ctx.get(dut.driving) == working | flashing & silent

    simulate(dut, bench)
