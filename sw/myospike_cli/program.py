"""``myospike program``"""

import json
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from myospike.errors import MyospikeError
from myospike_cli import output
from myospike_cli.options import AdcName, BoardName, Json, Port, Unit

if TYPE_CHECKING:
    from myospike.model import Model

_LIMIT = 1 << 20


def command(
    source: Annotated[
        str | None, Argument(metavar="MODEL", help="A model, or a folder that `build` wrote.")
    ] = None,
    board: BoardName = "icebreaker",
    adc: AdcName = None,
    unit: Unit = "uV",
    model_only: Annotated[bool, Option("--model-only", help="Leave the bitstream alone.")] = False,
    port: Port = None,
    channels: Annotated[int, Option(min=1, max=16, help="To record, with no MODEL yet.")] = 8,
    rate: Annotated[int, Option(metavar="HZ", help="Likewise.")] = 1000,
    as_json: Json = False,
) -> None:
    """Write the bitstream and the model to a board. With --port, the model alone, over the UART."""
    from myospike.chip.adc import recorder
    from myospike.modelfile import load_chip_model

    if source is None and (adc is None or port):
        raise MyospikeError("Give a model. Or give only --adc, for a board that is to record.")
    if source is not None and Path(source).is_dir():
        if port:
            raise MyospikeError("--port writes a model, not a build's folder. Give the .myo file.")
        written = _from_folder(Path(source), model_only)
    else:
        model = recorder(channels, rate) if source is None else load_chip_model(source)
        written = (
            _over_uart(model, port, adc, unit)
            if port
            else _from_model(model, board, adc, unit, model_only)
        )
    output.show({"written": written}, as_json, lambda: [f"Wrote the {' and the '.join(written)}."])


def _over_uart(model: "Model", port: str, adc: str | None, unit: str) -> list[str]:
    from myospike.chip.adc import Adc
    from myospike_cli import board

    with board.opened(port, model, Adc(adc, unit) if adc else None) as host:
        board.update(host, board.image_for(host, model, unit))
    return ["model"]


def _from_model(
    model: "Model", board: str, adc: str | None, unit: str, model_only: bool
) -> list[str]:
    from myospike_hw.api import build
    from myospike_hw.ice40.program import programmer

    programmer(board)  # before a minute is spent on the build
    with tempfile.TemporaryDirectory() as folder:
        build(model, folder, board=board, adc=adc, unit=unit, notify=output.notify)
        return _from_folder(Path(folder), model_only)


def _from_folder(folder: Path, model_only: bool) -> list[str]:
    from myospike import files
    from myospike.chip import image, layout
    from myospike_hw.ice40 import program

    report, bitstream, model = (
        files.read_bytes(folder / name, "build's file", _LIMIT)
        for name in ("report.json", "top.bin", "flash.bin")
    )
    with files.parsing(folder / "report.json", "a build's report"):
        board, built_in = json.loads(report)["board"], json.loads(report)["weights"] == "bram"
    if built_in and model_only:
        raise MyospikeError(
            "This build has its model inside the bitstream. Leave --model-only out."
        )
    parts = {
        "model": (image.in_both_slots(model), layout.FLASH_OFFSET),
        "bitstream": (bitstream, 0),
    }
    chosen = ["bitstream"] if built_in else ["model"] if model_only else list(parts)
    for name in chosen:
        program.write(board, *parts[name])
    return chosen
