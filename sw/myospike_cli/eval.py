"""``myospike eval``"""

from typing import Annotated

from typer import Option

from myospike.base.errors import MyospikeError
from myospike.base.options import ReadOptions
from myospike_cli import output
from myospike_cli.options import (
    BackendChoice,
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
    backend: BackendChoice = "golden",
    part: PartName = "test",
    background: Background = None,
    svm: Annotated[bool, Option("--svm", help="Also fit SVMs to the readout's features.")] = False,
    hand: HandFile = None,
    quick: Quick = False,
    as_json: Json = False,
) -> None:
    """Score a model on data that it was not trained on, beside classical decoders."""
    from myospike.app import boards
    from myospike.evaluation import summary, workload
    from myospike.model.modelfile import load_model
    from myospike_train.evaluate import evaluate

    if backend == "board":
        raise MyospikeError("eval runs on --backend golden or rtl. Use `run` for a board.")
    loaded = load_model(model)
    recordings = output.reader(reading).to_decide(data, loaded)
    everyday = output.reader(reading).background(background, recordings)
    with boards.backend_for(loaded, backend, None, output.notify) as runner:
        scores = evaluate(
            loaded,
            recordings,
            part=part,
            background=everyday,
            backend=runner,
            svm=svm,
            quick=quick,
            hand=hand,
            notify=output.notify,
        )

    def lines() -> list[str]:
        found = [f"{scores['windows']:,} {part} windows, {backend} backend", ""]
        found += [
            *output.table(summary.score_rows(scores)),
            "",
            summary.verdict(scores, quick=quick),
            *summary.events(scores),
            *summary.stillness(scores),
        ]
        if "mismatches" in scores:
            differing = f"{scores['mismatches']} of {scores['decisions']:,}"
            found += ["", f"{differing} decisions differ from the golden model."]
        found += summary.caveats(scores)
        if scores["workload"]:
            found += ["", *output.table(workload.rows(scores["workload"]))]
        return found

    output.show({"backend": backend, **scores}, as_json, lines)
    if scores.get("mismatches"):
        raise SystemExit(1)
