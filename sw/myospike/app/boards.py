"""Opening a board, real or simulated, learning which model it holds, and writing one to it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any

import numpy as np

from myospike.app import plugs
from myospike.base.errors import MyospikeError, require_choice
from myospike.base.notices import Notice, Notify
from myospike.chip import image, limits
from myospike.chip.adc import Adc, FrontEnd
from myospike.chip.host import Host
from myospike.chip.line import SerialLine
from myospike.chip.wire import Request, Source, State, Status
from myospike.evaluation.judge import Backend, golden_backend
from myospike.model import Model
from myospike.model.hand import Hand

SIMULATED = "sim"
_COMPILES = "The first run for a size of model compiles it."
SIMULATING = Notice("simulating", f"Simulating the chip's logic (RTL). {_COMPILES}")


@contextmanager
def opened(port: str, model: Model | None, notify: Notify, **held: Any) -> Iterator[Host]:
    """Gives the host of a port. The other arguments say what a simulated board is to hold."""
    with ExitStack() as stack:
        if simulated := port == SIMULATED:
            notify(Notice("simulating", f"Simulating a board. {_COMPILES}"))
            port = stack.enter_context(plugs.call("port", model, **held))
        line = stack.enter_context(closing(SerialLine(port)))
        yield Host(line, patience_s=120, paced=False) if simulated else Host(line)


def choice_of(backend: Backend | str | None, port: str | None) -> str:
    """The name of a backend, which by default follows from the port."""
    if callable(backend):
        backend = "golden" if backend is golden_backend else "rtl"
    backend = backend or ("board" if port else "golden")
    require_choice("backend", backend, ("golden", "rtl", "board"))
    if (backend == "board") != (port is not None):
        raise MyospikeError(
            "--backend board and --port go together. If you have no board, use --port sim."
        )
    return backend


@contextmanager
def backend_for(
    model: Model, backend: Backend | str | None, port: str | None, notify: Notify
) -> Iterator[Backend]:
    """Gives what runs a model."""
    choice = choice_of(backend, port)
    if callable(backend) or choice == "golden":
        yield backend if callable(backend) else golden_backend
        return
    model.require_chip()
    if port is None:
        notify(SIMULATING)
        yield partial(plugs.call, "processor")
        return
    with opened(port, model, notify) as host:
        yield host.run


def converter_of(host: Host, unit: str | None) -> tuple[Adc | None, float | None]:
    """The converter that the chip says that it has, and its rate."""
    found = FrontEnd.of(host.ask(Request.ASK))
    return (Adc(found.name, unit, found.gain), found.rate_hz) if found else (None, None)


def deciding(host: Host, model: Model) -> State:
    """The state of a board that holds this model, once it is no longer recording."""
    state = host.ask(Request.ASK)
    if state.status == Status.RECORDING:
        state = host.ask(Request.SOURCE, np.array([Source.ELECTRODES]))
    host.check(model, state)
    return state


def write(
    host: Host,
    model: Model,
    *,
    unit: str | None = None,
    hand: Hand | None = None,
    button: bool = False,
    neuron_units: int | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> None:
    """Writes a model to both slots of the flash, for whatever converter the chip has."""
    adc, _ = converter_of(host, unit)
    limits.choose_units(model, neuron_units, adc=adc, hand=hand, button=button)
    host.update(image.flash_image(model, adc, hand, button), progress)
