"""The core, on programs from the assembler, against Python's own arithmetic."""

import operator

import numpy as np
import pytest

from gateware import collect, get, put, simulate
from myospike.chip.firmware.assembler import CARRY, Assembler, peek, sense
from myospike.chip.firmware.machine import CODE, LEVELS, SUMS, Port, Sense
from myospike_hw.control.cpu import Cpu


def outputs(write, granted=1.0):
    """Runs a program until it outputs to Port.PULSE. Gives its outputs, and its cycles."""
    asm, dut, found, rng = Assembler(), Cpu(), [], np.random.default_rng(0)
    memory = dict(enumerate(asm.assemble(lambda: (write(asm), asm.output(Port.PULSE, 0))), CODE))
    cycles = []

    async def bench(ctx):
        put(ctx, dut, flags=0x5A, command=0x1234)
        while not found or found[-1] >> 16 != Port.PULSE:
            put(ctx, dut, granted=rng.random() < granted)
            address, read, store, value = get(ctx, dut.address, dut.read, dut.store, dut.value)
            await ctx.tick()
            cycles.append(1)
            memory.update({address: value} if store else {})
            word = memory.get(address, 0) if read else 0
            put(ctx, dut, word=word, feature=address & 0xFF, level=~address & 0xFF)

    simulate(dut, bench, collect(dut.outputs, found))
    return [word & 0xFFFF for word in found[:-1]], len(cycles)


@pytest.mark.parametrize("granted", [1, 0.3])
def test_arithmetic_and_branches(granted):
    operations = operator.add, operator.sub, operator.and_, operator.xor
    pairs = [(0, 0), (5, 5), (1, 0xFFFF), (0x8000, 0x8000), (0x1234, 0x0F0F), (0, 1)]

    def write(asm):
        for left, right in pairs:
            cell = asm.variable(left)
            for operation in operations:
                asm.output(Port.MODE, operation(cell, right))
            for number, test in enumerate((cell < right, cell >= right, cell.equals(right), cell)):
                with asm.when(test):
                    asm.output(Port.MODE, number)
            asm.set(cell, cell + right)
            with asm.when(CARRY):
                asm.output(Port.MODE, 4)

    expected = []
    for a, b in pairs:
        expected += [operation(a, b) % 0x10000 for operation in operations]
        expected += np.flatnonzero([a < b, a >= b, a == b, a, a + b > 0xFFFF]).tolist()
    assert outputs(write, granted)[0] == expected


def test_pointers_calls_and_inputs():
    def write(asm):
        total = asm.variable()

        def double():
            asm.set(total, total + total)

        asm.copy(3, asm.array([7, 8, 9]), SUMS)
        with asm.sweep(asm.variable(3), SUMS) as (place,):
            asm.set(total, total + place.target)
            asm.call(double)
        for value in (total, peek(place), peek(asm.variable(SUMS + LEVELS)), *map(sense, Sense)):
            asm.output(Port.MODE, value)

    assert outputs(write)[0] == [106, 3, 0xFF, 0x5A, 0x1234]


def test_the_cycles_of_each_kind_of_instruction():
    def write(asm):
        asm.set(asm.variable(SUMS).target, asm.variable() + 1)

    assert outputs(write)[1] - outputs(lambda asm: None)[1] == 4 + 4 + 3 + 2
