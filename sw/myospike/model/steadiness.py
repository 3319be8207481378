"""What keeps a calibrated model still: a limit on distance, a lean towards rest, and hysteresis.

Each is a multiple of the model's *unit*, the squared distance by which a gesture's features usually
stray from their mean. The multiples were chosen on people held out of `people/train`.
"""

from msgspec.structs import replace

from myospike.base.errors import MyospikeError, require_choice
from myospike.model import Classes, Model, Rejection
from myospike.model import arithmetic as ar

LIMIT, LEAN = 5.2, 0.8
_DOUBLING = 0.58  # of the odds that a label is right
_LEAST, _APART = 0.45, 0.4  # from rest and from another gesture, below which one cannot work
# Above an armband's rate, rest is so quiet that an idle arm's own tone is far from it. So there a
# gesture must also lift some source by this many eighths of an octave.
_ARMBAND_HZ, _LIFT = 400, 13
CLOSE = 1.5  # below which two classes are often confused
# The lead that starts a gesture, the wins in a row that it needs, and the lead that ends it.
LEVELS = {"low": (0.0, 1, 0.0), "normal": (0.75, 2, 2.1), "high": (1.0, 4, 2.4)}


def unit(model: Model) -> float:
    """In scores. It is 0 for a model that is not steady."""
    return model.rejection.doubling / _DOUBLING if model.steady and model.rejection else 0


def steadied(model: Model, own_unit: float, limit: float = LIMIT) -> Model:
    """A model for calibrating, with all three, and with a verdict that goes by the same unit."""
    assert model.head
    assert model.calibration
    own_unit = min(max(own_unit, 1), ar.HEAD_MAX / limit)
    head = replace(model.head, limit=round(limit * own_unit))
    lean, least, apart = (round(x * own_unit) for x in (LEAN, _LEAST, _APART))
    lift = _LIFT if model.input.rate_hz > _ARMBAND_HZ and not model.input.envelope else 1
    settings = replace(model.calibration, lean=lean, least=least, lift=lift, apart=apart)
    settings = replace(settings, alike_shift=ar.HEAD_BITS - 2)  # which leaves no share
    return _at("normal", own_unit, replace(model, head=head, calibration=settings))


def unsteadied(model: Model) -> Model:
    """The model without its limit and hysteresis, which suit only a head of class means."""
    if not (model.head and model.steady):
        return model
    head, readout = replace(model.head, limit=0), replace(model.readout, repeats=1)
    return replace(model, head=head, readout=readout, rejection=None)


def with_steadiness(model: Model, level: str | None) -> Model:
    """The model with this level of hysteresis, if one is given."""
    if level is None:
        return model
    require_choice("steadiness", level, tuple(LEVELS))
    if not model.steady:
        raise MyospikeError(
            "--steadiness is for ready, or a model that this release calibrated. Calibrate it."
        )
    return _at(level, unit(model), model)


def _at(level: str, own: float, model: Model) -> Model:
    start, repeats, end = LEVELS[level]
    assert isinstance(model.readout, Classes)
    return replace(
        model,
        readout=replace(model.readout, repeats=repeats, doubling=_DOUBLING * own),
        rejection=Rejection(round(start * own), -round(end * own), _DOUBLING * own),
    )


def level_of(model: Model) -> str | None:
    """The name of a steady model's hysteresis."""
    if not (model.steady and isinstance(model.readout, Classes)):
        return None
    return next((name for name, own in LEVELS.items() if own[1] == model.readout.repeats), None)
