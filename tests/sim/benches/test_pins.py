"""The board's top level, in cocotb."""

import numpy as np
import pytest

from myospike.model import Spikes
from myospike_hw.tables import Design
from myospike_sim import chip, random_models, rtl, sources, verilator
from myospike_sim.runner import run_bench

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def simulator():
    return verilator.for_cocotb(sources.of_board(Design.of(random_models.example()), "icebreaker"))


@pytest.mark.parametrize(
    "scenario",
    [
        "both_links",
        "slow_host",
        "fast_host",
        "bad_images",
        "damaged_frames",
        "sleep",
        "stopped_clock",
        "learning",
    ],
)
def test_at_the_pins(simulator, scenario, tmp_path):
    run_bench(simulator, "pins", tmp_path, scenario)


@pytest.mark.parametrize("make", [random_models.example, random_models.detailed_example])
def test_both_simulators_count_the_same_cycles(make):
    model = make()
    samples = random_models.samples(np.random.default_rng(0), model, 60)
    verdict, fast = chip.check(model, samples, Design.of(model)), rtl.simulate(model, samples)
    assert verdict.mismatches == 0
    assert verdict.busy.tolist() == fast.per_decision(fast.busy).tolist()


def test_a_model_in_block_ram_needs_no_flash_and_a_wrong_one_is_caught():
    rng = np.random.default_rng(0)
    model, other = (random_models.model(rng, Spikes(), 11, [9, 3], delays=(0, 5)) for _ in range(2))
    samples, design = random_models.samples(rng, model, 40), Design.of(model, "bram")
    assert chip.check(model, samples, design).mismatches == 0
    assert chip.check(other, samples, design).mismatches > 0


def test_the_synthesised_netlist_equals_the_golden_model():
    rng = np.random.default_rng(1)
    base = random_models.model(rng, Spikes(), 5, [2], readout="values")
    model = random_models.learning(rng, base, 2, layers=False)
    samples, lessons = random_models.samples(rng, model, 40), random_models.lessons(rng, model, 40)
    verdict = chip.check(
        model, samples, Design.of(model), netlist=True, lessons=lessons, link="spi"
    )
    assert (verdict.decisions, verdict.mismatches) == (8, 0)
