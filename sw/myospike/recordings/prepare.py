"""Making recordings fit one another, or a model."""

import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from msgspec import structs

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.model import Classes, Model, Spikes
from myospike.model import arithmetic as ar
from myospike.model.names import may_be_rest
from myospike.model.origin import SYNTHETIC
from myospike.recordings import matching, resampling, units
from myospike.recordings.checks import drift, levels, survey
from myospike.recordings.checks.envelopes import rises_from_rest
from myospike.recordings.conditioner import Conditioner, require_binary
from myospike.recordings.recording import Recording, class_names

_LEVELS_SEEN = 20  # recordings


def for_training(
    recordings: Sequence[Recording],
    *,
    values: bool,
    max_rate_hz: float | None,
    notify: Notify,
    envelope: bool | None = None,
) -> list[Recording]:
    """Gives recordings with one rate, the same channels, and only labels or only targets.

    A drifting baseline is taken off, unless they are an ``envelope``. If that is not given, they
    may also be another signal than EMG, which keeps its level too.
    """
    if not recordings:
        raise MyospikeError("There are no recordings to train on.")
    first = recordings[0]
    rate_hz = min(*(r.rate for r in recordings), max_rate_hz or np.inf)
    if rate_hz > ar.MAX_RATE_HZ:
        rate_hz /= np.ceil(rate_hz / ar.MAX_RATE_HZ)
    prepared = [with_channels(r, first.channels, first.name) for r in recordings]
    unit = next((unit for r in prepared for unit in r.units if unit), "")
    prepared = at_rate(in_unit(prepared, unit, notify), rate_hz, notify)
    if values:
        prepared = [_with_targets(recording, first.target_names) for recording in prepared]
    else:
        classes = class_names(recordings)
        prepared = [replace(recording.relabel(classes), targets=None) for recording in prepared]
        if len(classes) < 2:
            found = f"only the class {classes[0]!r}" if classes else "no class"
            raise MyospikeError(f"The recordings have {found}; two are needed.")
        require_rest(recordings, notify)
    if envelope is None and drift.level_tells(prepared):
        if not (emg := rises_from_rest(prepared)):
            notify(drift.OTHER_SIGNAL)
        return [replace(recording, envelope=True, emg=emg) for recording in prepared]
    if not envelope and drift.drifts([r.signal for r in prepared], rate_hz):
        notify(drift.NOTICE)
        return [replace(r, signal=drift.Follower().feed(r.signal)) for r in prepared]
    return prepared


def require_spikes(recordings: Sequence[Recording], max_rate_hz: float | None) -> None:
    """Refuses what is not spike trains, or would have to be resampled."""
    most_hz = min(ar.MAX_RATE_HZ, max_rate_hz or np.inf, *(own.rate for own in recordings))
    for own in recordings:
        require_binary(own.signal, own.name, "a recipe with no encoder")
        if resampling.differs(own.rate, most_hz, own.name):
            raise MyospikeError(
                f"{own.name} has {own.rate:g} rows a second, and spikes cannot be resampled. "
                f"Bin them all at one rate, of {most_hz:g} Hz or less."
            )


def require_rest(recordings: Sequence[Recording], notify: Notify) -> None:
    """Refuses classes of which none is named as rest, has a usual name for it, or is 0."""
    if not (doubt := survey.doubt_about_rest(recordings)):
        return
    if not may_be_rest((classes := class_names(recordings))[0]):
        raise MyospikeError(
            f"None of the classes is known to be rest, which is what every fault gives: "
            f"{', '.join(classes)}. Add trials that are labelled rest. Or, if one of these is "
            f"rest, name it, as in --rest {shlex.quote(doubt.fields['quietest'])}."
        )
    notify(doubt)


def conditioner_for(
    recording: Recording, model: Model, notify: Notify, *, raw: bool = False
) -> Conditioner:
    """A recording that gives no rate is taken to be at the model's."""
    model.require_calibrated()
    if not (recording.rate_hz or isinstance(model.encoder, Spikes)):
        notify(resampling.assumed(recording.name, model.input.rate_hz, "the model"))
    tell_if_synthetic(model, recording.name, recording.credit, notify)
    name, channels, stated = recording.name, recording.channels, recording.units
    return Conditioner(model, recording.rate_hz, notify, name, channels, stated, raw=raw)


def tell_if_synthetic(model: Model, name: str, credit: str, notify: Notify) -> None:
    """For a signal with this name and credit."""
    if model.origin.synthetic and credit != SYNTHETIC:
        text = (
            f"This model was made from a synthetic signal. If {name} is a real one, its decisions "
            "mean nothing until it is calibrated on that."
        )
        notify(Notice("synthetic", text))


def for_running(
    recordings: Sequence[Recording], model: Model, notify: Notify, *, raw: bool = False
) -> list[Recording]:
    """Gives recordings as a model gets them. Of each kind of notice, only the first is told."""
    scaling, prepared, notices = model.input, [], list[Notice]()
    for index, recording in enumerate(recordings):
        conditioner = conditioner_for(recording, model, notices.append, raw=raw)
        signal = conditioner.feed(recording.signal, last=True)
        if conditioner.rate_hz != scaling.rate_hz:
            recording = recording.resampled(signal, scaling.rate_hz)
        recording = replace(recording, channels=scaling.channels, units=units.of(scaling))
        recording = replace(recording, envelope=scaling.envelope, emg=scaling.emg)
        prepared.append(replace(recording, signal=signal, rate_hz=scaling.rate_hz))
        if not index % (1 + len(recordings) // _LEVELS_SEEN):
            notices += filter(None, [levels.doubt(model, signal, recording.name)])
    _tell_once(notices, notify)
    return prepared


def _tell_once(notices: Sequence[Notice], notify: Notify) -> None:
    for kind, count in Counter(notice.kind for notice in notices).items():
        first = next(notice for notice in notices if notice.kind == kind)
        more = f" The same holds for {count - 1} more." * (count > 1)
        notify(Notice(kind, first + more, **first.fields))


def with_unit(model: Model, recordings: Sequence[Recording]) -> Model:
    """The model, knowing the one unit of the recordings that ``for_training`` gave."""
    stated = next((set(r.units) for r in recordings if r.units), {""})
    unit = stated.pop() if len(stated) == 1 else ""
    return structs.replace(model, input=structs.replace(model.input, unit=unit))


def in_unit(recordings: list[Recording], unit: str, notify: Notify) -> list[Recording]:
    """Converts those that state another unit, with a notice."""
    notices, wanted = [], [unit] * len(recordings[0].channels)
    for index, own in enumerate(recordings := [*recordings]):
        if (factors := units.factors(own.units, wanted)) is not None:
            signal, stated = np.asarray(own.signal * factors, np.float32), own.units
            recordings[index] = replace(own, signal=signal, units=tuple(x and unit for x in stated))
            notices.append(units.notice(own.name, stated, wanted))
    _tell_once(notices, notify)
    return recordings


def for_scoring(recordings: Sequence[Recording], model: Model, notify: Notify) -> list[Recording]:
    """As ``for_running``, with the truth in the model's terms."""
    prepared = for_running(recordings, model, notify)
    if isinstance(model.readout, Classes):
        return [replace(r.relabel(model.readout.names), targets=None) for r in prepared]
    return [_with_targets(recording, model.readout.names) for recording in prepared]


def with_channels(
    recording: Recording, channels: tuple[str, ...], owner: str = "the model"
) -> Recording:
    """The recording with these channels, in their order."""
    matching.require_count(len(recording.channels), len(channels), recording.name, owner)
    own = matching.order(recording.channels, channels, recording.name)
    stated = tuple(np.array(recording.units, object)[own]) if recording.units else ()
    return replace(recording, signal=recording.signal[:, own], channels=channels, units=stated)


def _with_targets(recording: Recording, names: tuple[str, ...]) -> Recording:
    if recording.targets is None:
        raise MyospikeError(
            f"{recording.name} has no targets. Choose their columns with --targets."
        )
    if len(recording.target_names) != len(names):
        raise MyospikeError(
            f"{recording.name} has {len(recording.target_names)} targets, but {len(names)} are "
            f"needed: {', '.join(names)}."
        )
    targets = recording.targets[:, matching.order(recording.target_names, names, recording.name)]
    return replace(recording, targets=targets, target_names=names, labels=None, classes=())


def at_rate(recordings: list[Recording], rate_hz: float, notify: Notify) -> list[Recording]:
    """Resamples those that are at another rate, with a notice."""
    other = [resampling.differs(r.rate, rate_hz, r.name) for r in recordings]
    _tell_once(
        [resampling.notice(r.name, r.rate, rate_hz) for r in compress(recordings, other)], notify
    )
    pairs = zip(recordings, other, strict=True)
    return [r.resample(rate_hz) if own else replace(r, rate_hz=rate_hz) for r, own in pairs]
