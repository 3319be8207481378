"""From a model and a wearer's recordings to what a calibration starts from."""

from collections.abc import Sequence
from dataclasses import replace as replace_field

import numpy as np
from msgspec.structs import replace

from myospike.app import blank
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.evaluation import protocol, splits
from myospike.golden import fitting
from myospike.golden.compiled import COMPILED
from myospike.model import Logarithmic, Model
from myospike.model import arithmetic as ar
from myospike.model.names import class_key
from myospike.model.steadiness import steadied
from myospike.model.trials import Script, Trial
from myospike.recordings import prepare, signals
from myospike.recordings.checks import contact
from myospike.recordings.checks.envelopes import is_rectified
from myospike.recordings.recording import UNLABELLED, Part, Recording, class_names

_SHORTEST_S, _LEAST_UNIT = 0.25, 1 / 20


def start(
    model: Model, recordings: Sequence[Recording], only: str | None, notify: Notify
) -> tuple[Model, list[Recording]]:
    """The model to calibrate, with these recordings' classes, and the recordings as it takes them.

    `ready` takes their channels, rate and scale too. Any other model keeps its own.
    """
    if only is not None:
        return _with_gesture(model, recordings, only, notify)
    new, parted = _fitting(model, recordings, notify)
    return new if new.steady else steadied(new, _unit(new, parted)), parted


def _unit(model: Model, recordings: Sequence[Recording]) -> float:
    """Of another network than `ready`'s: how far a gesture's features stray from their mean.

    Very even trials understate that, so it is at least a share of the distance from rest.
    """
    own = script(model, recordings, force=True)
    model, _ = fitting.calibrate(model, own, COMPILED)
    rest, *seen = (
        fitting.features(model, [x for x in own.trials if x.label == label], COMPILED)
        for label in range(model.outputs)
    )
    spread = np.mean([x.var(axis=0).sum() for x in seen])
    reach = np.mean([((x.mean(axis=0) - rest.mean(axis=0)) ** 2).sum() for x in seen])
    return float(max(spread, reach * _LEAST_UNIT)) / (1 << ar.FEATURE_FRACTION)


def _fitting(
    model: Model, recordings: Sequence[Recording], notify: Notify
) -> tuple[Model, list[Recording]]:
    if model.is_blank:
        envelope = 2 * sum(map(is_rectified, recordings)) > len(recordings)
        prepared = prepare.for_training(
            recordings, values=False, max_rate_hz=None, notify=notify, envelope=envelope
        )
        parted = _parted(prepared)
        return prepare.with_unit(_ready_for(model, parted, envelope), parted), parted
    rest = class_key(model.readout.names[0])  # the model's own name for it needs no saying
    prepared = [
        replace_field(r, rest=r.rest or next((x for x in r.classes if class_key(x) == rest), None))
        for r in prepare.for_running(recordings, model, notify)
    ]
    prepare.require_rest(prepared, notify)
    names = class_names(prepared)
    same = [*map(class_key, names[1:])] == sorted(map(class_key, model.readout.names[1:]))
    if same:  # rest may have another name, as when it is prompted for
        prepared = [replace_field(r, rest=r.rest or names[0]) for r in prepared]
    parted = _parted([r.relabel(model.readout.names if same else names) for r in prepared])
    if len(names) < 2:
        raise MyospikeError("A calibration needs rest and at least one gesture. Check the labels.")
    if model.calibration and same:
        return model, parted
    return blank.from_trained(model, parted[0].classes), parted


def fitted(model: Model, recordings: Sequence[Recording], notify: Notify) -> list[Recording]:
    """The recordings for a model that a board holds, and which must stay as it is."""
    return _parted(prepare.for_scoring(recordings, replace(model, calibration=None), notify))


def _parted(recordings: Sequence[Recording]) -> list[Recording]:
    """A data set with a split of its own gives only its training part."""
    return [splits.or_all(r, Part.TRAIN) for r in recordings]


def _ready_for(ready: Model, recordings: Sequence[Recording], envelope: bool) -> Model:
    first, signal = recordings[0], signals.training_signal(recordings)
    if len(first.channels) > ar.MAX_CHANNELS:
        raise MyospikeError(
            f"{first.name} has {len(first.channels)} channels, and the chip takes "
            f"{ar.MAX_CHANNELS}. Choose some with --channels."
        )
    scaling = signals.calibrate_input(
        signal, first.channels, first.rate, alike=True, envelope=envelope
    )
    scale = blank.scale_for(ar.SAMPLE_MAX / 2 / scaling.scales[0], first.rate)
    scaling = replace(scaling, scales=(scale,) * len(first.channels))
    spectrum = signals.Spectrum(signal, first.rate) if first.rate > signals.BOTH_MAINS_HZ else None
    model = blank.from_ready(ready, scaling, first.classes, spectrum)
    trials = script(model, recordings).trials
    peaks = np.max([fitting.mean_levels(model, [trial])[0] for trial in trials], axis=0)
    return blank.with_peak(model, float(np.median(peaks)))


def _with_gesture(
    model: Model, recordings: Sequence[Recording], name: str, notify: Notify
) -> tuple[Model, list[Recording]]:
    if not (model.calibration and model.head and model.speed) or model.is_blank:
        raise MyospikeError("--only changes a model that is calibrated. Calibrate it whole first.")
    names = model.readout.names
    if class_key(name) not in map(class_key, names):
        names, speed = (*names, name), model.speed
        model = replace(
            model,
            readout=replace(model.readout, names=names),
            head=replace(model.head, weights=np.pad(model.head.weights, ((0, 1), (0, 0)))),
            speed=replace(speed, lows=np.append(speed.lows, 0), spans=np.append(speed.spans, 1)),
        )
    label, found = [*map(class_key, names)].index(class_key(name)), []
    for recording in prepare.for_running(recordings, model, notify):
        recording.relabel((*names, *recording.classes))  # refuses one that has no labels
        own = [class_key(each) == class_key(name) for each in recording.classes]
        labels = np.where([*own, False], label, UNLABELLED)[recording.labels]
        found.append(replace_field(recording, labels=labels, classes=names))
    return model, _parted(found)


def screened(
    model: Model, recordings: Sequence[Recording], only: str | None, notify: Notify
) -> list[Recording]:
    """The chip judges its channels at rest alone. One that fails at any other time is made flat.

    The chip then leaves it out. Where it cannot do that, the trials are refused.
    """
    assert isinstance(model.encoder, Logarithmic)
    known = model.encoder.left_out
    if rests := script(model, recordings, only=only).rests:
        known = np.flatnonzero(fitting.screen(model, fitting.mean_levels(model, rests)))
    faults = {
        fault.channel: fault
        for recording in recordings
        for fault in contact.faults(recording.signal, recording.rate, envelope=model.input.envelope)
        if fault.channel not in known
    }
    if not faults:
        return list(recordings)
    words = contact.in_words([*faults.values()], model.input.channels)
    if only is not None or model.input.envelope:
        cure = "calibrate all the gestures" if only else "leave it out with --channels"
        raise MyospikeError(f"In these trials, {words}. Mend the electrode, or {cure}.")
    notify(
        Notice(
            "bad_electrode", f"In these trials, {words}. Such a channel counts as flat throughout."
        )
    )
    sound = ~np.isin(np.arange(len(model.input.channels)), [*faults])
    return [replace_field(r, signal=r.signal * sound) for r in recordings]


def script(
    model: Model, recordings: Sequence[Recording], *, only: str | None = None, force: bool = False
) -> Script:
    """Cuts prepared recordings into trials, and says how much of each is reaction time."""
    trials, counted = [], np.zeros(model.outputs, np.int64)
    period = model.hop * model.decimation
    for recording in recordings:
        assert recording.labels is not None
        labels = np.where(recording.parts == Part.TRAIN, recording.labels, UNLABELLED)
        for run in protocol.runs(protocol.trial_numbers(recording) * (model.outputs + 1) + labels):
            label = int(labels[run.start])
            decisions = min((run.stop - run.start) // period, ar.MAX_COUNTED - counted[label])
            if label != UNLABELLED and decisions * model.hop_s >= _SHORTEST_S:
                samples = model.input.convert(recording.signal[run][: decisions * period])
                trials.append(Trial(label, samples, blank.reaction(decisions, model.hop_s)))
                counted[label] += decisions
    wanted = model.readout.names if only is None else [only]
    for name in wanted:
        if not counted[[*map(class_key, model.readout.names)].index(class_key(name))]:
            raise MyospikeError(
                f"The recordings have no trial of {name!r} that lasts {_SHORTEST_S:g} s. Record "
                "one, or correct its label."
            )
    return Script([t for t in trials if not t.label and only is None], trials, force)
