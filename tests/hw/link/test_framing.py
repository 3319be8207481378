import numpy as np
import pytest

from gateware import check_streams, pulse, simulate
from myospike.chip import wire
from myospike_hw.interfaces import OCTET
from myospike_hw.link.framing import Deframer, Framer
from myospike_sim.payloads import words

BODIES = [b"abc", bytes([wire.END, wire.ESCAPED_END, wire.ESCAPE, wire.ESCAPED_ESCAPE]), b"\0"]


@pytest.mark.parametrize("stalls", [0, 0.5])
def test_the_framer_equals_the_hosts_at_two_cycles_a_byte(stalls):
    dut, expected = Framer(), list(b"".join(map(wire.frame, BODIES)))
    traffic = check_streams(
        dut, dut.body, words(BODIES, OCTET), dut.octets, expected, stalls=stalls
    )
    if not stalls:
        assert np.diff(traffic.taken[:3]).tolist() == [2, 2]
        assert np.diff(traffic.taken[3:7]).tolist() == [3, 2, 3]


@pytest.mark.parametrize(
    "damage",
    [
        lambda frame: frame.replace(b"b", b"B"),
        lambda frame: frame[:-1] + bytes([wire.ESCAPE, wire.END]),
        lambda frame: frame.replace(bytes([wire.ESCAPED_END]), b"\0"),
    ],
    ids=["changed", "open escape", "illegal escape"],
)
def test_damage_costs_the_deframer_only_its_own_frame(damage):
    dut, accepted, partial = Deframer(), [], bytearray()

    async def bench(ctx):
        for octet in damage(wire.frame(b"ab\xc0")) + b"".join(map(wire.frame, BODIES)):
            await pulse(ctx, dut.octets, valid=1, payload=octet)
            assert ctx.get(dut.tokens.valid) == (octet != wire.ESCAPE)
            token = ctx.get(dut.tokens.payload)
            if token.end:
                accepted.extend([partial[:-2]] * token.intact)
                partial.clear()
            elif octet != wire.ESCAPE:
                partial.append(token.value)
            await ctx.tick()

    simulate(dut, bench)
    assert accepted == BODIES
