import pytest

from gateware import exchange, get, pulse, put, record, simulate
from myospike.chip import wire
from myospike.chip.wire import Packet, Reply, Status
from myospike_hw.interfaces import OCTET, RESULT
from myospike_hw.link.replies import ReplyWriter
from myospike_sim.payloads import pack, words

DECISION = words([[-2, 0x123456]], RESULT)


@pytest.fixture
def dut():
    return ReplyWriter()


async def packet(ctx, dut, length, source=None, payloads=()):
    """The packet of this many words that these payloads cause, as the host reads it."""
    count = wire.RESULT_BYTES * (1 + length)
    traffic = await exchange(ctx, source, payloads, dut.body, count)
    octets = list(map(OCTET.from_bits, traffic.payloads))
    assert traffic.given == list(range(1, count + 1))
    assert [octet.last for octet in octets] == [0] * (count - 1) + [1]
    assert get(ctx, dut.idle, dut.owed) == (1, 0)
    return wire.Parser().feed(wire.frame(bytes(octet.value for octet in octets)))[0]


def test_results_get_their_kind_and_number(dut):
    async def bench(ctx):
        put(ctx, dut, lost=9)
        weights = [pack(RESULT, value=5, last=1, weights=1)]
        for number in range(2):
            assert await packet(ctx, dut, 1, dut.results, weights) == Packet(
                Reply.WEIGHTS, number, 9, (5,)
            )
            found = await packet(ctx, dut, 2, dut.results, DECISION)
            assert found == Packet(Reply.DECISION, number, 9, (-2, 0x123456))
        await pulse(ctx, dut, restart=1)
        put(ctx, dut, raw=1)
        assert await packet(ctx, dut, 2, dut.results, DECISION) == Packet(
            Reply.RAW, 0, 9, (-2, 0x123456)
        )

    simulate(dut, bench)


def test_details_follow_their_decision_under_its_number_or_are_dropped_with_it():
    dut, sent = ReplyWriter(details=True), words([[1, 2, -3, 4]], RESULT)

    async def bench(ctx):
        for number in (0, 2):
            traffic = await exchange(ctx, dut.results, sent, dut.body, 18, stalls=0.3)
            octets = list(map(OCTET.from_bits, traffic.payloads))
            assert [octet.last for octet in octets] == 2 * ([0] * 8 + [1])
            body = bytes(octet.value for octet in octets)
            assert wire.Parser().feed(wire.frame(body[:9]) + wire.frame(body[9:])) == [
                Packet(Reply.DECISION, number, 0, (1, 2)),
                Packet(Reply.DETAIL, number, 0, (-3, 4)),
            ]
            put(ctx, dut, state=wire.STATE.pack(status=Status.LEAD_OFF))
            await exchange(ctx, dut.results, sent)
            put(ctx, dut, state=0)
            assert not any(await record(ctx, dut.body.valid, 3))

    simulate(dut, bench)


def test_the_state_replaces_a_decision_during_a_fault_and_answers_a_request(dut):
    state = wire.State(Status.LEAD_OFF, 1, 2, 0xBEEF, 3, 0x8001)

    async def bench(ctx):
        put(ctx, dut, state=wire.STATE.pack(**vars(state)))
        await exchange(ctx, dut.results, DECISION)
        for hold in (0, 1):
            put(ctx, dut, hold=hold, may_announce=hold)
            assert await record(ctx, dut.owed & ~dut.body.valid, 3) == [1] * 3
        put(ctx, dut, hold=0)
        found = await packet(ctx, dut, wire.STATE_WORDS)
        assert (found.kind, found.number, found.state) == (Reply.STATUS, 1, state)
        await pulse(ctx, dut, announce=1)
        assert ctx.get(dut.owed)
        found = await packet(ctx, dut, wire.STATE_WORDS, dut.answer, [77])
        assert (found.kind, found.number, found.state) == (Reply.ANSWER, 77, state)

    simulate(dut, bench)
