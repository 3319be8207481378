"""Making a readout that the chip can train: from nothing, or from a trained last layer."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace
from scipy.signal import lfilter

from myospike.base.arrays import Floats, Ints
from myospike.base.errors import MyospikeError
from myospike.evaluation.protocol import Episode
from myospike.golden.compiled import COMPILED
from myospike.golden.processor import Golden, chunks
from myospike.golden.readout.head import LearningHead
from myospike.golden.readout.rejection import doubling, with_doubling
from myospike.model import Head, Layer, Model, Values
from myospike.model import arithmetic as ar
from myospike.model.decisions import Lessons
from myospike.recordings.recording import UNLABELLED

_FEATURE_ONE = -ar.CONSTANT_OFFSET  # bin counts in a feature of 1
_RATE_ONE = 1 << ar.RATE_FRACTION + ar.UPDATE_SHIFT - ar.FEATURE_FRACTION  # a step size of 1
_STEP = 1 / 64  # the step size that the fixed-point formats suit best


def empty_head(features: int, outputs: int) -> Head:
    """A head of this size."""
    return Head(1, 0, np.zeros(features, np.int64), np.zeros((outputs, features + 1), np.int64), 0)


def with_empty_head(model: Model, layers: tuple[Layer, ...]) -> Model:
    """The model with a head behind these layers."""
    features = layers[-1].neurons if layers else model.inputs
    return replace(model, layers=layers, reservoir=None, head=empty_head(features, model.outputs))


def counts(model: Model, episode: Episode, *, strength: float = 1) -> Ints:
    """Each period's spike counts, as the head gets them. ``strength`` multiplies the samples."""
    golden, rows = Golden(model, COMPILED), []
    for chunk in chunks(model.input.convert(episode.recording.signal)):
        samples = np.rint(chunk * strength).clip(ar.SAMPLE_MIN, ar.SAMPLE_MAX)
        rows.append(golden.counts(samples.astype(chunk.dtype)).astype(np.int32))
    return np.concatenate(rows)


def lessons(model: Model, episode: Episode) -> Lessons:
    """The truth at each decision that may be learned from. A class must have lasted a window."""
    recording = episode.recording
    ends = model.decision_samples(len(recording))
    ends = ends[episode.judged[ends]]
    if isinstance(model.readout, Values):
        assert recording.targets is not None
        return Lessons(ends, model.readout.scores(recording.targets[ends]))
    assert recording.labels is not None
    changes = np.append(0, np.cumsum(np.diff(recording.labels) != 0))
    starts = ends + 1 - round(recording.scoring.window_ms * recording.rate / 1000)
    ends = ends[(starts >= 0) & (changes[np.maximum(starts, 0)] == changes[ends])]
    ends = ends[recording.labels[ends] != UNLABELLED]
    return Lessons(ends, recording.labels[ends, None].astype(np.int64))


def calibrated(model: Model, tables: Sequence[Ints], retain: float, learning_rate: float) -> Head:
    """A head with zero weights, whose features are centred and sized for this learning rate."""
    kept = min(round(retain * (1 << ar.BIN_FRACTION)), (1 << ar.BIN_FRACTION) - 1)
    bins = binned(tables, kept)
    if not bins.any():
        raise MyospikeError("The recordings are too short or too quiet to learn from.")
    energy = max(bins.var(axis=0).sum(), 1e-3)
    wanted = _FEATURE_ONE * np.sqrt(max(learning_rate / _STEP, 4) / energy)
    increment = max(1, int(min(wanted, ar.BIN_MAX / np.maximum(np.percentile(bins, 99.99), 1))))
    step = learning_rate / (1 + energy * (increment / _FEATURE_ONE) ** 2)
    return Head(
        increment=increment,
        retain=kept,
        offsets=np.minimum(bins.mean(axis=0) * increment, ar.BIN_MAX).astype(np.int64),
        weights=np.zeros((model.outputs, bins.shape[1] + 1), np.int64),
        rate=int(np.clip(round(step * _RATE_ONE), 1, (1 << ar.RATE_BITS) - 1)),
    )


def binned(tables: Sequence[Ints], retain: int) -> Floats:
    """The bins of these tables of counts, one below the other, at an increment of 1."""
    kept = retain / (1 << ar.BIN_FRACTION)
    return np.concatenate([lfilter([1], [1, -kept], t, 0) for t in tables if len(t)] or [[]])


def from_last_layer(model: Model, episodes: Sequence[Episode], learning_rate: float) -> Model:
    """Replaces leaky sums by a head that gives nearly the same values, or the same confidences."""
    last = model.layers[-1]
    if model.window or last.threshold < ar.MEMBRANE_MAX or model.counts_spikes:
        raise MyospikeError(
            "Only a streaming model with a readout of leaky sums can be adapted. "
            "Train one with the recipe gestures or regression."
        )
    shape = with_empty_head(model, model.layers[:-1])
    kept = 1 - np.maximum(last.decays, 1) / ar.DECAY_ONE
    tables = [counts(shape, episode) for episode in episodes]
    head = calibrated(model, tables, float(kept.mean()) ** model.hop, learning_rate)
    # Matched for steady firing: n spikes a period hold a membrane at n x weight / hop / decay.
    per_bin = (1 - head.retain / (1 << ar.BIN_FRACTION)) / head.increment / model.hop
    slopes: Floats = (last.weights << ar.WEIGHT_SHIFT) / (1 - kept) * per_bin
    centre = head.offsets @ slopes + (last.biases << ar.BIAS_SHIFT) / (1 - kept)
    table = np.vstack([slopes * _FEATURE_ONE, centre]).T
    if isinstance(readout := model.readout, Values):
        targets = np.concatenate([episode.truth for episode in episodes])
        spread = np.maximum(targets.std(axis=0) / readout.scales, np.abs(table).max(axis=1) / 7)
        factor = ar.SCORE_ONE / np.maximum(spread, 1)
        scales = tuple((readout.scales / factor).tolist())
        shape = replace(shape, readout=replace(readout, scales=scales))
        table = table * factor[:, None]
    else:
        table -= table.mean(axis=0)  # what all classes share decides nothing
        scale = min(ar.SCORE_ONE / doubling(model), ar.HEAD_MAX / max(np.abs(table).max(), 1))
        shape, table = with_doubling(shape, doubling(model) * scale), table * scale
    weights = np.rint(table).clip(ar.HEAD_MIN, ar.HEAD_MAX).astype(np.int64)
    return replace(shape, head=replace(head, weights=weights))


def to_last_layer(model: Model, output_gain: float) -> Model:
    """The reverse: leaky sums in the head's place, in the unit that this output gain trains in."""
    head = model.head
    assert head
    unit = ar.trained_one(model.weight_bits) / output_gain
    if isinstance(readout := model.readout, Values):
        factor = unit / ar.SCORE_ONE
        scales = tuple(scale / factor for scale in readout.scales)
        model = replace(model, readout=replace(readout, scales=scales))
    else:
        factor = np.log(2) * unit / doubling(model)
        model = with_doubling(model, np.log(2) * unit)
    kept = head.retain / (1 << ar.BIN_FRACTION)
    lost = 1 - kept ** (1 / model.hop)
    slopes = factor * lost * head.weights / (1 << head.shifts + ar.FEATURE_FRACTION)
    biases = -slopes @ np.append(head.offsets, ar.CONSTANT_OFFSET) / (1 << ar.BIAS_SHIFT)
    weights = slopes[:, :-1].T * head.increment * model.hop / (1 - kept) / (1 << ar.WEIGHT_SHIFT)
    zeros = np.zeros(model.outputs, np.int64)
    layer = Layer(
        weights=np.rint(weights).clip(*ar.weight_range(model.weight_bits)).astype(np.int64),
        biases=np.rint(biases).clip(-ar.BIAS_MAX, ar.BIAS_MAX).astype(np.int64),
        decays=zeros + round(lost * ar.DECAY_ONE),
        delays=zeros,
        threshold=ar.MEMBRANE_MAX,
    )
    return replace(model, layers=(*model.layers, layer), head=None)


def examples(
    model: Model, episodes: Sequence[Episode], tables: Sequence[Ints]
) -> tuple[Ints, Ints]:
    """The chip's features at each lesson of these episodes, and the lessons' targets."""
    assert model.head
    features, targets = [], []
    for episode, table in zip(episodes, tables, strict=True):
        readout, taught = LearningHead(model.head, classes=False), lessons(model, episode)
        rows = np.array([readout.features(row) for row in table], np.int16)
        numbers = np.searchsorted(model.decision_samples(len(episode.recording)), taught.samples)
        features.append(rows.reshape(len(table), len(model.head.offsets) + 1)[numbers])
        targets.append(taught.targets)
    return np.concatenate(features), np.concatenate(targets)
