"""The voting unit, with and without details, and the head, each against its golden model."""

import dataclasses
from typing import Any

import cocotb
import numpy as np
from msgspec.structs import replace

from myospike.chip import image, wire
from myospike.chip.capacity import Capacity, Encoder, Readout
from myospike.chip.layout import USUAL_UNITS, Memory
from myospike.golden.readout.head import LearningHead
from myospike.golden.readout.rejection import RejectingVote, margins
from myospike.golden.readout.speed import speeds
from myospike.golden.readout.vote import Vote
from myospike.model import Classes, Rejection, Speed, Spikes
from myospike.model import arithmetic as ar
from myospike_hw.interfaces import COMMAND, RESULT
from myospike_hw.readout.detail import DetailUnit
from myospike_hw.readout.head import HeadUnit
from myospike_hw.readout.vote import VotingUnit
from myospike_hw.tables import Design
from myospike_sim import random_models
from myospike_sim.benches.streams import bench, cases, prepare, pulse, receive, send, tick
from myospike_sim.payloads import groups, pack, pairs, words


def _head(readout: Readout, **parts: Any) -> HeadUnit:
    plain = Capacity(Encoder.SPIKES, 16, 0, 512, 0, 0, False, False, readout, False, 256)
    return HeadUnit(dataclasses.replace(plain, **parts))


def _details(*, rejection: bool, penalises: bool = False) -> DetailUnit:
    sums = Capacity(Encoder.SPIKES, 16, 0, 512, 512, 0, False, False, Readout.SUMS)
    capacity = dataclasses.replace(
        sums, details=True, rejection=rejection, speed=True, penalises=penalises
    )
    return DetailUnit(Design(capacity), USUAL_UNITS)


BLOCKS = {
    "counts": lambda: VotingUnit(Readout.COUNTS),
    "sums": lambda: VotingUnit(Readout.SUMS),
    "values": lambda: VotingUnit(Readout.VALUES),
    "rejection_and_speed": lambda: _details(rejection=True),
    "penalised_rejection": lambda: _details(rejection=True, penalises=True),
    "speed": lambda: _details(rejection=False),
    "head_steady": lambda: _head(Readout.SUMS, steady=True),
    "head_smoothing": lambda: _head(Readout.SUMS, smooths=True),
    "head_magnified": lambda: _head(Readout.SUMS, magnifies=True),
    "head_values": lambda: _head(Readout.VALUES),
}


async def _vote(dut: Any, readout: Readout) -> None:
    for case, rng in cases(dut, 6):
        outputs = (1, 2, 13, 64, 3, 9)[case]
        model = random_models.model(rng, Spikes(), 1, [outputs])
        assert isinstance(model.readout, Classes)
        vote = Vote(model.readout.repeats)
        await prepare(dut, model, start=0, decide=0, outputs_valid=0, results_ready=0)
        favourite = 0
        for _ in range(25):
            favourite = favourite if rng.random() < 0.6 else int(rng.integers(outputs))
            if readout == Readout.COUNTS:
                steps = (rng.random((3, outputs)) < 0.3).astype(int)
                steps[:, favourite] = 1
            else:
                steps = rng.choice([ar.MEMBRANE_MIN, -1, 0, 5], (2, outputs))
                steps[:, favourite] = rng.choice([ar.MEMBRANE_MAX, 5, -1])
            for step, amounts in enumerate(steps):
                assert dut.free.value
                await tick(dut, opens=step == 0)
                await pulse(dut, "start")
                await send(dut, "outputs", pairs(amounts), rng)
                await tick(dut, 2)
            scores = steps.sum(axis=0) if readout == Readout.COUNTS else steps[-1]
            if readout != Readout.VALUES:
                winner = scores.argmax()
                (label,) = vote.feed(np.array([winner]))
                scores = np.array([wire.CLASS.pack(winner=winner, label=label), scores.max()])
            await pulse(dut, "decide")
            assert await receive(dut, "results", len(scores), rng) == words(scores[None], RESULT)


counts = bench(_vote, "counts", readout=Readout.COUNTS)
sums = bench(_vote, "sums", readout=Readout.SUMS)
values = bench(_vote, "values", readout=Readout.VALUES)


async def _detail(dut: Any, *, rejection: bool, penalises: bool = False) -> None:
    for case, rng in cases(dut, 4):
        outputs = (2, 13, 64, 3)[case]
        base = random_models.model(rng, Spikes(), 5, [outputs], readout="membrane")
        assert isinstance(base.readout, Classes)
        ranges = Speed(*rng.integers(1, ar.EFFORT_MAX >> case, (2, outputs - 1)))
        thresholds = Rejection(
            int(rng.integers(7)), int(rng.integers(-7, 7)), 1, penalises * (1 + case)
        )
        model = replace(base, rejection=thresholds if rejection else None, speed=ranges)
        table = rng.choice([ar.MEMBRANE_MIN, -1, 0, 5], (12, outputs))
        table[range(12), rng.integers(outputs, size=12)] = rng.choice([ar.MEMBRANE_MAX, 9, 5], 12)
        table = table.repeat(rng.integers(1, 5, 12), axis=0)
        repeats, winners = base.readout.repeats, table.argmax(axis=1)
        labels = (
            RejectingVote(thresholds, repeats).feed(table)
            if rejection
            else Vote(repeats).feed(winners)
        )
        efforts = rng.integers(ar.EFFORT_MAX + 1, size=len(table))
        rows = zip(
            table, margins(table), labels, efforts, speeds(ranges, efforts, labels), strict=True
        )
        await prepare(dut, model, start=0, decide=0, outputs_valid=0, results_ready=0)
        for scores, margin, label, effort, speed in rows:
            await tick(dut, effort_valid=1, effort_payload=effort)
            await pulse(dut, "start")
            await send(dut, "outputs", pairs(scores), rng)
            await pulse(dut, "decide")
            word = wire.CLASS.pack(winner=scores.argmax(), label=label)
            wanted = words(np.array([[word, scores.max(), margin[label], speed]]), RESULT)
            assert await receive(dut, "results", len(wanted), rng) == wanted


rejection_and_speed = bench(_detail, "rejection_and_speed", rejection=True)
penalised_rejection = bench(_detail, "penalised_rejection", rejection=True, penalises=True)
speed = bench(_detail, "speed", rejection=False)


async def _memory(dut: Any, cells: Any) -> None:
    """A single-port weight memory."""
    row = 0
    while True:
        await tick(dut, weights_row=row)
        assert not (dut.weights_enable.value and dut.store_valid.value), "two accesses in a cycle"
        if dut.weights_enable.value:
            row = int(cells.view("<u8")[int(dut.weights_address.value)])
        if dut.store_valid.value:
            cells.view("<u2")[int(dut.store_address.value)] = int(dut.store_word.value)


async def _command(dut: Any, kind: wire.Request, payload: Any, rng: Any) -> None:
    while not dut.idle.value:
        await tick(dut)
    await send(dut, "commands", [pack(COMMAND, value=value, kind=kind) for value in payload], rng)


async def _learn(
    dut: Any, *, classes: bool, smooths: bool = False, magnifies: bool = False, steady: bool = False
) -> None:
    for case, rng in cases(dut, 5):
        inputs, outputs = ((1, 1), (9, 3), (20, 7), (8, 2), (3, 12))[case]
        encoder = random_models.logarithmic(rng, inputs, 1, 1) if steady else Spikes()
        base = random_models.model(
            rng, encoder, inputs, [1], readout="spikes" if classes else "values", hop=2
        )
        model = random_models.learning(rng, base, outputs + steady, layers=False)
        model = random_models.steady(rng, model) if steady else model
        model = random_models.smoothed(rng, model) if smooths else model
        model = random_models.magnifying(rng, model) if magnifies else model
        assert model.head
        golden = LearningHead(model.head, classes=classes)
        cells = np.array(image.contents(model)[Memory.WEIGHTS], "<u8")
        await prepare(dut, model, groups_valid=0, commands_valid=0, results_ready=0, free=1)
        memory = cocotb.start_soon(_memory(dut, cells))
        lessons = random_models.lessons(rng, model, 40)
        for target in lessons.targets:
            learning, taught = rng.random(2) < (0.6 if smooths else 0.8)
            await _command(dut, wire.Request.LEARN, [learning], rng)
            if taught:
                await _command(dut, wire.Request.TEACH, target, rng)
            steps = rng.random((model.hop, inputs)) < 0.5
            expected = golden.feed(
                steps.sum(axis=0)[None], [target if learning and taught else None]
            )
            sending = cocotb.start_soon(send(dut, "groups", groups(steps), rng))
            assert (
                await receive(dut, "scores", expected.size, rng)
                == (np.roll(expected[0], steady) % (1 << ar.MEMBRANE_BITS)).tolist()
            )
            await sending
        await _command(dut, wire.Request.READ, [0], rng)
        rows = [
            RESULT.from_bits(bits)
            for bits in await receive(dut, "results", golden.weights.size, rng)
        ]
        assert [row.value for row in rows] == golden.weights.ravel().tolist()
        assert sum(row.last for row in rows) == model.outputs
        memory.cancel()


head_steady = bench(_learn, "head_steady", classes=True, steady=True)
head_smoothing = bench(_learn, "head_smoothing", classes=True, smooths=True)
head_magnified = bench(_learn, "head_magnified", classes=True, magnifies=True)
head_values = bench(_learn, "head_values", classes=False)
