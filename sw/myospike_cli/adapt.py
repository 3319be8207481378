"""``myospike adapt``"""

from pathlib import Path
from typing import Annotated

from typer import Option

from myospike.errors import MyospikeError
from myospike.recordings.options import ReadOptions
from myospike_cli import output
from myospike_cli.options import (
    Backend,
    BackendChoice,
    Json,
    ModelName,
    Port,
    Seed,
    reads_recordings,
)


@reads_recordings
def command(
    model: ModelName,
    out: Annotated[Path, Option(help="The model file to write.")],
    reading: ReadOptions,
    data: Annotated[list[Path] | None, Option(help="New examples. May repeat.")] = None,
    backend: BackendChoice = Backend.GOLDEN,
    port: Port = None,
    passes: Annotated[int, Option(min=1, max=1000, help="How often to play the examples.")] = 8,
    factory: Annotated[
        bool, Option("--factory", help="First return to the weights from before any adaptation.")
    ] = False,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Let the chip recalibrate its readout on new examples, and save what it learned."""
    from myospike import files
    from myospike.modelfile import load_chip_model, save_model
    from myospike_cli.inputs import backend_for, recordings_for
    from myospike_train.adapt import adapt, restore

    files.check_output(out, model=True)
    if not (data or factory):
        raise MyospikeError("Give new examples with --data, or --factory to undo an adaptation.")
    loaded = load_chip_model(model)
    if backend == Backend.BOARD and loaded.head is None:
        raise MyospikeError(
            f"{model} cannot learn on a board. Adapt it once on --backend golden, and build that."
        )
    loaded = restore(loaded) if factory else loaded
    recordings = recordings_for(loaded, data, reading) if data else []
    with backend_for(loaded, backend, port, factory=factory) as runner:
        if recordings:
            loaded = adapt(
                loaded, recordings, passes=passes, seed=seed, backend=runner, notify=output.notify
            )
    save_model(loaded, out)
    examples = loaded.origin["adapted"]["examples"] if recordings else 0
    done = f"after {examples:,} examples" if recordings else "with its factory weights"
    output.show(
        {"model": str(out), "examples": examples}, as_json, lambda: [f"Wrote {out}, {done}."]
    )
