"""Compiling a model into the contents of the chip's memories, and those into files."""

import binascii
import zlib
from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from myospike.base.arrays import Ints
from myospike.chip import layout
from myospike.chip.adc import Adc
from myospike.chip.capacity import Capacity, is_pipelined, layer_rows, sample_words
from myospike.chip.firmware.main import firmware
from myospike.chip.layout import GROUP_SIZE, Memory, Width
from myospike.model import Classes, Cochlea, Delta, Logarithmic, Model, Partner, motors
from myospike.model import arithmetic as ar
from myospike.model.hand import Hand

Contents = dict[Memory, list[int]]
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def contents(
    model: Model, adc: Adc | None = None, hand: Hand | None = None, button: bool = False
) -> Contents:
    """The rows of every memory in the model's build."""
    rows = _anonymous(model)
    rows[Memory.SETTINGS][0] |= layout.SETTINGS.pack(identity=identity(model))
    if adc:
        rows[Memory.SCALES] = list(_scales(adc.scales(model), adc.offsets(model)))
    if hand:
        words = motors.table(hand, model.outputs) % (1 << layout.WORD_BITS)
        rows[Memory.HAND] = words.ravel().tolist()
    if button:
        rows[Memory.FIRMWARE] = firmware(model, _words(rows, Capacity.of(model)))
    return rows


def _scales(scales: Ints, offsets: Ints | None) -> Iterator[int]:
    for channel, scale in enumerate(scales):
        offset = 0 if offsets is None else offsets[channel] % (1 << ar.COUNT_BITS)
        high, low = divmod(offset, 1 << ar.COUNT_BITS // 2)
        yield layout.FIXED_SCALE_ROW.pack(scale=scale, low=low, high=high)


def identity(model: Model) -> int:
    """Sixteen bits by which a host knows which model a chip holds.

    Learning and calibrating leave them alone.
    """
    if model.calibration and model.monitor and model.speed:
        assert isinstance(model.encoder, Logarithmic)
        model = replace(
            model,
            encoder=replace(model.encoder, floors=0 * model.encoder.floors),
            monitor=replace(model.monitor, rests=0 * model.monitor.rests),
            speed=replace(model.speed, lows=0 * model.speed.lows, spans=0 * model.speed.lows + 1),
        )
    if model.head:
        model = replace(model, head=replace(model.head, weights=0 * model.head.weights))
    words = _words(_anonymous(model), Capacity.of(model))
    octets = np.concatenate([*words.values()]).astype(">u2").tobytes()
    if model.calibration:  # a board's calibration holds only for these gestures and this scale
        octets += repr(model.readout.names[1:]).encode()
        octets += np.array([model.input.scales, model.input.offsets], ">f8").tobytes()
    return binascii.crc_hqx(octets, 0)


def _anonymous(model: Model) -> Contents:
    capacity = Capacity.of(model)
    rows: Contents = {memory: [] for memory in Memory}
    rows[Memory.SETTINGS] = [settings(model)]
    for index in range(len(model.layers)):
        _add_layer(rows, model, index, capacity)
    if isinstance(model.encoder, Cochlea):
        rows[Memory.TAPS] = list(taps(model.encoder))
        rows[Memory.GAINS] = [layout.GAIN_ROW.pack(gain=gain) for gain in model.encoder.gains.flat]
    if isinstance(model.encoder, Logarithmic):
        rows[Memory.SOURCES] = list(_sources(model.encoder))
    if model.monitor:
        rows[Memory.MONITOR] = [
            layout.MONITOR_ROW.pack(rest=rest, channel=channel + 1)
            for (channel, _), rest in np.ndenumerate(model.monitor.rests.T)
        ]
    if model.reservoir:
        masks = model.reservoir.masks << np.arange(model.reservoir.masks.shape[1])
        rows[Memory.MASKS] = [layout.MASK_ROW.pack(mask=mask) for mask in masks.sum(axis=1)]
    if head := model.head:
        # The offsets go first, as if they were one more output's weights.
        offsets = head.offsets if head.magnified is None else head.offsets | head.magnified
        # Then any limit, as the bias of a row whose weights are the features themselves.
        limit = np.append(0 * offsets, -head.limit)[: None if head.limit else 0]
        table = np.concatenate([offsets, [ar.CONSTANT_OFFSET], limit, head.weights.ravel()])
        table = np.pad(table, (0, -len(table) % layout.WEIGHT_ROW.words)).astype("<i2")
        rows[Memory.WEIGHTS] += table.view("<u8").tolist()
    rows[Memory.DETAILS] = [layout.DETAIL_ROW.pack(value=value) for value in _details(model)]
    return {memory: rows[memory] for memory in capacity.memories}


def _sources(encoder: Logarithmic) -> Iterator[int]:
    walk = [Partner(0, 0, -1), *encoder.walk]
    for channel, floors in enumerate(encoder.floors.T):
        for partner, floor in zip(walk, floors, strict=True):
            yield layout.SOURCE_ROW.pack(
                floor=floor,
                channel=encoder.channels(partner)[channel],
                age=partner.age,
                subtracts=partner.sign < 0,
            )


def _details(model: Model) -> Iterator[int]:
    """The margins that hold and that start a gesture, then each gesture's low end and span."""
    yield from (model.rejection.hold, model.rejection.start + 1) if model.rejection else (0, 0)
    if model.speed:
        for low, span in zip(model.speed.lows.tolist(), model.speed.spans.tolist(), strict=True):
            yield from (low << ar.SPEED_BITS, span)


def settings(model: Model) -> int:
    """The one row of settings. Counts are stored less one."""
    encoder = model.encoder
    fields = {
        "last_word": sample_words(model) - 1,
        "last_step": model.period - 1,
        "last_hop": model.hop - 1,
        "last_output": (model.outputs - 1) % ar.MAX_OUTPUTS,
        "more_outputs": (model.outputs - 1) // ar.MAX_OUTPUTS,
        "last_repeat": model.readout.repeats - 1 if isinstance(model.readout, Classes) else 0,
        "pipelined": is_pipelined(model),
        "penalty": model.rejection.penalty if model.rejection else 0,
    }
    if isinstance(encoder, Delta):
        fields["delta"] = encoder.threshold
    if isinstance(encoder, Cochlea):
        fields |= {
            "last_gain": encoder.gains.shape[2] - 1,
            "last_phase": encoder.decimation - 1,
            "retain": encoder.retain,
            "reset": encoder.reset,
            "refractory": encoder.refractory,
        }
    if isinstance(encoder, Logarithmic):
        fields |= {
            "last_source": encoder.floors.size - 1,
            "last_phase": encoder.decimation - 1,
            "comb_back": -encoder.comb * sample_words(model),
        }
    if model.reservoir:
        fields |= {
            "last_position": model.reservoir.masks.shape[1] - 1,
            "ring_retain": model.reservoir.retain,
            "ring_drive": model.reservoir.drive,
        }
    if model.head:
        fields |= {
            "features": len(model.head.offsets),
            "head_base": layer_rows(model),
            "increment": model.head.increment,
            "bin_retain": model.head.retain,
            "rate": model.head.rate,
            "smoothing": model.head.smoothing,
        }
    return Capacity.of(model).settings.pack(**fields, **_part_settings(model))


def _part_settings(model: Model) -> dict[str, int]:
    fields = {}
    if model.monitor and isinstance(model.encoder, Logarithmic):
        channels = model.encoder.left_out.tolist()
        fields["left_out"] = sum(1 << own for own in channels if own < layout.WORD_BITS)
    if model.speed and model.speed.floor:
        fields["speed_floor"] = model.speed.floor
    if wake := model.wake:
        fields |= {f"waking{place}": label for place, label in enumerate(wake.sequence)}
        fields |= {
            "last_waking": len(wake.sequence) - 1,
            "shortest": wake.shortest,
            "longest": wake.longest,
            "last_gap": wake.gap - 1,
            "times_out": wake.timeout > 0,
            "last_timeout": max(wake.timeout - 1, 0),
        }
    return fields


def head_rows(model: Model) -> int:
    """That the head sweeps for a decision: its offsets, any limit, and each output's weights."""
    return 1 + model.steady + model.outputs


def weight_rows(model: Model) -> int:
    """Rows of the weight memory that the layers and the head take."""
    head = head_rows(model) * model.head.weights.shape[1] if model.head else 0
    return layer_rows(model) + -(-head // layout.WEIGHT_ROW.words)


def section_taps(section: Ints) -> list[tuple[int, bool, int]]:
    """A section's products that are not zero: coefficient, whether it is feedback, and age."""
    b0, b1, b2, a1, a2 = section.tolist()
    every = [(b0, False, 0), (b1, False, 1), (b2, False, 2), (-a1, True, 1), (-a2, True, 2)]
    return [tap for tap in every if tap[0]] or every[:1]


def taps(encoder: Cochlea) -> Iterator[int]:
    """The filter bank's program. Node 0 is the input, and node n the output of section n."""
    program: list[list[list[tuple[int, int, int]]]] = []  # bands of sections of products
    node = 0
    for band in encoder.bands:
        program.append([])
        for index, section in enumerate(band):
            source, node = node if index else 0, node + 1
            own = section_taps(section)
            program[-1].append([(c, node if feedback else source, age) for c, feedback, age in own])
    if encoder.differences:
        one, source = 1 << ar.COEFFICIENT_FRACTION, len(encoder.bands[0])
        program.append([[(one, source, 0), (-one, source, layout.NEIGHBOUR)]])
    for sections in program:
        for products in sections:
            for position, (coefficient, source, age) in enumerate(products):
                yield layout.TAP_ROW.pack(
                    coefficient=coefficient,
                    node=source,
                    age=age,
                    ends_section=position == len(products) - 1,
                    ends_band=products is sections[-1],
                    ends_bank=products is program[-1][-1],
                )


def _grouped(weights: Ints, width: Width) -> Ints:
    """A row for each input and tile, as tiles x groups x inputs. Both sides are padded."""
    (inputs, neurons), bits = weights.shape, width.weight_bits
    padded = np.pad(weights, [(0, -inputs % GROUP_SIZE), (0, -neurons % width.tile)])
    fields = padded.astype(np.int64).reshape(layout.groups(inputs), GROUP_SIZE, -1, width.tile)
    rows = np.bitwise_or.reduce(fields % (1 << bits) << bits * np.arange(width.tile), axis=-1)
    return np.moveaxis(rows.view(np.uint64), -1, 0)


def _add_layer(rows: Contents, model: Model, index: int, capacity: Capacity) -> None:
    layer = model.layers[index]
    is_output, recurs = index == len(model.layers) - 1, layer.recurrent is not None
    width = capacity.width
    tiles, blocks = width.tiles(layer.neurons), _grouped(layer.weights, width)
    if layer.recurrent is not None:  # these lie below a tile's base, their first group nearest
        blocks = np.concatenate([_grouped(layer.recurrent, width)[:, ::-1], blocks], axis=1)
    for tile, block in enumerate(blocks):
        position = {"ends_layer": tile == tiles - 1, "is_output": is_output, "recurs": recurs}
        base = len(rows[Memory.WEIGHTS]) // GROUP_SIZE + layout.groups(layer.neurons) * recurs
        rows[Memory.TILES].append(layout.TILE_ROW.pack(base=base, **position))
        reset = {"keeps": layer.reset == "subtract", "holds": layer.reset == "hold"}
        rows[Memory.THRESHOLDS].append(
            layout.THRESHOLD_ROW.pack(
                threshold=layer.threshold, fires=layer.fires, **position, **reset
            )
        )
        rows[Memory.WEIGHTS] += block.ravel().tolist()
    # A pipelined network's spike stack supplies the first step of every hidden delay.
    delays = layer.delays - (is_pipelined(model) and not is_output)
    row, _ = capacity.memories[Memory.NEURONS0]
    decays = layer.current_decays
    columns = {
        "retain": ar.DECAY_ONE - layer.decays,
        "bias": layer.biases if capacity.biases else None,
        "current_retain": None if decays is None else ar.DECAY_ONE - decays,
        "drop": layer.drops,
        "threshold_offset": layer.threshold_offsets,
    }
    for neuron in range(tiles * width.tile):
        half, used = neuron % GROUP_SIZE // (GROUP_SIZE // 2), neuron < layer.neurons
        fields = {name: x[neuron] for name, x in columns.items() if used and x is not None}
        rows[layout.NEURON_MEMORIES[half]].append(row.pack(**fields))
        delay = delays[neuron] if used else 0
        rows[layout.DELAY_MEMORIES[half]].append(layout.DELAY_ROW.pack(delay=delay))


def _words(filled: Contents, capacity: Capacity) -> dict[Memory, list[int]]:
    """Each memory as the words that the boot loader writes, a row's lowest word first."""
    return {
        memory: [word for row in filled[memory] for word in _split(row, shape.words)]
        for memory, (shape, _) in capacity.memories.items()
    }


def header(capacity: Capacity) -> list[int]:
    """The words that an image for this build starts with."""
    signature = _split(capacity.signature, layout.SIGNATURE.words)
    return [layout.IMAGE_MAGIC, layout.IMAGE_FORMAT, *signature]


def flash_image(
    model: Model, adc: Adc | None = None, hand: Hand | None = None, button: bool = False
) -> bytes:
    """The header, each memory as (words - 1, words), and a CRC-32/BZIP2. All is big-endian."""
    capacity = Capacity.of(model, adc, hand, button)
    stream = header(capacity)
    for memory in _words(contents(model, adc, hand, button), capacity).values():
        stream += [len(memory) - 1, *memory]
    body = np.array(stream, ">u2").tobytes()
    # BZIP2's CRC is zlib's with every byte mirrored: it takes bits in the order that flash gives.
    return body + zlib.crc32(body.translate(_MIRRORED)).to_bytes(4, "little").translate(_MIRRORED)


def in_both_slots(image: bytes) -> bytes:
    """What a programmer writes at FLASH_OFFSET, so that no older model stays in the second slot."""
    return image.ljust(layout.SLOT_BYTES, b"\xff") + image


def init_files(model: Model) -> dict[str, bytes]:
    """A $readmemh file for every memory, one row a line."""
    memories = Capacity.of(model).memories
    files = {}
    for memory, rows in contents(model).items():
        row, _ = memories[memory]
        lines = [f"// {len(rows)} rows of {row.bits} bits; from bit 0 up: {', '.join(row.fields)}"]
        lines += [f"{value:0{-(-row.bits // 4)}x}" for value in rows]
        files[f"{memory.name.lower()}.mem"] = "\n".join([*lines, ""]).encode()
    return files


def loads(model: Model) -> list[tuple[int, int, int]]:
    """Every write to the core's load port: the memory's number, an address and a word."""
    capacity = Capacity.of(model)
    numbers = capacity.numbers
    return [
        (numbers[memory], address, word)
        for memory, found in _words(contents(model), capacity).items()
        for address, word in enumerate(found)
    ]


def load_file(model: Model) -> bytes:
    """The same as a $readmemh file, for a design of the user's own to play into the core."""
    lines = [f"{memory:x}_{address:04x}_{word:04x}" for memory, address, word in loads(model)]
    return "\n".join([f"// {len(lines)} writes: memory, address, word", *lines, ""]).encode()


def _split(row: int, count: int) -> list[int]:
    return [row >> layout.WORD_BITS * lane & (1 << layout.WORD_BITS) - 1 for lane in range(count)]
