"""The most cycles that the chip can take, and the cycles that the authors' processor would."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myospike.base.arrays import Bools
from myospike.chip import adc, image, layout, wire
from myospike.chip.capacity import input_groups, sample_words, width_of
from myospike.chip.layout import USUAL_UNITS
from myospike.chip.timing import USUAL, Timing
from myospike.model import Classes, Cochlea, Delta, Logarithmic, Model, Rectifying
from myospike.model import arithmetic as ar

# Pipelines drain, and blocks hand over, within this many cycles. Tests hold the RTL to it.
_DRAIN = 20
_SOFTMAX = 48  # cycles for each output
_SUMMING, _WAKING = 40, 600  # of the firmware: for each number that it adds up, and for an event


@dataclass(frozen=True)
class WorstCase:
    """Busy cycles when every input and every neuron fires, and every decision is learned from."""

    encoder: int  # for each sample
    step: int
    readout: int  # for each decision
    sample: int  # the most that any one sample can cause
    decision: int  # from one decision to the next


def worst_case(model: Model, units: int = USUAL_UNITS) -> WorstCase:
    """Bounds what the RTL's ``busy`` can count."""
    encoder, step, readout = _encoder(model), _step(model, units), _readout(model)
    # A step that ends no period waits for the next sample, which may bring a step of its own.
    doubled = isinstance(model.encoder, Rectifying) and model.layers and model.decimation == 1
    steps = model.window or 1 + bool(doubled)
    samples = model.hop * model.decimation
    decision = samples * encoder + model.period * step + readout
    return WorstCase(encoder, step, readout, encoder + steps * step + readout, decision)


def silent(model: Model, units: int = USUAL_UNITS) -> int:
    """About the busy cycles of a decision in which nothing fires, and nothing is learned."""
    step = int(_passes(model, units, 0)) + len(model.layers) * _DRAIN // 2
    step += model.reservoir.masks.size if model.reservoir else 0
    readout = image.head_rows(model) * model.head.weights.shape[1] if model.head else model.outputs
    return model.hop * model.decimation * encoding(model) + model.period * step + readout


def encoding(model: Model) -> int:
    """About the encoder's busy cycles for each sample."""
    return _encoder(model) - _DRAIN * 3 // 4


def typical(model: Model, units: int = USUAL_UNITS) -> float:
    """About the busy cycles of a decision, if an eighth of each layer's inputs fire in a step."""
    rows = _passes(model, units, 1 / 8) - _passes(model, units, 0)
    return silent(model, units) + model.period * rows


def reply_cycles(model: Model, timing: Timing = USUAL) -> int:
    """The longest that a decision can take to leave, with every byte escaped."""
    frames = wire.decision_frames(model)
    octets = 2 * frames + 2 * (wire.RESULT_BYTES * (frames + wire.result_words(model)) + 2 * frames)
    return octets * (10 * timing.divisor + 1)


def load(
    model: Model,
    front_end: adc.FrontEnd | None = None,
    timing: Timing = USUAL,
    units: int = USUAL_UNITS,
) -> float:
    """The share of the board's cycles that the worst case needs. Above 1, samples could be lost.

    It is the larger of the mean load, and of the longest pause over what the queues can bridge.
    """
    worst, per_sample = worst_case(model, units), timing.slowest_hz / model.input.rate_hz
    reply = reply_cycles(model, timing)
    mean = (worst.decision + reply) / (model.hop * model.decimation * per_sample)
    if front_end:
        mean += front_end.cycles / per_sample
    if not model.speed and (model.window or not model.layers):
        return mean
    pause, steps = worst.step + worst.readout + reply, 2
    if model.speed:  # no step leaves the encoder between a period's last and its decision
        pause, steps = pause + worst.step, 1
    queued = steps * model.decimation + (0 if front_end else layout.FRAME_SLOTS - 2)
    return max(mean, pause / (queued * per_sample))


def calibrating(
    model: Model, front_end: adc.FrontEnd | None, timing: Timing = USUAL, units: int = USUAL_UNITS
) -> float:
    """The longest that a trial holds up the samples, over the time for which they can wait."""
    assert model.head
    assert isinstance(model.encoder, Logarithmic)
    worst, words = worst_case(model, units), len(model.head.offsets) + model.encoder.floors.size
    scoring = image.head_rows(model) * (len(model.head.offsets) + _DRAIN) + detail_cycles(model)
    pause = worst.encoder + worst.step + scoring + _SUMMING * words + _WAKING
    waiting = 2 if front_end else layout.FRAME_SLOTS - 1
    pause += (
        2 * front_end.cycles // (1 + 2 * timing.internal) if front_end else 0
    )  # it reads faster
    return float(pause * model.input.rate_hz / timing.slowest_hz / waiting)


def link_bits_per_second(model: Model) -> float:
    """What the samples' frames need, before escapes and a UART's start and stop bits."""
    frame = wire.request(wire.Request.SAMPLE, 0, np.zeros(sample_words(model), np.int16))
    return 8 * len(frame) * model.input.rate_hz


def authors_cycles(model: Model, spikes: Sequence[Bools]) -> int:
    """The cycles that SYNtzulu, the processor of Scrugli et al., takes for these layer inputs.

    Each step costs 56, and each pair of neurons one for each group of four inputs with a spike.
    """
    total = 56 * len(spikes[0])
    for layer, inputs in zip(model.layers, spikes, strict=False):
        padded = np.pad(inputs, ((0, 0), (0, -layer.inputs % 4)))
        groups = (np.ascontiguousarray(padded).view(np.uint32) != 0).sum(axis=1)
        total += -(-layer.neurons // 4) * 2 * int(np.maximum(groups, 1).sum())
    return total


def _encoder(model: Model) -> int:
    words, encoder = sample_words(model), model.encoder
    if isinstance(encoder, Delta):
        return 12 * words + _DRAIN
    if isinstance(encoder, Logarithmic):
        return int(encoder.floors.size) + _DRAIN
    if not isinstance(encoder, Cochlea):
        return 2 * words + _DRAIN
    gains = int(encoder.gains.shape[2])
    if not encoder.bands:
        return words * gains + _DRAIN
    total = words + gains + _DRAIN
    for band in encoder.bands:
        *inner, last = (len(image.section_taps(section)) for section in band)
        # The filters stand still while the neurons take a level.
        total += words * (sum(inner) + last + gains - 1) + _DRAIN // 2 * len(inner)
    if encoder.differences:  # two taps a channel, and every band before is waited for
        total += words * (1 + gains) + _DRAIN // 2 * len(encoder.bands)
    return total


def _passes(model: Model, units: int, firing: float) -> float:
    """The cycles of all tiles in a step, if this share of each layer's inputs fire."""
    width = width_of(model, units)
    return width.passes * sum(
        width.tiles(x.neurons) * max(firing * sum(x.sources), width.lanes) for x in model.layers
    )


def _step(model: Model, units: int) -> int:
    total = int(_passes(model, units, 1)) + len(model.layers) * _DRAIN
    if model.window:
        total += input_groups(model)
    if model.reservoir:
        total += model.reservoir.masks.size + _DRAIN
    if model.head:
        total += (layout.GROUP_SIZE + 2) * (layout.groups(len(model.head.offsets)) + 1)
    return total


def detail_cycles(model: Model) -> int:
    """The most that the vote takes in a build with details: three cycles an operation."""
    operations = 2 * model.outputs + 3 + (6 if model.rejection else 1) + 2 * model.steady
    misses = 2 * 3 + ar.MISS_MAX if model.rejection and model.rejection.penalty else 0
    return 3 * operations + misses + (3 * 3 + ar.SPEED_MAX if model.speed else 0)


def _readout(model: Model) -> int:
    total = detail_cycles(model) if model.details else 2 * model.outputs
    total += _DRAIN
    if model.head:
        row = model.head.weights.shape[1] + _DRAIN // 2
        softmax = _SOFTMAX * isinstance(model.readout, Classes)
        total += (1 + model.steady) * row + model.outputs * (3 * row + softmax)
    return total
