"""Where a build's cells and memories go, block by block."""

import json
from collections import Counter
from collections.abc import Iterable
from typing import Any

from myospike.chip.boardfile import Board
from myospike_hw.ice40.build import Sources, synthesise
from myospike_hw.tables import Design

KINDS = ("lc", "lut", "ff", "ebr", "dsp")
_PRIMITIVES = {"SB_LUT4": "lut", "SB_DFF": "ff", "SB_RAM40": "ebr", "SB_MAC16": "dsp"}
_KEEP_BLOCKS = (
    *(
        f"setattr -mod -set keep_hierarchy 1 top.{whole}.* top.{whole}.*.* %d"
        for whole in ("chip", "chip.processor", "chip.electrodes")
    ),
    "read_verilog -lib +/ice40/cells_sim.v",
    "hierarchy -top top; proc; flatten; opt -hier -nodffe -nosdff",
)


def by_block(design: Design, board: Board | str = "icebreaker") -> dict[str, Counter[str]]:
    """What each block of the chip, its processor and its electrodes takes, the largest first.

    The blocks are synthesised apart, after constants and unused outputs have been followed across
    their borders. So their sum is a little more than a build, which merges logic across them too.
    """
    netlist = synthesise(Sources.of(design, board), *_KEEP_BLOCKS)
    found = {
        _short(name): usage(module["cells"].values())
        for name, module in json.loads(netlist.read_text())["modules"].items()
        if name.partition(".")[0] == "top"
    }
    return dict(sorted(found.items(), key=lambda item: -item[1]["lc"]))


def _short(module: str) -> str:
    """What lies in no block joins them. Amaranth numbers a block that has a signal's name."""
    return "wiring" if module == "top" else module.removeprefix("top.chip.").partition("$")[0]


def usage(cells: Iterable[dict[str, Any]]) -> Counter[str]:
    """Counts the cells of yosys's JSON by KINDS. The logic cells are an estimate of the packing.

    A flip-flop shares the cell of a LUT that feeds nothing else, and a carry that of a LUT with
    its two operands.
    """
    found: Counter[str] = Counter()
    readers: Counter[int] = Counter()
    lut_outputs, stored = set(), set()
    operands: dict[str, Counter[tuple[int, ...]]] = {"SB_LUT4": Counter(), "SB_CARRY": Counter()}
    for cell in cells:
        kind, pins = cell["type"], cell["connections"]
        found.update(name for prefix, name in _PRIMITIVES.items() if kind.startswith(prefix))
        readers.update(bit for pin, bits in pins.items() if pin != "O" for bit in bits)
        if kind == "SB_LUT4":
            lut_outputs.update(pins["O"])
            operands[kind][*pins["I1"], *pins["I2"]] += 1
        elif kind == "SB_CARRY":
            operands[kind][*pins["I0"], *pins["I1"]] += 1
        elif kind.startswith("SB_DFF"):
            stored.update(pins["D"])
    packed = sum(readers[bit] == 1 for bit in lut_outputs & stored)
    lone_carries = (operands["SB_CARRY"] - operands["SB_LUT4"]).total()
    found["lc"] = found["lut"] + found["ff"] - packed + lone_carries
    return found
