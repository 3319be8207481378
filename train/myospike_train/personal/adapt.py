"""Recalibrating a model's readout on new examples, by the delta rule, on any backend."""

import warnings
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.chip import limits
from myospike.evaluation import protocol, recognition, splits
from myospike.evaluation.background import of_part, seconds
from myospike.evaluation.judge import Backend, golden_backend
from myospike.model import Model, Values
from myospike.model.origin import Adaptation
from myospike.model.recipe import ReadoutRecipe
from myospike.recordings import prepare
from myospike.recordings.recording import Part, Recording
from myospike_train import baselines
from myospike_train.data.background import Background
from myospike_train.personal import keeping
from myospike_train.personal.realign import find_turn
from myospike_train.readout import head

_PASSES, _MOST_PASSES = 8, 32
_PLAYED_S = 800  # of gestures, if that takes more than the usual passes
_VALUE_RATE = 0.02


def adapt(
    model: Model,
    recordings: Sequence[Recording],
    *,
    passes: int | None = None,
    seed: int = 0,
    background: Sequence[Recording] = (),
    backend: Backend = golden_backend,
    notify: Notify = warnings.warn,
) -> Model:
    """Plays the recordings with their truth, ``passes`` times, and reads the weights back.

    Unless ``passes`` is given it is 8, or up to 32 for few gestures. Of a data set with a split of
    its own, only the training part is played. Gestures come in a new order of trials in each pass;
    values come as they were recorded. Fragments of ``background`` are played among them as rest, so
    that the model goes on holding still.
    """
    if (passes is not None and passes < 1) or seed < 0:
        raise MyospikeError("The number of passes must be 1 or more, and the seed 0 or more.")
    if model.calibration:
        raise MyospikeError(
            "`adapt` cannot teach a calibrated model, whose readout holds class means. Run "
            "`myospike calibrate` on it again, or `myospike train gestures --from` it."
        )
    prepared = prepare.for_scoring(recordings, model, notify)
    parted = [splits.or_all(r, Part.TRAIN) for r in prepared]
    values = isinstance(model.readout, Values)
    if passes is None:
        passes = _PASSES if values else _passes(parted)
    everyday = Background.of(background, recordings, parted, notify)
    episodes = [
        episode
        for order in range(seed * passes, (seed + 1) * passes)
        for episode in protocol.spliced(
            everyday.among(parted, order), Part.TRAIN, None if values else order
        )
    ]
    if not episodes:
        raise MyospikeError(
            "There is nothing to learn from: the recordings are test data, or too short."
        )
    protocol.require_windows(parted, Part.TRAIN)
    keeping.require(model, parted, everyday.parted)
    if model.head is None:
        rate = _VALUE_RATE if values else ReadoutRecipe().learning_rate
        once = episodes[: len(episodes) // passes]
        model = head.from_last_layer(model, once, rate)
        model = replace(
            model, aligned=model.aligned and head.from_last_layer(model.aligned, once, rate)
        )
        limits.check(model)
        text = "The last layer is now a readout that learns, so this model needs a new bitstream."
        notify(Notice("new_bitstream", text))
    assert model.head
    episode = protocol.join(episodes)
    taught = head.lessons(model, episode)
    weights = backend(model, model.input.convert(episode.recording.signal), lessons=taught).weights
    assert weights is not None
    factory = model.head.weights if model.head.factory is None else model.head.factory
    origin = replace(
        everyday.remembered(recognition.remembering(model.origin, recordings, prepared, parted)),
        subjects=(),
        adapted=Adaptation(passes, len(taught.samples), _turn(model, parted)),
        refitted_baseline=baselines.portable(parted),
    )
    adapted = replace(model, head=replace(model.head, weights=np.array(weights), factory=factory))
    if model.rejection:
        keeping.require_as_still(adapted, model, of_part(everyday.parted, Part.VALIDATION))
    return replace(adapted, origin=origin)


def _turn(model: Model, recordings: Sequence[Recording]) -> float:
    """How far the armband has turned from the position that the network suits."""
    band = model.origin.armband
    turn = band and find_turn(model, recordings)
    return turn.electrodes - band.turn if band and turn and turn.applied else 0


def _passes(recordings: Sequence[Recording]) -> int:
    once = seconds(of_part(recordings, Part.TRAIN))
    return int(np.clip(round(_PLAYED_S / max(once, 1)), _PASSES, _MOST_PASSES))


def restore(model: Model) -> Model:
    """The model with the weights that it had before any adaptation."""
    if model.head is None or model.head.factory is None:
        return model
    origin = replace(model.origin, adapted=None, refitted_baseline=None)
    return replace(
        model, head=replace(model.head, weights=model.head.factory, factory=None), origin=origin
    )
