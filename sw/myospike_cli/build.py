"""``myospike build``"""

import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from myospike_cli import output, overwriting
from myospike_cli.options import (
    BoardName,
    Gestures,
    Json,
    ModelName,
    Weights,
    describes_a_build,
    listed,
    shapes_for_wearing,
)


@shapes_for_wearing
@describes_a_build
def command(
    model: ModelName,
    out: Annotated[Path, Option(help="The folder to write to.")],
    parts: dict[str, Any],
    wearing: dict[str, Any],
    board: BoardName = "icebreaker",
    weights: Weights = "flash",
    seed: Annotated[int, Option(min=0, help="The random seed for laying out the chip.")] = 1,
    rate: Annotated[
        float | None,
        Option(
            metavar="HZ",
            min=1,
            help="For ready: the sample rate. [default: 1000 with --adc, else 200]",
        ),
    ] = None,
    channels: Annotated[
        int | None, Option(min=1, max=16, help="For ready: the number of channels. [default: 8]")
    ] = None,
    gestures: Gestures = None,
    as_json: Json = False,
) -> None:
    """Build a bitstream, the file that configures the FPGA.

    Fails if the design does not fit, or is too slow for the board's clock.
    """
    from myospike.app.shaping import for_board
    from myospike_hw.products import BUILT, build

    overwriting.check_folder(out, BUILT, overwriting.Reads(model, hand=parts["hand"], board=board))
    shaped = for_board(
        model, gestures=listed(gestures), rate_hz=rate, channels=channels, adc=parts["adc"],
        unit=parts["unit"], notify=output.notify, **wearing,
    )  # fmt: skip
    report = build(
        shaped, out, board=board, weights=weights, seed=seed, notify=output.notify, **parts
    )
    step = f"To write it to a board: myospike program {shlex.quote(str(out))}"
    output.show(report, as_json, lambda: [*lines(report), "", step])


def lines(report: dict[str, Any]) -> list[str]:
    """A build's report, for a person."""
    from myospike.chip import budget

    estimate = budget.in_words(report["power"]) if "power" in report else {}
    return output.pairs({
        "Logic cells": f"{report['lc']:,} of 5,280",
        "Hard blocks": f"{report['ebr']} of 30 block RAMs, {report['dsp']} of 8 DSPs, "
        f"{report['spram']} of 4 SPRAMs",
        "Fmax": f"{report['fmax_mhz']:.1f} MHz, the fastest clock as nextpnr estimates it "
        "without the DSPs' own delays; the board runs at 12 MHz",
    } | estimate)  # fmt: skip
