from collections import Counter

import pytest
from blocks import described, table

from myospike.model.modelfile import load_model
from myospike_hw.ice40.blocks import by_block, usage
from myospike_hw.ice40.build import build
from myospike_hw.tables import Design


def cell(kind, **pins):
    return {"type": kind, "connections": {pin: [bit] for pin, bit in pins.items()}}


@pytest.mark.parametrize(
    ("others", "cells"),
    [
        ([cell("SB_DFFE", D=3, Q=4)], 1),
        ([cell("SB_DFFE", D=1, Q=4)], 2),
        ([cell("SB_DFF", D=3, Q=4), cell("SB_RAM40_4K", WE=3)], 2),
        ([cell("SB_CARRY", I0=1, I1=2, CO=4)], 1),
        ([cell("SB_CARRY", I0=1, I1=5, CO=4)], 2),
    ],
)
def test_a_flip_flop_or_a_carry_shares_only_its_own_luts_cell(others, cells):
    assert usage([cell("SB_LUT4", I1=1, I2=2, O=3), *others])["lc"] == cells


def test_it_takes_the_options_of_build_or_a_named_design():
    design, board = described(["db5-stream", "--clock", "internal", "--board", "upduino"])
    assert (design, board.name) == (described(["internal"])[0], "upduino")


@pytest.mark.slow
def test_the_blocks_add_up_to_about_the_build():
    design = Design.of(load_model("db5-stream"))
    blocks, report = by_block(design), build(design, "icebreaker").report
    total = sum(blocks.values(), Counter())
    assert (total["ebr"], total["dsp"]) == (report["ebr"], report["dsp"])
    assert total["lc"] == pytest.approx(report["lc"], rel=0.08)
    assert table(blocks).splitlines()[2].startswith("| `processor.network` |")
