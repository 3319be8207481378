import numpy as np
import pytest

from gateware import check_streams
from myospike.chip import wire
from myospike.model import Spikes
from myospike_hw.encoder.spikes import SpikeInput
from myospike_hw.tables import Design
from myospike_sim import random_models as rm
from myospike_sim.payloads import groups, words


@pytest.mark.parametrize("stalls", [0, 0.5])
def test_a_word_becomes_two_groups_one_a_cycle(stalls):
    rng = np.random.default_rng(0)
    model, steps = rm.model(rng, Spikes(), 32, [1]), rng.random((6, 32)) < 0.5
    dut, samples = SpikeInput(Design.of(model)), words(wire.sample_words(model, steps))
    traffic = check_streams(dut, dut.samples, samples, dut.groups, groups(steps), stalls=stalls)
    if not stalls:
        assert traffic.given == list(range(1, 25))
