"""The chip's memory map. The exporter packs these words and the gateware unpacks them."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import SupportsInt

from myospike.base.errors import MyospikeError
from myospike.model import arithmetic as ar
from myospike.model.arithmetic import bits_below

WORD_BITS = 16
MEMORY_NUMBERS = 16  # on the load port
UNIT_COUNTS = (1, 2, 4)  # of neuron units, that a build may have
USUAL_UNITS = 2
GROUP_SIZE = 8  # inputs or neurons whose spikes travel together
WEIGHT_ROWS = 16384  # each holds one input's weights for one tile
FRAME_SLOTS = 4  # samples that can wait while the processor works
TAP_ROWS = 128


FLASH_OFFSET = 1 << 20  # of the first of two slots
SLOT_BYTES = 1 << 18
SECTOR_BYTES = 4096  # erased at once
RECORD_OFFSET = FLASH_OFFSET + 2 * SLOT_BYTES  # of calibrations: two copies each of the last two
RECORD_SECTORS = 4
CHUNK_BYTES = 32  # written at once
TABLE_WORDS = 4096  # no memory but the weights is larger
IMAGE_MAGIC = 0x4D59
IMAGE_FORMAT = 1


def groups(neurons: int) -> int:
    """How many groups the spikes of this many inputs or neurons take."""
    return -(-neurons // GROUP_SIZE)


@dataclass(frozen=True)
class Row:
    """Fields and their widths, from the least significant bit up. A negative width is signed."""

    fields: Mapping[str, int]

    @property
    def bits(self) -> int:
        return sum(map(abs, self.fields.values()))

    @property
    def words(self) -> int:
        """Words that a row takes in the image: a power of two, so that addresses just split."""
        return 1 << bits_below(-(-self.bits // WORD_BITS))

    def pack(self, **values: SupportsInt) -> int:
        """A row with these values, and 0 in the other fields."""
        if unknown := values.keys() - self.fields.keys():
            raise ValueError(f"No such fields: {sorted(unknown)}")
        row, position = 0, 0
        for name, width in self.fields.items():
            value, span = int(values.get(name, 0)), 1 << abs(width)
            if not 0 <= value + (span // 2 if width < 0 else 0) < span:
                raise ValueError(f"{name} cannot hold {value}")
            row |= value % span << position
            position += abs(width)
        return row

    def unpack(self, row: int) -> dict[str, int]:
        """The fields of a row that has no signed ones."""
        values = {}
        for name, width in self.fields.items():
            row, values[name] = divmod(row, 1 << width)
        return values


WEIGHT_ROW = Row({f"spram{bank}": WORD_BITS for bank in range(4)})


@dataclass(frozen=True)
class Width:
    """How much of the network is worked on at once. The image does not depend on ``units``."""

    units: int = USUAL_UNITS
    weight_bits: int = ar.WEIGHT_BITS

    def __post_init__(self) -> None:
        if self.units not in UNIT_COUNTS:
            raise MyospikeError(f"A chip has 1, 2 or 4 neuron units, not {self.units}.")
        if self.weight_bits not in ar.WEIGHT_SIZES:
            raise MyospikeError(f"A weight has 4 or 8 bits, not {self.weight_bits}.")

    @property
    def tile(self) -> int:
        """The neurons whose weights from one input fill a row."""
        return WEIGHT_ROW.bits // self.weight_bits

    @property
    def row(self) -> Row:
        return Row({f"weight{neuron}": -self.weight_bits for neuron in range(self.tile)})

    @property
    def passes(self) -> int:
        """Over a tile's input spikes. A unit takes at most half a row at once."""
        return 2 if self.units == 1 else 1

    @property
    def lanes(self) -> int:
        """The synapses that a unit takes in a cycle, and the neurons that it updates a pass."""
        return self.tile // self.passes // self.units

    def tiles(self, neurons: int) -> int:
        """How many tiles this many neurons take."""
        return -(-neurons // self.tile)


class Memory(IntEnum):
    """The memories that a model fills, in the order of the image.

    On the load port, those up to HAND have these numbers. A later one takes a number that its build
    has no other use for: see ``Capacity.numbers``.
    """

    SETTINGS = 0
    TILES = 1
    THRESHOLDS = 2
    NEURONS0 = 3
    NEURONS1 = 4
    DELAYS0 = 5
    DELAYS1 = 6
    TAPS = 7
    GAINS = 8
    MASKS = 9
    WEIGHTS = 10
    SCALES = 11
    DETAILS = 12
    SOURCES = 13
    HAND = 14
    MONITOR = 15
    FIRMWARE = 16


# Each pair holds the lower and the upper half of every group of neurons.
NEURON_MEMORIES = (Memory.NEURONS0, Memory.NEURONS1)
DELAY_MEMORIES = (Memory.DELAYS0, Memory.DELAYS1)

# Every build has these settings. Released images fix them, so a new one goes in PART_SETTINGS.
SETTINGS = Row({
    "last_word": bits_below(ar.MAX_CHANNELS),
    "last_step": bits_below(ar.MAX_PERIOD),
    "last_hop": bits_below(ar.MAX_PERIOD),
    "last_output": bits_below(ar.MAX_OUTPUTS),
    "last_repeat": bits_below(ar.MAX_REPEATS),
    "pipelined": 1,
    "delta": ar.SAMPLE_BITS - 1,
    "last_gain": bits_below(ar.MAX_GAINS),
    "last_phase": bits_below(ar.MAX_DECIMATION),
    "retain": ar.ENCODER_FRACTION + 1,
    "reset": ar.ENCODER_FRACTION,
    "refractory": ar.REFRACTORY_BITS,
    "last_position": bits_below(ar.MAX_RING),
    "ring_retain": ar.ENCODER_FRACTION + 1,
    "ring_drive": ar.ENCODER_FRACTION + 1,
    "features": bits_below(ar.MAX_WIDTH),
    "head_base": bits_below(WEIGHT_ROWS),
    "increment": ar.BIN_BITS,
    "bin_retain": ar.BIN_FRACTION,
    "rate": ar.RATE_BITS,
    "identity": WORD_BITS,
    "last_source": bits_below(ar.MAX_SOURCES),
    "comb_back": -bits_below(2 * ar.MAX_COMB * ar.MAX_CHANNELS),  # minus its length in words
    "more_outputs": bits_below(ar.MAX_WIDTH // ar.MAX_OUTPUTS),  # last_output's high bits
    "penalty": ar.PENALTY_BITS,
    "smoothing": ar.SMOOTHING_BITS,
})  # fmt: skip
# Under the name of an optional part in Capacity: the settings that follow in a build that has it.
PART_SETTINGS: dict[str, dict[str, int]] = {
    # A bit for each channel whose lead may be off. It has a word to itself, for the firmware.
    "monitor": {"padding": -SETTINGS.bits % WORD_BITS, "left_out": WORD_BITS},
    "speed_floor": {"speed_floor": ar.SPEED_BITS},
    "wake": {
        **{f"waking{place}": bits_below(ar.MAX_OUTPUTS) for place in range(ar.MAX_SEQUENCE)},
        "last_waking": bits_below(ar.MAX_SEQUENCE),
        "shortest": ar.WAKE_BITS,
        "longest": ar.WAKE_BITS,
        "last_gap": ar.WAKE_BITS,
        "times_out": 1,
        "last_timeout": ar.TIMEOUT_BITS,
    },
}
_POSITION = {"ends_layer": 1, "is_output": 1, "recurs": 1}
TILE_ROW = Row({"base": bits_below(WEIGHT_ROWS // GROUP_SIZE), **_POSITION})
_RESET = {"keeps": 1, "holds": 1}
THRESHOLD_ROW = Row({"threshold": ar.MEMBRANE_BITS - 1, "fires": 1, **_POSITION, **_RESET})
# A build has the first of these, and those of the others that its models use.
NEURON_FIELDS = {
    "retain": ar.DECAY_FRACTION + 1,
    "bias": -ar.BIAS_BITS,
    "current_retain": ar.DECAY_FRACTION + 1,
    "drop": ar.OFFSET_BITS,
    "threshold_offset": ar.OFFSET_BITS,
}
DELAY_ROW = Row({"delay": ar.DELAY_BITS})
TAP_ROW = Row({
    "coefficient": -ar.COEFFICIENT_BITS,
    "node": bits_below(ar.MAX_BANDS * ar.MAX_SECTIONS + 1),
    "age": 2,
    "ends_section": 1,
    "ends_band": 1,
    "ends_bank": 1,
})  # fmt: skip
NEIGHBOUR = 3  # the age of a tap that takes the newest value of the channel before
GAIN_ROW = Row({"gain": ar.GAIN_BITS})
# A channel's first row has its own number, and the others have its partners.
SOURCE_ROW = Row({
    "floor": ar.FLOOR_BITS,
    "channel": bits_below(ar.MAX_CHANNELS),
    "age": ar.AGE_BITS,
    "subtracts": 1,
})  # fmt: skip
SCALE_ROW = Row({"scale": ar.SCALE_BITS})
# For envelopes, with the halves of each channel's fixed baseline.
FIXED_SCALE_ROW = Row({**SCALE_ROW.fields, "low": WORD_BITS, "high": WORD_BITS})
HAND_ROW = FIRMWARE_ROW = Row({"word": WORD_BITS})
# For each source: its level at rest, or 0 if it is not watched, and its channel, counted from 1.
MONITOR_ROW = Row({"rest": ar.LOG_BITS, "channel": bits_below(ar.ASLEEP)})
MASK_ROW = Row({"mask": ar.MAX_RING})
# Two rows a class: a gesture's low end and span of effort; for rest, the rejection thresholds.
DETAIL_ROW = Row({"value": -ar.MARGIN_BITS})

# What a build holds. An image names the build that it was made for by these bits.
SIGNATURE = Row({
    "encoder": 2,
    "words": 7,
    "sections": 5,
    "differences": 1,
    "inputs": 9,  # halved
    "neurons": 12,
    "window": 6,
    "delays": 1,
    "biases": 1,
    "readout": 2,
    "reservoir": 1,
    "features": 10,
    "front_end": 5,
    "rejection": 1,
    "speed": 1,
})  # fmt: skip
