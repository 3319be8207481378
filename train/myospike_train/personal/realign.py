"""Finding how far an armband has turned, and turning a model with it. Nothing is trained."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from dataclasses import replace as replace_field

import numpy as np
from msgspec.structs import replace

from myospike import modelfile
from myospike.arrays import Floats, Ints
from myospike.errors import MyospikeError
from myospike.evaluation import splits
from myospike.model import Classes, Cochlea, Model, Rectifying
from myospike.recordings import prepare
from myospike.recordings.recording import Part, Recording
from myospike_train.data import armband

_STEPS = 8  # turns that are tried, in one electrode
_SHORTEST_S = 0.5  # of a gesture, for its levels to count
_ACTIVE = 1.5  # times the level of rest, below which a gesture shows nothing
_FLOOR = 0.05  # of a pattern's mean, so that a silent channel does not outweigh the others
_SPREAD = 0.1  # of a level's logarithm from one trial to the next, at the least
_NEAR = 0.75  # electrodes within which a turn counts as found
_SURE, _ALIKE = 0.8, 0.4  # the chance of that, and the share of the pattern that must be explained


@dataclass(frozen=True)
class Turn:
    """How an armband lies now, beside how it lay in training."""

    electrodes: float  # each lies where the one this much further on did
    degrees: float
    confidence: float  # that it is right to within three quarters of an electrode
    explained: float  # the share of the new pattern that the turned one accounts for
    applied: bool


def realign(
    model: Model, recordings: Sequence[Recording], *, notify: prepare.Notify = warnings.warn
) -> tuple[Model, Turn]:
    """Matches the levels round the ring with those of training. Poor evidence changes nothing.

    One trial of one gesture may be enough. With no labels, it takes a round of all the gestures.
    A network that bears any turn cannot tell gestures apart by their place alone, so it is the
    model's twin, which can, that is turned and takes over.
    """
    band = model.origin.armband
    if band is None or not isinstance(model.encoder, Rectifying):
        raise MyospikeError(
            "--realign needs a model that knows its armband. Train it with --armband N."
        )
    labelled = isinstance(model.readout, Classes) and all(r.labels is not None for r in recordings)
    prepared = (prepare.for_scoring if labelled else prepare.for_running)(recordings, model, notify)
    if not labelled:
        prepared = [replace_field(r, labels=None, classes=()) for r in prepared]
    parted = [splits.with_part(recording, Part.TRAIN) for recording in prepared]
    found, counts = armband.mean_levels(model, parted)
    known = np.reshape(band.patterns, (-1, *found.shape[1:]))
    rest = known[0].mean() if isinstance(model.readout, Classes) else 0
    if not labelled:
        known = known.mean(axis=0, keepdims=True)
    telling = (counts >= _SHORTEST_S * model.input.rate_hz) & (found.mean(axis=(1, 2)) > 0)
    telling &= np.minimum(found.mean(axis=(1, 2)), known.mean(axis=(1, 2))) > _ACTIVE * rest
    if not telling.any():
        notify(f"No gesture is held for {_SHORTEST_S:g} s in these recordings, or none above rest.")
        return model, Turn(band.turn, 360 * band.turn / band.ring, 0, 0, applied=False)
    turn = _best(known[telling], found[telling], band.ring)
    if not turn.applied:
        return model, turn
    if model.origin.adapted:
        notify("What adapt had taught this model is gone with the turn. Adapt it again if needed.")
    twin = modelfile.from_bytes(band.aligned, "that --realign turns")
    assert isinstance(twin, Model)
    turned = _turned(twin, band.ring, turn.electrodes)
    origin = replace(model.origin, armband=replace(band, turn=turn.electrodes), adapted=None)
    return replace(turned, origin=origin), turn


def _shapes(levels: Floats, ring: int) -> Floats:
    """Logarithms round each ring, less their mean: the same at any effort."""
    rings = levels.reshape(*levels.shape[:-1], -1, ring)
    logs = np.log(rings + _FLOOR * rings.mean(axis=-1, keepdims=True) + 1e-30)
    return np.asarray(logs - logs.mean(axis=-1, keepdims=True))


def _best(known: Floats, found: Floats, ring: int) -> Turn:
    turns = np.arange(-ring * _STEPS // 2, ring * _STEPS // 2) / _STEPS
    sources, shares = armband.neighbours(known.shape[-1], ring, turns)
    tried = _shapes(np.moveaxis((known[..., sources] * shares).sum(axis=-2), -2, 0), ring)
    seen = _shapes(found, ring)
    misfits = ((tried - seen) ** 2).reshape(len(turns), -1).mean(axis=1)
    best = int(misfits.argmin())
    # Bands and neighbours say much the same, so only every other channel is a witness of its own.
    witnesses = len(known) * known.shape[-1] / 2
    chances = np.exp(-witnesses * (misfits - misfits[best]) / (2 * (misfits[best] + _SPREAD**2)))
    near = np.abs((turns - turns[best] + ring / 2) % ring - ring / 2) <= _NEAR
    confidence = float(chances[near].sum() / chances.sum())
    explained = float(max(1 - misfits[best] / max((seen**2).mean(), 1e-12), 0))
    sure = confidence >= _SURE and explained >= _ALIKE
    return Turn(float(turns[best]), 360 * float(turns[best]) / ring, confidence, explained, sure)


def _turned(model: Model, ring: int, electrodes: float) -> Model:
    """Gives each channel the weights of the two between which it now lies, in their shares."""
    encoder = model.encoder
    assert isinstance(encoder, Rectifying)
    inputs = encoder.trains
    (sources,), (shares,) = armband.neighbours(inputs.shape[1], ring, np.array([electrodes]))

    def blended(rows: Ints) -> Ints:
        pairs = zip(sources, shares[:, 0], strict=True)
        found = sum(share * rows[inputs[:, own].ravel()] for own, share in pairs)
        return np.rint(found).astype(np.int64)[inputs.ravel().argsort()]

    nearest = sources[shares[:, 0].argmax()]
    scaling = replace(model.input, scales=tuple(np.array(model.input.scales)[nearest].tolist()))
    if isinstance(encoder, Cochlea):
        encoder = replace(encoder, gains=encoder.gains[:, nearest])
    else:
        encoder = replace(encoder, floors=encoder.floors[:, nearest])
    model = replace(model, input=scaling, encoder=encoder)
    if model.layers:
        first, *others = model.layers
        return replace(model, layers=(replace(first, weights=blended(first.weights)), *others))
    assert model.head
    weights = np.column_stack([blended(model.head.weights.T).T, model.head.weights[:, -1]])
    return replace(
        model, head=replace(model.head, offsets=blended(model.head.offsets), weights=weights)
    )
