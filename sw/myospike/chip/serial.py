"""The ``board`` backend: a chip behind a serial port."""

import time

import serial

from myospike.arrays import Ints
from myospike.chip import wire
from myospike.decisions import Lessons, Trace
from myospike.errors import MyospikeError
from myospike.model import Model

_CURES = {
    wire.Status.NO_IMAGE: "its flash holds no model",
    wire.Status.OTHER_BUILD: "the model in its flash was made for another bitstream",
    wire.Status.BAD_CHECKSUM: "the model in its flash is damaged",
}


class Board:
    """Speaks the wire protocol. It gives up on a chip that is silent for ``patience_s``."""

    def __init__(self, port: str, patience_s: float = 2, *, paced: bool = True) -> None:
        self._name, self._patience_s, self._paced = port, patience_s, paced
        self._parser = wire.Parser()
        self._packets: list[wire.Packet] = []
        try:
            self._port = serial.Serial(port, wire.BAUD, timeout=0.01, write_timeout=patience_s)
        except (serial.SerialException, ValueError) as error:
            raise MyospikeError(f"Cannot open the port {port}: {error}") from error

    def close(self) -> None:
        """Frees the port."""
        self._port.close()

    def restart(self, *, factory: bool = False) -> None:
        """Clears the chip's state. ``factory`` also forgets all that it has learned."""
        self._exchange(b"")
        self._packets.clear()
        self._exchange(wire.request(wire.Request.FACTORY if factory else wire.Request.RESTART))
        self._wait_for(1)
        statuses = [p.words[0] for p in self._packets if p.kind == wire.Reply.STATUS]
        self._packets.clear()
        if not statuses:
            raise MyospikeError(f"No chip answers on {self._name}. Is the bitstream programmed?")
        if statuses[-1] != wire.Status.READY:
            reason = _CURES.get(statuses[-1], f"it reports status {statuses[-1]}")  # type: ignore[call-overload]
            raise MyospikeError(f"The chip on {self._name} cannot run: {reason}. Program it again.")

    def run(self, model: Model, samples: Ints, *, lessons: Lessons | None = None) -> Trace:
        """Replays samples at the model's rate, from the weights that the chip has now."""
        self.restart()
        start = time.monotonic()
        for kind, number, words in wire.script(model, samples, lessons):
            if self._paced:
                # After a hold-up the schedule slips, since a burst could overrun the chip.
                start = max(start, time.monotonic() - (number + 1) / model.input.rate_hz)
                time.sleep(max(start + number / model.input.rate_hz - time.monotonic(), 0))
            self._exchange(wire.request(kind, number, words))
        ends = model.decision_samples(len(samples))
        self._wait_for(len(ends) + (model.outputs if model.head else 0))
        return wire.trace(model, ends, self._packets)

    def _exchange(self, frame: bytes, at_least: int = 0) -> None:
        try:
            self._port.write(frame)
            self._packets += self._parser.feed(
                self._port.read(max(self._port.in_waiting, at_least))
            )
        except OSError as error:
            raise MyospikeError(f"The port {self._name} failed: {error}") from error

    def _wait_for(self, packets: int) -> None:
        heard, deadline = -1, 0.0
        while len(self._packets) < packets:
            if len(self._packets) > heard:
                heard, deadline = len(self._packets), time.monotonic() + self._patience_s
            elif time.monotonic() > deadline:
                return
            self._exchange(b"", at_least=1)
