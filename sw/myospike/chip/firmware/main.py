"""The firmware's course: events, the button, the host's orders, the prompts and the LEDs."""

import zlib
from collections.abc import Mapping, Sequence

import numpy as np

from myospike.chip import layout
from myospike.chip.capacity import Capacity
from myospike.chip.firmware import record
from myospike.chip.firmware.assembler import Assembler, Value, sense
from myospike.chip.firmware.fitting import Fitting
from myospike.chip.firmware.machine import (
    BLOCK,
    DRAFT,
    RECORD,
    SUMS,
    Flag,
    Lights,
    Mode,
    Port,
    Pulse,
    Sense,
)
from myospike.chip.firmware.messages import COMMAND, Order, Outcome, Topic
from myospike.chip.firmware.storage import Storage
from myospike.chip.layout import Memory
from myospike.model import Model
from myospike.model import arithmetic as ar

LONG_PRESS_S, UNDO_PRESS_S, DEBOUNCE_S = 1.5, 6, 0.03
_TICK_S = ar.TICK_CYCLES / ar.CLOCK_HZ
_BLINK, _BREATH = 2, 5  # ticks
_FLICKERS = 10  # of the green LED, for a calibration that is kept
_DARK = Lights.SHOWING
_GREEN, _RED = _DARK | Lights.GREEN, _DARK | Lights.RED
_RECORDING = Mode.CALIBRATING | Mode.STEPPING
_PAUSED = _RECORDING | Mode.DISCARDING


def firmware(model: Model, memories: Mapping[Memory, Sequence[int]]) -> list[int]:
    """The program for a model whose memories hold these words."""
    whole = np.concatenate([*memories.values()]).astype(">u2").tobytes()
    stamp, seed = divmod(zlib.crc32(whole) >> 1, 1 << layout.WORD_BITS)  # never an erased word
    asm = Assembler()
    storage = Storage(asm, record.length(model), stamp, seed)
    return asm.assemble(
        _Program(asm, model, storage, [stamp, 0, *record.tables(model, memories)]).start
    )


def _field(name: str) -> int:
    """The mask of one of a command's fields."""
    return COMMAND.pack(**{name: (1 << COMMAND.fields[name]) - 1})


class _Program:
    """A routine that is jumped to never returns, so a press or an order ends what was going on."""

    def __init__(
        self, asm: Assembler, model: Model, storage: Storage, programmed: list[int]
    ) -> None:
        self._programmed = programmed  # the first record, up to its weights
        self._asm, self._model, self._storage = asm, model, storage
        self._fitting = Fitting(asm, model)
        self._booted, self._mode, self._flags, self._command = asm.variables(4)
        self._under_way, self._resting, self._outcome = asm.variables(3)
        self._label, self._phase, self._skipped, self._decided = asm.variables(4)
        self._pressed, self._changing, self._held, self._used = asm.variables(4)
        self._ticks, self._blinks, self._light = asm.variables(3)

    def start(self) -> None:
        """After the model has been loaded, and again after each restart by the host."""
        asm = self._asm
        with asm.when(~self._booted):
            asm.set(self._booted, 1)
            start, address, words = record.segments(self._model)[Memory.WEIGHTS]
            asm.copy(start, asm.array(self._programmed), RECORD)
            asm.copy(words, address, RECORD + start)
            asm.call(self._storage.restore)
            asm.call(self._resume)
        asm.jump(self._cancel)

    def _idle(self) -> None:
        self._asm.output(Port.LIGHTS, 0)
        with self._asm.forever():
            self._asm.call(self._wait)

    def _set_mode(self, mode: int) -> None:
        self._asm.set(self._mode, mode)
        self._asm.output(Port.MODE, Value([]))

    def _wait(self) -> None:
        """Sleeps until an event, and deals with it."""
        asm, flags = self._asm, self._flags
        asm.output(Port.MODE, self._mode)
        with asm.when(self._pressed + self._changing), asm.when(~self._mode):
            asm.output(Port.MODE, Mode.STEPPING)
        asm.output(Port.PULSE, Pulse.WAIT)
        asm.set(flags, sense(Sense.FLAGS))
        asm.output(Port.PULSE, flags & (Flag.TICK | Flag.SAMPLE))
        with asm.when(self._under_way), asm.when(flags & Flag.FAULT):
            self._end_with(Outcome.FAULT)
        with asm.when(flags & Flag.TICK), asm.when(self._pressed), asm.when(~self._used):
            self._time_press()
        with asm.when(flags & Flag.SAMPLE):
            with asm.when(self._mode.equals(_RECORDING)):
                self._count_sample()
            asm.call(self._debounce)
        asm.jump(self._obey, flags & Flag.COMMAND)

    def _time_press(self) -> None:
        asm = self._asm
        with asm.when(self._held < round(UNDO_PRESS_S / _TICK_S)):
            asm.set(self._held, self._held + 1)
        for seconds, lights in ((LONG_PRESS_S, _RED), (UNDO_PRESS_S, _RED | _GREEN)):
            with asm.when(self._held >= round(seconds / _TICK_S)):
                asm.output(Port.LIGHTS, lights)

    def _debounce(self) -> None:
        """A level counts once it has lasted. A press cancels at once; all else acts on release."""
        asm, changing = self._asm, self._changing
        with asm.when((self._flags & Flag.BUTTON).equals(self._pressed)):
            asm.set(changing, 0)
            asm.leave()
        asm.set(changing, changing + 1)
        with asm.when(changing < max(round(DEBOUNCE_S * self._model.input.rate_hz), 2)):
            asm.leave()
        asm.set(changing, 0)
        asm.set(self._pressed, self._pressed ^ Flag.BUTTON)
        with asm.when(self._pressed):
            asm.set(self._held, 0)
            asm.set(self._used, self._under_way)
            asm.jump(self._cancel)
        with asm.when(~self._used):
            asm.jump(self._undo, self._held >= round(UNDO_PRESS_S / _TICK_S))
            asm.jump(self._prompt, self._held >= round(LONG_PRESS_S / _TICK_S))
            asm.output(Port.PULSE, Pulse.SLEEP)

    def _count_sample(self) -> None:
        asm = self._asm
        asm.set(self._phase, self._phase - 1)
        with asm.when(~self._phase):
            asm.set(self._phase, self._model.hop * self._model.decimation)
            with asm.when(self._decided >= self._skipped):
                asm.call(self._fitting.add_decision)
            asm.set(self._decided, self._decided + 1)

    def _obey(self) -> None:
        """The answer to REST and TRIAL waits until the chip is ready for their samples."""
        asm, command, order = self._asm, self._command, self._asm.variable()
        asm.set(command, sense(Sense.COMMAND))
        asm.set(order, command & _field("order"))

        def given(own: Order) -> Value:
            return order ^ COMMAND.pack(order=own)

        with asm.when(order >= COMMAND.pack(order=Order.REST)):
            with asm.when(self._under_way), asm.when(given(Order.FINISH)):
                asm.set(self._skipped, command & _field("skipped"))
                asm.set(self._label, command & _field("label"))
                with asm.when(given(Order.REST)):
                    asm.call(self._leave_rest)
                with asm.when(~given(Order.REST)):
                    asm.set(self._resting, 1)
                asm.set(self._fitting.block, self._label + SUMS)
                asm.call(self._record)
            asm.output(Port.PULSE, Pulse.COMMAND)
            with asm.when(self._under_way):
                asm.jump(self._finish, ~given(Order.FINISH))
            asm.jump(self._idle)
        asm.output(Port.PULSE, Pulse.COMMAND)
        asm.jump(self._prompt, ~given(Order.PROMPT))
        asm.jump(self._undo, ~given(Order.UNDO))
        asm.jump(self._cancel, ~given(Order.CANCEL))
        with asm.when(~given(Order.BEGIN)):
            asm.call(self._begin)
            asm.jump(self._idle)
        self._set_mode(_PAUSED)
        self._send(Topic.RECORD, RECORD, record.length(self._model))
        asm.call(self._resume)
        asm.jump(self._idle)

    def _send(self, topic: Topic, start: int, words: int, *first: Value) -> None:
        asm = self._asm
        asm.output(Port.SEND, topic)
        for word in first:
            asm.output(Port.SEND, word)
        with asm.sweep(words - 1, start) as (place,):
            asm.output(Port.SEND, place.target)
        asm.output(Port.SEND_LAST, place.target)

    def _begin(self) -> None:
        """The calibration that was programmed is saved first, so that there is a way back to it."""
        asm, fitting = self._asm, self._fitting
        with asm.when(~self._storage.newest):
            asm.call(self._storage.save)
        self._set_mode(_PAUSED)
        asm.set(self._under_way, 1)
        asm.set(self._resting, 0)
        asm.set(self._command, 0)
        asm.call(self._forget_findings)
        asm.copy(record.length(self._model), RECORD, DRAFT)
        asm.call(fitting.clear)
        self._apply(RECORD, Memory.SOURCES)
        # A lead that is off must not stop the samples, or its channel could never be left out.
        asm.output(Port.TABLE, Memory.SETTINGS)
        asm.fill(asm.variable(record.segments(self._model)[Memory.SETTINGS].address).target, -1)

    def _forget_findings(self) -> None:
        asm, fitting = self._asm, self._fitting
        asm.set(fitting.refused, 0)
        with asm.sweep(fitting.finding_count, fitting.findings) as (finding,):
            asm.set(finding.target, 0)

    def _record(self) -> None:
        """Starts a trial, with the next sample."""
        asm = self._asm
        self._set_mode(_RECORDING)
        asm.set(self._phase, self._model.hop * self._model.decimation)
        asm.set(self._decided, 0)
        asm.output(Port.PULSE, Pulse.RESTART | Pulse.SAMPLE)

    def _leave_rest(self) -> None:
        """Sets the floors, if the trials so far were for that."""
        asm = self._asm
        with asm.when(self._resting):
            asm.set(self._resting, 0)
            self._set_mode(_PAUSED)
            asm.call(self._fitting.set_floors)
            asm.call(self._fitting.clear)
            self._apply(DRAFT, Memory.SOURCES)

    def _apply(self, start: int, *memories: Memory) -> None:
        asm, segments = self._asm, record.segments(self._model)
        for memory in memories:
            offset, address, words = segments[memory]
            asm.output(Port.TABLE, Capacity.of(self._model, button=True).numbers[memory])
            with asm.sweep(words, start + offset, address) as (source, target):
                asm.fill(target.target, source.target)

    def _resume(self) -> None:
        """Decodes again, with the calibration in force."""
        self._apply(RECORD, *record.segments(self._model))
        self._asm.set(self._under_way, 0)
        self._set_mode(0)
        self._asm.output(Port.PULSE, Pulse.RESTART)

    def _prompt(self) -> None:
        """Rest for the floors, and then rounds of rest and each gesture."""
        asm, block, settings = self._asm, self._fitting.block, self._model.calibration
        assert settings
        asm.call(self._begin)
        asm.set(self._skipped, settings.skipped)
        asm.set(self._label, 0)
        asm.set(block, SUMS)
        asm.call(self._trial)
        asm.set(self._resting, 1)
        asm.call(self._leave_rest)
        with asm.sweep(settings.rounds):
            asm.set(block, SUMS)
            with asm.sweep(self._model.outputs, 0) as (label,):
                asm.set(self._label, label)
                asm.call(self._trial)
                asm.set(block, block + BLOCK)
        asm.jump(self._finish)

    def _trial(self) -> None:
        """Red blinks the gesture's number. Then green means hold it, and both LEDs mean rest."""
        asm, settings = self._asm, self._model.calibration
        assert settings
        asm.output(Port.SEND, Topic.NEXT)
        asm.output(Port.SEND_LAST, self._label)
        self._show(_DARK, _BREATH)
        with asm.when(self._label):
            self._blink(_RED, self._label)
        self._show(_DARK, _BREATH)
        asm.output(Port.SEND, Topic.NOW)
        asm.output(Port.SEND_LAST, self._label)
        asm.output(Port.PULSE, Pulse.SAMPLE)
        self._wait_for(Flag.SAMPLE)  # so that the LED lights between two samples
        asm.call(self._record)
        asm.output(Port.LIGHTS, _GREEN)
        with asm.when(~self._label):
            asm.output(Port.LIGHTS, _GREEN | _RED)
        with asm.forever() as end:
            asm.call(self._wait)
            asm.jump(end, self._decided >= settings.decisions)
        self._set_mode(_PAUSED)
        asm.output(Port.LIGHTS, _DARK)

    def _wait_for(self, event: Flag) -> None:
        with self._asm.forever() as end:
            self._asm.call(self._wait)
            self._asm.jump(end, self._flags & event)

    def _show(self, lights: Value | int, ticks: int) -> None:
        self._asm.output(Port.LIGHTS, lights)
        self._asm.set(self._ticks, ticks)
        self._asm.call(self._pass_ticks)

    def _pass_ticks(self) -> None:
        with self._asm.sweep(self._ticks):
            self._wait_for(Flag.TICK)

    def _blink(self, lights: int, times: Value | int) -> None:
        self._asm.set(self._light, lights)
        self._asm.set(self._blinks, times)
        self._asm.call(self._blink_on)

    def _blink_on(self) -> None:
        with self._asm.sweep(self._blinks):
            self._show(self._light, _BLINK)
            self._show(_DARK, _BLINK)

    def _finish(self) -> None:
        asm = self._asm
        self._set_mode(_PAUSED)
        asm.call(self._leave_rest)
        asm.call(self._fitting.set_readout)
        with asm.when(self._fitting.refused), asm.when(~(self._command & _field("force"))):
            self._end_with(Outcome.REFUSED)
        asm.jump(self._keep)

    def _undo(self) -> None:
        """Saves the calibration before this one as the newest. Doing it again goes forward."""
        self._asm.call(self._forget_findings)
        self._asm.call(self._storage.find_earlier)
        self._asm.jump(self._keep, self._storage.succeeded)
        self._end_with(Outcome.NO_EARLIER)

    def _keep(self) -> None:
        self._asm.call(self._storage.adopt)
        self._asm.call(self._storage.save)
        with self._asm.when(self._storage.succeeded):
            self._end_with(Outcome.KEPT)
        self._end_with(Outcome.UNSAVED)

    def _cancel(self) -> None:
        self._asm.jump(self._idle, ~self._under_way)
        self._end_with(Outcome.CANCELLED)

    def _end_with(self, outcome: Outcome) -> None:
        self._asm.set(self._outcome, outcome)
        self._asm.jump(self._end)

    def _end(self) -> None:
        """Tells the host and decodes again, while green flickers or red shows what is wrong."""
        asm, fitting = self._asm, self._fitting
        self._set_mode(_PAUSED)
        self._send(Topic.OUTCOME, fitting.findings, fitting.finding_count, self._outcome)
        asm.call(self._resume)
        with asm.when(self._outcome.equals(Outcome.KEPT)):
            with asm.sweep(_FLICKERS):
                self._show(_GREEN, 1)
                self._show(_DARK, 1)
            asm.jump(self._idle)
        self._show(_RED, 3 * _BREATH)
        self._show(_DARK, _BREATH)
        with asm.when(self._outcome.equals(Outcome.REFUSED)):
            self._blink(_RED, fitting.refused)
        asm.jump(self._idle)
