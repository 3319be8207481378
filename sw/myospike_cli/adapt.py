"""``myospike adapt``"""

from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from myospike.base.errors import MyospikeError
from myospike.base.options import ReadOptions
from myospike_cli import output, overwriting
from myospike_cli.options import (
    BackendChoice,
    Background,
    HandFile,
    Json,
    ModelName,
    Port,
    Seed,
    Unit,
    reads_recordings,
)


@reads_recordings
def command(
    model: ModelName,
    out: Annotated[Path, Option(help="The model file to write. It may be MODEL.")],
    reading: ReadOptions,
    data: Annotated[list[Path] | None, Option(help="New examples. May repeat.")] = None,
    background: Background = None,
    backend: BackendChoice = "golden",
    port: Port = None,
    passes: Annotated[
        int | None,
        Option(min=1, max=1000, help="How often to play the examples: 8, or up to 32 if few."),
    ] = None,
    realign: Annotated[
        bool, Option("--realign", help="Only find how far the armband has turned, and follow it.")
    ] = False,
    factory: Annotated[
        bool, Option("--factory", help="First return to the weights from before any adaptation.")
    ] = False,
    save: Annotated[
        bool, Option("--save", help="Also write the result to the board's flash.")
    ] = False,
    unit: Unit = None,
    hand: HandFile = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Let the chip recalibrate its readout on new examples, and save what it learned."""
    from myospike.app import boards
    from myospike.app.saving import save_over
    from myospike.chip.wire import Request
    from myospike.model.hand import load_hand
    from myospike.model.modelfile import load_chip_model
    from myospike_train.personal.adapt import adapt, restore
    from myospike_train.personal.realign import realign as realigned

    # The user's own file may be adapted in place; a shipped model may not.
    kept = None if Path(model).is_file() else model
    reads = overwriting.Reads(
        kept, data=data or (), reading=reading, background=background, hand=hand
    )
    overwriting.check(out, overwriting.MODEL, reads)
    boards.choice_of(backend, port)
    if save and port is None:
        raise MyospikeError("--save writes to a board. Add --backend board and --port.")
    if hand and not save:
        raise MyospikeError("--hand is for --save, which writes its poses to the board again.")
    if realign and not data:
        raise MyospikeError("--realign needs --data: one trial of a gesture, or more.")
    if background and (realign or not data):
        raise MyospikeError("--background goes with --data, and --realign has no use for it.")
    if not (data or factory):
        raise MyospikeError("Give new examples with --data, or --factory to undo an adaptation.")
    loaded = load_chip_model(model)
    if backend == "board" and loaded.head is None and not realign:
        raise MyospikeError(
            f"{model} cannot learn on a board. Adapt it once on --backend golden, and build that."
        )
    loaded = restore(loaded) if factory else loaded
    fitted = load_hand(hand, loaded) if hand else None
    recordings = output.reader(reading).read(data, loaded) if data else []
    everyday = output.reader(reading).background(background, recordings)
    with ExitStack() as stack:
        if port:
            host = stack.enter_context(boards.opened(port, loaded, output.notify, hand=fitted))
        else:
            runner = stack.enter_context(boards.backend_for(loaded, backend, None, output.notify))
        if port and factory:
            host.ask(Request.FACTORY)
        if realign:
            loaded, turn = realigned(loaded, recordings, notify=output.notify)
        elif recordings:
            loaded = adapt(
                loaded,
                recordings,
                passes=passes,
                seed=seed,
                background=everyday,
                backend=host.run if port else runner,
                notify=output.notify,
            )
        save_over(loaded, out, output.notify, inherits=not port)
        if save:
            with output.if_slow("Writing") as progress:
                boards.write(host, loaded, unit=unit, hand=fitted, progress=progress)
    if realign:
        output.show({"model": str(out), **asdict(turn)}, as_json, lambda: _lines(turn, out))
        return
    examples = loaded.origin.adapted.examples if recordings and loaded.origin.adapted else 0
    done = f"after {examples:,} examples" if recordings else "with its factory weights"
    output.show(
        {"model": str(out), "examples": examples}, as_json, lambda: [f"Wrote {out}, {done}."]
    )


def _lines(turn: Any, out: Path) -> list[str]:
    found = (
        f"turned by {turn.degrees:+.0f}°, or {turn.electrodes:+.2f} electrodes, with a confidence "
        f"of {turn.confidence:.0%}. That explains {turn.explained:.0%} of the signal's pattern."
    )
    if turn.outcome == "unsure":
        return [
            f"The evidence is poor. At best, the armband has {found}",
            f"Wrote {out} unchanged. Record a firm gesture that works one side of the arm.",
        ]
    lines = [f"Since training, the armband has {found}"]
    if turn.accuracy_before is not None:
        lines.append(
            f"On these recordings, the balanced accuracy is {turn.accuracy_before:.0%} before "
            f"realigning and {turn.accuracy_after:.0%} after it."
        )
    ending = {
        "turned": f"Wrote {out}. Its bitstream stays the same.",
        "same": f"The model already suits this position. Wrote {out} unchanged.",
        "worse": f"Realigning would not help, so {out} is the model unchanged. Try plain `adapt`.",
    }
    return [*lines, ending[turn.outcome]]
