"""Runs the cocotb bench of every unit."""

import pytest
from amaranth import signed

from myospike_hw.encoder.packer import Packer
from myospike_hw.ice40.boards import platform_for
from myospike_hw.ice40.dsp import MultiplyAdd
from myospike_hw.link.frame_queue import FrameQueue
from myospike_hw.link.uart import UartReceiver
from myospike_hw.network.spike_stack import SpikeStack
from myospike_hw.network.window_buffer import WindowBuffer
from myospike_sim import sources, verilator
from myospike_sim.benches import encoder, link, network, readout
from myospike_sim.runner import BenchError, run_bench

MODULES = {"encoder": encoder, "network": network, "readout": readout, "link": link}


@pytest.mark.parametrize(
    ("module", "unit"), [(name, unit) for name, module in MODULES.items() for unit in module.BLOCKS]
)
def test_unit_equals_its_golden_model(module, unit, tmp_path):
    verilog = sources.of_block(MODULES[module].BLOCKS[unit](), platform_for("icebreaker"))
    run_bench(verilator.for_cocotb(verilog), module, tmp_path, unit)


def test_a_bench_fails_on_a_wrong_block(tmp_path):
    verilog = sources.of_block(SpikeStack(4, lists=3))  # too shallow for the bench's lists
    with pytest.raises(BenchError, match="AssertionError"):
        run_bench(verilator.for_cocotb(verilog), "network", tmp_path, "spike_stack")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: SpikeStack(12, 1), "must be a power of two, not 12"),
        (lambda: WindowBuffer(100), "must be a power of two, not 100"),
        (lambda: FrameQueue(2, "sync"), "from 4 up, not 2"),
        (lambda: UartReceiver(3), "at least 4 cycles a bit, not 3"),
        (lambda: Packer(3), "3 spikes at a time"),
        (lambda: MultiplyAdd(signed(17), signed(4)), "not 17 by 4"),
    ],
)
def test_constructors_check_their_arguments(make, message):
    with pytest.raises(ValueError, match=message):
        make()
