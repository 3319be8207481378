"""What an export and a build write into their folder."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from myospike.base import files
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify, tell_unused
from myospike.chip import budget, description, image, layout, testbench, wire
from myospike.chip.adc import Adc
from myospike.chip.boardfile import Board, load_board
from myospike.chip.timing import Timing
from myospike.model import Classes, Model
from myospike.model.hand import load_hand
from myospike_hw import verilog
from myospike_hw.ice40 import boards, programmer
from myospike_hw.ice40 import build as flow
from myospike_hw.processor import Processor
from myospike_hw.tables import Design

# Every name that each may put into its folder.
_EXPORTS = [memory for memory in layout.Memory if memory != layout.Memory.FIRMWARE]
EXPORTED = (*(f"{m.name.lower()}.mem" for m in _EXPORTS), "flash.bin", "load.mem", "core.v")
EXPORTED += ("ports.md", "signals.json", *testbench.NAMES)
BUILT = ("top.bin", "flash.bin", "nextpnr.log", "report.json")


def exported(model: Model, neuron_units: int | None = None) -> dict[str, bytes]:
    """The files that ``export`` writes, but for the test bench."""
    model.require_calibrated()
    core = Processor(Design.of(model, neuron_units=neuron_units))
    return image.init_files(model) | {
        "flash.bin": image.flash_image(model),
        "load.mem": image.load_file(model),
        "core.v": verilog.to_verilog(core, "myospike_core").encode(),
        "ports.md": (
            verilog.port_table(core, "myospike_core") + description.signals_in_markdown(model)
        ).encode(),
        "signals.json": json.dumps(description.signals(model), indent=2).encode(),
    }


def export(model: Model, folder: str | Path, *, neuron_units: int | None = None) -> None:
    """Writes the memories' init files, the flash image, and the core as Verilog with a bench."""
    files.write_folder(Path(folder), exported(model, neuron_units) | testbench.files(model))


class Prepared(NamedTuple):
    """All that is known of a build before the tools run."""

    design: Design
    board: Board
    image: bytes
    facts: dict[str, Any]


def prepare(
    model: Model,
    *,
    board: str | Path = "icebreaker",
    weights: str = "flash",
    adc: str | None = None,
    unit: str | None = None,
    gain: int | None = None,
    reference: str = "pairs",
    hand: str | Path | None = None,
    clock: str = "external",
    baud: int = wire.BAUD,
    button: bool = False,
    neuron_units: int | None = None,
    notify: Notify = lambda message: None,
) -> Prepared:
    """Checks the options against the model and the board, and makes the flash image."""
    if not button:
        model.require_calibrated()
    if not adc and (gain is not None or reference != "pairs"):
        raise MyospikeError("--gain and --reference set up a converter. Add --adc.")
    converter, timing = Adc(adc, unit, gain, reference) if adc else None, Timing(clock, baud)
    fitted = None if hand is None else load_hand(hand, model)
    design = Design.of(model, weights, converter, timing, fitted, button, neuron_units)
    own, width = load_board(board), design.capacity.width
    boards.ports(design, own)
    if weights == "flash":
        programmer.require_room(own)
    flash = image.flash_image(model, converter, fitted, button)
    if converter:
        converter.review(model, notify)
    else:
        tell_unused(notify, "With no --adc,", unit=unit)
    if fitted and fitted.poses and not (model.ignores_background or model.wake):
        text = (
            "This model never sleeps, and everyday activity will at times move the hand. Give it "
            "--wake, or train one with --background."
        )
        notify(Notice("no_rejection", text))
    pinned = len(own.outputs.gesture)
    if not fitted and isinstance(model.readout, Classes) and pinned and model.outputs > 1 << pinned:
        raise MyospikeError(
            f"The board {own.name} has {pinned} pins for outputs.gesture, too few for "
            f"{model.outputs} classes. Add some to the board file, or remove them all."
        )
    power = budget.of(model, timing, converter, fitted, own, units=width.units)
    facts = {
        "programmer": own.programmer,
        "usb_id": own.usb_id,
        "weights": weights,
        "adc": adc,
        "hand": fitted and fitted.kind,
        "clock": clock,
        "baud": baud,
        "button": button,
        "neuron_units": width.units,
        "weight_bits": width.weight_bits,
        "flash_mib": own.flash.mib,
        "flash_offset": layout.FLASH_OFFSET,
        "core_mw": power["core_mw"],
        "power": power,
    }
    return Prepared(design, own, flash, facts)


def build(
    model: Model,
    folder: str | Path,
    *,
    board: str | Path = "icebreaker",
    weights: str = "flash",
    adc: str | None = None,
    unit: str | None = None,
    seed: int = 1,
    gain: int | None = None,
    reference: str = "pairs",
    hand: str | Path | None = None,
    clock: str = "external",
    baud: int = wire.BAUD,
    button: bool = False,
    neuron_units: int | None = None,
    notify: Notify = lambda message: None,
) -> dict[str, Any]:
    """Writes top.bin, flash.bin, nextpnr.log and report.json, and gives the report."""
    files.check_output(Path(folder), folder=True)
    ready = prepare(
        model, board=board, weights=weights, adc=adc, unit=unit, gain=gain, reference=reference,
        hand=hand, clock=clock, baud=baud, button=button, neuron_units=neuron_units, notify=notify,
    )  # fmt: skip
    text = "Building. A size of model takes about a minute the first time, and is cached after."
    notify(Notice("progress", text))
    bitstream = flow.build(ready.design, ready.board, seed)
    if (used := bitstream.report["seed"]) != seed:
        text = f"The router could not finish with --seed {seed}, so the build has seed {used}."
        notify(Notice("setting", text, key="seed", used=used))
    report = bitstream.report | ready.facts
    content = {
        "top.bin": bitstream.binary,
        "flash.bin": ready.image,
        "nextpnr.log": bitstream.log,
        "report.json": json.dumps(report, indent=2).encode(),
    }
    files.write_folder(Path(folder), content)
    return report
