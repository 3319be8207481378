"""``myospike report``"""

from pathlib import Path
from typing import Annotated

from typer import Option

from myospike.base.options import ReadOptions
from myospike_cli import output, overwriting
from myospike_cli.options import (
    Background,
    Data,
    HandFile,
    Json,
    ModelName,
    PartName,
    Quick,
    reads_recordings,
)


@reads_recordings
def command(
    model: ModelName,
    data: Data,
    reading: ReadOptions,
    out: Annotated[Path, Option(help="The page to write.")] = Path("report.html"),
    part: PartName = "test",
    background: Background = None,
    build: Annotated[
        bool, Option(help="Simulate and build the chip, for cycles and resources. About a minute.")
    ] = True,
    hand: HandFile = None,
    quick: Quick = False,
    as_json: Json = False,
) -> None:
    """Write one HTML page: is this model better than a classical decoder, and does it fit?"""
    from myospike.base import files
    from myospike.evaluation.judge import golden_backend
    from myospike.model.hand import load_hand
    from myospike.model.modelfile import load_model
    from myospike_cli.page import page
    from myospike_train.evaluate import Evaluation

    reads = overwriting.Reads(model, data=data, reading=reading, background=background, hand=hand)
    overwriting.check(out, overwriting.PAGE, reads)
    loaded = load_model(model)
    fitted = load_hand(hand, loaded) if hand else None
    recordings = output.reader(reading).to_decide(data, loaded)
    everyday = output.reader(reading).background(background, recordings)
    evaluation = Evaluation.of(loaded, recordings, part, golden_backend, output.notify, everyday)
    result = page.findings(evaluation, with_chip=build, quick=quick, hand=fitted)
    files.write_file(out, page.render(Path(model).name, evaluation, result, fitted).encode())
    output.show(
        result | {"page": str(out)}, as_json, lambda: [*page.verdicts(result), f"Wrote {out}."]
    )
