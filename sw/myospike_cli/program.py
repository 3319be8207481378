"""``myospike program``"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from myospike.base.errors import MyospikeError
from myospike.base.notices import tell_unused
from myospike_cli import output
from myospike_cli.options import (
    BOARDS,
    Gestures,
    Json,
    Port,
    describes_a_build,
    listed,
    shapes_for_wearing,
)


@shapes_for_wearing
@describes_a_build
def command(
    parts: dict[str, Any],
    wearing: dict[str, Any],
    source: Annotated[
        str | None, Argument(metavar="MODEL", help="A model, or a folder that `build` wrote.")
    ] = None,
    board: Annotated[str | None, Option(help=f"{BOARDS} [default: icebreaker]")] = None,
    model_only: Annotated[
        bool, Option("--model-only", help="Write only the model, and keep the board's bitstream.")
    ] = False,
    port: Port = None,
    channels: Annotated[
        int | None,
        Option(min=1, max=16, help="For ready, or with no MODEL: the channels. [default: 8]"),
    ] = None,
    rate: Annotated[
        int | None,
        Option(
            metavar="HZ",
            min=1,
            help="The same for the sample rate. [default: 1000 with --adc, else 200]",
        ),
    ] = None,
    gestures: Gestures = None,
    as_json: Json = False,
) -> None:
    """Write a model and its bitstream (the FPGA's configuration) to a board.

    With --port, write only the model, over the serial port.
    """
    from myospike.app.shaping import for_board
    from myospike.chip.adc import recorder
    from myospike_hw.programming import program

    adc, wearing["gestures"] = parts["adc"], listed(gestures)
    if source is None and (adc is None or port):
        raise MyospikeError(
            "Give a model. Or, to set a board up for recording, give --adc without --port."
        )
    if folder := source if source and Path(source).is_dir() else None:
        if {*wearing.values()} - {(), None}:
            raise MyospikeError(
                "--gestures, --wake and the like cannot change a folder that is already built. "
                "Give these options to `build`."
            )
        tell_unused(output.notify, "A folder is already built, so", rate=rate, channels=channels)
    model = folder or for_board(
        source or recorder(channels or 8, rate or 1000, adc), rate_hz=rate, channels=channels,
        adc=adc, unit=parts["unit"], notify=output.notify, **wearing,
    )  # fmt: skip
    with output.if_slow("Writing") as progress:
        written = program(
            model, board=board, port=port, model_only=model_only, notify=output.notify,
            progress=progress, **parts,
        )  # fmt: skip
    output.show({"written": written}, as_json, lambda: [f"Wrote the {' and the '.join(written)}."])
