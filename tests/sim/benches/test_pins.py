"""The board's top level, in cocotb."""

import numpy as np
import pytest
from msgspec.structs import replace

from myospike.golden.processor import Golden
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


@pytest.mark.parametrize(("units", "bits"), [(2, 4), (4, 4), (4, 8)])
def test_a_wider_core_equals_the_golden_model(units, bits):
    """The tests below have the usual width, and one unit with either size of weight."""
    rng = np.random.default_rng(2)
    model = random_models.narrowed(random_models.model(rng, Spikes(), 13, [21, 9, 18], hop=2), bits)
    samples = random_models.samples(rng, model, 40)
    assert all(own.any() for own in Golden(model).run(samples, spikes=True).spikes)
    assert chip.check(model, samples, Design.of(model, neuron_units=units)).mismatches == 0


@pytest.mark.parametrize(
    ("make", "units"), [(random_models.example, 2), (random_models.detailed_example, 1)]
)
def test_both_simulators_count_the_same_cycles(make, units):
    model = make()
    samples = random_models.samples(np.random.default_rng(0), model, 60)
    verdict = chip.check(model, samples, Design.of(model, neuron_units=units))
    fast = rtl.simulate(model, samples, units=units)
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
    base = random_models.narrowed(random_models.model(rng, Spikes(), 5, [19], readout="values"), 4)
    base = replace(base, layers=(replace(base.layers[0], threshold=100),))
    model = random_models.learning(rng, base, 2, layers=True)
    samples, lessons = random_models.samples(rng, model, 40), random_models.lessons(rng, model, 40)
    assert Golden(model).run(samples, spikes=True).spikes[0].any(axis=0).sum() > 8
    design = Design.of(model, neuron_units=1)
    verdict = chip.check(model, samples, design, netlist=True, lessons=lessons, link="spi")
    assert (verdict.decisions, verdict.mismatches) == (8, 0)
