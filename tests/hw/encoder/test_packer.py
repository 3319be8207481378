import numpy as np
import pytest

from gateware import check_streams
from myospike_hw.encoder.packer import Packer
from myospike_sim.payloads import groups, pack


@pytest.mark.parametrize(("width", "stalls"), [(1, 0.5), (2, 0), (8, 0.5)])
def test_a_group_leaves_in_the_cycle_after_its_last_spikes(width, stalls):
    dut, steps = Packer(width), np.random.default_rng(0).random((6, 8 + width)) < 0.5
    rows = steps.reshape(len(steps), -1, width) @ (1 << np.arange(width))
    shape = dut.spikes.payload.shape()
    spikes = [
        pack(shape, bits=b, last=i == len(row) - 1) for row in rows for i, b in enumerate(row)
    ]
    traffic = check_streams(dut, dut.spikes, spikes, dut.groups, groups(steps), stalls=stalls)
    if not stalls:
        assert traffic.taken == list(range(len(spikes)))
        assert traffic.given[-1] - traffic.taken[-1] == Packer.LATENCY


def test_a_width_must_divide_a_group():
    with pytest.raises(ValueError, match="3 spikes at a time"):
        Packer(3)
