"""The framing blocks against the host's side of the wire protocol, and the DSP wrapper."""

from typing import Any

import numpy as np
from amaranth import signed, unsigned

from myospike.chip import wire
from myospike_hw.ice40.dsp import MultiplyAdd
from myospike_hw.interfaces import OCTET
from myospike_hw.link.framing import TOKEN, Deframer, Framer
from myospike_sim.benches.streams import Generator, bench, cases, exchange, prepare, tick
from myospike_sim.payloads import words

BLOCKS = {
    "framer": Framer,
    "deframer": Deframer,
    "multiplier": lambda: MultiplyAdd(unsigned(16), signed(16)),
}


def _body(rng: Generator) -> Any:
    awkward = [wire.END, wire.ESCAPE, wire.ESCAPED_END, wire.ESCAPED_ESCAPE, 0, 0xFF]
    return rng.choice([*awkward, *rng.integers(256, size=6)], rng.integers(1, 9)).astype(np.uint8)


@bench
async def framer(dut: Any) -> None:
    for _, rng in cases(dut, 6):
        bodies = [_body(rng) for _ in range(40)]
        expected = list(b"".join(wire.frame(body.tobytes()) for body in bodies))
        await prepare(dut, body_valid=0, octets_ready=0)
        await exchange(
            dut,
            "body",
            [w for body in bodies for w in words(body[None], OCTET)],
            "octets",
            expected,
            rng,
        )


@bench
async def deframer(dut: Any) -> None:
    """Damage of any kind costs only its own frame."""
    for _, rng in cases(dut, 1):
        await prepare(dut, octets_valid=0)
        for _ in range(300):
            body = _body(rng).tobytes()
            frame, fault = bytearray(wire.frame(body)), rng.integers(6)
            place = rng.integers(1, len(frame) - 1)
            if fault == 0:
                frame[place] ^= 1 << rng.integers(8)
            elif fault == 1:
                del frame[place]
            elif fault == 2:
                frame.insert(place, wire.ESCAPE)
            accepted, partial = [], bytearray()
            for octet in frame:
                await tick(dut, octets_valid=1, octets_payload=octet)
                await tick(dut, octets_valid=0)
                token = TOKEN.from_bits(int(dut.tokens_payload.value))
                if dut.tokens_valid.value and token.end:
                    accepted += [bytes(partial[:-2])] * token.intact
                    partial.clear()
                elif dut.tokens_valid.value:
                    partial.append(token.value)
            assert accepted == ([] if fault < 3 else [body])


@bench
async def multiplier(dut: Any) -> None:
    """On yosys's model of the DSP block, with random stalls."""
    for _, rng in cases(dut, 1):
        expected: list[int] = []
        for _ in range(2000):
            a, b = rng.choice(
                [0, 1, 0x7FFF, 0x8000, 0xFFFF, *rng.integers(1 << 16, size=5)], 2
            ).tolist()
            c, enable = int(rng.integers(1 << 32)), rng.random() < 0.8
            await tick(dut, a=a, b=b, c=c, enable=enable)
            if len(expected) >= MultiplyAdd.LATENCY:
                assert int(dut.result.value) == expected[-MultiplyAdd.LATENCY]
            if enable:
                expected.append((a * (b - (b >> 15 << 16)) + c) % (1 << 32))
