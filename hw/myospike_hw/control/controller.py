"""The controller: its CPU, and the ports by which the firmware reaches the rest of the chip."""

from enum import IntFlag
from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import cdc, data, stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip.capacity import Capacity
from myospike.chip.firmware import machine
from myospike.chip.firmware.machine import Port
from myospike.chip.layout import WORD_BITS, Memory
from myospike_hw.boot.flash import FLASH
from myospike_hw.control.cpu import Cpu
from myospike_hw.control.valve import Valve
from myospike_hw.interfaces import INSPECTOR, LOAD, SAMPLE, register


def _bits(flags: type[IntFlag]) -> data.StructLayout:
    """A field for each flag, whose values are the powers of two in order."""
    return data.StructLayout({name.lower(): 1 for name in flags.__members__})


class Controller(wiring.Component):
    """Runs the firmware between samples, while the processor is idle and its memories are free.

    It sleeps until an event: a tick, the host's request, or a sample that it asked to hear of.

    Members
    -------
    enabled
        High while a model is loaded. The firmware starts again after each fall.
    reset
        Pulse, while not ``busy``, to start the firmware again.
    free
        High while the processor is idle, and nothing else uses the flash.
    tick
        Pulses every TICK_CYCLES.
    button
        Asynchronous; high while it is pressed. The firmware debounces it.
    fault
        High if samples have been lost lately.
    silent
        High while nothing is being sent to the host.
    inputs
        The samples from their source.
    samples
        Those that go on to the processor.
    commands
        The word of each CALIBRATE request, which is taken once the firmware has acted on it.
    reports
        The words of each CALIBRATION reply.
    boot
        The boot loader's writes, the firmware's among them.
    load
        To the processor: those writes, and once ``enabled`` the firmware's own.
    inspector
        Reads the processor's memories.
    flash
        The flash's pins, low unless ``flashing``.
    mode
        The firmware's Mode.
    lights
        The firmware's Lights.
    restart
        Pulses to restart the processor.
    sleep
        Pulses to put a model with a wake sequence to sleep.
    busy
        High while the firmware runs, or has an event to deal with.
    """

    def __init__(self, capacity: Capacity) -> None:
        self._firmware = capacity.numbers[Memory.FIRMWARE]
        super().__init__({
            "enabled": In(1),
            "reset": In(1),
            "free": In(1),
            "tick": In(1),
            "button": In(1),
            "fault": In(1),
            "silent": In(1),
            "inputs": In(stream.Signature(SAMPLE)),
            "samples": Out(stream.Signature(SAMPLE)),
            "commands": In(stream.Signature(WORD_BITS)),
            "reports": Out(stream.Signature(SAMPLE)),
            "boot": In(LOAD),
            "load": Out(LOAD),
            "inspector": Out(INSPECTOR),
            "flash": Out(FLASH),
            "mode": Out(_bits(machine.Mode)),
            "lights": Out(_bits(machine.Lights)),
            "restart": Out(1),
            "sleep": Out(1),
            "busy": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Any:
        m = Module()
        m.submodules.core = core = Cpu()
        m.submodules.valve = valve = Valve()
        wiring.connect(m, wiring.flipped(self.inputs), valve.inputs)
        wiring.connect(m, valve.samples, wiring.flipped(self.samples))
        flags, pulse = Signal(_bits(machine.Flag)), Signal(_bits(machine.Pulse))
        pins, table = Signal(_bits(machine.Pins)), register(self.load.memory.shape(), "table")
        m.submodules.button = cdc.FFSynchronizer(self.button, button := Signal())
        ticked, sampled, running = Signal(), Signal(), Signal(init=1)

        port, value = core.outputs.payload.port, core.outputs.payload.value
        sending = port.matches(Port.SEND, Port.SEND_LAST)
        registers = {
            Port.MODE: self.mode,
            Port.LIGHTS: self.lights,
            Port.FLASH: pins,
            Port.TABLE: table,
        }
        for number, target in registers.items():
            with m.If(core.outputs.valid & (port == number)):
                m.d.sync += target.eq(value)
        with m.If(core.outputs.valid & (port == Port.PULSE)):
            m.d.comb += pulse.eq(value)

        heard = valve.ended & (self.mode.stepping | button)
        events = ticked | sampled | self.commands.valid
        m.d.sync += [
            ticked.eq(self.tick | ticked & ~pulse.tick),
            sampled.eq(heard | sampled & ~pulse.sample),
            running.eq(events | running & ~pulse.wait),
            self.restart.eq(pulse.restart),
        ]
        m.d.comb += [
            flags.cipo.eq(self.flash.cipo),
            flags.tick.eq(ticked),
            flags.sample.eq(sampled),
            flags.command.eq(self.commands.valid),
            flags.button.eq(button),
            flags.fault.eq(self.fault),
            flags.silent.eq(self.silent),
            self.busy.eq(self.enabled & (running | events)),
            valve.closed.eq(running | events),
            valve.discarding.eq(self.mode.discarding | ~self.enabled),
            core.granted.eq(self.enabled & running & self.free & ~valve.inside & ~self.restart),
            core.flags.eq(flags),
            core.command.eq(self.commands.payload),
            core.outputs.ready.eq(~sending | self.reports.ready),
            self.commands.ready.eq(pulse.command),
            self.sleep.eq(pulse.sleep),
            self.reports.valid.eq(core.outputs.valid & sending),
            self.reports.payload.value.eq(value),
            self.reports.payload.last.eq(port == Port.SEND_LAST),
            Cat(self.flash.select, self.flash.clock, self.flash.copi).eq(pins),
        ]
        self._memories(m, core, table)
        return ResetInserter(self.reset | ~self.enabled)(m)

    def _memories(self, m: Module, core: Cpu, table: Signal) -> None:
        """The firmware is loaded into the top of the weight memory."""
        load, boot, inspector = self.load, self.boot, self.inspector
        with m.If(self.enabled):
            m.d.comb += [
                load.valid.eq(core.store | core.fill),
                load.memory.eq(Mux(core.fill, table, Memory.WEIGHTS)),
                load.address.eq(core.address),
                load.word.eq(core.value),
            ]
        with m.Else():
            firmware = boot.memory == self._firmware
            m.d.comb += [
                load.valid.eq(boot.valid),
                load.memory.eq(Mux(firmware, Memory.WEIGHTS, boot.memory)),
                load.address.eq(boot.address | Mux(firmware, machine.CODE, 0)),
                load.word.eq(boot.word),
            ]
        m.d.comb += [
            inspector.read.eq(core.read),
            core.word.eq(inspector.word),
            core.feature.eq(inspector.feature),
            core.level.eq(inspector.level),
        ]
