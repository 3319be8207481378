"""``myospike train``"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.base.options import ReadOptions
from myospike_cli import output, overwriting
from myospike_cli.options import (
    Background,
    Data,
    Epochs,
    Json,
    RecipeName,
    Seed,
    Settings,
    SleepAfter,
    WakeSequence,
    listed,
    reads_recordings,
)


@reads_recordings
def command(
    recipe: RecipeName,
    data: Data,
    reading: ReadOptions,
    out: Annotated[Path | None, Option(help="The model file to write.")] = None,
    only_plan: Annotated[
        bool, Option("--plan", help="Print the settings and steps, and train nothing.")
    ] = False,
    engine: Annotated[
        Literal["fast", "lava"], Option(help="Our own kernels, or stock lava-dl.")
    ] = "fast",
    epochs: Epochs = None,
    seed: Seed = 0,
    start: Annotated[
        str | None, Option("--from", metavar="MODEL", help="A model to fine-tune.")
    ] = None,
    split: Annotated[
        Literal["trials", "all", "shuffled"],
        Option(help="Hold out whole trials, nothing, or shuffled windows (optimistic)."),
    ] = "trials",
    latency_ms: Annotated[
        float | None, Option(help="How soon a change must show. Longer is more accurate.")
    ] = None,
    armband: Annotated[
        int | None,
        Option(metavar="N", min=3, help="The channels go round the limb in order, in rings of N."),
    ] = None,
    background: Background = None,
    reject: Annotated[
        float | None, Option(metavar="P", help="A gesture starts only above this confidence.")
    ] = None,
    wake: WakeSequence = None,
    sleep_after: SleepAfter = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Train a model on labelled recordings."""
    from myospike.app.saving import save_over
    from myospike.evaluation import summary
    from myospike.model.modelfile import load_chip_model
    from myospike.model.recipe import load_recipe
    from myospike.recordings.checks.survey import survey
    from myospike_cli.check import brief
    from myospike_train.plan.plan import Options
    from myospike_train.plan.planning import make_plan
    from myospike_train.steps.step import Listener
    from myospike_train.training import carry_out

    reads = overwriting.Reads(start, recipe, data=data, reading=reading, background=background)
    if out and not only_plan:
        overwriting.check(out, overwriting.MODEL, reads)
    elif not only_plan:
        raise MyospikeError("Name the model file to write with --out, or add --plan.")
    chosen = load_recipe(recipe, settings or ())
    earlier = load_chip_model(start) if start else None
    notices: list[Notice] = []
    recordings = output.reader(reading, notices.append).read(data, earlier)
    read = survey(recordings, notices)
    output.notify("\n".join(brief(read)))
    everyday = output.reader(reading).background(background, recordings)

    def notify(message: str) -> None:
        if message not in read["warnings"]:
            output.notify(message)

    options = Options(
        seed,
        epochs,
        engine,
        earlier,
        split,
        reject,
        armband,
        latency_ms,
        wake=listed(wake),
        sleep_after_s=sleep_after,
    )
    plan = make_plan(chosen, recordings, everyday, options, notify)
    if only_plan or not out:
        _show_plan(plan, as_json)
        return
    with output.epochs() as progress:
        model = carry_out(plan, Listener(progress, notify))
    save_over(model, out, output.notify)
    origin = model.origin
    result: dict[str, Any] = {
        "model": str(out),
        "epochs": origin.epochs,
        "validation": origin.validation,
    }
    if stages := origin.stages:
        result["stages"] = stages
    if rejection := model.gate:
        result["gate"] = rejection

    def lines() -> list[str]:
        found = []
        if stages:
            rows = [
                (
                    s["after"],
                    s["set"],
                    s["day"],
                    f"{s['mae']:.2f}",
                    f"{s['constant_mae']:.2f}",
                    f"{s['r2'] or 0:.2f}",
                )
                for s in stages
            ]
            found = output.table(
                [("After stage", "Set", "Day", "MAE", "Constant's MAE", "R²"), *rows]
            )
        if result["validation"] is not None:
            measure = "R²" if chosen.readout.kind == "values" else "accuracy"
            found.append(f"Validation {measure}: {result['validation']:.3f}")
        if rejection:
            found.append(summary.rejection_in_words(rejection))
        return [*found, f"Wrote {out}. Score it with `myospike eval` or `myospike report`."]

    output.show(result, as_json, lines)


def _show_plan(plan: Any, as_json: bool) -> None:
    from myospike_train.plan.draft import settings_of
    from myospike_train.plan.plan import in_toml
    from myospike_train.training import steps_of

    settings = settings_of(plan.recipe)
    for key in ("format", "description", "given"):
        del settings[key]
    steps = {step.name: step.purpose for step in steps_of(plan)}
    changes = [asdict(change) for change in plan.changes]

    def lines() -> list[str]:
        sections = {
            "Settings": [f"{key} = {in_toml(x)}" for key, x in settings.items() if x is not None],
            "Differences from what was asked": [*map(str, plan.changes)] or ["None"],
            "Steps": output.pairs(steps),
        }
        return [x for title, own in sections.items() for x in (title, *(f"  {x}" for x in own))]

    output.show({"settings": settings, "changes": changes, "steps": [*steps]}, as_json, lines)
