"""``myospike bench``"""

from collections.abc import Callable
from typing import Annotated

from typer import Option

from myospike.errors import MyospikeError
from myospike_cli import output
from myospike_cli.options import Data, Json


def command(
    data: Data,
    only: Annotated[
        list[str] | None, Option(help="cycles, build, training, speed or scaling. May repeat.")
    ] = None,
    epochs: Annotated[int, Option(min=1, help="For the race against lava-dl.")] = 3,
    as_json: Json = False,
) -> None:
    """Measure the chip and the flow on NinaPro DB5, each figure beside its baseline."""
    from myospike_cli.benchmarks import Figure, chip, flow

    sections: dict[str, Callable[[], list[Figure]]] = {
        "cycles": lambda: chip.cycles(data),
        "build": chip.builds,
        "training": lambda: flow.training(data, epochs),
        "speed": lambda: flow.speed(data),
        "scaling": lambda: flow.scaling(data),
    }
    if unknown := set(only or ()) - set(sections):
        raise MyospikeError(
            f"There is no section {unknown.pop()!r}. Choose from: {', '.join(sections)}."
        )
    figures = []
    for name in only or sections:
        output.notify(f"Measuring: {name}")
        figures += sections[name]()

    def cell(value: float | None) -> str:
        return "" if value is None else f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"

    rows = [(f.name, cell(f.value), f.unit, cell(f.baseline), f.against) for f in figures]
    result = {figure.name: figure._asdict() for figure in figures}
    output.show(result, as_json, lambda: output.table([("", "Ours", "", "Baseline", ""), *rows]))
