"""A model that is ready to be calibrated: a frozen network, with an empty readout behind it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.chip.adc import MCP, MCP_MICROVOLTS, Adc
from myospike.model import (
    WALK,
    Calibration,
    Classes,
    Head,
    Input,
    Layer,
    Logarithmic,
    Model,
    Monitor,
    Speed,
)
from myospike.model import arithmetic as ar
from myospike.model.names import MICROVOLTS, class_key, may_be_rest, numbered
from myospike.model.origin import Origin
from myospike.model.steadiness import level_of, steadied, unit, with_steadiness
from myospike.recordings.signals import Spectrum, comb_for_any_mains

RING, SOURCES, SPIKES = 8, 4, 4  # what the layer of `ready` takes
_STEP_S, _HOP_S, TAU_S = 0.01, 0.05, 0.11
_STEP_SAMPLES = 4  # up to which a step's sum leaves the envelope enough room
_RAW_OCTAVES, _ENVELOPE_OCTAVES = 7, 4  # the most that a floor lies below a typical gesture
_PEAK_UV = 2000
_MONITOR_S = 0.32
_DENSE = 6  # channels, from which a contraction always reaches two
UNCOMPARED = Notice(
    "uncompared",
    f"With envelopes, or fewer than {_DENSE} channels, an electrode that turns noisy looks like a "
    "gesture. So does an envelope that hangs high. The model will not stop for these.",
)
_REACTION_S = 1
# With no layer: the unit of distance between the encoder's own spike rates, and the limit in such
# units. An envelope's takes in twice the effort, but not two opposed muscles at once.
_RAW, _ENVELOPE = (0.0055, 8), (0.003, 18)
_DOUBLING = 0.08  # of the squared distance between features, until a model is steadied


@dataclass(frozen=True)
class Prompts:
    """How a wearer is prompted."""

    rounds: int = 2
    seconds: float = 3


def reaction(decisions: int, hop_s: float) -> int:
    """The decisions to leave out at the start of a trial: a second, but at most a third of it."""
    return min(round(_REACTION_S / hop_s), decisions // 3, ar.MAX_SKIPPED)


def decimation(rate_hz: float) -> int:
    """Samples in a step."""
    return max(round(_STEP_S * rate_hz), 1)


def encoder_for(scaling: Input, spectrum: Spectrum | None = None) -> Logarithmic:
    """An envelope gets no comb, and its change as a second source, for the monitor to watch."""
    channels = len(scaling.channels)
    spikes = min(SPIKES, ar.MAX_MEANS // channels)
    sources = 2 if scaling.envelope or channels == 1 else SOURCES
    sources = min(sources, ar.MAX_MEANS // spikes // channels)
    return Logarithmic(
        comb=0 if scaling.envelope else comb_for_any_mains(scaling.rate_hz, spectrum),
        ring=channels,
        walk=WALK[: sources - 1],
        floors=np.full((sources, channels), ar.FLOOR_MAX - 1),
        spikes=spikes,
        decimation=decimation(scaling.rate_hz),
    )


def monitor_for(scaling: Input, encoder: Logarithmic) -> Monitor:
    """A monitor that watches nothing yet."""
    steps = _MONITOR_S * scaling.rate_hz / encoder.decimation
    shift = int(np.clip(round(np.log2(steps)), 0, ar.MONITOR_SHIFT))
    compares = len(scaling.channels) >= _DENSE and not scaling.envelope
    return Monitor(0 * encoder.floors, shift, compares)


def from_ready(
    ready: Model, scaling: Input, names: tuple[str, ...], spectrum: Spectrum | None = None
) -> Model:
    """`ready` for this signal. Only a ring of eight raw channels goes through its layers."""
    encoder = encoder_for(scaling, spectrum)
    ring = len(scaling.channels) == RING and not scaling.envelope
    hop = max(round(_HOP_S * scaling.rate_hz / encoder.decimation), 1)
    if not ring:
        bare = assemble(scaling, encoder, (), hop, names, None)
        return with_steadiness(layerless(bare), level_of(ready)) if ready.steady else bare
    model = assemble(scaling, encoder, ready.layers, hop, names, ready.origin.credit)
    return _as_steady(with_prompts(replace(model, calibration=ready.calibration), Prompts()), ready)


def layerless(model: Model) -> Model:
    """Steadies a model whose readout sees the encoder's own spikes."""
    mean_square, limit = _ENVELOPE if model.input.envelope else _RAW
    return steadied(model, in_scores(model, mean_square), limit)


def _as_steady(model: Model, old: Model) -> Model:
    """The model with the unit, the limit and the hysteresis of another, if that has them."""
    if not (old.head and old.steady):
        return model
    return with_steadiness(steadied(model, unit(old), old.head.limit / unit(old)), level_of(old))


def in_scores(model: Model, mean_square: float) -> float:
    """A mean squared difference between rates, in spikes a step, as a difference of scores."""
    assert model.head
    count = len(model.head.offsets)
    return mean_square * count * _largest(count) ** 2 / (1 << ar.FEATURE_FRACTION)


def _largest(features: int) -> float:
    """The feature of a spike in every step: no mean passes MEAN_MAX, and no bias overflows."""
    return float(min(ar.MEAN_MAX, np.sqrt((ar.HEAD_MAX << ar.FEATURE_FRACTION) / features)))


def scale_for(peak: float, rate_hz: float) -> float:
    """A power of two that leaves room for this peak in a sample, and for a step's sum of them."""
    room = max(decimation(rate_hz) / _STEP_SAMPLES, 1)
    return float(2 ** (np.floor(np.log2(ar.SAMPLE_MAX / 2 / peak)) - np.ceil(np.log2(room))))


def for_board(
    ready: Model, gestures: Sequence[str], rate_hz: float, channels: int, adc: Adc | None
) -> Model:
    """`ready` for a board, with no recording to go by.

    An ADS gives raw EMG, an MCP3208 is taken to give envelopes, and a host an armband's 8 bits.
    """
    names = tuple(name for name in gestures if not may_be_rest(name))
    if not names or len({*map(class_key, names)}) < len(names):
        raise MyospikeError("Name each gesture once, as in --gestures open,close.")
    envelope = bool(adc and adc.name == MCP)
    peak = (
        (MCP_MICROVOLTS if envelope else _PEAK_UV) / MICROVOLTS[adc.unit_of(ready)] if adc else 128
    )
    scales = (scale_for(peak, rate_hz),) * channels
    scaling = Input(rate_hz, numbered("emg", channels), (0.0,) * channels, scales, envelope)
    model = from_ready(ready, scaling, ("rest", *names))
    gesture = np.log2(model.decimation * scales[0] * peak / (3 if envelope else 30))
    return with_peak(model, gesture * (1 << ar.LOG_FRACTION))


def from_trained(model: Model, names: tuple[str, ...]) -> Model:
    """A user's own model, with all but its readout frozen."""
    encoder = model.encoder
    if not isinstance(encoder, Logarithmic) or model.window or model.reservoir:
        raise MyospikeError(
            "`calibrate` needs a streaming model with the log encoder, such as ready, db5-stream "
            "or one trained by the recipe gestures. For this one, use `myospike adapt`."
        )
    if model.ignores_background:
        raise MyospikeError(
            "This model rejects everyday activity, and a calibration would take that away. Use "
            "`myospike adapt`, which keeps it. Or calibrate ready, and give it --wake."
        )
    layers = model.layers if model.head else model.layers[:-1]
    new = assemble(model.input, encoder, layers, model.hop, names, model.origin.credit)
    assert new.calibration
    assert new.speed
    lowest = min(int(np.median(encoder.floors.min(axis=0))), ar.FLOOR_MAX - 1)
    new = replace(
        new,
        calibration=model.calibration or replace(new.calibration, lowest=lowest),
        speed=replace(new.speed, floor=(model.speed or new.speed).floor),
    )
    return _as_steady(new, model)


def with_peak(model: Model, level: float) -> Model:
    """The model with floors high enough for gestures that reach this level."""
    assert model.calibration
    octaves = _ENVELOPE_OCTAVES if model.input.envelope else _RAW_OCTAVES
    lowest = max(round(level) - (octaves << ar.LOG_FRACTION), 0) >> ar.FLOOR_SHIFT
    return replace(model, calibration=replace(model.calibration, lowest=lowest))


def assemble(
    scaling: Input,
    encoder: Logarithmic,
    layers: tuple[Layer, ...],
    hop: int,
    names: tuple[str, ...],
    credit: str | None,
) -> Model:
    """A model with an empty head behind these layers, which is still to be steadied."""
    features = layers[-1].neurons if layers else encoder.trains.size
    if features > ar.MAX_MEANS or hop > ar.MAX_CALIBRATED_HOP:
        raise MyospikeError(
            f"`calibrate` takes at most {ar.MAX_MEANS} neurons before the readout, and "
            f"{ar.MAX_CALIBRATED_HOP} steps between decisions. This model has {features} and {hop}."
        )
    hop_s = hop * encoder.decimation / scaling.rate_hz
    retain = int(np.exp(-hop_s / TAU_S) * (1 << ar.BIN_FRACTION))
    fullest = hop / (1 - retain / (1 << ar.BIN_FRACTION)) / (1 << ar.FEATURE_SHIFT)
    most = _largest(features)
    weights = np.zeros((len(names), features + 1), np.int64)
    head = Head(int(most / fullest), retain, np.zeros(features, np.int64), weights, 0)
    doubling = _DOUBLING * most**2 / (1 << ar.FEATURE_FRACTION)
    ones = np.ones(len(names) - 1, np.int64)
    model = Model(
        scaling,
        encoder,
        layers,
        Classes(names, "membrane", 1, float(doubling)),
        hop,
        head=head,
        origin=Origin(credit=credit),
        speed=Speed(0 * ones, ones, round(ar.SPEED_FLOOR * ar.SPEED_MAX)),
        calibration=Calibration(1, 1, 0, 0, 0, 6),
        monitor=monitor_for(scaling, encoder),
    )
    return with_prompts(model, Prompts())


def with_prompts(model: Model, prompts: Prompts) -> Model:
    """The model, for a board that prompts in this way."""
    assert model.calibration
    decisions = max(round(prompts.seconds / model.hop_s), 1)
    timing = {"decisions": decisions, "skipped": reaction(decisions, model.hop_s)}
    return replace(model, calibration=replace(model.calibration, rounds=prompts.rounds, **timing))
