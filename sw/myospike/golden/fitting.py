"""Golden model of a calibration: floors from rest, and then each class's mean as its weights.

A score is then a constant less the squared distance from that mean, so the nearest mean wins.
"""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from myospike.base.arrays import Ints
from myospike.golden.encoder.logarithmic import LogEncoder
from myospike.golden.processor import PLAIN, Golden, Kernels, chunks
from myospike.golden.readout.head import LearningHead
from myospike.model import Calibration, Logarithmic, Model
from myospike.model import arithmetic as ar
from myospike.model.trials import GOOD, WEAK, Contact, Script, Trial, Verdict


def calibrate(model: Model, script: Script, kernels: Kernels = PLAIN) -> tuple[Model, Verdict]:
    """Gives the calibrated model, or the old one if the verdict refuses it and it is not forced."""
    new = model
    contacts: Ints = np.zeros(len(model.input.channels), np.int64)
    if script.rests:
        rest = mean_levels(model, script.rests)
        contacts = screen(model, rest)
        new = with_floors(model, rest, contacts)
    encoder, head, speed = new.encoder, new.head, new.speed
    assert isinstance(encoder, Logarithmic)
    assert head
    assert speed
    assert model.calibration
    weights, lows, spans = head.weights.copy(), speed.lows.copy(), speed.spans.copy()
    faint = set()
    for label in sorted({trial.label for trial in script.trials}):
        own = [trial for trial in script.trials if trial.label == label]
        mean = _mean(features(new, own, kernels))
        lean = 0 if label else model.calibration.lean
        weights[label] = *mean << ar.MEAN_SHIFT, lean - squared(mean)
        above = mean_levels(new, own) - (encoder.floors << ar.FLOOR_SHIFT)
        above = above.clip(0, encoder.spikes << ar.SPIKE_SHIFT)
        if label:
            lows[label - 1], spans[label - 1] = _speed_range(model, above)
            faint |= {label} if above.max() < model.calibration.lift else set()
    # A weak try is often taken for the faintest gesture, and would be fast in that one's own range.
    made = sorted({trial.label - 1 for trial in script.trials if trial.label})
    for ends in (lows, spans) * model.steady:
        ends[made] = ends[made] + (ends // len(ends)).sum() + 1 >> 1
    grades = grade(weights[:, :-1] >> ar.MEAN_SHIFT, faint, model.calibration)
    new = replace(
        new, head=replace(head, weights=weights), speed=replace(speed, lows=lows, spans=spans)
    )
    verdict = Verdict.of(model, grades, contacts.tolist())
    return new if verdict.accepted or script.force else model, verdict


def _speed_range(model: Model, above: Ints) -> tuple[int, int]:
    """The low end and the span, from a gesture's levels above the floors.

    An effort is a quarter of the levels' sum times the hop, and levels are logarithms. So the low
    end is an octave down on each source, and from the usual floor the speed is full an octave up.
    """
    total = int(above.sum()) * model.hop
    if not model.steady:  # as its board's firmware has it
        return total >> 3, (total >> 3) + (total >> 4) + 1
    octave = int(np.minimum(above, 1 << ar.LOG_FRACTION).sum()) * model.hop
    return total - octave >> 2, (octave >> 1) + (octave >> 3) + 1


def squared(vector: Ints) -> int:
    """A vector's squared length, in the unit of scores."""
    return int(vector @ vector) >> ar.FEATURE_FRACTION


def _mean(rows: Ints) -> Ints:
    return np.asarray(rows.sum(axis=0) // len(rows))


def mean_levels(model: Model, trials: Sequence[Trial]) -> Ints:
    """Each source's mean level in the last step of a decision, as bands x channels."""

    def levels(trial: Trial) -> Ints:
        assert isinstance(model.encoder, Logarithmic)
        encoder = LogEncoder(model.encoder)
        encoder.feed(trial.samples)
        return encoder.levels[model.hop - 1 :: model.hop][trial.skipped :]

    return _mean(np.concatenate([*map(levels, trials)]))


def features(model: Model, trials: Sequence[Trial], kernels: Kernels) -> Ints:
    """What the readout sees, in each decision that counts."""

    def seen(trial: Trial) -> Ints:
        assert model.head
        golden, head = Golden(model, kernels), LearningHead(model.head, classes=True)
        counts = np.concatenate([*map(golden.counts, chunks(trial.samples))])
        return np.array([head.features(row)[:-1] for row in counts]).reshape(counts.shape)

    return np.concatenate([seen(trial)[trial.skipped :] for trial in trials])


def screen(model: Model, rest: Ints) -> Ints:
    """Each channel's Contact, by its level at rest beside the others'.

    An envelope may well be constant at rest, so it is never left out.
    """
    assert isinstance(model.encoder, Logarithmic)
    levels = rest[0]
    if not model.encoder.comb:
        return 0 * levels
    most, above = len(levels) // 2 + 1, levels[:, None] - levels
    flat = (levels < ar.DEAD_LEVEL) | ((above <= -ar.FAINTER).sum(axis=1) >= most)
    noisy = ((above >= ar.NOISIER) & (levels >= ar.DEAD_LEVEL)).sum(axis=1) >= most
    return np.select([flat, noisy], [Contact.FLAT, Contact.NOISY])


def with_floors(model: Model, rest: Ints, contacts: Ints) -> Model:
    """Sets the floors and the monitor. Every source that a bad channel is part of falls silent."""
    encoder = model.encoder
    assert isinstance(encoder, Logarithmic)
    assert model.calibration
    assert model.monitor
    silent = contacts[encoder.inputs].any(axis=0)
    floors = (rest >> ar.FLOOR_SHIFT).clip(model.calibration.lowest, ar.FLOOR_MAX - 1)
    watched = encoder.watched & ~silent & (rest >= encoder.least_watched)
    return replace(
        model,
        encoder=replace(encoder, floors=np.where(silent, ar.FLOOR_MAX, floors)),
        monitor=replace(model.monitor, rests=rest * watched),
    )


def grade(means: Ints, faint: set[int], settings: Calibration) -> list[int]:
    """Each gesture's grade: weak, or else the first gesture that it is too like, or else good."""
    from_rest = [squared(mean - means[0]) for mean in means]

    def alike(one: int, other: int) -> bool:
        reach = (from_rest[one] + from_rest[other] >> settings.alike_shift) + settings.apart
        return one != other and squared(means[one] - means[other]) < reach

    gestures = range(1, len(means))
    weak = faint | {one for one in gestures if from_rest[one] < settings.least}
    return [
        WEAK if one in weak else next((x for x in gestures if alike(one, x)), GOOD)
        for one in gestures
    ]
