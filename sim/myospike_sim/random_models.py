"""Random models and synthetic inputs, for holding the RTL against the golden model."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from msgspec.structs import replace

from myospike.base.arrays import Ints
from myospike.golden.compiled import COMPILED
from myospike.golden.processor import Golden, make_encoder
from myospike.golden.readout.head import LearningHead
from myospike.golden.readout.rejection import margins
from myospike.golden.readout.speed import Effort
from myospike.model import (
    Classes,
    Cochlea,
    Encoder,
    Head,
    Input,
    Layer,
    Logarithmic,
    Model,
    Monitor,
    Partner,
    Rectifying,
    Rejection,
    Reservoir,
    Speed,
    Spikes,
    Values,
    Wake,
    encoder_outputs,
)
from myospike.model import arithmetic as ar
from myospike.model.decisions import Lessons
from myospike.model.names import numbered

Generator = np.random.Generator


def layer(
    rng: Generator, inputs: int, neurons: int, delays: Sequence[int] = (0,), *, biases: bool = False
) -> Layer:
    """A layer that neither stays silent nor always fires, with the extreme decays among others."""
    decays = rng.choice(
        [0, 1, 127, 2048, ar.DECAY_ONE, *rng.integers(ar.DECAY_ONE, size=5)], neurons
    )
    return Layer(
        weights=rng.integers(ar.WEIGHT_MIN, ar.WEIGHT_MAX + 1, (inputs, neurons)),
        biases=rng.integers(-ar.BIAS_MAX - 1, ar.BIAS_MAX + 1, neurons) * biases >> rng.integers(6),
        decays=decays,
        delays=rng.choice(delays, neurons),
        threshold=int(rng.integers(1, 48 * np.sqrt(inputs))) << ar.WEIGHT_SHIFT,
    )


def elaborated(rng: Generator, plain: Layer, chance: float = 0.5) -> Layer:
    """A layer with a current, recurrence, another reset and own thresholds, each by this chance."""
    count, step = plain.neurons, plain.threshold >> ar.BIAS_SHIFT
    other = layer(rng, count, count)
    settings: list[dict[str, Any]] = [
        {"current_decays": other.decays},
        {"recurrent": other.weights},
    ]
    if plain.fires:
        drops = rng.choice([0, step, step // 2, ar.OFFSET_MAX], count)
        reset = {"reset": "subtract", "drops": drops} if rng.random() < 0.6 else {"reset": "hold"}
        settings += [reset, {"threshold_offsets": rng.integers(step + 2, size=count)}]
    chosen = [setting for setting in settings if rng.random() < chance]
    return replace(plain, **{name: x for setting in chosen for name, x in setting.items()})


def narrowed(base: Model, bits: int) -> Model:
    """The model with weights of this many bits, and its biases and thresholds scaled alike."""
    shift = base.weight_bits - bits

    def scaled(own: Layer) -> Layer:
        names = "weights", "recurrent", "biases", "drops", "threshold_offsets", "threshold"
        found = {name: x >> shift for name in names if (x := getattr(own, name)) is not None}
        return replace(own, **found | ({} if own.fires else {"threshold": own.threshold}))

    return replace(base, layers=tuple(map(scaled, base.layers)), weight_bits=bits)


def cochlea(
    rng: Generator, channels: int, sections: Sequence[int], gains: int, *, differences: bool = False
) -> Cochlea:
    """An encoder with arbitrary filters, some with zero taps and some unstable."""
    one = 1 << ar.COEFFICIENT_FRACTION
    bands = []
    for count in sections:
        band = rng.integers(1 - 2 * one, 2 * one, (count, 5)) // rng.choice([1, 3, 5], (count, 1))
        bands.append(band * (rng.random(band.shape) < 0.85))
    shape = max(1, len(bands)) + differences, channels, gains
    return Cochlea(
        bands=tuple(bands),
        gains=rng.integers(1 << ar.GAIN_BITS, size=shape) >> rng.integers(12, size=shape),
        retain=int(
            rng.choice([0, ar.ENCODER_THRESHOLD, *rng.integers(ar.ENCODER_THRESHOLD, size=4)])
        ),
        reset=int(rng.integers(ar.ENCODER_THRESHOLD)),
        refractory=int(rng.choice([0, 0, 1, 3, 20])),
        decimation=int(rng.integers(1, 5)),
        differences=differences,
    )


def logarithmic(
    rng: Generator, channels: int, sources: int, spikes: int, *, comb: int = 0
) -> Logarithmic:
    """An encoder with an arbitrary walk, rings and floors."""
    steps = rng.integers([0, 1, 0], [channels + 1, 1 << ar.AGE_BITS, 2], (sources - 1, 3)).tolist()
    return Logarithmic(
        comb=comb,
        ring=int(rng.choice([ring for ring in range(1, channels + 1) if channels % ring == 0])),
        walk=tuple(Partner(back % channels, age, 2 * adds - 1) for back, age, adds in steps),
        floors=rng.integers(ar.FLOOR_MAX + 1, size=(sources, channels)),
        spikes=spikes,
        decimation=int(rng.integers(1, 5)),
    )


def model(
    rng: Generator,
    encoder: Encoder,
    channels: int,
    widths: Sequence[int],
    *,
    readout: Literal["spikes", "membrane", "values"] = "spikes",
    delays: Sequence[int] = (0,),
    hop: int = 5,
    window: int = 0,
) -> Model:
    """A model of this shape."""
    sizes = [encoder_outputs(encoder, channels), *widths]
    biases = isinstance(encoder, Rectifying)
    layers = [layer(rng, *pair, delays, biases=biases) for pair in zip(sizes, widths, strict=False)]
    names = numbered("output", widths[-1])
    if readout != "spikes" and rng.random() < 0.75:
        layers[-1] = replace(layers[-1], threshold=ar.MEMBRANE_MAX)
    return Model(
        input=Input.unscaled(200.0, numbered("channel", channels)),
        encoder=encoder,
        layers=tuple(layers),
        readout=Values(names, (1.0,) * len(names), (0.0,) * len(names))
        if readout == "values"
        else Classes(names, readout, int(rng.integers(1, 4))),
        hop=hop,
        window=window,
    )


def learning(rng: Generator, base: Model, outputs: int, *, layers: bool, ring: int = 0) -> Model:
    """A model with a head behind ``base``'s layers, behind a reservoir or behind its encoder."""
    reservoir, width = None, base.outputs if layers else base.inputs
    if ring:
        masks = rng.integers(2, size=(width, ring))
        retain = rng.integers(ar.ENCODER_THRESHOLD + 1)
        drive = rng.integers(ar.ENCODER_THRESHOLD * 2)
        reservoir, width = Reservoir(masks, int(retain), int(drive)), masks.size
    head = Head(
        increment=int(rng.integers(ar.BIN_MAX + 1) >> rng.integers(6)),
        retain=int(rng.choice([0, 100, 255])),
        offsets=rng.integers(ar.BIN_MAX + 1, size=width) >> rng.integers(4),
        weights=rng.integers(ar.HEAD_MIN, ar.HEAD_MAX + 1, (outputs, width + 1))
        >> rng.choice([0, 4, 8]),
        rate=int(rng.integers(1 << ar.RATE_BITS)),
    )
    names = numbered("output", outputs)
    readout = (
        Classes(names, "membrane", base.readout.repeats)
        if isinstance(base.readout, Classes)
        else Values(names, (1.0,) * outputs, (0.0,) * outputs)
    )
    kept = base.layers if layers else ()
    return Model(base.input, base.encoder, kept, readout, base.hop, reservoir=reservoir, head=head)


def smoothed(rng: Generator, base: Model) -> Model:
    """A classifier whose head smooths its scores, and has scores near enough for that to show."""
    assert base.head
    weights = rng.integers(-(1 << 12), 1 << 12, base.head.weights.shape)
    smoothing = int(rng.integers(ar.SMOOTHING_MAX // 2, ar.SMOOTHING_MAX + 1))
    return replace(base, head=replace(base.head, weights=weights, smoothing=smoothing))


def magnifying(rng: Generator, base: Model) -> Model:
    """A model whose head magnifies about half of its features."""
    assert base.head
    offsets = base.head.offsets
    marks = rng.integers(2, size=len(offsets))
    return replace(base, head=replace(base.head, offsets=offsets & ~1, magnified=marks))


def detailed(rng: Generator, base: Model, *, rejection: bool = True) -> Model:
    """A classifier with details. Its thresholds and ranges lie among what random samples give."""
    played = samples(rng, base, 40 * base.period * base.decimation)
    found = replace(base, margins=True)
    if rejection:
        seen = margins(Golden(base, COMPILED).scores(played))
        start, hold = rng.choice(seen.max(axis=1)) // 2, rng.choice(seen.ravel()) // 2
        penalty = min(1 + int(start) // 100, ar.PENALTY_MAX)
        found = replace(found, rejection=Rejection(int(start), int(hold), ar.SCORE_ONE, penalty))
    steps = make_encoder(base.encoder, len(base.input.channels), COMPILED)(played)
    ends = np.sort(rng.choice(Effort(base.hop).feed(steps), (2, base.outputs - 1)), axis=0)
    return replace(found, speed=Speed(ends[0], 1 + ends[1] - ends[0]))


def guarded(rng: Generator, base: Model) -> Model:
    """A classifier with a log encoder that sleeps, and watches most of its sources."""
    assert isinstance(base.encoder, Logarithmic)
    shape = base.encoder.floors.shape
    rests = rng.integers(20, 90, shape) * (rng.random(shape) < 2 / base.encoder.floors.size)
    labels = Golden(base, COMPILED).run(samples(rng, base, 200)).decisions.labels
    wake = Wake((int(rng.choice([*labels[labels > 0], 1])),), 1, int(rng.integers(2, 64)), 2, 1)
    speed = base.speed and replace(base.speed, floor=int(rng.integers(1, ar.SPEED_MAX)))
    return replace(base, monitor=Monitor(rests, 2, compares=True), wake=wake, speed=speed)


def steady(rng: Generator, base: Model) -> Model:
    """A classifier with a log encoder, class means of random samples, and a limit among them."""
    assert base.head
    assert isinstance(base.encoder, Logarithmic)
    head = replace(base.head, increment=999 // base.hop, retain=100, offsets=base.head.offsets >> 6)
    counts = Golden(base, COMPILED).counts(samples(rng, base, 200))
    seen = np.array([*map(LearningHead(head, classes=True).features, counts)])[:, :-1]
    means = rng.choice(seen, base.outputs)
    biases = -(means**2).sum(axis=1) >> ar.FEATURE_FRACTION
    weights = np.column_stack([means << ar.MEAN_SHIFT, biases.clip(ar.HEAD_MIN)])
    nearest = ((seen[:, None] - means) ** 2).sum(axis=2).min(axis=1) >> ar.FEATURE_FRACTION
    limit = int(rng.choice(nearest).clip(1, ar.HEAD_MAX))
    rejection = Rejection(limit // 2, -limit // 4, ar.SCORE_ONE, 1)
    monitor = Monitor(30 * (rng.random(base.encoder.floors.shape) < 0.02), 2, compares=True)
    head = replace(head, weights=weights, limit=limit)
    return replace(base, head=head, rejection=rejection, monitor=monitor)


def lessons(rng: Generator, subject: Model, count: int) -> Lessons:
    """Arbitrary lessons for most of the decisions in this many samples."""
    ends = subject.decision_samples(count)
    ends = ends[rng.random(len(ends)) < 0.8]
    if isinstance(subject.readout, Classes):
        return Lessons(ends, rng.integers(subject.outputs, size=(len(ends), 1)))
    targets = rng.integers(ar.HEAD_MIN, ar.HEAD_MAX + 1, (len(ends), subject.outputs))
    return Lessons(ends, targets >> rng.integers(8, size=targets.shape))


def samples(rng: Generator, subject: Model, count: int) -> Ints:
    """Stretches of silence, of noise at any level, and of full scale or of every input firing."""
    shape = count, len(subject.input.channels)
    stretch = np.arange(count) // 7
    if isinstance(subject.encoder, Spikes):
        density = rng.choice([0, 0.02, 0.2, 0.5, 1], count)[stretch]
        return (rng.random(shape) < density[:, None]).astype(np.int16)
    level = rng.choice([0, 3, 30, 300, 3000, 1e6], count)[stretch]
    noise = rng.normal(size=shape) * level[:, None]
    return np.rint(noise).clip(ar.SAMPLE_MIN, ar.SAMPLE_MAX).astype(np.int16)


def example(seed: int = 0, channels: int = 3, rate_hz: float = 1000, outputs: int = 4) -> Model:
    """A small model with every part that the pins can reach. All seeds share a capacity."""
    rng = np.random.default_rng(seed)
    encoder = replace(cochlea(rng, channels, [1, 1], 2), decimation=1 + seed % 2)
    base = model(rng, encoder, channels, [11], hop=3)
    found = learning(rng, base, outputs, layers=True)
    assert found.head
    return replace(
        found,
        input=replace(
            found.input, rate_hz=rate_hz, scales=tuple(rng.uniform(1, 30, channels).tolist())
        ),
        head=replace(found.head, rate=500, weights=found.head.weights >> 8),
    )


def detailed_example(seed: int = 0) -> Model:
    """The example with rejection and a speed. All seeds share a capacity."""
    return detailed(np.random.default_rng(seed), example(seed))
