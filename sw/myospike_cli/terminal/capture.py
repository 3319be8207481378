"""Recording labelled training data from a board's electrodes, with prompts."""

import csv
import io
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from myospike import files
from myospike.arrays import Ints
from myospike.chip.adc import RAW_WORDS_PER_SECOND, FrontEnd
from myospike.chip.host import Host
from myospike.chip.wire import Packet, Reply, Request, Source, Status
from myospike.errors import MyospikeError
from myospike.model import Classes, Model
from myospike.recordings.recording import may_be_rest, numbered
from myospike_cli import output
from myospike_cli.terminal import screen

REST = "rest"
_REACTION_S = 0.3  # from a prompt to the muscles; a label starts that much after its prompt
_SILENT_S = 5
_LOUD_MICROVOLTS = 500


def names(gestures: str | None, model: Model | None) -> list[str]:
    """The gestures to prompt for: the user's, or else the model's. Rest comes between them."""
    found = [name.strip() for name in (gestures or "").split(",") if name.strip()]
    if not found and model and isinstance(model.readout, Classes):
        found = list(model.readout.names[1:])
    if not (found := [name for name in found if not may_be_rest(name)]):
        raise MyospikeError("Name the gestures to record, as in --gestures fist,open,pinch.")
    return found


class Capture:
    """Collects trials: a rest, then a gesture. One with a gap or a fault in it starts again."""

    def __init__(
        self, front_end: FrontEnd, gestures: Sequence[str], repetitions: int, hold_s: float
    ) -> None:
        self._front_end, self._held = front_end, round(hold_s * front_end.rate_hz)
        self._reaction = round(_REACTION_S * front_end.rate_hz)
        self.plan = [(name, number + 1) for number in range(repetitions) for name in gestures]
        self.trials: list[Ints] = []
        self.repeated, self._status = 0, ""
        self._rows: list[tuple[int, ...]] = []
        self._latest: Packet | None = None

    def take(self, packet: Packet) -> None:
        """Notes a packet."""
        latest, spoiled = self._latest, False
        if state := packet.state:
            spoiled = state.status != Status.RECORDING
            self._status = (
                screen.status(state, len(latest.words) if latest else 0) if spoiled else ""
            )
        elif packet.kind == Reply.RAW:
            if len(packet.words) * self._front_end.rate_hz > RAW_WORDS_PER_SECOND:
                raise MyospikeError(
                    f"The UART cannot carry {len(packet.words)} raw channels at "
                    f"{self._front_end.rate_hz} Hz. Program it for 1,000 Hz or 8 channels."
                )
            expected = ((latest.number + 1) % 256, latest.lost) if latest else None
            spoiled = bool(self._status) or expected not in (None, (packet.number, packet.lost))
            self._rows.append(packet.words)
            self._latest = packet
        if spoiled:
            self.repeated += len(self._rows) > self._reaction
            self._rows.clear()
        elif len(self._rows) == 2 * self._held + self._reaction and len(self.trials) < len(
            self.plan
        ):
            self.trials.append(np.array(self._rows[self._reaction :]))
            self._rows.clear()

    def rows(self) -> dict[str, str]:
        """The lines of the screen."""
        number = min(len(self.trials), len(self.plan) - 1)
        name, taken = self.plan[number][0], len(self._rows)
        acting = taken >= self._held
        found = {
            "Now": name.upper() if acting else f"{REST}; next is {name}",
            "Trial": self._status or f"{number + 1} of {len(self.plan)}",
            "Time": screen.bar(taken / self._held - acting),
        }
        recent = np.array(self._rows[-self._front_end.rate_hz // 10 :] or [()], float)
        for index, level in enumerate(recent.std(axis=0) * self._front_end.device.microvolts):
            found[f"emg{index + 1}"] = f"{screen.bar(level / _LOUD_MICROVOLTS)} {level:5.0f} µV"
        return found

    def table(self) -> bytes:
        """The finished trials as CSV, in microvolts."""
        text, rate_hz = io.StringIO(), self._front_end.rate_hz
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["time", *numbered("emg", self.trials[0].shape[1]), "label", "repetition"])
        for number, (trial, (name, repetition)) in enumerate(
            zip(self.trials, self.plan, strict=False)
        ):
            for index, row in enumerate(trial * self._front_end.device.microvolts):
                label = output.as_text(name) if index >= self._held else REST
                time = (number * len(trial) + index) / rate_hz
                writer.writerow([f"{time:.4f}", *(f"{x:.3f}" for x in row), label, repetition])
        return text.getvalue().encode()


def record(
    host: Host, path: Path, gestures: Sequence[str], repetitions: int, hold_s: float
) -> dict[str, Any]:
    """Records until the plan is done. If it is cut short, the finished trials are still saved."""
    state = host.ask(Request.ASK)
    if not (front_end := FrontEnd.from_code(state.front_end)) or not state.status.has_model:
        raise MyospikeError("This board cannot record. Run `myospike program --adc ads1299` first.")
    capture, now = Capture(front_end, gestures, repetitions, hold_s), host.line.now_s
    host.ask(Request.SOURCE, np.array([Source.RAW]))
    try:
        with suppress(KeyboardInterrupt), screen.screen() as draw:
            heard_s = drawn_s = now()
            while len(capture.trials) < len(capture.plan):
                for packet in host.listen(0.05):
                    capture.take(packet)
                    heard_s = now()
                if now() - heard_s > _SILENT_S:
                    raise MyospikeError(
                        f"The board fell silent after {len(capture.trials)} trials."
                    )
                if now() - drawn_s > 0.03:
                    drawn_s = now()
                    draw(capture.rows())
    finally:
        if capture.trials:
            files.write_file(path, capture.table())
            output.notify(f"Wrote {len(capture.trials)} trials to {path}.")
    host.ask(Request.SOURCE, np.array([Source.ELECTRODES]))
    return {
        "trials": len(capture.trials),
        "repeated": capture.repeated,
        "rate_hz": front_end.rate_hz,
    }
