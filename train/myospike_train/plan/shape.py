"""From a recipe and the data to a model with a calibrated encoder and empty weights."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from myospike.app.blank import monitor_for
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.chip import limits
from myospike.model import (
    Classes,
    Delta,
    Encoder,
    Input,
    Layer,
    Logarithmic,
    Model,
    Reservoir,
    Speed,
    Spikes,
    Values,
    encoder_outputs,
)
from myospike.model import arithmetic as ar
from myospike.model.recipe import (
    SLOWEST_HZ,
    CochleaRecipe,
    DeltaRecipe,
    HeadTraining,
    LogRecipe,
    NetworkRecipe,
    Recipe,
    RectifyingRecipe,
    SlayerTraining,
    StreamTraining,
)
from myospike.model.steadiness import unsteadied
from myospike.recordings.recording import Part, Recording
from myospike_train.encoder.filters import FilterError
from myospike_train.plan.draft import Draft
from myospike_train.plan.ranges import SettingError
from myospike_train.readout.head import empty_head, to_last_layer, with_empty_head


def sized(draft: Draft, recordings: Sequence[Recording], seed: int, notify: Notify) -> Model:
    """Fits the recipe to the data and the chip, and gives its model. Refuses what cannot fit."""
    most = ar.MAX_CHANNELS if draft.recipe.encoder else ar.MAX_WIDTH
    if len(recordings[0].channels) > most:
        raise MyospikeError(
            f"{recordings[0].name} has {len(recordings[0].channels)} channels, and the chip takes "
            f"{most}. Choose some with --channels."
        )
    if recordings[0].rate < SLOWEST_HZ:
        raise SettingError(
            f"{recordings[0].name} has a rate of {recordings[0].rate:g} Hz, and the chip needs "
            f"{SLOWEST_HZ} Hz or more. Check --rate, or the unit of its times."
        )
    refusals = []
    for change, candidate in _smaller(draft.recipe):
        try:
            settled, model = _model(candidate, recordings, seed)
            limits.check(_finished(settled, model))
        except SettingError:
            raise
        except MyospikeError as error:
            refusals.append(error)
            continue
        if change:
            cause = f" {refusals[0]}" if isinstance(refusals[0], FilterError) else ""
            notify(Notice("shrunk", f"To fit the chip, the model has {change}.{cause}"))
        draft.adopt(candidate, "the model would not fit the chip")
        envelope = "the signal is an envelope, which needs no filters or pairs of channels"
        usual = "it follows from the recordings' channels, rate and spectrum"
        draft.adopt(settled, envelope if model.input.envelope else usual)
        if not settled.readout.learn:
            for key in ("readout.smoothing", "readout.discriminant"):
                draft.set(key, 0, "the readout cannot learn on the chip")
        step_ms = float(1000 * model.decimation / model.input.rate_hz)
        draft.set("readout.hop_ms", step_ms * model.hop, "a hop is a whole number of steps")
        if getattr(settled.encoder, "step_ms", 0):
            draft.set("encoder.step_ms", step_ms, "a step is a whole number of samples")
        return model
    raise refusals[0]


def to_fine_tune(recipe: Recipe, start: Model) -> Model:
    """The model as the stream method trains it: with leaky sums, and no speed or monitor yet."""
    assert isinstance(recipe.training, StreamTraining)
    model = replace(unsteadied(start), speed=None, aligned=None, calibration=None, monitor=None)
    return to_last_layer(model, recipe.training.output_gain) if model.head else model


def _finished(recipe: Recipe, model: Model) -> Model:
    if isinstance(model.encoder, Logarithmic) and getattr(recipe.encoder, "monitor", False):
        model = replace(model, monitor=monitor_for(model.input, model.encoder))
    learns = recipe.readout.learn and not model.head
    return with_empty_head(model, model.layers[:-1]) if learns else model


def check_finished(recipe: Recipe, model: Model) -> None:
    """Refuses a model that could not take its learning readout or its speed."""
    limits.check(model := _finished(recipe, model))
    if recipe.readout.speed:
        ones = np.ones(model.outputs - 1, np.int64)
        try:
            limits.check(replace(model, speed=Speed(ones, ones)))
        except MyospikeError as error:
            raise SettingError(f"This model cannot have readout.speed. {error}") from error


def _smaller(recipe: Recipe) -> Iterator[tuple[str, Recipe]]:
    yield "", recipe
    if recipe.shrink and isinstance(recipe.encoder, LogRecipe):
        if recipe.encoder.mains_hz == "any":  # its comb takes the most memory
            recipe = replace(recipe, encoder=replace(recipe.encoder, mains_hz="auto"))
            yield "no filter for hum that begins later", recipe
        assert isinstance(recipe.encoder, LogRecipe)
        for sources in reversed(range(1, recipe.encoder.sources)):
            fewer = replace(recipe, encoder=replace(recipe.encoder, sources=sources))
            yield f"encoder.sources={sources}", fewer
        plain = replace(recipe.encoder, sources=1, mains_hz=0)
        yield "encoder.sources=1, and no filter for hum", replace(recipe, encoder=plain)
    if not (recipe.shrink and isinstance(recipe.encoder, CochleaRecipe)):
        return
    if recipe.encoder.differences:
        yield "no differences", replace(recipe, encoder=replace(recipe.encoder, differences=False))
    single = replace(recipe.encoder, bands=1, edges="power", differences=False)
    fixed = replace(recipe.readout, learn=False)
    yield "one band", replace(recipe, encoder=single)
    yield "one band, and cannot learn on the chip", replace(recipe, encoder=single, readout=fixed)
    bare = replace(single, highpass_hz=0, mains_hz=0, bands=0)
    yield "no filters, and cannot learn on the chip", replace(recipe, encoder=bare, readout=fixed)


def timing(recipe: Recipe, rate_hz: float) -> tuple[int, int]:
    """Samples in a step, and steps in a hop. A step that divides the hop is preferred."""
    hop = max(1, round(recipe.readout.hop_ms * rate_hz / 1000))
    step_ms = recipe.encoder.step_ms if isinstance(recipe.encoder, RectifyingRecipe) else 0
    wanted = min(max(1, step_ms * rate_hz / 1000), hop, ar.MAX_DECIMATION)
    divisors = [
        d for d in range(1, ar.MAX_DECIMATION + 1) if hop % d == 0 and 0.7 < d / wanted < 1.4
    ]
    decimation = min(divisors, key=lambda d: abs(d - wanted), default=round(wanted))
    return decimation, round(hop / decimation)


def value_readout(recordings: Sequence[Recording], per_score: float) -> Values:
    """A readout whose scores, times ``per_score``, are the training targets' z-scores."""
    targets = np.concatenate(
        [r.targets[r.parts == Part.TRAIN] for r in recordings if r.targets is not None]
    )
    spread = targets.std(axis=0, dtype=np.float64)
    scales = np.where(spread > 0, spread, 1) * per_score
    offsets = targets.mean(axis=0, dtype=np.float64)
    return Values(recordings[0].target_names, tuple(scales.tolist()), tuple(offsets.tolist()))


def delta_input(recordings: Sequence[Recording]) -> Input:
    """Takes an 8-bit armband's counts as they are, and scales anything else to that range."""
    first = recordings[0]
    parts = [r.signal[r.parts == Part.TRAIN] for r in recordings]
    if all(((p == np.rint(p)) & (np.abs(p) <= 128)).all() for p in parts):
        return Input.unscaled(first.rate, first.channels)
    signal = np.concatenate(parts)
    offsets = np.median(signal, axis=0).astype(np.float64)
    scale = 128 / (float(np.percentile(np.abs(signal - offsets), 99.9)) or 1)
    return Input(first.rate, first.channels, tuple(offsets.tolist()), (scale,) * len(offsets))


def _model(recipe: Recipe, recordings: Sequence[Recording], seed: int) -> tuple[Recipe, Model]:
    first, training = recordings[0], recipe.training
    decimation, hop = timing(recipe, first.rate)
    step_ms = 1000 * decimation / first.rate
    encoder: Encoder
    if isinstance(recipe.encoder, DeltaRecipe):
        scaling, encoder = delta_input(recordings), Delta(recipe.encoder.threshold)
    elif not recipe.encoder:
        scaling, encoder = Input.unscaled(first.rate, first.channels), Spikes()
    else:
        from myospike_train.encoder import kinds  # scipy.signal is slow to import

        settled, scaling, encoder = kinds.calibrate(recipe.encoder, recordings, decimation)
        recipe = replace(recipe, encoder=settled)
    readout: Classes | Values
    if recipe.readout.kind == "values":
        readout = value_readout(recordings, 1 / ar.SCORE_ONE)
    else:
        counted = isinstance(training, SlayerTraining)
        readout = Classes(
            first.classes, "spikes" if counted else "membrane", recipe.readout.repeats
        )
    inputs, outputs = encoder_outputs(encoder, len(first.channels)), len(readout.names)
    if isinstance(training, HeadTraining):
        reservoir = _reservoir(recipe, inputs, step_ms, seed)
        head = empty_head(reservoir.masks.size if reservoir else inputs, outputs)
        return recipe, Model(scaling, encoder, (), readout, hop, reservoir=reservoir, head=head)
    hidden = recipe.network.hidden
    if max(hidden, default=0) > ar.MAX_WIDTH or len(hidden) >= ar.MAX_LAYERS:
        raise SettingError(
            f"The model is too large: a layer has at most {ar.MAX_WIDTH} neurons, and "
            f"network.hidden at most {ar.MAX_LAYERS - 1} layers."
        )
    window = (
        round(training.window_ms * first.rate / 1000) if isinstance(training, SlayerTraining) else 0
    )
    if isinstance(training, SlayerTraining) and window < hop:
        raise SettingError(
            f"training.window_ms is {training.window_ms:g}, and must be at least a sample and "
            f"at least readout.hop_ms, which is {recipe.readout.hop_ms:g}."
        )
    sizes = pairwise([inputs, *hidden, outputs])
    layers = [Layer.empty(*size, delay=bool(window)) for size in sizes]
    layers[:-1] = (_with_settings(layer, recipe.network, step_ms) for layer in layers[:-1])
    bits = recipe.network.weight_bits
    return recipe, Model(scaling, encoder, tuple(layers), readout, hop, window, weight_bits=bits)


def _with_settings(layer: Layer, network: NetworkRecipe, step_ms: float) -> Layer:
    """A hidden layer with the recipe's current, reset and recurrence."""
    ones = np.ones(layer.neurons, np.int64)
    if network.current_ms:
        decay = round(-np.expm1(-step_ms / network.current_ms) * ar.DECAY_ONE)
        layer = replace(layer, current_decays=decay * ones)
    if network.reset != "zero":
        drop = (ar.trained_one(network.weight_bits) >> ar.BIAS_SHIFT) * (
            network.reset == "subtract"
        )
        layer = replace(layer, reset="subtract", drops=drop * ones)
    return replace(layer, recurrent=0 * np.outer(ones, ones)) if network.recurrent else layer


def _reservoir(recipe: Recipe, inputs: int, step_ms: float, seed: int) -> Reservoir | None:
    network = recipe.network
    if not network.ring:
        return None
    masks = np.random.default_rng(seed).integers(2, size=(inputs, network.ring))
    masks[~masks.any(axis=1), 0] = 1
    retain = np.exp(-step_ms / network.ring_tau_ms)
    return Reservoir(masks, *(int(x * ar.ENCODER_THRESHOLD) for x in (retain, network.ring_drive)))
