"""Putting the model to sleep, with the sequence that the plan settled."""

from msgspec.structs import replace

from myospike_train.steps.step import Step

STEP = Step(
    "wake",
    "Adds the sequence of gestures that wakes the model",
    lambda plan, model, listener: replace(model, wake=plan.wake),
    lambda plan: plan.wake,
)
