import numpy as np
import pytest

from gateware import collect, exchange, put, record, simulate, until
from myospike_hw.link.uart import UartReceiver, UartTransmitter

DIVISOR = 6


def levels(octet, stop=1):
    return np.repeat([0, *(octet >> bit & 1 for bit in range(8)), stop], DIVISOR).tolist()


def test_the_receiver_takes_bytes_and_drops_a_glitch_and_a_byte_without_its_stop_bit():
    dut, octets, rest = UartReceiver(DIVISOR), [], [1] * 11 * DIVISOR
    line = [0, *rest, *levels(0xFF), *levels(0), *levels(7, stop=0)[:-2], *rest, *levels(0x35)]

    async def bench(ctx):
        for level in line[: -DIVISOR // 2]:
            put(ctx, dut, rx=level)
            await ctx.tick()
        assert await until(ctx, dut.octets.valid) == 3
        await ctx.tick().repeat(DIVISOR)

    simulate(dut, bench, collect(dut.octets, octets))
    assert octets == [0xFF, 0, 0x35]


def test_the_transmitter_sends_a_byte_in_ten_bits_and_a_cycle():
    dut = UartTransmitter(DIVISOR)

    async def bench(ctx):
        await exchange(ctx, dut.octets, [0x35])
        assert await record(ctx, dut.tx, 11 * DIVISOR) == levels(0x35) + [1] * DIVISOR
        assert (await exchange(ctx, dut.octets, [0, 0xFF])).taken == [0, 10 * DIVISOR + 1]

    simulate(dut, bench)


@pytest.mark.parametrize("block", [UartReceiver, UartTransmitter])
def test_a_bit_needs_four_cycles(block):
    with pytest.raises(ValueError, match="at least 4 cycles a bit, not 3"):
        block(3)
