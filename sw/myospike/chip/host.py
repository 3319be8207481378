"""The host's side of the wire protocol, for a board and for the simulator alike."""

from collections.abc import Callable, Iterable

import numpy as np

from myospike.base.arrays import Ints
from myospike.base.errors import MyospikeError
from myospike.base.notices import discard
from myospike.chip import image, layout, wire
from myospike.chip.line import Line
from myospike.chip.wire import Packet, Reply, Request, State
from myospike.model import Model
from myospike.model.decisions import Lessons, Trace

_TRIES = (wire.BAUD, *wire.BAUDS)  # until a chip has answered, each is at this baud rate
_GREETING_S = 1.5  # twice the time between a working chip's announcements
_CURE = "Write it with `myospike program`."
_CALIBRATED = (
    "A calibration on the board outlasts programming the same model again. `myospike calibrate "
    "--port` reads it with --read, and replaces it with --data."
)


class Host:
    """Repeats a request that is not answered in ``patience_s``. Unless ``paced``, it sends samples
    as fast as the line takes them, which suits only a simulator."""

    def __init__(self, line: Line, patience_s: float = 1, *, paced: bool = True) -> None:
        self.line, self._patience_s, self.paced = line, patience_s, paced
        self.parser = wire.Parser()
        self._number, self._met, self._sure_s = 0, False, line.now_s()

    def send(self, frame: bytes) -> None:
        """Sends a frame, to a chip on either clock."""
        self.line.send(wire.WAKE + frame)

    def listen(self, wait_s: float = 0) -> list[Packet]:
        """The packets that have arrived, after a wait of at most ``wait_s``.

        A chip on its internal clock is silent after a reset, and unreadable after a large drift.
        So one from which nothing whole comes is greeted.
        """
        packets = self.parser.feed(self.line.receive(wait_s))
        if packets:
            self._sure_s = self.line.now_s()
        elif wait_s and self.line.now_s() - self._sure_s > _GREETING_S:
            self.send(wire.GREETING)
            self._sure_s = self.line.now_s()
        return packets

    def ask(
        self, kind: Request, words: Ints | None = None, *, heard: Callable[[Packet], None] = discard
    ) -> State:
        """Makes a request, and gives the state after it. Other packets are only ``heard``."""
        self._number = (self._number + 1) % 256
        for baud in _TRIES:
            if not self._met:
                self.line.tune(baud)
            self._sure_s = self.line.now_s()
            self.send(wire.request(kind, self._number, words))
            deadline = self.line.now_s() + self._patience_s
            while (left := deadline - self.line.now_s()) > 0:
                answer = None
                for packet in self.listen(left):
                    if (packet.kind, packet.number) == (Reply.ANSWER, self._number):
                        answer = answer or packet.state
                    else:
                        heard(packet)
                if answer:
                    self._met = True
                    return answer
        cause = {
            Request.ERASE: "A build with --weights bram cannot be updated over the UART.",
            Request.SOURCE: "Was it built with --adc?",
            Request.CALIBRATE: "Was it built with --button?",
        }.get(kind, "Check the cable, and that the bitstream is programmed.")
        raise MyospikeError(f"The chip on {self.line.name} does not answer. {cause}")

    def check(self, model: Model, state: State) -> None:
        """Refuses a chip that does not hold this model."""
        if not state.status.has_model:
            raise MyospikeError(f"On {self.line.name}, {state.status.meaning}. {_CURE}")
        if state.identity != image.identity(model):
            raise MyospikeError(f"The chip on {self.line.name} holds another model. {_CURE}")

    def run(
        self, model: Model, samples: Ints, *, spikes: bool = False, lessons: Lessons | None = None
    ) -> Trace:
        """The ``board`` backend: replays samples at the model's rate."""
        if spikes:
            raise MyospikeError("A board does not send its spikes. Use --backend rtl.")
        self.check(model, self.ask(Request.RESTART))
        if model.head:
            held = self._play(model, samples[:0], None).weights
            if held is None or not np.array_equal(held, model.head.weights):
                raise MyospikeError(
                    f"The chip on {self.line.name} has other readout weights than this model: one "
                    "of them has learned or been calibrated since. "
                    + (_CALIBRATED if model.calibration else _CURE)
                )
            self.ask(Request.RESTART)
        return self._play(model, samples, lessons)

    def stream(
        self, frames: Iterable[tuple[Request, int, Ints]], rate_hz: float, first: int = 0
    ) -> list[Packet]:
        """Sends frames, each at its sample's time, and gives what came back meanwhile.

        ``first`` is the number of samples that the chip has had since its restart.
        """
        line, period_s, packets = self.line, 1 / rate_hz, []
        start = line.now_s()
        for kind, number, words in frames:
            # After a hold-up the schedule slips, since a burst could overrun the chip.
            start = max(start, line.now_s() - (number + 1) * period_s)
            while self.paced and (left := start + number * period_s - line.now_s()) > 1e-6:
                packets += self.listen(left)
            self.send(wire.request(kind, first + number, words))
            packets += self.listen()
        return packets

    def _play(self, model: Model, samples: Ints, lessons: Lessons | None) -> Trace:
        line = self.line
        packets = self.stream(wire.script(model, samples, lessons), model.input.rate_hz)
        ends = model.decision_samples(len(samples))
        wanted = len(ends) * wire.decision_frames(model) + (model.outputs if model.head else 0)
        heard, deadline = sum(not p.state for p in packets), line.now_s() + self._patience_s
        while heard < wanted and (left := deadline - line.now_s()) > 0:
            packets += (new := self.listen(left))
            if answers := sum(not packet.state for packet in new):
                heard, deadline = heard + answers, line.now_s() + self._patience_s
        return wire.trace(model, ends, packets)

    def update(self, content: bytes, progress: Callable[[int, int], None] = discard) -> None:
        """Writes an image to the idle slot, proves it by loading it, and then writes the other.

        At every moment one slot is whole, so a loss of power leaves the old model or the new.
        """
        padded = content + b"\xff" * (-len(content) % layout.CHUNK_BYTES)
        chunks = np.frombuffer(padded, ">i2").reshape(-1, layout.CHUNK_BYTES // 2)
        state = self.ask(Request.ASK)
        for turn, slot in enumerate((1 - state.slot, state.slot)):
            for index, chunk in enumerate(chunks):
                place = np.array([slot * layout.SLOT_BYTES // layout.CHUNK_BYTES + index])
                if index * layout.CHUNK_BYTES % layout.SECTOR_BYTES == 0:
                    self._store(Request.ERASE, place, slot)
                self._store(Request.WRITE, np.append(place, chunk), slot)
                progress(turn * len(chunks) + index + 1, 2 * len(chunks))
            loaded = self.ask(Request.LOAD, np.array([slot]))
            if not (loaded.status.has_model and loaded.slot == slot):
                kept = "the new model from its other slot" if turn else "what it had"
                raise MyospikeError(
                    f"The chip on {self.line.name} refused the image, and runs {kept}. A model of "
                    "another size, or a newer ready, needs its own bitstream: to build that, run "
                    "`myospike program` without --port. "
                    "A board with a hand needs --hand, and one with a button --button. "
                    "If all is the same, the flash is faulty."
                )

    def _store(self, kind: Request, words: Ints, slot: int) -> None:
        state = self.ask(kind, words)
        if state.status.has_model and state.slot == slot:  # it never writes the slot that it runs
            raise MyospikeError(
                f"The chip on {self.line.name} was reset during the update. Run it again."
            )
