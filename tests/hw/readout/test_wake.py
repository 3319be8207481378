import numpy as np
import pytest
from msgspec.structs import replace

from gateware import pulse, simulate
from myospike.golden.readout import wake as golden
from myospike.model import Wake
from myospike_hw.readout.wake import Sleeper
from myospike_sim.random_models import example


@pytest.mark.parametrize(
    ("wake", "steady"),
    [
        (Wake((1, 2, 1), 2, 4, 3, 1), True),
        (Wake((3,), 1, 1, 1, 0), False),
        (Wake((2, 2, 1, 2), 1, 63, 63, 2), True),
    ],
)
def test_it_sleeps_and_wakes_as_the_golden_model_does(wake, steady):
    rng, seen = np.random.default_rng(0), []
    dut, sleeper = Sleeper(steady=steady), golden.Sleeper(wake, steady=steady)
    tries = [[*wake.sequence], [0], [0], *([label] for label in (1, 2, 3))]
    runs = [label for n in rng.integers(len(tries), size=250) for label in (*tries[n], 0)]
    lengths = rng.choice(
        [1, 2, 3, 4, 5, 66, 140], len(runs), p=[0.2, 0.3, 0.3, 0.1, 0.07, 0.02, 0.01]
    )

    async def bench(ctx):
        winners = np.repeat(runs, lengths)
        for label, winner in zip(np.roll(winners, 1).tolist(), winners.tolist(), strict=True):
            ctx.set(dut.winner, winner)
            await pulse(ctx, dut.labels, valid=1, payload=label)
            seen.append(sleeper.step(label, winner))
            assert ctx.get(dut.asleep) == seen[-1]
            if rng.random() < 0.003:
                await pulse(ctx, dut, sleep=1)
                sleeper.asleep = True

    simulate(dut, bench, model=replace(example(), wake=wake))
    assert np.count_nonzero(np.diff(seen)) > 5
