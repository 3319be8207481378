"""A model on a simulated board, with a host on its UART."""

from collections.abc import Sequence
from functools import cache

from myospike.base.arrays import Ints
from myospike.chip import image, wire
from myospike.chip.adc import Adc
from myospike.chip.boardfile import Board
from myospike.chip.host import Host
from myospike.chip.timing import USUAL, Timing
from myospike.chip.wire import Packet, Reply, Request
from myospike.model import Model
from myospike.model.hand import Hand
from myospike_hw.tables import Design
from myospike_sim import rig
from myospike_sim.models.ads import Ads
from myospike_sim.models.flash import Flash
from myospike_sim.models.mcp import Mcp

_library = cache(rig.library)


def numbered(packets: Sequence[Packet]) -> list[Packet]:
    """The decisions among some packets. If any has details, one that lacks them is left out."""
    details = any(packet.kind == Reply.DETAIL for packet in packets)
    return wire.whole_decisions(packets, details=details)


class SimulatedBoard:
    """A board that has booted, with the model in both slots unless ``flash`` is given."""

    def __init__(
        self,
        model: Model,
        board: Board | str = "icebreaker",
        *,
        adc: Adc | None = None,
        adcs: Sequence[Ads | Mcp] = (),
        baud_error: float = 0,
        netlist: bool = False,
        hand: Hand | None = None,
        timing: Timing = USUAL,
        clock_errors: tuple[float, float] = (0, 0),
        button: bool = False,
        neuron_units: int | None = None,
        greet: bool = True,
        flash: bytes | None = None,
    ) -> None:
        self._greet, self.hand, self.timing = greet, hand, timing
        self.model, self.image = model, image.flash_image(model, adc, hand, button)
        design = Design.of(model, "flash", adc, timing, hand, button, neuron_units)
        compiled = _library(design, board, netlist=netlist)
        memory = Flash(image.in_both_slots(self.image) if flash is None else flash)
        self.rig = rig.Rig(compiled, memory, adcs, baud_error, timing, clock_errors)
        self.host = Host(self.rig, paced=False)
        self.booted = self._announced()

    def _announced(self) -> list[Packet]:
        self.rig.settle()
        if self.timing.internal and self._greet:
            self.host.send(wire.GREETING)
        return self.host.listen()

    def reboot(self) -> wire.State:
        """Cuts the power, and gives the state that the chip then announces."""
        self.rig.power_cycle()
        state = self._announced()[-1].state
        assert state
        return state

    def edges_s(self) -> list[tuple[float, int]]:
        """The time and the new levels of each change on a hand's pins, since the power came on."""
        found = ((at / self.rig.clock_hz, levels) for at, levels in self.rig.edges)
        return [edge for edge in found if edge[0] > self.rig.powered_s[-1]]

    def play(self, samples: Ints, first: int = 0, pause_s: float = 0) -> list[Packet]:
        """Sends samples, numbered from ``first``, and gives all that has come back."""
        for number, words in enumerate(samples, first):
            self.host.send(wire.request(Request.SAMPLE, number, words))
            if pause_s:
                self.rig.wait(pause_s)
        return self.host.listen()

    def wait(self, seconds: float) -> list[Packet]:
        """Lets time pass, and gives all that has come back."""
        self.rig.wait(seconds)
        return self.host.listen()
