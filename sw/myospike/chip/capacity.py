"""What a build must hold to run a model. Models of one capacity share a bitstream."""

import hashlib
import zlib
from dataclasses import dataclass, field, fields
from enum import IntEnum
from itertools import compress
from typing import Any

from myospike.chip import layout
from myospike.chip.adc import Adc, FrontEnd
from myospike.chip.layout import GROUP_SIZE, USUAL_UNITS, Memory, Row, Width
from myospike.model import Cochlea, Delta, Logarithmic, Model, Rectifying, Spikes, Values
from myospike.model import arithmetic as ar
from myospike.model.hand import Hand
from myospike.model.motors import SLOTS, Motors

DSPS = 8
_FIRST_SETTINGS = 0xFB4F68A0  # the CRC of their widths


class Encoder(IntEnum):
    """The encoder that a build contains."""

    SPIKES = 0
    DELTA = 1
    COCHLEA = 2
    LOG = 3


_ENCODERS = dict(zip((Spikes, Delta, Cochlea, Logarithmic), Encoder, strict=True))


class Readout(IntEnum):
    """The readout that a build contains."""

    COUNTS = 0  # the class with the most spikes
    SUMS = 1  # the class with the highest membrane
    VALUES = 2


def _signed_as(word: str) -> Any:
    """A part that released signatures know by another name than its field's."""
    return field(default=False, metadata={"word": word})


@dataclass(frozen=True)
class Capacity:
    """Upper limits and optional parts. Everything else about a model is data."""

    encoder: Encoder
    words: int  # in one frame from the host
    sections: int  # of filters, for each channel
    inputs: int  # of the first layer
    neurons: int  # in all layers, each padded to whole tiles
    window: int  # groups of spikes that the window buffer holds; 0 for a streaming network
    delays: bool
    biases: bool
    readout: Readout
    reservoir: bool = False
    features: int = 0  # of a readout that learns, with its constant; 0 if there is none
    front_end: FrontEnd | None = None
    details: bool = False  # whether a decision has any: a margin, and perhaps a speed
    rejection: bool = False
    speed: bool = False
    differences: bool = False  # of neighbouring channels, as a band
    comb: int = 0  # words of memory for the log encoder's comb: more than it is long
    partners: bool = False  # whether that encoder has more sources than channels
    spikes: int = 0  # that it gives for each source
    motors: Motors | None = None
    currents: bool = False
    recurrent: bool = False
    resets: bool = False  # other than to zero
    threshold_offsets: bool = _signed_as("margins")
    tallies: bool = False  # whether values are counts of spikes
    wide: bool = False  # whether there are more than MAX_OUTPUTS of them
    penalises: bool = _signed_as("wary")  # whether rejection counts near misses
    smooths: bool = _signed_as("carries")  # whether the head smooths its scores
    magnifies: bool = False  # whether some of the head's features are larger
    calibrated: bool = False  # whether the head holds class means, and so has no delta rule
    steady: bool = False  # whether it has a limit on distance, and tells an unfamiliar signal
    button: bool = False  # whether the chip calibrates itself
    monitor: bool = False  # of the electrodes
    monitor_shift: int = 0
    monitor_compares: bool = False
    wake: bool = False
    speed_floor: bool = False
    width: Width = field(default_factory=Width)

    @classmethod
    def of(
        cls,
        model: Model,
        adc: Adc | None = None,
        hand: Hand | None = None,
        button: bool = False,
        units: int = USUAL_UNITS,
    ) -> "Capacity":
        """The capacity for a model, rounded up so that similar models get the same."""
        encoder, width = model.encoder, width_of(model, units)
        rectifies = isinstance(encoder, Rectifying)
        taught = model.outputs if model.head and isinstance(model.readout, Values) else 0
        words = max(16, 1 << ar.bits_below(sample_words(model)), 1 << ar.bits_below(taught))
        neurons = width.tile * sum(width.tiles(layer.neurons) for layer in model.layers)
        delays = any(layer.delays.any() for layer in model.layers)
        held = (model.window + model.hop + 1) * input_groups(model)
        readout = Readout.COUNTS if model.counts_spikes else Readout.SUMS
        log = encoder if isinstance(encoder, Logarithmic) else None
        combed = log.comb * sample_words(model) if log else 0
        return cls(
            encoder=_ENCODERS[type(encoder)],
            words=words,
            sections=sum(map(len, encoder.bands)) if isinstance(encoder, Cochlea) else 0,
            inputs=256 if rectifies and model.inputs <= 256 else ar.MAX_WIDTH,
            neurons=_rounded(neurons, min(units, USUAL_UNITS), delays=delays),
            window=max(512, 1 << ar.bits_below(held)) if model.window else 0,
            delays=delays,
            biases=any(rectifies or layer.biases.any() for layer in model.layers),
            readout=Readout.VALUES if isinstance(model.readout, Values) else readout,
            reservoir=model.reservoir is not None,
            features=256 * (1 + len(model.head.offsets) // 256) if model.head else 0,
            front_end=adc.front_end(model) if adc else None,
            details=model.details > 0,
            rejection=model.rejection is not None,
            speed=model.speed is not None,
            differences=isinstance(encoder, Cochlea) and encoder.differences,
            comb=combed and max(256, 1 << combed.bit_length()),
            partners=bool(log and log.walk),
            spikes=log.spikes if log else 0,
            motors=Motors.of(hand, model.outputs) if hand else None,
            currents=any(layer.current_decays is not None for layer in model.layers),
            recurrent=any(layer.recurrent is not None for layer in model.layers),
            resets=any(layer.reset != "zero" for layer in model.layers),
            threshold_offsets=any(layer.threshold_offsets is not None for layer in model.layers),
            tallies=isinstance(model.readout, Values) and model.counts_spikes,
            wide=model.outputs > ar.MAX_OUTPUTS,
            penalises=bool(model.rejection and model.rejection.penalty),
            smooths=bool(model.head and model.head.smoothing),
            magnifies=bool(model.head and model.head.magnified is not None),
            calibrated=model.calibration is not None,
            steady=model.steady,
            button=button,
            monitor=model.monitor is not None,
            monitor_shift=model.monitor.shift if model.monitor else 0,
            monitor_compares=bool(model.monitor and model.monitor.compares),
            wake=model.wake is not None,
            speed_floor=bool(model.speed and model.speed.floor),
            width=width,
        )

    @property
    def signature(self) -> int:
        """The bits by which the boot loader knows an image made for this build.

        Parts that have no field in the row change it by a digest, in the builds that have them. So
        do settings that are not laid out as the first release had them. The number of neuron units
        does not, since an image suits any.
        """
        adc, row = self.front_end, layout.SIGNATURE
        lowered, code = divmod(adc.code if adc else 0, 1 << row.fields["front_end"])
        parts = {
            own.metadata.get("word", own.name): getattr(self, own.name) for own in fields(self)
        }
        parts |= {
            "inputs": self.inputs // 2,
            "neurons": _rounded(self.neurons, USUAL_UNITS, delays=self.delays),
            "width": ar.WEIGHT_BITS - self.width.weight_bits,
            "window": self.window // 512,
            "front_end": code,
            "motors": self.motors and self.motors.code,
            "lowered": lowered,
            "envelope": adc and adc.envelope,
            "period": adc and adc.period,
            "settings": zlib.crc32(repr([*self.settings.fields.values()]).encode())
            ^ _FIRST_SETTINGS,
        }
        if parts.pop("details"):  # only sums have them, so the readout's spare code says both
            parts["readout"] = len(Readout)
        packed = row.pack(**{name: parts.pop(name) for name in row.fields})
        others = ",".join(f"{name}={int(value)}" for name, value in sorted(parts.items()) if value)
        digest = hashlib.sha256(others.encode()).digest()[: row.bits // 8]
        return packed ^ int.from_bytes(digest) if others else packed

    @property
    def settings(self) -> Row:
        """The settings of every build, and then those of this one's optional parts."""
        found = dict(layout.SETTINGS.fields)
        for part, own in layout.PART_SETTINGS.items():
            found |= own if getattr(self, part) else {}
        return Row(found)

    @property
    def numbers(self) -> dict[Memory, int]:
        """Each memory's number on the load port. No build has all the memories that there are."""
        fixed = [own for own in self.memories if own <= Memory.HAND]
        free = (number for number in range(layout.MEMORY_NUMBERS) if number not in fixed)
        return {own: int(own) if own in fixed else next(free) for own in self.memories}

    @property
    def memories(self) -> dict[Memory, tuple[Row, int]]:
        """The row and the depth of every memory that a model fills."""
        tiles, half = self.width.tiles(self.neurons), self.neurons // 2
        used = True, self.biases, self.currents, self.resets, self.threshold_offsets
        neuron = Row(dict(compress(layout.NEURON_FIELDS.items(), used)))
        found = {Memory.SETTINGS: (self.settings, 1)}
        if self.neurons:
            found[Memory.TILES] = layout.TILE_ROW, tiles
            found[Memory.THRESHOLDS] = layout.THRESHOLD_ROW, tiles
            found |= dict.fromkeys(layout.NEURON_MEMORIES, (neuron, half))
        if self.delays:
            found |= dict.fromkeys(layout.DELAY_MEMORIES, (layout.DELAY_ROW, half))
        if self.sections:
            found[Memory.TAPS] = layout.TAP_ROW, layout.TAP_ROWS
        if self.encoder == Encoder.COCHLEA:
            found[Memory.GAINS] = layout.GAIN_ROW, self.inputs
        if self.encoder == Encoder.LOG:
            found[Memory.SOURCES] = layout.SOURCE_ROW, ar.MAX_SOURCES
        if self.reservoir:
            found[Memory.MASKS] = layout.MASK_ROW, self.features // 2
        found[Memory.WEIGHTS] = self.width.row, layout.WEIGHT_ROWS
        if self.front_end:
            scale = layout.FIXED_SCALE_ROW if self.front_end.envelope else layout.SCALE_ROW
            found[Memory.SCALES] = scale, self.words
        if self.rejection or self.speed:
            found[Memory.DETAILS] = layout.DETAIL_ROW, 2 * ar.MAX_OUTPUTS
        if self.motors:
            found[Memory.HAND] = layout.HAND_ROW, self.motors.lines * SLOTS
        if self.monitor:
            found[Memory.MONITOR] = layout.MONITOR_ROW, ar.MAX_SOURCES
        if self.button:
            found[Memory.FIRMWARE] = layout.FIRMWARE_ROW, layout.TABLE_WORDS
        return dict(sorted(found.items()))

    @property
    def guarded(self) -> bool:
        """Whether sleep or a bad electrode can hold the label at rest."""
        return self.monitor or self.wake

    @property
    def multipliers(self) -> dict[str, int]:
        """The DSP blocks of each part but the head, which can do without one of its own."""
        leaks = 2 * self.width.units * bool(self.neurons)
        found = {
            "neuron units": leaks,
            "synaptic currents": leaks * self.currents,
            "cochlear encoder": 2 * (self.encoder == Encoder.COCHLEA) + 2 * bool(self.sections),
            "reservoir": int(self.reservoir),
        }
        return {part: count for part, count in found.items() if count}

    @property
    def lends_multiplier(self) -> bool:
        """Whether the layers must share a DSP block with the head, as the rest leaves none."""
        return bool(self.features) and sum(self.multipliers.values()) >= DSPS

    @property
    def counts(self) -> bool:
        """Whether an output's score is its spike count."""
        return self.readout == Readout.COUNTS or self.tallies

    @property
    def outputs(self) -> int:
        """The most classes or values."""
        return ar.MAX_CALIBRATED if self.button else ar.MAX_WIDTH if self.wide else ar.MAX_OUTPUTS

    @property
    def period(self) -> int:
        """The most steps in a window, or from one decision to the next."""
        return ar.MAX_CALIBRATED_HOP if self.calibrated else ar.MAX_PERIOD

    @property
    def state_bits(self) -> int:
        """Of one neuron: its membrane, and perhaps its current and whether it has just fired."""
        return ar.MEMBRANE_BITS * (1 + self.currents) + self.resets

    @property
    def widest(self) -> int:
        """A power of two that no layer's inputs or neurons exceed."""
        return min(1 << ar.bits_below(max(self.inputs, self.neurons)), ar.MAX_WIDTH)

    @property
    def score_units(self) -> int:
        """Scores that reach the readout in a cycle."""
        return 1 if self.features else self.width.units

    @property
    def stack_depth(self) -> int:
        """Groups in the hidden spike stack: one step's of all layers, and the next layer's."""
        return 1 << ar.bits_below(layout.groups(self.neurons + self.widest))

    @property
    def frame_slot(self) -> int:
        """Words for one received frame: its header, sample, checksum and length."""
        return 2 * self.words


def _rounded(neurons: int, units: int, *, delays: bool) -> int:
    """Up to what fills the units' block RAMs. A delay line takes 64 bits for every neuron."""
    grain = units * (64 if delays else 256)
    return -(-neurons // grain) * grain


def width_of(model: Model, units: int = USUAL_UNITS) -> Width:
    """The width of a model's build with this many neuron units."""
    return Width(units, model.weight_bits if model.layers else ar.WEIGHT_BITS)


def sample_words(model: Model) -> int:
    """Words in one sample: one for each channel, or for each 16 input spikes."""
    channels = len(model.input.channels)
    return -(-channels // layout.WORD_BITS) if isinstance(model.encoder, Spikes) else channels


def input_groups(model: Model) -> int:
    """Groups of spikes that the encoder gives in each step."""
    if isinstance(model.encoder, Spikes):
        return sample_words(model) * layout.WORD_BITS // GROUP_SIZE
    return layout.groups(model.inputs)


def is_pipelined(model: Model) -> bool:
    """Whether every hidden spike is at least a step late, so that no layer waits for another."""
    return len(model.layers) > 1 and all(layer.delays.all() for layer in model.layers[:-1])


def layer_rows(model: Model) -> int:
    """Rows of the weight memory that the layers take, padded to whole groups and whole tiles."""
    tiles = width_of(model).tiles
    return GROUP_SIZE * sum(
        layout.groups(inputs) * tiles(x.neurons) for x in model.layers for inputs in x.sources
    )
