"""``myospike export``"""

from pathlib import Path
from typing import Annotated

from typer import Option

from myospike_cli import output, overwriting
from myospike_cli.options import Json, ModelName, NeuronUnits


def command(
    model: ModelName,
    out: Annotated[Path, Option(help="The folder to write to.")],
    nir: Annotated[bool, Option("--nir", help="Also write the layers as model.nir.")] = False,
    neuron_units: NeuronUnits = None,
    as_json: Json = False,
) -> None:
    """Write a model's files for other FPGA tools: memory contents, flash image and Verilog."""
    from myospike.base import files
    from myospike.chip import testbench
    from myospike.model.modelfile import load_chip_model
    from myospike_hw.products import EXPORTED, exported

    overwriting.check_folder(out, [*EXPORTED, *["model.nir"] * nir], overwriting.Reads(model))
    loaded, content = load_chip_model(model), {}
    if nir:
        from myospike_train.exchange.nir_export import to_nir

        content["model.nir"] = to_nir(loaded, output.notify)
    output.notify("Writing the core. The first time, its tools take a few minutes to compile.")
    content |= exported(loaded, neuron_units) | testbench.files(loaded)
    files.write_folder(out, content)
    result = {"folder": str(out), "files": sorted(content)}
    output.show(result, as_json, lambda: [f"Wrote to {out}: {', '.join(sorted(content))}"])
