"""Training a model: from a recipe and recordings, through the method that it names."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from filelock import FileLock
from msgspec.structs import replace

from myospike import files, modelfile
from myospike.errors import MyospikeError
from myospike.evaluation import protocol, recognition, splits
from myospike.model import Classes, FloatModel, Model, Rectifying, Values
from myospike.origin import Origin, Split
from myospike.recipe import (
    HeadTraining,
    LinearTraining,
    Recipe,
    SlayerTraining,
    StreamTraining,
    TcnTraining,
    load_recipe,
)
from myospike.recordings import prepare
from myospike.recordings.recording import Part, Recording
from myospike_train import baselines, stillness
from myospike_train.data import armband
from myospike_train.methods import loop
from myospike_train.network.streaming import UNIT
from myospike_train.plan import shape
from myospike_train.plan.ranges import check, check_crops, check_learned, named
from myospike_train.steps import speed

ENGINES = ("fast", "lava")
# With background. The more a gesture's pattern is varied, the more of everyday life looks like it.
# Its strength is varied widely, or a weak gesture would be taken for background.
_STILL_GAIN_SPREAD, _STILL_EFFORT_SPREAD = 0.15, 0.45


def train(
    recipe: Recipe | str | Path,
    recordings: Sequence[Recording],
    *,
    seed: int = 0,
    epochs: int | None = None,
    engine: str = "fast",
    start: Model | None = None,
    split: Split = "trials",
    background: Sequence[Recording] = (),
    reject: float | None = None,
    must_learn: bool = False,
    progress: Callable[[loop.Epoch], None] = lambda epoch: None,
    notify: prepare.Notify = warnings.warn,
) -> Model | FloatModel:
    """Trains on the training part alone. ``epochs`` runs exactly that many; ``start`` fine-tunes.

    ``background`` is learned as rest, and chooses rejection; ``reject`` is the rejection's start.
    The same arguments give the same model, and an interrupted call resumes. A model that unusual
    settings kept from learning gets a notice, or with ``must_learn`` is refused.
    """
    recipe = recipe if isinstance(recipe, Recipe) else load_recipe(recipe)
    _check_arguments(recipe, seed, epochs, engine, start)
    check(recipe)
    stillness.check(recipe, bool(background), reject)
    if start:
        prepared = prepare.for_scoring(recordings, start, notify)
    else:
        values = recipe.readout.kind == "values"
        prepared = prepare.for_training(
            recordings, values=values, max_rate_hz=recipe.max_rate_hz, notify=notify
        )
    parted = splits.split(prepared, split, seed)
    if isinstance(recipe.training, SlayerTraining) and split == "trials":
        with suppress(MyospikeError):  # with too few trials, it trains without stopping early
            parted = splits.with_validation(parted)
    _check_training_part(parted, from_scratch=start is None)
    armband.check(recipe, parted[0])
    everyday = stillness.Everyday.of(background, recordings, parted, notify)
    rejecting = bool(background) or reject is not None
    idle = stillness.idle(recipe, parted, everyday, seed, notify) if rejecting else []

    origin = Origin(
        version=metadata.version("myospike"),
        seed=seed,
        engine=engine,
        split=split,
        subjects=tuple(name for name in protocol.by_subject(parted) if name),
    )
    key = repr((recipe, origin, epochs, splits.digest([*parted, *idle])))
    checkpoint = _checkpoint([key, modelfile.to_bytes(start) if start else b""], notify)

    def run(trainer: loop.Trainer, schedule: loop.Schedule) -> Any:
        nonlocal origin
        # The same training in another process would take this one's checkpoint for its own.
        with FileLock(f"{checkpoint}.lock") if checkpoint else nullcontext():
            model, history = loop.run(trainer, schedule, checkpoint, progress, notify)
        score = max(history) if schedule.keep_best else history[-1]
        validation = None if np.isnan(history[-1]) else score
        origin = replace(origin, epochs=len(history), validation=validation)
        return model

    def again(other: Recipe) -> Model | FloatModel:
        return train(
            other, recordings, seed=seed, epochs=epochs, engine=engine, start=start, split=split,
            background=background, reject=reject, progress=progress, notify=lambda message: None,
        )  # fmt: skip

    def retrain(usual: Recipe) -> Model | FloatModel:
        notify("The model only guesses. Training again with usual settings, to find the cause.")
        return again(usual)

    with named(recipe):
        if isinstance(recipe.training, TcnTraining):
            model, stages = _tcn(recipe, recipe.training, parted, seed, epochs, run)
            origin = replace(origin, stages=stages)
        else:
            recipe, model = (recipe, start) if start else shape.sized(recipe, parted, seed, notify)
            recipe = _applicable(recipe, tuning=bool(start), rejecting=rejecting)
            if recipe.readout.speed:
                speed.check(model, learns=recipe.readout.learn)
            model = _chip_model(recipe, model, parted, seed, epochs, engine, bool(start), run, idle)
            if recipe.readout.speed:
                model = speed.fit(model, parted)
        check_learned(recipe, model, parted, retrain if must_learn else None, notify)
    if start:
        seen = start.origin
        origin = replace(origin, parts=seen.parts, sketches=seen.sketches, credit=seen.credit)
    origin = recognition.remembering(origin, recordings, prepared, parted)
    origin = everyday.remembered(origin)
    if credits := sorted({recording.credit for recording in (*parted, *everyday.parted)} - {""}):
        origin = replace(origin, credit=" ".join(credits))
    # A data set with its own split is always scored with its training part at hand.
    if any(r.parts is None for r in prepared) or not any(r.has(Part.TEST) for r in parted):
        origin = replace(origin, baseline=baselines.portable(parted))
    model = replace(model, origin=replace(origin, recipe=msgspec.to_builtins(recipe)))
    if rejecting:
        assert isinstance(model, Model)
        model = stillness.rejecting(model, parted, everyday.parted, recipe, reject, notify)
    if recipe.armband:
        twin = model
        if narrow := armband.aligned(recipe):
            notify("Training its twin, which takes over after `adapt --realign`.")
            twin = again(narrow)
        assert isinstance(twin, Model)
        band = armband.kept(twin, parted, recipe.armband)
        model = replace(model, origin=replace(model.origin, armband=band))
    if start and start.rejection:
        notify(stillness.FORGOTTEN)
    return model


def _applicable(recipe: Recipe, *, tuning: bool, rejecting: bool) -> Recipe:
    """The recipe without what this readout cannot use.

    One way to steady the decisions is left: a carry, or a time constant that is lengthened. A rejection
    needs leads that a carry would flatten, and a model that is tuned keeps its own way.
    """
    readout, settings = recipe.readout, recipe.training
    streams = isinstance(settings, StreamTraining)
    plain = streams and readout.learn and readout.kind == "classes" and not rejecting
    if tuning or not plain:
        readout = replace(readout, carry=0)
    if recipe.armband or not plain:  # these see the recordings alone, with no turns or background
        readout = replace(readout, discriminant=0, spare=0)
    if isinstance(settings, StreamTraining) and (tuning or readout.carry):
        readout = replace(readout, tau_ms=readout.tau_ms * settings.tau_share)
        gain = settings.output_gain / settings.tau_share
        settings = replace(settings, output_gain=gain, tau_share=1)
    return replace(recipe, readout=readout, training=settings)


def _checkpoint(sources: Sequence[str | bytes], notify: prepare.Notify) -> Path | None:
    try:
        files.check_output(path := files.cache_path("checkpoint", sources))
        return path
    except MyospikeError as error:
        notify(f"If this training is interrupted, it will start again. {error}")
        return None


def _check_arguments(
    recipe: Recipe, seed: int, epochs: int | None, engine: str, start: Model | None
) -> None:
    if engine not in ENGINES:
        raise MyospikeError(f"There is no engine {engine!r}. Choose from: {', '.join(ENGINES)}.")
    if engine == "lava" and not isinstance(recipe.training, SlayerTraining):
        raise MyospikeError(
            "--engine lava only trains recipes whose method is slayer, like db5-paper."
        )
    if seed < 0 or (epochs is not None and epochs < 1):
        raise MyospikeError("The seed must be 0 or more, and the number of epochs 1 or more.")
    if start and not (
        isinstance(recipe.training, StreamTraining)
        and isinstance(start.encoder, Rectifying)
        and isinstance(start.readout, Values) == (recipe.readout.kind == "values")
        and not (start.head or start.window or start.counts_spikes)
    ):
        raise MyospikeError(
            "--from needs a recipe whose method is stream, and a streaming model of the same task. "
            "For a model that learns on the chip, use `myospike adapt`."
        )


def _check_training_part(recordings: Sequence[Recording], *, from_scratch: bool) -> None:
    episodes = protocol.as_recorded(recordings, Part.TRAIN)
    if sum(len(episode.ends) for episode in episodes) < 8:
        raise MyospikeError(
            "There is too little to train on: the recordings are test data, or too short for "
            f"their windows of {recordings[0].scoring.window_ms:g} ms. Check --data and --rate."
        )
    if recordings[0].labels is not None and from_scratch:
        seen = np.unique(np.concatenate([episode.truth for episode in episodes]))
        for index, name in enumerate(recordings[0].classes):
            if index not in seen:
                raise MyospikeError(
                    f"The class {name!r} never lasts {recordings[0].scoring.window_ms:g} ms in the "
                    "training part. Record longer trials of it, or correct its label."
                )


def _tcn(
    recipe: Recipe,
    settings: TcnTraining,
    recordings: Sequence[Recording],
    seed: int,
    epochs: int | None,
    run: Callable[..., Any],
) -> tuple[Any, list[dict[str, Any]]]:
    from myospike_train.methods import tcn

    _, hop = shape.timing(recipe, recordings[0].rate)
    start = tcn.untrained(recordings, hop, np.random.default_rng(seed))
    trainer = tcn.TcnTrainer(start, recordings, replace(settings, epochs=epochs or settings.epochs))
    return run(trainer, loop.Schedule(trainer.epochs, seed)), trainer.protocol


def _chip_model(
    recipe: Recipe,
    model: Model,
    recordings: Sequence[Recording],
    seed: int,
    epochs: int | None,
    engine: str,
    tuning: bool,
    run: Callable[..., Any],
    background: Sequence[Recording] = (),
) -> Any:
    settings = recipe.training
    if isinstance(settings, SlayerTraining):
        from myospike_train.methods.windows import WindowTrainer

        patience = None if epochs else settings.patience
        schedule = loop.Schedule(epochs or settings.epochs, seed, keep_best=True, patience=patience)
        return run(WindowTrainer(model, recordings, settings, engine, seed), schedule)

    from myospike_train.methods import delta_rule as head_trainer
    from myospike_train.methods import linear
    from myospike_train.methods import stream as stream_trainer
    from myospike_train.readout import head, spare
    from myospike_train.steps import discriminant

    if isinstance(settings, LinearTraining):
        return linear.fit(model, recordings, recipe.readout.tau_ms)
    if isinstance(settings, HeadTraining):
        settings = replace(settings, epochs=epochs or settings.epochs)
        return run(
            head_trainer.HeadTrainer(model, recordings, settings, recipe.readout),
            loop.Schedule(settings.epochs, seed),
        )

    assert isinstance(settings, StreamTraining)
    check_crops(settings, model, classes=isinstance(model.readout, Classes))
    if tuning:
        settings = replace(
            settings, epochs=settings.tune_epochs, learning_rate=settings.tune_learning_rate
        )
    else:
        model = stream_trainer.untrained(model, recipe, np.random.default_rng(seed))
        if not isinstance(model.readout, Classes):
            model = replace(
                model, readout=shape.value_readout(recordings, settings.output_gain / UNIT)
            )
    if background:
        settings = replace(
            settings,
            gain_spread=min(settings.gain_spread, _STILL_GAIN_SPREAD),
            effort_spread=max(settings.effort_spread, _STILL_EFFORT_SPREAD),
        )
    settings = replace(settings, epochs=epochs or settings.epochs)
    trainer = stream_trainer.StreamTrainer(
        model,
        recordings,
        settings,
        fixed_readout_decay=recipe.readout.learn,
        ring=recipe.armband,
        background=background,
    )
    model = run(trainer, loop.Schedule(settings.epochs, seed))
    if recipe.readout.learn:
        trained, readout = protocol.spliced(recordings, Part.TRAIN), recipe.readout
        rate, gain = readout.learning_rate, settings.output_gain
        model = head.from_last_layer(model, trained, rate, gain, readout.carry)
        if readout.spare:
            model = spare.spared(model, trained, readout.spare, rate, seed)
        if readout.discriminant:
            model = discriminant.blended(model, trained, readout.discriminant)
    return model
