import pytest

from gateware import exchange, get, pulse, put, simulate, until
from myospike.chip.layout import FRAME_SLOTS
from myospike_hw.link.frame_queue import SUMMARY, FrameQueue
from myospike_hw.link.framing import TOKEN
from myospike_sim.payloads import pack

SLOT = 8


async def push(ctx, dut, content, intact=True):
    tokens = [pack(TOKEN, value=octet) for octet in content]
    await exchange(ctx, dut.tokens, [*tokens, pack(TOKEN, end=1, intact=intact)])


async def pop(ctx, dut):
    """The oldest frame's bytes, its mark of an overrun, and its count of damaged frames."""
    await until(ctx, dut.frames.available)
    found = []
    for address in range(SLOT):
        put(ctx, dut.frames, address=address)
        await ctx.tick()
        found.append(ctx.get(dut.frames.word))
    await pulse(ctx, dut.frames, release=1)
    summary = SUMMARY.from_bits(found[-1])
    return (
        b"".join(w.to_bytes(2) for w in found[: summary.length]),
        summary.overrun,
        summary.damaged,
    )


def test_it_keeps_four_frames_in_order_and_marks_the_one_after_an_overrun():
    dut, frames = FrameQueue(SLOT, "sync"), [bytes(range(n, 3 * n)) for n in range(2, 8)]

    async def bench(ctx):
        await push(ctx, dut, frames[0])
        assert (ctx.get(dut.pending), await until(ctx, dut.frames.available)) == (1, 2)
        for frame in frames[1 : FRAME_SLOTS + 1]:
            await push(ctx, dut, frame)
        for frame in frames[:FRAME_SLOTS]:
            assert await pop(ctx, dut) == (frame, 0, 0)
        assert (ctx.get(dut.frames.available), await until(ctx, ~dut.pending)) == (0, 2)
        for overrun in (1, 0):
            await push(ctx, dut, frames[-1])
            assert await pop(ctx, dut) == (frames[-1], overrun, 0)

    simulate(dut, bench)


def test_it_counts_frames_that_are_damaged_odd_or_too_long_but_not_empty_ones():
    dut = FrameQueue(SLOT, "sync")

    async def bench(ctx):
        for content, intact in [(b"abcd", 0), (b"a", 1), (bytes(2 * SLOT), 1), (b"", 0)]:
            await push(ctx, dut, content, intact)
        assert get(ctx, dut.pending) == (0,)
        await push(ctx, dut, b"good")
        assert await pop(ctx, dut) == (b"good", 0, 3)

    simulate(dut, bench)


@pytest.mark.parametrize("slot", [2, 12])
def test_a_slot_is_a_power_of_two(slot):
    with pytest.raises(ValueError, match=f"from 4 up, not {slot}"):
        FrameQueue(slot, "sync")
