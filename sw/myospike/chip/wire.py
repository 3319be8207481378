"""The wire protocol: SLIP frames with a CRC-16, the same over the UART and over SPI."""

import binascii
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from myospike.arrays import Ints
from myospike.chip import layout
from myospike.decisions import Decisions, Lessons, Trace
from myospike.errors import MyospikeError
from myospike.model import Classes, Model, Spikes

BAUD = 1_000_000
END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE = 0xC0, 0xDB, 0xDC, 0xDD
RESULT_BYTES = 3
HEADER = layout.Row({"lost": 8, "number": 8, "kind": 8})
CLASS = layout.Row({"winner": 8, "label": 8})


class Request(IntEnum):
    """The first byte of a frame to the chip."""

    SAMPLE = 1
    RESTART = 2
    FACTORY = 3  # load the model from the flash again, and restart
    LEARN = 4  # one word: 1 switches learning on, 0 off
    TEACH = 5  # the class, or each output's target, for the next decision
    READ = 6  # asks for the learning readout's weights


class Reply(IntEnum):
    """The first byte of a frame from the chip."""

    DECISION = 0x81
    STATUS = 0x82
    WEIGHTS = 0x83  # of one output


class Status(IntEnum):
    """Whether the chip has a model, or why not."""

    READY = 0
    NO_IMAGE = 1
    OTHER_BUILD = 2
    BAD_CHECKSUM = 3


@dataclass(frozen=True)
class Packet:
    """A frame from the chip."""

    kind: int
    number: int  # of decisions before this packet since the last restart, modulo 256
    lost: int  # samples that never reached the encoder since then, modulo 256
    words: tuple[int, ...]


def frame(body: bytes) -> bytes:
    """Adds the checksum, escapes and delimiters."""
    body += binascii.crc_hqx(body, 0xFFFF).to_bytes(2)
    body = body.replace(bytes([ESCAPE]), bytes([ESCAPE, ESCAPED_ESCAPE]))
    return bytes([END, *body.replace(bytes([END]), bytes([ESCAPE, ESCAPED_END])), END])


def request(kind: Request, number: int = 0, words: Ints | None = None) -> bytes:
    """A frame to the chip. Samples are numbered from 0 after a restart."""
    payload = b"" if words is None else words.astype(">i2").tobytes()
    return frame(bytes([kind, number % 256]) + payload)


def sample_words(model: Model, samples: Ints) -> Ints:
    """Each sample's words. Input spikes go 16 to a word, the first in bit 0."""
    if not isinstance(model.encoder, Spikes):
        return samples.astype(np.int16)
    padded = np.pad(samples != 0, ((0, 0), (0, -samples.shape[1] % layout.WORD_BITS)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<i2")


def script(
    model: Model, samples: Ints, lessons: Lessons | None = None
) -> Iterator[tuple[Request, int, Ints]]:
    """The kind, sample number and words of every frame that plays a recording, after a restart.

    With lessons, it switches learning on first. A model that can learn has its weights read last.
    """
    taught = dict(zip(lessons.samples.tolist(), lessons.targets, strict=True)) if lessons else {}
    if taught:
        yield Request.LEARN, 0, np.ones(1, np.int16)
    for number, words in enumerate(sample_words(model, samples)):
        if number in taught:
            yield Request.TEACH, number, taught[number]
        yield Request.SAMPLE, number, words
    if model.head:
        yield Request.READ, len(samples), np.zeros(0, np.int16)


def result_words(model: Model) -> int:
    """Words in a decision: a class and its score, or every output's membrane."""
    return 2 if isinstance(model.readout, Classes) else model.outputs


def decisions(model: Model, samples: Ints, results: Ints) -> Decisions:
    """Reads rows of result words as the decisions made at these samples."""
    results = results.reshape(-1, result_words(model))
    if isinstance(model.readout, Classes):
        labels, winners = np.divmod(results[:, 0], 1 << CLASS.fields["winner"])
        return Decisions(samples, labels, winners, results[:, 1:])
    return Decisions(samples, np.zeros_like(samples), np.zeros_like(samples), results)


def fits(model: Model, decision: Packet) -> bool:
    """Whether this model could have made a decision."""
    if len(decision.words) != result_words(model):
        return False
    classes = divmod(decision.words[0], 1 << CLASS.fields["winner"])
    return not isinstance(model.readout, Classes) or all(0 <= c < model.outputs for c in classes)


def trace(model: Model, samples: Ints, packets: Sequence[Packet]) -> Trace:
    """Reads the answers to a script, or says what is wrong with them."""
    decided = [packet for packet in packets if packet.kind == Reply.DECISION]
    rows = [packet.words for packet in packets if packet.kind == Reply.WEIGHTS]
    if lost := next((packet.lost for packet in decided if packet.lost), 0):
        raise MyospikeError(f"The chip lost {lost} samples. Check the cable and the baud rate.")
    if [packet.number for packet in decided] != [n % 256 for n in range(len(samples))]:
        raise MyospikeError(
            f"The chip sent {len(decided)} intact decisions of {len(samples)}. Check the cable, "
            "and that the board holds this model."
        )
    wanted = [model.head.weights.shape[1]] * model.outputs if model.head else []
    if list(map(len, rows)) != wanted or not all(fits(model, packet) for packet in decided):
        raise MyospikeError("The chip's answers do not fit this model. Program it onto the board.")
    words = np.array([packet.words for packet in decided], np.int64)
    return Trace(decisions(model, samples, words), weights=np.array(rows) if rows else None)


class Parser:
    """Finds the packets in bytes from the chip, and counts the frames that were damaged."""

    def __init__(self) -> None:
        self._partial = b""
        self.damaged = 0

    def feed(self, data: bytes) -> list[Packet]:
        """Gives the packets that these bytes complete."""
        *frames, self._partial = (self._partial + data).split(bytes([END]))
        packets = [self._parse(content) for content in frames if content]
        self.damaged += packets.count(None)
        return [packet for packet in packets if packet]

    @staticmethod
    def _parse(content: bytes) -> Packet | None:
        body = content.replace(bytes([ESCAPE, ESCAPED_END]), bytes([END]))
        body = body.replace(bytes([ESCAPE, ESCAPED_ESCAPE]), bytes([ESCAPE]))
        size = len(body) - 2
        if size < 2 * RESULT_BYTES or size % RESULT_BYTES or binascii.crc_hqx(body, 0xFFFF):
            return None
        starts = range(RESULT_BYTES, size, RESULT_BYTES)
        words = (int.from_bytes(body[i : i + RESULT_BYTES], signed=True) for i in starts)
        return Packet(body[0], body[1], body[2], tuple(words))
