"""How the options and the settings bear on each other: what is refused, changed or unused."""

from msgspec.structs import replace

from myospike.base.errors import MyospikeError, require_choice
from myospike.model import Model, Rectifying, Values
from myospike.model.recipe import (
    MOST_SMOOTHING,
    LogRecipe,
    Recipe,
    SlayerTraining,
    StreamTraining,
    recipe_of,
)
from myospike_train.plan.draft import Draft
from myospike_train.plan.plan import Options

ENGINES = ("fast", "lava")
_USUAL_LATENCY_MS = 250
_REJECTING_GAIN_SPREAD, _REJECTING_EFFORT_SPREAD = 0.15, 0.45
_OF_ELECTRODES = "gain_spread", "effort_spread", "band_spread", "slip"
_VARIETY = {"fragment_ms": 1000, "speed_spread": 0.15, "band_spread": 0.04}


def refuse(recipe: Recipe, options: Options, *, background: bool) -> None:
    """Names an option that is out of range, or that this recipe cannot take."""
    require_choice("engine", options.engine, ENGINES)
    if options.engine == "lava" and not isinstance(recipe.training, SlayerTraining):
        raise MyospikeError(
            "--engine lava only trains recipes whose method is slayer, like db5-paper."
        )
    if options.seed < 0 or (options.epochs is not None and options.epochs < 1):
        raise MyospikeError("The seed must be 0 or more, and the number of epochs 1 or more.")
    if options.reject is not None and not 0.5 <= options.reject < 1:
        raise MyospikeError(
            f"--reject takes a confidence from 0.5 (a tie with the next class) to below 1, "
            f"not {options.reject:g}. Try 0.97."
        )
    if options.latency_ms is not None and not 20 <= options.latency_ms <= 2000:
        raise MyospikeError(f"--latency-ms takes 20 to 2000, not {options.latency_ms:g}.")
    values, start = recipe.readout.kind == "values", options.start
    for option, given in {
        "--background": background,
        "--reject": options.reject is not None,
        "--armband": options.armband,
        "--latency-ms": options.latency_ms,
        "--wake": options.wake or options.sleep_after_s is not None,
        "--from": start,
    }.items():
        if given and values and option in ("--background", "--reject", "--wake"):
            raise MyospikeError(
                f"{option} is for gestures, and this recipe estimates values. Leave it out."
            )
        if given and not isinstance(recipe.training, StreamTraining):
            raise MyospikeError(
                f"{option} needs a recipe whose method is stream, like gestures or regression. "
                f"This one's is {recipe.training.__struct_config__.tag}."
            )
        if given and recipe.takes_spikes and option in ("--background", "--reject", "--armband"):
            raise MyospikeError(f"{option} needs a recipe with an encoder. Leave it out.")
    if start and isinstance(start.readout, Values) != values:
        task, name = ("gestures", "gestures") if values else ("values", "regression")
        raise MyospikeError(
            f"The --from model is for {task}. Use a recipe that is too, like {name}."
        )
    if start and (
        not (isinstance(start.encoder, Rectifying) or start.origin.recipe)
        or (start.window or start.counts_spikes or start.reservoir)
    ):
        raise MyospikeError(
            "--from needs a model that the stream method can train, like one made by gestures or "
            "db5-stream. For any other that learns on the chip, use `myospike adapt`."
        )


def apply(draft: Draft, options: Options, *, background: bool) -> None:
    """Makes the changes that need no look at the recordings."""
    if options.start:
        _fine_tune(draft, options.start)
    if options.armband:
        draft.set("encoder.armband", options.armband, "--armband sets it")
    if (background or draft.recipe.armband) and draft.recipe.readout.kind == "classes":
        _prefer(draft, _VARIETY, "--background and --armband need more varied trials")
    if options.latency_ms:
        _latency(draft, options.latency_ms)
    if options.epochs and hasattr(draft.recipe.training, "epochs"):
        draft.set("training.epochs", options.epochs, "--epochs sets it")
    rejects = background or options.reject is not None
    readout = draft.recipe.readout
    if not (isinstance(draft.recipe.training, StreamTraining) and readout.learn):
        for key in ("readout.smoothing", "readout.discriminant"):
            draft.set(key, 0, "it needs the stream method and readout.learn")
    if readout.kind == "values":
        for key in ("readout.smoothing", "readout.discriminant"):
            draft.set(key, 0, "it is for gestures, not values")
        if getattr(draft.recipe.encoder, "monitor", False):
            draft.set("encoder.monitor", False, "it is for gestures, not values")
    if draft.recipe.armband or rejects:
        what = "turns of --armband" if draft.recipe.armband else "rejection of other activity"
        draft.set(
            "readout.discriminant", 0, f"it sees only the gestures, and would undo the {what}"
        )
    if background and isinstance(settings := draft.recipe.training, StreamTraining):
        spreads = {
            "gain_spread": min(settings.gain_spread, _REJECTING_GAIN_SPREAD),
            "effort_spread": max(settings.effort_spread, _REJECTING_EFFORT_SPREAD),
        }
        _prefer(draft, spreads, "--background needs sharp patterns")
    _unused(draft, options, background=background, rejects=rejects)


def for_another_signal(draft: Draft) -> None:
    """Leaves out what stands for electrodes and effort, which would change what a level means."""
    if isinstance(draft.recipe.training, StreamTraining):
        _prefer(draft, dict.fromkeys(_OF_ELECTRODES, 0), "the signal is not EMG")
    if isinstance(draft.recipe.encoder, LogRecipe):
        draft.set("encoder.monitor", False, "the signal is not EMG")


def _prefer(draft: Draft, settings: dict[str, float], reason: str) -> None:
    for name, value in settings.items():
        if f"training.{name}" not in draft.given:
            draft.set(f"training.{name}", value, reason)


def _fine_tune(draft: Draft, start: Model) -> None:
    """The model brings its own encoder, layers and timing, and keeps its armband and its speed."""
    settings, ring = draft.recipe.training, draft.recipe.armband
    assert isinstance(settings, StreamTraining)
    reason = "the --from model has its own"
    draft.ignore("max_rate_hz shrink network. readout.hop_ms readout.tau_ms", reason)
    kept = [key for key in draft.given if key.startswith("encoder.") and key != "encoder.armband"]
    draft.ignore(" ".join(kept), reason)
    if (own := recipe_of(start.origin)) and isinstance(own.training, StreamTraining):
        readout = replace(
            draft.recipe.readout, hop_ms=own.readout.hop_ms, tau_ms=own.readout.tau_ms
        )
        brought = replace(draft.recipe, encoder=own.encoder, network=own.network, readout=readout)
        draft.adopt(brought, reason)
        if ring or "encoder.armband" in draft.given:
            draft.set("encoder.armband", ring, reason)
    if isinstance(draft.recipe.encoder, LogRecipe):
        draft.set("encoder.monitor", start.monitor is not None, reason)
    if start.speed and "readout.speed" not in draft.given:
        draft.set("readout.speed", True, "the --from model gives a speed")
    draft.set("training.epochs", settings.tune_epochs, "--from uses training.tune_epochs")
    rate = settings.tune_learning_rate
    draft.set("training.learning_rate", rate, "--from uses training.tune_learning_rate")


def _latency(draft: Draft, latency_ms: float) -> None:
    readout, settings, wait_ms = draft.recipe.readout, draft.recipe.training, 0.8 * latency_ms
    assert isinstance(settings, StreamTraining)
    for key, value in {
        # The time constants in training and after it lie on either side of 0.4 of the latency.
        "readout.tau_ms": 0.4 * latency_ms / settings.tau_share**0.5,
        "readout.hop_ms": min(readout.hop_ms, latency_ms / 2),
        "readout.smoothing": min(
            readout.smoothing * latency_ms / _USUAL_LATENCY_MS, MOST_SMOOTHING
        ),
        "training.onset_ms": wait_ms,
        "training.release_ms": wait_ms,
        "training.crop_ms": settings.crop_ms if settings.crop_ms > wait_ms else 2 * wait_ms,
        "training.fragment_ms": settings.fragment_ms and 4 * latency_ms,
    }.items():
        draft.set(key, value, "--latency-ms sets it")


def _unused(draft: Draft, options: Options, *, background: bool, rejects: bool) -> None:
    recipe = draft.recipe
    method, values = recipe.training.__struct_config__.tag, recipe.readout.kind == "values"
    for keys, unused, reason in (
        ("training.tune_", not options.start, "there is no --from"),
        ("training.turn", not recipe.armband, "there is no --armband"),
        ("training.slip", recipe.armband, "--armband turns the channels by training.turn"),
        ("training.background_share", not rejects, "there is no --background or --reject"),
        ("readout.near_miss_penalty", not rejects, "there is no --background or --reject"),
        ("readout.speed_floor", not recipe.readout.speed, "readout.speed is off"),
        ("training.patience", options.epochs, "--epochs never stops early"),
        ("training.online_", not getattr(recipe.training, "online", 0), "training.online is off"),
        ("network.ring_", not recipe.network.ring, "there is no reservoir (network.ring)"),
        (
            " ".join(f"training.{name}" for name in _OF_ELECTRODES),
            recipe.takes_spikes,
            "there is no encoder",
        ),
        ("network.weight_bits", method in ("delta", "tcn"), f"the {method} method has no layers"),
        ("network.tau_ms", method != "stream", "only the stream method reads it"),
        (
            "network.tau_ms network.current_ms network.re",
            not recipe.network.hidden,
            "there is no hidden layer",
        ),
        (
            "readout.tau_ms",
            method in ("slayer", "tcn"),
            f"the {method} method has no leaky readout",
        ),
        (
            "readout.learning_rate",
            not recipe.readout.learn and method != "delta",
            "readout.learn is off",
        ),
        (
            "readout.repeats training.release_ms training.rest_ training.haste",
            values,
            "it is for gestures, not values",
        ),
    ):
        if unused:
            draft.ignore(keys, reason)
