"""The arguments and options that several commands share."""

import functools
from collections.abc import Callable
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from myospike.base.options import ReadOptions

Backend = Literal["golden", "rtl", "board"]
ModelName = Annotated[str, Argument(metavar="MODEL", help="A .myo file, or a shipped model.")]
RecipeName = Annotated[str, Argument(metavar="RECIPE", help="A .toml file, or a shipped recipe.")]
RecordingPath = Annotated[Path, Argument(metavar="RECORDING", help="One recording.")]
Data = Annotated[list[Path], Option(help="A recording or a folder of them. May repeat.")]
Background = Annotated[
    list[Path] | None, Option(help="Everyday activity, in which nothing should move. May repeat.")
]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Seed = Annotated[int, Option(min=0, help="The same seed gives the same result.")]
BackendChoice = Annotated[
    Backend,
    Option(
        help="What runs the model. golden: the chip's arithmetic in software. "
        "rtl: a simulation of its logic. board: the chip itself."
    ),
]
Port = Annotated[str | None, Option(help="The board's serial port, or `sim` for a simulated one.")]
SourceName = Annotated[
    str | None,
    Option(
        "--source",
        help="Samples from myo[:PORT or :ADDRESS], lsl:NAME, brainflow:BOARD, serial:PORT, "
        "file:PATH, demo (a synthetic arm), or - for standard input.",
    ),
]
BOARDS = "The FPGA board: icebreaker, icebreaker-bitsy, icesugar, upduino, or a board file."
BoardName = Annotated[str, Option(help=BOARDS)]
AdcName = Annotated[str | None, Option(help="The converter: ads1298, ads1299 or mcp3208.")]
Unit = Annotated[
    str | None,
    Option(help="The unit of the model's data: uV, mV or V. [default: as it said, or uV]"),
]
HandFile = Annotated[Path | None, Option(help="The file that maps gestures to a hand's motors.")]
NeuronUnits = Annotated[
    int | None,
    Option(
        metavar="N",
        help="The neuron units: 1, 2 or 4. Fewer are smaller and slower, and decide the same. "
        "[default: 2, or 1 with a button if that keeps up]",
    ),
]
Gestures = Annotated[
    str | None, Option(metavar="A,B", help="The gestures to prompt for, in this order.")
]
Rounds = Annotated[
    int | None, Option(min=1, max=16, help="How many times each gesture is prompted. [default: 2]")
]
Hold = Annotated[
    float | None, Option("--hold", min=0.5, max=30, help="The seconds of each prompt. [default: 3]")
]
WakeSequence = Annotated[
    str | None,
    Option(
        "--wake",
        metavar="A,B,C",
        help="The model starts asleep. These short gestures wake it, and put it to sleep again.",
    ),
]
SleepAfter = Annotated[
    float | None,
    Option(
        "--sleep-after",
        metavar="S",
        help="With --wake: sleep after this long at rest; 0 is never. [default: 60]",
    ),
]
Weights = Annotated[
    Literal["flash", "bram"],
    Option(help="flash: the chip loads the model at power-up. bram: a small model is built in."),
]
Epochs = Annotated[int | None, Option(min=1, help="Train for exactly this many; no early stop.")]
Quick = Annotated[bool, Option("--quick", help="Leave out the slow baselines.")]
Workers = Annotated[
    int | None, Option(min=1, help="Trainings to run at once. [default: one for each core]")
]
Scheduler = Annotated[str | None, Option(help="A Dask scheduler's address.")]
PartName = Annotated[str, Option(help="What to score: test, validation, train or all.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Changes the recipe: --set network.hidden=[64]."),
]

# Groups of options, each of which reaches a command as one argument.
_BUILD: dict[str, Any] = {
    "adc": AdcName,
    "unit": Unit,
    "gain": Annotated[
        int | None,
        Option(
            help="The gain of an ads1298 or ads1299. A lower gain tolerates more electrode offset. "
            "[default: highest]"
        ),
    ],
    "reference": Annotated[
        str,
        Option(
            help="How an ads1299's electrodes are wired: pairs (bipolar), or srb1 or srb2 "
            "(one shared reference, on that pin)."
        ),
    ],
    "hand": HandFile,
    "clock": Annotated[
        str,
        Option(
            help="The chip's clock: external, or internal, which saves power but is less exact."
        ),
    ],
    "baud": Annotated[int, Option(help="The serial port's speed: 1000000, 460800 or 115200.")],
    "button": Annotated[
        bool,
        Option("--button", help="The board calibrates itself, after a long press of its button."),
    ],
    "neuron_units": NeuronUnits,
}
_WEARING: dict[str, Any] = {
    "wake": WakeSequence,
    "sleep_after_s": SleepAfter,
    "rounds": Rounds,
    "hold_s": Hold,
    "speed_floor": Annotated[
        float | None, Option(min=0, max=0.99, help="The least speed of a gesture. [default: 0.2]")
    ],
    "steadiness": Annotated[
        Literal["low", "normal", "high"] | None,
        Option(
            help="Higher starts fewer gestures by mistake, but later. "
            "[default: as it is, or normal]"
        ),
    ],
}
_READING: dict[str, Any] = {
    "rate_hz": Annotated[
        float | None,
        Option("--rate", metavar="HZ", help="The sample rate, for files that do not give it."),
    ],
    "channels": Annotated[str | None, Option(help="Signal columns: names or numbers, like 2-9.")],
    "label": Annotated[str | None, Option(help="The column of classes, or a file of them.")],
    "rest": Annotated[str | None, Option(metavar="LABEL", help="The class that is rest.")],
    "ignore": Annotated[
        list[str] | None,
        Option(metavar="LABEL", help="A label to leave out of training and scoring. May repeat."),
    ],
    "targets": Annotated[
        str | None, Option(help="The columns of values to estimate, or a file of them.")
    ],
    "repetition": Annotated[str | None, Option(help="The column that numbers the trials.")],
    "time": Annotated[
        str | None,
        Option(help="The column of times. `none` ignores the times, and any gaps in them."),
    ],
    "pattern": Annotated[
        str | None,
        Option(help="Reads labels from the files' names, like 'M{label}T{repetition}.csv'."),
    ],
    "trim": Annotated[
        bool, Option("--trim", help="A trial's label holds only where the muscles are active.")
    ],
    "packed": Annotated[
        int | None, Option(metavar="N", min=1, help="Each row holds this many samples in turn.")
    ],
    "where": Annotated[
        str | None, Option(metavar="COLUMN=VALUE", help="Reads only these rows, as of one device.")
    ],
    "encoding": Annotated[
        str | None, Option(metavar="NAME", help="Of text, like cp1250, if the guess is wrong.")
    ],
}
_DEFAULTS = {"reference": "pairs", "clock": "external", "baud": 1_000_000}
_DEFAULTS |= {"button": False, "trim": False}  # any other option's is None
_LISTS = "wake", "channels", "targets"  # are given like A,B,C


def listed(names: str | None) -> tuple[str, ...]:
    """The names in an option like A,B,C."""
    return tuple(name.strip() for name in (names or "").split(",") if name.strip())


def _read_options(**given: Any) -> ReadOptions:
    ignore = (c.strip() for own in given["ignore"] or () for c in (own, *own.split(",")))
    given["ignore"] = tuple(dict.fromkeys(ignore))
    return ReadOptions(**given)


def _grouped(
    argument: str, group: dict[str, Any], make: Callable[..., object], command: Callable[..., None]
) -> Callable[..., None]:
    """Gives a command a group of options, which ``make`` turns into one of its arguments."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in group}
        given |= {name: listed(given[name]) for name in _LISTS if name in given}
        command(**arguments, **{argument: make(**given)})

    own = [p for p in signature(command).parameters.values() if p.name != argument]
    added = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=_DEFAULTS.get(name), annotation=kind)
        for name, kind in group.items()
    ]
    wrapper.__signature__ = Signature(own + added)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
    return wrapper


reads_recordings = functools.partial(_grouped, "reading", _READING, _read_options)
describes_a_build = functools.partial(_grouped, "parts", _BUILD, dict)
shapes_for_wearing = functools.partial(_grouped, "wearing", _WEARING, dict)
