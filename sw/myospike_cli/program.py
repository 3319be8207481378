"""``myospike program``"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from myospike.base.errors import MyospikeError
from myospike.base.notices import tell_unused
from myospike_cli import output
from myospike_cli.options import (
    BOARDS,
    AdcName,
    Baud,
    Button,
    Clock,
    Gain,
    Gestures,
    HandFile,
    Hold,
    Json,
    NeuronUnits,
    Port,
    Reference,
    Rounds,
    SleepAfter,
    SpeedFloor,
    Steadiness,
    Unit,
    WakeSequence,
    listed,
)


def command(
    source: Annotated[
        str | None, Argument(metavar="MODEL", help="A model, or a folder that `build` wrote.")
    ] = None,
    board: Annotated[str | None, Option(help=f"{BOARDS} [default: icebreaker]")] = None,
    adc: AdcName = None,
    unit: Unit = None,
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
    gain: Gain = None,
    reference: Reference = "pairs",
    hand: HandFile = None,
    clock: Clock = "external",
    baud: Baud = 1_000_000,
    button: Button = False,
    neuron_units: NeuronUnits = None,
    gestures: Gestures = None,
    wake: WakeSequence = None,
    sleep_after: SleepAfter = None,
    rounds: Rounds = None,
    hold: Hold = None,
    speed_floor: SpeedFloor = None,
    steadiness: Steadiness = None,
    as_json: Json = False,
) -> None:
    """Write a model and its bitstream (the FPGA's configuration) to a board.

    With --port, write only the model, over the serial port.
    """
    from myospike.app.shaping import for_board
    from myospike.chip.adc import recorder
    from myospike_hw.programming import program

    if source is None and (adc is None or port):
        raise MyospikeError(
            "Give a model. Or, to set a board up for recording, give --adc without --port."
        )
    shape: dict[str, Any] = {
        "gestures": listed(gestures), "wake": listed(wake), "sleep_after_s": sleep_after,
        "rounds": rounds, "hold_s": hold, "speed_floor": speed_floor, "steadiness": steadiness,
    }  # fmt: skip
    if folder := source if source and Path(source).is_dir() else None:
        if {*shape.values()} - {(), None}:
            raise MyospikeError(
                "--gestures, --wake and the like cannot change a folder that is already built. "
                "Give these options to `build`."
            )
        tell_unused(output.notify, "A folder is already built, so", rate=rate, channels=channels)
    model = folder or for_board(
        source or recorder(channels or 8, rate or 1000, adc), rate_hz=rate, channels=channels,
        adc=adc, unit=unit, notify=output.notify, **shape,
    )  # fmt: skip
    with output.if_slow("Writing") as progress:
        written = program(
            model, board=board, port=port, model_only=model_only, adc=adc, unit=unit, gain=gain,
            reference=reference, hand=hand, clock=clock, baud=baud, button=button,
            neuron_units=neuron_units, notify=output.notify, progress=progress,
        )  # fmt: skip
    output.show({"written": written}, as_json, lambda: [f"Wrote the {' and the '.join(written)}."])
