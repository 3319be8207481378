"""Whether a model fits the iCE40UP5K and keeps up, known before any training or synthesis."""

from math import ceil
from typing import Any

from myospike.base.errors import MyospikeError
from myospike.chip import cycles, image, layout, wire
from myospike.chip.adc import Adc
from myospike.chip.capacity import DSPS, Capacity, Encoder, Readout
from myospike.chip.layout import GROUP_SIZE, UNIT_COUNTS, USUAL_UNITS, Memory, Width
from myospike.chip.timing import USUAL, Timing
from myospike.model import Model
from myospike.model import arithmetic as ar
from myospike.model.hand import Hand
from myospike.model.motors import SLOTS, Motors

BLOCK_RAMS = 30
ROW_BYTES = layout.WEIGHT_ROW.bits // 8
_SHAPES = ((256, 16), (512, 8), (1024, 4), (2048, 2), (4096, 1))


def _rams(depth: int, bits: int) -> int:
    return min(-(-depth // rows) * -(-bits // width) for rows, width in _SHAPES)


def _table(depth: int, bits: int) -> int:
    """A table is a memory for each word of its row."""
    lows = range(0, bits, layout.WORD_BITS)
    return sum(_rams(depth, min(layout.WORD_BITS, bits - low)) for low in lows)


def block_rams(
    model: Model,
    *,
    built_in: bool = False,
    adc: Adc | None = None,
    hand: Hand | None = None,
    button: bool = False,
    units: int = USUAL_UNITS,
) -> dict[str, int]:
    """The block RAMs that each part takes at most. Synthesis turns some small ones into logic."""
    capacity = Capacity.of(model, units=units)
    memories = capacity.memories
    if built_in:
        memories = {k: (memories[k][0], len(rows)) for k, rows in image.contents(model).items()}
    tables = {memory: _table(depth, row.bits) for memory, (row, depth) in memories.items()}

    def of(*names: Memory) -> int:
        return sum(tables.get(name, 0) for name in names)

    def of_units(lower_half: Memory) -> int:
        row, depth = memories[lower_half]
        return units * _table(2 * depth // units, row.bits)

    group = GROUP_SIZE + ar.bits_below(layout.groups(ar.MAX_WIDTH)) + 1
    score = ar.MAX_PERIOD.bit_length() if capacity.counts else ar.MEMBRANE_BITS
    found = {
        "links": _rams(layout.FRAME_SLOTS * capacity.frame_slot, layout.WORD_BITS),
        "readout": _rams(capacity.outputs // capacity.score_units, score * capacity.score_units),
        "weights": of(Memory.WEIGHTS) if built_in else 0,
        "window": _rams(capacity.window, GROUP_SIZE),
        "electrodes": int(adc is not None),
        "hand": _rams(Motors.of(hand, model.outputs).lines * SLOTS, layout.WORD_BITS)
        if hand
        else 0,
    }
    if capacity.encoder == Encoder.DELTA:
        found["encoder"] = _rams(16 * capacity.words, ar.TRACE_BITS)
    if capacity.encoder == Encoder.COCHLEA:
        state = ar.ENCODER_FRACTION + ar.REFRACTORY_BITS + 2
        found["encoder"] = of(Memory.GAINS) + _rams(capacity.inputs, state)
    if capacity.encoder == Encoder.LOG:
        found["encoder"] = (
            of(Memory.SOURCES)
            + _rams(ar.MAX_SOURCES, ar.ENVELOPE_BITS)
            + _rams(ar.MAX_SOURCES, ar.SPIKE_SHIFT)
            + _rams(capacity.comb, ar.SAMPLE_BITS)
            + capacity.partners
        )
    if capacity.monitor:
        found["electrode monitor"] = of(Memory.MONITOR) + 1 + button
    if capacity.sections:
        depth = 4 * (capacity.sections + 1) * capacity.words
        found["filters"] = of(Memory.TAPS) + _rams(depth, ar.FILTER_BITS)
    if capacity.neurons:
        found["neurons"] = (
            of(Memory.TILES, Memory.THRESHOLDS)
            + of_units(Memory.NEURONS0)
            + _rams(capacity.neurons // units, capacity.state_bits * units)
            + _rams(capacity.stack_depth, group) * (1 + capacity.recurrent)
            + 1  # the stack of input spikes
        )
    if capacity.delays:
        history = _rams(capacity.neurons // units << ar.DELAY_BITS, 1)
        found["delay lines"] = of_units(Memory.DELAYS0) + units * history
    if capacity.reservoir:
        found["reservoir"] = of(Memory.MASKS) + _rams(capacity.features, ar.ENCODER_FRACTION + 1)
    if capacity.features:
        lessons = 0 if capacity.calibrated else 1 if capacity.readout == Readout.VALUES else 2
        found["learning"] = 2 * _rams(capacity.features, ar.BIN_BITS) + lessons + capacity.delays
    return {part: count for part, count in found.items() if count}


def choose_units(model: Model, wanted: int | None = None, **build: Any) -> int:
    """The neuron units of a build that passes ``check``: those wanted, or else the default."""
    usual = [1, USUAL_UNITS] if build.get("button") else [USUAL_UNITS]
    allowed = usual if wanted is None else [Width(wanted).units]
    refusals = {}
    for units in dict.fromkeys([*allowed, USUAL_UNITS, *UNIT_COUNTS]):
        try:
            check(model, units=units, **build)
        except MyospikeError as error:
            refusals[units] = error
            continue
        if units in allowed:
            return units
        raise MyospikeError(f"{refusals[allowed[-1]]} Or build it with --neuron-units {units}.")
    raise refusals[allowed[-1]]


def check(
    model: Model,
    *,
    built_in: bool = False,
    adc: Adc | None = None,
    timing: Timing = USUAL,
    hand: Hand | None = None,
    button: bool = False,
    units: int = USUAL_UNITS,
) -> None:
    """Refuses a model that the chip cannot hold or cannot run in time, and says what to shrink."""
    model.require_chip()
    rows = image.weight_rows(model)
    if rows > layout.WEIGHT_ROWS:
        halve = ", or train with network.weight_bits=4" * (model.weight_bits > 4)
        raise MyospikeError(
            f"The model is too large: its weights take {rows * ROW_BYTES:,} bytes, and the chip "
            f"holds {layout.WEIGHT_ROWS * ROW_BYTES:,}. Shrink the widest layers{halve}."
        )
    capacity = Capacity.of(model, units=units)
    if sum(capacity.multipliers.values()) > DSPS:
        cures = ['use an encoder of the kind "log"'] * (capacity.encoder == Encoder.COCHLEA)
        cures += ["leave out the currents"] * capacity.currents
        raise MyospikeError(
            f"The model is too large: {_needs(capacity.multipliers, 'multipliers', DSPS)} "
            f"{', or '.join(cures).capitalize()}."
        )
    if hand and model.outputs > ar.MAX_OUTPUTS:
        raise MyospikeError(
            f"A hand can be driven by a model of at most {ar.MAX_OUTPUTS} outputs, and this one "
            f"has {model.outputs}. Train with fewer classes or targets, or leave out --hand."
        )
    if button:
        _check_button(model, adc, timing, units)
    if built_in and model.head:
        raise MyospikeError(
            "A model with a readout that learns cannot have its weights built into the bitstream. "
            "Use --weights flash."
        )
    rams = block_rams(model, built_in=built_in, adc=adc, hand=hand, button=button, units=units)
    if sum(rams.values()) > BLOCK_RAMS:
        cure = "Use --weights flash." if built_in else "Use fewer neurons, channels or bands."
        raise MyospikeError(
            f"The model is too large: {_needs(rams, 'block RAMs', BLOCK_RAMS)} {cure}"
        )
    if timing.internal and adc and adc.front_end(model).period:
        raise MyospikeError(
            f"The chip times the samples of an {adc.name}, and its internal clock is only good to "
            "10%. Leave out --clock internal, or use an ADS, which has its own clock."
        )
    if timing.internal and hand and hand.kind != "two-site" and not adc:
        raise MyospikeError(
            "This hand needs exact times, and the internal clock is only good to 10%. The chip "
            "measures it by an ADS's own clock: add --adc, or leave out --clock internal."
        )
    slowest_hz = ceil(ar.CLOCK_HZ**2 / timing.slowest_hz / ar.TICK_CYCLES)
    if model.input.rate_hz < slowest_hz:
        raise MyospikeError(
            f"At {model.input.rate_hz:g} Hz the chip would mistake the pause between two samples "
            f"for a fault. It needs {slowest_hz} Hz or more: sample faster, and record again."
        )
    if (load := cycles.load(model, adc.front_end(model) if adc else None, timing, units)) > 1:
        faster = "the usual --clock and --baud, " * (timing != USUAL)
        raise MyospikeError(
            f"The model cannot keep up with {model.input.rate_hz:g} Hz: if every neuron fires, it "
            f"needs {load:.0%} of the chip's cycles. Use {faster}smaller layers, or longer time "
            "steps and more time between decisions."
        )


def _needs(parts: dict[str, int], blocks: str, most: int) -> str:
    uses = ", ".join(f"{part} {parts[part]}" for part in sorted(parts, key=lambda x: -parts[x]))
    return f"it needs {sum(parts.values())} {blocks} ({uses}), and the chip has {most}."


def _check_button(model: Model, adc: Adc | None, timing: Timing, units: int) -> None:
    from myospike.chip.firmware import machine, record

    if not model.calibration:
        raise MyospikeError(
            "--button needs ready, or a model that `myospike calibrate` made. To keep this model's "
            "network, calibrate it once on the computer."
        )
    if len(model.input.channels) > layout.WORD_BITS:
        raise MyospikeError(f"--button takes at most {layout.WORD_BITS} channels.")
    if model.outputs > ar.MAX_CALIBRATED or record.length(model) > record.MOST_WORDS:
        raise MyospikeError(
            f"A calibration of {model.outputs - 1} gestures is too large for the board to keep. "
            "Use fewer gestures, or leave out --button."
        )
    if image.weight_rows(model) * layout.WEIGHT_ROW.words > machine.CARRIES:
        raise MyospikeError(
            f"--button needs part of the weight memory, which leaves {2 * machine.CARRIES:,} bytes "
            "for the model. Shrink the widest layers."
        )
    if cycles.calibrating(model, adc.front_end(model) if adc else None, timing, units) > 1:
        raise MyospikeError(
            f"At {model.input.rate_hz:g} Hz the chip could lose samples while it calibrates. Use "
            "a lower rate, or leave out --button."
        )


def link(model: Model) -> str:
    """The slowest link that carries the model's samples in real time."""
    return "uart" if cycles.link_bits_per_second(model) * 10 / 8 < 0.95 * wire.BAUD else "spi"
