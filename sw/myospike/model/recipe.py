"""A recipe: the TOML file that picks an encoder, a network, a readout and a way to train."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from myospike.base import shipped, tomlfile
from myospike.base.errors import MyospikeError
from myospike.model import arithmetic as ar
from myospike.model import migrations
from myospike.model.arithmetic import CLOCK_HZ, TICK_CYCLES
from myospike.model.origin import Origin

FORMAT = 1
MOST_SMOOTHING = (ar.SMOOTHING_MAX + 1 << ar.SMOOTHING_SHIFT) / ar.SCORE_ONE
SLOWEST_HZ = -(-CLOCK_HZ // TICK_CYCLES)  # the chip takes a longer pause for a fault
Count = Annotated[int, Meta(ge=1, le=1_000_000)]
Positive = Annotated[float, Meta(gt=0, le=1e9)]
Amount = Annotated[float, Meta(ge=0, le=1e9)]
Rate = Annotated[float, Meta(ge=SLOWEST_HZ, le=1e9)]
Share = Annotated[float, Meta(ge=0, lt=1)]


class _Table(Struct, frozen=True, forbid_unknown_fields=True, tag_field=None):
    pass


class DeltaRecipe(_Table, frozen=True, tag_field="kind", tag="delta"):
    """Delta modulation, with a threshold in the counts of an 8-bit armband."""

    threshold: Annotated[int, Meta(ge=0, le=ar.SAMPLE_MAX)] = 15


class CochleaRecipe(_Table, frozen=True, tag_field="kind", tag="cochlea"):
    """A Butterworth bank and LIF neurons."""

    bands: Annotated[int, Meta(ge=0, le=ar.MAX_BANDS)] = 2
    order: Annotated[int, Meta(ge=1, le=4)] = 2
    # Shares of the Nyquist frequency, or a rule: "cochlear" spacing, or bands of equal "power".
    edges: tuple[Annotated[float, Meta(gt=0, lt=1)], ...] | Literal["cochlear", "power"] = (
        "cochlear"
    )
    highpass_hz: Amount = 0
    mains_hz: Amount | Literal["auto"] = 0
    gains: Annotated[tuple[Positive, ...], Meta(min_length=1, max_length=ar.MAX_GAINS)] = (3.0,)
    tau_ms: Positive = 10
    reset: Share = 0
    refractory_ms: Amount = 0
    step_ms: Amount = 0  # of the network; 0 is one step for each sample
    differences: bool = False  # one more band: the first, less that of the channel before
    armband: Annotated[int, Meta(ge=0, le=ar.MAX_CHANNELS)] = 0  # channels in a ring round the limb


class LogRecipe(_Table, frozen=True, tag_field="kind", tag="log"):
    """Spike rates that are the logarithms of envelopes: of channels, and of pairs of them."""

    # The first of: a channel, its change, its difference from its neighbour, their sum, and its
    # difference from the next but one.
    sources: Annotated[int, Meta(ge=1, le=5)] = 4
    spikes: Annotated[int, Meta(ge=1, le=ar.MAX_SPIKES)] = 3  # of a source in a step, at most
    quiet: Annotated[float, Meta(ge=-16, le=16)] = 0  # octaves above rest that give no spike
    headroom: Annotated[float, Meta(ge=-16, le=16)] = 0.5  # octaves above the peak that must fit
    comb_ms: Amount = 1  # a sample loses the one this long before it; 0 is no filter
    # Sizes the comb to take out this frequency, that of any hum in the training data ("auto"), or
    # both 50 and 60 Hz ("any").
    mains_hz: Amount | Literal["auto", "any"] = 0
    monitor: bool = False  # whether the chip watches for bad electrodes
    step_ms: Amount = 10
    armband: Annotated[int, Meta(ge=0, le=ar.MAX_CHANNELS)] = 0


RectifyingRecipe = CochleaRecipe | LogRecipe


class NetworkRecipe(_Table, frozen=True):
    """The hidden layers, or the reservoir."""

    hidden: tuple[Count, ...] = ()
    tau_ms: tuple[Positive, Positive] = (20, 200)  # the range over which they start
    current_ms: Amount = 0  # the time constant of their synaptic current, if they have one
    reset: Literal["zero", "subtract", "none"] = "zero"
    recurrent: bool = False
    weight_bits: Literal[4, 8] = 8  # of every layer, the last too; a learning readout has 16
    ring: Annotated[int, Meta(ge=0, le=ar.MAX_RING)] = 0  # neurons in each rotating reservoir
    ring_tau_ms: Positive = 15
    ring_drive: Annotated[float, Meta(gt=0, lt=2)] = 2 / 3  # of one spike, in thresholds


class ReadoutRecipe(_Table, frozen=True):
    """What is decided, and how often."""

    kind: Literal["classes", "values"] = "classes"
    hop_ms: Positive = 100
    tau_ms: Amount = 300
    repeats: Count = 1
    learn: bool = False  # whether the chip can adapt it; always so with the delta method
    learning_rate: Positive = 0.5  # on the chip: the share of an error that one example corrects
    # How much of one decision's scores a learning readout keeps for the next, in doublings of odds.
    smoothing: Annotated[float, Meta(ge=0, le=MOST_SMOOTHING)] = 0
    discriminant: Annotated[float, Meta(ge=0, le=1)] = 0  # its share of a learning readout
    # With rejection: the doublings of the odds that near misses can add to the start threshold.
    near_miss_penalty: Annotated[float, Meta(ge=0, le=16)] = 4
    speed: bool = False  # whether the chip also gives a speed, from the effort
    speed_floor: Share = ar.SPEED_FLOOR  # the least speed of a gesture


class SlayerTraining(_Table, frozen=True, tag_field="method", tag="slayer"):
    """SLAYER on windows, with lava-dl's neurons and SpikeRate loss."""

    window_ms: Positive = 500
    epochs: Count = 100
    patience: Count = 10
    batch: Count = 32
    learning_rate: Positive = 1e-3
    delay_learning_rate: Amount = 1e-3
    threshold: Annotated[float, Meta(ge=1 / 64, lt=64)] = 1.25
    voltage_decay: Share = 0.03
    tau_grad: Positive = 0.03
    scale_grad: Positive = 3
    dropout: Share = 0.05
    true_rate: Share = 0.2
    false_rate: Share = 0.03
    spike_cost: Amount = 0  # of 1,000 synaptic operations in each step, from hidden neurons' spikes
    span: Annotated[int, Meta(ge=1, le=100)] = 10  # steps with one gradient; 1 gives lava-dl's own


class StreamTraining(_Table, frozen=True, tag_field="method", tag="stream"):
    """Surrogate gradients on random crops of the stream, with a loss at every step."""

    epochs: Count = 60
    batches: Count = 200  # in one epoch
    batch: Count = 16
    crop_ms: Positive = 3000
    learning_rate: Positive = 3e-3
    weight_decay: Amount = 0.01
    spike_cost: Amount = 0
    onset_ms: Amount = 200
    release_ms: Amount = 300
    rest_weight: Positive = 1
    haste: Amount = 0  # how many times more the start of a gesture counts
    gain_spread: Amount = 0.15
    effort_spread: Amount = 0.15
    band_spread: Amount = 0  # of each band of a channel, beside the channel's own gain
    speed_spread: Amount = 0.15
    slip: Share = 0  # with no armband: how far each channel may move toward a neighbour
    turn: Annotated[float, Meta(ge=0, le=32)] = 1.25  # of an armband: electrodes, either way
    background_share: Annotated[float, Meta(gt=0, lt=1)] = 0.4  # of the time, if there is any
    fragment_ms: Amount = 0
    output_gain: Positive = 0.6
    # Training uses this share of readout.tau_ms, and the finished model all of it. A network that
    # trains with the whole time constant learns to undo its averaging, and decides less steadily.
    tau_share: Annotated[float, Meta(ge=0.1, le=1)] = 1
    tune_epochs: Count = 5
    tune_learning_rate: Positive = 1e-3


class LinearTraining(_Table, frozen=True, tag_field="method", tag="linear"):
    """Ridge regression on the encoder's decaying spike traces, with no hidden layer."""


class HeadTraining(_Table, frozen=True, tag_field="method", tag="delta"):
    """The chip's own delta rule, from zero weights, one example at a time."""

    epochs: Count = 1
    shuffle: bool = False  # examples in a random order, which only the host can do


class TcnTraining(_Table, frozen=True, tag_field="method", tag="tcn"):
    """The TCN of Zanghieri et al. 2024, on the host: Adam offline, or one pass of SGD online."""

    online: bool = False
    epochs: Count = 32
    batch: Count = 32
    learning_rate: Positive = 1e-4
    online_learning_rate: Positive = 2e-4


class Recipe(_Table, frozen=True):
    """Everything that decides what a training makes, but for the data and the seed."""

    format: int
    training: SlayerTraining | StreamTraining | LinearTraining | HeadTraining | TcnTraining
    encoder: DeltaRecipe | RectifyingRecipe | None = None  # with none, the data are spike trains
    network: NetworkRecipe = NetworkRecipe()
    readout: ReadoutRecipe = ReadoutRecipe()
    max_rate_hz: Rate | None = None  # faster recordings are resampled to this
    shrink: bool = False  # whether to drop parts until the model fits the chip
    description: str = ""
    given: tuple[str, ...] = ()  # the keys that are the user's own, and not a shipped recipe's

    def __post_init__(self) -> None:
        method, network = type(self.training), self.network
        special: dict[type, type] = {SlayerTraining: DeltaRecipe, TcnTraining: type(None)}
        wanted = special.get(method, RectifyingRecipe)
        values = self.readout.kind == "values"
        rules = {
            "slayer takes the delta encoder, tcn none, and the others the cochlea or log": (
                self.encoder is None or isinstance(self.encoder, wanted)
            ),
            "the slayer method only learns classes": method is not SlayerTraining or not values,
            "the linear and tcn methods only learn values": (
                method not in (LinearTraining, TcnTraining) or values
            ),
            "only the slayer and stream methods train hidden layers (network.hidden)": (
                method in (SlayerTraining, StreamTraining) or not network.hidden
            ),
            "only the stream method trains a current, a reset or recurrence": (
                method is StreamTraining
                or not (network.current_ms or network.recurrent or network.reset != "zero")
            ),
            "only the stream method takes an armband": method is StreamTraining or not self.armband,
            "only the delta method takes a ring": method is HeadTraining or not network.ring,
            "only the stream and delta methods make a readout that learns": (
                method in (StreamTraining, HeadTraining) or not self.readout.learn
            ),
            "readout.speed needs classes, and the stream or delta method": (
                not self.readout.speed or (method in (StreamTraining, HeadTraining) and not values)
            ),
        }
        for rule, holds in rules.items():
            if not holds:
                raise ValueError(rule)

    @property
    def takes_spikes(self) -> bool:
        return not (self.encoder or isinstance(self.training, TcnTraining))

    @property
    def armband(self) -> int:
        """The channels in each ring round the limb, or 0 if they make no rings."""
        return self.encoder.armband if isinstance(self.encoder, RectifyingRecipe) else 0


def load_recipe(name: str | Path, settings: Sequence[str] = ()) -> Recipe:
    """Reads a recipe file or a shipped recipe. Each setting is like ``network.hidden=[64]``."""
    path = shipped.locate("recipe", name)
    table = tomlfile.read(path, "recipe")
    migrations.recipe(table)
    own = {} if path.parent == shipped.folder("recipe") else flattened(table)
    asked: dict[str, Any] = {}
    for setting in settings:
        _apply(asked, setting)
        _apply(table, setting)
    table["given"] = [*own | flattened(asked)]
    tomlfile.check_format(table, FORMAT, path, "recipe")
    try:
        return msgspec.convert(table, Recipe)
    except msgspec.ValidationError as error:
        reason = str(error).replace("`$.", "`")
        raise MyospikeError(f"The recipe {name} is not valid: {reason}.") from error


def recipe_of(origin: Origin) -> Recipe | None:
    """The recipe that trained a model, if one did."""
    return msgspec.convert(origin.recipe, Recipe) if origin.recipe else None


def flattened(table: dict[str, Any]) -> dict[str, Any]:
    """A recipe's values under keys like ``readout.tau_ms``."""
    found: dict[str, Any] = {}
    for name, value in table.items():
        own = value.items() if isinstance(value, dict) else [("", value)]
        found |= {f"{name}.{key}".rstrip("."): inner for key, inner in own}
    return found


def _apply(table: dict[str, Any], setting: str) -> None:
    key, equals, text = setting.partition("=")
    *groups, field = key.strip().split(".")
    for group in groups:
        table = table.setdefault(group, {})
        if not isinstance(table, dict):
            raise MyospikeError(f"In the setting {setting!r}, {group} is not a table.")
    if not equals:
        raise MyospikeError(f"The setting {setting!r} must look like training.epochs=10.")
    if groups == ["readout"] and (new := migrations.READOUT_KEYS.get(field)):
        raise MyospikeError(f"The setting readout.{field} is now called readout.{new}.")
    try:
        table[field] = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        table[field] = text.strip()
