"""Proofs that a neuron unit computes the data sheet's update, with each option and width.

They meet at ``queued0``, the sum of the neuron that is being read: ``sums.sv`` proves that it is
exact, and ``neuron.sv`` what becomes of any sum.
"""

import inspect
import sys
from dataclasses import replace
from itertools import product
from pathlib import Path
from types import ModuleType

import pytest
from amaranth import Shape

from myospike.chip.capacity import Capacity, Encoder, Readout
from myospike.chip.layout import NEURON_FIELDS, UNIT_COUNTS, Width
from myospike.model import arithmetic as ar
from myospike_hw.network import neuron_unit
from proving import prove_all

pytestmark = pytest.mark.slow

PROOFS = Path(__file__).parents[1] / "proofs"
OPTIONS = "biases", "currents", "recurrent", "resets", "threshold_offsets"
PLAIN = Capacity(Encoder.DELTA, 16, 0, ar.MAX_WIDTH, 16, 0, False, False, Readout.SUMS)
FULL = replace(PLAIN, **dict.fromkeys(OPTIONS, True))
WIDTHS = [Width(*own) for own in product(UNIT_COUNTS, ar.WEIGHT_SIZES)]

DECLARED = """typedef logic signed [31:0] number;
reg [2:0] cycle = 0;
always @(posedge clk) cycle <= cycle + 1;
wire number onto_membrane, onto_current, leaked_membrane, leaked_current;
"""


def fields(port, layout, absent=()):
    """Each field of a port as a wire of its own."""
    values = dict.fromkeys(absent, "0")
    for name, field in layout:
        bits = f"{port}[{field.offset} +: {field.width}]"
        signed = Shape.cast(field.shape).signed
        values[name] = "0" if not field.width else f"$signed({bits})" if signed else bits
    return "".join(f"wire signed [31:0] {port}_{name} = {x};\n" for name, x in values.items())


def constants(**values):
    return "".join(f"localparam {name} = {int(value)};\n" for name, value in values.items())


def sum_bits(capacity):
    return capacity.width.weight_bits + ar.bits_below(capacity.widest) + capacity.recurrent


def update(capacity, module=neuron_unit, *, lends=False):
    unit, inner = (
        module.NeuronUnit(capacity, lends=lends),
        {"queued0": ("queued0", sum_bits(capacity))},
    )
    text = constants(RESETS=capacity.resets, CURRENTS=capacity.currents)
    text += fields("constants", unit.constants.shape(), NEURON_FIELDS)
    text += fields("neuron_payload", unit.neuron.payload.shape())
    text += "".join(fields(x, getattr(unit, x).shape()) for x in ("stored", "kept", "threshold"))
    text += DECLARED + (PROOFS / "neuron.sv").read_text()
    for name, prefix in [("membrane", ""), ("current", "current_")][: 1 + capacity.currents]:
        text += (
            (PROOFS / "leak.sv")
            .read_text()
            .replace("NAME", name)
            .replace("RETAIN", f"constants_{prefix}retain")
        )
        for half, factors in {"low": (12, 13), "high": (16, 16)}.items():
            for port, bits in zip(("a", "b", "c", "result"), (*factors, 32, 32), strict=True):
                inner[f"{name}_{half}_{port}"] = f"{prefix}{half}.{port}", bits
    return unit, text, inner


def sums(capacity, module=neuron_unit):
    unit, width, bits = module.NeuronUnit(capacity), capacity.width, sum_bits(capacity)
    lanes = [f"sum{lane}" for lane in range(width.lanes)]
    rows = capacity.widest * (1 + capacity.recurrent)
    assert rows << width.weight_bits <= 1 << bits, "a sum could wrap"
    text = constants(LANES=len(lanes), BITS=width.weight_bits, RECURRENT=capacity.recurrent)
    text += f"wire [{bits * len(lanes) - 1}:0] sums = {{{', '.join(lanes[::-1])}}};\n"
    text += fields("row_payload", unit.row.payload.shape()) + (PROOFS / "sums.sv").read_text()
    return unit, text, {name: (name, bits) for name in (*lanes, "queued0")}


def prove_updates(folder, cases):
    prove_all(folder, cases, depth=6, any_state=True, cut="w:*.result")


def prove_sums(folder, cases):
    prove_all(folder, cases, depth=10, any_state=True, cut="t:$mul")


def test_the_update_is_the_data_sheet_s_with_each_option_and_width(tmp_path):
    options = [{}, *({option: True} for option in OPTIONS)]
    pairs = zip(WIDTHS, options, strict=True)
    prove_updates(tmp_path, [update(replace(PLAIN, width=width, **own)) for width, own in pairs])


@pytest.mark.parametrize("bits", ar.WEIGHT_SIZES)
def test_and_with_all_options_while_it_lends_a_multiplier(bits, tmp_path):
    prove_updates(tmp_path, [update(replace(FULL, width=Width(2, bits)), lends=True)])


def test_the_sums_are_exact_at_each_width(tmp_path):
    capacities = [replace(own, width=width) for own in (PLAIN, FULL) for width in WIDTHS]
    prove_sums(tmp_path, [*map(sums, capacities), sums(replace(PLAIN, inputs=16))])


@pytest.mark.parametrize(
    ("case", "prover", "right", "wrong"),
    [
        (update, prove_updates, "low.c.eq(state[-1].replicate(split))", "low.c.eq(0)"),
        (update, prove_updates, "MEMBRANE_BITS + 2 + wider", "MEMBRANE_BITS + 1"),
        (sums, prove_sums, "(row.first | ~row.empty)", "1"),
    ],
    ids=["rounds down", "wraps", "an empty list clears the sum"],
)
def test_a_planted_bug_fails_them(case, prover, right, wrong, tmp_path, monkeypatch):
    source, module = inspect.getsource(neuron_unit), ModuleType("planted")
    assert right in source
    monkeypatch.setitem(sys.modules, "planted", module)
    exec(source.replace(right, wrong), vars(module))
    with pytest.raises(AssertionError, match=r"DONE \(FAIL"):
        prover(tmp_path, [case(FULL, module)])
