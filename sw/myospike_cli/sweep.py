"""``myospike sweep``"""

import csv
import io
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from myospike.base.options import ReadOptions
from myospike.base.text import as_text
from myospike_cli import output, overwriting
from myospike_cli.options import (
    Data,
    Epochs,
    Json,
    RecipeName,
    Scheduler,
    Settings,
    Workers,
    reads_recordings,
)


@reads_recordings
def command(
    recipe: RecipeName,
    data: Data,
    vary: Annotated[
        list[str],
        Option(
            metavar="KEY=A,B",
            help="Values to try: encoder.tau_ms=5,10 or neuron_units=1,2. May repeat.",
        ),
    ],
    out: Annotated[Path, Option(help="The folder for results. Give it again to resume.")],
    reading: ReadOptions,
    seeds: Annotated[int, Option(min=1, max=100, help="How many seeds to try.")] = 1,
    epochs: Epochs = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Train a grid of settings x subjects x seeds, and choose on validation data."""
    from myospike.app.reading import read_recordings
    from myospike.base import files
    from myospike_cli.page import plots
    from myospike_sim.comparing import costs
    from myospike_train import sweep

    reads = overwriting.Reads(recipe=recipe, data=data, reading=reading)
    overwriting.check_folder(out, ["sweep.png"], reads, {"sweep.csv": overwriting.SWEEP})
    overwriting.check_folder(out / "runs", (), reads)
    grid = sweep.grid(recipe, settings or (), vary)
    recordings = read_recordings(data, reading, notify=output.notify)
    with output.progress("Training") as progress:
        result = sweep.run(
            grid, recordings, out, seeds=seeds, epochs=epochs, workers=workers, scheduler=scheduler,
            progress=progress, notify=output.notify, costing=partial(costs, notify=output.notify),
        )  # fmt: skip
    measure = result["measure"]
    more = [key for key in (*sweep.COSTS, "front") if key in result["rows"][0]]
    rows = [[*result["best"], f"validation_{measure}", "spread", *more]] + [
        [*row["settings"].values(), f"{row['validation']:.4f}", f"{row['spread']:.4f}"]
        + [" ".join(row[key]) if key == "front" else str(row[key] or "") for key in more]
        for row in result["rows"]
    ]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([map(as_text, row) for row in rows])
    files.write_folder(
        out, {"sweep.csv": text.getvalue().encode(), "sweep.png": plots.sweep(result)}
    )

    def lines() -> list[str]:
        best = " ".join(f"--set {key}={value}" for key, value in result["best"].items())
        best = best.replace(f"--set {sweep.UNITS}=", "--neuron-units ")
        test = "no test part" if result["test"] is None else f"test {measure} {result['test']:.4f}"
        return [
            *output.table(rows),
            "",
            f"Best: {best} ({test})",
            f"Wrote sweep.csv and sweep.png to {out}.",
        ]

    output.show(result, as_json, lines)
