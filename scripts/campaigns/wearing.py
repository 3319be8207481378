"""Faults in a calibration, in sleep and at an electrode, on a board with a button and a hand.

Each function tries one, and fails if a calibration is lost or the hand moves when it should not.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from campaigns import stillness
from campaigns.bench import statuses
from myospike.app import blank
from myospike.base.arrays import Ints
from myospike.chip import wire
from myospike.chip.firmware.messages import Order, Outcome, Topic
from myospike.chip.remote import Remote
from myospike.chip.wire import Reply, Request, Status
from myospike.golden import fitting
from myospike.model import Input, Logarithmic, Model
from myospike.model import arithmetic as ar
from myospike.model.arithmetic import CLOCK_HZ
from myospike.model.modelfile import to_bytes
from myospike.model.steadiness import steadied
from myospike.model.trials import Script, Trial
from myospike.model.waking import with_wake
from myospike_sim.models import hands
from myospike_sim.random_models import Generator
from myospike_sim.rig import PowerCutError
from myospike_sim.wearer import Wearer

RATE_HZ, _DECISIONS_HZ = 100, 20
_UNIT = 60  # of distance, in scores
_LEVELS = np.array([[1, 1, 1], [20, 4, 1], [1, 20, 4], [4, 1, 20]]) * 200  # of each class


def signal(rng: Generator, label: int, seconds: float, rate_hz: float = RATE_HZ) -> Ints:
    """Synthetic samples of one class."""
    return np.rint(rng.normal(size=(round(seconds * rate_hz), 3)) * _LEVELS[label]).astype(np.int64)


def script(rng: Generator, rate_hz: float = RATE_HZ) -> Script:
    """A short trial of each class."""
    trials = [Trial(label, signal(rng, label, 0.75, rate_hz), 5) for label in range(len(_LEVELS))]
    return Script(trials[:1], trials)


def example(rate_hz: float = RATE_HZ) -> Model:
    """A very small calibrated model, with short prompts, that wakes on its first two gestures."""
    scaling = Input.unscaled(rate_hz, ("a", "b", "c"))
    encoder = Logarithmic(1, 3, (), np.zeros((1, 3), np.int64), 3, 1)
    model = blank.assemble(
        scaling, encoder, (), round(rate_hz / _DECISIONS_HZ), ("rest", "x", "y", "z"), None
    )
    model = blank.with_prompts(steadied(model, _UNIT), blank.Prompts(1, 0.75))
    model = with_wake(model, "xy", 0, lambda _: None)
    return fitting.calibrate(model, script(np.random.default_rng(0), rate_hz))[0]


def worn(rng: Generator, board: str = "icebreaker") -> Wearer:
    """The example on a board with two servos, whose flash is quick."""
    wearer = Wearer(example(), None, stillness.example("servo", rng), board)
    wearer.bench.rig.flash.erase_s = rng.uniform(1e-3, 6e-3)
    return wearer


def in_force(wearer: Wearer) -> bytes:
    """The model that a host reads back."""
    found = to_bytes(Remote(wearer.bench.host, wearer.model).read())
    wearer.resume()
    return found


def wake(wearer: Wearer, rng: Generator) -> None:
    """Makes the example's sequence, and relaxes."""
    for label, seconds in ((0, 0.5), (1, 0.6), (2, 0.6), (0, 0.6)):
        wearer.feed(signal(rng, label, seconds))


def _widths(wearer: Wearer, since_s: float) -> set[tuple[int, int]]:
    edges = wearer.bench.edges_s()
    pulses = ((n, *pulse) for n in range(2) for pulse in hands.servo(edges, n))
    return {(motor, round(width * CLOCK_HZ)) for motor, at, width in pulses if at > since_s}


@contextmanager
def held(wearer: Wearer) -> Iterator[None]:
    """Fails if a servo moves in its block."""
    since_s = wearer.bench.rig.now_s()
    yield
    widths = _widths(wearer, since_s)
    assert len(widths) == len({motor for motor, _ in widths}), "the hand moved"


def moves(wearer: Wearer, rng: Generator) -> bool:
    """Whether a gesture, or the one after it, moves the hand."""
    since_s = wearer.bench.rig.now_s()
    wearer.feed([*signal(rng, 3, 0.6), *signal(rng, 2, 0.6), *signal(rng, 0, 0.5)])
    widths = _widths(wearer, since_s)
    return len(widths) > len({motor for motor, _ in widths})


def cuts(rng: Generator, count: int) -> tuple[int, int]:
    """Cuts the power in this many saves in a row. Gives how often the old came back, and the new.

    A save ends a calibration, or goes back to the one before. Only the first kind follows a save
    that was lost, since that was overwriting the calibration before.
    """
    wearer, kept = worn(rng), [0, 0]
    bench, old = wearer.bench, to_bytes(wearer.model)
    remote = Remote(bench.host, wearer.model)
    remote.play(script(rng))
    earlier, old = old, in_force(wearer)
    start_s = bench.rig.now_s()
    remote.undo()
    (earlier, old), save_s = (old, earlier), bench.rig.now_s() - start_s
    fresh = False  # whether a cut may have cost the calibration before this one
    for _ in range(count):
        remote, order, new = Remote(bench.host, wearer.model), Order.UNDO, earlier
        if fresh:
            remote.send(trials := replace(script(rng), force=True))
            order, new = Order.FINISH, to_bytes(fitting.calibrate(wearer.model, trials)[0])
        bench.rig.cut_at_s = bench.rig.now_s() + 2e-4 + rng.uniform(0, 1.2 * save_s)
        allowed = old, new
        with suppress(PowerCutError):
            remote.order(order, force=1)
            assert remote.outcome()[0] == Outcome.KEPT
            allowed = new, new
        bench.reboot()
        found = in_force(wearer)
        assert found in allowed
        kept[found == new] += 1
        fresh = found == old
        earlier, old = (old, new) if found == new else (earlier, old)
    return kept[0], kept[1]


def interrupted(wearer: Wearer, rng: Generator) -> None:
    """A calibration that is cut short leaves the old one in force, and the hand still meanwhile."""
    wake(wearer, rng)
    assert moves(wearer, rng)
    wearer.press(1.8, signal(rng, 0, 1))
    with held(wearer):
        heard = wearer.feed(signal(rng, int(rng.integers(1, 4)), rng.uniform(0.3, 3)))
        assert set(statuses(heard)) == {Status.CALIBRATING}
        start = len(wearer.packets)
        if (way := rng.integers(3)) == 0:
            wearer.press(0.1, signal(rng, 3, 1))
        elif way == 1:
            wearer.packets += wearer.bench.wait(0.3)  # the samples stop
        else:
            wearer.bench.rig.send(wire.request(Request.RESTART))
        wearer.resume()
        wearer.feed(signal(rng, 3, 0.3))
    reports = [p.words[:2] for p in wearer.packets[start:] if p.kind == Reply.CALIBRATION]
    assert (Topic.OUTCOME, Outcome.FAULT if way == 1 else Outcome.CANCELLED) in reports
    assert in_force(wearer) == to_bytes(wearer.model)


def asleep(wearer: Wearer, rng: Generator) -> None:
    """Asleep, no gesture moves the hand, and nor do those that wake it."""
    with held(wearer):
        assert not moves(wearer, rng)
        assert wearer.flashes(signal(rng, 0, 0.8)) == (False, False)
        wake(wearer, rng)
    assert wearer.flashes(signal(rng, 0, 0.8)) == (True, False)
    assert moves(wearer, rng)
    wearer.press(rng.uniform(0.06, 1.2), signal(rng, 0, 1))
    assert not moves(wearer, rng)


def dead_electrode(wearer: Wearer, rng: Generator) -> None:
    """A channel that sticks at any value stops the hand within a second, and ends by itself."""
    wake(wearer, rng)
    channel, broken = int(rng.integers(3)), signal(rng, int(rng.integers(4)), 1)
    broken[:, channel] = value = rng.choice([0, 77, -32768, 32767])
    heard = wearer.feed(broken)
    assert statuses(heard)[-1] == Status.BAD_ELECTRODE
    *_, last = (packet for packet in heard if packet.kind == Reply.HELD)
    assert wire.CLASS.unpack(last.words[0])["hold"] == channel + 1
    with held(wearer):
        broken = np.concatenate([signal(rng, label, 0.5) for label in (3, 2)])
        broken[:, channel] = value
        assert (wearer.flashes(broken)[1], wearer.bench.rig.pins.valid) == (True, 0)
    assert statuses(wearer.feed(signal(rng, 0, 1.5)))[-1] == Status.READY
    assert moves(wearer, rng)


def unfamiliar(wearer: Wearer, rng: Generator) -> None:
    """A signal that is like no class moves nothing and is named. Gestures end that."""
    wake(wearer, rng)
    strong = 20 * signal(rng, 0, 1 + ar.UNFAMILIAR_MAX / ar.UNFAMILIAR_RISE / _DECISIONS_HZ)
    with held(wearer):
        heard = wearer.feed(strong)
        assert statuses(heard)[-1] == Status.UNFAMILIAR
        *_, last = (packet for packet in heard if packet.kind == Reply.HELD)
        assert wire.CLASS.unpack(last.words[0])["hold"] == ar.UNFAMILIAR
        assert all(wearer.flashes(part)[1] for part in np.split(strong[:60], 6)), "no flicker"
        assert not wearer.bench.rig.pins.valid
    for sample in signal(rng, 3, 1 + ar.UNFAMILIAR_MAX / ar.UNFAMILIAR_FALL / _DECISIONS_HZ):
        if any(packet.kind == Reply.DECISION for packet in wearer.feed([sample])):
            break
    assert wearer.bench.rig.pins.valid, "the first decision did not count"
    assert moves(wearer, rng)


FAULTS = interrupted, asleep, dead_electrode, unfamiliar


def trial(fault: Callable[[Wearer, Generator], None], seed: int) -> None:
    """Tries a fault, and checks that each move came on a valid decision."""
    rng = np.random.default_rng(seed)
    fault(wearer := worn(rng), rng)
    stillness.check(wearer.bench)
