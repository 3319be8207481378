"""Runs the cocotb bench of every unit."""

import pytest

from myospike.chip.boardfile import load_board
from myospike_hw.ice40.boards import platform_for
from myospike_hw.network.spike_stack import SpikeStack
from myospike_hw.tables import Design
from myospike_sim import sources, verilator
from myospike_sim.benches import encoder, link, network, readout
from myospike_sim.random_models import example
from myospike_sim.runner import BenchError, run_bench

pytestmark = pytest.mark.slow

MODULES = {"encoder": encoder, "network": network, "readout": readout, "link": link}


@pytest.mark.parametrize(
    ("module", "unit"), [(name, unit) for name, module in MODULES.items() for unit in module.BLOCKS]
)
def test_unit_equals_its_golden_model(module, unit, tmp_path):
    platform = platform_for(Design.of(example()), load_board("icebreaker"))
    verilog = sources.of_block(MODULES[module].BLOCKS[unit](), platform)
    run_bench(verilator.for_cocotb(verilog), module, tmp_path, unit)


def test_waves_are_compressed(tmp_path):
    simulator = verilator.for_cocotb(sources.of_block(network.BLOCKS["spike_stack"]()), waves=True)
    run_bench(simulator, "network", tmp_path, "spike_stack", waves=True)
    assert (tmp_path / "dump.fst").read_bytes()[:9] == (329).to_bytes(9)  # FST's header block


def test_a_bench_fails_on_a_wrong_block(tmp_path):
    verilog = sources.of_block(SpikeStack(4, lists=3))  # too shallow for the bench's lists
    with pytest.raises(BenchError, match="AssertionError"):
        run_bench(verilator.for_cocotb(verilog), "network", tmp_path, "spike_stack")
