"""``myospike live``"""

import json
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from myospike.base.errors import MyospikeError
from myospike.base.notices import tell_unused
from myospike.base.options import ReadOptions
from myospike_cli import output, overwriting
from myospike_cli.options import HandFile, Json, Port, SourceName, Unit, listed, reads_recordings

_REPETITIONS, _HOLD_S = 6, 3


@reads_recordings
def command(
    reading: ReadOptions,
    model: Annotated[
        str | None,
        Argument(
            metavar="MODEL", help="The model to run, or the one on the board. Not needed to record."
        ),
    ] = None,
    port: Port = None,
    source: SourceName = None,
    send: Annotated[
        list[str] | None,
        Option(
            metavar="TARGET",
            help="Sends each decision to udp://HOST:PORT, libemg://HOST:PORT, osc://HOST:PORT, "
            "lsl:NAME, keys:FILE, or - for lines of JSON. May repeat.",
        ),
    ] = None,
    hand: HandFile = None,
    seconds: Annotated[
        float | None, Option(min=0, help="Stop after this many seconds. [default: at Ctrl-C]")
    ] = None,
    decisions: Annotated[int | None, Option(min=1, help="Stop after this many decisions.")] = None,
    record: Annotated[
        Path | None, Option(help="Prompt for gestures, and save them as CSV.")
    ] = None,
    gestures: Annotated[
        str | None, Option(help="The gestures to record, like fist,open. [default: the model's]")
    ] = None,
    background: Annotated[
        bool, Option("--background", help="Record everyday activity instead: 300 s, or --seconds.")
    ] = False,
    repetitions: Annotated[
        int, Option(min=1, max=100, help="How many times to record each gesture.")
    ] = _REPETITIONS,
    hold: Annotated[
        float, Option(min=0.5, max=60, help="Seconds of each gesture and rest.")
    ] = _HOLD_S,
    adc: Annotated[
        str | None, Option(help="The simulated board's ADC: ads1298, ads1299 or mcp3208.")
    ] = None,
    unit: Unit = None,
    play: Annotated[
        Path | None,
        Option(help="A recording to play into the simulated board. [default: synthetic]"),
    ] = None,
    as_json: Json = False,
) -> None:
    """Watch decisions as they come, or record labelled training data."""
    from myospike.app import boards, capture, link, listening, live
    from myospike.app.outcome import Outcome
    from myospike.chip.adc import Adc
    from myospike.model.hand import load_hand
    from myospike.model.modelfile import load_chip_model
    from myospike.sinks.sender import Sender
    from myospike_cli import screens

    if not (port or source):
        raise MyospikeError("Give a board's --port, or a --source of samples, or both.")
    if not (model or record):
        raise MyospikeError("Give a MODEL to watch its decisions, or --record FILE to record.")
    if source and ((record and port) or adc or play):
        raise MyospikeError(
            "--source supplies the samples in place of a board's electrodes. Leave out --adc and "
            "--play. With --record, leave out --port too."
        )
    if (hand or send) and (record or not model):
        raise MyospikeError("--hand and --send are for a model's decisions. Leave out --record.")
    if background and (gestures or not record):
        raise MyospikeError("--background goes with --record FILE, and without --gestures.")
    if background and seconds is not None and not 1 <= seconds <= 3600:
        raise MyospikeError("--background records for 1 to 3600 --seconds.")
    if port != boards.SIMULATED and (adc or play):
        raise MyospikeError("--adc and --play are only for --port sim. Leave them out otherwise.")
    trials = bool(record and not background)
    tell_unused(
        output.notify,
        "With these options,",
        unit=unit and not (port == boards.SIMULATED and not source and (adc or record)),
        gestures=gestures and not trials,
        repetitions=repetitions != _REPETITIONS and not trials,
        hold=hold != _HOLD_S and not trials,
        seconds=seconds is not None and trials,
        decisions=decisions and record,
    )
    loaded = load_chip_model(model) if model else None
    if loaded and not record:
        loaded.require_calibrated()
    if record:
        reads = overwriting.Reads(model, data=[play] if play else (), reading=reading)
        overwriting.check(record, overwriting.RECORDING, reads, "Choose another --record.")
        plan, hold = (
            capture.Everyday.prompts(seconds or capture.BACKGROUND_S)
            if background
            else (capture.turns(listed(gestures) or capture.gestures_of(loaded), repetitions), hold)
        )

    fitted, reader = load_hand(hand, loaded) if hand and loaded else None, output.reader(reading)
    held, converter, signal = loaded, None, None
    if port == boards.SIMULATED and not source:
        converter = Adc(adc or "ads1299", unit) if adc or record else None
        held, signal = link.simulated_signal(loaded, play, reader, adc, raw=bool(converter))
    with ExitStack() as stack:
        enter, notify = stack.enter_context, output.notify
        sender = enter(closing(Sender(send, loaded, notify))) if send and loaded else None
        host = None
        if port:
            host = enter(
                boards.opened(port, held, notify, adc=converter, signal=signal, hand=fitted)
            )
        origin = source or (host if record else None)
        feed = enter(link.feed_of(origin, loaded, reader)) if origin else None
        if record and feed:
            taken = (capture.Everyday if background else capture.Capture)(feed, record, loaded)
            result = taken.record(plan, hold, notify, enter(screens.drawing(screens.prompts())))
        else:
            assert loaded
            outcome = Outcome(loaded, fitted, sender)
            show = enter(screens.drawing(screens.decoding))
            if feed:
                result = live.follow(feed, outcome, host, notify, show, seconds, decisions)
            else:
                assert host
                result = listening.listen(host, outcome, show, seconds, decisions)
    lines = output.pairs({key.replace("_", " ").capitalize(): x for key, x in result.items()})
    if "-" not in (send or ()):
        output.show(result, as_json, lambda: lines)
    elif as_json:  # one more line, so that every line is JSON
        print(json.dumps(result))
    else:
        output.notify("\n".join(lines))
    if sender and sender.failed:
        raise Exit(2)
