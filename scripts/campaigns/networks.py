"""Random networks of every kind, in the RTL, against the golden model."""

import numpy as np
from msgspec.structs import replace

from myospike.base.arrays import Ints
from myospike.chip import cycles
from myospike.chip.layout import USUAL_UNITS
from myospike.golden.compiled import COMPILED
from myospike.golden.processor import Golden
from myospike.model import Delta, Model, Spikes
from myospike.model import arithmetic as ar
from myospike.model.decisions import Lessons
from myospike_sim import random_models as rm
from myospike_sim import rtl

# Each kind's neuron units. Those that are "narrow" have four-bit weights.
KINDS = {
    **dict.fromkeys(("delays", "windows", "values", "dense_head", "reservoir", "bare_head"), 2),
    **dict.fromkeys(("narrow_full_delays", "detailed_narrow_dense_head", "smoothed_log_head"), 2),
    **dict.fromkeys(
        ("sums", "full_log_head", "narrow_delayed_head", "steady_detailed_bare_log"), 1
    ),
    **dict.fromkeys(("guarded_detailed_log_head", "magnifying_smoothed_narrow_log_head"), 1),
    **dict.fromkeys(("detailed_sums", "log_head", "full_windows", "narrow_wide"), 4),
}
_SAMPLES = 200


def random_model(kind: str, rng: rm.Generator) -> Model:
    """Models of one kind share a build."""
    if kind.startswith("detailed_"):
        while (base := random_model(kind.removeprefix("detailed_"), rng)).outputs < 2:
            pass
        return rm.detailed(rng, base)
    for change in (rm.steady, rm.guarded, rm.smoothed, rm.magnifying):
        if kind.startswith(prefix := f"{change.__name__}_"):
            return change(rng, random_model(kind.removeprefix(prefix), rng))
    if kind.startswith("narrow_"):
        return rm.narrowed(random_model(kind.removeprefix("narrow_"), rng), 4)
    if kind.startswith("full_"):
        base = random_model(kind.removeprefix("full_"), rng)
        # One layer that fires has every setting, for the build's sake.
        whole = rng.integers(len(base.layers))
        firing = replace(base.layers[whole], threshold=min(base.layers[whole].threshold, 1 << 14))
        base = replace(base, layers=(*base.layers[:whole], firing, *base.layers[whole + 1 :]))
        layers = (
            rm.elaborated(rng, x, 1 if n == whole else 0.5) for n, x in enumerate(base.layers)
        )
        return replace(base, layers=tuple(layers))
    channels = int(rng.choice([1, 2, 5, 16]))
    widths = rng.integers(1, 17, rng.integers(1, ar.MAX_LAYERS + 1)).tolist()
    hop, gains, outputs = (
        int(rng.choice([1, 3, 12])),
        int(rng.integers(1, 4)),
        int(rng.integers(1, 14)),
    )
    if kind in ("delays", "windows"):
        delays = [(1, 2, 63), (0, 1, 62, 63), (1,), (0, 1, 2, 9)][rng.integers(4)]
        if kind == "delays":
            model = rm.model(rng, Spikes(), 7 * channels, widths, delays=delays, hop=hop)
        else:
            model = rm.model(rng, Delta(15), channels, widths, delays=delays, window=12, hop=hop)
        model.layers[0].delays[0] = delays[-1]
        return model
    if kind == "wide":
        count = int(rng.choice([ar.MAX_OUTPUTS + 1, 200, ar.MAX_WIDTH - 16]))
        model = rm.model(rng, Spikes(), channels, [widths[0], count], readout="values", hop=60)
        last = rm.layer(rng, widths[0], count)
        readout = replace(model.readout, score="spikes")
        return replace(model, layers=(model.layers[0], last), readout=readout)
    if kind == "delayed_head":
        model = rm.model(rng, Spikes(), channels, widths, delays=(1, 2)[:gains], hop=hop)
        return rm.learning(rng, model, outputs, layers=True)
    if kind in ("log_head", "bare_log"):
        log = rm.logarithmic(rng, channels, 1 + gains, 3, comb=int(rng.integers(1, 16)))
        model = rm.model(rng, log, channels, widths, readout="membrane", hop=hop)
        return rm.learning(rng, model, outputs, layers=kind == "log_head")
    if kind in ("sums", "dense_head"):
        encoder = rm.cochlea(
            rng, channels, [[1, 1], [2]][rng.integers(2)], gains, differences=kind == "dense_head"
        )
        model = rm.model(rng, encoder, channels, widths, readout="membrane", hop=hop)
        return model if kind == "sums" else rm.learning(rng, model, outputs, layers=True)
    channels = min(channels, 5)
    if kind == "reservoir":
        model = rm.model(rng, rm.cochlea(rng, channels, [1, 1], gains), channels, widths, hop=hop)
        return rm.learning(rng, model, outputs, layers=False, ring=int(rng.integers(2, 9)))
    encoder = rm.cochlea(rng, channels, [], gains)
    model = rm.model(rng, encoder, channels, widths, readout="values", hop=hop)
    return model if kind == "values" else rm.learning(rng, model, outputs, layers=False)


def check(
    model: Model, samples: Ints, lessons: Lessons | None = None, units: int = USUAL_UNITS
) -> rtl.Simulation:
    """Fails on any decision, spike or learned weight that differs, or on too many cycles."""
    expected = Golden(model, COMPILED, lessons).run(samples, spikes=True)
    simulated = rtl.simulate(model, samples, spikes=True, lessons=lessons, units=units)
    assert len(expected.decisions)
    assert simulated.trace.differences(expected) == 0
    worst = cycles.worst_case(model, units)
    assert simulated.busy.max() <= worst.sample
    assert simulated.per_decision(simulated.busy)[1:].max(initial=0) <= worst.decision
    return simulated


def random_case(kind: str, seed: int) -> tuple[Model, Ints, Lessons | None]:
    """A network, its samples and, if it can learn, its lessons."""
    rng = np.random.default_rng(seed)
    model = random_model(kind, rng)
    samples = rm.samples(rng, model, _SAMPLES)
    return model, samples, rm.lessons(rng, model, _SAMPLES) if model.head else None


def trial(kind: str, seed: int) -> None:
    """Checks one random network."""
    check(*random_case(kind, seed), KINDS[kind])
