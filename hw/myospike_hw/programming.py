"""Getting a model, and the bitstream that it needs, onto a board."""

import json
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from myospike.app import boards
from myospike.base import files, shipped
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify, tell_unused
from myospike.chip import image, layout, wire
from myospike.chip.adc import Adc
from myospike.chip.boardfile import load_board
from myospike.model import Model
from myospike.model.hand import load_hand
from myospike.model.modelfile import load_chip_model
from myospike_hw.ice40 import programmer
from myospike_hw.ice40.programmer import Programmer
from myospike_hw.products import build, prepare

_LIMIT = 1 << 20


def program(
    source: Model | str | Path,
    *,
    board: str | Path | None = None,
    port: str | None = None,
    model_only: bool = False,
    adc: str | None = None,
    unit: str | None = None,
    gain: int | None = None,
    reference: str = "pairs",
    hand: str | Path | None = None,
    clock: str = "external",
    baud: int = wire.BAUD,
    button: bool = False,
    neuron_units: int | None = None,
    notify: Notify = warnings.warn,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[str]:
    """Writes a model or a build's folder, and names the parts written.

    Over a ``port`` only the model is written, and ``progress`` takes the chunks and their total.
    """
    wiring = {"reference": reference != "pairs", "clock": clock != "external"}
    wiring["baud"] = baud != wire.BAUD
    rewired = gain is not None or any(wiring.values())
    if not isinstance(source, Model) and Path(source).is_dir():
        if rewired or hand or button or neuron_units is not None:
            raise MyospikeError(
                "--gain, --reference, --clock, --baud, --hand, --button and --neuron-units cannot "
                "change a folder that is already built. Give these options to `build`."
            )
        if port:
            raise MyospikeError("--port writes a model, not a build's folder. Give the .myo file.")
        tell_unused(notify, "A folder is already built, so", adc=adc, unit=unit)
        return _from_folder(Path(source), model_only, board, notify)
    model = load_chip_model(source)
    if port and rewired:
        raise MyospikeError(
            "--gain, --reference, --clock and --baud are part of the bitstream, and --port writes "
            "only the model. Leave out one or the other."
        )
    if port:
        if not button:
            model.require_calibrated()
        fitted, given = load_hand(hand, model) if hand else None, Adc(adc, unit) if adc else None
        built: dict[str, Any] = {"hand": fitted, "button": button, "neuron_units": neuron_units}
        with boards.opened(port, model, notify, adc=given, **built) as host:
            found, rate_hz = boards.converter_of(host, unit)
            if model.is_blank and found and found.name != adc:
                raise MyospikeError(
                    "This board has a converter, and ready must be scaled for it. Give --adc "
                    f"{found.name} --rate {rate_hz:g}."
                )
            if found:
                found.review(model, notify)
            boards.write(host, model, unit=unit, progress=progress, **built)
        return ["model"]
    parts: dict[str, Any] = {
        "board": board or "icebreaker", "adc": adc, "unit": unit, "gain": gain, "hand": hand,
        "reference": reference, "clock": clock, "baud": baud, "button": button, "notify": notify,
        "neuron_units": neuron_units,
    }  # fmt: skip
    tool = Programmer.of(load_board(parts["board"]))
    programmer.find(tool)  # before a minute is spent on the build
    if model_only:
        tell_unused(notify, "The bitstream stays as it is, so", **wiring)
        return _write(tool, prepare(model, **parts).image, None, notify)
    with tempfile.TemporaryDirectory() as folder:
        build(model, folder, **parts)
        return _from_folder(Path(folder), model_only, None, notify)


def _from_folder(
    folder: Path, model_only: bool, wanted: str | Path | None, notify: Notify
) -> list[str]:
    content, bitstream, flash = (
        files.read_bytes(folder / name, "build's file", _LIMIT)
        for name in ("report.json", "top.bin", "flash.bin")
    )
    with files.parsing(folder / "report.json", "a build's report"):
        report = json.loads(content)
        board, built_in = report["board"], report["weights"] == "bram"
    if built_in and model_only:
        raise MyospikeError(
            "This build has its model inside the bitstream. Leave --model-only out."
        )
    if wanted and (name := load_board(wanted).name) != board:
        raise MyospikeError(f"{folder} was built for the board {board}, not {name}.")
    tool = (
        Programmer(board, report["programmer"], report.get("usb_id"))
        if "programmer" in report
        else Programmer.of(load_board(board))
    )
    parts = _write(tool, None if built_in else flash, None if model_only else bitstream, notify)
    if parts[1:] and not (report.get("flash_mib") or board in shipped.names("board")):
        programmer.require_kept(tool, flash)
    return parts


def _write(
    tool: Programmer, model: bytes | None, bitstream: bytes | None, notify: Notify
) -> list[str]:
    if model and tool.name == programmer.BITSTREAM_ONLY:
        model = None
        cure = f"{tool.name} cannot write the model. Program that again, with --port PORT."
        if not bitstream:
            raise MyospikeError(cure)
        notify(Notice("unwritten", cure))
    parts = {"model": (image.in_both_slots(model), layout.FLASH_OFFSET)} if model else {}
    parts |= {"bitstream": (bitstream, 0)} if bitstream else {}
    for content, offset in parts.values():
        programmer.write(tool, content, offset)
    return list(parts)
