"""Running a model on samples as they come, and on a whole recording. Both decide the same."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from msgspec.structs import replace

from myospike.app import boards
from myospike.base.arrays import Bools, Floats, Ints
from myospike.base.errors import MyospikeError, require_choice
from myospike.base.notices import Notice, Notify
from myospike.evaluation.judge import Backend, trace
from myospike.golden import outputs
from myospike.golden.compiled import COMPILED
from myospike.golden.outputs import Output
from myospike.golden.processor import CHUNK, Golden
from myospike.golden.readout.limit import distances
from myospike.golden.readout.mover import motion
from myospike.model import Classes, Model, Spikes
from myospike.model.decisions import Activity, Decisions, Trace
from myospike.model.hand import load_hand
from myospike.model.modelfile import load_chip_model, load_model
from myospike.model.names import MICROVOLTS
from myospike.recordings import prepare
from myospike.recordings.checks.watch import WRONG_KIND, Watch
from myospike.recordings.conditioner import Conditioner
from myospike.recordings.recording import Recording

_LARGEST = float(np.finfo(np.float32).max)
_HELD_S = 1  # sound recordings, too, are held for a moment now and then
_STRANGE = Notice(
    "unfamiliar",
    "The signal was like nothing in the calibration, so the label was held at rest, with the "
    "status UNFAMILIAR. If that keeps happening, calibrate again.",
)


def compile_for(model: Model) -> None:
    """Compiles the model's kernels now. Later, that would hold up a decision like a stall."""
    silence = np.zeros((model.period * model.decimation, len(model.input.channels)), np.float32)
    Golden(model, COMPILED).feed(silence.astype(np.int16))
    Watch(model, model.input.rate_hz, "", lambda notice: None).feed(silence, silence)


class Stream:
    """A model with its state, behind a conditioner. Rows wait until they complete a decision."""

    def __init__(
        self, model: Model, conditioner: Conditioner, notify: Notify, layers: bool
    ) -> None:
        with suppress(MyospikeError):  # a model of values, or of spike counts, has no confidence
            model = model if model.details else replace(model, margins=True)
        self._model, self._conditioner, self._layers = model, conditioner, layers
        self._golden = Golden(model, COMPILED, probe=layers)
        self._watch = Watch(model, conditioner.rate_hz, conditioner.name, notify)
        self._waiting: list[Floats] = []
        self._rows = self._due = 0  # the latter completes the next decision
        self._none = self._decided(np.zeros((0, len(model.input.channels)), np.float32))
        # Layers are given for each step, and a wrong spike is refused at once.
        self._waits = not (layers or isinstance(model.encoder, Spikes))

    def decide(self, rows: Floats) -> tuple[Output, Decisions]:
        """The decisions that these rows complete, in the user's terms and in the chip's."""
        self._rows += len(rows)
        if self._waits and self._rows <= self._due:
            self._waiting.append(rows)
            return self._none
        rows, self._waiting = np.concatenate([*self._waiting, rows]) if self._waiting else rows, []
        return self._decided(self._conditioner.matched(rows))

    def _decided(self, rows: Floats) -> tuple[Output, Decisions]:
        model, parts, stages = self._model, [], []
        samples = model.input.convert(signal := self._conditioner.fitted(rows))
        for start in range(0, max(len(samples), 1), CHUNK):
            parts.append(self._golden.feed(samples[start : start + CHUNK], spikes=False)[1])
            stages.append(self._golden.activity)
        whole = Trace.join(parts) if parts[1:] else parts[0]
        self._watch.feed(rows, signal)
        ends = self._conditioner.last_rows(whole.decisions.samples)
        decisions = self._watch.hold(whole.decisions, ends)
        self._due = self._conditioner.last_rows(self._golden.next_end)
        found = outputs.of(model, decisions, ends, scores=whole.scores)
        if self._layers:
            found.layers = tuple(map(Activity.join, zip(*stages, strict=True)))
            found.distances = distances(model, self._golden.head_scores) if model.steady else None
        return found, decisions


class Decoder:
    """A model that keeps its state between pushes. In any chunks, it gives what ``run`` does.

    ``rate_hz`` and ``unit`` are the source's; by default they are the model's. With ``layers``,
    each output also has every stage's spikes and membranes.
    """

    def __init__(
        self,
        model: Model | str | Path,
        rate_hz: float | None = None,
        *,
        unit: str | None = None,
        layers: bool = False,
        notify: Notify = warnings.warn,
    ) -> None:
        self._model = model = load_chip_model(model)
        model.require_calibrated()
        if rate_hz is not None and not 0 < rate_hz <= 1e6:
            raise MyospikeError(
                f"The sample rate must be above 0 Hz and at most 1 MHz, not {rate_hz}."
            )
        require_choice("unit", unit or "uV", MICROVOLTS)
        stated = (unit,) * len(model.input.channels) if unit else ()
        self._conditioner = Conditioner(model, rate_hz, notify, stated=stated)
        self._notify, self._layers = notify, layers
        compile_for(model)
        self.reset()

    def reset(self) -> None:
        """Starts afresh, as for a new recording."""
        self._conditioner.reset()
        self._stream = Stream(self._model, self._conditioner, self._notify, self._layers)
        self._told = False

    def push(self, samples: Any) -> Output:
        """Takes samples x channels, or one sample. Gives the decisions that they complete."""
        count = len(self._model.input.channels)
        try:
            rows = np.array(samples, np.float64)
        except (TypeError, ValueError) as error:
            raise MyospikeError(f"The samples must be numbers: {error}.") from error
        if rows.shape == (count,):
            rows = rows[None]
        elif rows.ndim == 1 and (count == 1 or not len(rows)):
            rows = rows.reshape(-1, count)
        elif rows.ndim != 2 or rows.shape[1] != count:
            raise MyospikeError(
                f"The samples have the shape {rows.shape}, but the model takes a row for each "
                f"sample, with {count} channels."
            )
        # The first test is the quicker, and nearly always enough.
        if not (np.vdot(rows, rows) < _LARGEST or (finite := np.abs(rows) <= _LARGEST).all()):
            row, column = np.argwhere(~finite)[0]
            raise MyospikeError(f"Channel {column + 1} is {rows[row, column]} in row {row + 1}.")
        found, decisions = self._stream.decide(rows)
        if len(decisions) and not self._told and decisions.unfamiliar.any():
            self._told = True
            self._notify(_STRANGE)
        return found


def run(
    model: Model | str | Path,
    recording: Recording,
    *,
    backend: Backend | str | None = None,
    port: str | None = None,
    spikes: bool = False,
    detail: bool = False,
    layers: bool = False,
    hand: str | Path | None = None,
    notify: Notify = warnings.warn,
) -> Output:
    """Runs a whole recording. If it must be resampled, ``samples`` still counts its own rows.

    A model with rejection or a speed always gives its details. With ``detail``, any other
    classifier gives its confidence. ``layers`` adds every stage's spikes and membranes, and a
    ``hand`` file its motors' positions.
    """
    model = load_model(model)
    fitted = load_hand(hand, model) if hand else None
    model = _with_details(model) if detail else model
    conditioner = prepare.conditioner_for(recording, model, notify)
    signal = conditioner.fitted(rows := conditioner.matched(recording.signal))
    model = model.for_length(len(signal))
    with boards.backend_for(model, backend, port, notify) as runner:
        whole = trace(model, signal, runner, spikes=spikes)
    if spikes and not whole.spikes:
        raise MyospikeError("There are no spikes to save: that needs a layer, and no board.")
    fired = _as_imported(model, whole.spikes[-1]) if spikes else None
    watch = Watch(model, conditioner.rate_hz, recording.name, notify)
    watch.feed(rows, signal, whole=True)
    decisions = watch.hold(whole.decisions, ends := conditioner.last_rows(whole.decisions.samples))
    bad = decisions.bad_channels[~np.isin(decisions.bad_channels, (0, WRONG_KIND))]
    if (held_s := len(bad) * model.hop_s) >= _HELD_S:
        names = [model.input.channels[channel - 1] for channel in np.unique(bad)]
        text = (
            f"Nothing moved for {held_s:.0f} s in all, while {' or '.join(names)} looked flat, "
            "railed or noisy. If that goes on, check the electrode or calibrate again."
        )
        notify(Notice("held", text, channels=names))
    if decisions.unfamiliar.sum() * model.hop_s >= _HELD_S:
        notify(_STRANGE)
    found = outputs.of(model, decisions, ends, fired, whole.scores)
    found.motors = motion(fitted, model, decisions)[1:] if fitted else None
    if layers:
        probed = Golden(model, COMPILED, probe=True)
        probed.feed(model.input.convert(signal))
        found.layers = probed.activity
    return found


def _as_imported(model: Model, spikes: Bools) -> Bools | Ints:
    """Where copies of the last layer's neurons take turns, gives each neuron's count instead."""
    copies = (model.origin.copies or [1])[-1]
    return spikes if copies == 1 else np.sum(np.hsplit(spikes, copies), axis=0)


def _with_details(model: Model) -> Model:
    if not isinstance(model.readout, Classes):
        raise MyospikeError("A model of values has no confidence or speed. Leave out --detail.")
    try:
        return model if model.details else replace(model, margins=True)
    except MyospikeError as error:
        raise MyospikeError(f"{error} Leave out --detail.") from error
