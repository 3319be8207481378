"""Making a plan from a recipe, the options and the recordings."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.evaluation import protocol, splits
from myospike.model import Model
from myospike.model import arithmetic as ar
from myospike.model.recipe import (
    LinearTraining,
    Recipe,
    SlayerTraining,
    StreamTraining,
    TcnTraining,
)
from myospike.model.waking import awake, with_wake
from myospike.recordings import prepare
from myospike.recordings.recording import Part, Recording
from myospike_train.data import armband
from myospike_train.data.background import Background
from myospike_train.personal import keeping
from myospike_train.plan import ranges, rules, shape
from myospike_train.plan.draft import Draft, with_setting
from myospike_train.plan.plan import Data, Options, Plan

_ALIGNED_TURN = 0.25  # electrodes: about the error with which a turn is found


def make_plan(
    recipe: Recipe,
    recordings: Sequence[Recording],
    background: Sequence[Recording],
    options: Options,
    notify: Notify,
) -> Plan:
    """Settles every setting, and refuses what cannot be trained or would not fit the chip."""
    rules.refuse(recipe, options, background=bool(background))
    draft = Draft(recipe)
    rules.apply(draft, options, background=bool(background))
    ranges.check(draft.recipe)
    if options.epochs and isinstance(recipe.training, LinearTraining):
        text = "--epochs has no effect: the linear method fits in one step."
        notify(Notice("setting", text, key="epochs", used=None))
    data = _data(draft.recipe, recordings, background, options, notify)
    if not data.prepared[0].emg:
        rules.for_another_signal(draft)
    with ranges.named(draft.recipe):
        start = _start(draft, data.parted, options, notify)
    wake = with_wake(start, options.wake, options.sleep_after_s, notify).wake  # it trains awake
    plan = Plan(draft.recipe, options, data, awake(start), draft.changes(), wake)
    if plan.recipe.armband and getattr(plan.recipe.training, "turn", 0) > _ALIGNED_TURN:
        narrow = with_setting(plan.recipe, "training.turn", _ALIGNED_TURN)
        return replace(plan, aligned=replace(plan, recipe=narrow))
    return plan


def _data(
    recipe: Recipe,
    recordings: Sequence[Recording],
    background: Sequence[Recording],
    options: Options,
    notify: Notify,
) -> Data:
    if recipe.takes_spikes:
        prepare.require_spikes(recordings, recipe.max_rate_hz)
    if options.start and recordings:
        prepared = prepare.for_scoring(recordings, options.start, notify)
    else:
        values = recipe.readout.kind == "values"
        prepared = prepare.for_training(
            recordings,
            values=values,
            max_rate_hz=recipe.max_rate_hz,
            notify=notify,
            envelope=recipe.takes_spikes or None,
        )
    if len(prepared[0].classes) > ar.MAX_OUTPUTS:
        raise MyospikeError(
            f"The recordings have {len(prepared[0].classes)} classes, and a model can have "
            f"{ar.MAX_OUTPUTS}. Check that --label names the right column, or leave some classes "
            "out with --ignore."
        )
    parted = splits.split(prepared, options.split, options.seed)
    if isinstance(recipe.training, SlayerTraining) and options.split == "trials":
        with suppress(MyospikeError):  # with too few trials, it trains without stopping early
            parted = splits.with_validation(parted)
    _check_training_part(parted, options.start)
    armband.check(recipe.armband, parted[0])
    everyday = Background.of(background, recordings, parted, notify)
    if options.start:
        keeping.require(options.start, parted, everyday.parted)
    return Data(list(recordings), prepared, parted, everyday)


def _check_training_part(recordings: Sequence[Recording], start: Model | None) -> None:
    episodes, first = protocol.as_recorded(recordings, Part.TRAIN), recordings[0]
    if sum(len(episode.ends) for episode in episodes) < 8:
        raise MyospikeError(
            "There is too little to train on: the recordings are test data, or too short for "
            f"their windows of {first.scoring.window_ms:g} ms. Check --data and --rate."
        )
    needed = range(len(first.classes)) if start is None else [0] * bool(start.monitor)
    protocol.require_windows(recordings, Part.TRAIN, needed)  # a monitor is set by rest


def _start(
    draft: Draft, recordings: Sequence[Recording], options: Options, notify: Notify
) -> Model:
    if isinstance(draft.recipe.training, TcnTraining):
        from myospike_train.methods import tcn

        _, hop = shape.timing(draft.recipe, recordings[0].rate)
        untrained = tcn.untrained(recordings, hop, np.random.default_rng(options.seed))
        return prepare.with_unit(untrained, recordings)
    if options.start:
        model = shape.to_fine_tune(draft.recipe, options.start)
    else:
        model = prepare.with_unit(shape.sized(draft, recordings, options.seed, notify), recordings)
    shape.check_finished(draft.recipe, model)
    if isinstance(settings := draft.recipe.training, StreamTraining):
        ranges.check_crops(settings, model, classes=draft.recipe.readout.kind == "classes")
    return model
