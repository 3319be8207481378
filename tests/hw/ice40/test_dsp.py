import numpy as np
import pytest
from amaranth import signed, unsigned

from gateware import put, simulate
from myospike_hw.ice40.dsp import MultiplyAdd


def test_the_result_comes_after_two_enabled_cycles():
    rng, dut, expected = np.random.default_rng(0), MultiplyAdd(unsigned(16), signed(16)), [0, 0]

    async def bench(ctx):
        for a, b, c, enable in rng.integers(
            [0, -(2**15), -(2**31), 0], [2**16, 2**15, 2**31, 2], (60, 4)
        ).tolist():
            assert ctx.get(dut.result) == (expected[-MultiplyAdd.LATENCY] + 2**31) % 2**32 - 2**31
            put(ctx, dut, a=a, b=b, c=c, enable=enable)
            expected.extend([a * b + c] * enable)
            await ctx.tick()

    simulate(dut, bench)


def test_a_factor_must_fit_the_block():
    with pytest.raises(ValueError, match="not 17 by 4"):
        MultiplyAdd(signed(17), signed(4))
