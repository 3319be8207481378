"""Following a board's decisions and faults as they come."""

from collections import Counter, deque
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from myospike.app import boards, stopping
from myospike.app.outcome import Outcome
from myospike.base.arrays import Ints
from myospike.base.notices import Notice
from myospike.chip import adc, wire
from myospike.chip.host import Host
from myospike.chip.wire import Packet, State, Status
from myospike.sources.feed import NO_FAULT
from myospike.sources.timeline import LATE_S, Timeline

_SILENT = Notice("SILENT", "SILENT: nothing comes from the board")
_LATE = Notice("LATE", f"LATE: the board's decisions are over {LATE_S} s old")
_SILENT_S = 1.5  # twice the time between a working chip's announcements
_COUNTS = "decisions", "faults", "lost_samples", "lost_decisions", "damaged_to_chip"
RECENT = 50  # decisions


class View:
    """What the packets so far say. Only a fresh decision of a chip that is READY is shown.

    Decisions after the ``most`` only count as ``unwanted``. ``row_of`` gives the source's row for
    one of the chip's samples since its restart.
    """

    def __init__(
        self,
        host: Host,
        state: State,
        outcome: Outcome,
        most: int | None = None,
        row_of: Callable[[Ints], Ints] = np.asarray,
    ) -> None:
        self._host, self.outcome, self._most, self._row_of = host, outcome, most, row_of
        self._made = self.unwanted = host.parser.damaged = 0
        if state.status not in wire.DECIDING:
            outcome.rest(state.status.name)
        self.state, self.heard_s, self._silent = state, host.line.now_s(), False
        model, self._late = outcome.model, False
        self.timeline = Timeline(self.heard_s - model.hop_s * (model.period / model.hop - 1))
        self._latest: Packet | None = None
        self._decision: Packet | None = None
        self.recent: deque[tuple[float, bool]] = deque(maxlen=RECENT)  # times, and whether active
        self.counts = Counter(dict.fromkeys((*_COUNTS, "damaged_from_chip"), 0))

    @property
    def fault(self) -> Notice:
        if self._silent or self.outcome.fault:
            return self.outcome.fault or _SILENT
        if self.state.status == Status.READY:
            return _LATE if self._late else NO_FAULT
        return adc.status(self.state, len(self.outcome.model.input.channels))

    def take(self, packets: Iterable[Packet]) -> None:
        """Notes what has come, or that nothing has."""
        now_s = self._host.line.now_s()
        for packet in packets:
            self.heard_s = now_s
            self._note(packet)
        self.counts["damaged_from_chip"] = self._host.parser.damaged
        self._silent = now_s - self.heard_s > _SILENT_S
        if self._silent:
            self._rest(_SILENT.kind)

    def _note(self, packet: Packet) -> None:
        model, latest = self.outcome.model, self._latest
        frames = [latest, packet] if model.details and latest else [packet]
        if state := packet.state:
            self.counts["faults"] += state.status not in (Status.READY, self.state.status)
            self.counts["damaged_to_chip"] += (state.damaged - self.state.damaged) % 256
            self.state = state
            if state.status not in wire.DECIDING:
                self._rest(state.status.name)
        elif (whole := wire.whole_decisions(frames, details=model.details > 0)) and wire.fits(
            model, whole[0]
        ):
            if self.counts["decisions"] == self._most:
                self.unwanted += 1
            else:
                self._decide(whole[0])
        self.counts["lost_samples"] += (packet.lost - latest.lost) % 256 if latest else 0
        self._latest = packet

    def _decide(self, whole: Packet) -> None:
        model = self.outcome.model
        lost = (whole.number - self._decision.number - 1) % 256 if self._decision else 0
        self.counts.update(decisions=1, lost_decisions=lost)
        self._decision, self._made = whole, self._made + 1 + lost
        end = np.array([(model.period + (self._made - 1) * model.hop) * model.decimation - 1])
        at_s = (int(end[0]) + 1) / model.input.rate_hz
        self._late = self._host.paced and not self.timeline.take(self.heard_s, at_s, at_s)
        if self._late:
            self.counts.update(decisions=-1, lost_decisions=1)
            self.outcome.rest(_LATE.kind)
            return
        found = wire.decisions(model, end, np.array(whole.words))
        self.outcome.take(found, np.array([self.heard_s]), self._row_of(end))
        self.recent.append((self.heard_s, self.outcome.active))

    def _rest(self, status: str = "") -> None:
        self._decision = None
        self.outcome.rest(status)

    def restart(self) -> None:
        """Forgets the counts that the chip has forgotten."""
        self._decision, self._latest, self._made = None, None, 0


def listen(
    host: Host,
    outcome: Outcome,
    show: Callable[[View], None],
    seconds: float | None,
    decisions: int | None,
) -> dict[str, Any]:
    """Listens until either limit, or until Ctrl-C, and gives the counters."""
    now, model = host.line.now_s, outcome.model
    view = View(host, boards.deciding(host, model), outcome, decisions)
    end = now() + (np.inf if seconds is None else seconds)
    start, most = now(), decisions or np.inf
    with stopping.deferred():
        while now() < end and view.counts["decisions"] < most and not stopping.asked():
            for packet in (packets := host.listen(0.05)):
                if packet.state and packet.state.status.has_model:
                    host.check(model, packet.state)  # it may have fallen back to its other slot
            view.take(packets)
            show(view)
    # A board that falls silent, or a simulated one that runs late, numbers no decision as lost.
    expected = int((now() - start) / model.hop_s)
    return {"expected_decisions": expected, "status": view.state.status.name, **view.counts}
