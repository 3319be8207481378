"""A wearer at a simulated board: its electrodes, its button and its LEDs."""

from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from myospike.base.arrays import Ints
from myospike.chip import adc as converters
from myospike.chip import wire
from myospike.chip.adc import Adc
from myospike.chip.firmware.main import LONG_PRESS_S
from myospike.chip.firmware.messages import Outcome, Topic
from myospike.chip.wire import Packet, Reply, Request
from myospike.golden.encoder.scaler import scale
from myospike.model import Model
from myospike.model.hand import Hand
from myospike.model.trials import Script, Trial
from myospike_sim.board import SimulatedBoard
from myospike_sim.models.ads import Ads
from myospike_sim.models.peripheral import require
from myospike_sim.terminal import STARTED_S, electrodes

_CODES = 1 << converters.MCP_BITS
_RAIL = _CODES >> converters.RAIL_BITS + 1  # codes at each end that the chip takes for a fault
_LATE = 0.85  # of a sample's period: the chip has dealt with its conversion, and none is due yet
_PATIENCE_S = 20
_GLIMMER = 100  # cycles of light that no eye would see


class Wearer:
    """Lets time pass a sample at a time. With no converter, the samples go over the UART.

    Signals are given as the model's samples. What the processor gets of them, through the
    converter and the scaler, is ``received``.
    """

    def __init__(
        self,
        model: Model,
        adc: Adc | None,
        hand: Hand | None = None,
        board: str = "icebreaker",
        **options: Any,
    ) -> None:
        self.model, self._adc = model, adc
        self._zero = np.zeros(len(model.input.channels), np.int64)
        self._converters = electrodes(model, adc, np.array([model.input.offsets])) if adc else []
        self._put(self._zero)
        self.bench = SimulatedBoard(
            model, board, adc=adc, adcs=self._converters, hand=hand, button=True, **options
        )
        self.packets: list[Packet] = []
        self._read = 0  # of those packets
        self._started()

    def _started(self) -> None:
        """Waits until the converter works, and then for the moment between two conversions."""
        rig, rate_hz = self.bench.rig, self.model.input.rate_hz
        self._rows: list[Ints] = []
        self.times: list[float] = []  # at which each sample had been dealt with
        self._period_s = 1 / rate_hz
        if self._adc:
            self._period_s = self._adc.front_end(self.model).period / rig.clock_hz or 1 / rate_hz
            rig.wait(STARTED_S[self._adc.name])
            before = self._converters[0].converted
            while self._converters[0].converted == before:
                rig.wait(self._period_s / 20)
            rig.wait(_LATE * self._period_s)
        self._origin_s = rig.now_s()
        self.bench.host.listen()
        self.feed([self._zero])

    def resume(self) -> None:
        """Goes on from now, after time has passed with no samples."""
        self._origin_s = self.bench.rig.now_s() - len(self._rows) * self._period_s

    def _put(self, sample: Ints) -> Ints:
        """Puts a sample on the electrodes, and gives the counts that will be read."""
        if not self._adc:
            return sample
        scaling = self.model.input
        counts = self._adc.counts(self.model, sample / np.array(scaling.scales) + scaling.offsets)
        for index, converter in enumerate(self._converters):
            if isinstance(converter, Ads):
                converter.counts = counts[None, index * converters.CHANNELS :][
                    :, : converters.CHANNELS
                ]
            else:  # the sensor saturates just short of the rails
                codes = (counts >> converters.MCP_SHIFT) + _CODES // 2 * (not scaling.envelope)
                codes = codes.clip(_RAIL * (not scaling.envelope), _CODES - _RAIL - 1)
                converter.volts = (codes[None] + 0.5) * converters.MCP_MICROVOLTS / 1e6 / _CODES
                counts = codes << converters.MCP_SHIFT
        return counts

    def feed(self, samples: Iterable[Ints]) -> list[Packet]:
        """Gives what the chip sent meanwhile."""
        rig, heard = self.bench.rig, []
        for sample in samples:
            if not self._adc:
                rig.queue(wire.request(Request.SAMPLE, len(self._rows), sample))
            self._rows.append(self._put(sample))
            rig.wait(self._origin_s + len(self._rows) * self._period_s - rig.now_s())
            self.times.append(rig.now_s())
            heard += self.bench.host.listen()
        self.packets += heard
        return heard

    @property
    def received(self) -> Ints:
        """By the golden model of the scaler, since the power last came on."""
        rows, adc = np.array(self._rows), self._adc
        return scale(rows, adc.scales(self.model), adc.offsets(self.model)) if adc else rows

    @property
    def lights(self) -> tuple[bool, bool]:
        """Green and red."""
        return not self.bench.rig.pins.led, not self.bench.rig.pins.red

    def flashes(self, signal: Ints) -> tuple[bool, bool]:
        """Whether green and red are lit at all, while this signal goes on."""
        pins = self.bench.rig.pins
        green, red = pins.green_cycles, pins.red_cycles
        self.feed(signal)
        return pins.green_cycles > green + _GLIMMER, pins.red_cycles > red + _GLIMMER

    def press(self, seconds: float, signal: Ints | None = None) -> None:
        """A press and a release that both bounce, while this signal goes on."""
        pins, rate_hz = self.bench.rig.pins, self.model.input.rate_hz
        bounces = [False, True] * max(round(0.005 * rate_hz), 1)
        levels = [*bounces, *[False] * round(seconds * rate_hz), *bounces]
        levels += [True] * max(round(0.04 * rate_hz), 4)
        for level, sample in zip(levels, cycle([self._zero] if signal is None else signal)):
            pins.button = level
            self.feed([sample])

    def _await(self, *topics: Topic) -> Sequence[int]:
        """The next report of these kinds, which may have come already."""
        for _ in range(round(_PATIENCE_S * self.model.input.rate_hz)):
            while self._read < len(self.packets):
                packet, self._read = self.packets[self._read], self._read + 1
                if packet.kind == Reply.CALIBRATION and packet.words[0] in topics:
                    return packet.words
            self.feed([self._zero])
        raise AssertionError("the chip gave no prompt")

    def calibrate(self, trials: Sequence[Trial]) -> tuple[Outcome, Sequence[int], Script]:
        """Presses the button, and makes each class's trials in turn while the green LED is lit.

        Gives the outcome, the chip's findings, and the script that it has been played.
        """
        settings = self.model.calibration
        assert settings
        own = [cycle([t for t in trials if t.label == n]) for n in range(self.model.outputs)]
        length, played = settings.decisions * self.model.hop * self.model.decimation, []
        self._read = len(self.packets)
        self.press(LONG_PRESS_S + 0.3)
        while (words := self._await(Topic.NOW, Topic.OUTCOME))[0] == Topic.NOW:
            while not self.lights[0]:
                self.feed([self._zero])
            require(self.lights[1] == (words[1] == 0), "the red LED did not tell rest")
            played.append((words[1], len(self._rows)))
            self.feed(np.resize(next(own[words[1]]).samples, (length, len(self._zero))))
        received = self.received
        found = [Trial(label, received[at : at + length], settings.skipped) for label, at in played]
        return Outcome(words[1]), words[2:], Script(found[:1], found[1:])

    def cut_power(self) -> None:
        """Takes the power away, gives it back, and waits until the converter works again."""
        self._put(self._zero)
        self.bench.reboot()
        self._started()

    def since_restart(self) -> Ints:
        """Rests until a decision, whose number tells when the processor started. Gives its samples.

        It must have had nothing but zeros before the first sample that was fed.
        """
        period = self.model.hop * self.model.decimation
        for _ in range(round(_PATIENCE_S * self.model.input.rate_hz)):
            for packet in self.feed([self._zero]):
                if packet.kind in wire.DECIDED:
                    count = (packet.number + 1) * period
                    return np.pad(self.received, ((count, 0), (0, 0)))[-count:]
        raise AssertionError("the chip made no decision")
