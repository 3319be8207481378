"""Saving a model where another may be, without dropping what protected its wearer."""

from contextlib import suppress
from pathlib import Path

from myospike.base import files
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.model import Model
from myospike.model.modelfile import load_model, save_model
from myospike.model.waking import sequence_of, sleep_after, with_wake

_PROTECTIONS = {
    "wake": "wake sequence",
    "ignores_background": "rejection",
    "monitor": "electrode monitor",
}


def save_over(model: Model, path: Path, notify: Notify, *, inherits: bool = True) -> None:
    """A model that ``inherits`` takes the old one's wake sequence, if it has none and can.

    If anything would still be lost, the old file stays and the model gets a name of its own.
    """
    old = model
    with suppress(MyospikeError):  # nothing that is worth keeping is there
        old = load_model(path.absolute())
    if inherits and old.wake and not model.wake:
        with suppress(MyospikeError):
            model = with_wake(model, names := sequence_of(old), sleep_after(old), notify)
            text = f"The model keeps the wake sequence of {path}: {', '.join(names)}."
            notify(Notice("wake", text, gestures=names))
    lost = [x for key, x in _PROTECTIONS.items() if getattr(old, key) and not getattr(model, key)]
    if not lost:
        save_model(model, path)
        return
    save_model(model, other := files.unused(path.parent, path.stem, path.suffix))
    raise MyospikeError(
        f"{path} was not replaced, because the new model lacks its {' and its '.join(lost)}. "
        f"The new one is in {other}. To go without, rename that."
    )
