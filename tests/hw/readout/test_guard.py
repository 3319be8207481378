import pytest
from campaigns import wearing
from msgspec.structs import replace

from gateware import exchange, put, simulate
from myospike.chip import wire
from myospike.chip.capacity import Capacity
from myospike.model import Wake
from myospike.model import arithmetic as ar
from myospike_hw.readout.guard import Guard

LAST = 1 << 24


@pytest.mark.parametrize("stalls", [0, 0.5])
def test_a_held_decision_says_why_and_has_no_label_or_speed(stalls):
    model = replace(wearing.example(), wake=Wake((1,), 1, 5, 5, 0))
    dut = Guard(Capacity.of(model))
    # A label and a bad channel, then the label and the hold that leave.
    cases = [(2, 0, 0, 128), (1, 3, 0, 131), (0, 0, 0, 128), (1, 0, 0, 128), (2, 0, 0, 128)]
    cases += [(0, 0, 0, 0), (2, 0, 2, 0), (2, 1, 0, 1), (3, 0, 3, 0)]
    # The signal is far from rest throughout, so a long lack of any gesture is unfamiliar.
    cases += [(0, 0, 0, 0)] * (ar.UNFAMILIAR_MAX // ar.UNFAMILIAR_RISE)
    cases += [(0, 0, 0, ar.UNFAMILIAR), (3, 0, 0, ar.UNFAMILIAR), (3, 2, 0, 2), (3, 0, 3, 0)]

    async def bench(ctx):
        put(ctx, dut, far=1)
        for label, bad, shown, hold in cases:
            put(ctx, dut.bad, valid=1, payload=bad)
            words = [wire.CLASS.pack(label=label, winner=label), 1000, 77, 99 | LAST]
            found = await exchange(ctx, dut.decisions, words, dut.results, 4, stalls=stalls)
            first = wire.CLASS.pack(label=shown, winner=label, hold=hold)
            assert found.payloads == [first, 1000, 77, 99 * (not hold) | LAST]
            assert ctx.get(dut.unfamiliar) == (hold == ar.UNFAMILIAR)

    simulate(dut, bench, model=model)
