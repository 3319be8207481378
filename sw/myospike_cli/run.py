"""``myospike run``"""

import csv
import functools
import io
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from myospike.base.errors import MyospikeError
from myospike.base.options import ReadOptions
from myospike.base.text import as_text
from myospike_cli import output, overwriting
from myospike_cli.options import (
    BackendChoice,
    HandFile,
    Json,
    ModelName,
    Port,
    RecordingPath,
    reads_recordings,
)


@reads_recordings
def command(
    model: ModelName,
    recording: RecordingPath,
    reading: ReadOptions,
    backend: BackendChoice = "golden",
    port: Port = None,
    spikes: Annotated[Path | None, Option(help="Saves the last layer's spikes as .npy.")] = None,
    detail: Annotated[
        bool, Option("--detail", help="Adds the confidence, and any speed, sleep and status.")
    ] = False,
    events: Annotated[
        bool, Option("--events", help="Prints a row for each gesture: its start, end and label.")
    ] = False,
    hand: HandFile = None,
    as_json: Json = False,
) -> None:
    """Print a model's decisions on a recording, as CSV."""
    import numpy as np

    from myospike.app import boards
    from myospike.app.decoder import run
    from myospike.base import files
    from myospike.chip import wire
    from myospike.golden import outputs
    from myospike.model import Classes
    from myospike.model.modelfile import load_model

    if spikes:
        reads = overwriting.Reads(model, data=[recording], reading=reading)
        overwriting.check(spikes, overwriting.SPIKES, reads, "Choose another --spikes.")
    loaded = load_model(model)
    classes = isinstance(loaded.readout, Classes)
    if events and (detail or hand or not classes):
        raise MyospikeError("--events needs a model of gestures, and no --detail or --hand.")
    plain = classes and not loaded.details
    if detail and plain and backend == "board":
        raise MyospikeError(wire.NO_DETAILS)
    pieces = output.reader(reading).one_file(recording, loaded)
    with boards.backend_for(loaded, backend, port, output.notify) as runner:
        notify = functools.cache(output.notify)  # once for all the pieces
        given: dict[str, Any] = {"spikes": bool(spikes), "detail": detail, "hand": hand}
        parts = [run(loaded, piece, backend=runner, notify=notify, **given) for piece in pieces]
    found = outputs.joined(parts, [piece.reading.first_row for piece in pieces])
    if spikes and found.spikes is not None:
        buffer = io.BytesIO()
        np.save(buffer, found.spikes)
        files.write_file(spikes, buffer.getvalue())
    if not len(found.samples):
        output.notify(f"{recording} ends before the model's first decision.")
    if events:
        _show_events(found, loaded.readout.names[0], as_json)
        return
    details = outputs.details(found) if detail else {}
    if found.motors is not None:
        details |= {f"motor{n}": own.tolist() for n, own in enumerate(found.motors.T, 1)}
    names = ["label"] if classes else list(loaded.readout.names)
    rows = found.outputs.reshape(len(found.samples), len(names)).tolist()
    if as_json:
        result = {
            "names": names,
            "samples": found.samples.tolist(),
            "outputs": found.outputs.tolist(),
        }
        output.show(result | details, True, list)
        return
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["sample", *map(as_text, names), *details])
    for sample, row, *more in zip(found.samples.tolist(), rows, *details.values(), strict=True):
        cells = (as_text(x) if classes else f"{x:.7g}" for x in row)
        writer.writerow([sample, *cells, *(x if isinstance(x, str) else f"{x:.7g}" for x in more)])


def _show_events(found: Any, rest: str, as_json: bool) -> None:
    """A gesture starts at its first decision, and ends at its last."""
    from myospike.evaluation.protocol import runs

    rows = [
        (int(found.samples[run.start]), int(found.samples[run.stop - 1]), str(label))
        for run in runs(found.outputs)
        if (label := found.outputs[run.start]) != rest
    ]
    names = "start", "end", "label"
    if as_json:
        output.show({"events": [dict(zip(names, row, strict=True)) for row in rows]}, True, list)
        return
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerows([names, *((start, end, as_text(label)) for start, end, label in rows)])
