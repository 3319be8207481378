"""Giving a model a sequence of gestures that wakes it."""

from collections.abc import Sequence
from itertools import pairwise

from msgspec.structs import replace

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.model import Classes, Model, Wake
from myospike.model import arithmetic as ar
from myospike.model.names import class_key

SLEEP_AFTER_S = 60
# The shortest and the longest gesture, and the longest gap. A steady model's gestures win later.
_TIMES_S, _STEADY_S = (0.25, 1.2, 0.4), (0.15, 1.3, 0.9)


def with_wake(
    model: Model, names: Sequence[str], sleep_after_s: float | None, notify: Notify
) -> Model:
    """The model, asleep until these gestures are made. What is not given stays as it was."""
    if not names and sleep_after_s is None:
        return model
    if not (names or model.wake):
        raise MyospikeError("--sleep-after needs a sequence that wakes the model. Add --wake.")
    if not isinstance(model.readout, Classes) or model.window:
        raise MyospikeError(
            "--wake needs a streaming model of gestures, such as ready or gestures."
        )
    sequence = _sequence(model, names, notify) if names or not model.wake else model.wake.sequence
    times_s = _STEADY_S if model.steady else _TIMES_S
    times = [max(round(seconds / model.hop_s), 1) for seconds in times_s]
    if max(times) >= 1 << ar.WAKE_BITS:
        raise MyospikeError(
            f"--wake needs {1000 * max(times_s) / (1 << ar.WAKE_BITS):.0f} ms or more between "
            f"decisions, and this model has {1000 * model.hop_s:g}."
        )
    unit_s, most = model.hop_s * (1 << ar.TIMEOUT_SHIFT), (1 << ar.TIMEOUT_BITS) - 1
    seconds = SLEEP_AFTER_S if sleep_after_s is None else sleep_after_s
    if not 0 <= seconds <= most * unit_s:
        raise MyospikeError(f"--sleep-after takes 0 (never) to {int(most * unit_s)} seconds.")
    timeout = max(round(seconds / unit_s), seconds > 0)
    if model.wake and sleep_after_s is None:
        timeout = model.wake.timeout
    if sleep_after_s and abs(timeout * unit_s / seconds - 1) > 0.1:
        text = f"--sleep-after counts in steps of {unit_s:g} s, so it is {timeout * unit_s:g} s."
        notify(Notice("setting", text, key="sleep_after_s", used=timeout * unit_s))
    return replace(model, wake=Wake(sequence, times[0], times[1], times[2], int(timeout)))


def _sequence(model: Model, names: Sequence[str], notify: Notify) -> tuple[int, ...]:
    gestures = model.readout.names[1:]
    known = {class_key(name): label for label, name in enumerate(gestures, 1)}
    if unknown := [name for name in names if class_key(name) not in known]:
        raise MyospikeError(
            f"--wake names {unknown[0]!r}, which is not one of the gestures: {', '.join(gestures)}."
        )
    if len(names) > ar.MAX_SEQUENCE:
        raise MyospikeError(f"--wake takes at most {ar.MAX_SEQUENCE} gestures, not {len(names)}.")
    sequence = tuple(known[class_key(name)] for name in names)
    if sum(one != other for one, other in pairwise(sequence)) < 2:
        text = (
            "This is a weak wake sequence: everyday activity will make it many times an hour. "
            "Use three gestures that alternate, such as flexion,extension,flexion."
        )
        notify(Notice("weak_wake", text))
    return sequence


def sequence_of(model: Model) -> list[str]:
    """The gestures that wake the model, in turn. There are none if it never sleeps."""
    return [model.readout.names[label] for label in model.wake.sequence] if model.wake else []


def sleep_after(model: Model) -> float | None:
    """The seconds of rest that put the model to sleep, if it has a wake sequence."""
    return model.wake.timeout * model.hop_s * (1 << ar.TIMEOUT_SHIFT) if model.wake else None


def awake(model: Model) -> Model:
    """The model as it decides while it is awake."""
    return replace(model, wake=None) if model.wake else model


def renamed(wake: Wake, old: Sequence[str], new: Sequence[str]) -> list[str]:
    """The names of a sequence, which must all be among a model's new classes."""
    names = [old[label] for label in wake.sequence]
    if missing := [name for name in names if class_key(name) not in map(class_key, new)]:
        raise MyospikeError(
            f"The model wakes on {missing[0]!r}, which these recordings lack. Give a new --wake."
        )
    return names
