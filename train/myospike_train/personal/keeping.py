"""What a model that learns again needs, so that it keeps whatever protects its wearer."""

from collections.abc import Sequence

import numpy as np

from myospike.base.errors import MyospikeError
from myospike.evaluation import activity, background, judge
from myospike.model import Model
from myospike.recordings.checks import levels
from myospike.recordings.recording import Part, Recording

_OTHER_UNIT = 30  # times: more than another arm or another day explains
_SLACK = {"active_share": 0.005, "activations_per_hour": 30}  # half of what training aims at


def require(model: Model, gestures: Sequence[Recording], everyday: Sequence[Recording]) -> None:
    """Refuses examples from which it would unlearn stillness, its wake sequence or its levels."""
    if model.ignores_background and not background.of_part(everyday, Part.VALIDATION):
        raise MyospikeError(
            "This model ignores everyday activity, and would unlearn that. Record 2 minutes of it "
            "or more, as `myospike live --record FILE --background` does, and add --background."
        )
    for label in model.wake.sequence if model.wake else ():
        if not any(np.any((r.labels == label) & (r.parts == Part.TRAIN)) for r in gestures):
            raise MyospikeError(
                f"This model wakes on {model.readout.names[label]!r}, and would unlearn it. Add "
                "trials of that gesture."
            )
    for recording in gestures:
        if doubt := levels.doubt(model, recording.signal, recording.name):
            ratio = doubt.fields["found"][1] / doubt.fields["trained"][1]
            if not 1 / _OTHER_UNIT < ratio < _OTHER_UNIT:
                raise MyospikeError(f"{doubt} Or train a new model.")


def require_as_still(model: Model, before: Model, held: Sequence[Recording]) -> None:
    """Refuses a model that moves more than it did, on background that it has not learned from."""
    idle = [activity.whole(recording) for recording in held]
    new, old = (
        activity.scores(judge.answers(own, idle, judge.decide(own, idle)))
        for own in (model, before)
    )
    if any(new[key] > old[key] + slack for key, slack in _SLACK.items()):
        raise MyospikeError(
            f"Adapted, the model would move in {new['active_share']:.1%} of this background, not "
            f"{old['active_share']:.1%}. Add more, or use `train --from` instead."
        )
