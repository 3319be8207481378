"""Catching a network that an unusual setting kept from learning."""

from dataclasses import replace
from functools import reduce

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, discard
from myospike.evaluation import judge
from myospike.model import Model
from myospike.recordings.recording import Part
from myospike_train.plan import ranges
from myospike_train.plan.plan import Plan
from myospike_train.plan.planning import make_plan
from myospike_train.steps.fit import fit
from myospike_train.steps.step import Listener, Step

_GUESSING, _LEARNING = 0.1, 0.25  # skills, far enough apart that luck does not span them


def _unusual(plan: Plan) -> dict[str, str]:
    return {
        key: words for key, words in ranges.outside(plan.recipe, ranges.USUAL).items() if "." in key
    }


def check(plan: Plan, model: Model, listener: Listener) -> Model:
    """Tells of a model that only guesses. With ``must_learn``, tries usual settings, and refuses it
    if they do better."""
    if _skill(plan, model) > _GUESSING:
        return model
    if not plan.options.must_learn:
        text = f"The model only guesses. Check {' and '.join(_unusual(plan).values())}."
        listener.notify(Notice("guessing", text))
        return model
    text = "The model only guesses. Training again with usual settings, to find the cause."
    listener.notify(Notice("progress", text))
    quiet, data = replace(listener, notify=discard), plan.data
    recipe = reduce(ranges.made_usual, _unusual(plan), plan.recipe)
    try:
        options = replace(plan.options, latency_ms=None)
        usual = make_plan(recipe, data.given, data.background.given, options, discard)
        control = fit(usual, usual.start, quiet)
    except MyospikeError:
        return model
    if _skill(usual, control) > _LEARNING:
        raise MyospikeError("The model learned nothing, though it does learn with usual values.")
    return model


def _skill(plan: Plan, model: Model) -> float:
    """On the training part: 0 for a constant answer, and 1 for a perfect one."""
    scores = judge.score(model, plan.data.parted, Part.TRAIN) or {}
    if "balanced_accuracy" not in scores:
        return float(scores.get("r2") or 0)
    chance = 1 / len(model.readout.names)
    return float(scores["balanced_accuracy"] - chance) / (1 - chance)


STEP = Step("check", "Checks that the unusual settings let it learn", check, _unusual)
