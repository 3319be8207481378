"""Making a model of a network that was trained elsewhere."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
from msgspec.structs import replace

from myospike.app.reading import read_recordings
from myospike.base import files
from myospike.base.arrays import Bools, Floats
from myospike.base.errors import MyospikeError, require_choice
from myospike.base.notices import Notice, Notify
from myospike.base.options import ReadOptions
from myospike.chip import limits
from myospike.golden.compiled import encoded
from myospike.model import Classes, Input, Layer, Model, Spikes, Values
from myospike.model import arithmetic as ar
from myospike.model.names import numbered
from myospike.model.origin import Agreement, Origin
from myospike.model.steadiness import unsteadied
from myospike.recordings import prepare
from myospike_train.exchange import agreement, lava_import, nir_import, turns
from myospike_train.exchange.floats import RealLayer
from myospike_train.exchange.quantise import fits, quantised
from myospike_train.network.slayer import STATE_SCALE

# A file says nothing of time, so these are the paper's: 5 ms steps, and a decision every 100.
_RATE_HZ, _PERIOD = 200.0, 100
_MOST_STEPS = 5000  # of the user's spikes


def import_network(
    path: str | Path,
    *,
    like: Model | None = None,
    dt: float | None = None,
    framework: str | None = None,
    reset: str | None = None,
    reset_delay: bool | None = None,
    bursts: bool | None = None,
    delay_shift: bool | None = None,
    data: str | Path | None = None,
    options: ReadOptions = ReadOptions(),  # noqa: B008 - frozen
    weight_bits: int = ar.WEIGHT_BITS,
    force: bool = False,
    notify: Notify = warnings.warn,
) -> Model:
    """Reads a lava-dl .net file or a NIR graph. ``like`` lends its encoder, timing and classes.

    It checks the result on seeded spikes or on the recording ``data``, and refuses one that is far
    from the file's network, unless ``force``.
    """
    path, unsaid = Path(path), nir_import.Unsaid(framework, dt, reset, reset_delay, bursts)
    like = like and unsteadied(like)
    if like and like.rejection:
        raise MyospikeError(
            "The --like model ignores everyday activity, which only its own layers have learned. "
            "Give a model that was trained without that, or keep this one."
        )
    require_choice("weight_bits", weight_bits, ar.WEIGHT_SIZES)
    files.check_file(path, "network", 1 << 28)
    exact = None
    counts: Floats = np.ones(1)
    with files.parsing(path, "a lava-dl .net file or a NIR graph"), h5py.File(path, "r") as file:
        if "node" in file:
            reals = nir_import.read_layers(path, lava_import.text(file["version"]), unsaid, notify)
        else:
            exact = lava_import.read_layers(path, file, delay_shift, notify)
            reals = [RealLayer.of(layer) for layer in exact]
            exact = exact if all(fits(real, weight_bits) for real in reals) else None
            if reset not in (None, "zero"):
                raise MyospikeError("--reset is for NIR graphs: lava-dl always resets to zero.")
            if bursts:
                raise MyospikeError("--bursts is for NIR graphs: lava-dl fires one spike a step.")
    try:
        _check_sizes(reals)
        given = None if data is None else _spikes(data, options, like, reals[0].inputs, notify)
        inputs = agreement.seeded_spikes(reals[0].inputs, 1) if given is None else given
        if exact:
            model = _model(exact, np.full(exact[-1].neurons, 1 / STATE_SCALE), like, weight_bits)
            errors = [0.0] * len(exact)
        else:
            model, errors, counts = _rounded(reals, given, like, weight_bits)
    except MyospikeError as error:
        raise MyospikeError(f"Cannot import {path}: {error}") from error
    found = agreement.compare(reals, model.layers, inputs, counts)
    spikes = "random spikes" if data is None else f"the spikes of {data}"
    if not exact:  # lava-dl's own arithmetic is these integers
        _judge(found, spikes, weight_bits, force, notify, bursts=reals[0].bursts)
    if odd := agreement.oddity(found, model.layers, len(inputs)):
        cure = "" if data else " Check it on a recording of its own kind with --data."
        other = "" if exact else " If training was not like that, give --framework and --dt."
        notify(Notice("inexact", f"{odd} on {spikes}.{cure}{other}"))
    if like and like.speed:
        text = "The --like model's speed suits only its own layers, so was left out."
        notify(Notice("no_speed", text))
    if copies := model.origin.copies:
        text = (
            "The chip's neurons fire one spike a step, so bursts use several copies of each: "
            + ", ".join(f"{count} in layer {i}" for i, count in enumerate(copies) if count > 1)
            + "."
        )
        notify(Notice("copies", text))
    origin = replace(model.origin, imported=path.name, quantisation_error=errors, agreement=found)
    return replace(model, origin=origin)


def _check_sizes(layers: Sequence[RealLayer]) -> None:
    if len(layers) > ar.MAX_LAYERS:
        raise MyospikeError(f"it has {len(layers)} layers, and the chip runs {ar.MAX_LAYERS}.")
    for index, layer in enumerate(layers):
        for what, count, most in (
            ("inputs", layer.inputs, ar.MAX_WIDTH),
            ("neurons", layer.neurons, ar.MAX_WIDTH),
            ("steps of delay", layer.delays.max(), ar.MAX_DELAY),
        ):
            if count > most:
                raise MyospikeError(f"layer {index} has {count:,} {what}; the chip takes {most}.")
        if index and layer.inputs != layers[index - 1].neurons:
            raise MyospikeError(f"layer {index}'s inputs do not match the layer before it.")


def _spikes(
    path: str | Path, options: ReadOptions, like: Model | None, inputs: int, notify: Notify
) -> Bools:
    """What a recording gives the first layer."""
    model = like or _model([Layer.empty(inputs, 1)], np.ones(1), None, ar.WEIGHT_BITS)
    if model.inputs != inputs:
        raise MyospikeError(f"it takes {inputs} inputs, but the encoder gives {model.inputs}.")
    found = read_recordings([path], options, model=model, notify=notify)
    signal = np.concatenate([r.signal for r in prepare.for_running(found, model, notify)])
    steps = np.concatenate([*encoded(model, signal)])
    if not len(steps):
        raise MyospikeError(f"{path} is shorter than one time step of the model.")
    # Stretches from all over a long recording, which may well begin at rest.
    stretches = np.array_split(steps, -(-len(steps) // _PERIOD))
    return np.concatenate(stretches[:: -(-len(steps) // _MOST_STEPS)])


def _rounded(
    reals: Sequence[RealLayer],
    given: Bools | None,
    like: Model | None,
    bits: int,
    *,
    uneven: bool = True,
) -> tuple[Model, list[float], Floats]:
    """Gives the model, each layer's relative weight error, and a last membrane's unit."""
    seeded = agreement.seeded_spikes(reals[0].inputs, 0)
    spikes = seeded if given is None else np.concatenate([given, seeded[: len(given) // 4]])
    inputs: Floats = spikes.astype(np.float64)
    layers, errors, copies = [], [], []
    for real in reals:
        layer, units = quantised(real, inputs, bits, uneven=uneven)
        missed = np.linalg.norm(layer.all_weights * units - real.weights)
        errors.append(float(missed / (np.linalg.norm(real.weights) or 1)))
        layers.append(layer)
        inputs = real.delayed(real.run(inputs)[0])
        copies.append(turns.wanted(real, inputs))
    counts = units / (1 << ar.WEIGHT_SHIFT)
    try:
        return _with_copies(layers, copies, counts, like, bits), errors, counts
    except MyospikeError:
        if all(layer.threshold_offsets is None for layer in layers):
            raise
        return _rounded(reals, given, like, bits, uneven=False)  # which needs less memory


def _with_copies(
    layers: Sequence[Layer], copies: list[int], counts: Floats, like: Model | None, bits: int
) -> Model:
    """The model with as many of these copies of each layer's neurons as the chip can hold."""
    plain = _model(layers, counts, like, bits)
    if plain.window or not isinstance(plain.readout, Classes):
        copies = [*copies[:-1], 1]  # only a head can add up the last layer's
    for most in range(max(copies), 1, -1):
        tried = [min(count, most) for count in copies]
        with suppress(MyospikeError):
            head = turns.adder(plain.outputs, tried[-1]) if tried[-1] > 1 else None
            readout = replace(plain.readout, score="membrane") if head else plain.readout
            parts = {"layers": tuple(turns.taken(layers, tried)), "head": head, "readout": readout}
            model = replace(plain, **parts, origin=Origin(copies=tried))
            limits.check(model)
            return model
    return plain


def _model(layers: Sequence[Layer], counts: Floats, like: Model | None, bits: int) -> Model:
    """Scores by spikes if the last layer fires. Too many outputs for a vote are given as values."""
    last = layers[-1]
    names, zeros = tuple(map(str, range(last.neurons))), (0.0,) * last.neurons
    readout: Classes | Values = Classes(names, "membrane", 1)
    if like:
        readout = like.readout
    elif last.neurons > ar.MAX_OUTPUTS:
        readout = Values(
            names, (1.0,) * last.neurons if last.fires else tuple(counts.tolist()), zeros
        )
    readout = replace(readout, score="spikes" if last.fires else "membrane")
    if like:
        model = Model(like.input, like.encoder, tuple(layers), readout, like.hop, like.window)
        model = replace(model, monitor=like.monitor, wake=like.wake)
    else:
        source = Input.unscaled(_RATE_HZ, numbered("input", layers[0].inputs))
        model = Model(source, Spikes(), tuple(layers), readout, _PERIOD)
    limits.check(model := replace(model, weight_bits=bits))
    return model


def _judge(
    found: Sequence[Agreement], spikes: str, bits: int, force: bool, notify: Notify, *, bursts: bool
) -> None:
    index, worst = max(enumerate(found), key=lambda pair: pair[1].error)
    if worst.error <= agreement.CLOSE:
        return
    cause = f"{bits}-bit weights"
    cure = f"each neuron's weights rounded to {2**bits - 1} even steps"
    if bursts:
        cause = f"{cause} and one spike a step"
        cure = "Sinabs's spike_fn=SingleSpike, and import it with --no-bursts"
    message = (
        f"{cause} cannot reproduce this network: on {spikes}, layer {index} is off by "
        f"{worst.error:.0%}, with {worst.integer_spikes:,} spikes against {worst.float_spikes:,}. "
        f"Train it with {cure}"
    )
    if found[-1].error > agreement.FAR and not force:
        raise MyospikeError(f"{message}, or give --force to import it as it is.")
    notify(Notice("inexact", f"{message}.", error=worst.error))
