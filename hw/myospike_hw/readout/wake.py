"""Sleep, and the sequence of gestures that ends it."""

from typing import Any

from amaranth import Array, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from myospike.model import arithmetic as ar
from myospike_hw.interfaces import SETTINGS, flow
from myospike_hw.pipeline import count


class Sleeper(wiring.Component):
    """Follows the labels through the wake sequence, on one counter of decisions. Starts asleep.

    A ``steady`` model's sequence is made of winners, and its last gesture is held too, until that
    has lasted too long.

    Members
    -------
    settings
        The model's, for the sequence and its times.
    labels
        Each decision's.
    winner
        That decision's. Unused unless ``steady``.
    sleep
        Pulse, between labels, to fall asleep.
    asleep
        From the cycle after a label: high if it is to be held at rest.
    """

    def __init__(self, *, steady: bool = False) -> None:
        self._steady = steady
        super().__init__({
            "settings": In(SETTINGS),
            "labels": In(flow(range(ar.MAX_OUTPUTS))),
            "winner": In(range(ar.MAX_OUTPUTS)),
            "sleep": In(1),
            "asleep": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        settings, label = self.settings, self.labels.payload
        done = Signal.like(settings.last_waking)
        elapsed = Signal(ar.TIMEOUT_SHIFT + ar.TIMEOUT_BITS)  # in the gesture, or since it ended
        brief, long = elapsed[: ar.WAKE_BITS], elapsed[ar.TIMEOUT_SHIFT :]
        making, lasted, overlong = Signal(), Signal(), Signal()
        sleeping, tense, resting = Signal(init=1), Signal(), label == 0
        sequence = Array(settings[f"waking{place}"] for place in range(ar.MAX_SEQUENCE))
        enough = making & (lasted | (brief == settings.shortest))
        last = done == settings.last_waking
        m.d.comb += self.asleep.eq(sleeping | tense | self._steady & last & making & ~overlong)

        with m.If(self.labels.valid):
            m.d.sync += [elapsed.eq(elapsed + 1), making.eq(0), lasted.eq(0), overlong.eq(0)]
            m.d.sync += tense.eq(tense & ~resting)
            with m.If((self.winner if self._steady else label) == sequence[done]):
                m.d.sync += [making.eq(1), lasted.eq(enough)]
                m.d.sync += overlong.eq(overlong | making & (brief == settings.longest))
                with m.If(~making):
                    m.d.sync += elapsed.eq(1)
            with m.Elif(making):
                m.d.sync += elapsed.eq(0)
                with m.If(enough):
                    count(m, done, overlong | last)
                    with m.If(~overlong & last):
                        m.d.sync += [sleeping.eq(~sleeping), tense.eq(~resting)]
            with m.Elif(done.any() | resting):
                m.d.sync += done.eq(Mux(brief == settings.last_gap, 0, done))
                with m.If(settings.times_out & brief.all() & (long == settings.last_timeout)):
                    m.d.sync += sleeping.eq(1)
            with m.Else():
                m.d.sync += elapsed.eq(0)
        with m.If(self.sleep):
            m.d.sync += sleeping.eq(1)
        return m
