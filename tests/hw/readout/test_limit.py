import numpy as np

from gateware import pulse, put, simulate
from myospike.golden.readout import limit as golden
from myospike_hw.readout.limit import UnfamiliarCount


def test_it_counts_as_the_golden_model_does():
    rng, dut = np.random.default_rng(0), UnfamiliarCount()
    runs = rng.random((3, 150)) < [[0.2], [0.7], [0.03]]
    labels, far, holds = runs.repeat(rng.integers(1, 12, 150), axis=1)
    expected = golden.UnfamiliarCount().feed(2 * labels, far, holds)

    async def bench(ctx):
        for label, beyond, held, wanted in zip(2 * labels, far, holds, expected, strict=True):
            put(ctx, dut, far=beyond, clear=held)
            await pulse(ctx, dut.labels, valid=1, payload=label)
            await ctx.tick()
            assert ctx.get(dut.unfamiliar) == wanted

    simulate(dut, bench)
    assert np.count_nonzero(np.diff(expected)) > 3
