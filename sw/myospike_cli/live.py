"""``myospike live``"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myospike.errors import MyospikeError
from myospike.recordings.options import ReadOptions
from myospike_cli import guard, output
from myospike_cli.options import Json, Unit, reads_recordings


@reads_recordings
def command(
    port: Annotated[str, Option(help="The board's serial port, or `sim` for a simulated one.")],
    reading: ReadOptions,
    model: Annotated[
        str | None, Argument(metavar="MODEL", help="The one on the board. Not needed to record.")
    ] = None,
    seconds: Annotated[float | None, Option(min=0, help="Stop then. [default: Ctrl-C]")] = None,
    decisions: Annotated[int | None, Option(min=1, help="Stop after this many.")] = None,
    record: Annotated[
        Path | None, Option(help="Prompt for gestures, and save them as CSV.")
    ] = None,
    gestures: Annotated[
        str | None, Option(help="To record: fist,open. [default: the model's]")
    ] = None,
    background: Annotated[
        bool, Option("--background", help="Record everyday activity instead: 300 s, or --seconds.")
    ] = False,
    repetitions: Annotated[int, Option(min=1, max=100, help="Of each gesture.")] = 6,
    hold: Annotated[float, Option(min=0.5, max=60, help="Seconds of each gesture and rest.")] = 3,
    adc: Annotated[str | None, Option(help="The simulated board's: ads1298 or ads1299.")] = None,
    unit: Unit = "uV",
    play: Annotated[
        Path | None, Option(help="The simulated board's signal. [default: synthetic]")
    ] = None,
    as_json: Json = False,
) -> None:
    """Watch a board decide, or record labelled training data from its electrodes."""
    from myospike.chip.adc import Adc, FrontEnd, recorder
    from myospike.modelfile import load_chip_model
    from myospike_cli import board
    from myospike_cli.terminal import capture, signals, watch

    if not (model or record):
        raise MyospikeError("Give the model that the board holds, or --record FILE.")
    if background and (gestures or not record):
        raise MyospikeError("--background goes with --record FILE, and without --gestures.")
    if background and seconds is not None and not 1 <= seconds <= 3600:
        raise MyospikeError("--background records for 1 to 3600 --seconds.")
    if port != board.SIMULATED and (adc or play):
        raise MyospikeError("--adc and --play set up --port sim. A real board has its own.")
    loaded = load_chip_model(model) if model else None
    if record:
        reads = guard.Reads(model, data=[play] if play else (), reading=reading)
        guard.check(record, guard.RECORDING, reads, "Choose another --record.")
        planned: Callable[[FrontEnd], capture.Capture]
        if background:
            planned = partial(capture.Everyday, seconds=seconds or capture.BACKGROUND_S)
        else:
            names = capture.names(gestures, loaded)
            planned = partial(capture.Capture, gestures=names, repetitions=repetitions, hold_s=hold)

    converter = signal = None
    if port == board.SIMULATED:
        loaded = loaded or recorder(8, reading.rate_hz or 500)
        converter = Adc(adc or "ads1299", unit) if adc or record else None
        signal = signals.for_simulation(loaded, play, reading)
    with board.opened(port, loaded, converter, signal) as host:
        if record:
            result = capture.record(host, record, planned)
        else:
            assert loaded
            result = watch.watch(host, loaded, seconds, decisions)
    output.show(
        result,
        as_json,
        lambda: output.pairs({k.replace("_", " ").capitalize(): v for k, v in result.items()}),
    )
