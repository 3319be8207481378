"""The public API for exporting and building. See docs/api.md."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from myospike import files
from myospike.chip import image, layout
from myospike.chip.adc import Adc
from myospike.model import Model
from myospike_hw import verilog
from myospike_hw.ice40 import boards
from myospike_hw.ice40 import build as flow
from myospike_hw.processor import Processor
from myospike_hw.tables import Design

__all__ = ["build", "export"]

# Every name that each may put into its folder.
EXPORTED = (*(f"{m.name.lower()}.mem" for m in layout.Memory), "flash.bin", "load.mem", "core.v")
BUILT = ("top.bin", "flash.bin", "nextpnr.log", "report.json")


def exported(model: Model) -> dict[str, bytes]:
    """The files that ``export`` writes."""
    core = verilog.to_verilog(Processor(Design.of(model)), "myospike_core")
    return image.init_files(model) | {
        "flash.bin": image.flash_image(model),
        "load.mem": image.load_file(model),
        "core.v": core.encode(),
    }


def export(model: Model, folder: str | Path) -> None:
    """Writes an init file for each memory, the flash image, and the core as Verilog."""
    files.write_folder(Path(folder), exported(model))


def build(
    model: Model,
    folder: str | Path,
    *,
    board: str = "icebreaker",
    weights: str = "flash",
    adc: str | None = None,
    unit: str = "uV",
    seed: int = 1,
    notify: Callable[[str], None] = lambda message: None,
) -> dict[str, Any]:
    """Writes top.bin, flash.bin, nextpnr.log and report.json, and gives the report."""
    files.check_output(Path(folder), folder=True)
    converter = Adc(adc, unit) if adc else None
    design = Design.of(model, weights, converter)
    boards.board_for(board)
    notify("Building. A size of model takes about a minute the first time, and is cached after.")
    bitstream = flow.build(design, board, seed)
    report = bitstream.report | {
        "weights": weights,
        "adc": adc,
        "flash_offset": layout.FLASH_OFFSET,
    }
    content = {
        "top.bin": bitstream.binary,
        "flash.bin": image.flash_image(model, converter),
        "nextpnr.log": bitstream.log,
        "report.json": json.dumps(report, indent=2).encode(),
    }
    files.write_folder(Path(folder), content)
    return report
