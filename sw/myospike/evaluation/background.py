"""Everyday activity, in which nothing should move: preparing it for a model, and splitting it."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myospike.base.arrays import Floats, Ints
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.evaluation import recognition, splits
from myospike.model import Model
from myospike.model.names import class_key
from myospike.recordings import prepare, resampling
from myospike.recordings.recording import Part, Recording, Scoring

HELD_OUT = 0.25
LEAST_HELD_OUT_S = 30  # less would hold next to no activations to choose by
_SHORTEST_S = 2
_LEVEL_S = 0.25
_OTHER_UNITS = 5  # times louder or quieter, both at its quietest and at its loudest
_PERSON = re.compile(r"(?<![a-z])(?:s|p|sub|subj|subject|participant|person|user)[-_ ]?\d+", re.I)


def as_rest(
    background: Sequence[Recording], gestures: Sequence[Recording], notify: Notify
) -> list[Recording]:
    """Labels it as rest, with the classes, channels and units of the gestures. Its rate stays."""
    first, found = gestures[0], []
    if first.labels is None:
        raise MyospikeError(
            "--background is for gestures, and this model estimates values. Leave it out."
        )
    known, left_out = set(map(class_key, first.classes[1:])), set()
    matched = [prepare.with_channels(r, first.channels, "the labelled data") for r in background]
    if bare := next((r for r in background if not r.rate_hz), None):
        notify(resampling.assumed(bare.name, first.rate, "the gestures"))
    unit = next((unit for r in (*gestures, *matched) for unit in r.units if unit), "")
    for recording in prepare.in_unit(matched, unit, notify):
        if recording.labels is not None:
            meant = [i for i, name in enumerate(recording.classes) if class_key(name) in known]
            moving = np.isin(recording.labels, meant)
            left_out |= {recording.classes[i] for i in np.unique(recording.labels[moving])}
            if moving.all():
                continue
            recording = recording.select(np.flatnonzero(~moving))
        found.append(
            Recording(
                recording.name,
                recording.signal,
                first.channels,
                recording.rate_hz or first.rate,
                labels=np.zeros(len(recording), np.int16),
                classes=first.classes,
                subject=recording.subject,
                credit=recording.credit,
                scoring=Scoring(),
            )
        )
    if left_out:
        text = (
            "Left out of the background: the rows that are labelled as the gestures "
            f"{', '.join(sorted(left_out))}. If those labels mean something else, remove them."
        )
        notify(Notice("background_left_out", text))
    usable = [r for r in found if len(r) >= _SHORTEST_S * r.rate]
    if not usable:
        raise MyospikeError(
            f"No background recording has {_SHORTEST_S} s without a gesture. Record some minutes "
            "of everyday activity, as `myospike live --record FILE --background` does."
        )
    if len(usable) < len(found):
        text = (
            f"Left out of the background: {len(found) - len(usable)} recording(s) shorter than "
            f"{_SHORTEST_S} s."
        )
        notify(Notice("background_left_out", text))
    return usable


def prepared(
    background: Sequence[Recording], gestures: Sequence[Recording], notify: Notify
) -> list[Recording]:
    """Gives what ``as_rest`` gave at the gestures' rate and zero. Refuses another unit."""
    resampled = prepare.at_rate(list(background), gestures[0].rate, notify)
    levels, centre = _levels(gestures), _centre(gestures)
    found = list(resampled)
    # Files of one folder and kind share their units. One file alone may just be a quiet one.
    sources = [re.sub(r"[^/\\]*?(\.\w+)?$", r"\1", r.name, count=1) for r in found]
    for source in dict.fromkeys(sources):
        chosen = [index for index, own in enumerate(sources) if own == source]
        group = [resampled[index] for index in chosen]
        name = group[0].name + f" and {len(group) - 1} more" * (len(group) > 1)
        if not (own := _levels(group)).all():
            raise MyospikeError(f"The background {name} is flat. Check the electrodes.")
        _require_level(name, own, levels, _OTHER_UNITS)
        for recording in group:
            _require_level(recording.name, _levels([recording]), levels, _OTHER_UNITS**2)
        if np.median(np.abs(shift := centre - _centre(group))) > 2 * levels[1]:
            text = (
                f"The background {name} has a different DC offset from the gestures, so it is "
                "shifted to match."
            )
            notify(Notice("background_adjusted", text))
            for index, recording in zip(chosen, group, strict=True):
                found[index] = replace(
                    recording, signal=(recording.signal + shift).astype(np.float32)
                )
    return found


def _levels(recordings: Sequence[Recording]) -> Floats:
    """Of the quietest and of the loudest moments that are not flat."""
    length, found = max(round(_LEVEL_S * recordings[0].rate), 2), []
    for recording in recordings:
        whole = recording.signal[: len(recording) // length * length]
        found.append(whole.reshape(-1, length, whole.shape[1]).std(axis=1).mean(axis=1))
    levels = np.concatenate(found)
    return np.percentile(levels[levels > 0], [2, 98]) if levels.any() else np.zeros(2)


def _centre(recordings: Sequence[Recording]) -> Floats:
    some = [r.signal[:: 1 + len(r) // 10_000] for r in recordings]
    return np.asarray(np.median(np.concatenate(some), axis=0))


def _require_level(name: str, own: Floats, wanted: Floats, most: float) -> None:
    """Activity that is only quiet, or only busy, is unlike the gestures at just one end."""
    if own.all() and ((own > most * wanted).all() or (most * own < wanted).all()):
        raise MyospikeError(
            f"The background {name} has levels of {own[0]:.3g} to {own[1]:.3g}, and the gestures "
            f"{wanted[0]:.3g} to {wanted[1]:.3g}, so its unit or gain differs. Convert it, or "
            "state the unit in the headings of both, as in `flexor (mV)`."
        )


def seconds(recordings: Sequence[Recording]) -> float:
    """How long they last together."""
    return sum(len(recording) / recording.rate for recording in recordings)


def split(background: Sequence[Recording]) -> list[Recording]:
    """Holds out the last quarter of the people, or every fourth file, or each minute's end.

    All of it trains if that would be too little to judge by.
    """
    people = [r.subject or "".join(_PERSON.findall(r.name)[-1:]).casefold() for r in background]
    names = list(dict.fromkeys(people))
    last = names[-max(1, round(HELD_OUT * len(names))) :]
    every = min(round(1 / HELD_OUT), len(background))
    for held in (
        [person in last for person in people],
        [index % every == every - 1 for index in range(len(background))],
    ):
        held_s = seconds([r for r, chosen in zip(background, held, strict=True) if chosen])
        if LEAST_HELD_OUT_S <= held_s <= 0.55 * seconds(background):
            return [
                splits.with_part(recording, Part.VALIDATION if chosen else Part.TRAIN)
                for recording, chosen in zip(background, held, strict=True)
            ]
    if HELD_OUT * seconds(background) < LEAST_HELD_OUT_S:
        return [splits.with_part(recording, Part.TRAIN) for recording in background]
    return [splits.with_parts(recording, _by_minutes(recording)) for recording in background]


def _by_minutes(recording: Recording) -> Ints:
    """One long recording goes through several activities, and each should be on both sides."""
    minutes = np.linspace(0, max(1, round(seconds([recording]) / 60)), len(recording), False)
    return np.where(minutes % 1 < 1 - HELD_OUT, Part.TRAIN, Part.VALIDATION)


def of_part(background: Sequence[Recording], part: Part) -> list[Recording]:
    """The rows of one part, of each recording that has some."""
    return [r.select(np.flatnonzero(r.parts == part)) for r in background if r.has(part)]


def to_score(
    model: Model,
    background: Sequence[Recording],
    gestures: Sequence[Recording],
    everything: bool,
    notify: Notify,
) -> tuple[list[Recording], dict[str, float]]:
    """What is new to the model, or else what its training held out; with how much is of each."""
    given = as_rest(background, gestures, notify)
    ready = prepared(given, gestures, notify)
    # It is known by its signal as it was given, and scored as it was prepared.
    kinds = recognition.parts_seen(model.origin, given, [len(r) for r in ready])
    counts = np.bincount(np.concatenate(kinds), minlength=len(Part))
    least = _SHORTEST_S * ready[0].rate
    if not everything:
        part = next((p for p in (Part.TEST, Part.VALIDATION) if counts[p] >= least), None)
        if part is None:
            raise MyospikeError(
                "The model was trained on all of this background. Give other everyday activity, "
                "or add --part all."
            )
        if skipped := counts.sum() - counts[part]:
            text = (
                f"Left out: {skipped / ready[0].rate:,.0f} s of background that was used in "
                "training or validation."
            )
            notify(Notice("background_left_out", text))
        ready = of_part([replace(r, parts=own) for r, own in zip(ready, kinds, strict=True)], part)
        counts *= np.arange(len(counts)) == part
    return ready, {
        "seconds": seconds(ready),
        "new_share": float(counts[Part.TEST] / counts.sum()),
        "trained_share": float(counts[Part.TRAIN] / counts.sum()),
    }
