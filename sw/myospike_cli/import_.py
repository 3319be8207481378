"""``myospike import``"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myospike_cli import guard, output
from myospike_cli.options import Json


def command(
    file: Annotated[Path, Argument(help="A lava-dl .net file, or a NIR graph.")],
    out: Annotated[Path, Option(help="The model file to write.")],
    like: Annotated[
        str | None,
        Option(
            metavar="MODEL",
            help="Takes its encoder, window and classes. Otherwise the recording is spikes.",
        ),
    ] = None,
    dt: Annotated[
        float, Option(help="Seconds in a NIR graph's time step; snnTorch's is 1e-4.")
    ] = 1e-4,
    as_json: Json = False,
) -> None:
    """Make a model of a network that was trained elsewhere."""
    from myospike.modelfile import load_chip_model, save_model
    from myospike_train.importing import import_network

    guard.check(out, guard.MODEL, guard.Reads(like, network=file))
    model = import_network(file, like=load_chip_model(like) if like else None, dt=dt)
    save_model(model, out)
    sizes = [model.inputs, *(layer.neurons for layer in model.layers)]
    errors = model.origin.quantisation_error or []

    def lines() -> list[str]:
        found = [
            f"Layer {index}: quantisation error {e:.2%} of the weights' RMS"
            for index, e in enumerate(errors)
        ]
        return [
            *(found if any(errors) else []),
            f"Wrote {out}, a {'-'.join(map(str, sizes))} network.",
        ]

    output.show({"model": str(out), "sizes": sizes, "quantisation_error": errors}, as_json, lines)
