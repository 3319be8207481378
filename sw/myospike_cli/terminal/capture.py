"""Recording gestures, or everyday activity, from a board's electrodes, with prompts."""

import csv
import io
import math
from collections.abc import Callable, Sequence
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
BACKGROUND_S = 300
_TAKE_S = 5  # of background; a fault costs only the take that it falls in
_ACTIVITIES = ("walk about", "type", "write", "use a phone", "carry and handle things")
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

    unit = "trials"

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
            self.repeated += len(self._rows) > _REACTION_S * self._front_end.rate_hz
            self._rows.clear()
        elif len(self._rows) == 2 * self._held + self._reaction and len(self.trials) < len(
            self.plan
        ):
            self.trials.append(np.array(self._rows[self._reaction :]))
            self._rows.clear()

    def _prompt(self) -> dict[str, str]:
        number = min(len(self.trials), len(self.plan) - 1)
        name, taken = self.plan[number][0], len(self._rows)
        acting = taken >= self._held
        return {
            "Now": name.upper() if acting else f"{REST}; next is {name}",
            "Trial": self._status or f"{number + 1} of {len(self.plan)}",
            "Time": screen.bar(taken / self._held - acting),
        }

    def _truth(self, number: int, index: int) -> dict[str, str | int]:
        """The columns after the signal, for one row of one trial."""
        name, repetition = self.plan[number]
        label = output.as_text(name) if index >= self._held else REST
        return {"label": label, "repetition": repetition}

    def rows(self) -> dict[str, str]:
        """The lines of the screen."""
        found = self._prompt()
        recent = np.array(self._rows[-self._front_end.rate_hz // 10 :] or [()], float)
        for index, level in enumerate(recent.std(axis=0) * self._front_end.device.microvolts):
            found[f"emg{index + 1}"] = f"{screen.bar(level / _LOUD_MICROVOLTS)} {level:5.0f} µV"
        return found

    def table(self) -> bytes:
        """The finished trials as CSV, in microvolts."""
        text, rate_hz = io.StringIO(), self._front_end.rate_hz
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["time", *numbered("emg", self.trials[0].shape[1]), *self._truth(0, 0)])
        for number, trial in enumerate(self.trials):
            for index, row in enumerate(trial * self._front_end.device.microvolts):
                truth = self._truth(number, index).values()
                time = (number * len(trial) + index) / rate_hz
                writer.writerow([f"{time:.4f}", *(f"{x:.3f}" for x in row), *truth])
        return text.getvalue().encode()


class Everyday(Capture):
    """Collects activity in which nothing should move, as short takes that follow one another."""

    unit = "takes"

    def __init__(self, front_end: FrontEnd, seconds: float) -> None:
        takes = math.ceil(seconds / _TAKE_S)
        activities = [_ACTIVITIES[take * len(_ACTIVITIES) // takes] for take in range(takes)]
        super().__init__(front_end, activities, 1, seconds / takes / 2)
        self._reaction = 0

    def _prompt(self) -> dict[str, str]:
        done = (len(self.trials) + len(self._rows) / (2 * self._held)) / len(self.plan)
        activity, _ = self.plan[min(len(self.trials), len(self.plan) - 1)]
        return {
            "Now": activity.upper(),
            "Mind": self._status or "Use the arm as on any day, but make none of the gestures.",
            "Time": screen.bar(done),
        }

    def _truth(self, number: int, index: int) -> dict[str, str | int]:
        return {}


def record(host: Host, path: Path, planned: Callable[[FrontEnd], Capture]) -> dict[str, Any]:
    """Records until the plan is done. If it is cut short, the finished trials are still saved."""
    state = host.ask(Request.ASK)
    if not (front_end := FrontEnd.from_code(state.front_end)) or not state.status.has_model:
        raise MyospikeError("This board cannot record. Run `myospike program --adc ads1299` first.")
    capture, now = planned(front_end), host.line.now_s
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
                        f"The board fell silent after {len(capture.trials)} {capture.unit}."
                    )
                if now() - drawn_s > 0.03:
                    drawn_s = now()
                    draw(capture.rows())
    finally:
        if capture.trials:
            files.write_file(path, capture.table())
            output.notify(f"Wrote {len(capture.trials)} {capture.unit} to {path}.")
    host.ask(Request.SOURCE, np.array([Source.ELECTRODES]))
    return {
        capture.unit: len(capture.trials),
        "repeated": capture.repeated,
        "rate_hz": front_end.rate_hz,
    }
