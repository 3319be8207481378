import numpy as np
import pytest

from gateware import get, pulse, simulate
from myospike.chip import image
from myospike.chip.capacity import Capacity
from myospike.chip.wire import Status
from myospike.model import Spikes
from myospike_hw.boot.loader import BootLoader
from myospike_sim import random_models as rm

RNG = np.random.default_rng(0)
MODEL = rm.learning(RNG, rm.model(RNG, Spikes(), 1, [1]), 1, layers=False)
WHOLE, BLANK = image.flash_image(MODEL), b"\xff\xff"
OTHER, FLIPPED = image.flash_image(rm.example()), WHOLE[:-1] + bytes([WHOLE[-1] ^ 1])


@pytest.mark.parametrize(
    ("slots", "status"),
    [
        ((BLANK, WHOLE), Status.READY),
        ((BLANK, BLANK), Status.NO_IMAGE),
        ((OTHER, BLANK), Status.OTHER_BUILD),
        ((FLIPPED, OTHER), Status.BAD_CHECKSUM),
        ((BLANK, WHOLE[:12] + BLANK), Status.BAD_CHECKSUM),
    ],
    ids=["second", "blank", "other", "flipped", "cut"],
)
def test_it_loads_a_whole_slot_or_names_the_graver_fault(slots, status):
    dut, writes = BootLoader(Capacity.of(MODEL)), []

    async def bench(ctx):
        while ctx.get(dut.busy):
            await ctx.tick()
            for bit in np.unpackbits(np.frombuffer(slots[ctx.get(dut.slot)], np.uint8)):
                if not ctx.get(dut.read):
                    break
                await pulse(ctx, dut.bits, valid=1, payload=bit)
                if ctx.get(dut.load.valid):
                    writes.append(get(ctx, dut.load.memory, dut.load.address, dut.load.word))
                await ctx.tick()
        assert ctx.get(dut.status) == status
        if status == Status.READY:
            assert (ctx.get(dut.slot), writes) == (1, image.loads(MODEL))
        await pulse(ctx, dut, retry=1, first=1)
        await pulse(ctx, dut, flash_busy=1)
        assert get(ctx, dut.busy, dut.read, dut.slot, dut.status) == (1, 0, 1, Status.NO_IMAGE)

    simulate(dut, bench)


@pytest.mark.parametrize(("neurons", "status"), [(256, None), (257, Status.OTHER_BUILD)])
def test_one_unit_refuses_more_neurons_than_it_holds_under_the_same_signature(neurons, status):
    small, model = (rm.model(RNG, Spikes(), 1, [n], readout="values") for n in (100, neurons))
    capacity, content = Capacity.of(small, units=1), image.flash_image(model)
    assert Capacity.of(model).signature == capacity.signature
    dut, words = BootLoader(capacity), len(image.header(capacity)) + capacity.settings.words + 2

    async def bench(ctx):
        await ctx.tick()
        for bit in np.unpackbits(np.frombuffer(content[: 2 * words], np.uint8)):
            await pulse(ctx, dut.bits, valid=1, payload=bit)
            await ctx.tick()
        assert get(ctx, dut.slot, dut.status) == ((1, status) if status else (0, Status.NO_IMAGE))

    simulate(dut, bench)
