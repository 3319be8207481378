"""Fitting the network, by the recipe's method."""

from contextlib import nullcontext
from dataclasses import replace as replace_field
from pathlib import Path

import numpy as np
from filelock import FileLock
from msgspec.structs import replace

from myospike.base import files
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.evaluation import background, splits
from myospike.golden.readout.rejection import with_doubling
from myospike.model import Classes, Model, modelfile
from myospike.model import arithmetic as ar
from myospike.model.recipe import HeadTraining, LinearTraining, SlayerTraining, StreamTraining
from myospike.recordings.recording import Recording
from myospike_train.data.synthetic_background import synthetic_background
from myospike_train.methods import loop
from myospike_train.plan import shape
from myospike_train.plan.plan import Plan
from myospike_train.steps.step import Listener, Step

_SYNTHETIC_S, _SYNTHETIC_SHARE = 600, 0.75  # with no background, and for each second of one


def fit(plan: Plan, model: Model, listener: Listener) -> Model:
    """Each method is imported as it is needed, since compiled kernels are slow to load."""
    settings, options, parted = plan.recipe.training, plan.options, plan.data.parted
    if isinstance(settings, LinearTraining):
        from myospike_train.methods import linear

        return linear.fit(model, parted, plan.recipe.readout.tau_ms)
    schedule = loop.Schedule(settings.epochs, options.seed)
    if isinstance(settings, StreamTraining):
        return _run(plan, _stream(plan, settings, model, listener), schedule, listener)
    if isinstance(settings, HeadTraining):
        from myospike_train.methods.delta_rule import HeadTrainer

        head = HeadTrainer(model, parted, settings, plan.recipe.readout)
        return _run(plan, head, schedule, listener)
    if isinstance(settings, SlayerTraining):
        from myospike_train.methods.windows import WindowTrainer
        from myospike_train.network.lava import prepare_gpu

        if options.engine == "lava":
            prepare_gpu(listener.notify)
        patience = None if options.epochs else settings.patience
        windows = WindowTrainer(model, parted, settings, options.engine, options.seed)
        schedule = replace_field(schedule, keep_best=True, patience=patience)
        return _run(plan, windows, schedule, listener)
    from myospike_train.methods.tcn import TcnTrainer

    tcn = TcnTrainer(model, parted, settings)
    model = _run(plan, tcn, loop.Schedule(tcn.epochs, options.seed), listener)
    return replace(model, origin=replace(model.origin, stages=tcn.protocol))


def _stream(plan: Plan, settings: StreamTraining, model: Model, listener: Listener) -> loop.Trainer:
    from myospike_train.methods import stream

    recipe, parted = plan.recipe, plan.data.parted
    one = ar.trained_one(model.weight_bits)
    if not plan.options.start:
        model = stream.untrained(model, recipe, np.random.default_rng(plan.options.seed))
    if isinstance(model.readout, Classes):
        model = with_doubling(model, float(np.log(2) * one / settings.output_gain))
    elif not plan.options.start:
        model = replace(model, readout=shape.value_readout(parted, settings.output_gain / one))
    return stream.StreamTrainer(
        model,
        parted,
        settings,
        fixed_readout_decay=recipe.readout.learn,
        ring=recipe.armband,
        background=_rest(plan, settings, listener),
    )


def _rest(plan: Plan, settings: StreamTraining, listener: Listener) -> list[Recording]:
    """What is learned as rest, beside the recordings' own."""
    if not plan.rejects:
        return []
    trained = plan.data.background.trained
    seconds = _SYNTHETIC_SHARE * background.seconds(trained) if trained else _SYNTHETIC_S
    found = synthetic_background(
        plan.data.parted, seconds, plan.recipe.armband, settings.turn, plan.options.seed
    )
    if trained:
        return [*trained, *found]
    text = (
        "With no --background, random mixtures of the gestures stand in for everyday activity."
        if found
        else "With these channels, every mixture of the gestures looks like a gesture, so none can "
        "stand in for everyday activity. A threshold alone does little. Add --background."
    )
    listener.notify(Notice("no_background", text))
    return found


def _run(plan: Plan, trainer: loop.Trainer, schedule: loop.Schedule, listener: Listener) -> Model:
    checkpoint = _checkpoint(plan, listener)
    # The same training in another process would take this one's checkpoint for its own.
    with FileLock(f"{checkpoint}.lock") if checkpoint else nullcontext():
        model, history = loop.run(trainer, schedule, checkpoint, listener.progress, listener.notify)
    return replace(model, origin=replace(model.origin, epochs=len(history)))


def _checkpoint(plan: Plan, listener: Listener) -> Path | None:
    data = splits.digest([*plan.data.parted, *plan.data.background.parted])
    key = repr((plan.recipe, replace_field(plan.options, start=None), data))
    try:
        path = files.cache_path("checkpoint", [key, modelfile.to_bytes(plan.start)])
        files.check_output(path)
        Path(f"{path}.lock").touch()
    except (MyospikeError, OSError) as error:
        text = f"If this training is interrupted, it will start again. {error}"
        listener.notify(Notice("no_checkpoint", text))
        return None
    return path


STEP = Step("fit", "Fits the network by the recipe's method", fit)
