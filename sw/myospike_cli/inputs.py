"""Opening what a command was given: recordings for a model, and a backend."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

from myospike.arrays import Ints
from myospike.decisions import Lessons, Trace
from myospike.errors import MyospikeError
from myospike.evaluation import judge
from myospike.model import HostModel, Model, Values
from myospike.recordings.find import read_recordings
from myospike.recordings.options import ReadOptions
from myospike.recordings.recording import Recording
from myospike_cli.options import Backend
from myospike_cli.output import notify


def recordings_for(
    model: Model | HostModel, paths: Sequence[Path], reading: ReadOptions
) -> list[Recording]:
    """Reads recordings, taking the model's own columns from tables that have them."""
    targets = model.readout.names if isinstance(model.readout, Values) else ()
    return read_recordings(
        paths, replace(reading, known_channels=model.input.channels, known_targets=targets)
    )


def one_recording(model: Model | HostModel, path: Path, reading: ReadOptions) -> Recording:
    """Reads a path that must hold a single recording."""
    found = recordings_for(model, [path], reading)
    if len(found) > 1:
        raise MyospikeError(f"{path} holds {len(found)} recordings, and this command takes one.")
    return found[0]


@contextmanager
def backend_for(
    model: Model | HostModel, choice: Backend, port: str | None, *, factory: bool = False
) -> Iterator[judge.Backend]:
    """Gives a backend. With ``factory``, a board first forgets what it has learned."""
    if (choice == Backend.BOARD) != (port is not None):
        raise MyospikeError("--backend board and --port go together. Try --port sim with no board.")
    if choice == Backend.GOLDEN:
        yield judge.golden_backend
        return
    if isinstance(model, HostModel):
        raise MyospikeError("This is a float model for the host; the chip cannot run it.")
    if port is None:
        from myospike_sim import rtl

        notify("Simulating the RTL. The first run for a size of model compiles it.")
        yield rtl.backend
        return
    from myospike.chip.serial import Board

    with ExitStack() as stack:
        if port == "sim":
            from myospike_sim.terminal import simulated_port

            board = Board(stack.enter_context(simulated_port(model)), patience_s=600, paced=False)
        else:
            board = Board(port)
        stack.enter_context(closing(board))
        if factory:
            board.restart(factory=True)

        def on_board(
            running: Model, samples: Ints, *, spikes: bool = False, lessons: Lessons | None = None
        ) -> Trace:
            if spikes:
                raise MyospikeError("A board does not send its spikes. Use --backend rtl.")
            return board.run(running, samples, lessons=lessons)

        yield on_board
