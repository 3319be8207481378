"""The wire protocol: SLIP frames with a CRC-16, the same over the UART and over SPI."""

import binascii
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import pairwise

import numpy as np

from myospike.base.arrays import Ints
from myospike.base.errors import MyospikeError
from myospike.chip import layout
from myospike.model import Classes, Model, Spikes
from myospike.model import arithmetic as ar
from myospike.model.decisions import Decisions, Lessons, Trace

BAUD = 1_000_000
BAUDS = (BAUD, 460_800, 115_200)
END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE = 0xC0, 0xDB, 0xDC, 0xDD
WAKE = bytes([END])  # before a frame, it starts the internal clock; any other build ignores it
RESULT_BYTES = 3
HEADER = layout.Row({"lost": 8, "number": 8, "kind": 8})
CLASS = layout.Row({"winner": 8, "label": 8, "hold": 8})  # a hold is 0 in a DECISION
CLASS_WORDS = 2  # in a classifier's DECISION


STATE = layout.Row(
    {"status": 8, "slot": 8, "damaged": 8, "identity": 16, "front_end": 8, "leads": 24}
)
STATE_WORDS = STATE.bits // (8 * RESULT_BYTES)
NO_DETAILS = (
    "A board sends a confidence only for a model with rejection or a speed. Use --backend golden "
    "or rtl, or train with --reject."
)


class Request(IntEnum):
    """The first byte of a frame to the chip. RESTART, FACTORY and all from ASK on are answered."""

    SAMPLE = 1
    RESTART = 2
    FACTORY = 3  # load the model from the flash again, and restart
    LEARN = 4  # one word: 1 switches learning on, 0 off
    TEACH = 5  # the class, or each output's target, for the next decision
    READ = 6  # asks for the learning readout's weights
    ASK = 7  # for the state
    SOURCE = 8  # one word: restart, and take samples from this Source
    ERASE = 9  # one word: a chunk, counted from the start of the first slot. Erases its sector
    WRITE = 10  # a chunk, then its bytes
    LOAD = 11  # one word: as FACTORY, but try this slot first
    CALIBRATE = 12  # one word, for the firmware of a build with a button


class Source(IntEnum):
    """What a build with an ADC does."""

    ELECTRODES = 0
    HOST = 1  # until the host's samples stop
    RAW = 2  # sends the converter's counts, and decides nothing


class Reply(IntEnum):
    """The first byte of a frame from the chip."""

    DECISION = 0x81
    STATUS = 0x82  # the state, unasked
    WEIGHTS = 0x83  # of one output
    ANSWER = 0x84  # the state, with the number of the request that is done
    RAW = 0x85
    DETAIL = 0x86  # of the decision just before it, under the same number
    HELD = 0x87  # a DECISION whose label is held at rest, and the cause
    CALIBRATION = 0x88  # from the firmware: a Topic, and its words


DECIDED = Reply.DECISION, Reply.HELD


class Status(IntEnum):
    """In any but READY, the chip sends no DECISION and its output pins are at rest."""

    READY = 0
    NO_IMAGE = 1
    OTHER_BUILD = 2
    BAD_CHECKSUM = 3
    NO_SAMPLES = 4
    OVERRUN = 5
    LEAD_OFF = 6
    NO_ADC = 7
    UPDATING = 8
    RECORDING = 9
    CALIBRATING = 10
    BAD_ELECTRODE = 11
    UNFAMILIAR = 12

    @property
    def has_model(self) -> bool:
        return not Status.NO_IMAGE <= self <= Status.BAD_CHECKSUM

    @property
    def meaning(self) -> str:
        return (
            "all is well",
            "the flash holds no model",
            "the model in the flash was made for another bitstream",
            "the model in the flash is damaged",
            "no samples are arriving",
            "samples came faster than they could be used",
            "an electrode has come off, or its signal is at a rail",
            "the ADC is starting, or does not answer as it should",
            "a model is being written to the flash",
            "raw samples are being sent",
            "a calibration is being made, saved or loaded",
            "an electrode is flat, railed or far too loud",
            "the signal is like nothing in the calibration, so calibrate again",
        )[self]


DECIDING = Status.READY, Status.BAD_ELECTRODE, Status.UNFAMILIAR  # the last two send only HELD


@dataclass(frozen=True)
class State:
    """What a STATUS or an ANSWER says."""

    status: Status
    slot: int  # that the model came from
    damaged: int  # frames that have reached the chip damaged since power-up, modulo 256
    identity: int
    front_end: int
    leads: int  # a bit for each channel that is off. Above them, an ADS's ID or an MCP3208's rate


@dataclass(frozen=True)
class Packet:
    """A frame from the chip."""

    kind: int
    number: int  # of decisions before this packet since the last restart, modulo 256
    lost: int  # samples that never reached the encoder since then, modulo 256
    words: tuple[int, ...]

    @property
    def state(self) -> State | None:
        """The state in it, if it is of a kind that has one."""
        if self.kind not in (Reply.STATUS, Reply.ANSWER) or len(self.words) != STATE_WORDS:
            return None
        row = b"".join(word.to_bytes(RESULT_BYTES, "little", signed=True) for word in self.words)
        status, *others = STATE.unpack(int.from_bytes(row, "little")).values()
        return State(Status(status), *others) if status < len(Status) else None


def frame(body: bytes) -> bytes:
    """Adds the checksum, escapes and delimiters."""
    body += binascii.crc_hqx(body, 0xFFFF).to_bytes(2)
    body = body.replace(bytes([ESCAPE]), bytes([ESCAPE, ESCAPED_ESCAPE]))
    return bytes([END, *body.replace(bytes([END]), bytes([ESCAPE, ESCAPED_END])), END])


def request(kind: Request, number: int = 0, words: Ints | None = None) -> bytes:
    """A frame to the chip. Samples are numbered from 0 after a restart."""
    payload = b"" if words is None else words.astype(">i2").tobytes()
    return frame(bytes([kind, number % 256]) + payload)


# Of no kind that a chip knows. One on its internal clock learns the baud rate from it.
GREETING = frame(b"\x7f\x00")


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
    """Words in a decision: a class, its score and any details, or every output's membrane."""
    return CLASS_WORDS + model.details if isinstance(model.readout, Classes) else model.outputs


def decision_frames(model: Model) -> int:
    """Frames that carry those words: a DECISION, and perhaps a DETAIL."""
    return 1 + (model.details > 0)


def whole_decisions(packets: Sequence[Packet], *, details: bool) -> list[Packet]:
    """The decisions among some packets. With ``details``, each has its DETAIL's words too, and
    one that lost either frame is left out."""
    if not details:
        return [packet for packet in packets if packet.kind in DECIDED]
    return [
        replace(first, words=first.words + second.words)
        for first, second in pairwise(packets)
        if first.kind in DECIDED and (second.kind, second.number) == (Reply.DETAIL, first.number)
    ]


def decisions(model: Model, samples: Ints, results: Ints) -> Decisions:
    """Reads rows of result words as the decisions made at these samples."""
    results = results.reshape(-1, result_words(model))
    if isinstance(model.readout, Classes):
        winners, labels, holds = (results[:, 0] >> shift & 0xFF for shift in (0, 8, 16))
        scores, details = results[:, 1:CLASS_WORDS], results[:, CLASS_WORDS:]
        found = Decisions(samples, labels, winners, scores, *details.T)
        return replace(found, holds=holds) if model.guarded else found
    return Decisions(samples, np.zeros_like(samples), np.zeros_like(samples), results)


def fits(model: Model, decision: Packet) -> bool:
    """Whether this model could have made a decision."""
    if len(decision.words) != result_words(model):
        return False
    if not isinstance(model.readout, Classes):
        return True
    *classes, hold = CLASS.unpack(decision.words[0]).values()
    channels = len(model.input.channels)
    hold = 0 if model.steady and hold == ar.UNFAMILIAR else hold
    return max(classes) < model.outputs and (
        hold % ar.ASLEEP <= channels if model.guarded else not hold
    )


def trace(model: Model, samples: Ints, packets: Sequence[Packet]) -> Trace:
    """Reads the answers to a script, or says what is wrong with them."""
    decided = whole_decisions(packets, details=model.details > 0)
    rows = [packet.words for packet in packets if packet.kind == Reply.WEIGHTS]
    if len(decided) < len(samples):
        for state in filter(None, (packet.state for packet in packets)):
            if state.status not in (*DECIDING, Status.NO_SAMPLES):
                raise MyospikeError(f"The chip stopped deciding: {state.status.meaning}.")
    kinds = {packet.kind for packet in packets}
    if model.details and Reply.DECISION in kinds and Reply.DETAIL not in kinds:
        raise MyospikeError(NO_DETAILS)
    if lost := next((packet.lost for packet in decided if packet.lost), 0):
        raise MyospikeError(f"The chip lost {lost} samples. Check the cable and the baud rate.")
    if [packet.number for packet in decided] != [n % 256 for n in range(len(samples))]:
        raise MyospikeError(
            f"The chip sent {len(decided)} intact decisions of {len(samples)}. Check the cable, "
            "and that nothing holds the samples up for as long as 87 ms."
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
