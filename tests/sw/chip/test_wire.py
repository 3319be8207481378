import numpy as np
import pytest
from campaigns import wearing
from msgspec.structs import replace

from myospike.base.errors import MyospikeError
from myospike.chip import wire
from myospike.model import arithmetic as ar
from myospike.model.modelfile import load_model


def test_frames_as_the_data_sheet_shows_them():
    assert wire.request(wire.Request.RESTART).hex(" ") == "c0 02 00 7b 6d c0"
    assert (
        wire.request(wire.Request.SAMPLE, 0xC0, np.array([-2, 0xDB]))
        .hex(" ")
        .startswith("c0 01 db dc ff fe 00 db dd")
    )


def test_the_parser_drops_only_the_damaged_packet():
    good = wire.frame(bytes([0x81, 7, 1, 0xDB, 0xDC, 0xC0]))
    parser = wire.Parser()
    packets = [p for octet in good[:5] + good + b"\x01" + good for p in parser.feed(bytes([octet]))]
    assert packets == [wire.Packet(0x81, 7, 1, (0xDBDCC0 - (1 << 24),))] * 2
    assert parser.damaged == 2


@pytest.mark.parametrize(
    ("packets", "message"),
    [
        ([wire.Packet(0x81, 0, 3, (0, 0))], "lost 3 samples"),
        ([], "0 intact decisions of 1"),
        ([wire.Packet(0x81, 0, 0, (0, 0, 0))], "do not fit this model"),
        ([wire.Packet(0x81, 0, 0, (40 << 8, 0))], "do not fit this model"),
    ],
)
def test_wrong_answers_are_never_passed_on(packets, message):
    with pytest.raises(MyospikeError, match=message):
        wire.trace(load_model("db5-stream"), np.array([19]), packets)


def test_only_a_steady_model_can_find_a_signal_unfamiliar():
    model = wearing.example()
    held = wire.Packet(wire.Reply.HELD, 0, 0, (wire.CLASS.pack(hold=ar.UNFAMILIAR), 0, 0, 0))
    assert wire.fits(model, held)
    assert not wire.fits(replace(model, head=replace(model.head, limit=0)), held)
    assert ar.MAX_CHANNELS < ar.UNFAMILIAR < ar.ASLEEP
