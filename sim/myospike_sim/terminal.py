"""The simulated board behind a pseudo-terminal, so that a host cannot tell it from a real one."""

import os
import select
import threading
import time
import tty
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from myospike.base.arrays import Floats
from myospike.chip import adc as converters
from myospike.chip import wire
from myospike.chip.adc import Adc
from myospike.model import Model
from myospike_sim.board import SimulatedBoard
from myospike_sim.models.ads import Ads
from myospike_sim.models.mcp import Mcp

STARTED_S = {"ads1298": 1.3, "ads1299": 3.5, "mcp3208": 0.4}  # from power-up until READY


def electrodes(model: Model, adc: Adc, signal: Floats) -> list[Ads | Mcp]:
    """Converters whose electrodes carry a signal that is in the model's unit.

    Analogue sensors add half of their supply to a signal that goes both ways.
    """
    counts = adc.counts(model, signal)
    if adc.name == converters.MCP:
        volts = counts * converters.DEVICES[adc.name] / 1e6
        centred = np.median(volts) < np.std(volts) and not model.input.envelope
        return [Mcp(volts + centred * converters.MCP_MICROVOLTS / 2e6)]
    starts = range(0, len(model.input.channels), converters.CHANNELS)
    return [
        Ads(adc.name, counts[:, s : s + converters.CHANNELS], wiring=adc.reference) for s in starts
    ]


@contextmanager
def simulated_port(
    model: Model, adc: Adc | None = None, signal: Floats | None = None, **build: Any
) -> Iterator[str]:
    """Gives the name of a serial port, with this model in the flash behind it.

    A ``signal`` plays round and round, into the ADC or else over SPI, at no more than its real
    pace. Without one, time passes only while the chip has bytes to act on.
    """
    adcs = electrodes(model, adc, signal) if adc and signal is not None else []
    rig = SimulatedBoard(model, adc=adc, adcs=adcs, **build).rig
    if adc and adcs:  # no user need wait for the converters' supplies
        rig.wait(STARTED_S[adc.name])
    rig.receive()
    (ours, theirs), stop = os.openpty(), threading.Event()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    words = None if signal is None else wire.sample_words(model, model.input.convert(signal))

    def serve() -> None:
        number, start, unsent = 0, time.monotonic() - rig.now_s(), b""
        while not stop.is_set():
            ahead = 0.05 if words is None else rig.now_s() - (time.monotonic() - start)
            if select.select([ours], [ours] * bool(unsent), [], max(ahead, 0))[0]:
                first, *others = os.read(ours, 4096).split(bytes([wire.END]))
                rig.queue(first)
                for piece in others:  # each frame gets the pause that a real sensor would leave
                    rig.send(bytes([wire.END]))
                    rig.queue(piece)
            elif words is not None:
                if not adc:
                    frame = wire.request(wire.Request.SAMPLE, number, words[number % len(words)])
                    rig.queue(frame, "spi")
                number += 1
                rig.wait(1 / model.input.rate_hz)
            unsent += rig.receive()
            rig.edges.clear()
            with suppress(BlockingIOError):
                unsent = unsent[os.write(ours, unsent) :]

    def serve_then_hang_up() -> None:
        try:
            serve()
        finally:
            os.close(ours)

    with ThreadPoolExecutor(1) as pool:
        serving = pool.submit(serve_then_hang_up)
        try:
            yield os.ttyname(theirs)
        finally:
            stop.set()
            serving.result()
            os.close(theirs)
