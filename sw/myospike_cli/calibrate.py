"""``myospike calibrate``"""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, tell_unused
from myospike.base.options import ReadOptions
from myospike_cli import output, overwriting
from myospike_cli.options import (
    Backend,
    Gestures,
    Json,
    ModelName,
    Port,
    SourceName,
    Unit,
    listed,
    reads_recordings,
    shapes_for_wearing,
)

if TYPE_CHECKING:
    from myospike.app.calibrating import Calibrated, Job
    from myospike.recordings.recording import Recording

_ADVICE = {
    "weak": "{name} was too weak to tell from rest: relax fully at rest, and make it more firmly",
    "uneven": "The trials of {name} differ from each other: check that the electrodes stayed on, "
    "and that each trial has the right label",
    "off scale": "The trials have another unit or gain than the model: state the unit of both, or "
    "start from ready",
    "late": "The muscles lag the labels by seconds, or rest is not quiet: follow each prompt at "
    "once, and check that the right class is rest (--rest)",
}


@reads_recordings
@shapes_for_wearing
def command(
    model: ModelName,
    out: Annotated[Path, Option(help="The model file to write. It may be MODEL.")],
    reading: ReadOptions,
    wearing: dict[str, Any],
    data: Annotated[
        list[Path] | None, Option(help="Labelled trials of rest and of each gesture. May repeat.")
    ] = None,
    source: SourceName = None,
    port: Port = None,
    backend: Annotated[
        Backend | None,
        Option(
            help="What calibrates. All give the same model. [default: golden; board with --port]"
        ),
    ] = None,
    gestures: Gestures = None,
    only: Annotated[
        str | None,
        Option(metavar="GESTURE", help="Add or replace one gesture, and keep the others."),
    ] = None,
    force: Annotated[
        bool, Option("--force", help="Keep a calibration that its own check refuses.")
    ] = False,
    read: Annotated[
        bool, Option("--read", help="With --port: only read the board's calibration into --out.")
    ] = False,
    undo: Annotated[
        bool, Option("--undo", help="With --port: go back to the board's calibration before.")
    ] = False,
    unit: Unit = None,
    as_json: Json = False,
) -> None:
    """Learn a wearer's gestures from a trial or two of each, with no training."""
    from myospike.app import boards
    from myospike.app.calibrating import Job
    from myospike.app.shaping import Wearing
    from myospike.model.modelfile import load_chip_model

    # The user's own file may be calibrated in place; a shipped model may not.
    reads = overwriting.Reads(
        None if Path(model).is_file() else model, data=data or (), reading=reading
    )
    overwriting.check(out, overwriting.MODEL, reads)
    boards.choice_of(backend, port)
    if bool(data) + bool(source) + read + undo > 1 or not (data or source or port):
        raise MyospikeError(
            "Give the trials with one of --data, --source or a board's --port. --read and --undo "
            "take --port alone."
        )
    if not (data or source) and (only or force):
        raise MyospikeError("--only and --force need --data or --source.")
    if gestures and (data or only) and port in (None, "sim"):
        named = "--only names the gesture" if only else "With --data, the labels name the gestures"
        raise MyospikeError(f"{named}. Leave out --gestures.")
    rounds, hold = wearing["rounds"], wearing["hold_s"]
    # With a source they are for its prompts, and a model keeps them only for those of a board.
    if source and port in (None, boards.SIMULATED):
        wearing |= {"rounds": None, "hold_s": None}
    job = Job(
        load_chip_model(model), _notify, Wearing(**wearing), only, force, listed(gestures), unit,
        reading.rate_hz,
    )  # fmt: skip
    if data:
        recordings = output.reader(reading).read(data, job.model)
        _finish(job.from_trials(recordings, backend, port), out, port, as_json)
    elif source:
        with _prompted(job, source, reading, rounds, hold, port, out) as trials:
            _finish(job.from_trials([trials], backend, port), out, port, as_json)
    else:
        unused = reading.given() | {"rate_hz": None, "rounds": rounds, "hold": hold}
        tell_unused(output.notify, "A board prompts as it was programmed to, so", **unused)
        _finish(job.on_electrodes(port or "", read=read, undo=undo), out, port, as_json)


def _notify(notice: Notice) -> None:
    if notice.kind != "close":  # that is a line of the verdict
        output.notify(notice)


def _finish(verdict: "Calibrated", out: Path, port: str | None, as_json: bool) -> None:
    from myospike.app.calibrating import closeness
    from myospike.app.saving import save_over

    if verdict.model:
        save_over(verdict.model, out, output.notify, inherits=not port)
    kept, close = bool(verdict.model), closeness(verdict.model) if verdict.model else []
    found = {
        "model": str(out) if kept else None,
        "accepted": verdict.accepted,
        "gestures": verdict.gestures,
        "close": [pair for notice in close for pair in notice.fields["pairs"]],
        "bad_channels": [*verdict.bad_channels],
        "contacts": verdict.bad_channels,
    }
    output.show(found, as_json, lambda: _lines(verdict) + close + [f"Wrote {out}."] * kept)
    if not kept:
        raise MyospikeError(
            f"The calibration is refused, and nothing was changed. {_cure(verdict)}"
        )


@contextmanager
def _prompted(
    job: "Job",
    source: str,
    reading: ReadOptions,
    rounds: int | None,
    hold_s: float | None,
    port: str | None,
    out: Path,
) -> Iterator["Recording"]:
    """The trials are kept in a file beside the model, which any refusal names."""
    from myospike.app import blank, capture, link
    from myospike.base import files
    from myospike_cli import screens

    usual, names = blank.Prompts(), job.gestures or capture.gestures_of(job.model)
    plan = capture.turns([job.only] if job.only else names, rounds or usual.rounds)
    path = files.unused(out.parent, f"{out.stem}-trials", ".csv")
    hold_s = hold_s or usual.seconds
    with link.feed_of(source, job.model, output.reader(reading)) as feed:
        feed.start(output.notify)
        job.rehearse(feed, [name for name, number in plan if number == 1], port)
        with screens.drawing(screens.prompts()) as show:
            (taken := capture.Capture(feed, path, job.model)).record(
                plan, hold_s, output.notify, show
            )
    try:
        if taken.turn:
            raise MyospikeError("The calibration was cancelled, and the model was not changed.")
        yield taken.recording(plan, output.notify)
    except MyospikeError as error:
        kept = f" To use these trials again, give --data {shlex.quote(str(path))} for --source."
        raise MyospikeError(f"{error}{kept * bool(taken.saved)}") from error


def _lines(verdict: "Calibrated") -> list[str]:
    return output.pairs(verdict.gestures) + [
        f"The channel {name} is {contact}, so it is left out. Check its electrode."
        for name, contact in verdict.bad_channels.items()
    ]


def _cure(verdict: "Calibrated") -> str:
    wrong = [entry for entry in verdict.gestures.items() if entry[1] != "good"]
    name, grade = next((entry for entry in wrong if entry[1] in _ADVICE), wrong[0])
    advice = _ADVICE.get(
        grade, "{name} was too {grade}: make the two more different, or leave one out"
    )
    advice = advice.format(name=name, grade=grade)
    return f"{advice}. Then calibrate again, or add --force to keep it as it is."
