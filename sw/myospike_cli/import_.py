"""``myospike import``"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myospike.base.options import ReadOptions
from myospike_cli import output, overwriting
from myospike_cli.options import Json, reads_recordings


@reads_recordings
def command(
    file: Annotated[Path, Argument(help="A lava-dl .net file, or a NIR graph.")],
    out: Annotated[Path, Option(help="The model file to write.")],
    reading: ReadOptions,
    like: Annotated[
        str | None,
        Option(
            metavar="MODEL",
            help="Copy this model's encoder, window, classes, monitor and wake sequence. Without "
            "it, the imported model takes spikes as input, not EMG.",
        ),
    ] = None,
    dt: Annotated[
        float | None, Option(help="A NIR graph's time step. Inferred if left out.")
    ] = None,
    framework: Annotated[
        str | None,
        Option(
            metavar="snntorch|norse|sinabs|spikingjelly|euler",
            help="The framework that wrote the NIR graph. Inferred if left out.",
        ),
    ] = None,
    reset: Annotated[
        str | None,
        Option(metavar="zero|subtract|none", help="How a NIR neuron resets after a spike."),
    ] = None,
    reset_delay: Annotated[
        bool | None, Option(help="Whether the reset acts a step late, as in snnTorch.")
    ] = None,
    bursts: Annotated[
        bool | None,
        Option(help="Whether a neuron can fire several spikes in a step, as in Sinabs."),
    ] = None,
    delay_shift: Annotated[
        bool | None, Option(help="Whether lava-dl's blocks delay their output by a step.")
    ] = None,
    data: Annotated[
        Path | None, Option(help="A recording to check the import on, in place of random spikes.")
    ] = None,
    weight_bits: Annotated[int, Option(metavar="4|8", help="The size to round weights to.")] = 8,
    force: Annotated[
        bool, Option("--force", help="Import it even if it differs greatly from the original.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Make a model of a network that was trained elsewhere."""
    from msgspec import to_builtins

    from myospike.app.saving import save_over
    from myospike.model.modelfile import load_chip_model
    from myospike_train.exchange.importing import import_network

    overwriting.check(
        out,
        overwriting.MODEL,
        overwriting.Reads(like, network=file, data=[data] if data else [], reading=reading),
    )
    model = import_network(
        file, like=load_chip_model(like) if like else None, dt=dt, framework=framework,
        reset=reset, reset_delay=reset_delay, bursts=bursts, delay_shift=delay_shift, data=data,
        options=reading, weight_bits=weight_bits, force=force, notify=output.notify,
    )  # fmt: skip
    save_over(model, out, output.notify)
    copies = model.origin.copies or [1] * len(model.layers)
    sizes = [model.inputs, *(x.neurons // n for x, n in zip(model.layers, copies, strict=True))]
    errors, checks = model.origin.quantisation_error or [], model.origin.agreement or []

    def lines() -> list[str]:
        found = [f"On {data or 'random spikes'}, compared with the original in floating point:"]
        for index, (layer, check) in enumerate(zip(model.layers, checks, strict=True)):
            spikes = (
                f"{check.integer_spikes:,} spikes against {check.float_spikes:,}, the neurons' "
                f"counts off by {check.error:.1%}, {check.same_step:.0%} in the same step"
            )
            membranes = f"membranes off by {check.error:.1%}"
            found.append(f"  Layer {index}: {spikes if layer.fires else membranes}")
        return [*found, f"Wrote {out}, a {'-'.join(map(str, sizes))} network."]

    result = {"model": str(out), "sizes": sizes, "quantisation_error": errors}
    output.show(result | {"agreement": to_builtins(checks)}, as_json, lines)
