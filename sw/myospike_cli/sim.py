"""``myospike sim``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from myospike.base.errors import MyospikeError
from myospike.base.options import ReadOptions
from myospike_cli import output, overwriting
from myospike_cli.options import (
    AdcName,
    HandFile,
    Hold,
    Json,
    ModelName,
    NeuronUnits,
    RecordingPath,
    Rounds,
    Unit,
    WakeSequence,
    Weights,
    listed,
    reads_recordings,
)

if TYPE_CHECKING:
    from myospike.app.shaping import Wearing
    from myospike.chip.adc import Adc
    from myospike.model import Model

WAVES = Path("build/waves.fst")
_CALIBRATED_S = 10  # of the recording, after a calibration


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
    link: Annotated[
        Literal["uart", "spi"], Option(help="The pins that carry the samples.")
    ] = "uart",
    weights: Weights = "flash",
    neuron_units: NeuronUnits = None,
    calibrate: Annotated[
        Path | None,
        Option(
            metavar="TRIALS",
            help="First press the button, play these trials when prompted, and cut the power.",
        ),
    ] = None,
    adc: AdcName = None,
    unit: Unit = None,
    hand: HandFile = None,
    wake: WakeSequence = None,
    rounds: Rounds = None,
    hold: Hold = None,
    as_json: Json = False,
) -> None:
    """Simulate the whole chip, and check it against the golden model (the software reference)."""
    from myospike.app.shaping import Wearing
    from myospike.chip.adc import Adc
    from myospike.model.modelfile import load_chip_model
    from myospike_sim.comparing import simulate

    if waves:
        reads = overwriting.Reads(model, data=[recording], reading=reading)
        overwriting.check(WAVES, overwriting.PRODUCT, reads, "Run this in another folder.")
    loaded = load_chip_model(model)
    wearing = Wearing(listed(wake), None, rounds, hold)
    if calibrate:
        if netlist or waves or link != "uart" or weights != "flash":
            raise MyospikeError(
                "--calibrate does not go with --netlist, --waves, --link or --weights."
            )
        converter = Adc(adc, unit) if adc else None
        result = _calibrated(
            loaded, calibrate, recording, reading, seconds, wearing, converter, hand, neuron_units
        )
    elif adc or hand or wearing != Wearing():
        raise MyospikeError("--adc, --hand, --wake, --rounds and --hold go with --calibrate.")
    else:
        result = simulate(
            loaded,
            output.reader(reading).one_recording(recording, loaded),
            seconds=seconds,
            netlist=netlist,
            waves=WAVES if waves else None,
            link=link,
            weights=weights,
            neuron_units=neuron_units,
            notify=output.notify,
        )
    output.show(result, as_json, lambda: lines(result) + ([f"Wrote {WAVES}."] if waves else []))
    if result["mismatches"]:
        raise SystemExit(1)


def _calibrated(
    model: "Model",
    trials: Path,
    recording: Path,
    reading: ReadOptions,
    seconds: float | None,
    wearing: "Wearing",
    adc: "Adc | None",
    hand: Path | None,
    neuron_units: int | None,
) -> dict[str, Any]:
    """Unless they are given, the board has a converter that suits the signal, and six servos."""
    from msgspec.structs import replace

    from myospike.app import procedure
    from myospike.app.calibrating import Job
    from myospike.model.hand import load_hand
    from myospike.recordings import prepare
    from myospike_sim import day

    given = output.reader(reading).read([trials], model)
    model, prepared = Job(model, output.notify, wearing).planned(given)
    reader = replace(model, calibration=None)  # a model that is still blank reads nothing
    (played,) = prepare.for_running(
        [output.reader(reading).one_recording(recording, reader)], reader, output.notify
    )
    count = (
        _CALIBRATED_S * model.input.rate_hz
        if seconds is None
        else min(seconds * model.input.rate_hz, len(played))
    )
    if (
        len(samples := model.input.convert(played.signal[: round(count)]))
        < model.hop * model.decimation
    ):
        raise MyospikeError(f"The first decision takes {model.hop_s:g} s of the recording.")
    fitted = load_hand(hand, model) if hand else day.six_servos(model)
    output.notify("Simulating a whole calibration. This takes a few minutes.")
    return day.check(
        model,
        procedure.script(model, prepared).trials,
        samples,
        adc or day.converter_for(model),
        fitted,
        neuron_units,
    )


def lines(result: dict[str, Any]) -> list[str]:
    """A simulation's result, for a person."""
    from myospike.evaluation import workload

    cycles = result["cycles_per_decision"]
    graded = ", ".join(f"{name} {grade}" for name, grade in result.get("gestures", {}).items())
    calibration = (
        {
            "Calibration": f"{'accepted' if result['accepted'] else 'refused'}: {graded}",
            "Pins": f"from the {result['adc'] or 'UART'} to {result['servo_pulses']} servo pulses",
        }
        if graded
        else {}
    )
    layers = ["", *output.table(workload.rows(result["workload"]))] if "workload" in result else []
    return output.pairs(calibration | {
        "Simulated": f"{result['decisions']} decisions, {result['mismatches']} mismatches",
        "Busy cycles": f"{cycles['mean']:,.0f} a decision, at most {cycles['max']:,}",
        "Awake": f"{result['awake_share']:.2%} of the time",
    }) + layers  # fmt: skip
