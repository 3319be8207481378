"""``myospike sim``"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from myospike.recordings.options import ReadOptions
from myospike_cli import guard, output
from myospike_cli.options import Json, ModelName, RecordingPath, Weights, reads_recordings

WAVES = Path("build/waves.vcd")


class Link(StrEnum):
    """How samples reach the chip."""

    UART = "uart"
    SPI = "spi"


@reads_recordings
def command(
    model: ModelName,
    recording: RecordingPath,
    reading: ReadOptions,
    seconds: Annotated[
        float | None,
        Option(min=0, help="How much to simulate, from the start. [default: about 1,000 samples]"),
    ] = None,
    netlist: Annotated[
        bool, Option("--netlist", help="Simulate the synthesised circuit, not its source.")
    ] = False,
    waves: Annotated[bool, Option("--waves", help=f"Write every signal to {WAVES}.")] = False,
    link: Annotated[Link, Option(help="The pins that carry the samples.")] = Link.UART,
    weights: Annotated[
        Weights, Option(help="Where the chip keeps the model, as for `build`.")
    ] = Weights.FLASH,
    as_json: Json = False,
) -> None:
    """Simulate the whole chip, and check it against the golden model (the software reference)."""
    from myospike.modelfile import load_chip_model
    from myospike_cli.inputs import one_recording
    from myospike_sim.api import simulate

    if waves:
        reads = guard.Reads(model, data=[recording], reading=reading)
        guard.check(WAVES, guard.PRODUCT, reads, "Run this in another folder.")
    loaded = load_chip_model(model)
    signal = one_recording(loaded, recording, reading)
    result = simulate(
        loaded,
        signal,
        seconds=seconds,
        netlist=netlist,
        waves=WAVES if waves else None,
        link=link.value,
        weights=weights.value,
        notify=output.notify,
    )
    output.show(result, as_json, lambda: lines(result) + ([f"Wrote {WAVES}."] if waves else []))
    if result["mismatches"]:
        raise SystemExit(1)


def lines(result: dict[str, Any]) -> list[str]:
    """A simulation's result, for a person."""
    cycles = result["cycles_per_decision"]
    return output.pairs({
        "Simulated": f"{result['decisions']} decisions, {result['mismatches']} mismatches",
        "Busy cycles": f"{cycles['mean']:,.0f} a decision, at most {cycles['max']:,}",
        "Awake": f"{result['awake_share']:.2%} of the time",
    })  # fmt: skip
