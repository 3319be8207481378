"""``myospike build``"""

import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from myospike_cli import guard, output
from myospike_cli.options import (
    AdcName,
    Baud,
    BoardName,
    Clock,
    Gain,
    HandFile,
    Json,
    ModelName,
    Reference,
    Unit,
    Weights,
)


def command(
    model: ModelName,
    out: Annotated[Path, Option(help="The folder to write to.")],
    board: BoardName = "icebreaker",
    weights: Annotated[
        Weights,
        Option(
            help="flash: the chip loads the model at power-up. bram: a small model is built into "
            "the bitstream."
        ),
    ] = Weights.FLASH,
    adc: AdcName = None,
    unit: Unit = "uV",
    seed: Annotated[int, Option(min=0, help="The random seed for laying out the chip.")] = 1,
    gain: Gain = None,
    reference: Reference = "pairs",
    hand: HandFile = None,
    clock: Clock = "external",
    baud: Baud = 1_000_000,
    as_json: Json = False,
) -> None:
    """Build a bitstream, the file that configures the FPGA.

    Fails if the design does not fit, or is too slow for the board's clock.
    """
    from myospike.modelfile import load_chip_model
    from myospike_hw.api import BUILT, build

    guard.check_folder(out, BUILT, guard.Reads(model, hand=hand))
    report = build(
        load_chip_model(model),
        out,
        board=board,
        weights=weights.value,
        adc=adc,
        unit=unit,
        seed=seed,
        gain=gain,
        reference=reference,
        hand=hand,
        clock=clock,
        baud=baud,
        notify=output.notify,
    )
    step = f"To write it to a board: myospike program {shlex.quote(str(out))}"
    output.show(report, as_json, lambda: [*lines(report), "", step])


def lines(report: dict[str, Any]) -> list[str]:
    """A build's report, for a person."""
    return output.pairs({
        "Logic cells": f"{report['lc']:,} of 5,280",
        "Hard blocks": f"{report['ebr']} of 30 block RAMs, {report['dsp']} of 8 DSPs, "
        f"{report['spram']} of 4 SPRAMs",
        "Fmax": f"{report['fmax_mhz']:.1f} MHz, the fastest clock as nextpnr estimates it "
        "without the DSPs' own delays; the board runs at 12 MHz",
    })  # fmt: skip
